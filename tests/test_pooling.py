"""The series of a panel learn from each other."""

import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from helpers import opening_hours
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit, logit

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    DataWarning,
    FallbackWarning,
)
from sktime_barfima._auto import tuning
from sktime_barfima._core.hierarchy import Normal, Witness

pytestmark = pytest.mark.filterwarnings("ignore:.* was expected")

HOURS = pd.period_range("2024-03-04", periods=240, freq="h")
MONTHS = pd.period_range("2010-01", periods=96, freq="M")
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def auto(**options):
    return AutoBetaARFIMAForecaster(random_state=0, **options)


def wander(seed, n, phi=0.6, sd=0.1):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(0, sd, n + 50))[50:]


def rush(times):
    return 1.5 * np.exp(-(((np.asarray(times.hour) - 9) / 3) ** 2))


def car_park(seed, times=HOURS):
    level, size = np.random.default_rng([seed, 1]).normal([-0.8, 1], [0.3, 0.15])
    return pd.Series(expit(level + size * rush(times) + wander(seed, len(times))), times)


def panel(series):
    return pd.concat(series, names=["key", "time"]).to_frame("y")


def parks(count=8):
    """Each starts at another hour."""
    return {f"park {k}": car_park(k)[5 * k : 216] for k in range(count)}


def pinball(model, actual, horizon):
    errors = actual[:, None] - model.predict_quantiles(horizon, alpha=LEVELS).to_numpy()
    return np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=1)


@pytest.fixture(scope="module")
def fitted():
    return auto().fit(panel(parks()))


def copy(model):
    return pickle.loads(pickle.dumps(model))


def test_the_posterior_and_evidence_are_those_of_a_normal_regression():
    rng = np.random.default_rng(0)
    X, y, root, means, point = (rng.normal(size=one) for one in [(9, 3), 9, (3, 3), 3, 3])
    value = stats.norm.logpdf(y - X @ point).sum()
    witness = Witness(value, y[0], 1.0, X.T @ X, X.T @ (y - X @ point), point, X[0], *[None] * 3)
    posterior, evidence = witness.under(Normal(means, covariance := root @ root.T))
    marginal = X @ covariance @ X.T + np.eye(9)
    assert evidence == pytest.approx(stats.multivariate_normal.logpdf(y, X @ means, marginal))
    gain = covariance @ X.T @ np.linalg.inv(marginal)
    assert_allclose(posterior.means, means + gain @ (y - X @ means))
    assert_allclose(posterior.covariance, covariance - gain @ X @ covariance)
    # Conditioning on the first row, and then on the others, is conditioning on all.
    rest = witness._replace(curvature=X[1:].T @ X[1:], slope=X[1:].T @ (y - X @ point)[1:])
    in_turn, _ = rest.under(rest.after_first(Normal(means, covariance)))
    assert_allclose(in_turn.means, posterior.means)
    assert_allclose(in_turn.covariance, posterior.covariance)


def test_the_typical_parameters_and_their_spread_are_recovered():
    rng = np.random.default_rng(0)
    levels, effects = rng.normal(-1, 0.5, 40), rng.normal(0.4, 0.1, 40)
    X = pd.DataFrame({"x": rng.normal(size=150)})
    y = expit(levels + effects * X.to_numpy() + np.array([wander(k, 150) for k in range(40)]).T)
    table = auto(sp=None).fit(pd.DataFrame(y), X).panel_params_
    assert table["n_series"].eq(40).all()
    assert table.groupby("candidate")["probability"].first().sum() == pytest.approx(1)
    assert table["candidate"][0] == "AR(1), logit"
    best = table[table["candidate"] == "AR(1), logit"].set_index("parameter")
    assert_allclose(
        best.loc["level", ["mean", "sd"]].tolist(), [levels.mean(), levels.std()], atol=0.05
    )
    assert best.loc["beta_x", "mean"] == pytest.approx(effects.mean(), abs=0.01)
    assert 1 < best.loc["beta_x", "sd"] / effects.std() < 1.5  # its wide default has some say
    assert best.loc["phi_1", "mean"] == pytest.approx(0.6, abs=0.06)
    lags = table.loc[table["candidate"] == "ARMA(2,2), logit", "parameter"].tolist()[-4:]
    assert lags == ["phi_1", "phi_2", "theta_1", "theta_2"]


def test_the_seasons_are_shown(fitted):
    assert fitted.panel_seasons_[["step", "period", "share"]].values.tolist() == [["h", 24.0, 1.0]]
    for alone in (auto().fit(car_park(0)), auto(pooling=False).fit(panel(parks(2)))):
        assert alone.panel_seasons_.empty
        assert list(alone.panel_params_) == list(fitted.panel_params_)


@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_new_series_start_from_the_panel_with_honest_intervals(fitted, n):
    series = {f"new {k:02}": car_park(100 + k)[150 + k :][: n + 24] for k in range(40)}
    model = copy(fitted).update(panel({key: one[:n] for key, one in series.items()}))
    table = model.forecast_table(24).query("key in @series")
    actual = np.concatenate([one[n:] for one in series.values()])
    assert np.abs(table["forecast"] - actual).mean() < 0.045  # without the season it is 0.12
    assert 0.85 < ((table["lower_90"] < actual) & (actual < table["upper_90"])).mean() < 0.99
    assert (table["upper_90"] - table["lower_90"]).mean() < 0.25


@pytest.mark.parametrize(
    "readings", [[0.3], [0.0], [1.0, 1.0], [0.3, 0.3, 0.3], [0.2, np.nan, 0.4]]
)
def test_a_first_reading_has_every_output(fitted, readings):
    y = pd.Series(readings, HOURS[200:][: len(readings)])
    model = copy(copy(fitted).update(panel({"new": y})))
    assert "season 24" in model.status_.loc["new", "structure"]
    paths = model.sample_paths(24, key="new")
    assert paths.stack().between(0, 1).all()
    assert "log_nu" in model.forecasters_.loc["new"].item().best_forecaster_.priors
    assert "phi_1" in str(model.summary(key="new")) or "theta_1" in str(model.summary(key="new"))
    assert np.isfinite(model.components(3).loc["new"].iloc[-3:]).all(axis=None)
    with (
        pytest.raises(ValueError, match="Wait for more readings")
        if len(y.dropna()) < 3
        else nullcontext()
    ):
        model.plot_diagnostics(key="new")
    for refit, row in ((False, 204), (True, 205)):
        model.update(panel({"new": pd.Series(0.35, HOURS[row : row + 1])}), update_params=refit)
        assert model.predict(2).loc["new", "y"].between(0.01, 0.99).all()


