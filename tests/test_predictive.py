"""One predictive law behind every prediction method."""

import sys

import numpy as np
import pandas as pd
import pytest
from helpers import OPTIONS, frozen, literal_model, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats
from sktime.forecasting.base import ForecastingHorizon
from sktime.performance_metrics.forecasting.probabilistic import CRPS, LogLoss

from sktime_barfima import BetaARFIMAForecaster, BoundWarning, simulate
from sktime_barfima._core.censoring import Censoring
from sktime_barfima._core.law import Law

LEVELS = [0.005, 0.25, 0.5, 0.9]
FH = [-3, 0, 1, 2, 7, 20]


@pytest.fixture
def model(y, X):
    return BetaARFIMAForecaster(p=1, q=1, bounds=(-50, 150), random_state=0).fit(200 * y - 50, X)


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_in_sample_step_one_and_plugin_equal_the_loop(y, X, options):
    y = with_gaps(y)
    model = BetaARFIMAForecaster(p=1, q=1, **options).fit(y, X)
    loop = literal_model(model, y.reindex(X.index), X, n_future=20)
    law = stats.beta(loop.a[:241, None], loop.b[:241, None])
    assert_allclose(model.predict_quantiles(range(-239, 2), X, LEVELS), law.ppf(LEVELS), rtol=1e-9)
    assert_allclose(model.predict_var(range(-239, 2), X), law.var(), rtol=1e-9)
    assert_allclose(model.predict(range(-239, 21), X), loop.mean, rtol=1e-9)


def test_every_form_of_horizon(model, y, X):
    whole = model.predict(range(-5, 21), X)
    times = X.index[[236, 241, 259]]
    for fh in ([-3, 2, 20], ForecastingHorizon(times, is_relative=False), times):
        pd.testing.assert_series_equal(model.predict(fh, X.loc[times[1:]]), whole[times])
    assert whole.name == "share"
    with pytest.raises(ValueError, match="before the data"):
        model.predict([-240])


def test_in_sample_never_looks_forward(y, X):
    model = frozen(BetaARFIMAForecaster(p=2, q=1, moving_precision=True).fit(y, X))
    changed = y.where(np.arange(240) < 100, 0.5)
    a, b = (model.fit(data, X).predict_quantiles(range(-239, 1)) for data in (y, changed))
    assert_allclose(a[:101], b[:101], rtol=1e-12)
    assert not np.allclose(a.iloc[101], b.iloc[101])


def test_all_methods_agree(model, X):
    law = model.predict_proba(FH, X)
    quantiles = model.predict_quantiles(FH, X, LEVELS)
    assert_allclose(law.quantile(LEVELS), quantiles)
    for k, level in enumerate(LEVELS):
        assert_allclose(law.cdf(quantiles.to_numpy()[:, [k]]), level, atol=1e-10)
    assert_allclose(model.predict_interval(FH, X, 0.5), law.quantile([0.25, 0.75]))
    assert_allclose(model.predict_var(FH, X), law.var())
    assert_allclose(np.diag(model.predict_var(FH, X, cov=True)), law.var()["share"])
    assert_array_equal([law.cdf(-50.0), 1 - law.cdf(150.0), law.pdf(151.0)], 0.0)


def test_point_chooses_the_forecast(model, y, X):
    law = model.predict_proba(FH, X)
    for point, expected in {"mean": law.mean(), "median": law.ppf(0.5)}.items():
        other = model.clone().set_params(point=point).fit(200 * y - 50, X)
        assert_allclose(other.predict(FH, X), expected["share"])
    assert_allclose(model.predict(FH, X)[:3], law.mean()["share"][:3])


