"""The censored law against the literal loop, numerical integrals and its own simulations."""

import numpy as np
import pandas as pd
import pytest
from helpers import LINKS, OPTIONS, frozen, literal_model, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, BoundWarning, simulate
from sktime_barfima._core.beta import log_logit_cdf

LAW = {"at_bounds": "censor", "censor_widening": (0.3, 0.1), "censor_depth": 0.25}
TRUTH = {"nu": 14, "d": 0.0, "alpha": -0.15, "phi_1": 0.6}
CASES = OPTIONS | {link: {"link": link} for link in LINKS if link != "logit"}


@pytest.fixture
def clipped(y):
    """A fifth of the readings on the lower bound, and a tenth on the upper."""
    low, high = y.quantile([0.2, 0.9])
    return ((y - low) / (high - low)).clip(0, 1)


@pytest.fixture
def model(clipped, X):
    options = {"p": 1, "bounds": (10, 30), "point": "mean", "random_state": 0}
    return BetaARFIMAForecaster(**options, **LAW).fit(10 + 20 * clipped, X)


@pytest.mark.parametrize("gaps", [0.0, 0.15])
@pytest.mark.parametrize("options", CASES.values(), ids=CASES)
def test_likelihood_and_score_against_the_loop(clipped, X, options, gaps):
    y = with_gaps(clipped, gaps)
    fitted = BetaARFIMAForecaster(p=[1, 3], q=1, **LAW, **options).fit(y, X)
    assert fitted.result_.loglik == pytest.approx(literal_model(fitted, y, X).loglik, abs=1e-8)
    params = fitted.result_.params * 0.9
    model = frozen(fitted).set_params(fixed_params=params, moving_precision=False).fit(y, X)

    def loglik(name, step):
        return literal_model(model, y, X, params + step * (params.index == name)).loglik

    slopes = [(loglik(name, 1e-6) - loglik(name, -1e-6)) / 2e-6 for name in params.index]
    assert_allclose(model.result_.score, slopes, rtol=1e-5, atol=2e-4)


def test_log_probabilities_beyond_underflow():
    a, b, x = 4000.0, 3000.0, -1.0

    def log_density(t):
        return a * t - (a + b) * np.logaddexp(0, t) - special.betaln(a, b)

    area = integrate.quad(lambda t: np.exp(log_density(t) - log_density(x)), x - 0.05, x)[0]
    found = log_logit_cdf(np.array([a]), np.array([b]), np.array([x]))[0]
    assert found < -800
    assert found == pytest.approx(log_density(x) + np.log(area), abs=1e-8)


def test_in_sample_laws_are_the_clipped_beta(model, clipped, X):
    loop, fh = literal_model(model, clipped, X), range(-20, 1)
    latent = stats.beta(loop.a[-21:, None], loop.b[-21:, None])
    grid = np.clip(latent.ppf((np.arange(20_000) + 0.5) / 20_000) * 1.4 - 0.3, 0, 1)
    assert_allclose(model.predict(fh), 10 + 20 * grid.mean(axis=1), atol=1e-3)
    assert_allclose(model.result_.fitted_values[-21:], model.predict(fh))
    assert_allclose(model.predict_var(fh).iloc[:, 0], 400 * grid.var(axis=1), rtol=2e-3)
    expected = 10 + 20 * np.clip(latent.ppf([0.02, 0.5, 0.98]) * 1.4 - 0.3, 0, 1)
    found = model.predict_quantiles(fh, alpha=[0.02, 0.5, 0.98]).to_numpy()
    assert_allclose(found, expected)
    assert (found == 10).any() and (found == 30).any()
    law = model.predict_proba(fh)
    assert_allclose(law.pmf(10.0), latent.cdf(0.3 / 1.4))
    assert_allclose(law.pmf(30.0), latent.sf(1.3 / 1.4))
    assert_allclose(law.cdf(10.0), law.pmf(10.0))
    assert_array_equal([law.cdf(9.99), 1 - law.cdf(30.0), law.pmf(20.0)], 0.0)
    assert_allclose(law.pdf(20.0), latent.pdf(0.8 / 1.4) / 1.4 / 20)
    observed = pd.DataFrame(15.0, law.index, law.columns)
    assert_allclose(law.energy(observed).iloc[:, 0], 20 * abs(grid - 0.25).mean(axis=1), atol=1e-3)


def test_later_steps_agree_with_counted_paths(model, X):
    fh, law = [1, 2, 10], model.predict_proba([1, 2, 10], X)
    paths = model.sample_paths(fh, X, n_paths=100_000)
    assert (paths.min(axis=None), paths.max(axis=None)) == (10, 30)
    assert_allclose(law.pmf(10.0).iloc[:, 0], (paths == 10).mean(axis=1), atol=0.015)
    assert_allclose(law.pmf(30.0).iloc[:, 0], (paths == 30).mean(axis=1), atol=0.015)
    assert_allclose(model.predict(fh, X), paths.mean(axis=1), atol=0.3)
    assert_allclose(model.predict_var(fh, X).iloc[:, 0], paths.var(axis=1), rtol=0.06)


