"""Standard errors, criteria and tests, against their definitions and their error rates."""

import numpy as np
import pandas as pd
import pytest
from helpers import literal_model, with_gaps
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from sktime_barfima import BetaARFIMAForecaster, InferenceWarning, simulate

TESTS = ["lr_test", "wald_test", "score_test"]


@pytest.fixture
def model(y, X):
    return BetaARFIMAForecaster(p=1).fit(y, X)


@pytest.fixture
def result(model):
    return model.result_


def test_standard_errors_and_criteria(result):
    assert_allclose(result.cov, np.linalg.inv(result.information), rtol=1e-7)
    assert_allclose(result.std_errors**2, np.diag(result.cov))
    assert_allclose(result.pvalues, 2 * stats.norm.sf(abs(result.params / result.std_errors)))
    expected = stats.norm.interval(0.9, result.params, result.std_errors)
    assert_allclose(result.conf_int(0.1).T, expected)
    penalties = np.array([2, np.log(239), 2 * np.log(np.log(239))])
    assert_allclose([result.aic, result.bic, result.hq], -2 * result.loglik + 6 * penalties)


def test_fixed_parameters_cost_nothing(y, X):
    result = BetaARFIMAForecaster(p=1, d=0).fit(y, X).result_
    free = result.params.index.drop("d")
    assert result.aic == pytest.approx(-2 * result.loglik + 2 * 5)
    assert_allclose(result.cov.loc[free, free], np.linalg.inv(result.information.loc[free, free]))
    assert "fixed" in str(result.summary())
    with pytest.raises(ValueError, match="fixed.*d=None"):
        result.long_memory_test()


def test_deviance(result, y):
    nu, seen = result.params["nu"], y[1:]
    expected = 2 * (stats.beta.logpdf(seen, nu * seen, nu * (1 - seen)).sum() - result.loglik)
    test = result.deviance_test()
    assert (test.statistic, test.df) == (pytest.approx(expected), 239 - 6)
    assert test.pvalue == pytest.approx(stats.chi2.sf(expected, 233))


@pytest.mark.parametrize(
    "values", [{"d": 0.0}, {"alpha": 0.1, "nu": 55.0}, {"beta_a": 0.25, "phi_1": 0.2}]
)
def test_statistics_follow_their_definitions(model, result, y, X, values):
    null, names = model.clone().set_params(fixed_params=values).fit(y, X).result_, list(values)
    gap = result.params[names] - pd.Series(values)
    expected = {
        "lr_test": 2 * (result.loglik - null.loglik),
        "wald_test": gap @ np.linalg.solve(result.cov.loc[names, names], gap),
        "score_test": null.score @ np.linalg.solve(null.information, null.score),
    }
    for name, statistic in expected.items():
        for restriction in (values, lambda params: params[names] - pd.Series(values)):
            test = getattr(result, name)(restriction)
            assert test.statistic == pytest.approx(statistic, rel=1e-3)
            assert test.df == len(values)
            assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, test.df))


def test_nonlinear_restriction(result):
    def ratio(params):
        return params["beta_a"] / params["beta_b"] + 1

    for name in ("lr_test", "score_test"):
        linear = getattr(result, name)(lambda params: params["beta_a"] + params["beta_b"])
        assert getattr(result, name)(ratio).statistic == pytest.approx(linear.statistic, rel=1e-3)
    a, b = result.params[["beta_a", "beta_b"]]
    slope = np.array([1 / b, -a / b**2])
    variance = slope @ result.cov.loc["beta_a":"beta_b", "beta_a":"beta_b"] @ slope
    assert result.wald_test(ratio).statistic == pytest.approx((a / b + 1) ** 2 / variance)


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize(
    ("restriction", "message"),
    [
        ({"phi_2": 0}, "lacks"),
        ({}, "empty"),
        ({"d": 0.7}, "-0.5, 0.5"),
        (lambda params: [params["d"], 2 * params["d"]], "repeats"),
        (lambda params: np.nan, "not finite"),
    ],
)
def test_bad_restrictions(result, name, restriction, message):
    with pytest.raises(ValueError, match=message):
        getattr(result, name)(restriction)


def test_impossible_restriction(result):
    with pytest.raises(ValueError, match="No optimum"):
        result.lr_test(lambda params: params["d"] - 0.9)


def test_likelihood_ratio_is_positive_where_modes_compete():
    series = simulate(400, {"nu": 40, "phi_1": 0.2, "theta_1": -0.3}, n_series=40, random_state=3)
    fits = [BetaARFIMAForecaster(1, 1).fit(y).result_ for _, y in series.items()]
    assert min(fit.long_memory_test().statistic for fit in fits) > 0


def test_coverage_and_size():
    truth = pd.Series({"nu": 40, "d": 0.3, "alpha": 0.05, "phi_1": 0.3})
    covered, rejected = [], []
    for _, y in simulate(1000, truth, n_series=200, truncation=50, random_state=0).items():
        result = BetaARFIMAForecaster(p=1, truncation=50, hold_back=50).fit(y).result_
        if not result.notes:
            covered.append((result.params - truth).abs() < 1.96 * result.std_errors)
            rejected.append([getattr(result, name)({"d": 0.3}).pvalue < 0.05 for name in TESTS])
    assert len(covered) > 195
    assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.045)  # three standard errors
    assert_allclose(np.mean(rejected, axis=0), 0.05, atol=0.045)