def test_distribution_against_numerical_integrals(model, X):
    law = model.predict_proba([1, 9], X)
    one, grid = law.iat[1, 0], np.linspace(-50, 150, 801)
    pdf, cdf = (np.array([function(x) for x in grid]) for function in (one.pdf, one.cdf))
    assert_allclose(integrate.cumulative_simpson(pdf, x=grid), cdf[1:], atol=1e-7)
    assert integrate.simpson(pdf * grid, x=grid) == pytest.approx(one.mean())
    assert integrate.simpson(pdf * (grid - one.mean()) ** 2, x=grid) == pytest.approx(one.var())
    observed = pd.DataFrame(60.0, law.index, law.columns)
    crps = integrate.simpson(cdf[:441] ** 2, x=grid[:441])
    crps += integrate.simpson((1 - cdf[440:]) ** 2, x=grid[440:])
    assert CRPS().evaluate_by_index(observed, law).to_numpy().ravel()[1] == pytest.approx(
        crps, rel=1e-4
    )
    assert LogLoss().evaluate_by_index(observed, law).to_numpy().ravel()[1] == pytest.approx(
        -np.log(pdf[440])
    )
    assert law.iloc[[1]].mean().iat[0, 0] == one.mean()
    assert law.sample(3).shape == (6, 1)


@pytest.mark.parametrize("name", ["plain", "differences", "moving_precision", "all"])
def test_law_matches_many_counted_paths(y, X, name):
    model = BetaARFIMAForecaster(p=1, q=1, n_paths=20_000, random_state=0, **OPTIONS[name]).fit(
        y, X
    )
    fh = [1, 2, 10]
    paths = model.sample_paths(fh, X, n_paths=100_000).to_numpy()
    quantiles = model.predict_quantiles(fh, X, LEVELS).to_numpy()
    below = (paths[:, :, None] <= quantiles[:, None, :]).mean(axis=1)
    tolerance = 4 * np.sqrt(np.multiply(LEVELS, np.subtract(1, LEVELS)) / 20_000)
    assert (np.abs(below - LEVELS) < tolerance).all()
    covariance = np.cov(paths)
    assert_allclose(model.predict_var(fh, X, cov=True), covariance, atol=0.04 * covariance.max())


def test_averaging_laws_beats_counting_draws(y, X):
    averaged, counted = [], []
    for seed in range(30):
        model = BetaARFIMAForecaster(p=1, random_state=seed).fit(y, X)
        averaged.append(model.predict_quantiles([5], X, [0.95]).iat[0, 0])
        counted.append(model.sample_paths([5], X).iloc[0].quantile(0.95))
    assert np.std(averaged) < 0.6 * np.std(counted)


def test_interval_coverage_with_known_parameters():
    params = {"nu": 40, "d": 0.35, "alpha": 0.05, "phi_1": 0.4, "theta_1": -0.1}
    count, nominal, covered = 1000, np.array([0.5, 0.9, 0.99]), []
    for k, y in simulate(220, params, n_series=count, truncation=50, random_state=0).items():
        model = BetaARFIMAForecaster(1, 1, truncation=50, fixed_params=params, random_state=k)
        bands = model.fit(y[:120]).predict_interval([1, 10, 100], coverage=list(nominal))
        actual = y[bands.index].to_numpy()[:, None]
        covered.append((bands.to_numpy()[:, ::2] < actual) & (actual < bands.to_numpy()[:, 1::2]))
    error = np.mean(covered, axis=0) - nominal
    assert (np.abs(error) < 3 * np.sqrt(nominal * (1 - nominal) / count)).all()


def test_repeats_and_seeds(y, X):
    unseeded = BetaARFIMAForecaster(p=1).fit(y, X)
    assert unseeded.predict_quantiles([5], X).equals(unseeded.predict_quantiles([5], X))
    first, again, other = (
        BetaARFIMAForecaster(p=1, random_state=seed).fit(y, X).predict_quantiles([5], X)
        for seed in (0, 0, 1)
    )
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("truncation", [10, None])
def test_a_step_does_not_depend_on_the_others(y, truncation):
    model = BetaARFIMAForecaster(p=1, sp=12, truncation=truncation, random_state=0).fit(y)
    for method in (model.predict_quantiles, model.sample_paths):
        assert_allclose(method([5]).iloc[0], method(range(1, 150)).iloc[4], rtol=1e-12)
        assert_allclose(method([2, 70]).iloc[1], method(range(1, 150)).iloc[69], rtol=1e-12)


