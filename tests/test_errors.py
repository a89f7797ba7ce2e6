"""Each real mistake gets an error that says what was seen, where, and what to do."""

import numpy as np
import pandas as pd
import pytest

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster

both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
REFUSED = (ValueError, TypeError)


def put(y, value, dtype=float):
    y = y.astype(dtype)
    y.iloc[5] = value
    return y


def hourly(y, fifth=None):
    times = pd.date_range("2020", periods=len(y), freq="h").tolist()
    times[5] = times[5] if fifth is None else pd.Timestamp(fifth)
    return y.set_axis(pd.DatetimeIndex(times))


BAD_Y = {
    "percent": (lambda y: put(100 * y, 99.5), r"to 99\.5,.*bounds=\(0, 100\)"),
    "negative": (lambda y: put(y, -999), r"-999\.0 at 2000-06.*NaN"),
    "just_past": (lambda y: put(y, 1 + 1e-12), r"1\.000000000001 at 2000-06"),
    "infinite": (lambda y: put(y, np.inf), "infinite.*2000-06"),
    "unit": (lambda y: put(y, "55%", object), "'55%' at 2000-06.*strip"),
    "comma": (lambda y: put(y, "0,55", str), "'0,55' at 2000-06.*decimal"),
    "complex": (lambda y: y + 1j, "must hold numbers"),
    "duplicate": (lambda y: y.iloc[np.r_[0:6, 5:240]], "duplicate times.*2000-06"),
    "unsorted": (lambda y: y[::-1], "sorted.*sort_index"),
    "irregular": (lambda y: hourly(y, "2020-01-01 05:30"), "irregular.*05:30.*resample"),
    "no_time": (lambda y: hourly(y, pd.NaT), "Row 5 of y has no time"),
    "text_times": (lambda y: y.set_axis(y.index.astype(str)), "'2000-01'.*to_datetime"),
    "float_times": (lambda y: y.set_axis(np.arange(240) / 12), "whole numbers"),
    "missing": (lambda y: y * np.nan, "All 240 values of y are missing"),
    "empty": (lambda y: y[:0], "empty"),
    "far_integers": (lambda y: y.set_axis(np.r_[0:239, 10**15]), "limit.*mistyped"),
    "far_dates": (
        lambda y: y.set_axis(pd.to_datetime(np.r_[0:239, 4 * 10**9], unit="s")),
        "limit.*mistyped",
    ),
}


@both
@pytest.mark.parametrize(("spoil", "message"), BAD_Y.values(), ids=BAD_Y)
def test_bad_series(y, cls, spoil, message):
    with pytest.raises(REFUSED, match=message):
        cls().fit(spoil(y))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y: y * 0 + 0.5, "constant: all 240 readings are 0.5"),
        (lambda y: y.round(), "no reading strictly between"),
        (lambda y: y[:2], r"y has 2.*needs at least \d"),
    ],
)
def test_too_little_for_a_given_model(y, spoil, message):
    with pytest.raises(ValueError, match=message):
        BetaARFIMAForecaster().fit(spoil(y))


@both
@pytest.mark.parametrize(
    "kind", ["unit", "comma", "duplicate", "unsorted", "irregular", "no_time", "text_times"]
)
def test_refusals_of_a_table_point_to_from_table(y, cls, kind):
    with pytest.raises(REFUSED, match="from_table"):
        cls().fit(BAD_Y[kind][0](y))


def test_a_mistyped_month(y):
    times = y.index.to_timestamp().tolist()
    times[5] += pd.Timedelta(2, "D")
    with pytest.raises(ValueError, match="irregular times: 2000-06-03"):
        BetaARFIMAForecaster().fit(y.set_axis(pd.DatetimeIndex(times)))


def test_the_number_needed_is_enough(y):
    model = BetaARFIMAForecaster(p=[12], d=0)
    with pytest.raises(ValueError, match="at least 16"):
        model.fit(y[:15])
    assert model.fit(y[:16]).result_.nobs == 4


