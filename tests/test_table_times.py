"""Codes, labels and layouts of times give the right index, or an error that names the remedy."""

import io
import re
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from babel.dates import format_date
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

from sktime_barfima import BetaARFIMAForecaster, DataWarning, from_table

YEARS = pd.period_range("1998", "2011", freq="Y")
QUARTERS = pd.period_range("2007Q3", "2013Q2", freq="Q")
MONTHS = pd.period_range("2008-05", "2011-02", freq="M")
WEEKS = pd.period_range("2015-06-01", periods=90, freq="W")  # 2015 has a week 53
DAYS = pd.date_range("2022-11-20", periods=90)
HOURS = pd.date_range("2025-01-30", periods=80, freq="h")
HALF_HOURS = pd.date_range("2025-01-30", periods=150, freq="30min")


def times(cells, name="t", **arguments):
    table = pd.DataFrame({name: cells, "rate": 1.0})
    return from_table(table, name, "rate", **arguments).index.rename(None)


def spelled(index, pattern):
    return (index.start_time if index is WEEKS else index).strftime(pattern)


def reread(cells):
    """As read_csv leaves them: digits become numbers, and lose their leading zeros."""
    return pd.read_csv(io.StringIO("\n".join(["t", *cells])))["t"]


@pytest.mark.parametrize(
    ("index", "pattern", "kind"),
    [(QUARTERS, one, "quarter") for one in ["%Y0%q", "%Y%q", "%Y-0%q", "%Y.%q", "0%q/%Y", "%q%Y"]]
    + [(QUARTERS, one, "quarter") for one in ["%y0%q", "%y%q"]]
    + [(MONTHS, "%m%y", "month"), (WEEKS, "%g%V", "week"), (WEEKS, "%V/%G", "week")]
    + [(DAYS, "%y%j", "date"), (HOURS, "%y%m%d%H%M", "date"), (HOURS[:20], "%d%m%Y%H", "date")]
    + [(DAYS - pd.DateOffset(years=17), "%y%m%d", "date")],
)
def test_a_doubtful_code_is_refused_with_the_format_that_reads_it(index, pattern, kind):
    cells = reread(spelled(index, pattern))
    with pytest.raises(ValueError, match=f"may be an? (ISO )?{kind}") as caught:
        times(cells)
    remedy = re.search("date_format='(.*?)'", str(caught.value))[1]
    assert_index_equal(times(cells, date_format=remedy), index)


def test_the_first_four_months_of_each_year():
    spring = MONTHS[MONTHS.month <= 4]
    assert_index_equal(times(spring.strftime("%Y%m"), date_format="%Y%m"), spring)
    assert_index_equal(times(spring.strftime("%b %Y")), spring)
    assert_index_equal(times(spring[:4].strftime("%Y%m")), spring[:4])


@pytest.mark.parametrize("first", ["1998-07", "2008-01", "2019-11", "2022-03"])
def test_yymm_codes(first):
    months = pd.period_range(first, periods=30, freq="M").delete([4, 17])
    assert_index_equal(times(months.strftime("%y%m")), months)
    assert_index_equal(times(reread(months.strftime("%y%m"))), months)


@pytest.mark.parametrize("years", [range(2001, 2013), [1901, 1911, 2001, 2011], [2001, 2002, 2010]])
def test_years_that_could_be_yymm_codes(years):
    assert times(years).equals(pd.PeriodIndex(map(str, years), freq="Y"))


@pytest.mark.parametrize(
    ("index", "pattern"),
    [(WEEKS, one) for one in ["%GW%V", "Week %V, %G", "wk%V-%g", "%G KW %V", "%V. KW %G", "%G%V"]]
    + [(WEEKS, one) for one in ["%G-S%V", "Semana %V de %G", "CW %G/%V", "%gW%V", "%G-%V"]]
    + [(QUARTERS, one) for one in ["T%q %Y", "%q. Quartal %Y", "%YK%q", "%yQ%q", "%Y Q0%q"]]
    + [(MONTHS, "%Y.%m"), (MONTHS, "%m.%Y"), (DAYS, "%G-W%V-%u"), (DAYS, "%GW%V%u")]
    + [(HOURS, one) for one in ["%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%dT%H%M%S"]],
)
def test_labels(index, pattern):
    assert_index_equal(times(spelled(index, pattern)), index)