@pytest.mark.parametrize("options", [{"half_life": 100}, {"moving_precision": (0.7, 0.9)}])
def test_sandwich_errors_keep_their_level(options):
    truth, moving = {"nu": 80, "alpha": 0.1, "phi_1": 0.5}, options.get("moving_precision")
    z, rejected = [], []
    for _, y in simulate(
        800, truth, n_series=300, moving_precision=moving, centred=True, random_state=0
    ).items():
        result = BetaARFIMAForecaster(p=1, d=0, centred=True, **options).fit(y).result_
        z.append((result.params["phi_1"] - 0.5) / result.std_errors["phi_1"])
        tests = [
            result.score_test({"phi_1": 0.5}),
            result.wald_test({"phi_1": 0.5}),
            result.ljung_box(),
        ]
        rejected.append([test.pvalue < 0.05 for test in tests])
    assert np.std(z) == pytest.approx(1, abs=0.13)
    assert_allclose(np.mean(rejected, axis=0), 0.05, atol=0.04)
    with pytest.raises(ValueError, match=next(iter(options))):
        result.lr_test({"phi_1": 0.5})


def test_other_refusals(y):
    with pytest.raises(ValueError, match="half_life"):
        BetaARFIMAForecaster(half_life=50).fit(y).result_.deviance_test()
    with pytest.raises(ValueError, match="ridge=0"):
        BetaARFIMAForecaster(ridge=1.0).fit(y).result_.wald_test({"d": 0})
    stale = BetaARFIMAForecaster().fit(y[:200]).update(y[200:], update_params=False)
    with pytest.raises(ValueError, match="update_params=True"):
        stale.result_.long_memory_test()
    assert "predate" in str(stale.summary())


def test_d_on_its_bound_is_said():
    y = pd.Series(np.linspace(0.2, 0.8, 300) + np.random.default_rng(0).normal(0, 0.002, 300))
    result = BetaARFIMAForecaster().fit(y).result_
    assert result.converged
    assert 0.499 < result.params["d"] < 0.5
    assert "on its bound" in str(result.summary())
    with pytest.warns(InferenceWarning, match="d is on its bound"):
        assert result.std_errors.isna().tolist() == [False, True, False]


def test_singular_information_is_said(y):
    # With one lag of memory, d and theta_1 enter only as their sum.
    result = BetaARFIMAForecaster(q=1, truncation=1).fit(y).result_
    assert "not identified" in str(result.summary())
    with pytest.warns(InferenceWarning, match="singular: d, theta_1"):
        assert result.std_errors.isna().tolist() == [False, True, False, True]
    with pytest.raises(ValueError, match="singular"):
        result.wald_test({"d": 0})


def test_summary_as_text_and_html(y, X):
    model = BetaARFIMAForecaster(p=1).fit(y, X.rename(columns={"a": "<b>&"}))
    text, html = str(model.summary()), model.summary()._repr_html_()
    row = next(line for line in text.splitlines() if line.startswith("phi_1")).split()[1:]
    result = model.result_
    columns = [result.params, result.std_errors, result.zvalues, result.pvalues, result.conf_int()]
    assert_allclose(np.array(row, float), pd.concat(columns, axis=1).loc["phi_1"], atol=6e-4)
    assert f"{result.aic:.3f}" in text
    assert "beta_&lt;b&gt;&amp;" in html
    assert "<b>" not in html


@pytest.mark.parametrize("options", [{}, {"centred": True, "moving_precision": (0.8, 0.5)}])
def test_residuals(y, X, options):
    y = with_gaps(y)
    model = BetaARFIMAForecaster(p=1, bounds=(0, 100), **options).fit(100 * y, X)
    loop = literal_model(model, y, X)
    law = stats.beta(loop.a, loop.b)
    centre = special.psi(loop.a) - special.psi(loop.b)
    spread = np.sqrt(special.polygamma(1, loop.a) + special.polygamma(1, loop.b))
    expected = {
        "response": 100 * (y - loop.mean),
        "link": special.logit(y) - loop.eta,
        "standardized": (y - loop.mean) / law.std(),
        "weighted": (special.logit(y) - centre) / spread,
        "quantile": stats.norm.ppf(law.cdf(y)),
    }
    for kind, values in expected.items():
        assert model.result_.residuals(kind).index.equals(y.index)
        assert_allclose(model.result_.residuals(kind), values, atol=1e-9)
    assert_allclose(model.predict_residuals(), expected["response"], atol=1e-9)
    assert model.result_.loglik == pytest.approx(loop.loglik)


def test_acf_and_ljung_box_against_statsmodels(result):
    residuals = result.residuals().dropna()
    assert_allclose(result.residual_acf(15)["acf"], acf(residuals, nlags=15)[1:])
    assert_allclose(result.residual_acf(15)["upper"], 1.959964 / np.sqrt(239), rtol=1e-6)
    for model_df, df in [(None, 18), (0, 20)]:
        theirs = acorr_ljungbox(residuals, [20], model_df=20 - df).iloc[0]
        ours = result.ljung_box(model_df=model_df)
        assert_allclose([ours.statistic, ours.pvalue, ours.df], [*theirs, df])
    with pytest.raises(ValueError, match="no degree of freedom"):
        result.ljung_box(2)


def test_acf_and_ljung_box_with_gaps():
    series = simulate(400, {"nu": 30}, n_series=200, random_state=0)
    fits = [BetaARFIMAForecaster(d=0).fit(with_gaps(y, 0.4, k)).result_ for k, y in series.items()]
    theirs = acf(fits[0].residuals(), nlags=20, missing="conservative")[1:]
    assert_allclose(fits[0].residual_acf()["acf"], theirs)
    # Counting n - k pairs at lag k, as without gaps, would give a mean of 12.
    assert np.mean([fit.ljung_box().statistic for fit in fits]) == pytest.approx(20, abs=1.4)
