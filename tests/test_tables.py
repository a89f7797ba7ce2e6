"""Each form of a table gives the clean series, or an error that names the cause."""

import doctest
import io
from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

from sktime_barfima import BetaARFIMAForecaster, DataWarning, from_table

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.DatetimeIndex(pd.date_range("2020-01-01", periods=48, freq="MS"), freq=None, name="date")
RATES = np.random.default_rng(0).uniform(60, 90, 48).round(1)
CLEAN = pd.Series(RATES, DATES, name="rate")
TABLE = pd.DataFrame({"date": DATES.strftime("%Y-%m-%d"), "rate": RATES})
CSV = TABLE.to_csv(index=False, lineterminator="\n")
SERIALS = (DATES - pd.Timestamp("1899-12-30")).days


def read(text, **arguments):
    return pd.read_csv(io.StringIO(text), **arguments)


def saved(table=TABLE, **columns):
    return read(table.assign(**columns).to_csv(index=False))


def workbook(table):
    file = io.BytesIO()
    table.to_excel(file, index=False)
    return pd.read_excel(file)


def series(table, **arguments):
    return from_table(table, time="date", value="rate", **arguments)


def times(cells, **arguments):
    return series(pd.DataFrame({"date": cells, "rate": 1.0}), **arguments).index.rename(None)


def values(cells, **arguments):
    return series(pd.DataFrame({"date": range(len(cells)), "rate": cells}), **arguments).tolist()


def spelled(pattern):
    return [pattern.format(rate).replace(".", ",") for rate in RATES]


