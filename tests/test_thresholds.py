"""The chance of reaching a threshold, at a step and by then."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    FallbackWarning,
    simulate,
)

both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
CHANCES = ["probability", "by_then"]


def test_independent_readings_follow_the_beta_law(y, X):
    fixed = {"nu": 30, "alpha": 0.2, "beta_a": 0.3, "beta_b": -0.2}
    model = BetaARFIMAForecaster(
        d=0, fixed_params=fixed, bounds=(10, 110), n_paths=20_000, random_state=0
    ).fit(10 + 100 * y, X)
    X = X.assign(limit=np.linspace(0, 90, 260))
    mean = special.expit(0.2 + 0.3 * X["a"] - 0.2 * X["b"])[240:252]
    law = stats.beta(30 * mean, 30 * (1 - mean), loc=10, scale=100)
    chance = law.sf(X["limit"][240:252]) + law.cdf(45)
    table = model.threshold_table(12, X, above="limit", below=45)
    assert table["time"].tolist() == X.index[240:252].tolist()
    assert_allclose(table["probability"], chance, rtol=1e-6)
    assert_allclose(table["by_then"], 1 - np.cumprod(1 - chance), atol=0.012)


@both
def test_it_agrees_with_the_quantiles_and_the_paths(y, cls):
    model = cls(n_paths=4000, random_state=0).fit(y)
    limits = model.predict_quantiles(10, alpha=[0.1, 0.8]).set_axis(["low", "high"], axis=1)
    paths = model.sample_paths(10)
    for side, column, chance, is_past in [
        ("above", "high", 0.2, paths.ge),
        ("below", "low", 0.1, paths.le),
    ]:
        table = model.threshold_table(10, limits, **{side: column})
        assert_allclose(table["probability"], chance, atol=1e-6)
        counted = is_past(limits[column], axis=0).cummax().mean(axis=1)
        assert_allclose(table["by_then"], counted, atol=0.02)
        assert table["by_then"][0] == table["probability"][0]


def test_the_chances_are_calibrated():
    params = {"nu": 60, "d": 0.2, "phi_1": 0.5}
    y = simulate(208, params, centred=True, n_series=250, random_state=0)
    model = BetaARFIMAForecaster(p=1, centred=True, n_paths=300, random_state=0)
    table = model.fit(y[:200]).threshold_table(8, above=0.52)
    is_past = y[200:] >= 0.52
    for column, happened in zip(CHANCES, [is_past, is_past.cummax()], strict=True):
        outcomes = pd.Series(happened.to_numpy().ravel("F"))
        thirds = pd.qcut(table[column], 3, labels=False)
        expected = table[column].groupby(thirds).mean()
        assert_allclose(outcomes.groupby(thirds).mean(), expected, atol=0.08)
        assert np.ptp(expected) > 0.3


def test_steps_that_are_skipped_still_count(y, X):
    model = BetaARFIMAForecaster(p=1, random_state=0).fit(y, X)
    every = model.threshold_table(12, X, above=0.7)
    some = model.threshold_table([4, 9], X, above=0.7)
    assert_frame_equal(some, every.iloc[[3, 8]].reset_index(drop=True))
    with pytest.raises(ValueError, match="no row for 2020-02"):
        model.threshold_table([4], X.drop(X.index[241]), above=0.7)


def test_a_rare_event_is_not_rounded_to_nothing(y):
    table = BetaARFIMAForecaster(random_state=0).fit(y).threshold_table(6, above=0.97)
    assert table["by_then"].between(1e-30, 1e-4).all()
    assert (table["by_then"] >= table["probability"].cummax()).all()


@pytest.mark.parametrize("side", ["above", "below"])
def test_a_reading_on_the_bound_is_at_the_threshold(side):
    values = np.minimum(np.random.default_rng(0).normal(92, 10, 600), 100)
    y, bound = (values, 100) if side == "above" else (100 - values, 0)
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), random_state=0).fit(pd.Series(y))
    table, chance = model.threshold_table(5, **{side: bound}), stats.norm.sf(0.8)
    assert_allclose(table["probability"], chance, atol=0.06)
    assert table["by_then"].iloc[-1] == pytest.approx(1 - (1 - chance) ** 5, abs=0.1)


@pytest.mark.parametrize("value", [0.0, 0.3, 1.0])
def test_a_constant_is_at_its_own_value(value):
    with pytest.warns(FallbackWarning):
        model = AutoBetaARFIMAForecaster().fit(pd.Series([value] * 30))
    for side in ("above", "below"):
        assert_allclose(model.threshold_table(3, **{side: value})[CHANCES], 1)
    assert_allclose(model.threshold_table(3, above=0.5)[CHANCES], value > 0.5, atol=1e-12)


def test_each_series_of_a_panel_has_its_own_threshold(y):
    series, limits = {"a": y, "b": y[:230], "c": y * np.nan}, {"a": 0.6, "b": 0.7, "c": 0.5}
    times = pd.period_range("2019-01", periods=20, freq="M")
    X = pd.concat({key: pd.DataFrame({"limit": one}, times) for key, one in limits.items()})
    model = BetaARFIMAForecaster(on_error="fallback", random_state=0)
    with pytest.warns(FallbackWarning):
        model.fit(pd.concat(series, names=["ward", "month"]))
    table = model.threshold_table(4, X, above="limit")
    assert list(table) == ["ward", "month", *CHANCES]
    for key in "ab":
        alone = model.clone().fit(series[key]).threshold_table(4, above=limits[key])
        own = table[table["ward"] == key]
        assert own["month"].tolist() == alone.iloc[:, 0].tolist()
        assert_allclose(own[CHANCES], alone[CHANCES], rtol=1e-10)
    assert table[table["ward"] == "c"][CHANCES].isna().all(axis=None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give above, below or both"),
        ({"above": 95}, r"above, in the unit of y.*\[0, 1\]"),
        ({"below": np.nan}, "below.*finite"),
        ({"above": True}, "above.*must be a number"),
        ({"above": [0.5, 0.6]}, "above must be a number or the name"),
        ({"above": "0.9"}, r"must name a column of X.*\['a', 'b', 'gappy'\]"),
        ({"above": "a", "X": None}, "X is absent"),
        ({"above": "gappy"}, "'gappy' is missing"),
        ({"above": 0.2, "below": 0.8}, "every reading is past one"),
        ({"above": 0.5, "fh": [0, 1]}, "future steps only"),
    ],
)
def test_bad_thresholds(y, X, arguments, message):
    model = BetaARFIMAForecaster().fit(y)
    with pytest.raises((TypeError, ValueError), match=message):
        model.threshold_table(**{"fh": 3, "X": X.assign(gappy=np.nan)} | arguments)
