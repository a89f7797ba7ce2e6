import copy

import numpy as np
import pandas as pd
import pytest
from helpers import blend_of, wander, with_gaps
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import expit

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    InferenceWarning,
    simulate,
)


def winner(model, *columns):
    return tuple(model.leaderboard_.loc[0, list(columns)])


@pytest.mark.parametrize(
    ("params", "options", "expected"),
    [
        ({"nu": 50}, {}, (0, 0, False, 0)),
        ({"nu": 50, "d": 0.35}, {}, (1, 1, True, 0)),
        ({"nu": 50, "phi_1": 0.6}, {}, (1, 0, False, 0)),
        ({"nu": 9000, "theta_1": -0.5}, {"differences": 1}, (0, 1, False, 1)),
    ],
)
def test_finds_the_structure(params, options, expected):
    y = simulate(1500, params, centred=True, random_state=0, **options)
    model = AutoBetaARFIMAForecaster().fit(y)
    assert winner(model, "p", "q", "long_memory", "differences") == expected


def test_finds_harmonics_of_several_periods():
    waves = {
        "sin_24_1": 0.5,
        "cos_24_1": 0,
        "sin_24_2": 0,
        "cos_24_2": 0.3,
        "sin_168_1": 0.4,
        "cos_168_1": 0,
    }
    params = {"nu": 80, "phi_1": 0.4} | {f"beta_{name}": value for name, value in waves.items()}
    y = simulate(2024, params, sp=[24, 168], n_harmonics=[2, 1], random_state=0)
    model = AutoBetaARFIMAForecaster(sp=[24, 168], random_state=0).fit(y[:2000])
    truth = BetaARFIMAForecaster(
        1, d=0, sp=[24, 168], n_harmonics=[2, 1], fixed_params=params | {"alpha": 0}
    )
    assert_allclose(model.predict(24), truth.fit(y[:2000]).predict(24), atol=0.04)


@pytest.mark.parametrize("criterion", ["bic", "aic", "hq"])
def test_leaderboard_is_on_one_sample(y, X, criterion):
    model = AutoBetaARFIMAForecaster(sp=12, criterion=criterion).fit(y, X)
    board = model.leaderboard_
    assert (board["nobs"] == 240 - (board["p"] + board["differences"]).clip(lower=1)).all()
    assert board["criterion"].is_monotonic_increasing
    again = model.best_forecaster_.clone().set_params(moving_precision=False).fit(y, X).result_
    assert board.loc[0, "scale"] == "logit"
    assert board.loc[0, "criterion"] == pytest.approx(getattr(again, criterion), abs=0.2)


def test_the_damped_trend_is_credited_with_its_second_start_up_row():
    y = pd.Series(expit(wander(80, 0.99, 0.002).cumsum()))
    board = AutoBetaARFIMAForecaster(criterion="aic", at_bounds="move").fit(y).leaderboard_
    damped = board.query("p == 1 and q == 1 and differences == 1").squeeze()
    weights = 0.5 ** (np.arange(79) / 40)
    loglik = damped["loglik"] * weights.sum() / weights[:-1].sum()
    assert damped["criterion"] == pytest.approx(2 * damped["n_params"] - 2 * loglik + 40)


@pytest.mark.parametrize("phi", [0.5, 0.8])
def test_a_series_with_a_level_keeps_narrow_intervals(phi):
    """The wandering candidates must not get so much weight that the interval keeps growing."""
    series = pd.DataFrame({seed: expit(wander(1000, phi, 0.1, seed)) for seed in range(6)})
    table = AutoBetaARFIMAForecaster(random_state=0).fit(series).forecast_table([50])
    exact = 2 * 1.645 * 0.1 / 4 / np.sqrt(1 - phi**2)
    assert (table["upper_90"] - table["lower_90"]).mean() == pytest.approx(exact, rel=0.15)


