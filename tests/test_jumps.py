"""The second component of the errors: its likelihood, its estimates and its intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import blend_of, wander
from numpy.testing import assert_allclose
from scipy import signal, stats
from scipy.special import expit, logit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster

pytestmark = pytest.mark.filterwarnings("ignore:.* was expected")


def rains(n, seed, phi=0.9):
    """It drains smoothly, until it rains on one day in twelve."""
    rng = np.random.default_rng(seed)
    inflow = (rng.random(n) < 1 / 12) * rng.normal(0.3, 0.1, n) - 0.025
    return pd.Series(expit(signal.lfilter([1], [1, -phi], inflow + rng.normal(0, 0.01, n))))


def plain(**options):
    return BetaARFIMAForecaster(p=1, d=0, centred=True, screen_outliers=True, **options)


def test_the_likelihood_is_that_of_two_beta_laws():
    y = rains(400, 0)
    model = plain().fit(y)
    leader, params = blend_of(model).leader, model.result_.params
    assert not leader.data.shocks
    eta = params["alpha"] + params["phi_1"] * logit(y[:-1].to_numpy())
    density = sum(
        weight
        * stats.beta.pdf(y[1:], nu * expit(eta + shift) + 0.5, nu * expit(-eta - shift) + 0.5)
        for weight, shift, scale in zip(*leader.design.jumps[:3], strict=True)
        for nu in [scale * params["nu"]]
    )
    assert leader.estimate.loglik == pytest.approx(np.log(density).sum(), abs=1e-4)
    assert "are jumps" in " ".join(model.result_.notes)


def test_the_score_is_the_slope_of_that_likelihood():
    leader = blend_of(plain().fit(rains(300, 1))).leader
    problem = replace(leader.problem, fixed=np.full(leader.spec.size, np.nan))
    point = problem.likelihood.to_working(leader.params) + [0.2, 0.01, 0.002, -0.01]

    def at(working):
        return problem.evaluate(problem.likelihood.to_natural(working))

    slopes = [
        (at(point + step).loglik - at(point - step).loglik) / 2e-6 for step in 1e-6 * np.eye(4)
    ]
    assert_allclose(problem.derivatives(at(point))[0], slopes, rtol=1e-5)


def test_jumps_do_not_bend_the_estimates_and_the_standard_error_holds():
    frame = pd.DataFrame({seed: rains(300, seed) for seed in range(100)})
    errors = []
    for screens in (False, True):
        members = plain().set_params(screen_outliers=screens).fit(frame).forecasters_.iloc[0]
        errors.append(np.array([one.result_.params["phi_1"] - 0.9 for one in members]))
    assert np.sqrt(np.mean(errors[1] ** 2)) < 0.25 * np.sqrt(np.mean(errors[0] ** 2))
    sizes = np.array([one.result_.std_errors["phi_1"] for one in members])
    assert 0.87 <= np.mean(np.abs(errors[1]) < 1.96 * sizes) <= 0.99


@pytest.mark.parametrize(
    "model", [plain(), AutoBetaARFIMAForecaster(sp=None)], ids=["plain", "auto"]
)
def test_the_centre_is_sharp_and_the_tails_are_honest(model):
    frame = pd.DataFrame({seed: rains(700, seed) for seed in range(8)})
    model = model.clone().set_params(random_state=0).fit(frame[:400])
    far = model.predict_interval([20]).to_numpy().reshape(-1, 2).mean(axis=0)
    assert_allclose(far, np.quantile(frame, [0.05, 0.95]), atol=0.06)
    model.update(frame[400:], update_params=False)
    for coverage, widest in ((0.5, 0.006), (0.96, 0.12)):
        ends = model.predict_interval(np.arange(-299, 1), coverage=coverage).to_numpy()
        inside = (ends[:, ::2] < frame[400:]) & (frame[400:] < ends[:, 1::2])
        assert inside.mean(axis=None) == pytest.approx(coverage, abs=0.1 * (1 - coverage) + 0.015)
        assert np.mean(ends[:, 1::2] - ends[:, ::2]) < widest  # one law needs 0.03 for 50%


def test_one_freak_makes_no_second_component():
    y = pd.Series(expit(wander(300, 0.5, 0.05) + 2.0 * (np.arange(300) == 120)))
    model = plain(random_state=0).fit(y)
    assert np.diff(model.predict_interval([1], coverage=0.99)).item() < 0.08
