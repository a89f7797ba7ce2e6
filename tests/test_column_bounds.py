"""Bounds that are columns of X, against numeric bounds and against shares scaled back by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import wander
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy.special import expit
from sktime.forecasting.compose import ForecastingPipeline, MultiplexForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.compose import Id

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    BoundWarning,
    DataWarning,
    FallbackWarning,
    backtest,
    plot_long_memory,
    simulate,
)

both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])

DAYS = pd.date_range("2024-01-01", periods=140)
N, CAP, BAND = 120, (0, "cap"), ("floor", "cap")
# Widths that are powers of two and shares on a binary grid make the conversion exact.
FLOOR = pd.Series(np.arange(140) % 5 - 2.0, DAYS)
WIDTH = pd.Series(np.repeat([64.0, 256, 128, 32], [50, 50, 25, 15]), DAYS)
LIMITS = pd.DataFrame({"floor": FLOOR, "cap": FLOOR + WIDTH})
PROMO = pd.DataFrame({"promo": np.arange(140) % 3 == 0}, DAYS)
SHARE = (expit(1 + 0.4 * PROMO["promo"] + wander(140, 0.5, 0.2)) * 2**20).round() / 2**20
SHARE.name = None
BEDS = WIDTH.to_frame("cap")


def scaled(shares):
    """Return shares in the data's unit."""
    return shares.mul(WIDTH[shares.index], axis=0).add(FLOOR[shares.index], axis=0)


def fitted_pair(cls, share=SHARE, X=PROMO, **options):
    """Return a model of the readings, and one of their shares."""
    options = {"random_state": 0, "n_paths": 200} | options
    own_X = LIMITS if X is None else LIMITS.join(X)
    model = cls(bounds=BAND, **options).fit(scaled(share[: DAYS[N - 1]]), own_X)
    return model, cls(**options).fit(share[: DAYS[N - 1]], X)


def assert_scaled(found, shares):
    assert found.index.equals(shares.index) and np.isfinite(found.to_numpy()).any()
    assert_allclose(found, scaled(shares), rtol=1e-10, atol=1e-10)


def line(figure, label, place=0):
    return [one.get_ydata() for ax in figure.axes for one in ax.lines if one.get_label() == label][
        place
    ]


def wards():
    """Three wards with caps of their own. One opens late, and one has gaps."""
    sizes = {"small": 0.25, "large": 8, "late": 1}
    X = pd.concat({key: BEDS * size for key, size in sizes.items()}, names=["ward", "day"])
    shares = pd.Series(np.concatenate([np.roll(SHARE, 3 * k) for k in range(3)]), X.index)
    absent = [("late", day) for day in DAYS[:40]] + [("small", day) for day in DAYS[[9, 70, 71]]]
    shares = shares.drop(absent).to_frame("patients")
    return shares.mul(X["cap"][shares.index], axis=0), X.drop(absent), shares


def past(frame):
    return frame[frame.index.get_level_values(-1) < DAYS[N]]


@both
@pytest.mark.parametrize("regressors", [None, PROMO])
def test_forecasts_are_those_of_the_shares_scaled_back(cls, regressors):
    model, plain = fitted_pair(cls, X=regressors)
    X, fh = LIMITS.join(PROMO), [-30, -2, 0, 1, 3, 9]
    for method in ("predict", "predict_quantiles", "predict_interval"):
        assert_scaled(getattr(model, method)(fh, X), getattr(plain, method)(fh, regressors))
    assert_scaled(model.sample_paths(9, X), plain.sample_paths(9, regressors))
    tables = model.forecast_table(9, X), plain.forecast_table(9, regressors)
    assert_scaled(*(table.set_index("time") for table in tables))
    width = WIDTH.iloc[N - 1 + np.array(fh)].to_numpy()
    assert_allclose(
        model.predict_var(fh, X), plain.predict_var(fh, regressors) * width[:, None] ** 2
    )
    covariance = plain.predict_var(fh, regressors, cov=True) * np.outer(width, width)
    assert_allclose(model.predict_var(fh, X, cov=True), covariance)
    assert_frame_equal(model.components(9, X), plain.components(9, regressors))