def sun(seed, sd=0.03):
    height = np.sin(np.pi * (np.asarray(HOURS.hour) - 6) / 12)
    return pd.Series((0.7 * height + wander(seed, 240, sd=sd)).clip(0, 1), HOURS)


@pytest.fixture(scope="module")
def solar():
    return auto().fit(panel({k: sun(k)[:216] for k in range(5)}))


@pytest.mark.parametrize("n", [1, 2, 10])
def test_a_series_that_starts_on_a_bound_gets_the_season(solar, n):
    y = sun(9)
    model = copy(solar).update(panel({9: y[197 - n : 197]}))
    assert not y[197 - n : 197].any()
    errors = model.predict(24).loc[9, "y"] - sun(9, sd=0)[197:221]
    assert errors.abs().mean() < 0.1  # 0.22 for a constant
    with pytest.warns(UserWarning, match="is 1 at"):
        model.update(panel({9: pd.Series(1.0, HOURS[197:198])}), update_params=False)


def test_a_key_that_starts_with_one_reading_learns_its_own_ways_without_a_refit():
    days = pd.period_range("2024-01-01", periods=110, freq="D")
    weekend = pd.Series(days.dayofweek > 4, days)
    sites = {k: expit(wander(k, 110, 0) + (1 if k == 9 else -1.5) * weekend) for k in range(10)}
    model = auto().fit(panel({k: sites[k][:60] for k in range(9)}))
    sites[9].iloc[[63, 68, 72]] /= 10
    params = []
    for day in range(60, 103):
        model = copy(model) if day == 65 else model
        model.update(panel({9: sites[9][day : day + 1]}), update_params=False)
        params.append(model.forecasters_.iloc[-1, 0].result_.params)
    assert_allclose(model.predict(7).loc[9]["y"], expit(1.0 * weekend[103:]), atol=0.05)
    assert np.ptp(model.predict_interval(7).loc[9], axis=1).max() < 0.15
    assert not params[38].equals(params[39]) and params[39].equals(params[-1])


def test_a_series_that_starts_inside_may_reach_the_bound_of_the_others(solar):
    model = copy(solar).update(panel({9: sun(9)[202:205]}))
    assert model.predict_quantiles([12], alpha=0.5).loc[9].iloc[0, 0] == 0


def test_a_constant_is_believed_once_it_has_lasted_a_season(solar):
    model = copy(solar).update(panel({9: pd.Series(0.4, HOURS[:22])}))
    assert np.ptp(model.predict_interval([12]).loc[9].to_numpy()) > 0
    with pytest.warns(FallbackWarning, match="constant"):
        model.update(panel({9: pd.Series(0.4, HOURS[22:24])}))


@pytest.mark.parametrize("n", [1, 12])
@pytest.mark.parametrize("kind", ["holidays", "text", "category", "names"])
def test_a_new_series_knows_the_events_of_the_others(kind, n):
    days = pd.date_range("2024-01-01", periods=123)
    closed = days.isin(days[[10, 33, 58, 80, 95, 121]])
    y = {k: pd.Series(expit(0.4 - 1.5 * closed + wander(k, 123, 0, 0.08)), days) for k in range(7)}
    events = pd.Series(np.where(closed, "closed", None if kind == "names" else "open"), days)
    events = events.astype("category") if kind == "category" else events
    X = pd.concat(dict.fromkeys(y, events.to_frame("event")), names=["key", "time"])
    model, X = (auto(holidays=days[closed]), None) if kind == "holidays" else (auto(), X)
    model.fit(panel({k: y[k][:120] for k in range(6)}), X)
    model = copy(model).update(panel({6: y[6][120 - n : 120]}), X)
    assert_allclose(model.predict(3, X).loc[6, "y"], expit([0.4, -1.1, 0.4]), atol=0.07)


def test_a_series_with_its_own_name_for_a_category_does_not_set_the_baseline():
    kinds = {k: np.random.default_rng(k).choice(list("abc"), 96) for k in range(6)}
    y = {k: pd.Series(expit(k / 5 + (kinds[k] == "b") + wander(k, 96)), MONTHS) for k in kinds}
    kinds[0][kinds[0] == "a"] = "q"
    X = panel({k: pd.Series(own, MONTHS) for k, own in kinds.items()}).set_axis(["kind"], axis=1)
    params = auto().fit(panel(y), X).forecasters_.loc[3].item().result_.params
    assert_allclose(params[["beta_kind_b", "beta_kind_c"]], [1, 0], atol=0.1)


@pytest.mark.filterwarnings("ignore:.* ran into a bound")  # so few readings give long tails
@pytest.mark.parametrize("seed", range(4))
def test_short_series_with_a_regressor_of_the_precision_can_teach(seed):
    """Without a prior its effect runs off, to make one reading exact."""
    rng = np.random.default_rng(seed)
    X = pd.concat({k: pd.DataFrame(rng.normal(size=(11, 2)), columns=["x", "z"]) for k in range(5)})
    y = pd.concat({k: pd.Series(rng.beta(20, 20, 8)) for k in range(5)})
    model = auto(precision_columns=["z"]).fit(y, X)
    assert all(abs(one.result_.params["gamma_z"]) < 2 for one in model.forecasters_.iloc[:, 0])
    assert np.ptp(model.predict_interval(3, X), axis=1).min() > 0.02


@pytest.mark.parametrize("seed", range(4))
def test_a_series_without_noise_keeps_its_own_effect(seed):
    rng = np.random.default_rng(seed)
    X = pd.concat({k: pd.DataFrame({"x": rng.normal(size=40)}, MONTHS[:40]) for k in range(5)})
    y = {k: expit(0.3 * X["x"][k] + rng.normal(0, 0.1 * bool(k), 40)) for k in range(5)}
    model = auto().fit(pd.concat({k: one[:36] for k, one in y.items()}), X)
    assert_allclose(model.predict_interval(4, X).loc[0].T, [y[0][36:]] * 2, atol=1e-3)