def test_the_scale_is_weighed():
    course = wander(2000, 0.9, 0.8)
    for y, scale in [
        (expit(course), "logit"),
        (0.5 + course / (2.02 * abs(course).max()), "linear"),
    ]:
        board = AutoBetaARFIMAForecaster().fit(pd.Series(y)).leaderboard_
        assert board.loc[board["scale"] == scale, "weight"].sum() > 0.75


@pytest.mark.parametrize("at_bounds", ["move", "raise"])
def test_only_censoring_allows_the_linear_scale(y, at_bounds):
    board = AutoBetaARFIMAForecaster(at_bounds=at_bounds).fit(y).leaderboard_
    assert set(board["scale"]) == {"logit"}


def test_best_forecaster_is_ordinary(y, X):
    y = with_gaps(y)
    model = AutoBetaARFIMAForecaster(sp=12, n_models=1).fit(y[:200], X)
    best = model.best_forecaster_
    assert type(best) is BetaARFIMAForecaster
    expected = model.predict_quantiles(5, X)
    assert_frame_equal(best.predict_quantiles(5, X), expected, check_exact=True)
    assert_frame_equal(best.clone().fit(y[:200], X).predict_quantiles(5, X), expected)
    assert_allclose(model.predict(5, X), model.predict_proba(5, X).mean()["share"])
    assert_frame_equal(model.result_.table(), best.result_.table())
    assert model.result_.std_errors.notna().sum() == model.leaderboard_.loc[0, "n_params"]

    fresh = best.update(y[200:], X, update_params=False).predict(5, X)
    assert model.cutoff[0] == y.index[199]
    model.update(y[200:], X, update_params=False)
    assert_allclose(model.predict(5, X), fresh)
    assert_allclose(model.best_forecaster_.predict(5, X), fresh)
    assert_allclose(model.plot_forecast(5, X).axes[0].lines[1].get_ydata(), fresh)


def test_the_papers_rule():
    y = simulate(2000, {"nu": 40, "d": 0.3, "alpha": 0.5, "theta_1": 0.4}, random_state=0)
    model = AutoBetaARFIMAForecaster(criterion="paper").fit(y)
    best, board = model.best_forecaster_, model.leaderboard_
    assert (best.p, best.d, best.q, best.centred, best.half_life) == (0, None, 1, False, None)
    assert (best.result_.pvalues < 0.05).all()
    assert best.result_.ljung_box(20).pvalue > 0.05
    assert "ok" not in board.loc[board["n_params"] < 4, "status"].tolist()


def test_the_papers_rule_says_when_nothing_passes():
    y = simulate(600, {"nu": 40, "alpha": 0.2, "phi_12": 0.8}, centred=True, random_state=0)
    with pytest.warns(InferenceWarning, match="No candidate passed"):
        board = AutoBetaARFIMAForecaster(criterion="paper").fit(y).leaderboard_
    assert board.loc[0, "criterion"] == board["criterion"].min()


def test_a_failing_candidate_is_recorded_and_skipped(y):
    """Once differenced, a trend is the drift."""
    X = pd.DataFrame({"trend": np.arange(len(y))}, y.index)
    board = AutoBetaARFIMAForecaster().fit(y, X).leaderboard_
    drifts = (board["differences"] == 1) & board["intercept"]
    assert drifts.sum() == 4
    assert board.loc[drifts, "status"].str.match("failed: .*trend.*after differencing").all()
    assert (board.loc[drifts, "weight"] == 0).all()
    assert (board.loc[~drifts, "status"] == "ok").all()


@pytest.mark.filterwarnings("ignore:No model could", "ignore:.* (was expected|ran into a bound)")
@pytest.mark.parametrize("criterion", ["evidence", "bic"])
def test_a_candidate_with_a_parameter_for_each_reading_is_not_believed(criterion):
    covered = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X, y = pd.DataFrame(rng.normal(size=(9, 4))), pd.Series(rng.beta(20, 20, 9))
        model = AutoBetaARFIMAForecaster(criterion=criterion, random_state=0).fit(y[:6], X)
        lower, upper = model.predict_interval(3, X).to_numpy().T
        covered += y[6:].between(lower, upper).tolist()
    assert np.mean(covered) > 0.85