def test_the_plugin_forecast_feeds_the_stand_in_back():
    params = {"nu": 1e9, "d": 0.0, "alpha": -0.7, "phi_1": 0.6, "phi_2": -0.3}
    X = pd.DataFrame({"x": 3 * np.sin(np.arange(60) / 2)})
    y = simulate(60, params | {"beta_x": 1.0}, X=X, random_state=0, **LAW)
    model = BetaARFIMAForecaster(p=2, fixed_params=params | {"beta_x": 1.0}, **LAW).fit(y[:30], X)
    assert y[30:].isin([0, 1]).sum() > 5
    assert_allclose(model.predict(30, X), y[30:], atol=1e-3)


def test_the_plugin_forecast_leaves_a_bound_as_the_paths_do():
    # Without errors, eta would stay just beyond the bound for ever.
    params = {"nu": 12, "d": 0.0, "alpha": 0.1, "phi_1": 0.9}
    law = {"at_bounds": "censor", "censor_widening": (0.3, 0.0), "censor_depth": 0.25}
    y = pd.Series([0.5, 0.7, 0.2, 0.0])
    model = BetaARFIMAForecaster(p=1, centred=True, fixed_params=params, **law).fit(y)
    median = model.sample_paths(60, n_paths=20_000).median(axis=1)
    assert median.iloc[-1] > 0.4
    assert_allclose(model.predict(60)[30:], median[30:], atol=0.08)
    assert_array_equal(model.predict([7, 60]), model.clone().fit(y).predict(60).iloc[[6, 59]])


@pytest.mark.parametrize("moving", [False, (0.8, 0.6)])
def test_quantile_residuals_of_simulated_series_are_normal(moving):
    options = LAW | {"moving_precision": moving, "centred": True}
    y = simulate(4000, TRUTH, random_state=0, **options)
    model = BetaARFIMAForecaster(p=1, fixed_params=TRUTH, **options)
    residuals = model.fit(y).result_.residuals("quantile").dropna()
    assert (y == 0).mean() > 0.05
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    assert model.result_.ljung_box().pvalue > 0.001
    assert model.fit(y).result_.residuals("quantile").dropna().equals(residuals)


def test_parameters_and_censoring_are_recovered():
    law = LAW | {"censor_widening": (0.3, 0.0)}
    found = []
    for _, y in simulate(2000, TRUTH, n_series=12, random_state=0, **law).items():
        result = BetaARFIMAForecaster(p=1, d=0, at_bounds="censor").fit(y).result_
        found.append([*result.params, result.censor_widening[0], result.censor_depth])
    assert_allclose(np.median(found, axis=0), [*TRUTH.values(), 0.3, 0.25], rtol=0.2, atol=0.03)
    assert result.aic == pytest.approx(-2 * result.loglik + 2 * (3 + 2))
    assert f"{result.censor_depth:.3g}" in str(result.summary())


def test_probability_of_the_bound_is_calibrated():
    series = simulate(310, TRUTH, n_series=400, random_state=1, **LAW)
    model = BetaARFIMAForecaster(p=1, d=0, n_paths=300, random_state=0, **LAW).fit(series[:300])
    predicted = model.predict_proba([1, 10]).pmf(0.0).to_numpy()
    hits = (series.loc[[300, 309]] == 0).to_numpy()
    for chance, hit in zip(predicted, hits, strict=True):
        for half in (chance > np.median(chance), chance <= np.median(chance)):
            spread = np.sqrt(np.sum(chance[half] * (1 - chance[half])))
            assert abs(hit[half].sum() - chance[half].sum()) < 3 * spread


def test_a_series_that_stays_inside_is_not_censored(y):
    plain, censored = (
        BetaARFIMAForecaster(p=1, at_bounds=one).fit(y) for one in ("move", "censor")
    )
    assert censored.result_.censor_widening is None
    assert censored.result_.params.equals(plain.result_.params)


@pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
@pytest.mark.filterwarnings("ignore:The last 20 readings .* are equal")
def test_first_readings_on_a_bound_arrive_after_the_fit(y, cls):
    model = cls(at_bounds="censor", random_state=0).fit(y[:200])
    zeros, before = 0 * y[200:220], model.result_.params
    with pytest.warns(BoundWarning, match="first time.*update_params=True"):
        model.update(zeros, update_params=False)
    assert model.result_.params.equals(before)
    assert np.isfinite([model.result_.loglik, *model.predict(3)]).all()
    assert model.update(zeros).predict_quantiles([1], alpha=0.25).iat[0, 0] == 0


def test_updates_equal_a_fresh_filter(clipped, X):
    options = {"q": 1, "moving_precision": (0.8, 0.5), "at_bounds": "censor", "random_state": 0}
    model = BetaARFIMAForecaster(**options).fit(clipped[:150], X)
    fresh = frozen(model).fit(clipped, X)
    model.update(clipped[150:], X, update_params=False)
    assert_allclose(model.predict_quantiles([0, 1, 5], X), fresh.predict_quantiles([0, 1, 5], X))


def test_a_large_move_is_called_large():
    y = pd.Series([0.0, 0.0, 0.6, 0.7, 0.0, 0.65, 0.8, 0.0])
    with pytest.warns(BoundWarning, match="0 to 0.3.*30% of the range.*at_bounds='censor'"):
        summary = str(BetaARFIMAForecaster(d=0).fit(y).summary())
    assert "just inside" not in summary
    assert "30%" in summary


def test_deviance_test_is_refused(model):
    with pytest.raises(ValueError, match="censored"):
        model.result_.deviance_test()