def shop(seed, size):
    z = np.random.default_rng([seed, 2]).normal(size=110)
    return pd.Series(expit(z / 2 + wander(seed, 110, 0))), pd.DataFrame({"x": size * (1 + z / 10)})


def with_a_newcomer(model, series, n):
    """Fit all but the last of these pairs of y and X, add n readings of that, and score it."""
    X = pd.concat(dict(enumerate(one for _, one in series)), names=["key", "time"])
    *old, new = (y for y, _ in series)
    model.fit(panel({k: y[:100] for k, y in enumerate(old)}), X)
    model.update(panel({len(old): new[100 - n : 100]}), X)
    lower, upper = model.predict_interval(10, X).loc[len(old)].to_numpy().T
    return upper - lower, new[100:].between(lower, upper).mean()


@pytest.mark.parametrize(("size", "n"), [(50, 15), (1000, 5), (25_000, 15)])
def test_a_new_series_may_have_its_regressor_on_another_scale(size, n):
    widths, coverage = with_a_newcomer(
        auto(), [*(shop(k, 5000) for k in range(6)), shop(6, size)], n
    )
    assert widths.mean() < 0.35  # 0.08 if all were known, and 0.4 without the regressor
    assert coverage >= 0.6


def test_a_new_series_skips_the_candidates_that_its_panel_could_not_fit():
    """Beside a trend in X, no series can have a drift, so the panel has no priors for one."""
    series = {k: pd.Series(expit(0.01 * np.arange(96) + wander(k, 96)), MONTHS) for k in range(5)}
    y = panel(series | {5: series[0][-4:] - 0.05})
    X = pd.DataFrame({"trend": y.index.get_level_values("time").asi8}, y.index)
    board = auto().fit(y, X).forecasters_.loc[5].item().leaderboard_
    drifts = (board["differences"] == 1) & board["intercept"]
    assert board.loc[drifts, "status"].tolist() == ["skipped: too few observations"] * 4
    assert (board.loc[~drifts, "status"] == "ok").all()


def test_a_regressor_that_has_hardly_moved_keeps_the_effect_of_the_panel():
    y, X = shop(6, 5000)
    y[97:100], X[97:100] = [0.49, 0.52, 0.5], [[5000], [5010], [5000]]
    widths, coverage = with_a_newcomer(auto(), [*(shop(k, 5000) for k in range(6)), (y, X)], 3)
    assert widths.max() < 0.15
    assert coverage >= 0.8


@pytest.mark.parametrize("scale", [np.asarray, np.log])
def test_new_series_learn_what_the_trials_do_to_the_precision(scale):
    rng = np.random.default_rng(0)
    trials = np.exp(rng.uniform(4, 8.5, (36, 110))).astype(int)
    y = rng.binomial(trials, expit(rng.normal(0, 0.3, (36, 1)))) / trials
    X = panel({k: pd.Series(scale(own)) for k, own in enumerate(trials)}).add_prefix("n")
    model = auto(precision_columns=["ny"]).fit(
        panel({k: pd.Series(y[k, :100]) for k in range(6)}), X
    )
    model.update(panel({k: pd.Series(y[k])[98 - k % 4 : 100] for k in range(6, 36)}), X)
    lower, upper = model.predict_interval(10, X).loc[6:].to_numpy().T
    assert 0.002 < (upper - lower).min() < (upper - lower).max() < 0.8  # truly 0.02 to 0.23
    assert ((lower < y[6:, 100:].ravel()) & (y[6:, 100:].ravel() < upper)).mean() > 0.85


def test_readings_a_season_apart_keep_the_season(fitted):
    y = car_park(100)
    model = copy(fitted).update(panel({"new": y[167:216:24]}))
    assert (model.predict(24).loc["new", "y"] - y[216:]).abs().mean() < 0.05  # else 0.12


def test_a_label_that_never_changes_makes_no_regressor():
    y = panel(parks(3))
    X = pd.DataFrame({"name": pd.Categorical(y.index.get_level_values("key"))}, y.index)
    assert_frame_equal(auto().fit(y, X).panel_params_, auto().fit(y).panel_params_)


def test_a_short_series_in_the_fit_gets_the_season():
    y = car_park(50)
    model = auto().fit(panel(parks() | {"new": y[204:216]}))
    assert (model.predict(24).loc["new", "y"] - y[216:]).abs().mean() < 0.04


def test_a_long_series_overrules_the_panel():
    y = pd.Series(expit(1 - rush(HOURS + 8) + wander(9, 240, 0.2, 0.03)), HOURS)
    pooled = auto().fit(panel(parks() | {"odd": y[:216]})).predict_interval(24).loc["odd"]
    assert_allclose(pooled, auto().fit(y[:216]).predict_interval(24), atol=0.006)


def test_a_series_learns_an_effect_that_it_never_saw():
    promo = pd.DataFrame({"promo": np.arange(96) % 9 == 3}, MONTHS) * 1.0
    promo.iloc[-1] = 1.0
    X = dict.fromkeys(range(6), promo) | {6: promo * (MONTHS[-1] == MONTHS)[:, None]}
    y = {k: expit(0.8 * own["promo"] + wander(k, 96, sd=0.05))[:-2] for k, own in X.items()}
    X = pd.concat(X, names=["key", "time"])
    lift = logit(auto(sp=None).fit(panel(y), X).predict(2, X).loc[6, "y"]).diff().iloc[-1]
    assert lift == pytest.approx(0.8, abs=0.1)


def test_the_season_follows_the_local_clock():
    times = pd.date_range("2024-03-25", periods=330, freq="h", tz="Europe/Berlin")
    series = {k: car_park(k, times)[20 * k : 300] for k in range(5)}
    y = car_park(9, times)
    model = auto().fit(panel(series)).update(panel({9: y[296:300]}))
    assert (model.predict(24).loc[9, "y"] - y[300:324]).abs().mean() < 0.03