@both
def test_a_constant_column_equals_the_number(cls):
    y, X = 7 + 90 * SHARE[:N], pd.DataFrame({"cap": 97}, DAYS)
    model = cls(bounds=(7, "cap"), random_state=0).fit(y, X)
    plain = cls(bounds=(7, 97), random_state=0).fit(y)
    assert_allclose(model.predict_quantiles(9, X), plain.predict_quantiles(9), rtol=1e-6)
    tables = model.threshold_table(9, X, 80, 60), plain.threshold_table(9, None, 80, 60)
    assert_frame_equal(*tables)


@both
def test_results_are_in_the_unit_of_the_data(cls):
    share = SHARE.mask(DAYS.isin(DAYS[[60]]), 2.0**-10)
    model, plain = fitted_pair(cls, share, screen_outliers=True)
    result, expected = model.result_, plain.result_
    assert_series_equal(result.params, expected.params)
    assert_scaled(result.fitted_values, expected.fitted_values)
    assert_allclose(result.residuals("response"), expected.residuals("response") * WIDTH[:N])
    assert_allclose(result.residuals(), expected.residuals())
    assert_allclose(model.predict_residuals(), plain.predict_residuals() * WIDTH[:N])
    assert_scaled(model.anomalies(), plain.anomalies())
    assert "('floor', 'cap')" in str(model.summary())


def test_the_distribution_has_the_bounds_of_each_cell():
    pytest.importorskip("skpro")
    y, X, shares = wards()
    law = BetaARFIMAForecaster(bounds=CAP, random_state=0).fit(past(y), X).predict_proba(8, X)
    plain = BetaARFIMAForecaster(random_state=0).fit(past(shares)).predict_proba(8)
    cap = X.loc[law.index].to_numpy()
    point = plain.ppf(pd.DataFrame(0.3, law.index, law.columns))
    assert_allclose(law.mean(), plain.mean() * cap)
    assert_allclose(law.var(), plain.var() * cap**2)
    assert_allclose(law.cdf(point * cap), 0.3, rtol=1e-6)
    assert_allclose(law.pdf(point * cap), plain.pdf(point) / cap)
    assert_allclose(law.energy(point * cap), plain.energy(point) * cap)
    assert_allclose(law.quantile([0.9]), plain.quantile([0.9]) * cap)
    assert_allclose(law.iloc[[7, 8]].mean(), law.mean().iloc[[7, 8]])
    assert law.iat[8, 0].mean() == pytest.approx(law.mean().iat[8, 0])


@both
def test_a_full_ward(cls):
    share = (1.25 * SHARE).clip(upper=1)
    model, plain = fitted_pair(cls, share, X=None, at_bounds="censor")
    assert model.status_["on_bound"].item() == (share[:N] == 1).sum() > 10
    assert_array_equal(model.predict_quantiles(9, LIMITS, 0.99)[0][0.99], LIMITS["cap"][N : N + 9])
    full = model.threshold_table(9, LIMITS, above="cap")
    assert_frame_equal(full, plain.threshold_table(9, above=1))
    assert full["probability"].min() > 0.02
    # The cap falls below 100 at step 6.
    chances = model.threshold_table(9, LIMITS, above=100)["probability"]
    assert chances[:5].min() > 0.5 and chances[5:].max() == 0


def test_a_reading_that_misses_its_bound_by_rounding_is_on_it():
    X = pd.DataFrame({"cap": np.tile([0.3, 0.8], 70)}, DAYS)
    y = SHARE * X["cap"]
    y.iloc[[10, 11]] = 0.1 + 0.2, float(np.float32(0.8))
    model = BetaARFIMAForecaster(bounds=CAP, at_bounds="censor").fit(y, X)
    assert model.status_["on_bound"].item() == 2


