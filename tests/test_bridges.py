"""The error of a reading after a gap, spread over the rows that it crossed."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import frozen, wander, with_gaps
from numpy.testing import assert_allclose
from scipy import signal
from scipy.special import expit, logit
from statsmodels.tsa.statespace.sarimax import SARIMAX

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster

NU = 4e10  # so that readings stay beside 0.5, where the logit's errors have a variance of 4 / nu
DYNAMICS = {  # phi, differences, theta
    "level": ([], 1, [-0.8]),
    "momentum": ([], 1, [0.7]),
    "damped trend": ([0.95], 1, [-0.3]),
    "cycle": ([1.6, -0.95], 0, [-0.4, 0.2]),
}


def given(kind, **options):
    phi, differences, theta = DYNAMICS[kind]
    params = {f"phi_{lag}": one for lag, one in enumerate(phi, 1)} | {"nu": NU, "alpha": 0.0}
    params |= {f"theta_{lag}": one for lag, one in enumerate(theta, 1)}
    structure = {"p": len(phi), "q": len(theta), "d": 0, "differences": differences}
    return BetaARFIMAForecaster(**structure, fixed_params=params, bridge_gaps=True, **options)


def draw(kind, n, seed=0):
    phi, differences, theta = DYNAMICS[kind]
    ar = np.convolve([1, *np.negative(phi)], [1, -differences])
    return pd.Series(expit(signal.lfilter([1, *theta], ar, wander(n, 0, 2 / NU**0.5, seed))))


@pytest.mark.parametrize("missing", [1, 30, 400])
@pytest.mark.parametrize("kind", DYNAMICS)
def test_after_a_gap_the_forecast_is_a_kalman_filters(kind, missing):
    (phi, differences, theta), y = DYNAMICS[kind], draw(kind, 600)
    y.iloc[-1 - missing : -1] = np.nan
    model, unit = given(kind).fit(y), 2 / NU**0.5
    kalman = SARIMAX(logit(y.to_numpy()) / unit, order=(len(phi), differences, len(theta)))
    exact = kalman.filter([*phi, *theta, 1.0]).get_forecast(10)
    assert_allclose(logit(model.predict(10)) / unit, exact.predicted_mean, atol=1e-4)
    variance = model.predict_var([1]).to_numpy().item() * NU * 4
    assert variance == pytest.approx(exact.var_pred_mean[0], rel=1e-3)


def literal_levels(z, ar, c):
    """Return eta, by a loop that goes back over each gap when a reading ends it."""
    n, first = len(z), len(ar) - 1
    psi = signal.lfilter(c, ar, np.arange(n) == 0)
    u, r, eta, last = z.copy(), np.zeros(n), np.full(n, np.nan), first - 1

    def expected(t):
        k = min(len(c) - 1, t)
        return c[1 : k + 1] @ r[t - k : t][::-1] - ar[1:] @ u[t - first : t][::-1]

    for t in range(first, n):
        u[t] = eta[t] = expected(t)
        if not np.isnan(z[t]):
            weights = psi[: t - last][::-1]
            r[last + 1 : t + 1] = (z[t] - eta[t]) * weights / (weights @ weights)
            for row in range(last + 1, t + 1):
                u[row] = expected(row) + r[row]
            last = t
    return eta


@pytest.mark.parametrize("truncation", [3, 200, None])
def test_many_gaps_under_long_memory_follow_a_literal_loop(truncation):
    y = with_gaps(pd.Series(expit(wander(1500, 0.9, 0.1))), 0.3)
    y.iloc[:2], y.iloc[1200:1380] = 0.5, np.nan
    params = {"nu": 400, "d": 0.3, "alpha": 0.0, "phi_1": 0.9, "phi_2": -0.3, "theta_1": 0.4}
    model = BetaARFIMAForecaster(2, 1, truncation=truncation, fixed_params=params, bridge_gaps=True)
    m = truncation or 1510
    c = np.convolve([1, 0.4], np.cumprod([1, *((k - 0.7) / k for k in range(1, m + 1))]))[: m + 1]
    eta = literal_levels(np.append(logit(y), [np.nan] * 5), np.array([1, -0.9, 0.3]), c)
    steps = np.arange(-1497, 6)
    assert_allclose(logit(model.fit(y).predict(steps)), eta[2:], atol=1e-9)


@pytest.mark.parametrize("options", [{"p": 2, "q": 2, "d": 0}, {"p": 1, "q": 1, "differences": 1}])
def test_the_estimation_climbs_the_same_likelihood(y, X, options):
    y = with_gaps(y, 0.3)
    y.iloc[100:130] = np.nan
    fitted = BetaARFIMAForecaster(bridge_gaps=True, **options).fit(y, X)
    params = fitted.result_.params * 0.9

    def at(name, step):
        moved = params + step * (params.index == name)
        return frozen(fitted).set_params(d=None, fixed_params=moved).fit(y, X).result_

    slopes = [(at(name, 1e-6).loglik - at(name, -1e-6).loglik) / 2e-6 for name in params.index]
    assert_allclose(at("nu", 0.0).score, slopes, rtol=1e-5, atol=1e-5)


def test_without_momentum_the_estimates_stay_the_same():
    y = pd.Series(expit(wander(200, 0.9, 0.1))).mask(np.arange(200) // 20 == 8)
    plain, bridged = (BetaARFIMAForecaster(1, 1, bridge_gaps=one).fit(y) for one in (False, True))
    assert plain.result_.params.equals(bridged.result_.params)
    assert plain.predict(-18).item() != bridged.predict(-18).item()


@pytest.mark.parametrize("kind", DYNAMICS)
def test_the_rows_may_come_in_any_pieces_and_after_saving(kind):
    y = with_gaps(draw(kind, 140), 0.4)
    y.iloc[:2], y.iloc[90:130] = 0.5, np.nan
    whole, model = given(kind, random_state=0).fit(y), given(kind, random_state=0).fit(y[:60])
    for start in range(60, 140, 4):
        model = pickle.loads(pickle.dumps(model.update(y[start : start + 4], update_params=False)))
    assert_allclose(model.predict_interval(3) - 0.5, whole.predict_interval(3) - 0.5, rtol=1e-6)


@pytest.mark.parametrize("since", [1, 2, 3])
@pytest.mark.parametrize("kind", DYNAMICS)
def test_intervals_hold_soon_after_a_long_gap(kind, since):
    wide = pd.concat([draw(kind, 76, seed) for seed in range(200)], axis=1, ignore_index=True)
    seen = wide[:70].copy()
    seen.iloc[-30 - since : -since] = np.nan
    table = given(kind, random_state=0).fit(seen.unstack()).forecast_table(6)
    truth = wide[70:].unstack().to_numpy()
    covered = (table["lower_90"] < truth) & (truth < table["upper_90"])
    assert covered.mean() == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize("since", [1, 3])
def test_the_change_across_an_outage_is_not_taken_for_a_slope(since):
    shocks = np.random.default_rng(0).normal(0, 0.015, (510, 8))
    course = 100 * expit(signal.lfilter([1], np.poly([0.95, 0.95]), shocks, axis=0)[200:])
    wide = pd.DataFrame(course, pd.date_range("2020-01-01", periods=310))
    model, errors = AutoBetaARFIMAForecaster(bounds=(0, 100), pooling=False, random_state=0), []
    for missing in (0, 30):
        seen = wide[:300].copy()
        seen.iloc[-missing - since : -since] = np.nan
        errors.append(np.abs(model.fit(seen.unstack()).predict(10) - wide[300:].unstack()).mean())
    assert errors[1] < 2.5 * errors[0]


def test_a_cycle_survives_regular_gaps():
    rng, t = np.random.default_rng(0), np.arange(505)[:, None]
    course = 50 + 30 * np.sin(t / np.linspace(2.2, 3.0, 8)) + rng.normal(0, 0.01, (505, 8))
    wide = pd.DataFrame(course, pd.date_range("2020-01-01", periods=505))
    seen = wide[:500].copy()
    seen.iloc[3::3] = np.nan
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), sp=None, pooling=False, random_state=0)
    errors = (model.fit(seen.unstack()).predict(5) - wide[500:].unstack()).abs()
    assert errors.max() < 4


@pytest.mark.parametrize(("every", "seed"), [(7, 6), (7, 20), (3, 12), (3, 14)])
def test_a_smooth_course_that_comes_to_be_read_less_often(every, seed):
    t = np.arange(260)
    y = pd.Series(80 - 0.2 * t + wander(260, 0.8, 0.03, seed).cumsum())
    y.index = pd.date_range("2024-01-01", periods=260)
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), random_state=0)
    assert_allclose(
        model.fit(y.mask((t % every > 0) & (t > 150))[:246]).predict(7), y[246:253], atol=1
    )