def test_without_pooling_each_series_gets_what_it_would_alone():
    series = parks(3)
    found = auto(pooling=False).fit(panel(series)).predict_interval(5)
    for key, y in series.items():
        assert_allclose(found.loc[key], auto().fit(y).predict_interval(5), rtol=1e-8)


@pytest.mark.parametrize("size", [64, 4])
def test_neither_the_keys_nor_the_back_end_matter(small_batches, size, monkeypatch):
    monkeypatch.setattr(tuning, "SAMPLE_SIZE", size)
    series = [car_park(k)[10 * (k % 2) : 110] for k in range(7)]
    expected = auto().fit(panel(dict(zip("abcdefg", series, strict=True))))
    assert expected.panel_params_["n_series"][0] == min(size, 7)
    shuffled = auto().set_config(**{"backend:parallel": "threading"})
    shuffled.fit(panel(dict(zip("gfedcba", series, strict=True))))
    assert_frame_equal(shuffled.panel_params_, expected.panel_params_, check_exact=True)
    found, wanted = shuffled.predict_interval(3), expected.predict_interval(3)
    for key, other in zip("abcdefg", "gfedcba", strict=True):
        assert_frame_equal(found.loc[other], wanted.loc[key], check_exact=True)


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_workers_give_the_serial_answer(backend):
    y = panel({k: car_park(k, pd.period_range("2024", periods=3000, freq="h")) for k in range(3)})
    options = {"backend:parallel:params": {"n_jobs": 2} if backend == "loky" else {}}
    found = auto(sp=24).set_config(**{"backend:parallel": backend}, **options).fit(y)
    assert_frame_equal(found.predict(3), auto(sp=24).fit(y).predict(3), rtol=1e-9)


def test_updating_one_series_changes_no_other(fitted):
    before, model = fitted.predict_interval(3), copy(fitted)
    assert_frame_equal(model.predict_interval(3), before, check_exact=True)
    model.update(panel({"park 0": car_park(0)[216:], "new": car_park(9)[:30]}))
    others = model.predict_interval(3).drop(["park 0", "new"], level=0)
    assert_frame_equal(others, before.drop("park 0", level=0), check_exact=True)
    assert_frame_equal(model.panel_params_, fitted.panel_params_, check_exact=True)


def test_a_member_keeps_what_its_panel_learned(fitted):
    member, rows = copy(fitted.forecasters_.loc["park 7"].item()), car_park(7)[216:220]
    expected = copy(fitted).update(panel({"park 7": rows})).predict(3).loc["park 7", "y"]
    assert_allclose(member.update(rows.rename("y")).predict(3), expected)


def test_the_leading_model_can_be_fitted_again(fitted):
    best = fitted.forecasters_.loc["park 0"].item().best_forecaster_
    again = BetaARFIMAForecaster(**best.get_params()).fit(parks()["park 0"])
    assert_allclose(again.result_.params, best.result_.params, rtol=0.02, atol=2e-3)


def test_a_refused_series_changes_nothing_and_a_wild_one_little(fitted):
    expected, good = fitted.predict_interval(24), parks()
    with pytest.warns(FallbackWarning):
        model = auto(on_error="fallback").fit(panel(good | {"bad": 100 * car_park(9)}))
    assert_allclose(model.predict_interval(24).loc[[*good]], expected, rtol=1e-8)
    wild = pd.Series(np.random.default_rng(0).beta(0.3, 0.3, 216).clip(1e-3, 0.999), HOURS[:216])
    found = auto().fit(panel(good | {"wild": wild})).predict_interval(24).loc[[*good]]
    assert (found - expected).abs().mean(axis=None) < 0.004


def test_each_grid_and_each_column_learns_apart():
    days = pd.date_range("2024-01-01", periods=140)
    weekend = pd.Series(days.dayofweek > 4, days)
    daily = {f"d{k}": expit(weekend + wander(k, 140)) for k in range(3)}
    weekly = {f"w{k}": pd.Series(expit(wander(k, 20)), days[::7]) for k in range(2)}
    with pytest.warns(UserWarning, match="other series have steps"):
        both = auto().fit(panel(daily | weekly))
    assert both.panel_params_.groupby("step")["n_series"].first().tolist() == [3, 2]
    y = panel(daily).assign(other=expit(wander(9, 420)))
    model = auto().fit(y)
    assert model.panel_seasons_[["variable", "period"]].values.tolist() == [["y", 7.0]]
    assert_allclose(model.predict(7)["y"], both.predict(7).loc[[*daily], "y"], rtol=1e-8)


def test_unrelated_series_lose_little():
    t, series = np.arange(96), {}
    for k in range(48):
        level, log_sd, size, phase, slope = np.random.default_rng(k).normal(size=5)
        sd, phi = 0.05 * np.exp(0.7 * log_sd), [0, 0.5, 0.9, 1][k % 4]
        season = (k % 3 == 0) * 3 * sd * size * np.sin(np.pi * t / 6 + 3 * phase)
        trend = (k % 5 == 0) * 0.2 * sd * slope * t
        series[k] = pd.Series(expit(level + season + trend + wander(k + 99, 96, phi, sd)), MONTHS)
    losses = np.zeros((2, 48))
    for end in (60, 72, 84):
        past = panel({key: one[:end] for key, one in series.items()})
        actual = np.concatenate([one[end : end + 12] for one in series.values()])
        for own, pooling in zip(losses, (True, False), strict=True):
            own += pinball(auto(pooling=pooling).fit(past), actual, 12).reshape(48, -1).sum(axis=1)
    assert np.log(losses[0] / losses[1]).mean() < 0.02


@pytest.mark.parametrize(
    "options",
    [{"criterion": "bic"}, {"at_bounds": "move"}, {"n_models": 1}, {"screen_outliers": False}],
)
def test_other_options_pool_too(options):
    y = car_park(50)
    model = auto(**options).fit(panel(parks(4))).update(panel({"new": y[215:216]}))
    assert (model.predict(24).loc["new", "y"] - y[216:]).abs().mean() < 0.06