@both
def test_rows_with_no_reading_or_not_asked_for_need_no_bound(cls):
    share = SHARE.mask(DAYS.isin(DAYS[[0, 30, 31, 32, N - 1]])).drop(DAYS[[50, 51]])
    X = LIMITS.drop(DAYS[[30, 50, N]])
    X.loc[DAYS[[31, 32, N + 1]], "cap"] = np.nan, -9, np.nan
    model = cls(bounds=BAND, random_state=0).fit(scaled(share[: DAYS[N - 1]]), X)
    plain = cls(random_state=0).fit(share[: DAYS[N - 1]])
    assert_scaled(model.predict_interval([3, 8], X), plain.predict_interval([3, 8]))
    fh = list(range(1 - N, 1))
    expected = plain.predict(fh).mask(DAYS[:N].isin(DAYS[[30, 31, 32, 50]]))
    assert_scaled(model.predict(fh), expected)
    assert model.predict_residuals().notna().equals(plain.predict_residuals().notna())


@both
@pytest.mark.parametrize("refit", [False, True])
def test_new_revised_and_earlier_rows(cls, refit):
    model, plain = fitted_pair(cls, SHARE[5:], X=None)
    revised, wider = SHARE[100:102] - 2.0**-6, LIMITS.assign(cap=FLOOR + 1.0625 * WIDTH)
    for rows, X, shares in [
        (SHARE[N : N + 3], LIMITS, SHARE[N : N + 3]),
        (SHARE[N + 5 : N + 7], LIMITS[N + 5 :], SHARE[N + 5 : N + 7]),
        (revised, None, revised),
        (SHARE[:5], LIMITS, SHARE[:5]),
        (SHARE.iloc[[N, N + 2]], wider, SHARE[N : N + 3] / 1.0625),
    ]:
        model.update(scaled(rows), X, update_params=refit)
        plain.update(shares, update_params=refit)
        assert_scaled(model.predict_interval(4, LIMITS), plain.predict_interval(4))


@both
def test_update_predict_forget_and_saving(cls):
    model, plain = fitted_pair(cls, X=None)
    cv = ExpandingWindowSplitter(fh=[1, 2], initial_window=2, step_length=4)
    assert_scaled(
        model.update_predict(scaled(SHARE[N:]), cv, LIMITS, update_params=False),
        plain.update_predict(SHARE[N:], cv, update_params=False),
    )
    for one in (model, plain):
        one.forget(before=DAYS[40], after=DAYS[110])
    twin = pickle.loads(pickle.dumps(model))
    assert_frame_equal(twin.sample_paths(5, LIMITS), model.sample_paths(5, LIMITS))
    assert_scaled(twin.predict([-20, 1, 20], LIMITS), plain.predict([-20, 1, 20]))
    result = pickle.loads(pickle.dumps(model.result_))
    assert_scaled(result.fitted_values, plain.result_.fitted_values)
    twin.update(scaled(SHARE[111:115]), LIMITS, update_params=False)
    plain.update(SHARE[111:115], update_params=False)
    assert_scaled(twin.predict(3, LIMITS), plain.predict(3))


def test_the_best_forecaster_keeps_the_columns():
    model, plain = (one.best_forecaster_ for one in fitted_pair(AutoBetaARFIMAForecaster, X=None))
    assert model.bounds == BAND
    assert_scaled(model.predict(9, LIMITS), plain.predict(9))


def test_holidays_unknown_columns_and_arrays():
    X = PROMO.assign(wind=wander(140, 0.6, 1, 1))
    options = {"unknown_columns": ["wind"], "holidays": DAYS[[20, 45, 80, N + 1]]}
    model, plain = fitted_pair(BetaARFIMAForecaster, X=X, **options)
    future = LIMITS.join(PROMO)[N:]
    expected = plain.predict_interval(9, PROMO)
    assert_scaled(model.predict_interval(9, future), expected)
    assert_scaled(model.predict_interval(9, future.to_numpy(float)), expected)


@both
def test_a_ragged_panel(cls):
    y, X, shares = wards()
    model = cls(bounds=CAP, random_state=0).fit(past(y), X)
    model = pickle.loads(pickle.dumps(model))
    expected = cls(random_state=0).fit(past(shares)).predict_interval(9)
    expected = expected.mul(X["cap"][expected.index], axis=0)
    assert_frame_equal(model.predict_interval(9, X), expected)
    member = model.forecasters_.loc["large"].item()
    assert_allclose(member.predict_interval(9, X.loc["large"]), expected.loc["large"])


