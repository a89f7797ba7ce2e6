"""Intervals and standard errors mean what they say, with the options crossed. All is seeded."""

import numpy as np
import pandas as pd
import pytest
from helpers import with_gaps
from numpy.testing import assert_allclose
from scipy.special import expit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, simulate

TRUTH = {"nu": 60, "alpha": 0.1, "beta_x": 0.3, "beta_once": 0.0, "phi_1": 0.6}
MOVING = {"moving_precision": (0.85, 0.5)}
CENSORED = {"at_bounds": "censor", "censor_widening": (0.0, 0.6), "censor_depth": 0.1}
PRECISION = {"precision_columns": ["z"]}

# The options of the simulation, and those that the fit adds or has to choose.
CROSSED = {
    "plain": ({}, {}),
    "half_life": ({}, {"half_life": 150}),
    "moving": (MOVING, {"moving_precision": True}),
    "precision": (PRECISION, {}),
    "censored": (CENSORED, {}),
    "all": (MOVING | CENSORED | PRECISION, {"half_life": 150, "moving_precision": True}),
}
GAPS = {
    "whole": lambda y, seed: y,
    "scattered": lambda y, seed: with_gaps(y, 0.25, seed),
    "blocks": lambda y, seed: y.where(y.index % 12 < 7),
}


def within(hits, level, allowance):
    """Three standard errors of the simulation, and an allowance for finite samples."""
    hits = np.asarray(hits, float)
    assert_allclose(
        hits.mean(axis=0), level, atol=allowance + 3 * np.sqrt(level * (1 - level) / len(hits))
    )


