"""The automatic forecaster on series that sit on a bound, pile up beside it, or barely move."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import wander
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from sktime.forecasting.reconcile import ReconcilerForecaster

from sktime_barfima import AutoBetaARFIMAForecaster, DataWarning, FallbackWarning

flipped = pytest.mark.parametrize("flip", [False, True])


def fit(y, **options):
    return AutoBetaARFIMAForecaster(random_state=0, **options).fit(y)


@pytest.mark.parametrize(("seed", "daylight"), [(0, 14), (1, 10), (2, 16)])
def test_no_sun_at_night(seed, daylight):
    times = pd.date_range("2024-04-01", periods=24 * 60, freq="h")
    sun = np.clip(np.cos(np.pi * (times.hour.to_numpy() - 12) / daylight), 0, None)
    sun[abs(times.hour - 12) > daylight / 2] = 0
    y = pd.Series(np.round(0.85 * sun * expit(1.2 + wander(len(times), 0.9, 0.35, seed)), 3), times)
    table = fit(y, sp=24, n_paths=10_000).forecast_table(72).set_index("time")  # few carry the mean
    night = table.between_time("21:00", "03:00")
    assert night["forecast"].max() < 0.005
    assert night["upper_90"].max() < 0.02
    assert table.at_time("12:00")["forecast"].between(0.4, 0.8).all()


@flipped
@pytest.mark.parametrize("inside", [[60], [3, 4]])
def test_a_reading_or_two_inside(inside, flip):
    y = pd.Series(0.0, pd.period_range("2018-01", periods=84, freq="M"))
    y.iloc[[5, 50][: len(inside)]] = inside
    with pytest.warns(FallbackWarning, match=f"Only {len(inside)} of the 84") as caught:
        model = fit(abs(100 * flip - y), bounds=(0, 100))
    assert model.result_.notes == [str(caught[0].message)]
    assert (model.predict_interval([1, 9]) == 100 * flip).all(axis=None)
    assert_allclose(abs(100 * flip - model.predict([1, 9])), y.mean(), rtol=0.4)
    assert_allclose(model.predict_proba([1]).pmf(100.0 * flip), (y == 0).mean(), atol=0.005)


def test_a_series_that_switches_between_the_bounds():
    hours = pd.date_range("2024-01-01", periods=24 * 21, freq="h")
    y = pd.Series(((hours.hour >= 9) & (hours.hour < 18)) * 1.0, hours)
    y = y.where(np.random.default_rng(0).random(len(y)) > 0.03, 1 - y)
    with pytest.warns(FallbackWarning, match="which bound"):
        forecast = fit(y).predict(24)
    assert forecast.between_time("10:00", "16:00").min() > 0.8
    assert forecast.between_time("20:00", "06:00").max() < 0.15


def test_a_switch_that_seldom_flips_stays_where_it_is():
    with pytest.warns(FallbackWarning, match="which bound"):
        assert fit(pd.Series(np.repeat([0.0, 1, 0, 1], 200))).predict(5).min() > 0.9


def test_a_switch_is_followed_from_its_third_reading():
    with pytest.warns(FallbackWarning, match="which bound"):
        assert fit(pd.Series([1.0] * 100 + [0.0] * 3)).predict(1).item() < 0.1


def launch():
    return pd.Series(np.r_[np.zeros(100), np.random.default_rng(0).normal(0.3, 0.02, 30)])


@pytest.mark.filterwarnings("ignore:.* was expected", "ignore:.*newest readings differ")
def test_a_series_that_leaves_its_bound_is_followed_row_by_row():
    y = launch()
    model = fit(y[:103])
    for row in range(103, 130):
        model.update(y[row : row + 1])
    assert_allclose(model.predict(5), 0.3, atol=0.05)


@pytest.mark.parametrize("n", [103, 106, 108])
@pytest.mark.filterwarnings("ignore:.* was expected", "ignore:.*newest readings differ")
def test_estimates_from_a_few_readings_inside_still_give_a_sound_interval(n):
    y = launch()
    model = fit(y[:n]).update(y[n:120], update_params=False)
    lower, upper = model.predict_interval(10).to_numpy().T
    assert y[120:].between(lower, upper).mean() >= 0.7
    assert model.predict(1).item() == pytest.approx(0.3, abs=0.05)


@flipped
def test_a_low_rate_from_few_trials_stays_low(flip):
    trials = np.where(np.arange(1007) % 7 < 5, 800, 8)
    y = pd.Series(np.random.default_rng(0).binomial(trials, 0.02) / trials)[:1000]
    X = pd.DataFrame({"size": np.log(trials / 800)})
    model = AutoBetaARFIMAForecaster(precision_columns=["size"], random_state=0)
    forecast = abs(flip - model.fit(abs(flip - y), X).predict(7, X)).groupby(trials[1000:]).mean()
    assert forecast[800] == pytest.approx(0.02, abs=0.002)
    # Clipping raises the mean of a wide law: a limit that the guide states.
    assert 0.02 < forecast[8] < 0.04


@pytest.mark.parametrize("row", [0, 30, 56])
def test_a_constant_with_a_typing_error(row):
    y = pd.Series(60.0, range(60)).mask(np.arange(60) == row, 6)
    with pytest.warns(FallbackWarning, match="constant.*set aside as outliers: 1"):
        model = fit(y, bounds=(0, 100))
    assert_allclose(model.forecast_table(3).iloc[:, 1:], 60)
    assert_allclose(model.anomalies().reset_index(), [[row, 6, 60]])
    assert fit(y, bounds=(0, 100), screen_outliers=False).anomalies().empty
    with warnings.catch_warnings(action="ignore"):
        assert model.update(pd.Series(6.0, range(60, 64))).predict(1).item() < 20


@pytest.mark.parametrize("usual", [0.0, 60.0, 100.0])
def test_a_constant_whose_newest_reading_differs(usual):
    with pytest.warns(FallbackWarning, match="constant"), pytest.warns(DataWarning, match="is 25"):
        model = fit(pd.Series([usual] * 59 + [25]), bounds=(0, 100))
    low, median, high = model.predict_quantiles(1, alpha=[0.05, 0.5, 0.95]).iloc[0]
    assert median == pytest.approx(usual, abs=0.01)
    assert low - 0.01 <= 25 <= high + 0.01


@pytest.mark.parametrize("seed", range(4))
def test_mostly_full(seed):
    rng = np.random.default_rng(seed)
    y = pd.Series(np.where(rng.random(150) < 0.9, 1, rng.uniform(0.97, 1, 150)))
    assert_allclose(fit(y).predict_proba([5]).pmf(1.0), (y == 1).mean(), atol=0.12)


@flipped
@pytest.mark.filterwarnings("ignore:.* are equal")
def test_server_switched_off(flip):
    y = pd.Series(expit(-0.5 + 0.2 * np.sin(np.pi * np.arange(700) / 12) + wander(700, 0.7, 0.05)))
    y.iloc[-48:] = float(flip)
    assert abs(fit(y, sp=24).predict(1).item() - flip) < 0.03


@flipped
@pytest.mark.parametrize(("a", "b"), [(0.2, 5), (0.35, 30)])
def test_piled_up_beside_a_bound(a, b, flip):
    y = pd.Series(np.random.default_rng(0).beta(a, b, 1000)).clip(lower=1e-6)
    model, law = fit(abs(flip - y)), stats.beta(a, b)
    assert_allclose(abs(flip - model.predict([1, 20])), law.mean(), rtol=0.3)
    assert abs(flip - model.predict_quantiles([20], alpha=0.5).iat[0, 0]) < 2.5 * law.median()
    assert not model.leaderboard_.loc[0, "centred"]


@pytest.mark.parametrize("value", [10.0, 14.0, 20.0])
def test_a_constant_gives_that_constant(value):
    with pytest.warns(FallbackWarning, match="constant"):
        model = fit(pd.Series([value] * 40), bounds=(10, 20))
    assert_allclose(model.forecast_table([0, 1, 30]).iloc[:, 1:], value, atol=1e-9)
    assert "constant" in str(model.summary())
    later = pd.Series(np.random.default_rng(0).uniform(12, 16, 60), range(40, 100))
    assert np.diff(model.update(later).predict_interval([1])).item() > 1


@pytest.mark.parametrize("values", [[0.4], [0.4, 0.4], [0.41, 0.39, 0.4]])
def test_very_few_readings_give_a_wide_law(values):
    with pytest.warns(FallbackWarning, match="simple, wide"):
        _, point, lower, upper = fit(pd.Series(values)).forecast_table([2]).iloc[0]
    assert point == pytest.approx(0.4)
    assert lower < 0.25 < 0.55 < upper


@pytest.mark.filterwarnings("ignore:Found elements in the index of X named '__total'")
def test_shares_reconcile_to_one():
    trend = np.outer(range(80), [0.04, 0, -0.02])
    raw = np.exp(np.random.default_rng(0).normal(0, 0.1, (80, 3)) + trend)
    wide = pd.DataFrame(raw / raw.sum(axis=1, keepdims=True), columns=list("abc"))
    y = wide.unstack().rename_axis(["brand", "t"]).to_frame("y")
    model = ReconcilerForecaster(AutoBetaARFIMAForecaster(random_state=0), method="td_fcst")
    with pytest.warns(FallbackWarning, match="constant.*__total"):
        forecast = model.fit(y).predict([12])
    assert forecast.drop("__total", errors="ignore").sum().item() == pytest.approx(1, abs=1e-9)