@pytest.mark.parametrize("pattern", ["%V|%G", "%gW%V", "%V%G", "Uge %V (%G)", "%G%V"])
def test_weeks_by_date_format(pattern):
    assert_index_equal(times(reread(spelled(WEEKS, pattern)), date_format=pattern), WEEKS)


LANGUAGES = [
    "de",
    "de_AT",
    "fr",
    "es",
    "it",
    "pt",
    "nl",
    "sv",
    "da",
    "nb",
    "fi",
    "pl",
    "cs",
    "hu",
    "ro",
    "el",
    "tr",
    "ru",
]


@pytest.mark.parametrize("language", LANGUAGES)
def test_month_names(language):
    for index, patterns in [(MONTHS, ["LLLL y", "MMM-yy"]), (DAYS, ["d MMMM y", "dd. MMM y"])]:
        for pattern in patterns:
            dates = index if index is DAYS else index.start_time
            labels = [format_date(day, pattern, language) for day in dates]
            assert_index_equal(times(labels), index)
            assert_index_equal(times([label.upper() for label in labels]), index)


@pytest.mark.parametrize(
    ("cell", "date_format", "expected"),
    [
        ("Mrz 21", None, pd.Period("2021-03")),
        ("fevrier 2021", None, pd.Period("2021-02")),
        ("1er août 2021", None, pd.Timestamp("2021-08-01")),
        ("3 de diciembre de 2021 14:00", None, pd.Timestamp("2021-12-03 14:00")),
        ("21/déc.", "%y/%b", pd.Period("2021-12")),
        ("2021: 3 Oktober", "%Y: %d %B", pd.Timestamp("2021-10-03")),
    ],
)
def test_month_names_as_people_type_them(cell, date_format, expected):
    assert times([cell], date_format=date_format)[0] == expected


def test_only_other_languages_need_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "babel", None)
    assert_index_equal(times(MONTHS.strftime("%B %Y")), MONTHS)
    for date_format in (None, "%B %Y"):
        with pytest.raises(ValueError, match=r"'Oktober 2021'.*sktime_barfima\[languages\]"):
            times(["September 2021", "Oktober 2021"], date_format=date_format)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("kind", [int, float, str])
def test_unix_times(unit, kind):
    cells = HALF_HOURS.as_unit(unit).asi8.astype(kind)
    assert_index_equal(times(cells), HALF_HOURS.tz_localize("UTC"))


def test_early_unix_times():
    months = pd.date_range("1960", "2020", freq="MS", tz="UTC")
    assert_index_equal(times(months.as_unit("ms").asi8), months)
    assert_index_equal(times(months[:9].as_unit("s").asi8, date_format="unix"), months[:9])
    assert_index_equal(times(months[:9].as_unit("ms").asi8, date_format="unix_ms"), months[:9])
    assert times([1710460800], date_format="steps").tolist() == [1710460800]


@pytest.mark.parametrize(
    ("cells", "date_format", "message"),
    [
        ([*HOURS.as_unit("s").asi8, 0], None, "'0' in row 80.*Unix"),
        ([*HOURS.as_unit("ms").asi8, 1738540800], None, "in row 80.*Unix"),
        ([*HOURS.strftime("%Y%m%d%H").astype(int), 2025130100], None, "'2025130100' in row 80"),
        (QUARTERS[np.arange(24) % 5 < 2].strftime("%Y0%q"), None, "may be a quarter"),
        ([*QUARTERS.strftime("%Y%q"), "20137"], None, "may be a quarter"),
        ([*MONTHS.strftime("%y%m"), "1113"], None, "'1113' in row 34"),
        (["2020-S1", "2020-S2", "2021-S1"], None, "half-year"),
        (["KW3 2020", "KW4 2020", "KW1 2021"], None, "quarter"),
        (["Week 52 2022", "Week 53 2022"], None, "'Week 53 2022' in row 1"),
        (["202252", "202253"], "%G%V", "'202253' in row 1"),
        (list(range(202201, 202230)), None, "week.*'%G%V'"),
        (["2022-07"], "%Y-%W", "%G and %V"),
        (["jui 2021"], None, "known form"),
        (["2021-03-04 05:06"], "%Y-%m-%d %H:%m", "date_format.*%m twice"),
        (["2021-03-04"], "%Y-%d-%d", "date_format.*%d twice"),
    ],
)
def test_refused_times(cells, date_format, message):
    with pytest.raises(ValueError, match=message):
        times(cells, date_format=date_format)


