import numpy as np
import pandas as pd
import pytest
from helpers import LINKS, OPTIONS, literal_model, regressors
from numpy.testing import assert_allclose
from scipy import stats

from sktime_barfima import BetaARFIMAForecaster, BoundWarning, simulate

CASES = {name: options for name, options in OPTIONS.items() if name not in ("half_life", "all")}
CASES |= {link: {"link": link} for link in LINKS} | {"untruncated": {"truncation": None}}
CASES["all"] = {key: value for key, value in OPTIONS["all"].items() if key != "half_life"}


@pytest.mark.parametrize("options", CASES.values(), ids=CASES)
def test_draws_follow_the_literal_model(options):
    """Under the oracle's one-step laws, the draws' probabilities are uniform and independent."""
    n, X = 1200, regressors(1200)
    template = BetaARFIMAForecaster(p=1, q=[1, 40], **options)
    names = template.clone().fit(simulate(n, {"nu": 9}, random_state=0).set_axis(X.index), X)
    params = pd.Series(0.1, names.result_.params.index)
    params[["nu", "d", "alpha", "phi_1", "theta_1", "theta_40"]] = 1e8, 0.3, 0.0, -0.4, 0.4, 0.5
    if "differences" in options:
        params["d"] = -0.3
    else:
        params["nu"] = 2000
    y = simulate(n, params, X=X, burn_in=0, random_state=0, **options)
    model = template.set_params(fixed_params=params).fit(y, X)
    loop = literal_model(model, y, X)
    z = stats.norm.ppf(stats.beta.cdf(y, loop.a, loop.b))[300:]
    assert stats.kstest(z, "norm").pvalue > 0.001
    assert max(abs(np.corrcoef(z[k:], z[:-k])[0, 1]) for k in (1, 2, 33, 40)) < 0.11


def test_shapes_labels_bounds_and_seeds(X):
    params = {"nu": 30, "beta_a": 0.2, "beta_b": 0.0}
    many = simulate(260, params, X=X, bounds=(10, 20), n_series=3, random_state=5)
    assert many.index.equals(X.index)
    assert_allclose(many, 10 + 10 * simulate(260, params, X=X, n_series=3, random_state=5))
    assert abs(many.diff().corr().iloc[0, 1]) < 0.5
    assert not simulate(9, {"nu": 5}).equals(simulate(9, {"nu": 5}))


def test_burn_in_and_initial():
    params = {"nu": 30, "d": 0.2}
    whole = simulate(50, params, burn_in=0, random_state=0)
    assert_allclose(simulate(30, params, burn_in=20, random_state=0), whole[20:])
    walk = simulate(3, {"nu": 1e9}, differences=1, initial=80, bounds=(0, 100), random_state=0)
    assert_allclose(walk, 80, atol=0.02)


def test_guard_holds_runaway_paths_and_warns():
    params = {"nu": 30, "alpha": 0.4, "phi_1": 0.6, "theta_1": 0.3}
    with pytest.warns(BoundWarning, match=r"\d+ of 20 simulated series"):
        y = simulate(3000, params, n_series=20, random_state=0)
    assert ((y > 0) & (y < 1)).all(axis=None)


@pytest.mark.filterwarnings("error")
def test_centred_errors_do_not_run_away():
    params = {"nu": 30, "alpha": 0.4, "phi_1": 0.6, "theta_1": 0.3}
    y = simulate(3000, params, n_series=20, centred=True, random_state=0)
    assert np.log(y / (1 - y)).mean(axis=None) == pytest.approx(1.0, abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "at least 1"),
        ({"n": 10**9}, "limit"),
        ({"n": 10**6, "n_series": 10**4}, "limit"),
        ({"params": {"d": 0.1}}, "lacks.*nu"),
        ({"params": {"nu": 5, "phi1": 0.1}}, "phi1"),
        ({"params": {"nu": 5, "beta_a": 0.1}}, "beta_a"),
        ({"params": {"nu": 0}}, "nu"),
        ({"X": np.ones((4, 1))}, "4 rows"),
        ({"burn_in": -1}, "burn_in"),
        ({"moving_precision": True}, "pair"),
        ({"initial": 1}, "initial"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(**{"n": 10, "params": {"nu": 5}} | arguments)