PATTERNS = [
    *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d"],
    *["%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %dst of %B %Y", "%Y-%b-%d", " %Y-%m-%d\xa0"],
    *["%Y-%m-%dT%H:%M:%S.%f", "%d/%m/%Y %H:%M", "%m/%d/%Y 12:00:00 AM"],
]
FORMS = {pattern: saved(date=DATES.strftime(pattern)) for pattern in PATTERNS} | {
    "clean": read(CSV),
    "all text": read(CSV, dtype=str),
    "categories": read(CSV, dtype="category"),
    "nullable": read(CSV, dtype_backend="numpy_nullable"),
    "shuffled": TABLE.sample(frac=1, random_state=0),
    "extra columns": saved(note="total rainfall", other=1),
    "blank rows": read(CSV.replace("\n2021-01", "\n,\n , \n2021-01") + ",\n"),
    "header": TABLE.set_axis(["\ufeffDATE ", "\xa0Rate"], axis=1),
    "index": read(CSV, index_col=0),
    "unnamed index": CLEAN.rename_axis(None).to_frame(),
    "serial": saved(date=SERIALS),
    "serial text": TABLE.assign(date=[f"{serial},0" for serial in SERIALS]),
    "datetimes": TABLE.assign(date=DATES.as_unit("s")),
    "dates": TABLE.assign(date=DATES.date),
    "workbook": workbook(CLEAN.reset_index()),
    "percent": saved(rate=[f"{rate}%" for rate in RATES]),
    "comma": saved(rate=spelled("{}")),
    "comma and percent": saved(rate=spelled("{}\u202f%")),
    "polars": pl.read_csv(CSV.encode()),
    "polars dates": pl.read_csv((CSV + ",\n").encode(), try_parse_dates=True),
    "polars text": pl.read_csv(CSV.encode(), infer_schema=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_series(form):
    assert_series_equal(series(FORMS[form]), CLEAN, check_exact=True)


@pytest.fixture(scope="module")
def clean_forecast():
    return forecast(CLEAN)


def forecast(y):
    return BetaARFIMAForecaster(p=1, bounds=(0, 100)).fit(y).predict(fh=[1, 2, 3])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_forecast(form, clean_forecast):
    assert_series_equal(forecast(series(FORMS[form])), clean_forecast, check_exact=True)


@pytest.mark.parametrize(
    ("pattern", "unit"),
    [(one, "M") for one in ["%Y-%m", "%Y%m", "%m/%Y", "%b-%y", "%B %Y", "%Y %b", "%YM%m"]]
    + [(one, "Q") for one in ["%Y-Q%q", "%YQ%q", "Q%q %Y", "%qQ%y"]]
    + [("%Y", "Y")],
)
def test_periods(pattern, unit):
    periods = pd.period_range("1995", periods=30, freq=unit)
    table = pd.DataFrame({"date": periods.strftime(pattern), "rate": 1.0})
    assert_index_equal(times(saved(table)["date"]), periods)
    assert_index_equal(times(periods.astype(object)), periods)


@pytest.mark.parametrize("steps", [range(5), range(4000), range(0, 90_000, 900), [-3, 0, 700]])
def test_steps_stay_whole_numbers(steps):
    assert times(np.array(steps, float)).tolist() == list(steps)


@pytest.mark.parametrize(
    ("cells", "date_format", "first"),
    [
        ([2020, 2021], "steps", 2020),
        ([367, 368], "serial", pd.Timestamp("1901-01-01")),
        ([45366.25, 45366.5], None, pd.Timestamp("2024-03-15 06:00")),
        (["01/02/2020", "01/03/2020"], "%d/%m/%Y", pd.Timestamp("2020-02-01")),
        ([1122020, 2122020], "%d%m%Y", pd.Timestamp("2020-12-01")),
        (["03/60", "04/60"], "%m/%y", pd.Period("1960-03")),
        (["Mar-60", "Apr-60"], None, pd.Period("1960-03")),
        (["05/01/2020", "17/03/2020", "02/08/2021"], None, pd.Timestamp("2020-01-05")),
        (["3/15/2024 1:30 PM", "3/15/2024 2 PM"], None, pd.Timestamp("2024-03-15 13:30")),
        (["2020-W53", "2021W01"], None, pd.Period("2020-12-28", "W")),
        (
            pd.to_datetime(["2024-03-15 20:59:59.995", "2024-03-15 22:00:00.0"]),
            None,
            pd.Timestamp("2024-03-15 21:00"),
        ),
        (["2024-03-15 24:00"], None, pd.Timestamp("2024-03-16")),
        (["2024-03-31T00:00+01:00", "2024-04-01T00:00+02:00"], None, pd.Timestamp("2024-03-31")),
        (["2024-03-15T06:00-03:30"], None, pd.Timestamp("2024-03-15 09:30Z")),
    ],
)
def test_first_time(cells, date_format, first):
    assert times(cells, date_format=date_format)[0] == first


def test_absent_rows_do_not_hide_the_order_of_day_and_month():
    kept = CLEAN.sample(frac=0.5, random_state=0).sort_index().index
    assert_index_equal(times(kept.strftime("%d/%m/%Y")), kept.rename(None))


def test_time_zones():
    hours = pd.date_range("2024-10-26", periods=60, freq="h", tz="Europe/Berlin")
    assert_index_equal(times(hours), hours)
    for date_format in (None, "%Y-%m-%d %H:%M:%S%z"):
        with pytest.warns(DataWarning, match="tz_convert"):
            found = times(hours.astype(str), date_format=date_format)
        assert_index_equal(found, hours.tz_convert("UTC"))
    mornings = pd.date_range("2024-10-20 06:00", periods=14, tz="Europe/Berlin")
    assert_index_equal(times(mornings.astype(str)), mornings.tz_localize(None))
    table = pl.DataFrame({"date": list(hours.to_pydatetime()), "rate": 1.0})
    assert_index_equal(series(table).index, hours.rename("date"))


def replaced(cells, row, cell):
    return [*cells[:row], cell, *cells[row + 1 :]]


DAY_FIRST = list(DATES.strftime("%d/%m/%Y"))
HALF_CONVERTED = [
    datetime(2024, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"
    for day in pd.date_range("2024-03-01", periods=40)
]


@pytest.mark.parametrize(
    ("cells", "date_format", "message"),
    [
        (DAY_FIRST[:12], None, "more than one reading.*date_format"),
        (["01/02/2020", "05/07/2020", "11/03/2021"], None, "no reading.*date_format"),
        (replaced(DAY_FIRST, 20, "01/13/2021"), None, "'01/13/2021' in row 20"),
        (replaced(DAY_FIRST, 20, "31/02/2021"), None, "'31/02/2021' in row 20"),
        (replaced(DAY_FIRST, 20, "01/09/221"), None, "'01/09/221' in row 20"),
        (replaced(DAY_FIRST, 47, "01/1O/2023"), None, "'01/1O/2023' in row 47"),
        (replaced(DAY_FIRST, 20, "soon"), None, "'soon' in row 20"),
        (replaced(DAY_FIRST, 20, "today"), "%d/%m/%Y", "'today' in row 20"),
        (replaced(DAY_FIRST, 20, None), None, "blank in row 20"),
        (replaced(DAY_FIRST, 20, "2021-09"), None, "another length of time"),
        (replaced(list(SERIALS), 20, 4), None, "'4' in row 20.*serial"),
        ([202401, 202413, 202403], None, "'202413' in row 1"),
        ([2020, 221, 2022], None, "'221' in row 1"),
        ([1710460800, 1710464400, 17104680], None, "'17104680' in row 2.*date_format"),
        (["1", "two", "3"], None, "'two' in row 1"),
        ([0.5, 1.5], None, "whole number"),
        ([2024.09, 2024.1], None, "dtype=str"),
        ([2024.09, 2024.1], "%Y.%m", "dtype=str"),
        (["2024-03-15 25:00"], None, "time of day"),
        (["2024-03-15 01:00Z", "2024-03-15 02:00"], None, "no UTC offset"),
        ([f"Jan-{year:02}" for year in range(100)], None, "centuries"),
        ([f"Mar {day:02}" for day in range(1, 20)], None, "without a year"),
        (HALF_CONVERTED, None, "swapped by a spreadsheet"),
        (HALF_CONVERTED, "%d/%m/%Y", "swapped by a spreadsheet"),
        ([20231, 20232, 20233, 20234, 20241], None, "may be a quarter"),
        (["2023-1", "2023-2", "2023-3", "2023-4", "2024-1"], None, "may be a quarter"),
        (["2009/10", "2010/11", "2011/12"], None, "fiscal year"),
        ([int(f"{day:%y%m%d}") for day in DATES[:36]], None, "scattered"),
        ([int(f"{day:%m%Y}") for day in DATES], None, "'12020' in row 0.*date_format='%m%Y'"),
        (["2024-03-15 08:00-09:00", "2024-03-15 09:00-10:00"], None, "span of time"),
        (["2021-W52", "2021-W53"], None, "'2021-W53' in row 1"),
        (["2024-01"], "%G-%m", "no whole date"),
        (["01/19", "02/19"], None, "in a known form"),
        (DAY_FIRST, "dd/mm/yyyy", "date_format must be"),
    ],
)
def test_refused_times(cells, date_format, message):
    with pytest.raises(ValueError, match=message):
        times(cells, date_format=date_format)


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["83.5%", "83,5", "83,5 %", 83.5], None, [83.5] * 4),
        (["0,835", "1,234", "−1,5E-2"], None, [0.835, 1.234, -0.015]),
        (["1.234,5", "1.234", "1 234"], None, [1234.5, 1234, 1234]),
        (["1,234.5", "1,234"], None, [1234.5, 1234]),
        (["83.125", "0", "0.5%"], None, [83.125, 0, 0.5]),
        (["1,234"], ",", [1.234]),
        (["1,234"], ".", [1234]),
        ([True, False], None, [1, 0]),
    ],
)
def test_numbers(cells, decimal, expected):
    assert values(cells, decimal=decimal) == expected