BAD_X = {
    "constant": (lambda X: X.assign(c=3.3), r"\['c'\] are constant"),
    "one_category": (lambda X: X.assign(c="k"), "'c' is constant"),
    "collinear": (lambda X: X.assign(c=1 - 2e9 * X["b"]), r"\['b', 'c'\] are collinear"),
    "nan": (lambda X: X.assign(a=put(X["a"], np.nan)), r"'a' is missing \(NaN\) at 2000-06"),
    "infinite": (lambda X: X.assign(a=put(X["a"], np.inf)), "'a' is infinite.*2000-06"),
    "stray_text": (lambda X: X.assign(a=put(X["a"], "broken", object)), "'broken' at 2000-06"),
    "units": (lambda X: X.assign(a=X["a"].map("{:.0%}".format)), "'a' must hold numbers"),
    "dates": (lambda X: X.assign(c=X.index.to_timestamp()), "'c' has type datetime"),
    "short": (lambda X: X[:238], "no row for 2019-11, 2019-12"),
    "other_index": (lambda X: X.reset_index(drop=True), "X has whole numbers.*y has periods"),
    "duplicate_times": (lambda X: pd.concat([X, X[:1]]), "X has duplicate times"),
    "duplicate_columns": (lambda X: X.set_axis(["a", "a"], axis=1), "repeats the columns"),
    "short_array": (lambda X: X.to_numpy()[:100], "array of 100 rows"),
}


@both
@pytest.mark.parametrize(("spoil", "message"), BAD_X.values(), ids=BAD_X)
def test_bad_regressors(y, X, cls, spoil, message):
    with pytest.raises(REFUSED, match=message):
        cls().fit(y, spoil(X))


def test_screening_a_constant_raises_no_warning_before_the_error():
    with pytest.raises(ValueError, match="constant: all 120 readings are 50"):
        BetaARFIMAForecaster(bounds=(0, 100), screen_outliers=True).fit(pd.Series([50.0] * 120))


def test_a_trend_is_constant_after_differencing(y, X):
    with pytest.raises(ValueError, match=r"\['t'\] are constant after differencing"):
        BetaARFIMAForecaster(differences=1).fit(y, X.assign(t=np.arange(260) / 7))


BAD_FUTURE = {
    "absent": (lambda X: None, r"\['a', 'b', 'kind'\], but X is absent"),
    "column": (lambda X: X.drop(columns="b"), r"lacks the columns \['b'\]"),
    "times": (lambda X: X[:241], "no row for 2020-02, 2020-03"),
    "nan": (lambda X: X.assign(a=np.nan), "'a' is missing.*2020-01"),
    "category": (lambda X: X.assign(kind="new"), "'new' at 2020-01.*never saw"),
}


@both
@pytest.mark.parametrize(("spoil", "message"), BAD_FUTURE.values(), ids=BAD_FUTURE)
def test_bad_future_regressors(y, X, cls, spoil, message):
    X = X.assign(kind=["u", "v"] * 130)
    model = cls().fit(y, X)
    for method in (model.predict, model.sample_paths):
        with pytest.raises(ValueError, match=message):
            method([1, 2, 3], spoil(X))
    with pytest.raises(ValueError, match=message):
        model.update(pd.Series(0.5, X.index[240:243]), spoil(X))


def test_times_left_in_a_column(y):
    table = y.to_timestamp().reset_index()
    for spoiled in (table, table.astype({"index": str})):
        with pytest.raises(TypeError, match="column 'index'.*the index.*from_table"):
            BetaARFIMAForecaster().fit(spoiled)


def test_a_refused_prediction_keeps_the_horizon(y):
    model = BetaARFIMAForecaster().fit(y, fh=[1, 2])
    with pytest.raises(ValueError, match="before the data"):
        model.predict([-900])
    assert len(model.predict()) == 2


def test_coverage_in_percent(y):
    with pytest.raises(ValueError, match="coverage, a probability such as 0.9.*is 90"):
        BetaARFIMAForecaster().fit(y).predict_interval(1, coverage=90)


def test_unexpected_regressors_warn(y, X):
    with pytest.warns(UserWarning, match="X is ignored"):
        BetaARFIMAForecaster().fit(y).predict([1], X)


def test_bad_updates(y):
    model = BetaARFIMAForecaster().fit(hourly(y))
    cases = {
        "has periods of M.*fitted on dates": y,
        "with a time zone": hourly(y).tz_localize("UTC"),
        "irregular times": hourly(y).shift(freq="1min"),
        "limit": pd.Series(0.5, np.array(["9000-01-01"], "datetime64[s]")),
        "Pass the same series": pd.concat([hourly(y)] * 2, axis=1, keys=["u", "v"]),
        "missing": hourly(y) * np.nan,
    }
    for message, new in cases.items():
        with pytest.raises(REFUSED, match=message):
            model.update(new, update_params=False)


