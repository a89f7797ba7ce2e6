"""Ordinary data, in any form, gives the result of clean data."""

import io
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import with_gaps
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_index_equal
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.naive import NaiveForecaster

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    BoundWarning,
    DataWarning,
    simulate,
)
from sktime_barfima.datasets import load_jfk_humidity, load_us_unemployment

both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
FH = [1, 2, 9]


def forecast(y, X=None, future=None, **options):
    model = BetaARFIMAForecaster(p=1, random_state=0, **options).fit(y, X)
    return model.predict_quantiles(FH, X if future is None else future)


FORMS = {
    "int": lambda y: y.dropna().astype(int),
    "uint8": lambda y: y.dropna().astype("uint8"),
    "float32": lambda y: y.astype("float32"),
    "Int64": lambda y: y.astype("Int64"),
    "Float64": lambda y: y.astype("Float64"),
    "arrow": lambda y: y.astype("double[pyarrow]"),
    "arrow_int": lambda y: y.astype("Int64").astype("int64[pyarrow]"),
    "object": lambda y: y.astype(object).where(y.notna(), None),
    "decimal": lambda y: y.map(Decimal),
    "numeric_text": lambda y: y.astype(str),
    "frame": lambda y: y.to_frame(),
    "object_frame": lambda y: y.astype(object).to_frame(),
    "array": lambda y: y.to_numpy(),
    "column_array": lambda y: y.to_numpy()[:, None],
    "masked_array": lambda y: np.ma.masked_equal(y.fillna(-1).to_numpy(), -1),
    "leading_nan": lambda y: y.reindex(pd.period_range("1998-03", y.index[-1], freq="M")),
}


@both
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_values(y, cls, form):
    y = with_gaps((100 * y).round())
    model = cls(bounds=(0, 100), sp=12, random_state=0)
    assert_allclose(np.ravel(model.clone().fit(form(y)).predict(FH)), model.fit(y).predict(FH))


@both
@pytest.mark.parametrize("level", [1e-6, 0.3])
def test_y_and_its_complement_sum_to_one(y, cls, level):
    low, high = (cls(random_state=0).fit(data) for data in (level * y, 1 - level * y))
    assert_allclose(1 - high.predict(FH), low.predict(FH), rtol=1e-6)
    assert_allclose(
        1 - high.predict_interval(FH).iloc[:, ::-1], low.predict_interval(FH), rtol=1e-6
    )


def test_tiny_rates_keep_their_dynamics():
    params = {"nu": 1e8, "alpha": -13.8 * 0.3, "phi_1": 0.7}
    found = (
        BetaARFIMAForecaster(p=1, d=0).fit(simulate(2000, params, random_state=0)).result_.params
    )
    assert_allclose(found[["nu", "phi_1"]], [1e8, 0.7], rtol=0.08)


@both
def test_readings_on_a_bound(y, cls):
    y = 100 * y
    touching, moved = y.copy(), y.copy()
    touching.iloc[[20, 21, 90]] = 0, 0, 100
    rest = y.drop(y.index[[20, 21, 90]])
    moved.iloc[[20, 21, 90]] = rest.min() / 2, rest.min() / 2, (rest.max() + 100) / 2
    model = cls(bounds=(0, 100), at_bounds="move", screen_outliers=False, random_state=0)
    with pytest.warns(BoundWarning, match="3 readings.*2 from 0 to.*1 from 100 to") as caught:
        found = model.fit(touching).predict(FH)
    assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(found, model.clone().fit(moved).predict(FH))
    assert_allclose(found, model.clone().fit(y).predict(FH), atol=2.5)
    strict = cls(bounds=(0, 100), at_bounds="raise")
    with pytest.raises(ValueError, match="in 3 of its readings; the first is 0 at 2001-09"):
        strict.fit(touching)
    with pytest.raises(ValueError, match="exactly on a bound"):
        strict.fit(y).update(touching)


@pytest.mark.parametrize(
    ("reading", "upper"),
    [(sum([0.1] * 10), 1), (1 + 2e-16, 1), (np.float32(0.9), 0.9), (np.float32(0.85), 0.85)],
)
def test_rounding_errors_count_as_on_the_bound(y, reading, upper):
    near, on = (0.8 * y for _ in range(2))
    near.iloc[-1], on.iloc[-1] = reading, upper
    with pytest.warns(BoundWarning, match="1 reading"):
        assert_frame_equal(forecast(near, bounds=(0, upper)), forecast(on, bounds=(0, upper)))


def test_a_stray_reading_near_a_bound_warns(y):
    y.iloc[230] = 1 - 1e-12
    with pytest.warns(BoundWarning, match="at 2019-03 is far nearer"):
        BetaARFIMAForecaster().fit(y)
    model = BetaARFIMAForecaster().fit(y[:200])
    with pytest.warns(BoundWarning, match="at 2019-03 is far nearer"):
        model.update(y[200:], update_params=False)