@pytest.mark.parametrize(
    ("cells", "decimal", "message"),
    [
        (["83.5", "<5"], None, "'<5' in row 1 of column 'rate'"),
        (["high", "low"], None, "'high' in row 0"),
        (["83.5%", "0.835"], None, "'0.835' in row 1.*'83.5%'"),
        ([55, False, 57], None, "'False' in row 1.*truth value"),
        (["83.5%", 0.835], None, "fraction"),
        (["1,234", "2,345"], None, "decimal="),
        (["83.5", "83,125"], None, "'83,125'.*decimal="),
        (["83.5"], ",", "does not fit decimal=','"),
        ([None, None], None, "no numbers"),
        ([1], ";", "decimal must be"),
    ],
)
def test_refused_numbers(cells, decimal, message):
    with pytest.raises(ValueError, match=message):
        values(cells, decimal=decimal)


def test_marks_become_gaps_with_one_warning():
    table = pd.DataFrame(
        {"t": range(4), "a": ["1", "#DIV/0!", "-", " "], "b": ["n/a", "#DIV/0!", "..", "2"]}
    )
    with pytest.warns(DataWarning, match=r"5 cell.*'#DIV/0!' \(2\)") as caught:
        result = from_table(table, "t", ["a", "b"])
    assert len(caught) == 1
    np.testing.assert_array_equal(result.T, [[1, *[np.nan] * 3], [*[np.nan] * 3, 2]])


