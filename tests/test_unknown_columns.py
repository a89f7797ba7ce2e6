"""Regressors whose future each path draws."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from scipy.special import expit, logit

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    DataWarning,
    FallbackWarning,
)

both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
N = 3000


def wander(n, phi, seed=0):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=n))


def exposed(X, **effects):
    """Return a model whose logit is this sum of the regressors and next to nothing else."""
    fixed = {"nu": 1e9, "alpha": 0} | {f"beta_{name}": one for name, one in effects.items()}
    model = BetaARFIMAForecaster(
        d=0, fixed_params=fixed, unknown_columns=list(X), n_paths=4000, random_state=0
    )
    return model.fit(pd.Series(0.4, X.index), X)


def test_paths_keep_the_persistence():
    x, steps = wander(N, 0.8), np.arange(1, 13)
    x[-1] = 4.0
    model = exposed(pd.DataFrame({"x": x}), x=1)
    paths, sds = logit(model.sample_paths(12)), np.sqrt((1 - 0.64**steps) / 0.36)
    assert_allclose(paths.mean(axis=1), 4 * 0.8**steps, atol=0.25)
    assert_allclose(logit(model.predict(12)), 4 * 0.8**steps, atol=0.25)
    assert_allclose(paths.std(axis=1), sds, rtol=0.08)
    assert paths.iloc[-1].corr(paths.iloc[-2]) == pytest.approx(0.8, abs=0.04)
    widths = np.diff(logit(model.predict_interval(12).to_numpy()))[:, 0]
    assert_allclose(widths, 2 * 1.645 * sds, rtol=0.08)


def test_paths_keep_the_season_in_level_and_in_spread():
    times = pd.date_range("2024-01-01", periods=N + 24, freq="h")
    usual = np.maximum(-np.cos(times.hour * np.pi / 12), 0).to_numpy()
    sun = pd.DataFrame({"sun": usual * (1 + 0.3 * wander(N + 24, 0))}, times)
    paths = logit(exposed(sun[:N], sun=1).sample_paths(24))
    assert_allclose(paths.mean(axis=1), usual[N:], atol=0.08)
    assert_allclose(paths.std(axis=1), 0.3 * usual[N:], atol=0.06)


@pytest.mark.parametrize(("sign", "sd"), [(1, np.hypot(2 / 0.6, 0.5)), (-1, 0.5)])
def test_columns_move_together(sign, sd):
    a = wander(N, 0.8)
    model = exposed(pd.DataFrame({"a": a, "b": a + 0.5 * wander(N, 0, 1)}), a=1, b=sign)
    assert logit(model.sample_paths([20])).std(axis=1).item() == pytest.approx(sd, rel=0.1)


def test_a_given_value_informs_later_steps_and_other_columns():
    a = wander(N, 0.8)
    X = pd.DataFrame({"a": a, "b": a + 0.1 * wander(N, 0, 1)})
    given = pd.DataFrame({"a": [1.0, 2.0, np.nan]}, range(N, N + 3))
    paths = logit(exposed(X, a=0, b=1).sample_paths(4, given))
    assert_allclose(paths.mean(axis=1), [1, 2, 1.6, 1.28], atol=0.15)
    assert_allclose(paths.std(axis=1), [0.1, 0.1, 1, np.hypot(1, 0.8)], rtol=0.15)


def test_categories_keep_their_shares():
    sky = np.random.default_rng(0).choice(["clear", "rain", "snow"], N, p=[0.7, 0.2, 0.1])
    model = exposed(pd.DataFrame({"sky": sky}), sky_rain=1, sky_snow=2)
    for level, share in [(0.5, 0.3), (1.5, 0.1)]:
        assert_allclose(
            model.threshold_table(3, above=expit(level))["probability"], share, atol=0.04
        )


@pytest.mark.parametrize("phi", [0.6, 1.0])
def test_intervals_cover(phi):
    X = pd.concat({k: pd.DataFrame({"x": wander(162, phi, k) / 4}) for k in range(80)})
    y = expit(0.4 * X["x"] + 0.03 * wander(len(X), 0, 100))
    past = X.index.get_level_values(1) < 150
    model = BetaARFIMAForecaster(d=0, unknown_columns=["x"], n_paths=300, random_state=0)
    low, high = model.fit(y[past], X[past]).predict_interval(12).to_numpy().T
    assert y[~past].between(low, high).mean() == pytest.approx(0.9, abs=0.06)


@both
def test_a_future_that_is_given_is_used(y, X, cls):
    unknown, known = (cls(unknown_columns=one, random_state=0).fit(y, X) for one in (["a"], None))
    assert_frame_equal(unknown.forecast_table(6, X), known.forecast_table(6, X))
    partly = unknown.forecast_table(6, X.assign(a=X["a"][:242]))
    assert_frame_equal(partly[:1], known.forecast_table(1, X))
    assert (unknown.predict_var(6, X[["b"]]) > 1.3 * known.predict_var(6, X)).all(axis=None)


@both
def test_a_step_does_not_depend_on_the_others(y, X, cls):
    model = cls(unknown_columns=["a", "b"], random_state=0).fit(y, X)
    every = model.predict_interval(range(-2, 41))
    for fh in ([0], [1], [3, 35]):
        assert_allclose(model.predict_interval(fh), every.iloc[np.add(fh, 2)], rtol=1e-9)
    assert not model.components(6)[-6:].isna().any(axis=None)


@both
def test_updates_forgetting_and_saving(cls):
    X = pd.DataFrame({"x": wander(400, 0.9), "z": wander(400, 0, 1)})
    X.loc[399, "x"] = 6.0
    y = expit(0.2 * X["x"] + 0.03 * wander(400, 0, 2))
    model = cls(unknown_columns="x", precision_columns="z", random_state=0).fit(y[:300], X)
    with pytest.raises(ValueError, match=r"lacks the columns \['x'\]"):
        model.update(y[300:], X[["z"]], update_params=False)
    model.update(y[300:], X, update_params=False)
    future = np.zeros((3, 1))
    before = model.forecast_table(3, future)
    assert_allclose(logit(before["forecast"]), 1.2 * 0.9 ** np.arange(1, 4), atol=0.15)
    assert_frame_equal(pickle.loads(pickle.dumps(model)).forecast_table(3, future), before)
    assert_frame_equal(model.forget(before=340).forecast_table(3, future), before, atol=0.005)
    fresh = model.clone().fit(y[:300], X)
    renewed = model.clone().fit(y[:200], X).update(y[200:300], X)
    assert_allclose(renewed.predict_var(3, future), fresh.predict_var(3, future), rtol=0.01)


def test_missing_rows_before_the_cutoff_are_drawn_too(y, X):
    model = BetaARFIMAForecaster(unknown_columns=["a", "b"], random_state=0)
    expected = model.fit(y[:230], X[:230]).predict_interval([5, 6])
    assert_allclose(
        model.fit(y[:234].mask(y.index[:234] >= y.index[230]), X[:230]).predict_interval([1, 2]),
        expected,
    )


@pytest.mark.parametrize("n", [1, 3])
def test_a_new_series_needs_no_future_either(y, X, n):
    with pytest.warns(FallbackWarning):
        model = AutoBetaARFIMAForecaster(unknown_columns=["a", "b"]).fit(y[:n], X)
    assert model.predict(3).between(0, 1).all()
    assert model.update(y[n:8], X).predict(3).between(0, 1).all()


def test_mistakes_are_not_taken_for_an_open_future(y, X):
    model = BetaARFIMAForecaster(unknown_columns=["a"]).fit(y, X)
    with pytest.raises(ValueError, match=r"regressors \['b'\], but X is absent"):
        model.predict(3)
    model.fit(y, X[["a"]])
    assert model.predict(3, X[[]]).equals(model.predict(3))
    with pytest.raises(ValueError, match="X has dates.*convert it"):
        model.predict(3, X.to_timestamp())
    with pytest.raises(TypeError, match="'a' must hold numbers"):
        model.predict(3, X.assign(a="calm"))
    with pytest.warns(DataWarning, match=r"X is ignored.*\['a'\]"):
        model.predict(3, X.rename(columns=str.upper))
    with pytest.raises(ValueError, match=r"both name \['a'\]"):
        model.set_params(precision_columns=["a"]).fit(y, X)