@pytest.mark.parametrize(("n", "gaps"), [(400, "whole"), (400, "blocks"), (80, "scattered")])
@pytest.mark.parametrize("options", CROSSED.values(), ids=CROSSED)
def test_standard_errors_and_intervals(options, n, gaps):
    law, extra = options
    rng, truth = np.random.default_rng(0), pd.Series(TRUTH)
    X = pd.DataFrame({"x": rng.normal(size=n + 6), "once": np.arange(n + 6) == 12 * (n // 15) + 3})
    if "precision_columns" in law:
        X["z"], truth["gamma_z"] = rng.normal(size=n + 6), 0.5
    series = simulate(n + 6, truth, X=X, centred=True, n_series=200, random_state=0, **law)
    model = BetaARFIMAForecaster(1, d=0, centred=True, parameter_uncertainty=True, n_paths=200)
    covered, inside = [], []
    for seed, y in series.items():
        train = GAPS[gaps](y[:n], seed).mask(X["once"][:n], y)
        result = model.set_params(**law | extra, random_state=seed).fit(train, X).result_
        covered.append(abs(result.params[truth.index] - truth) < 1.645 * result.std_errors.dropna())
        lower, upper = model.predict_interval([1, 6], X, coverage=0.8).to_numpy().T
        # An end on the bound covers more than its share, so the lower end stands for both.
        inside.append(y[[n, n + 5]].to_numpy() >= lower)
        if "at_bounds" not in law:
            inside.append(y[[n, n + 5]].to_numpy() <= upper)
    within(covered, 0.9, 0.02 if n > 100 else 0.05)
    within(inside, 0.9, 0.01)


def test_standard_errors_allow_for_a_chosen_censoring():
    truth = pd.Series({"nu": 14, "alpha": -0.15, "phi_1": 0.6})
    law = {"at_bounds": "censor", "censor_widening": (0.3, 0), "censor_depth": 0.25}
    covered = []
    for _, y in simulate(600, truth, n_series=100, random_state=0, **law).items():
        result = BetaARFIMAForecaster(p=1, d=0, at_bounds="censor").fit(y).result_
        covered.append(abs(result.params[truth.index] - truth) < 1.645 * result.std_errors.dropna())
    within(covered, 0.9, 0.01)


def test_impulse_response_bands():
    truth = {"nu": 60, "d": 0.25, "phi_1": 0.3}
    exact = BetaARFIMAForecaster(p=1, fixed_params=truth | {"alpha": 0})
    series = simulate(1000, truth, n_series=200, centred=True, random_state=0)
    response = exact.fit(series[0]).result_.impulse_response(10)["response"]
    covered = []
    for _, y in series.items():
        found = BetaARFIMAForecaster(p=1, centred=True).fit(y).result_.impulse_response(10, 0.1)
        covered.append(response.between(found["lower"], found["upper"])[[1, 3, 10]])
    within(covered, 0.9, 0.02)


@pytest.mark.parametrize("n", [18, 36])
@pytest.mark.parametrize(("phi", "swing"), [(0, 0), (0.7, 0), (0.4, 0.4), (1, 0.2)])
def test_automatic_intervals_on_short_series(n, phi, swing):
    noise = simulate(n + 6, {"nu": 300, "phi_1": phi}, n_series=60, burn_in=10, random_state=0)
    series = expit(
        np.log(noise / (1 - noise)).add(swing * np.sin(np.arange(n + 6) * np.pi / 6), axis=0)
    )
    table = AutoBetaARFIMAForecaster(sp=12, random_state=0).fit(series[:n]).forecast_table(6)
    actual = series[n:].to_numpy().ravel("F")
    assert 0.83 < ((table["lower_90"] < actual) & (actual < table["upper_90"])).mean() < 0.98


@pytest.mark.parametrize("n", [4, 5])
@pytest.mark.parametrize("phi", [0, 1])
def test_automatic_intervals_on_a_handful_of_readings(n, phi):
    series = simulate(n + 4, {"nu": 900, "phi_1": phi}, n_series=150, burn_in=5, random_state=0)
    table = AutoBetaARFIMAForecaster(random_state=0).fit(series[:n]).forecast_table(4)
    actual = series[n:].to_numpy().ravel("F")
    assert ((table["lower_90"] < actual) & (actual < table["upper_90"])).mean() > 0.85


def test_placebo_dummies_are_not_significant():
    significant = []
    for seed, y in simulate(400, {"nu": 60, "phi_1": 0.4}, n_series=200, random_state=0).items():
        X = pd.DataFrame({"once": np.arange(400) == 100 + seed})
        model = BetaARFIMAForecaster(p=1, d=0, centred=True, half_life=100, moving_precision=True)
        significant.append(model.fit(y, X).result_.pvalues["beta_once"] < 0.05)
    within(significant, 0.05, 0)


def test_gaps_do_not_bias_the_precision():
    y = simulate(960, {"nu": 2000, "phi_1": 0.97}, centred=True, random_state=0)
    model = BetaARFIMAForecaster(p=1, d=0, centred=True).fit(y.where(y.index % 24 < 10))
    assert model.result_.params["nu"] == pytest.approx(2000, rel=0.2)


def test_the_in_sample_law_after_a_gap_is_the_forecast_across_it():
    y = simulate(181, {"nu": 2000}, differences=1, centred=True, random_state=0)
    y.iloc[150:180] = np.nan
    fixed = {"alpha": 0, "nu": 2000}
    model = BetaARFIMAForecaster(
        d=0, differences=1, centred=True, fixed_params=fixed, random_state=0
    )
    ahead = model.fit(y[:180]).predict_var([1]).iat[0, 0]
    assert model.fit(y).predict_var([0]).iat[0, 0] == pytest.approx(ahead, rel=0.12)


@pytest.mark.parametrize(
    "options", [{"moving_precision": (0.5, 0.7)}, {"parameter_uncertainty": True}]
)
def test_far_tails_agree_with_the_paths(options):
    y = simulate(12 if "parameter_uncertainty" in options else 600, {"nu": 80}, random_state=1)
    model = BetaARFIMAForecaster(d=0, n_paths=10_000, random_state=0, **options).fit(y)
    ends = model.predict_quantiles([1, 12], alpha=[0.001, 0.999]).to_numpy()
    draws = model.sample_paths([1, 12], n_paths=200_000).to_numpy()
    assert_allclose(((draws < ends[:, :1]) | (draws > ends[:, 1:])).mean(axis=1), 0.002, rtol=0.3)


@pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
def test_a_rate_from_few_trials_and_from_many(cls):
    days = pd.date_range("2022-01-03", periods=728)
    trials = pd.Series(np.where(days.dayofweek < 5, 800, 8), days)
    y, X = np.random.default_rng(0).binomial(trials, 0.3) / trials, np.log(trials).to_frame("size")
    model = cls(at_bounds="censor", precision_columns=["size"], random_state=0).fit(y[:364], X)
    lower, upper = model.predict_interval(364, X).to_numpy().T
    coverage = y[364:].between(lower, upper).groupby(trials).mean()
    assert_allclose(coverage, 0.9, atol=0.07)
    assert model.result_.params["gamma_size"] == pytest.approx(1, abs=0.12)


def test_trials_even_out_the_residuals_of_a_real_rate(data_folder):
    path = data_folder / "related" / "shetland_covid_tests_daily.csv"
    table = pd.read_csv(path, index_col=0, parse_dates=True).query("trials > 0")
    y, X = table["successes"] / table["trials"], np.log(table[["trials"]])
    without, with_trials = (
        model.result_.residuals("quantile")
        .groupby(pd.qcut(table["trials"], 3), observed=True)
        .std()
        for model in (
            AutoBetaARFIMAForecaster().fit(y),
            AutoBetaARFIMAForecaster(precision_columns=["trials"]).fit(y, X),
        )
    )
    assert without.max() / without.min() > 1.4
    assert with_trials.max() / with_trials.min() < 1.2
