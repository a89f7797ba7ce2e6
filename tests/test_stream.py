"""What must hold of data that arrive over time, on seeded series with every kind of surprise."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import wander
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import expit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, DataWarning

pytestmark = pytest.mark.filterwarnings(
    "ignore:.* (was expected|are equal)", "ignore:y reached a bound"
)

N, FITTED = 190, 110
DAYS = pd.date_range("2023-01-02", periods=N + 40, name="day")
LEVELS = [0.05, 0.5, 0.95]
MODELS = {
    "auto": AutoBetaARFIMAForecaster(random_state=0, n_paths=300),
    "plain": BetaARFIMAForecaster(
        p=1,
        sp=7,
        sharp_seasons=7,
        at_bounds="censor",
        moving_precision=True,
        screen_outliers=True,
        point="mean",
        n_paths=300,
        random_state=0,
    ),
}
every_model = pytest.mark.parametrize("kind", MODELS)
seeds = pytest.mark.parametrize("seed", range(4))


def calm(seed, n=N):
    z = wander(n, [0.2, 0.5, 0.8, 0.95][seed % 4], 0.08, seed) + 0.3 * (np.arange(n) % 7 > 4)
    return pd.Series(expit(z - 0.5), pd.date_range(DAYS[0], periods=n, name="day"), name="load")


def eventful(seed):
    """Spikes, an episode, a shift, gaps, a stuck sensor and readings on a bound."""
    rng, z = np.random.default_rng(seed), np.log(calm(seed) / (1 - calm(seed)))
    episode, shift, stuck = rng.permutation([FITTED + 3, FITTED + 28, FITTED + 52])
    z.iloc[rng.choice(N, 4)] += rng.choice([-1.5, 1.5], 4)
    z.iloc[episode : episode + rng.integers(2, 14)] -= 1.3
    z.iloc[shift:] += 1.1
    y = expit(z)
    y.iloc[rng.integers(FITTED * (seed % 2), N, 3)] = 0.0
    y.iloc[stuck : stuck + 18] = y.iloc[stuck]
    return y.mask((rng.random(N) < 0.06) & (np.arange(N) % (N - 1) > 0))


def data(seed):
    """One series, or for every other pair of seeds a panel."""
    if seed < 2:
        return eventful(seed)
    return pd.concat({"a": eventful(seed), "b": eventful(seed + 11)}, names=["site"]).to_frame()


def rows(y, start, stop):
    return y[y.index.get_level_values(-1).isin(DAYS[start:stop])]


def fitted(kind, y):
    return MODELS[kind].clone().fit(rows(y, 0, FITTED))


def held(model, y, start, stop):
    return model.update(rows(y, start, stop), update_params=False)


def copy(model):
    return pickle.loads(pickle.dumps(model))


def assert_same(model, other, fh=range(1, 10)):
    assert_allclose(*(one.predict_quantiles(fh, alpha=LEVELS) for one in (model, other)), atol=1e-6)


@every_model
@seeds
def test_a_prediction_rests_on_nothing_after_its_origin(kind, seed):
    y = data(seed)
    start = fitted(kind, y)
    whole = held(copy(start), y, FITTED, N)
    again = rows(y, FITTED, FITTED + 12)
    assert_allclose(*(one.update_predict(again, update_params=False) for one in (whole, start)))
    for stop in np.random.default_rng(seed).integers(FITTED + 1, N, 4):
        early = held(copy(start), y, FITTED, stop)
        assert_same(early, whole, DAYS[5:stop])
        if seed < 2 and y.notna().iloc[stop - 1]:  # it is what was forecast at the time
            assert_allclose(early.predict([1]), whole.predict(DAYS[[stop]]), atol=0.004)


@seeds
def test_nor_does_one_among_the_rows_of_the_fit(seed):
    y, params = eventful(seed), {"nu": 600, "alpha": -0.2, "phi_1": 0.5}
    law = {"at_bounds": "censor", "censor_widening": (0.05, 0), "censor_depth": 0.1}
    model = BetaARFIMAForecaster(p=1, d=0, fixed_params=params, screen_outliers=True, **law)
    for stop in (FITTED + 6, FITTED + 30, FITTED + 60):
        assert_same(model.clone().fit(y[:stop]), model.clone().fit(y), DAYS[1:stop])


@every_model
@seeds
def test_any_cutting_of_the_updates_gives_the_same_model(kind, seed):
    y, rng = data(seed), np.random.default_rng(seed)
    start = fitted(kind, y)
    model, done = copy(start), FITTED
    for stop in [*np.sort(rng.choice(np.arange(FITTED + 1, N), 45, replace=False)), N]:
        model, done = held(copy(model) if rng.random() < 0.3 else model, y, done, stop), stop
        if stop == N or rng.random() < 0.15:
            at_once = held(copy(start), y, FITTED, stop)
            assert_same(model, at_once, [-20, -3, 1, 2, 9])
            assert_frame_equal(model.anomalies(), at_once.anomalies())
    assert len(model.anomalies()) > 10


@every_model
@seeds
def test_forget_keeps_the_state_and_the_status(kind, seed):
    y = data(seed)
    for stop, before in [(FITTED + 30, 40), (FITTED + 54, FITTED + 10), (N - 3, N - 40)]:
        model = held(fitted(kind, y), y, FITTED, stop)
        short = copy(model).forget(before=DAYS[before])
        assert short.components().index.get_level_values(-1).min() == DAYS[before]
        said = ["structure", "warning", "error"]
        assert_frame_equal(short.status_[said], model.status_[said])
        for _ in range(2):
            assert_allclose(short.predict([1, 2, 9]), model.predict([1, 2, 9]), atol=2e-3)
            short, model = (held(copy(one), y, stop, stop + 3) for one in (short, model))


@every_model
def test_forget_keeps_the_rows_of_a_surprise_that_is_in_doubt(kind):
    y = calm(1).mask(np.arange(N) >= N - 22, 0.9)[: N - 21]
    model = held(fitted(kind, y), y, FITTED, N)
    short = copy(model).forget(before=y.index[-1] - pd.Timedelta(days=20))
    assert_allclose(short.predict_interval([1]), model.predict_interval([1]), atol=2e-3)
    assert short.status_["warning"].item() == model.status_["warning"].item() is not None


@every_model
@pytest.mark.parametrize("way", ["fit", "refit", "filter"])
@pytest.mark.parametrize("seed", range(3))
def test_a_surprise_in_the_newest_reading_warns_once(kind, way, seed):
    usual, model = calm(seed), MODELS[kind].clone()
    y = usual.mask(np.arange(N) == N - 2, 0.93)
    y = pd.concat({"fine": calm(7), "odd": y}, names=["site"]).to_frame() if seed else y
    if way != "fit":
        model.fit(rows(y, 0, N - 2))
    with pytest.warns(DataWarning, match=r"'load' is 0.93 at 2023-07-09.* about") as caught:
        if way == "fit":
            model.fit(rows(y, 0, N - 1))
        else:
            model.update(rows(y, N - 2, N - 1), update_params=way == "refit")
    (message,) = (str(one.message) for one in caught)
    assert ("'odd'" in message) == bool(seed)
    assert float(message.split("about ")[1].split()[0]) == pytest.approx(usual.iloc[-2], abs=0.07)
    assert model.status_["warning"].notna().tolist() == [False] * bool(seed) + [True]
    _, median, high = model.predict_quantiles([1], alpha=LEVELS).iloc[-1]
    assert median == pytest.approx(usual.iloc[-1], abs=0.1)
    assert high > 0.9
    with warnings.catch_warnings(action="error"):
        model.update(rows(y, N - 1, N), update_params=way == "refit")


@every_model
def test_well_behaved_series_seldom_warn(kind):
    frame = pd.DataFrame({seed: calm(seed, 140) for seed in range(25)})
    model, count = MODELS[kind].clone().fit(frame[:80]), 0
    for row in range(80, 140):
        with warnings.catch_warnings(record=True, action="always") as caught:
            model.update(frame[row : row + 1], update_params=False)
        count += bool(caught) * model.status_["warning"].notna().sum()
    assert count < 25 * 60 / 500


@every_model
def test_a_shift_that_comes_at_once_warns_and_stays_in_the_status(kind):
    y = calm(1) + 0.4 * (np.arange(N) >= FITTED)
    with pytest.warns(DataWarning, match="at 2023-04-22"):
        model = held(fitted(kind, y), y, FITTED, FITTED + 4)
    assert "2023-04-22" in held(model, y, FITTED + 4, FITTED + 5).status_["warning"].item()
    assert model.forget(after=DAYS[FITTED - 1]).status_["warning"].item() is None


@every_model
@pytest.mark.parametrize("before", [FITTED + 12, FITTED + 19])
def test_a_series_can_return_to_a_course_whose_rows_were_forgotten(kind, before):
    y = calm(1) + 0.4 * np.isin(np.arange(N), np.arange(FITTED + 2, FITTED + 20))
    model = held(fitted(kind, y), y, FITTED, FITTED + 20)
    short = copy(model).forget(before=DAYS[before])
    for one in (model, short):
        held(one, y, FITTED + 20, FITTED + 23)
    assert_allclose(short.predict_interval([1]), model.predict_interval([1]), atol=2e-3)
    assert "coef" in str(short.summary())


@pytest.mark.parametrize("low", ["10111010", "10111011", "11101000", "11101010"])
def test_a_sensor_that_flickers_to_one_value(low):
    usual = 0.6 + np.random.default_rng(0).normal(0, 0.03, 108)
    y = pd.Series(np.where([one == "1" for one in low.rjust(108)], 0.05, usual))
    model = BetaARFIMAForecaster(d=0, screen_outliers=True, random_state=0).fit(y[:100])
    interval = model.update(y[100:], update_params=False).predict_interval([1, 2]).to_numpy()
    assert ((interval > 0) & (interval < 0.8)).all()


def test_a_huge_shock_is_not_amplified():
    z = np.cumsum(wander(300, 0.8, 0.004)) - 3 + 2.0 * (np.arange(300) == 299)
    model = AutoBetaARFIMAForecaster(sp=None, random_state=0).fit(pd.Series(expit(z)))
    assert model.predict_quantiles([12], alpha=0.99).iloc[0, 0] < expit(z[-1] + 0.5)


@pytest.mark.parametrize("n", range(1, 11))
@pytest.mark.filterwarnings("ignore::sktime_barfima.FallbackWarning")
def test_the_first_days_after_a_launch(n):
    y = calm(0).mask(np.arange(N) < 120, 0.0)[: 120 + n]
    model = AutoBetaARFIMAForecaster(random_state=0).fit(y)
    _, median, high = model.predict_quantiles([1], alpha=LEVELS).iloc[0]
    assert 0.8 * y.iloc[-1] < high < 0.7
    assert n < 3 or median == pytest.approx(0.4, abs=0.1)


@pytest.mark.filterwarnings("ignore::sktime_barfima.FallbackWarning")
@pytest.mark.parametrize("since", [[], [1.0] * 4, [1.0] * 9 + [0.9, 0.95, 0.98]])
def test_a_first_outage_is_no_launch(since):
    y = pd.Series([1.0] * 270 + [0.97, 0.92, 0.99] + since)
    assert 1 not in AutoBetaARFIMAForecaster().fit(y).anomalies()["observed"].tolist()


def test_the_kind_of_a_surprise_is_learnt_from_earlier_ones():
    z, at = wander(900, 0.3, 0.05), np.isin(np.arange(900), [200, 330, 450, 580, 700])
    spikes, steps = 0.8 * at, 0.8 * at.cumsum() - 4
    for change, stays in ((spikes, False), (steps, True)):
        y = pd.Series(expit(z + change + 1.5 * (np.arange(900) == 899)))
        model = AutoBetaARFIMAForecaster(sp=None, random_state=0).fit(y[:150])
        model.update(y[150:], update_params=False)
        low, median, high = model.predict_quantiles([1], alpha=LEVELS).iloc[0]
        assert (median > 0.7) == stays
        assert low < 0.55 and high > 0.8


@every_model
@seeds
@pytest.mark.parametrize("way", ["fit", "filter"])
def test_a_stuck_sensor_is_set_aside_once_it_varies_again(kind, seed, way):
    usual = calm(seed).round(3)
    value = [usual.iloc[119], 0.0, 0.5, 1.0][seed]
    y = usual.mask((np.arange(N) >= 120) & (np.arange(N) < 170), value)
    stuck, resumed = (
        MODELS[kind].clone().fit(y[:stop])
        if way == "fit"
        else held(fitted(kind, y), y, FITTED, stop)
        for stop in (170, 174)
    )
    assert len(stuck.anomalies()) < 10
    assert set(DAYS[120:170]) <= set(resumed.anomalies().index) <= set(DAYS[119:170])
    blank = MODELS[kind].clone().fit(usual.where(y == usual)[:174])
    width, clean = (np.diff(one.predict_interval(7)).mean() for one in (resumed, blank))
    assert width == pytest.approx(clean, rel=0.35)


@every_model
@pytest.mark.parametrize("after", [[50, 50, 51, 49], [51, 52, 51, 50, 49], [49, 49, 49, 52, 50]])
def test_a_stuck_sensor_is_found_if_rounded_readings_repeat_after_it(kind, after):
    y = calm(0).round(2)
    y.iloc[120:170], y.iloc[170 : 170 + len(after)] = 0.52, np.divide(after, 100)
    assert set(DAYS[121:170]) <= set(MODELS[kind].clone().fit(y[:185]).anomalies().index)


@every_model
@pytest.mark.parametrize("value", [0.0, 0.5])
def test_a_sensor_that_is_still_stuck_is_reported_once(kind, value):
    y = calm(0).round(3)
    y.iloc[150:170] = value
    with pytest.warns(DataWarning, match=f"last 10 readings .* being {value} at {DAYS[150]}.* NaN"):
        model = MODELS[kind].clone().fit(y[:160])
    with warnings.catch_warnings(action="error"):
        model.update(y[160:170], update_params=False)
    assert "last 20 readings" in model.status_["warning"].item()
    model.update(y[170:190], update_params=False)
    assert model.status_["warning"].isna().all()
    with pytest.warns(DataWarning, match="last 20 readings"):
        MODELS[kind].clone().fit(y[:150]).update(y[150:170], update_params=False)


@every_model
def test_a_usual_run_at_the_end_is_not_reported(kind):
    rng, rows = np.random.default_rng(0), np.arange(N)
    stairs = pd.Series((0.4 + 0.01 * rng.normal(size=N).cumsum())[rows // 10], DAYS[:N])
    saturated = (calm(0) + 0.004 * rows).clip(upper=1)
    for y in (stairs, saturated):
        assert y[-10:].nunique() == 1
        assert "readings of" not in str(MODELS[kind].clone().fit(y).status_["warning"].item())


@every_model
@seeds
def test_zeros_before_a_launch_are_set_aside(kind, seed):
    n_zeros = 30 * (seed + 1)
    y = calm(seed).mask(np.arange(N) < n_zeros, 0.0)
    model, cut = (MODELS[kind].clone().fit(one) for one in (y, y[n_zeros:]))
    assert model.anomalies().index.equals(DAYS[:n_zeros])
    assert_allclose(model.predict_interval(7), cut.predict_interval(7), atol=0.01)


@every_model
@seeds
def test_closures_and_weeks_of_full_service_stay(kind, seed):
    rng, t = np.random.default_rng(seed), np.arange(400)
    closes = calm(seed, 400).mask(t % (90 + seed) > 70, 0.0)
    outage = np.convolve(rng.random(400) < 0.025, np.ones(3))[:400] > 0
    uptime = (1 - outage * rng.uniform(0.005, 0.05, 400)) + 0 * closes
    for y, value in ((closes, 0), (uptime, 1)):
        assert value not in MODELS[kind].clone().fit(y).anomalies()["observed"].tolist()


@pytest.mark.parametrize(("freq", "days_open"), [("D", 5), ("h", 7)])
def test_closures_stay_that_follow_a_weekend_or_last_a_few_hours(freq, days_open):
    times, t = pd.date_range(DAYS[0], periods=600, freq=freq), np.arange(600)
    closed = t // 7 % 13 > 10
    y = calm(0, 600).set_axis(times).mask(closed | (times.dayofweek >= days_open), 0.0)
    assert MODELS["auto"].clone().fit(y).anomalies().empty


@pytest.mark.parametrize("kind", ["blanks", "declared"])
@pytest.mark.filterwarnings("ignore:.*never saw")
def test_a_category_that_comes_without_a_refit_counts_at_the_next(kind):
    day = pd.Series(None, DAYS[:N], object)
    day.iloc[5::10], day.iloc[[152, 162, 172]] = "fair", "strike"
    X = (day if kind == "blanks" else day.fillna("none").astype("category")).to_frame("event")
    y, model = calm(0) + 0.2 * (day == "strike"), BetaARFIMAForecaster(p=1, d=0)
    updated = model.clone().fit(y[:150], X).update(y[150:180], X, update_params=False)
    X.iloc[162] = "fair"
    updated = copy(updated).update(y[162:163], X, update_params=False).update(y[180:], X[180:])
    expected = model.fit(y, X).get_fitted_params()
    assert updated.get_fitted_params() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("n", [1, 30, 60])
@pytest.mark.parametrize(
    ("zone", "day", "freq"),
    [
        ("America/Santiago", "2024-09-08", "D"),
        ("Europe/Berlin", "2024-03-31 02:30", "D"),
        ("America/New_York", "2024-03-10 02:00", "7D"),
    ],
)
def test_a_day_whose_usual_time_the_clocks_skip(zone, day, freq, n):
    first = pd.Timestamp(day) - (n - 1) * pd.Timedelta(
        pd.tseries.frequencies.to_offset(freq).n, "D"
    )
    times = pd.date_range(first, periods=64, freq=freq).tz_localize(zone, True, "shift_forward")
    y = calm(0, 64).set_axis(times)
    model = BetaARFIMAForecaster(d=0).fit(y[:20] if n < 60 else y[:60])
    for stop in (30, 60):
        model = copy(model.update(y[:stop]))
        assert list(model.predict(3).index) == list(times[max(stop, n) :][:3])


def test_made_up_regressors_warn_only_where_they_can_matter():
    X = pd.DataFrame({"open": (np.arange(302) % 7 < 5) * 1.0})
    z = 0.6 * X["open"][:299] + wander(299, 0.8, 0.04)
    model = AutoBetaARFIMAForecaster(sp=None, random_state=0)
    with pytest.warns(DataWarning, match="X lacks 2 of the rows.*from 299"):
        model.fit((z - 0.05).clip(0), X).predict([3], X[301:])
    assert model.predict([3], X).item() > 0
    inside = model.set_params(n_paths=40_000).fit(0.8 * z + 0.2, X)
    assert_allclose(inside.predict([3], X[301:]), inside.predict([3], X), atol=0.003)
