import numpy as np
import pandas as pd
import pytest
from helpers import frozen, with_gaps
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    InferenceWarning,
    simulate,
)
from sktime_barfima._results import selection


def winner(model, *columns):
    return tuple(model.leaderboard_.loc[0, list(columns)])


@pytest.mark.parametrize(
    ("params", "options", "expected"),
    [
        ({"nu": 50}, {}, (0, 0, False, 0)),
        ({"nu": 50, "d": 0.35}, {}, (0, 0, True, 0)),
        ({"nu": 50, "phi_1": 0.6}, {}, (1, 0, False, 0)),
        ({"nu": 9000, "phi_1": 0.5, "theta_1": 0.5}, {"differences": 1}, (1, 1, False, 1)),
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
    assert board["nobs"].unique().tolist() == [240 - 14]
    assert board.loc[board["status"] == "ok", "criterion"].is_monotonic_increasing
    again = model.best_forecaster_.clone().set_params(hold_back=14).fit(y, X).result_
    assert board.loc[0, "criterion"] == pytest.approx(getattr(again, criterion))


def test_best_forecaster_is_ordinary(y, X):
    y = with_gaps(y)
    model = AutoBetaARFIMAForecaster(sp=12).fit(y[:200], X)
    best = model.best_forecaster_
    assert type(best) is BetaARFIMAForecaster
    expected = model.predict_quantiles(5, X)
    assert_frame_equal(best.predict_quantiles(5, X), expected, check_exact=True)
    assert_frame_equal(best.clone().fit(y[:200], X).predict_quantiles(5, X), expected)
    assert_allclose(model.predict(5, X), model.predict_proba(5, X).mean()["share"])
    assert str(model.summary()) == str(best.summary())

    fresh = frozen(best).fit(y, X).predict(5, X)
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


def test_a_failing_candidate_is_recorded_and_skipped(y, monkeypatch):
    fit_model = selection.fit_model

    def failing(settings, *rest):
        if settings.ar_lags:
            raise ValueError("no luck")
        return fit_model(settings, *rest)

    monkeypatch.setattr(selection, "fit_model", failing)
    model = AutoBetaARFIMAForecaster().fit(y)
    assert "failed: no luck" in model.leaderboard_["status"].tolist()
    assert model.best_forecaster_.p == 0


@pytest.mark.parametrize("n", [3, 6, 10, 20, 45])
def test_short_series_fall_back(y, n):
    model = AutoBetaARFIMAForecaster(sp=12).fit(y[:n])
    assert model.leaderboard_.loc[0, "n_params"] <= max(n // 3, 2)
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
    with pytest.raises(ValueError, match="at least 3"):
        AutoBetaARFIMAForecaster().fit(y[:2])
    with pytest.raises(ValueError, match="criterion must be one of"):
        AutoBetaARFIMAForecaster(criterion="best").fit(y)