def test_caps_by_series_pool_as_shares():
    shares = panel(parks(4) | {"new": car_park(50)[210:216]})
    caps = {key: 10.0**k for k, key in enumerate(shares.index.unique(0))}
    X = pd.concat(
        {key: pd.DataFrame({"cap": cap}, HOURS) for key, cap in caps.items()}, names=["key", "time"]
    )
    model = auto(bounds=(0, "cap")).fit(shares.mul(X["cap"].loc[shares.index], axis=0), X)
    found = model.predict(24, X)["y"]
    assert_allclose(
        found / X["cap"].loc[found.index], auto().fit(shares).predict(24)["y"], atol=1e-6
    )


@pytest.mark.parametrize("size", [50, 0.005])
def test_one_series_in_another_unit_leaves_a_new_one_as_it_was(size):
    def widths(first):
        series = [shop(0, first), *(shop(k, 5000) for k in range(1, 11))]
        return with_a_newcomer(auto(), series, 2)[0].mean()

    assert widths(size) < 1.15 * widths(5000)


def test_one_reading_far_from_the_middle_is_as_sure_as_two():
    y = {k: pd.Series(expit(-3.5 + wander(k, 96, 0.95, 0.03)), MONTHS) for k in range(13)}
    model = auto().fit(panel({k: y[k] for k in range(12)}))
    model.update(panel({12: y[12][-1:], 13: y[12][-2:]}))
    one, two = np.diff(model.predict_interval([12]).to_numpy()[-2:]).ravel()
    true = 2 * 1.645 * 0.03 * np.sqrt((1 - 0.95**24) / (1 - 0.95**2)) * y[12].iloc[-1]
    assert 0.8 * true < one < 1.2 * two


@pytest.mark.filterwarnings("ignore::sktime_barfima.DataWarning")
def test_a_young_series_that_leaves_a_bound_is_not_sent_to_the_other(data_folder):
    path = data_folder / "panels" / "european_cloud_cover_daily.csv"
    cover = pd.read_csv(path, index_col=0, parse_dates=True)[:300]
    model = auto(bounds=(0, 8)).fit(cover.unstack())
    young = {
        f"new {n} {last}": pd.Series([8.0] * n + [last], cover.index[-n - 1 :])
        for n in (5, 7, 11, 17)
        for last in (5, 7)
    }
    table = model.update(pd.concat(young)).predict_quantiles(6, alpha=[0.5, 0.95]).loc[[*young]]
    assert (table > [4, 7]).all(axis=None)


@pytest.mark.parametrize(("n", "row"), [(2, 1), (3, 1), (3, 2), (4, 2), (12, 11), (12, 3)])
@pytest.mark.parametrize("typo", [0.0, 0.004, 1.0])
def test_a_typo_in_a_young_series_is_doubted(fitted, n, row, typo):
    y = car_park(77)[216 - n : 228]
    spoiled = y[:n].mask(np.arange(n) == row, typo)
    model = copy(fitted).update(panel({"new": spoiled}))
    lower, upper = model.predict_interval(12).loc["new"].to_numpy().T
    assert y[n:].between(lower, upper).mean() > 0.8
    assert model.anomalies().loc["new"].index.tolist() == [y.index[row]]
    if row < n - 1:
        assert (upper - lower).mean() < 0.25
    else:
        assert "was expected" in model.status_.loc["new", "warning"]


@pytest.mark.parametrize("n", [3, 5, 12])
@pytest.mark.parametrize("typo", [0.0, 0.004, 0.99])
def test_a_typo_in_the_first_reading_is_set_aside(fitted, n, typo):
    y = car_park(77)[216 - n : 216]
    series = {"new": y.mask(np.arange(n) == 0, typo), "without": y[1:]}
    model = copy(fitted).update(panel(series))
    assert model.anomalies().loc["new"].index.tolist() == [y.index[0]]
    intervals = model.predict_interval(12)
    assert_allclose(intervals.loc["new"], intervals.loc["without"], atol=0.03)


@pytest.mark.parametrize("n", [5, 12, 19])
def test_a_typo_is_found_where_the_panel_says_little_of_the_noise(n):
    sds = np.geomspace(0.005, 0.3, 10)
    walks = {k: pd.Series(expit(wander(k, 96, 0.99, sd)), MONTHS) for k, sd in enumerate(sds)}
    y = pd.Series(expit(1.3 + wander(20, n, 0.99, 0.04)), MONTHS[-n:])
    is_typo = np.arange(n) == n - 3
    model = auto(sp=None).fit(panel(walks))
    model.update(panel({10: y.mask(is_typo, y / 10), 11: y.mask(is_typo)}))
    assert model.anomalies().loc[10].index.tolist() == [y.index[-3]]
    intervals = model.predict_interval(3)
    assert_allclose(intervals.loc[10], intervals.loc[11], atol=0.02)


def test_a_young_series_with_three_times_the_noise_gets_wider_intervals(fitted):
    starts = range(150, 180)
    times = {f"new {k}": HOURS[k : k + 31] for k in starts}
    noisy = {
        key: pd.Series(expit(rush(own) - 0.8 + wander(seed, 31, sd=0.3)), own)
        for seed, (key, own) in enumerate(times.items())
    }
    model = copy(fitted).update(panel({key: y[:19] for key, y in noisy.items()}))
    lower, upper = model.predict_interval(12).loc[[*noisy]].to_numpy().T
    assert 0.8 < pd.concat(y[19:] for y in noisy.values()).between(lower, upper).mean() < 0.97


@pytest.fixture(scope="module")
def steady():
    return auto().fit(panel({f"branch {k}": branch(k) for k in range(16)}))


def branch(seed, times=MONTHS, course=0.0):
    level, season = np.random.default_rng([seed, 1]).normal(-0.5, 0.3), np.pi * times.month / 6
    noise = wander(seed, len(times), sd=0.05)
    return pd.Series(expit(level + 0.3 * np.sin(season) + noise + course), times)