@pytest.mark.parametrize("n", [4, 6, 10, 20, 45])
def test_short_series_have_the_same_candidates(y, n):
    model = AutoBetaARFIMAForecaster(sp=12).fit(y[:n])
    has_momentum = model.leaderboard_.eval("p + differences == 2")
    settles = model.leaderboard_.eval("p == 1 and q == 1 and differences == 0 and not long_memory")
    assert model.leaderboard_["status"][~has_momentum & ~settles].tolist() == ["ok"] * 12
    assert (has_momentum.sum(), settles.sum()) == ((3, 2) if n >= 20 else (0, 0))
    assert model.predict(12).between(0.1, 0.9).all()


def test_seasonal_dummies_beside_sp(y):
    months = pd.period_range("2000-01", periods=250, freq="M")
    X = pd.DataFrame({"month": pd.Categorical(months.month)}, months)
    model = AutoBetaARFIMAForecaster(sp=12).fit(y, X)
    assert winner(model, "n_harmonics", "seasonal_differences", "status") == (0, 0, "ok")
    assert np.isfinite(model.predict(3, X)).all()


def test_mistakes_are_not_blamed_on_candidates(y, X):
    with pytest.raises(ValueError, match="collinear"):
        AutoBetaARFIMAForecaster().fit(y, X.assign(c=2 * X["a"]))


def test_forecasts_pool_the_leading_models(y):
    model = AutoBetaARFIMAForecaster(n_paths=20_000, random_state=0).fit(y)
    board = model.leaderboard_.query("weight > 0")
    assert 1 < len(board) <= 6
    assert set(board["scale"]) == {"logit", "linear"}
    assert board["weight"].sum() == pytest.approx(1)
    assert_allclose(np.diff(np.log(board["weight"])), -np.diff(board["criterion"]) / 5)
    assert f"blend of {len(board)} models" in " ".join(model.result_.notes)
    members = [
        model.best_forecaster_.clone().set_params(**one.settings.arguments())
        for one in blend_of(model).models
    ]
    laws = [member.fit(y).predict_proba([0, 1, 8]) for member in members]
    for level, quantiles in model.predict_quantiles([0, 1, 8])["share"].items():
        pooled = (
            board["weight"]
            @ np.array([law.cdf(quantiles.to_numpy()[:, None]) for law in laws])[..., 0]
        )
        assert_allclose(pooled, level, atol=0.006)


@pytest.mark.parametrize("refit", [False, True])
def test_update_carries_every_member(y, refit):
    model = AutoBetaARFIMAForecaster(random_state=0).fit(y[:200])
    board, stepwise = model.leaderboard_, copy.deepcopy(model)
    model.update(y[200:], update_params=refit)
    stepwise.update(y[200:220], update_params=False).update(y[220:], update_params=refit)
    assert_frame_equal(model.leaderboard_, model.clone().fit(y).leaderboard_ if refit else board)
    assert_frame_equal(model.predict_interval(5), stepwise.predict_interval(5))
    assert not np.allclose(model.predict(5), model.best_forecaster_.predict(5), atol=1e-4)


def test_notes_name_only_its_own_arguments():
    y = pd.Series(np.linspace(0.2, 0.8, 300) + np.random.default_rng(0).normal(0, 0.002, 300))
    foreign = {*BetaARFIMAForecaster.get_param_names()} - {
        *AutoBetaARFIMAForecaster.get_param_names()
    }
    notes = " ".join(AutoBetaARFIMAForecaster().fit(y).result_.notes)
    assert "weighted by age" in notes
    assert [name for name in foreign - {"p", "q", "d"} if name in notes] == []


def test_weighted_criteria_say_so(y):
    assert "AIC (weighted):" in str(BetaARFIMAForecaster(half_life=50).fit(y).summary())
    assert "weighted" not in str(BetaARFIMAForecaster().fit(y).summary())