def test_plots_show_the_readings_and_their_bounds():
    model, plain = fitted_pair(BetaARFIMAForecaster, X=None)
    figure = model.plot_forecast(9, LIMITS, history=30, above=100)
    assert_array_equal(line(figure, "History"), scaled(SHARE)[N - 30 : N])
    assert_array_equal(line(figure, "Forecast"), model.predict(9, LIMITS))
    for place, name in enumerate(BAND):
        assert_array_equal(line(figure, "Bound", place), LIMITS[name][N - 30 : N + 9])
    low, high = figure.axes[0].get_ylim()
    assert low < -2 and high > 258
    total = pd.Series(line(plain.plot_components(9), "Sum of the parts"), DAYS[: N + 9])
    assert_allclose(line(model.plot_components(9, LIMITS), "Sum of the parts"), scaled(total))


@pytest.mark.parametrize("strategy", ["refit", "no-update_params"])
def test_backtest(strategy):
    y, X, shares = wards()
    closed = ("large", DAYS[131])
    y.loc[closed], shares.loc[closed], X.loc[closed] = np.nan, np.nan, 0.0
    options = {"fh": 8, "n_windows": 3, "strategy": strategy}
    result = backtest({"ours": BetaARFIMAForecaster(bounds=CAP, random_state=0)}, y, X, **options)
    plain = backtest({"ours": BetaARFIMAForecaster(random_state=0)}, shares, **options)
    unbounded = backtest({"ours": BetaARFIMAForecaster(bounds=(0, 4000))}, y, **options)

    def table(one, name):
        rows = one.forecasts.query("scored and forecaster == @name").set_index(["ward", "day"])
        return rows[["forecast", "lower_90", "upper_90"]]

    cap = X["cap"][table(result, "ours").index]
    assert len(cap) == 3 * 24 - 1
    assert_frame_equal(table(result, "ours"), table(plain, "ours").mul(cap, axis=0))
    naive = table(unbounded, "Seasonal naive")
    assert (naive["forecast"] > cap).any()
    assert_frame_equal(table(result, "Seasonal naive"), naive.clip(0, cap, axis=0))
    assert_array_equal(line(result.plot("late"), "Bound", -1)[-24:], WIDTH[-24:])


@pytest.mark.parametrize(
    "wrap", [lambda one: ForecastingPipeline([Id(), one]), lambda one: MultiplexForecaster([one])]
)
def test_backtest_clips_the_baselines_to_the_bounds_of_a_wrapped_forecaster(wrap):
    X = pd.DataFrame({"cap": np.repeat([150.0, 60.0], [len(DAYS) - 7, 7])}, DAYS)
    y = X["cap"] * np.random.default_rng(0).beta(80, 20, len(X))
    result = backtest(wrap(BetaARFIMAForecaster(bounds=CAP)), y, X, fh=5, n_windows=2)
    assert result.forecasts.query("forecaster == 'Seasonal naive'")["forecast"].iloc[-1] == 60


def test_warnings_quote_the_unit_of_the_data():
    y, model = SHARE * WIDTH, BetaARFIMAForecaster(bounds=CAP)
    with pytest.warns(BoundWarning, match=r"1 from 'cap' to 9\d\.\d+% of the range"):
        model.fit(y.mask(DAYS.isin(DAYS[[60]]), 256), BEDS)
    with pytest.warns(BoundWarning, match="reading 255.9999999 at 2024-03-01"):
        model.fit(y.mask(DAYS.isin(DAYS[[60]]), 255.9999999), BEDS)
    model = AutoBetaARFIMAForecaster(bounds=CAP).fit(y[:N], BEDS)
    with pytest.warns(DataWarning, match=r"y is 3 at 2024-04-30.*about (9\d|10\d)[. ]"):
        model.update(pd.Series(3.0, DAYS[N : N + 1]), BEDS, update_params=False)