@pytest.mark.parametrize(
    ("n", "course"),
    [(9, lambda t: -np.exp(-t / 3)), (9, lambda t: np.exp(-t / 6)), (19, lambda t: (t - 19) / 20)],
    ids=["it fills up", "its novelty fades", "it has a trend"],
)
def test_a_new_series_may_take_its_own_course_in_a_steady_panel(steady, n, course):
    way = course(np.arange(n + 12))
    new = {f"new {k:02}": branch(100 + k, MONTHS[k:][: n + 12], way) for k in range(24)}
    past = panel({key: y[:n] for key, y in new.items()})
    actual = np.concatenate([y[n:] for y in new.values()])
    quantiles = copy(steady).update(past).predict_quantiles(12, alpha=LEVELS).loc[[*new]]
    errors = actual[:, None] - quantiles.to_numpy()
    assert 0.8 < np.mean((errors[:, 0] > 0) & (errors[:, -1] < 0)) < 0.97
    alone = pinball(auto(pooling=False).fit(past), actual, 12).mean()
    assert np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean() < 1.2 * alone


def launches(steady, before, n):
    """Return the model with new series that start with these readings, and their next three."""
    new = {f"new {k}": branch(100 + k, MONTHS[k:][: n + 3]) for k in range(6)}
    for y in new.values():
        y.iloc[: len(before)] = before
    model = copy(steady).update(panel({key: y[:n] for key, y in new.items()}))
    return model, pd.concat({key: y[n:] for key, y in new.items()})


@pytest.mark.parametrize(("bound", "run", "n"), [(0, 5, 7), (1, 3, 5), (0, 3, 11), (0, 6, 18)])
def test_the_readings_before_a_launch_from_a_bound_are_set_aside(steady, bound, run, n):
    model, actual = launches(steady, [bound] * run, n)
    lower, upper = model.predict_interval(3).reindex(actual.index).to_numpy().T
    assert model.anomalies().loc["new 0", "observed"].tolist() == [bound] * run
    assert np.mean((lower < actual) & (actual < upper)) > 0.7
    assert (upper - lower).max() < 0.1


@pytest.mark.parametrize("before", [[0, 0, 0, 0, 0.4], [0, 0, 0.3, 0.4, 0]])
def test_a_young_series_that_may_rest_on_a_bound_keeps_its_zeros(steady, before):
    model, _ = launches(steady, before, 5)
    assert model.status_.loc["new 0", "set_aside"] <= 1
    assert model.predict_quantiles([1], alpha=0.05).loc["new 0"].to_numpy() < 0.2


@pytest.mark.parametrize(("run", "n"), [(10, 20), (14, 21), (30, 32), (30, 37)])
def test_a_series_age_counts_from_its_launch(steady, run, n):
    model, _ = launches(steady, [0] * run, n)
    opened = {k: branch(100 + k, MONTHS[k:][: n + 3])[run:n] for k in range(6)}
    expected = copy(steady).update(panel({f"new {k}": y for k, y in opened.items()}))
    assert_allclose(model.predict_interval(3), expected.predict_interval(3), atol=0.02)


@pytest.mark.parametrize(
    ("n", "rows", "value"),
    [(8, [2, 3, 4], 0), (16, [6, 7, 8, 9], 0), (12, [3, 4], 0.05), (10, [2, 6], 0.04)]
    + [(16, [2, 3, 8, 9], 1)],
    ids=["outage", "later outage", "dip", "two typos", "twice full"],
)
def test_a_young_series_is_forecast_as_if_its_freaks_were_gaps(steady, n, rows, value):
    is_freak, new = np.isin(np.arange(n), rows), [branch(100 + k, MONTHS[k:][:n]) for k in range(4)]
    spoilt, gaps = (
        copy(steady).update(panel({f"new {k}": y.mask(is_freak, one) for k, y in enumerate(new)}))
        for one in (value, np.nan)
    )
    assert (spoilt.status_["set_aside"].filter(like="new") == len(rows)).all()
    assert_allclose(spoilt.predict_interval(3), gaps.predict_interval(3), atol=0.02)


@pytest.mark.parametrize(("bound", "run"), [(0, 8), (0, 30), (1, 80)])
def test_two_small_steps_off_a_bound_are_no_launch(steady, bound, run):
    y = pd.Series(np.abs(bound - np.append(np.zeros(run), [0.001, 0.002])), MONTHS[: run + 2])
    with pytest.warns(FallbackWarning, match="constant") if run > 20 else nullcontext():
        model = copy(steady).update(panel({"new": y}))
    assert model.status_.loc["new", "set_aside"] == 0
    assert_allclose(model.predict(6).loc["new"], bound, atol=0.05)  # the panel is at 0.4


@pytest.mark.parametrize("typo", [0.0, 0.97])
def test_a_typo_in_the_second_reading_is_not_blamed_on_the_first(steady, typo):
    y = branch(100, MONTHS[:3]).mask(np.arange(3) == 1, typo)
    model = copy(steady).update(panel({"new": y}))
    assert model.anomalies().loc["new", "observed"].tolist() == [typo]


@pytest.mark.parametrize("n", [27, 30])
def test_a_new_series_that_closes_at_night_may_open_in_the_morning(fitted, n):
    y = car_park(77)[216 : 216 + n]
    y = y.where((y.index.hour >= 9) & (y.index.hour < 18), 0.0)
    high = copy(fitted).update(panel({"new": y})).predict_quantiles([36 - n], alpha=0.95)
    assert high.loc["new"].to_numpy() > 0.3


@pytest.mark.parametrize("night", [0, 10])
@pytest.mark.parametrize("in_update", [False, True])
def test_the_opening_hours_of_the_panel_are_no_level_shifts_on_the_second_day(night, in_update):
    old = {f"old {k}": opening_hours(k, HOURS[:192], night) for k in range(12)}
    new = {f"new {n}": opening_hours(n, HOURS, night)[: 156 + n] for n in (25, 30, 36)}
    new |= {f"new {n}": opening_hours(n, HOURS, night)[: 144 + n] for n in (20, 22, 28, 32)}
    past = {key: y[-int(key[4:]) :] for key, y in new.items()}
    model = auto(bounds=(0, 100))
    model.fit(panel(old)).update(panel(past)) if in_update else model.fit(panel(old | past))
    for key, forecast in model.predict(24)["y"].groupby("key"):
        errors = forecast[key] - opening_hours(0, HOURS, night)
        assert errors.abs().mean() < 6  # 20 or more for a constant


