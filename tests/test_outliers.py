"""Spikes and episodes are set aside, shifts are followed, and habits join the error law."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import opening_hours, wander
from numpy.testing import assert_allclose
from scipy.special import expit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, DataWarning

quiet = pytest.mark.filterwarnings("ignore:.* was expected")
MONTHS = pd.period_range("2012-01", "2024-12", freq="M")


def monthly(phi=0.5, seed=2, change=0.0):
    season = 0.45 * np.sin(np.pi * (MONTHS.month - 4) / 6)
    return pd.Series(100 * expit(0.9 + season + wander(156, phi, 0.06, seed) + change), MONTHS)


def auto(**options):
    return AutoBetaARFIMAForecaster(bounds=(0, 100), random_state=0, **options)


def table(model):
    return model.forecast_table(12).iloc[:, 1:]


@pytest.mark.parametrize("phi", [0.5, 0.97])
@pytest.mark.parametrize(("row", "value"), [(0, 7), (100, 7), (150, 100), (152, 0.07)])
def test_one_wrong_reading_is_a_gap(phi, row, value):
    y = monthly(phi)
    wrong = np.arange(156) == row
    model = auto(n_paths=10_000).fit(y.mask(wrong, value))
    assert_allclose(table(model), table(model.clone().fit(y.mask(wrong))), atol=0.1)
    found = model.anomalies()
    assert (found.index.tolist(), found["observed"].tolist()) == ([MONTHS[row]], [value])
    assert found["expected"].item() == pytest.approx(y.iloc[row], abs=6)
    assert "set aside as outliers: 1" in " ".join(model.result_.notes)


@pytest.mark.parametrize("phi", [0.5, 0.97])
@pytest.mark.parametrize("value", [0, 7])
def test_a_wrong_newest_reading_is_in_doubt_until_the_next(phi, value):
    y = monthly(phi)
    with pytest.warns(DataWarning, match="at 2024-11"):
        model = auto().fit(y[:155].mask(np.arange(155) == 154, value))
    low, median, high = model.predict_quantiles([1], alpha=[0.05, 0.5, 0.95]).iloc[0]
    assert low < value + 1
    assert median == pytest.approx(y.iloc[155], abs=4)
    assert low < model.predict([1]).item() < median < high
    assert model.anomalies()["observed"].tolist() == [value]
    blank = auto().fit(y[:154]).update(y[155:], update_params=False)
    assert_allclose(table(model.update(y[155:], update_params=False)), table(blank), atol=0.5)


@quiet
@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("size", [1, 12])
def test_a_spike_in_an_update(refit, size):
    y = monthly()
    spiked, blank = (y.mask(np.arange(156) == 148, value) for value in (5.0, np.nan))
    dirty, clean = auto().fit(y[:144]), auto().fit(y[:144])
    for start in range(144, 156, size):
        dirty.update(spiked[start : start + size], update_params=refit)
        clean.update(blank[start : start + size], update_params=refit)
        if start + size > 151:  # the spike is no longer among the newest readings
            assert_allclose(table(dirty), table(clean), atol=0.06)
    assert len(dirty.anomalies()) == 1
    assert dirty.update(y[148:149], update_params=refit).anomalies().empty


@quiet
def test_a_spike_is_not_repeated_the_next_day(data_folder):
    path = data_folder / "panel" / "aws_cluster_cpu_hourly.csv"
    y = pd.read_csv(path, index_col=0, parse_dates=True)["y"]
    clean, dirty = (
        auto(sp=24).fit(y[:700]).update(new, update_params=False).predict(y.index[[724]]).item()
        for new in (y[700:704], y[700:704].mask(np.arange(4) == 0, 99.9))
    )
    assert abs(dirty - clean) < 5


@pytest.mark.parametrize("in_update", [False, True])
def test_six_months_of_lockdown(in_update):
    change = pd.Series(0.0, MONTHS)
    change["2020-03":"2020-08"] = -1.5, -4, -3.5, -2, -1, -0.4
    y = monthly(change=change.to_numpy())
    model = auto().fit(y[:96]).update(y[96:-12]) if in_update else auto().fit(y[:-12])
    assert model.anomalies().index.equals(change.index[change != 0])
    assert (model.predict(12) - y[-12:]).abs().mean() < 2
    assert np.diff(model.predict_interval(12)).mean() < 6


def test_six_months_of_lockdown_in_daily_data():
    days = pd.date_range("2018-01-01", periods=1460)
    closed = (days >= "2020-03-15") & (days < "2020-09-15")
    z = 0.5 + 0.3 * (days.dayofweek > 4) + wander(1460, 0.5, 0.08) - 2.5 * closed
    model = auto().fit(pd.Series(100 * expit(z), days))
    assert model.anomalies().index.equals(days[closed])
    assert np.diff(model.predict_interval(30)).mean() < 9


@quiet
@pytest.mark.parametrize("way", ["fit", "refit", "filter"])
@pytest.mark.parametrize("phi", [0.0, 0.8])
@pytest.mark.parametrize("since", [4, 8, 30])
def test_a_level_shift_is_followed(way, phi, since):
    in_update = way != "fit"
    y = monthly(phi, change=-1.2 * (np.arange(156) >= 153 - since))
    model = auto().fit(y[: 153 - since * in_update])
    for row in range(153 - since * in_update, 153):
        model.update(y[row : row + 1], update_params=way == "refit")
    assert model.anomalies().empty
    assert (model.predict(3) - y[153:]).abs().mean() < 7  # the shift is 28 points


@quiet
def test_a_step_follows_a_shift():
    y = monthly(change=-1.2 * (np.arange(156) >= 130))
    stepwise, at_once = auto().fit(y[:120]), auto().fit(y[:120])
    before, params = table(stepwise), stepwise.result_.params
    for row in range(120, 150):
        stepwise.update(y[row : row + 1], update_params=False)
    at_once = pickle.loads(pickle.dumps(at_once.update(y[120:150], update_params=False)))
    assert_allclose(table(stepwise), table(at_once))
    assert stepwise.result_.params.equals(params)
    assert "level shifted at 2022-11" in " ".join(stepwise.result_.notes)
    assert stepwise.predict_residuals()[-10:].abs().max() < 5
    assert_allclose(table(stepwise.forget(after=MONTHS[119])), before)
    assert (at_once.update(y[150:153]).predict(3) - y[153:]).abs().mean() < 3


@pytest.mark.parametrize("size", [-1.2, 1.2])
def test_the_estimates_allow_for_a_shift_and_describe_the_level_after_it(size):
    y = monthly(change=size * (np.arange(156) >= 90))
    model = BetaARFIMAForecaster(p=1, d=0, sp=12, bounds=(0, 100), screen_outliers=True).fit(y)
    params = model.result_.params
    assert params["phi_1"] == pytest.approx(0.5, abs=0.2)
    assert params["alpha"] / (1 - params["phi_1"]) == pytest.approx(0.9 + size, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("step", "pattern", "cycles", "typos"),
    [
        ("D", [0, 0, 0, 0, 0, 1, 1], 4, [4, 22]),
        ("D", [0, 0, 0, 0, 0, 1, 1], 6, [13, 14, 23]),
        ("Q", [0, 0.6, 0, -0.6], 6, [12, 13]),
    ],
)
def test_a_few_typos_do_not_hide_the_season_of_a_short_series(seed, step, pattern, cycles, typos):
    course = np.tile(pattern, cycles)
    values = 100 * expit(course + np.random.default_rng(seed).normal(0, 0.08, len(course)))
    values[typos] /= 10
    y = pd.Series(values, pd.period_range("2018-01-01", periods=len(values), freq=step))
    model = auto().fit(y)
    assert list(model.anomalies().index) == list(y.index[typos])
    assert_allclose(model.predict(len(pattern)), 100 * expit(pattern), atol=4)


@pytest.mark.parametrize("opening", [[0, 0], [0, 0, 0], [5, 6], [100]])
@pytest.mark.parametrize(("n", "slope"), [(16, 0), (24, 0.2), (70, 0.1)])
def test_wrong_readings_that_open_a_series_are_set_aside(opening, n, slope):
    y = pd.Series(50 + slope * np.arange(n) + wander(n, 0.3, 1.5))
    y[: len(opening)] = opening
    model = auto().fit(y)
    assert model.anomalies()["observed"].tolist() == opening
    assert_allclose(model.predict_interval([6]), 50 + slope * (n + 5), atol=9)


def test_spikes_that_are_the_series_nature_stay():
    rng = np.random.default_rng(0)
    y = pd.Series(100 * expit(-2 + rng.normal(0, 0.1, 500) + 2.5 * (rng.random(500) < 0.06)))
    model = auto().fit(y)
    assert model.anomalies().empty
    low, median, high, top = model.predict_quantiles([5], alpha=[0.05, 0.5, 0.85, 0.98]).iloc[0]
    assert_allclose([low, median, high], y.quantile([0.05, 0.5, 0.85]), atol=0.5)
    assert top == pytest.approx(y.quantile(0.98), abs=12)


@quiet
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("share", "value", "are_listed"), [(0.04, 0, True), (0.15, 0, False), (0.06, 95, False)]
)
def test_the_days_between_spikes_are_no_episode(share, value, are_listed, seed):
    at = (np.random.default_rng(seed).random(400) < share) & (np.arange(400) % 390 > 9)
    y = pd.Series(45 + wander(400, 0.8, 2, seed + 9)).mask(at, value)
    model = auto().fit(y)
    assert model.anomalies().index.tolist() == (y.index[at].tolist() if are_listed else [])
    low, high = model.predict_quantiles([5], alpha=[0.02, 0.98]).iloc[0]
    assert high - low < 20 if are_listed else high - low > 40


@pytest.mark.parametrize("weeks", [110, 160])
def test_yearly_epidemics_stay(weeks):
    t = np.arange(weeks)
    heights, peaks = np.array([16, 19, 25, 20])[t // 52], np.array([24, 28, 26, 25])[t // 52]
    y = (1 + heights * np.exp(-(((t % 52 - peaks) / 3) ** 2))) * np.exp(wander(weeks, 0, 0.08))
    assert auto(sp=52).fit(pd.Series(y)).anomalies().empty


@quiet
@pytest.mark.parametrize("night", [0, 10])
@pytest.mark.parametrize(
    ("step", "start", "hours"),
    [("h", 4, 38), ("h", 14, 44), ("h", 21, 46), ("15min", 4, 39), ("15min", 9, 51)],
)
def test_opening_hours_are_no_level_shifts_once_one_comes_again(step, start, hours, night):
    y = opening_hours(start, pd.date_range(f"2024-03-04 {start}:00", periods=400, freq=step), night)
    past = y[y.index < y.index[0] + pd.Timedelta(hours=hours)]
    forecast = auto().fit(past).predict(y.index[len(past) :][: len(past) * 24 // hours])
    assert (forecast - y).abs().mean() < 10  # 20 or more for a constant


@quiet
@pytest.mark.parametrize("start", [12, 15, 19])
def test_opening_hours_do_not_overshoot_on_their_third_day(start):
    y = opening_hours(start, pd.date_range(f"2024-03-04 {start}:00", periods=230, freq="15min"), 0)
    assert y.max() - 15 < auto().fit(y).predict(96).max() < y.max() + 5


def test_a_spike_that_comes_again_does_not_undo_a_shift():
    rows = np.arange(61)
    course = 35 + 30 * (rows % 24 == 5) + 22 * (rows >= 22)
    hours = pd.period_range("2024-03-04", periods=61, freq="h")
    past = [pd.Series(course + wander(61, 0.4, 1.5, seed), hours)[:37] for seed in range(8)]
    errors = [auto().fit(y).predict(24) - course[37:] for y in past]
    assert np.abs(errors).mean() < 3  # the shift is 22, and would be replayed as the season


def test_an_outage_stands_if_its_season_leaves_too_few_readings_to_look_again():
    y = pd.Series([34, 39, 43, 53, 56, 57, 57, 53, 45, 0, 0, 0, 0, 35, 41, 52.0], MONTHS[:16])
    assert auto().fit(y).anomalies().index.tolist() == [*MONTHS[9:13]]


@pytest.mark.parametrize("seed", range(6))
def test_a_shift_is_followed_in_the_second_year_of_daily_data(seed):
    days = pd.period_range("2022-01-01", periods=614, freq="D")
    course = 50 + 10 * np.sin(2 * np.pi * np.arange(614) / 365) + 20 * (np.arange(614) >= 590)
    y = pd.Series(course + wander(614, 0.6, 1.5, seed), days)[:600]
    assert_allclose(auto().fit(y).predict([14]), course[-1], atol=4)


@pytest.mark.parametrize("n", [16, 19])
def test_an_outage_is_not_lost_in_the_season_of_a_short_series(n):
    y = monthly()[:n] / 10 + 40
    y.iloc[8:10] /= 10
    assert auto().fit(y).anomalies().index.tolist() == [*MONTHS[8:10]]


RATES = {
    "uptime": lambda rng, n: 100 - (rng.random(n) < 0.1) * rng.exponential(1, n),
    "passed of 50": lambda rng, n: 2.0 * rng.binomial(50, 0.99, n),
    "defects in 30": lambda rng, n: rng.binomial(30, 0.02, n) / 0.3,
    "two machines": lambda rng, n: 50.0 * rng.binomial(2, 0.4, n),
}


@quiet
@pytest.mark.parametrize("kind", RATES)
@pytest.mark.parametrize(("seed", "n"), [(104, 500), (106, 120), (117, 180), (118, 365)])
def test_the_usual_readings_on_a_bound_are_no_anomalies(kind, seed, n):
    values = RATES[kind](np.random.default_rng(seed), n + 28)[:n]
    model = auto().fit(y := pd.Series(values, pd.date_range("2023-01-02", periods=n)))
    assert len(model.anomalies()) < 0.03 * n
    assert model.predict([7]).item() == pytest.approx(y.mean(), abs=y.std() / 2)


@quiet
@pytest.mark.parametrize("seed", range(6))
def test_a_last_reading_cannot_bend_the_dynamics_to_hide_itself(seed):
    rng = np.random.default_rng(seed)
    rates = np.append(2.5 * rng.binomial(40, rng.beta(1, 24, 24))[:21], [20, np.nan, 100])
    assert MONTHS[23] in auto().fit(pd.Series(rates, MONTHS[:24])).anomalies().index


def weekly(n, seed):
    swing = np.array([0, 2, 3, 5, 12, -20, -25])[np.arange(n) % 7]
    return pd.Series(50 + swing + wander(n, 0, 2, seed), pd.date_range("2021-01-04", periods=n))


@quiet
@pytest.mark.parametrize("n", [43, 120, 302])  # from a Monday
@pytest.mark.parametrize("closed", [0, 15])
def test_christmas_and_new_year_are_no_weekly_closure(n, closed):
    y = weekly(n + 7, n).set_axis(pd.date_range(end="2025-01-13", periods=n + 7))
    holidays = pd.to_datetime(["2024-12-25", "2025-01-01"]).tolist()
    model = auto().fit(y.mask(y.index.isin(holidays), closed)[:n])
    assert model.anomalies().index.tolist() == holidays
    assert_allclose(model.predict(7), y[n:], atol=7)


@quiet
@pytest.mark.parametrize(("hours", "days"), [(range(9, 19), 5), (range(9, 19), 7), (range(24), 7)])
def test_nor_are_they_in_hourly_data(hours, days):
    times = pd.date_range(end="2025-01-10", periods=6 * 168, freq="h")
    is_open = times.hour.isin(hours) & (times.dayofweek < days)
    y = pd.Series((55 + wander(len(times), 0, 3, days)) * is_open, times)
    holidays = times.strftime("%m-%d").isin(["12-25", "01-01"])
    model = auto().fit(y.mask(holidays, 0)[:-168])
    assert set(times[holidays & is_open]) <= set(model.anomalies().index)
    assert_allclose(model.predict(168), 55 * is_open[-168:], atol=4)


@quiet
@pytest.mark.parametrize(("n", "days"), [(245, 5), (250, 6), (275, 6)])
def test_a_first_weekend_is_no_new_level(n, days):
    times = pd.date_range("2024-06-03 06:00", periods=n + 168, freq="h")
    is_open = times.hour.isin(range(9, 19)) & (times.dayofweek < days)
    y = pd.Series((55 + wander(len(times), 0, 4, n)) * is_open, times)
    median = auto().fit(y[:n]).predict_quantiles(168, alpha=0.5).squeeze()
    assert median.max() < 80  # as a level, its end comes back each week as a rise to 100
    assert np.abs(median - y[n:]).mean() < 4


@quiet
@pytest.mark.parametrize("age", [12, 30, 80])
def test_a_step_against_a_trend_is_a_new_level(age):
    t = np.arange(214)
    y = pd.Series(25 + 0.25 * t - 12 * (t >= 200 - age) + wander(214, 0, 1, age))
    assert np.diff(auto().fit(y[:200]).predict_interval([14])).item() < 5.5  # 3.3 at best


@quiet
@pytest.mark.parametrize(("calm_weeks", "closed_weeks"), [(2, 2), (3, 3), (17, 3)])
def test_a_new_day_off_counts_once_it_fills_half_the_weeks_or_three(calm_weeks, closed_weeks):
    y = weekly(7 * (calm_weeks + closed_weeks), 1)
    y.iloc[7 * calm_weeks + 2 :: 7] = 0
    model = auto().fit(y)
    assert model.anomalies().empty
    assert model.predict([3]).item() < 25  # 53 if open


@pytest.mark.filterwarnings("ignore:.* are equal")
def test_a_business_that_has_closed_stays_closed():
    model = auto().fit(weekly(140, 5).mask(np.arange(140) >= 110, 0.0))
    assert model.anomalies().empty
    assert model.predict(14).max() < 1


@quiet
def test_one_reading_after_a_shift_makes_no_second_step():
    y = weekly(147, 5) - 15 * (np.arange(147) >= 136)
    model = auto().fit(y[:130]).update(y[130:140], update_params=False)
    assert (model.predict(7) - y[140:]).abs().mean() < 6


@quiet
@pytest.mark.parametrize("growth", [2, 4, 10, 50])
def test_intervals_widen_when_the_noise_grows_without_a_refit(growth):
    noise = wander(400, 0.4, 0.02, growth) * np.where(np.arange(400) < 150, 1, growth)
    y = pd.Series(100 * expit(noise))
    model = auto(sp=None).fit(y[:150]).update(y[150:], update_params=False)
    lower, upper = model.predict_interval(np.arange(-200, 1)).to_numpy().T
    assert y[-201:].between(lower, upper).mean() > 0.78
    assert np.diff(model.predict_interval([1])).item() > 0.6 * growth * 3.29 * 0.5


def test_clean_series_keep_all_their_readings():
    frame = pd.DataFrame({seed: monthly(0.9 * (seed % 2), seed) for seed in range(60)})
    model = BetaARFIMAForecaster(sp=12, bounds=(0, 100), screen_outliers=True).fit(frame)
    assert model.anomalies().empty


def test_screening_can_be_switched_off_and_on():
    y = monthly().mask(np.arange(156) == 100, 7)
    given = BetaARFIMAForecaster(p=1, sp=12, bounds=(0, 100))
    assert auto(screen_outliers=False).fit(y).anomalies().empty
    assert given.fit(y).anomalies().empty
    gap = given.clone().fit(y.drop(MONTHS[100])).result_.params
    assert given.set_params(screen_outliers=True).fit(y).result_.params.equals(gap)


def test_a_dummy_explains_its_own_spike():
    X = pd.DataFrame({"strike": np.arange(156) == 100}, MONTHS)
    model = auto().fit(monthly(change=-2.0 * X["strike"].to_numpy()), X)
    assert model.anomalies().empty
    assert model.result_.params["beta_strike"] == pytest.approx(-2, abs=0.2)


def test_a_note_tells_of_a_shock_that_the_estimates_leave_out():
    y = monthly(0.8, change=np.append(np.zeros(100), -1.5 * 0.8 ** np.arange(56)))
    model = auto().fit(y)
    assert model.anomalies().empty
    assert f"leave out: 1. The last is {y.iloc[100]:.6g} at 2020-05" in " ".join(
        model.result_.notes
    )
    assert "Shocks" not in " ".join(model.forget(before="2021-01").result_.notes)


@pytest.mark.parametrize("weeks", [[7, 15], [0, 15]])
@pytest.mark.parametrize("seed", range(3))
def test_promotions_of_unequal_size_are_not_all_set_aside(weeks, seed):
    lifts = np.zeros(32)
    lifts[weeks] = 40, 20
    X = pd.DataFrame({"promotion": (lifts > 0) | (np.arange(32) == 31)})
    y = pd.Series(20 + lifts + wander(32, 0, 1, seed))
    model = auto(sp=None).fit(y[:30], X[:30])
    assert 35 < model.predict([2], X[30:]).item() < 62


@pytest.mark.parametrize(("n", "zeros"), [(24, 4), (24, 8), (48, 6), (48, 11)])
def test_any_number_of_zeros_may_open_a_series(n, zeros):
    y = pd.Series((40 + wander(n, 0, 2, n)) * (np.arange(n) >= zeros), MONTHS[:n])
    model = auto().fit(y)
    assert model.anomalies().index.equals(MONTHS[:zeros])
    assert np.diff(model.predict_interval([6])).item() < 14  # 6.6 at best


@pytest.mark.parametrize("n", [70, 100])
@pytest.mark.parametrize("late", [0, 2])
def test_a_yearly_peak_on_which_the_series_opens_is_a_season(n, late):
    course = 20 + np.pad([20, 35, 45, 25], (0, 48))[(np.arange(n + 52) + late) % 52]
    y = pd.Series(
        course + wander(n + 52, 0, 2, n), pd.period_range("2019", periods=n + 52, freq="W")
    )
    model = auto().fit(y[:n])
    assert model.anomalies().empty
    assert np.abs(model.predict(52) - course[n:]).max() < 15


@pytest.mark.parametrize(("n", "first"), [(37, 4), (37, 11), (23, 0)])
def test_four_zeros_do_not_hide_the_week_of_a_short_series(n, first):
    t = np.arange(n + 7)
    course = 50 + (35 * (t % 7 == 5) if first else 25 * np.sin(2 * np.pi * t / 7))
    y = pd.Series(course + wander(n + 7, 0, 1, n), pd.date_range("2024-01-01", periods=n + 7))
    model = auto().fit(y.mask((t >= first) & (t < first + 4), 0.0)[:n])
    assert model.anomalies().index.equals(y.index[first : first + 4])
    assert np.abs(model.predict(7) - course[n:]).max() < 8


def test_a_dropout_on_one_of_two_promotions_is_set_aside():
    X = pd.DataFrame({"promotion": np.isin(np.arange(32), [7, 15, 31])})
    y = (20 + 8 * X["promotion"] + wander(32, 0, 1, 0)).mask(X.index == 7, 0.0)
    model = auto(sp=None).fit(y[:30], X[:30])
    assert model.anomalies().index.tolist() == [7]
    assert model.predict([2], X[30:]).item() == pytest.approx(28, abs=3)


@pytest.mark.parametrize("seed", range(4))
def test_zeros_before_a_launch_make_no_season(seed):
    course = 60 * -np.expm1(-np.arange(-5, 17).clip(0) / 6)
    y = pd.Series((course + wander(22, 0, 1, seed)) * (course > 0), MONTHS[:22])
    model = auto().fit(y[:16])
    assert model.anomalies().index.equals(MONTHS[:6])
    assert model.predict([6]).item() == pytest.approx(course[-1], abs=12)


@pytest.mark.parametrize("live", [5, 6, 7])
def test_a_launch_after_a_fortnight_of_zeros_is_no_fortnightly_season(live):
    values = np.append(np.zeros(14), 55 + wander(live, 0, 2, live))
    model = auto().fit(pd.Series(values, pd.period_range("2024-03-04", periods=14 + live)))
    assert model.predict([1]).item() > 40


@pytest.mark.parametrize("seed", range(4))
def test_a_sensor_that_warms_up_leaves_a_young_week_its_narrow_interval(seed):
    course = 55 + np.array([0, -2, -1, 1, 5, 12, 8])[(np.arange(29) + seed) % 7]
    values = course + wander(29, 0, 1.5, seed) - np.pad([25, 10], (0, 27))
    model = auto().fit(pd.Series(values, pd.period_range("2020-01-06", periods=29))[:22])
    lower, upper = model.predict_interval(range(1, 8)).to_numpy().T
    assert ((lower < course[22:]) & (course[22:] < upper)).all()
    assert (upper - lower).mean() < 16  # 4.9 at best


def test_a_bad_first_reading_does_not_hide_a_new_level():
    t = np.arange(200)
    y = pd.Series(25 + 0.25 * t - 12 * (t >= 120) + wander(200, 0, 1, 0))
    model = auto(sp=None).fit(y.mask(t == 0, 50))  # within the range of the others
    assert model.anomalies().index.tolist() == [0]
    assert np.diff(model.predict_interval([14])).item() < 5.5  # 3.3 at best


def test_zeros_from_which_a_share_grows_smoothly_count():
    t = np.arange(24)
    y = pd.Series(np.round(80 * expit(0.5 * (t - 19) + wander(24, 0, 0.05, 0)), 1))
    assert (y[:4] == 0).all()
    assert auto(sp=None).fit(y).anomalies().empty