def from_parts(parts, **arguments):
    table = pd.DataFrame({name: np.asarray(cells) for name, cells in parts.items()})
    return from_table(table.assign(rate=1.0), list(parts), "rate", **arguments).index


ISO, EARLIER = WEEKS.start_time.isocalendar(), HOURS - pd.Timedelta(1, "h")
PARTS = [
    (MONTHS, {"Monat": MONTHS.month, "Jahr": MONTHS.year}),
    (MONTHS, {"yr": MONTHS.year % 100, "mo": MONTHS.strftime("%m")}),
    (MONTHS, {"Year": MONTHS.year * 1.0, "Period": MONTHS.strftime("M%m")}),
    (MONTHS, {"a": MONTHS.year, "b": MONTHS.month}),
    (MONTHS, {"month": MONTHS.strftime("%B"), "year": MONTHS.year}),
    (MONTHS[8:12], {"year": MONTHS.year[8:12], "month": MONTHS.month[8:12]}),
    (QUARTERS, {"year": QUARTERS.year, "Qtr": QUARTERS.quarter}),
    (QUARTERS, {"period": QUARTERS.strftime("Q%q"), "year": QUARTERS.year}),
    (WEEKS, {"ISO_YEAR": ISO.year, "ISO_WEEK": ISO.week}),
    (WEEKS[31:35], {"year": ISO.year[31:35], "WeekOfYear": ISO.week[31:35]}),
    (DAYS, {"day": DAYS.day, "month": DAYS.month, "year": DAYS.year}),
    (DAYS, {"month": DAYS.strftime("%b"), "day": DAYS.day, "year": DAYS.year}),
    (DAYS, dict(DAYS.isocalendar())),
    (HOURS, {"y": HOURS.year, "m": HOURS.month, "d": HOURS.day, "h": HOURS.hour}),
    (HOURS, {"hour": HOURS.hour, "day": HOURS.normalize()}),
    (HOURS, {"date": EARLIER.strftime("%d.%m.%Y"), "Hour Ending": EARLIER.hour + 1}),
    (HOURS, {"date": EARLIER.strftime("%Y%m%d").astype(int), "slot": EARLIER.hour + 1}),
    (HOURS, {"date": (HOURS - pd.Timestamp("1899-12-30")).days, "hour": HOURS.hour}),
    (HOURS, {"date": HOURS.strftime("%Y-%m-%dT00:00:00"), "hour": HOURS.strftime("%H")}),
    (HOURS, {"when": HOURS.strftime("%I %p"), "date": HOURS.date}),
    (HALF_HOURS, {"date": HALF_HOURS.date, "time": HALF_HOURS.time}),
    (HALF_HOURS, {"date": HALF_HOURS.date, "time": HALF_HOURS - HALF_HOURS.normalize()}),
    (HALF_HOURS, {"date": HALF_HOURS.date, "time": HALF_HOURS.strftime("%H%M").astype(int)}),
    (HALF_HOURS, {"date": HALF_HOURS.date, "hour": HALF_HOURS.hour, "min": HALF_HOURS.minute}),
]


@pytest.mark.parametrize(("index", "parts"), PARTS, ids=["+".join(one[1]) for one in PARTS])
def test_a_time_in_parts(index, parts):
    assert_index_equal(from_parts(parts), index.rename("time"))


def test_parts_by_date_format():
    found = from_parts({"year": DAYS.year, "day": DAYS.dayofyear}, date_format="%Y %j")
    assert_index_equal(found, DAYS.rename("time"))


def test_parts_in_polars():
    table = pl.DataFrame({"date": list(HOURS.date), "time": list(HOURS.time), "rate": 1.0})
    assert_index_equal(from_table(table, ["date", "time"], "rate").index, HOURS.rename("time"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"year": QUARTERS.year, "period": QUARTERS.quarter}, "quarter.*'%Y %q'"),
        ({"year": [2020, 2020], "day": [1, 2]}, "no month.*%j"),
        ({"year": [2020, 2020], "month": [12, 13]}, "'2020 M13' in row 1"),
        ({"year": [2020, None], "month": [1, 2]}, "'year' is blank in row 1.*ffill"),
        ({"year": [2020, 2021], "hour": [1, 2]}, "no day"),
        ({"date": ["2020-01-01"] * 2, "hour": [24, 25]}, "row 1.*time of day"),
        ({"date": ["2020-01-01"] * 3, "shift": [1, 2, 3]}, "date_format"),
        ({"date": ["2020-01-01"] * 48, "period": range(1, 49)}, "date_format"),
    ],
)
def test_refused_parts(parts, message):
    with pytest.raises(ValueError, match=message):
        from_parts(parts)