@pytest.mark.parametrize(
    ("table", "quote"),
    [
        (read(CSV.replace("rate\n", "rate\n,%\n")), "'%'"),
        (read(CSV.replace("rate\n", "rate\nYYYY-MM-DD,percent\n")), "YYYY-MM-DD"),
        (read(CSV + "Total,3600\n"), "'Total', '3600'"),
        (read(CSV + "Total,3600\n", index_col=0), "'Total', '3600'"),
        (read(CSV + "\nSource: survey of 2024\n"), "Source"),
        (read(CSV.replace("2021-01", "2020 total,900\n2021-01")), "2020 total"),
        (read(CSV.replace("2021-01", "date,rate\n2021-01")), "'date', 'rate'"),
        (pl.read_csv((CSV + "Average,75\n").encode()), "Average"),
        (workbook(pd.DataFrame([*CLEAN.items(), ("Sum", 1)], columns=["date", "rate"])), "Sum"),
    ],
)
def test_units_notes_and_totals_are_dropped(table, quote):
    with pytest.warns(DataWarning, match=quote) as caught:
        assert_series_equal(series(table), CLEAN, check_exact=True)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (read(CSV.replace(",", ";")), "sep=';'"),
        (read(CSV.replace(",", "\t")), r"sep='\\t'"),
        (read("Report,\n\nBy month,\n" + CSV), "header=2.*skiprows"),
        (read("Report\n" + CSV), "header=1"),
        (read("sep=;\n" + CSV.replace(",", ";")), "header=1, sep=';'"),
        (read(CSV.partition("\n")[2]), "header=None"),
        (read(CSV.replace(".", ",")), "more fields than the header"),
        (read(CSV.replace("\n", ",\n").replace("rate,", "rate")), "index_col=False"),
        (TABLE.set_axis(["ÿþd", "Unnamed: 1"], axis=1), "encoding="),
        (TABLE.set_axis(["date", "Rate"], axis=1).assign(RATE=1), "Rename"),
        (saved(date=replaced(DAY_FIRST, 9, None), measure="Average"), "blank in row 9"),
        (TABLE[:0], "no rows"),
        (read(CSV + "2020-02-01,70\n"), "rows 1 and 48.*by=.*duplicates="),
    ],
)
def test_refused_layouts(table, message):
    with pytest.raises(ValueError, match=message):
        series(table)


def test_refused_arguments():
    with pytest.raises(TypeError, match="read_csv"):
        series("rates.csv")
    with pytest.raises(ValueError, match="duplicates must be"):
        series(TABLE, duplicates="average")
    with pytest.raises(ValueError, match="different columns"):
        series(TABLE, by="date")


def test_a_repeated_name_warns():
    with pytest.warns(DataWarning, match="repeat 'rate'"):
        series(read("date,rate,rate\n1,2,3\n"))