def test_months_written_as_numbers_warn(y):
    with pytest.warns(UserWarning, match="only 240 of the 1,912 steps"):
        BetaARFIMAForecaster().fit(y.set_axis(y.index.year * 100 + y.index.month))


def test_plain_dates_as_index(y):
    y = y.set_axis(dates("D")[:240])
    assert_allclose(forecast(y.set_axis(y.index.date)), forecast(y))


def test_arrays_in_the_other_methods(y, X):
    values, columns = y.to_numpy(), X.to_numpy()
    model = BetaARFIMAForecaster(p=1).fit(values, columns[:240])
    assert_allclose(model.predict_residuals(values), model.result_.residuals("response"))
    assert_allclose(
        model.clone().fit_predict(values, columns, fh=3), model.predict(3, columns[240:])
    )
    for call in (lambda: model.predict(3, columns), lambda: model.update(values[:5], columns)):
        with pytest.raises(ValueError, match="array of 260 rows.*after the cutoff"):
            call()
    plain = BetaARFIMAForecaster(p=1).fit(values[:230])
    assert_allclose(
        plain.update_predict(values[230:]), plain.update_predict(pd.Series(values)[230:])
    )


def dates(freq, start="2021-01-04", **options):
    return pd.date_range(start, periods=260, freq=freq, name="time", **options)


INDEXES = {
    "range": pd.RangeIndex(260),
    "integers": pd.Index(np.arange(1700, 1960)),
    "every_fifth": pd.RangeIndex(-50, 1250, 5),
    "periods": pd.period_range("1950", periods=260, freq="Q"),
    "periods_of_two_days": pd.period_range("2020", periods=260, freq="2D"),
    **{freq: dates(freq) for freq in ["D", "B", "W", "2W-WED", "h", "15min", "250ms", "3D"]},
    **{freq: dates(freq, "1750") for freq in ["MS", "ME", "BME", "BMS", "QS", "QE", "YS", "YE"]},
    "mid_month": dates(pd.DateOffset(months=1), "2001-01-15"),
    "nanoseconds": dates("D", unit="ns"),
    "spring_hours": dates("h", "2021-03-04 02:00", tz="America/New_York"),
    "autumn_hours": dates("h", "2021-10-21", tz="Europe/Berlin"),
    "local_days": dates("D", "2021-03-01", tz="Europe/Berlin"),
    "local_months": dates("MS", "2001", tz="Australia/Sydney"),
    "utc_days_in_local_time": dates("24h", "2021-03-01", tz="UTC").tz_convert("Europe/Berlin"),
    "local_six_hours": dates("6h", "2021-03-01").tz_localize("Europe/Berlin"),
    "no_midnight": dates("D", "2017-09").tz_localize(
        "America/Sao_Paulo", nonexistent="shift_forward"
    ),
}


@pytest.mark.parametrize("rows", ["as_given", "no_freq", "absent"])
@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_times(y, X, index, rows):
    y = with_gaps(y)
    clean = BetaARFIMAForecaster(p=1, random_state=0).fit(y[:230], X).update(y[230:], X)
    if rows != "as_given" and isinstance(index, pd.DatetimeIndex):
        index = pd.DatetimeIndex(index, freq=None)
    y, own_X = y.set_axis(index[:240]), X.set_axis(index)
    early, late = (
        part.dropna() if rows == "absent" else part for part in (y.iloc[:230], y.iloc[230:])
    )
    model = BetaARFIMAForecaster(p=1, random_state=0).fit(early, own_X).update(late, own_X)
    expected = clean.predict_quantiles([-20, *FH], X).set_axis(index[[219, 240, 241, 248]])
    for fh in ([-20, *FH], ForecastingHorizon(expected.index, is_relative=False)):
        assert_frame_equal(model.predict_quantiles(fh, own_X), expected, check_index_type=False)
    assert model.predict(FH, own_X).index.dtype == index.dtype
    assert_index_equal(model.result_.residuals().index, early.index.append(late.index), exact=False)


def test_horizons_that_skip_dates_or_are_durations(y):
    model = BetaARFIMAForecaster(p=1).fit(y.set_axis(dates("D")[:240]))
    expected = model.predict([2, 4, 6])
    assert_allclose(model.predict(pd.date_range(expected.index[0], periods=3, freq="2D")), expected)
    assert_allclose(model.predict(pd.to_timedelta([2, 4, 6], unit="D")), expected)


def test_straight_from_read_csv(y):
    y = with_gaps(y.set_axis(dates("D")[:240]))
    text = io.StringIO(y.dropna().to_csv() + ",\n,\n")
    assert_allclose(forecast(pd.read_csv(text, index_col=0, parse_dates=True)), forecast(y))


def test_a_long_gap(y):
    apart = y.set_axis(np.r_[0:120, 5000:5120])
    assert_allclose(forecast(apart), forecast(y), atol=0.02)