@pytest.mark.parametrize(("start", "n"), [(0, 14), (3, 12), (2, 16)])
@pytest.mark.parametrize("closed", [[6], [5, 6]])
def test_a_young_series_learns_its_own_days_off_from_the_second_week(start, n, closed):
    days = pd.period_range("2024-01-01", periods=140, freq="D")
    old = {k: pd.Series(0.5 + wander(k, 140, sd=0.02), days) for k in range(7)}
    y = old.pop(6).mask(days.dayofweek.isin(closed), 0)[start:]
    model = auto().fit(panel(old)).update(panel({6: y[:n]}))
    assert model.status_.loc[6, "set_aside"] == 0
    assert_allclose(model.predict(7).loc[6, "y"], y[n : n + 7], atol=0.1)


def test_a_young_series_that_starts_on_its_days_off_does_not_overshoot():
    days = pd.period_range("2024-01-01", periods=56, freq="D")
    shops = {k: pd.Series(0.4 + k / 80 + wander(k, 56, 0, 0.04), days) for k in range(16)}
    old = {k: shops[k].mask(days.dayofweek == 6, 0) for k in range(8)}
    new = {k: shops[k].mask(days.dayofweek >= 5, 0)[-9:] for k in range(8, 16)}
    forecast = auto().fit(panel(old)).update(panel(new)).predict(5)["y"]
    for key, y in new.items():
        assert forecast[key].mean() == pytest.approx(y[y > 0].mean(), abs=0.04)


def test_a_stuck_sensor_is_set_aside_before_the_season_is_seen_twice(fitted):
    y = car_park(77)[192:234].copy()
    y.iloc[10:24] = y.iloc[10]
    assert copy(fitted).update(panel({"new": y})).status_.loc["new", "set_aside"] == 14


def test_a_true_shift_stands_before_the_season_is_seen_twice(steady):
    new = {f"new {k}": branch(100 + k, MONTHS[:23], -2.0 * (np.arange(23) >= 10)) for k in range(6)}
    ends = copy(steady).update(panel(new)).predict_interval([12]).loc[[*new]].to_numpy()
    assert np.median(np.diff(logit(ends))) < 0.8  # 1.2 if the shift is taken for a shock


@pytest.mark.parametrize("n", [3, 5])
def test_a_first_reading_beside_a_bound_does_not_send_a_small_share_to_the_other(n):
    walks = {k: expit(-5 + k / 4 + wander(k, 96, 1.0, 0.08)) for k in range(12)}
    model = auto().fit(panel({k: pd.Series(y, MONTHS) for k, y in walks.items()}))
    y = pd.Series([0.0002, 0.003, 0.004, 0.0045, 0.005][:n], MONTHS[:n])
    assert model.update(panel({12: y})).predict_quantiles([12], alpha=0.95).loc[12].to_numpy() < 0.3


def test_a_launched_series_forgets_the_doubts_of_its_earlier_fits(steady):
    y = branch(100, MONTHS[:12]).mask(np.arange(12) < 3, 0)
    y.iloc[7:] += 0.2
    stepwise = copy(steady).update(panel({"new": y[:9]})).update(panel({"new": y[7:] - 0.2}))
    y.iloc[7:] -= 0.2
    at_once = copy(steady).update(panel({"new": y}))
    assert_frame_equal(stepwise.predict_interval(3), at_once.predict_interval(3))


@pytest.mark.parametrize("n_open", [1, 2, 6])
def test_a_young_series_that_has_just_closed_may_open_again(steady, n_open):
    y = branch(100, MONTHS[: n_open + 3])
    model = copy(steady).update(panel({"new": y.mask(np.arange(len(y)) >= n_open, 0)}))
    median, high = model.predict_quantiles([1], alpha=[0.5, 0.97]).loc["new"].to_numpy()[0]
    assert median < 0.05
    assert high > 0.7 * y.min()


def test_a_young_series_that_keeps_dropping_to_zero_may_do_so_again(steady):
    y = branch(100, MONTHS[:16]).mask(np.isin(np.arange(16), [2, 5, 6, 9, 12]), 0)
    model = copy(steady).update(panel({"new": y}))
    assert model.predict_quantiles([3], alpha=0.03).loc["new"].to_numpy() < 0.1


@pytest.mark.parametrize("n", [17, 18])
def test_a_launch_is_not_replayed_a_season_later(steady, n):
    model, actual = launches(steady, 0.01 + 0.001 * np.sin(np.arange(n - 12)), n)
    medians = model.predict_quantiles(3, alpha=0.5).reindex(actual.index)
    assert_allclose(medians["y", 0.5], actual, atol=0.2)


def test_a_new_series_with_far_higher_prices_stays_near_its_first_readings():
    prices = {k: pd.Series(20 + wander(50 + k, 96, 0, 2.0), MONTHS) for k in range(14)}
    y = {k: branch(k, course=(20 - own) / 10) for k, own in prices.items()}
    X = panel({k: own + 200 * (k >= 10) for k, own in prices.items()}).set_axis(["price"], axis=1)
    model = auto().fit(panel({k: y[k][:84] for k in range(10)}), X)
    model.update(panel({k: y[k][82:84] for k in range(10, 14)}), X)
    medians = model.predict_quantiles(12, X, alpha=0.5).loc[10:].to_numpy()[:, 0]
    assert np.abs(medians - np.concatenate([y[k][84:] for k in range(10, 14)])).mean() < 0.04


@pytest.mark.filterwarnings("ignore::sktime_barfima.DataWarning")
@pytest.mark.parametrize("n", [8, 16])
def test_a_typo_is_found_beside_a_larger_step_that_a_regressor_explains(n):
    X = pd.DataFrame({"promo": 1.0 * (np.arange(96) % 20 == 10)}, MONTHS)
    shops = {k: expit(2 * X["promo"] - 1 + wander(k, 96, 0.3, 0.05)) for k in range(9)}
    y, is_typo = shops.pop(8)[-n:], np.arange(n) == n - 4
    ahead = pd.DataFrame({"promo": 0.0}, MONTHS[-1:] + 1)
    X = pd.concat(dict.fromkeys(range(10), pd.concat([X, ahead])))
    model = auto(sp=None).fit(panel(shops), X)
    model.update(panel({8: y.mask(is_typo, y / 2), 9: y.mask(is_typo)}), X)
    intervals = model.predict_interval(1, X)
    assert_allclose(intervals.loc[8], intervals.loc[9], atol=0.01)