BAD_ARGUMENTS = {
    "p": [-1, 1.5, True, "1", None, [0], [1, 1], [10**6], 10**9, range(1, 10**12)],
    "q": [-1, [2.5]],
    "d": [0.5, -0.5, 1, np.nan, "auto", False],
    "link": ["identity", None, ["logit"]],
    "truncation": [0, -5, 2.5],
    "bounds": [(1, 0), (0, 0), (0, np.inf), (0,), None, 100, ("0", "1")],
    "fixed_params": [{"phi_1": 0.1}, {"nu": 0}, {"d": 0.6}, {"alpha": np.nan}, [1], 0],
    "hold_back": [-1, 0.5],
    "sp": [0, 1.5, -12, [12, 12], "12", np.inf],
    "n_harmonics": [2, -1],
    "differences": [-1, 3, 0.5],
    "seasonal_differences": [1, -1],
    "centred": ["yes", 0],
    "half_life": [0, -3, 0.1, np.nan],
    "moving_precision": ["yes", (0.9,), (1, 0.5), (0.9, 1)],
    "ridge": [-1, None],
    "n_starts": [0],
    "max_iter": [0],
    "at_bounds": ["clip"],
    "point": ["mode"],
    "n_paths": [0, 10**9, 10.0],
    "random_state": [-1, "seed", 0.5],
    "censor_widening": [-1, 0.1, (0.1,), "wide"],
    "censor_depth": [-1, 0.1],
    "precision_columns": [["absent"], ["a", "a"], [["a"]]],
    "screen_outliers": ["yes"],
    "local_clock": [1],
    "bridge_gaps": ["yes"],
    "parameter_uncertainty": [None],
    "on_error": ["ignore"],
    "progress": ["bar"],
    "sharp_seasons": [1, "week", [7, 7], [None]],
    "priors": [[1], {"nu": (1, 1)}, {"d": 0.3}, {"d": (0.3, 0)}, {"d": (np.nan, 1)}, {"b": (0, 1)}],
    "holidays": ["Atlantis", "DE-XX", "", 2024, ["25/12/2024"], ["DE"], [None], [pd.NaT], {"a": 1}],
    "unknown_columns": [["absent"], ["a", "a"], [["a"]]],
    "criterion": ["best"],
    "n_models": [0, 2.5],
    "pooling": ["yes"],
}


@pytest.mark.parametrize(
    ("name", "value"), [(name, value) for name, values in BAD_ARGUMENTS.items() for value in values]
)
def test_bad_arguments(y, name, value):
    for cls in (BetaARFIMAForecaster, AutoBetaARFIMAForecaster):
        if name in cls.get_param_names():
            with pytest.raises(REFUSED, match=rf"\b{name}\b"):
                cls(**{name: value}).fit(y)


def test_every_argument_has_a_bad_value():
    assert set(BAD_ARGUMENTS) == {
        *BetaARFIMAForecaster.get_param_names(),
        *AutoBetaARFIMAForecaster.get_param_names(),
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"centred": True, "link": "probit"}, "needs link='logit'"),
        ({"p": 2, "hold_back": 0}, "hold_back=2 or more"),
        ({"d": 0, "fixed_params": {"d": 0.2}}, "Give it once"),
        ({"sp": 12, "n_harmonics": 7}, "at most 6"),
        ({"sp": 12.5, "seasonal_differences": 1}, "whole number"),
        ({"q": 1, "fixed_params": {"theta_1": 3.0}}, "diverges"),
    ],
)
def test_arguments_that_conflict(y, arguments, message):
    with pytest.raises(ValueError, match=message):
        BetaARFIMAForecaster(**arguments).fit(y)


def test_requests_past_the_limits(y):
    model = BetaARFIMAForecaster().fit(y)
    requests = [
        lambda: model.predict(10**12),
        lambda: model.predict(range(1, 10**12)),
        lambda: model.predict([2**63 - 1]),
        lambda: model.predict_quantiles([10**6]),
        lambda: model.predict_var(20_000, cov=True),
        lambda: model.sample_paths([1], n_paths=10**10),
        lambda: model.sample_paths([1000], n_paths=10**6),
    ]
    for request in requests:
        with pytest.raises(ValueError, match="past the limit of"):
            request()