def test_regressors_by_name_and_time(y, X):
    shuffled = X.assign(unused="text").sample(frac=1, random_state=0)[["unused", "b", "a"]]
    expected = forecast(y[10:], X[10:240], X[240:249])
    assert_frame_equal(forecast(y[10:], shuffled[["b", "a"]], shuffled), expected)
    assert_frame_equal(forecast(y[10:], X.astype(object), X.astype("double[pyarrow]")), expected)


@pytest.mark.parametrize("dtype", ["category", object, "string", "string[pyarrow]"])
def test_boolean_and_categorical_regressors(y, X, dtype):
    kind = pd.cut(X["a"], [-9, -0.5, 0.5, 9], labels=["low", "mid", "high"]).astype(str)
    mixed = pd.DataFrame({"kind": kind.astype(dtype), "flag": X["b"] > 0})
    dummies = pd.get_dummies(mixed, drop_first=True, dtype=float).astype(float)
    assert_allclose(forecast(y, mixed), forecast(y, dummies), rtol=1e-6)
    model = BetaARFIMAForecaster().fit(y, mixed)
    assert model.result_.params.index[3:].tolist() == [
        "beta_kind_low",
        "beta_kind_mid",
        "beta_flag",
    ]
    one_row = mixed[240:241].astype({"kind": str}).astype({"kind": dtype, "flag": "boolean"})
    assert_allclose(model.predict([1], one_row), model.predict([1], mixed))


@both
def test_scale_of_regressors_does_not_matter(y, X, cls):
    scaled = X * [3e9, 2e-6] + [7e12, 1e-3]
    a, b = (cls(random_state=0).fit(y, data) for data in (X, scaled))
    assert_allclose(a.predict(FH, X), b.predict(FH, scaled), rtol=1e-8)
    assert_allclose(a.result_.zvalues[3:], b.result_.zvalues[3:], rtol=1e-6)


def test_regressors_may_be_missing_with_y(y, X):
    y = with_gaps(y)
    y.iloc[[1, -1]] = np.nan
    holes = X.drop(y.index[y.isna()][::2])
    holes.loc[holes.index.intersection(y.index[y.isna()]), "a"] = np.nan
    a, b = (BetaARFIMAForecaster(p=2, random_state=0).fit(y, data) for data in (X, holes))
    assert_allclose(a.predict(FH, X), b.predict(FH, X))
    assert_allclose(a.predict_interval(FH, X), b.predict_interval(FH, X), atol=0.005)


@both
def test_nothing_of_the_callers_is_changed(y, X, cls, capsys):
    index = pd.DatetimeIndex(dates("D"), freq=None)
    frame, X = pd.DataFrame({"u": y, "v": y}).set_axis(index[:240]), X.set_axis(index)
    copies, rng = (frame.copy(), X.copy()), np.random.default_rng(0)
    NaiveForecaster().fit(frame.copy().set_axis(y.index))  # sktime's late imports add filters
    fh, filters = ForecastingHorizon(FH), list(warnings.filters)
    cls(random_state=rng).fit(frame, X).predict_interval(fh, X)
    model = cls(random_state=rng).fit(frame["u"], X)
    before = model.predict(fh, X)
    assert_frame_equal(frame, copies[0])
    assert_frame_equal(X, copies[1])
    assert frame.index.freq is X.index.freq is fh.freq is None
    assert rng.random() == np.random.default_rng(0).random()
    assert warnings.filters == filters
    assert capsys.readouterr() == ("", "")
    frame.iloc[-1] = 0.1
    assert_allclose(model.predict(fh, X), before)


def test_shipped_series():
    humidity, unemployment = load_jfk_humidity(), load_us_unemployment()
    assert (len(humidity), humidity.isna().sum(), (humidity == 100).sum()) == (8730, 24, 113)
    assert (humidity.index.freqstr, str(humidity.index.tz)) == ("h", "UTC")
    assert (len(unemployment), unemployment["1948-02"], unemployment["2016-12"]) == (828, 4.7, 4.5)


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2020", periods=8, freq="MS"),
        pd.date_range("2020", periods=12, freq="MS"),
        pd.date_range("2020", periods=18, freq="MS"),
        pd.date_range("2010", periods=120, freq="MS"),
        pd.date_range("2010-01-10", periods=60, freq=pd.DateOffset(months=1)),
        pd.date_range("2020-02-01", periods=70),
    ],
)
def test_swapped_days_and_months_warn_at_any_length(y, dates):
    misread = pd.to_datetime(dates.strftime("%d/%m/%Y"), format="mixed")
    with pytest.warns(DataWarning, match="day and month were swapped.*from_table"):
        BetaARFIMAForecaster(d=0).fit(y[: len(dates)].set_axis(misread).sort_index())
    BetaARFIMAForecaster(d=0).fit(y[: len(dates)].set_axis(dates.tolist()))  # no warning