@pytest.mark.parametrize(
    ("how", "expected"),
    {"mean": 4, "median": 3, "sum": 12, "min": 1, "max": 8, "first": 3, "last": 1}.items(),
)
def test_duplicates(how, expected):
    table = pd.DataFrame({"date": [1, 0, 0, 0, 1], "rate": [None, 3, 8, 1, None]})
    np.testing.assert_array_equal(series(table, duplicates=how), [expected, np.nan])


def test_duplicates_with_text():
    table = read("t,x,name,open\n0,1,a,True\n0,3,a,True\n1,5,,False\n")
    result = from_table(table, "t", ["x", "name", "open"], duplicates="mean")
    assert result.iloc[0].tolist() == [2, "a", 1]
    with pytest.raises(ValueError, match="text of column 'name'"):
        from_table(table.assign(name=list("abc")), "t", ["name"], duplicates="mean")


@pytest.mark.parametrize("reader", [read, lambda text: pl.read_csv(text.encode())])
def test_regressors(reader):
    table = reader('t,Holiday,open,sale,price\n1,,true,,"1,5"\n0,Easter ,false,true,2\n')
    expected = pd.DataFrame(
        {
            "holiday": ["Easter", np.nan],
            "open": [False, True],
            "sale": [1, np.nan],
            "price": [2, 1.5],
        },
        pd.Index([0, 1], name="t"),
    )
    assert_frame_equal(from_table(table, "t", list(expected)), expected)


def test_numbers_among_names_need_a_category():
    table = pd.DataFrame({"t": range(3), "kind": ["0", "a", "0"]})
    with pytest.raises(ValueError, match="'a' in row 1.*category"):
        from_table(table, "t", ["kind"])
    result = from_table(table.astype({"kind": "category"}), "t", ["kind"])
    assert result["kind"].tolist() == ["0", "a", "0"]


def test_panel():
    table = read(
        "Site,Shop,Date,Rate\nb ,1,2024-02,4\n b,1,2024-01,3\nb total,,,7\n,,,\n"
        "a,2,2024-01,1\na,2,2024-02,2\na,2,Subtotal,3\n"
    )
    before = table.copy()
    with pytest.warns(DataWarning, match="2 row.*b total.*Subtotal"):
        result = series(table, by=["site", "shop"])
    months = pd.PeriodIndex(["2024-01", "2024-02"] * 2, freq="M")
    index = pd.MultiIndex.from_arrays(
        [list("aabb"), [2, 2, 1, 1], months], names=["site", "shop", "date"]
    )
    assert_frame_equal(result, pd.DataFrame({"rate": [1.0, 2, 3, 4]}, index))
    assert_frame_equal(table, before)
    assert_frame_equal(series(result, by=["site", "shop"]), result)


def test_doubtful_keys():
    with pytest.raises(ValueError, match="blank in row 1.*keep_default_na=False"):
        series(read("id,date,rate\nZA,0,1\nNA,0,2\n"), by="id")
    for twin in ("north", "North.", "Ｎorth"):
        with pytest.warns(DataWarning, match=f"'{twin}' in row 1.*case"):
            series(read(f"id,date,rate\nNorth,0,1\n{twin},1,2\n"), by="id")


def test_a_total_row_leaves_the_type_of_the_keys():
    for key, expected in [("101", 101), ("007", "007")]:
        with pytest.warns(DataWarning, match="Total"):
            result = series(read(f"id,date,rate\n{key},0,1\nTotal,,1\n"), by="id")
        assert result.index.tolist() == [(expected, 0)]


def test_a_column_of_ticks_is_a_column_of_names():
    X = from_table(read("t,holiday\n0,x\n1,\n"), "t", ["holiday"])
    assert X["holiday"].fillna("").tolist() == ["x", ""]


def test_docstring():
    (example,) = doctest.DocTestFinder().find(from_table)
    assert doctest.DocTestRunner().run(example) == (0, 8)
