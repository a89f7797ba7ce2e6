"""Priors, the evidence, and the doubt about the estimates."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import blend_of, frozen, literal_model, wander, with_gaps
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, DataWarning, simulate
from sktime_barfima._model.forecasting.forecast import Forecast

PRIORS = {"d": (0.3, 0.1), "alpha": (0.0, 0.05), "beta_a": (0.1, 0.05), "phi_1": (0.6, 0.2)}


def test_the_estimates_are_the_posterior_mode(y, X):
    y, X = with_gaps(y[:60]), X[["a"]]
    model = BetaARFIMAForecaster(p=1, priors=PRIORS).fit(y, X)
    found = model.result_.params

    def loss(values):
        params = pd.Series(values, found.index)
        prior = sum(stats.norm.logpdf(params[name], *pair) for name, pair in PRIORS.items())
        return -literal_model(model, y, X, params).loglik - prior

    best = optimize.minimize(loss, found * 0.9, method="BFGS")
    assert_allclose(found, best.x, rtol=2e-3, atol=1e-4)
    assert model.result_.loglik == pytest.approx(literal_model(model, y, X).loglik)


def test_the_prior_of_the_precision_is_on_its_logarithm(y):
    model = BetaARFIMAForecaster(d=0, priors={"log_nu": (1.0, 0.2)}).fit(y[:60])

    def loss(values):
        nu, mean = np.exp(values[0]), 1 / (1 + np.exp(-values[1]))
        loglik = stats.beta.logpdf(y[:60], nu * mean, nu * (1 - mean)).sum()
        return -loglik - stats.norm.logpdf(values[0], 1.0, 0.2)

    log_nu, alpha = optimize.minimize(loss, [1.0, 0.0]).x
    assert_allclose(model.result_.params[["nu", "alpha"]], [np.exp(log_nu), alpha], atol=2e-3)


def test_a_prior_on_the_last_of_several_ar_terms_keeps_a_cycle_from_growing():
    swings = 0.3 * 1.003 ** np.arange(200) * np.sin(np.arange(200) / 2)
    y = pd.Series(special.expit(swings + wander(200, 0, 0.002)))
    free, held = (
        BetaARFIMAForecaster(p=2, d=0, priors=priors).fit(y).result_.params["phi_2"]
        for priors in ({"phi_1": (0, 10)}, {"phi_2": (0, 10)})
    )
    assert free == pytest.approx(-(1.003**2), abs=1e-3)
    assert held == -0.9999


def test_a_prior_that_names_nothing_gets_a_warning(y, X):
    with pytest.warns(DataWarning, match="beta_A"):
        BetaARFIMAForecaster(priors={"beta_A": (0, 1), "phi_1": (0, 1)}).fit(y, X)


def test_the_evidence_is_the_integral_of_the_posterior():
    """That of the walk with an MA term, over a grid of theta and log nu."""
    y = special.expit(np.cumsum(wander(30, 0, 0.1)) + wander(30, 0, 0.08, 1))
    board = AutoBetaARFIMAForecaster(sp=None, screen_outliers=False).fit(pd.Series(y)).leaderboard_
    row = board.query("p == 0 and differences == 1 and not intercept and scale == 'logit'")
    theta, log_nu = np.meshgrid(np.linspace(-0.99, 0.99, 100), np.linspace(3, 8, 101))
    nu, total, error = np.exp(log_nu), stats.norm.logpdf(theta, -0.1, 0.35), 0.0
    for t in range(1, 30):
        eta = special.logit(y[t - 1]) + theta * error
        shapes = (nu * special.expit(side * eta) + 0.5 for side in (1, -1))
        total = total + 0.5 ** ((29 - t) / 40) * stats.beta.logpdf(y[t], *shapes)
        error = special.logit(y[t]) - eta
    evidence = special.logsumexp(total) + np.log(0.02 * 0.05)
    assert row["criterion"].item() == pytest.approx(-2 * evidence, abs=0.4)


@pytest.mark.parametrize("test", ["wald_test", "score_test"])
def test_tests_on_the_automatic_result_keep_their_size_and_power(test):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 2)), columns=["real", "idle"])
    truth = {"nu": 60, "beta_real": 0.1, "beta_idle": 0.0, "phi_1": 0.5}
    rejected = []
    for _, y in simulate(120, truth, X=X, n_series=150, random_state=0).items():
        run = getattr(AutoBetaARFIMAForecaster(sp=None).fit(y, X).result_, test)
        rejected.append([run({name: 0}).pvalue < 0.1 for name in ("beta_idle", "beta_real")])
    size, power = np.mean(rejected, axis=0)
    assert 0.04 < size < 0.17
    assert power > 0.9


def test_a_prior_is_no_evidence():
    """The prior puts d far from 0, where it truly is."""
    model, rejected = BetaARFIMAForecaster(priors={"d": (0.3, 0.08)}), []
    for _, y in simulate(150, {"nu": 60}, n_series=200, random_state=0).items():
        result = model.fit(y).result_
        tests = result.wald_test({"d": 0}), result.score_test({"d": 0})
        rejected.append([one.pvalue < 0.1 for one in tests])
    assert_allclose(np.mean(rejected, axis=0), 0.1, atol=0.07)


def test_intervals_of_a_regression_are_those_of_least_squares():
    X = pd.DataFrame({"x": np.append(wander(15, 0, 1), [0, 12])})
    z = 0.01 * X["x"][:15] + wander(15, 0, 0.01, 1)
    model = BetaARFIMAForecaster(d=0, parameter_uncertainty=True, n_paths=40_000, random_state=0)
    ends = special.logit(model.fit(special.expit(z), X).predict_interval(2, X).to_numpy())
    exact = sm.OLS(z, sm.add_constant(X[:15])).fit().get_prediction(sm.add_constant(X)[15:])
    assert_allclose(ends, exact.conf_int(obs=True, alpha=0.1), atol=0.0015)


@pytest.mark.parametrize(
    "options",
    [
        {"p": 1},
        {"differences": 1, "q": 1},
        {"sharp_seasons": 12},
        {"p": 2, "q": 1, "bridge_gaps": True},
    ],
)
def test_the_doubt_moves_a_forecast_as_other_estimates_would(y, X, options):
    y = with_gaps(y)
    model = BetaARFIMAForecaster(parameter_uncertainty=True, **options).fit(y, X)
    blend = blend_of(model)
    forecast = Forecast(blend, 239, np.arange(240, 250), X, 0)
    slopes, params = [], model.result_.params
    for name in ("alpha", "beta_a", "beta_b"):
        moved = [params + step * (params.index == name) for step in (1e-5, -1e-5)]
        copies = [frozen(model).set_params(fixed_params=one.to_dict()) for one in moved]
        up, down = (one.fit(y, X).components(10, X).sum(axis=1)[-10:] for one in copies)
        slopes.append((up - down) / 2e-5)
    expected = np.transpose(slopes) @ blend.leader.doubt.root
    (process,) = forecast.processes[0]
    assert_allclose(process.loadings, expected, atol=1e-7)


def test_a_drift_from_few_points_widens_the_interval():
    series = simulate(35, {"nu": 4000, "alpha": 0.02}, differences=1, n_series=300, random_state=0)
    model = BetaARFIMAForecaster(d=0, differences=1, parameter_uncertainty=True, random_state=0)
    table = model.fit(series[:15]).forecast_table([20])
    covered = series.iloc[-1].between(table["lower_90"], table["upper_90"])
    assert covered.mean() == pytest.approx(0.9, abs=0.05)