def test_a_constant_share():
    X = pd.DataFrame({"cap": np.linspace(50, 150, 140)}, DAYS)
    y = 0.3 * X["cap"]
    assert (y / X["cap"]).nunique() > 1
    with pytest.raises(ValueError, match="readings are 30% of the range"):
        BetaARFIMAForecaster(bounds=CAP).fit(y, X)
    with pytest.warns(FallbackWarning, match="that constant, 30% of the range"):
        model = AutoBetaARFIMAForecaster(bounds=CAP).fit(y[:N], X)
    assert_allclose(model.predict(9, X), y[N : N + 9])


@pytest.mark.parametrize(
    ("cap", "message"),
    [
        (np.nan, "'cap' is missing.* at 2024-05-01.*Give X"),
        ("closed", "'cap' is missing, or is no number, at 2024-05-01"),
        (0.0, r"upper above the lower.* at 2024-05-01.*\(0, 0\)\. Correct X"),
        (np.inf, "must be finite.* at 2024-05-01"),
    ],
)
def test_a_bad_bound_is_refused_by_series_and_time(cap, message):
    y, X, _ = wards()
    model, bad = BetaARFIMAForecaster(bounds=CAP).fit(past(y), X), X.astype(object)
    bad.loc["large", DAYS[N + 1]] = cap
    for call in (
        lambda: model.clone().fit(y, bad),
        lambda: model.update(y, bad),
        lambda: model.predict(3, bad),
        lambda: model.predict_var(3, bad),
        lambda: model.threshold_table([3], bad, above=5),
        lambda: model.sample_paths(3, bad, key="large"),
        lambda: model.plot_forecast(3, bad),
        lambda: model.predict_residuals(y, bad),
    ):
        with pytest.raises(ValueError, match=f"{message}.*series 'large'"):
            call()
    assert model.cutoff[0] == DAYS[N - 1]


@both
def test_readings_past_their_bound_and_absent_columns_are_refused(cls):
    y, model = SHARE * WIDTH, cls(bounds=CAP)
    with pytest.raises(ValueError, match=r"past bounds.*65.0 at 2024-01-04.*\(0, 64\)\. Correct"):
        model.fit(y.mask(DAYS.isin(DAYS[[3]]), 65), BEDS)
    with pytest.raises(ValueError, match="column 'cap', but X is absent"):
        model.fit(y)
    with pytest.raises(ValueError, match=r"column 'cap', but X has the columns \['promo'\]"):
        model.fit(y, PROMO)
    model.set_params(at_bounds="raise").fit(y[:N], BEDS)
    with pytest.raises(ValueError, match="column 'cap', but X is absent.*2024-04-30"):
        model.predict(1)
    with pytest.raises(ValueError, match="column 'cap', but X is absent.*2024-04-30"):
        model.update(y[N:])
    with pytest.raises(ValueError, match="past bounds.* at 2024-01-02"):
        model.update(y[1:2], BEDS / 2)
    with pytest.raises(ValueError, match="exactly on one of.*128.0 at 2024-04-30"):
        model.update(WIDTH[N:], BEDS)


@both
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"unknown_columns": ["cap"]}, ValueError, "bounds and unknown_columns both name"),
        ({"precision_columns": "cap"}, ValueError, "bounds and precision_columns both name"),
        ({"bounds": ("cap", "cap")}, ValueError, "names the column 'cap' twice"),
        ({"bounds": (0, "100")}, TypeError, "must be a number, but is '100'"),
        ({"bounds": (None, "cap")}, TypeError, "must be a number, but is None"),
    ],
)
def test_bad_arguments(cls, options, error, message):
    with pytest.raises(error, match=message):
        cls(**{"bounds": CAP} | options).fit(SHARE * WIDTH, BEDS)


def test_functions_that_take_numbers_only_refuse_a_column():
    with pytest.raises(TypeError, match="must be a number, but is 'cap'"):
        simulate(140, {"nu": 50}, X=BEDS, bounds=CAP)
    with pytest.raises(TypeError, match="must be a number, but is 'cap'"):
        plot_long_memory(SHARE, bounds=CAP)