@pytest.mark.parametrize("n", [19, 20, 60])
def test_a_first_typo_is_found_across_a_gap_at_any_age(n):
    y = pd.Series(expit(2 + wander(5, n + 1, 0.6, 0.05)), MONTHS[: n + 1])
    walks = {k: pd.Series(expit(2 + wander(k, 96, 0.6, 0.05)), MONTHS) for k in range(4)}
    y.iloc[:2] = 0.08, np.nan
    model = auto(sp=None).fit(panel(walks)).update(panel({9: y}))
    assert model.anomalies().loc[9].index.tolist() == [MONTHS[0]]


def test_a_first_reading_that_was_set_aside_counts_once_the_others_are_forgotten(fitted):
    y = car_park(77)[210:216].mask(np.arange(6) == 0, 0.004)
    model = copy(fitted).update(panel({"new": y})).forget(after=y.index[0])
    expected = copy(fitted).update(panel({"new": y[:1]}))
    assert_allclose(model.predict(3).loc["new"], expected.predict(3).loc["new"], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::sktime_barfima.DataWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(("shape", "n", "seed"), [("line", 40, 2), ("sine", 96, 11)])
def test_series_without_noise_are_pooled_though_each_reading_follows_a_gap(shape, n, seed):
    rng, t = np.random.default_rng(seed), np.arange(n + 1)
    courses = [
        0.2 + 0.005 * t + 0.02 * k if shape == "line" else 0.5 + 0.2 * np.sin(t / 3 + k)
        for k in range(5)
    ]
    read = (t[:n] % 2 == 0) & (rng.random((5, n)) > 0.3) | (t[:n] >= n - 2)
    y = panel({k: pd.Series(courses[k][:n], MONTHS[:n]).where(read[k]) for k in range(5)})
    last, actual = np.array(courses)[:, -2:].T
    errors = auto().fit(y).predict(1)["y"] - actual
    assert np.abs(errors).max() < np.abs(last - actual).max()


def test_the_evidence_of_a_very_sharp_likelihood_keeps_its_digits():
    point, means, sds = np.array([[0.3, 1.9], [1.0, 1.3], [1e-10, 0.1]])
    value, nothing = stats.norm.logpdf(0, 0, sds).sum(), np.zeros(2)
    witness = Witness(value, 0.0, 1.0, np.diag(sds**-2), nothing, point, nothing, *[None] * 3)
    _, evidence = witness.under(Normal.independent(means, np.full(2, 0.49)))
    assert evidence == pytest.approx(stats.norm.logpdf(point, means, np.hypot(sds, 0.7)).sum())


def test_a_flat_likelihood_leaves_the_prior_however_far_its_climb_strayed():
    point, prior = np.array([1e87, 0.5]), Normal.independent(np.array([0.7, 0.5]), np.ones(2))
    witness = Witness(0.0, 0.0, 1.0, np.diag([0.0, 3.0]), np.zeros(2), point, *[None] * 4)
    posterior, evidence = witness.under(prior)
    assert_allclose(posterior.means, prior.means)
    assert evidence == pytest.approx(-np.log(2))


@pytest.mark.parametrize("memory", [0, 0.5])
@pytest.mark.parametrize("age", [12, 30, 60])
def test_a_shop_that_has_never_closed_closes_on_the_panels_holidays(age, memory):
    days = pd.period_range("2024-01-01", periods=205, freq="D")
    closed = days[[30, 75, 76, 120, 200, 201]]
    shops = {k: pd.Series(0.5 + wander(k, 205, memory, 0.04), days) for k in range(7)}
    shops = {k: y.mask(days.isin(closed), 0) for k, y in shops.items()}
    past = {k: y[200 - age if k == 6 else 0 : 200] for k, y in shops.items()}
    model = auto(holidays=closed.to_timestamp()).fit(panel(past))
    assert model.predict_quantiles(2, alpha=[0.25]).loc[6].eq(0).all(axis=None)
    model.update(panel({6: shops[6][200:202]}), update_params=False)
    assert_allclose(model.predict(3).loc[6], 0.5, atol=0.05)


@pytest.mark.filterwarnings("ignore:.* are equal")
@pytest.mark.parametrize("others_had_promotions", [False, True])
def test_a_share_that_fades_does_not_die_with_those_that_fall_to_zero(others_had_promotions):
    t = np.arange(50)
    falls = {k: (0.3 - t / (100 + 5 * k) + wander(k, 50, 0, 0.005)).clip(0) for k in range(8)}
    fades = 0.3 * np.exp(wander(8, 50, 0, 0.1) - t / 12)
    y = panel({k: pd.Series(y, MONTHS[:50]) for k, y in (falls | {8: fades}).items()})
    on_offer = (np.arange(62) % 7 == 3) * 1.0
    X = panel({k: pd.Series(on_offer * (k < 8), MONTHS[:62]) for k in range(9)})
    X = X.set_axis(["promotion"], axis=1) if others_had_promotions else None
    medians = auto().fit(y, X).predict_quantiles(12, X, alpha=[0.5]).loc[8].iloc[:, 0]
    assert_allclose(medians, 0.3 * np.exp(-np.arange(50, 62) / 12), rtol=0.3)


def test_a_stuck_sensor_and_a_surprise_have_a_warning_each():
    series = {k: pd.Series(0.5 + wander(k, 240, sd=0.02), HOURS) for k in range(3)}
    series[0][220:], series[1].iloc[-1] = series[0].iloc[220], 0.95
    with pytest.warns(DataWarning) as caught:
        auto().fit(panel(series))
    stuck, surprise = (str(one.message) for one in caught)
    assert "are equal" in stuck and stuck.endswith("[series 0]")
    assert "was expected" in surprise and surprise.endswith("[series 1]")
