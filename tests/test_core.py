"""The array core against SciPy, literal loops and finite differences."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import LINKS, OPTIONS, frozen, literal_filter, literal_model, with_gaps
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.exceptions import ConvergenceWarning

import sktime_barfima
from sktime_barfima import BetaARFIMAForecaster, simulate
from sktime_barfima._core import links, polynomials
from sktime_barfima._core.batch import Batch
from sktime_barfima._core.climbing import Posteriors
from sktime_barfima._core.condensing import condense_paths
from sktime_barfima._core.family import BetaFamily
from sktime_barfima._core.history import History
from sktime_barfima._core.paths import simulate_paths
from sktime_barfima._core.precision import MovingPrecision
from sktime_barfima._core.process import Ensemble, Process
from sktime_barfima._core.quadratic_steps import _best_in_box
from sktime_barfima._core.recursion import Past, Recursion
from sktime_barfima._core.sample import Readings
from sktime_barfima._core.spec import Spec
from sktime_barfima._core.stirling import remainders
from sktime_barfima._core.terms import Laws

LAYERS = ["_forecasters", "_panel", "_auto", "_results", "_model", "_tables", "_inputs", "_core"]


def test_imports_run_one_way():
    for place, layer in enumerate(LAYERS):
        for path in (Path(sktime_barfima.__file__).parent / layer).rglob("*.py"):
            imported = re.findall(r"^ *from \.\.+(\w+)", path.read_text(encoding="utf-8"), re.M)
            assert not set(imported) & set(LAYERS[:place]), path


def test_core_imports_arrays_only():
    imported = set()
    for path in (Path(sktime_barfima.__file__).parent / "_core").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level <= 1, path
                imported.add((node.module or "").split(".")[0])
            elif isinstance(node, ast.Import):
                imported.update(alias.name.split(".")[0] for alias in node.names)
    assert "numpy" in imported
    assert not imported & {"pandas", "sktime", "sklearn"}


@pytest.mark.parametrize("name", LINKS)
def test_links(name):
    link, (forward, _) = links.LINKS[name], LINKS[name]
    y = np.array([1e-9, 0.01, 0.4, 0.5, 0.93])
    eta = link.forward(y, 1 - y)
    assert_allclose(eta, forward(y), atol=1e-12)
    assert_allclose(link.inverse(eta), [y, 1 - y], rtol=1e-10)
    slope = (link.inverse(eta + 1e-6)[0] - link.inverse(eta - 1e-6)[0]) / 2e-6
    assert_allclose(link.inverse_with_slope(eta)[2], slope, rtol=1e-7)
    tiny = np.array([1e-30])
    assert_allclose(link.inverse(link.forward(1 - tiny, tiny))[1], tiny, rtol=1e-9)


def test_a_trial_precision_whose_square_overflows():
    family, y = BetaFamily(links.LINKS["logit"], 0.0), np.array([[0.3]])
    with np.errstate(all="ignore"):
        readings = Readings(y, 1 - y, y, y * 0)
        terms = Laws.of([family], readings).terms(readings, y * 0, y * 0 + 1e200)
    assert_allclose(
        terms[0, 0, 0], 1e200 * np.log(0.6 * 1.4) / 2
    )  # the solver turns back from here


def test_stirling_remainders():
    x = np.geomspace(1e-8, 300, 400)
    gamma, psi, tri = remainders(x)
    leading = (x - 0.5) * np.log(x) - x + 0.5 * np.log(2 * np.pi)
    assert_allclose(gamma + leading, special.gammaln(x), rtol=1e-13, atol=1e-12)
    assert_allclose(psi + np.log(x), special.psi(x), rtol=1e-13, atol=1e-12)
    assert_allclose(tri + 1 / x, special.polygamma(1, x), rtol=1e-12)


@pytest.mark.parametrize("d", [-0.4, 0.0, 0.3])
def test_fractional_weights(d):
    def exact(d):
        return (-1.0) ** np.arange(30) * special.binom(-d, np.arange(30))

    weights, slopes = Spec().ma_table(np.array([1.0, d, 0.0]), 29, moves_d=True)
    assert_allclose(weights, exact(d), atol=1e-14)
    assert_allclose(slopes, (exact(d + 1e-6) - exact(d - 1e-6)) / 2e-6, atol=1e-8)


def test_stability_agrees_with_the_roots():
    rng = np.random.default_rng(0)
    cases = [np.append(1, rng.normal(0, 0.6, rng.integers(1, 7))) for _ in range(300)]
    expected = [np.abs(np.roots(case)).max() < 1 for case in cases]
    assert [polynomials.is_stable(case) for case in cases] == expected
    assert 50 < sum(expected) < 250


def test_box_steps_against_scipy():
    rng = np.random.default_rng(0)
    for _ in range(100):
        root, target = rng.normal(size=(6, 5)), rng.normal(size=6)
        lowest, highest = -rng.random(5) * (rng.random(5) < 0.8), rng.random(5)
        expected = optimize.lsq_linear(root, target, (lowest, highest), method="bvls").x
        problem = root.T @ root, target @ root, lowest, highest
        with np.errstate(all="ignore"):
            (found,) = _best_in_box(*(one[None] for one in problem))
        assert_allclose(found, expected, atol=1e-9)


def test_history_keeps_few_chunks_and_old_versions():
    versions = [History((np.zeros((1, 1000)),))]
    for k in range(1, 300):
        versions.append(versions[-1].replace_from(999 + k, np.full((1, 1), k)))
    assert versions[-1].chunks[0].base is versions[0].chunks[0]
    assert len(versions[-1].chunks) < 11
    assert versions[-1].replace_from(1002, -np.ones((1, 1))).window(999).tolist() == [[0, 1, 2, -1]]
    assert versions[5].window(1000).tolist() == [[1, 2, 3, 4, 5]]


@pytest.mark.parametrize(
    ("n", "truncation", "d", "gaps"),
    [
        (3000, 200, 0.3, 0.0),
        (3000, None, 0.45, 0.1),
        (3000, None, -0.3, 0.6),
        (20_000, 200, 0.3, 0.0),
        (20_000, 150, 0.3, 0.2),
        (9000, 40, 0.3, 0.3),
    ],
)
def test_fft_and_blocks_equal_the_loop(n, truncation, d, gaps):
    params = {"nu": 50, "d": d, "alpha": 0.02, "phi_1": 0.3, "phi_7": 0.2, "theta_2": -0.4}
    y = with_gaps(pd.Series(np.random.default_rng(0).beta(20, 20, n)), gaps)
    model = BetaARFIMAForecaster([1, 7], [2], truncation=truncation, fixed_params=params).fit(y)
    expected = literal_filter(
        np.append(y, [np.nan] * 30), params, truncation=truncation, n_future=30
    )
    assert_allclose(model.predict(range(1 - n, 31)), expected.mean, rtol=0, atol=1e-11)
    assert model.result_.loglik == pytest.approx(expected.loglik, abs=1e-7)

    direction = pd.Series([3.0, 1.0, -1.0, 0.5, 0.7, -0.4], list(params))
    up, down = (
        literal_filter(y, pd.Series(params) + step * direction, truncation=truncation).loglik
        for step in (1e-6, -1e-6)
    )
    assert model.result_.score @ direction == pytest.approx((up - down) / 2e-6, rel=1e-5)


SCORE_CASES = {name: options | {"moving_precision": False} for name, options in OPTIONS.items()}
SCORE_CASES |= {link: {"link": link} for link in ("probit", "cloglog", "loglog")}
SCORE_CASES |= {"held_back": {"hold_back": 30}, "short": {"truncation": 2}, "arma": {"d": 0}}
del SCORE_CASES["moving_precision"]


@pytest.mark.parametrize("gaps", [0.0, 0.15])
@pytest.mark.parametrize("options", SCORE_CASES.values(), ids=SCORE_CASES)
def test_score_against_finite_differences(y, X, options, gaps):
    y = with_gaps(y, gaps)
    fitted = BetaARFIMAForecaster(p=[1, 3], q=[1, 4], **options).fit(y, X)
    params = fitted.result_.params * 0.9
    model = frozen(fitted).set_params(fixed_params=params).fit(y, X)

    def loglik(name, step):
        return literal_model(model, y, X, params + step * (params.index == name)).loglik

    assert model.result_.loglik == pytest.approx(loglik("nu", 0.0), abs=1e-8)
    slopes = [(loglik(name, 1e-6) - loglik(name, -1e-6)) / 2e-6 for name in params.index]
    assert_allclose(model.result_.score, slopes, rtol=1e-5, atol=1e-5)


def test_centred_information_is_the_variance_of_the_score():
    params = {"nu": 4.0, "d": 0.0, "alpha": -1.5}
    y = simulate(200, params, centred=True, random_state=0)
    found = BetaARFIMAForecaster(centred=True, fixed_params=params).fit(y).result_.information

    def law(nu, alpha):
        return stats.beta(nu * special.expit(alpha) + 0.5, nu * special.expit(-alpha) + 0.5)

    x = law(4.0, -1.5).ppf((np.arange(200_000) + 0.5) / 200_000)
    scores = [
        (law(4.0 + dn, -1.5 + da).logpdf(x) - law(4.0 - dn, -1.5 - da).logpdf(x)) / 2e-5
        for dn, da in [(1e-5, 0), (0, 1e-5)]
    ]
    names = ["nu", "alpha"]
    assert_allclose(found.loc[names, names] / 200, np.cov(scores), rtol=2e-3)


def test_truncation_never_cuts_an_ma_lag(y):
    params = {"nu": 30, "d": 0.2, "alpha": 0.1, "theta_12": 0.5}
    short, exact = (
        BetaARFIMAForecaster(q=[12], truncation=m, fixed_params=params).fit(y).result_.loglik
        for m in (3, 12)
    )
    assert short == exact == pytest.approx(literal_filter(y, params, truncation=12).loglik)


def test_hold_back_gives_one_sample(y):
    counts = [BetaARFIMAForecaster(p=p, hold_back=12).fit(y).result_.nobs for p in (0, 2, [12])]
    assert counts == [228] * 3


@pytest.mark.parametrize("fixed", [{"alpha": 0.0}, {"nu": 50, "beta_a": 0.1}, {"phi_1": 0.5}])
def test_fixed_parameters_stay_and_the_others_are_optimal(y, X, fixed):
    result = BetaARFIMAForecaster(p=1, fixed_params=fixed).fit(y, X).result_
    assert result.params[list(fixed)].to_dict() == fixed
    assert (result.score * result.std_errors).drop(list(fixed)).abs().max() < 1e-3
    assert result.std_errors[list(fixed)].isna().all()


@pytest.mark.parametrize("theta", [(-1.2, 0.5), (1.2, 0.5), (-1.0, 0.4)])
def test_free_thetas_make_up_for_one_that_alone_is_not_invertible(theta):
    params = {"nu": 200, "d": 0, "theta_1": theta[0], "theta_2": theta[1]}
    y = sktime_barfima.simulate(500, params, random_state=0)
    model = BetaARFIMAForecaster(q=2, d=0, n_starts=3, fixed_params={"theta_1": theta[0]}).fit(y)
    assert model.result_.params["theta_2"] == pytest.approx(theta[1], abs=0.06)


def test_a_fixed_parameter_has_no_slope_in_the_last_climb_of_a_batch(y):
    model = BetaARFIMAForecaster(p=1).fit(y).result_._model
    problems = model.problem, model.problem.fixing({3: 0.1})
    table = np.stack([one.ascent(None).table for one in problems], axis=1)
    table[0] = table[0].clip(table[1], table[2])
    objective = Posteriors.of(Batch.of([one.likelihood for one in problems]), table)
    (score,), (curvature,) = objective.take(np.array([1]))(table[0, 1:]).derivatives()
    assert score[3] == 0
    assert curvature[3].tolist() == [0, 0, 0, 1]


def test_non_convergence_warns_and_says_why(y):
    with pytest.warns(ConvergenceWarning, match="iteration limit"):
        result = BetaARFIMAForecaster(p=2, q=2, max_iter=1).fit(y).result_
    assert not result.converged
    assert "iteration limit" in result.message


def test_ridge_maximizes_the_penalized_likelihood(y):
    result = BetaARFIMAForecaster(p=1, q=2, ridge=20.0).fit(y[:40]).result_
    dynamics = ["d", "phi_1", "theta_1", "theta_2"]
    assert_allclose(result.score[dynamics], 20 * result.params[dynamics], atol=5e-3)
    assert abs(result.score["alpha"]) < 5e-3


def test_extra_starts_find_higher_modes():
    params = {"nu": 40, "d": 0.15, "phi_1": 0.2, "theta_1": -0.3}
    gains = [
        BetaARFIMAForecaster(1, 1, n_starts=8).fit(y).result_.loglik
        - BetaARFIMAForecaster(1, 1).fit(y).result_.loglik
        for _, y in simulate(300, params, n_series=8, random_state=0).items()
    ]
    assert min(gains) > -1e-6
    assert max(gains) > 0.1


@pytest.mark.parametrize("truncation", [None, 300])
def test_a_recursion_outgrows_the_polynomials_that_it_keeps(truncation):
    recursion = Recursion(Spec(ar_lags=(1,), truncation=truncation), np.array([50, 0.3, 0, 0.5]))
    for n in (5, 400, 20, 700):
        lags = np.arange(min(n, truncation or n) + 1)
        ma = (-1.0) ** lags * special.binom(-0.3, lags)
        assert_allclose(recursion.ma(n), ma)
        response = np.convolve(ma, 0.5 ** np.arange(n + 1))[: n + 1]
        nu = recursion.precisions(np.zeros((0, 2)), np.array([0, n]))
        assert_allclose(nu, [50, 50 / (response**2).sum()])


@pytest.mark.parametrize("n_steps", [2, 32, 33])
def test_the_laws_are_the_same_without_the_last_draw(n_steps):
    spec, params = Spec(ar_lags=(1,)), np.array([50, 0.3, 0, 0.5])
    past, rows = Past(np.zeros(1), np.ones(1)), np.zeros(n_steps)
    process = Process(
        spec, Recursion(spec, params), past, rows, rows + 50, MovingPrecision(0.9, 0.5)
    )
    drawn, spared = (
        np.hstack([np.array([one.a, one.b]) for (one,) in simulate_paths([ensemble])])
        for ensemble in (Ensemble({process: 7}, 0), Ensemble({process: 7}, 0, needs_draws=False))
    )
    assert drawn.shape == (2, n_steps, 7)
    assert np.array_equal(drawn, spared)


def test_rounding_does_not_order_paths_of_one_precision():
    means = np.random.default_rng(0).uniform(0.2, 0.8, (3, 1000))
    a, b = means / 0.025, (1 - means) / 0.025
    assert np.ptp(a + b) > 0
    found = condense_paths(a, b, by_precision=True)
    # The least precise stratum is then the first six paths.
    first = found[2].cumsum() <= 0.006 + 1e-9
    mean = (found[0] / (found[0] + found[1]))[:, first] @ found[2][first] / 0.006
    assert_allclose(mean, means[:, :6].mean(axis=1))