def test_trailing_gaps_widen_the_next_interval(y):
    model = BetaARFIMAForecaster(p=1, differences=1, random_state=0)
    after_gap = model.clone().fit(y.where(np.arange(240) < 230)).predict_interval([1, 2])
    assert_allclose(after_gap, model.fit(y[:230]).predict_interval([11, 12]))


def test_moving_precision_follows_turbulence():
    rng = np.random.default_rng(0)
    scale = np.tile(np.repeat([0.05, 0.4], 60), 4)
    y = pd.Series(special.expit(scale * rng.normal(size=480)))
    calm, wild = (
        BetaARFIMAForecaster(d=0, moving_precision=True, random_state=0)
        .fit(y[:n])
        .predict_var([1, 400])
        for n in (420, 480)
    )
    assert wild.iat[0, 0] > 5 * calm.iat[0, 0]
    assert calm.iat[1, 0] == pytest.approx(wild.iat[1, 0], rel=0.35)


def test_runaway_forecasts_stay_bounded_and_warn(y):
    params = {"nu": 30, "d": 0, "alpha": 0.5, "phi_1": 1.5}
    model = BetaARFIMAForecaster(p=1, fixed_params=params, random_state=0).fit(y)
    assert 0.999 < model.predict([5000]).iloc[0] < 1
    with pytest.warns(BoundWarning, match="ran into a bound"):
        quantiles = model.predict_quantiles([200])
    assert ((quantiles > 0) & (quantiles < 1)).all(axis=None)


def test_beta_quantiles_over_extreme_shapes():
    a, b = (grid.ravel() for grid in np.meshgrid(*[[0.05, 0.5, 3, 80, 1e4, 1e7]] * 2))
    levels = np.array([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6])
    expected = stats.beta.ppf(levels, a[:, None], b[:, None])
    assert_allclose(Law.single(a, b).quantiles(levels), expected, rtol=1e-7)


@pytest.mark.parametrize("scale", [Censoring(), Censoring(0.05, 0.0)])
def test_a_mixture_of_two_scales_against_scipy(scale):
    a, b = np.array([[0.6, 3.0, 40.0, 900.0], [40.0, 50.0, 57.0, 900.0]])
    narrow, wide = Law.single(a, b, scale), Law.single(b + 3, b[::-1] ** 0.1 + b, Censoring(3, 3))
    law, levels = Law.mix([narrow, wide], [0.3, 0.7]), (np.arange(4000) + 0.5) / 4000
    parts = [
        stats.beta(one.a, one.b, -one.lower, 1 + one.lower + one.upper) for one in (narrow, wide)
    ]
    quantiles = law.quantiles(levels)
    cdf = 0.3 * parts[0].cdf(quantiles) + 0.7 * parts[1].cdf(quantiles)
    low, high = law.masses()[:, :, None]
    assert_allclose(cdf, np.clip(levels, low, 1 - high), atol=1e-9)
    assert (quantiles == 0).mean() == pytest.approx(low.mean(), abs=1e-3)
    assert min(low.max(), high.max()) > 0.03
    assert_allclose(law.mean(), quantiles.mean(axis=1), atol=1e-4)
    assert_allclose(law.variance(), quantiles.var(axis=1), atol=1e-4)
    density = 0.3 * parts[0].pdf(0.4) + 0.7 * parts[1].pdf(0.4)
    assert_allclose(law.log_pdf(np.full(4, 0.4)), np.log(density[:, 0]))


def test_missing_extra_is_named(model, X, monkeypatch):
    monkeypatch.setitem(sys.modules, "skpro", None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[proba\]"):
        model.predict_proba([1], X)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        model.plot_diagnostics()


def test_paths_are_for_the_future(model, X):
    with pytest.raises(ValueError, match="future steps only"):
        model.sample_paths([0, 1], X)