def test_totals_and_notes_among_parts():
    text = "year,month,rate\n2020,11,1\n2020,12,2\n2020,Total,3\n2021,1,4\nTotal,,7\n"
    with pytest.warns(DataWarning, match="Dropped 2 row"):
        y = from_table(pd.read_csv(io.StringIO(text)), ["year", "month"], "rate")
    assert y.to_dict() == dict(
        zip(pd.period_range("2020-11", "2021-01", freq="M"), [1, 2, 4], strict=True)
    )


def test_a_sum_of_hours_does_not_make_them_minutes():
    table = pd.DataFrame({"date": [*HOURS.date, "Total"], "hour": [*HOURS.hour, 856], "rate": 1.0})
    with pytest.warns(DataWarning, match="Total"):
        assert_index_equal(from_table(table, ["date", "hour"], "rate").index, HOURS.rename("time"))


def wide(headers):
    values = np.arange(2.0 * len(headers)).reshape(2, -1)
    table = pd.DataFrame(values, columns=list(headers))
    table.insert(0, "Region", ["East", "West"])
    table.insert(1, "M49 code", [152, 404])
    return table.assign(**{"Unnamed: 40": np.nan})


@pytest.mark.parametrize(
    ("index", "headers", "date_format"),
    [
        (YEARS, YEARS.year, None),
        (YEARS, YEARS.strftime("%Y [YR%Y]"), None),
        (YEARS, YEARS.strftime("Y%Y"), None),
        (YEARS, YEARS.strftime("rate_%Y"), "rate_%Y"),
        (QUARTERS, QUARTERS.strftime("%Y-Q%q "), None),
        (MONTHS, MONTHS.strftime("%YM%m"), None),
        (MONTHS, [format_date(day, "MMM y", "it") for day in MONTHS.start_time], None),
        (WEEKS, spelled(WEEKS, "%G-W%V"), None),
        (DAYS, DAYS.strftime("%m/%d/%y"), None),
        (DAYS, DAYS.to_pydatetime(), None),
    ],
)
def test_one_column_for_each_time(index, headers, date_format):
    table = wide(headers)
    before = table.copy()
    expected = pd.DataFrame(
        {"rate": np.arange(2.0 * len(index))},
        pd.MultiIndex.from_product([["East", "West"], index], names=["region", "time"]),
    )
    assert_frame_equal(from_table(table, "columns", "rate", "region", date_format), expected)
    one = from_table(table[:1], "columns", "rate", date_format=date_format)
    assert_series_equal(one, expected.loc["East", "rate"], check_freq=False)
    assert_frame_equal(table, before)


def test_gaps_and_notes_in_a_wide_table():
    text = 'geo,2021,2022,2023*\n,%,%,\nAT,:,"1,5",2\nBE,3,,4\n,,,\nSource: a survey,,,\n'
    with pytest.warns(DataWarning) as caught:
        y = from_table(pd.read_csv(io.StringIO(text)), "columns", "rate", by="geo")
    assert re.search(
        r"2023\*.*Dropped 2 row.*Source.*gaps", " ".join(str(w.message) for w in caught)
    )
    np.testing.assert_array_equal(y["rate"], [np.nan, 1.5, 3, np.nan])


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("geo,2021,2022\nAT,1,2\nBE,3,4 p\n", {"by": "geo"}, "'4 p' in row 1 of column '2022'"),
        ("geo,2021,2022\nAT,1,2\n,3,4\n", {"by": "geo"}, "'geo' is blank in row 1"),
        ("geo,2021,2022\nAT,1,2\nBE,3,4\n", {}, "rows 0 and 1.*by="),
        ("geo,2021-01,2021-02,2021-Q1\nAT,1,2,3\n", {}, "'2021-Q1' in the header.*length of time"),
        ("geo,a,b\nAT,1,2\n", {}, "no header.*is a time"),
        ("geo,2021\nAT,1\n", {"value": ["a", "b"]}, "one name"),
    ],
)
def test_refused_wide_tables(text, arguments, message):
    with pytest.raises(ValueError, match=message):
        from_table(pd.read_csv(io.StringIO(text)), "columns", **{"value": "rate"} | arguments)


def test_a_column_may_be_named_columns():
    y = from_table(pd.DataFrame({"columns": [2020, 2021], "rate": 1.0}), "columns", "rate")
    assert y.index.name == "columns"


def rates(index):
    return pd.Series(np.random.default_rng(0).uniform(0.4, 0.6, len(index)), index, name="rate")


@pytest.mark.parametrize(
    ("dates", "unit"),
    [
        (pd.date_range("2019-01-01", periods=42, freq="BME"), "M"),
        (pd.date_range("2019-01-15", periods=42, freq=pd.DateOffset(months=1)), "M"),
        (pd.date_range("2019-01-01", periods=42, freq="MS", tz="Europe/Paris"), "M"),
        (pd.date_range("2009-01-01", periods=42, freq="QE"), "Q"),
        (pd.date_range("2019-01-01", periods=42, freq="W-WED"), "W"),
    ],
)
def test_periods_update_a_model_fitted_on_dates(dates, unit):
    y, X = rates(dates), pd.DataFrame({"x": np.cos(np.arange(42))}, dates)
    periods = dates.tz_localize(None).to_period(unit)

    def forecast(index):
        model = BetaARFIMAForecaster(p=1, d=0).fit(y[:38], X[:38])
        model.update(y.set_axis(index)[38:40], X.set_axis(index)[38:40])
        return model.predict([1, 2], X.set_axis(index)[40:])

    assert_series_equal(forecast(periods), forecast(dates))


def test_each_series_of_a_panel_takes_a_month_on_its_own_day():
    y = {one: rates(pd.date_range("2020", periods=36, freq=one)) for one in ("ME", "MS")}
    model = BetaARFIMAForecaster(p=1, d=0).fit(pd.concat(y, names=["site", "t"]).to_frame())
    table = pd.DataFrame({"site": ["ME", "MS"], "t": "Jan 2023", "rate": 0.5})
    forecast = model.update(from_table(table, "t", "rate", by="site")).predict(1)
    assert forecast.index.get_level_values(-1).strftime("%F").tolist() == [
        "2023-02-28",
        "2023-02-01",
    ]


def test_a_month_does_not_update_a_model_of_every_fourth_week():
    model = BetaARFIMAForecaster(p=1, d=0).fit(rates(pd.date_range("2020", periods=40, freq="4W")))
    with pytest.raises(TypeError, match="periods of M"):
        model.update(rates(pd.period_range("2023-02", periods=1, freq="M")))


@pytest.mark.parametrize(
    ("name", "cells", "first", "last"),
    [
        ("Quarter", [20191, 20192, 20193], "2019Q1", "2019Q3"),
        ("YearQuarter", [201901, 201902, 201903, 201904], "2019Q1", "2019Q4"),
        ("KW", ["01/2024", "02/2024", "03/2024"], "2024-01-01/2024-01-07", "2024-01-15/2024-01-21"),
        ("Monat", [2207], "2022-07", "2022-07"),
        ("month", ["092021", "102021", "112021"], "2021-09", "2021-11"),
        (
            "month",
            [f"{y}-0{m}" for y in (2020, 2021, 2022) for m in (1, 2, 3)],
            "2020-01",
            "2022-03",
        ),
        ("quarter", ["2023-01", "2023-04"], "2023-01", "2023-04"),
        ("year", [1911, 1912, 2001, 2002], "1911", "2002"),
        ("week", [11, 12, 13], "11", "13"),
    ],
)
def test_the_name_of_a_column_settles_a_code(name, cells, first, last):
    assert times(cells, name)[[0, -1]].astype(str).tolist() == [first, last]


def test_one_year_of_quarters_is_not_four_days_of_1955():
    with pytest.raises(ValueError, match="%Y%q"):
        times([20221, 20222, 20223, 20224], "period")


def test_a_month_that_looks_like_an_average_stays():
    assert times(["jul. 2021", "avg. 2021", "sep. 2021"], "t").month.tolist() == [7, 8, 9]


def test_a_mistyped_last_header_gets_a_warning():
    table = pd.DataFrame([["a", 1, 2, 3]], columns=["key", "May 2021", "Jun 2021", "July"])
    with pytest.warns(DataWarning, match="July"):
        from_table(table, "columns", "rate", by="key")
