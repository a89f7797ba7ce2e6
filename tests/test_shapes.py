"""Shapes that anyone sees on a plot, and that the automatic forecaster must carry forward."""

import numpy as np
import pandas as pd
import pytest
from helpers import wander
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from sktime_barfima import AutoBetaARFIMAForecaster


def fit(y, X=None):
    return AutoBetaARFIMAForecaster(bounds=(0, 100), random_state=0).fit(y, X)


def shut_on_mondays():
    days = pd.date_range("2021-03-01", periods=364)
    marked = (days.dayofweek == 0) & (np.arange(364) >= 364 - 56)
    return days, 64 - 64.0 * marked, marked, 14, "7"


def nightly_job():
    times = pd.date_range("2023-09-04", periods=48 * 20, freq="30min")
    marked = (times.hour == 1) & (times.minute == 30)
    return times, 30 + 6 * np.sin(np.pi * times.hour / 12) + 45 * marked, marked, 48, "48"


def late_sundays():
    times = pd.date_range("2023-09-04", periods=168 * 8, freq="h")
    marked = times.dayofweek == 6
    peak = np.where(marked, 15, 8)
    return times, 20 + 45 * np.exp(-(((times.hour - peak) / 2) ** 2)), marked, 168, "168"


def summer_break():
    days = pd.date_range("2017-09-01", "2023-08-20")
    marked = (days.month == 8) & (days.day <= 9)
    return days, 75 - 35.0 * marked, marked, 30, "365.25"


def pay_day():
    days = pd.date_range("2021-01-01", "2023-06-10")
    marked = days.is_month_end | (days.day == 15)
    return days, 40 + 22.0 * marked, marked, 61, "month"


@pytest.mark.parametrize(
    "shape", [shut_on_mondays, nightly_job, late_sundays, summer_break, pay_day]
)
def test_sharp_seasons_are_found_shown_and_carried_on(shape):
    times, course, marked, n, name = shape()
    y = pd.Series(course + wander(len(times), 0.5, 1.5) * (course > 0), times)
    model = fit(y[:-n])
    error = (model.predict(n) - y[-n:]).abs()
    assert error[marked[-n:]].mean() < 10
    assert error[~marked[-n:]].mean() < 5
    assert name in model.status_["structure"].item().partition("sharp season")[2]
    assert model.components(n)[f"season_{name}"][-n:].std() > 0
    later = model.update(y[-n:], update_params=False).predict(n)
    assert_allclose(later, fit(y).predict(n), atol=8)


@pytest.mark.parametrize(("freq", "steps"), [("D", 14), ("B", 10)])
def test_every_other_week(freq, steps):
    days, t = pd.date_range("2023-01-02", periods=150, freq=freq), np.arange(150)
    course = 40 + 2 * days.dayofweek + 20 * (t % steps == 4)
    model = fit(pd.Series(course + wander(150, 0.3, 1.5), days)[:-steps])
    assert_allclose(model.predict(steps), course[-steps:], atol=4)


def test_a_series_without_sharp_seasons_gets_none():
    days = pd.date_range("2020-01-01", periods=900)
    series = pd.DataFrame({k: 50 + wander(900, 0.3 + k / 30, 2, k) for k in range(20)}, days)
    assert fit(series).status_["structure"].str.contains("season").mean() <= 0.1


@pytest.mark.parametrize("flip", [False, True])
def test_a_steady_rate_runs_into_the_bound(flip):
    """The line is within one point of the bound after 40 steps."""
    y = pd.Series(47 + 0.4 * np.arange(-89, 1) + 36 + wander(90, 0.2, 0.25, 3))
    median = fit(100 - y if flip else y).predict_quantiles(120, alpha=0.5).to_numpy()
    assert 33 < (np.abs(median - 100 * (not flip)) > 1).sum() < 50


@pytest.mark.filterwarnings("ignore:.* was expected")
def test_a_young_share_keeps_growing():
    """Each gains 12 points over the horizon."""
    course = 1 + 2.0 * np.arange(14)
    series = pd.DataFrame({k: course * np.exp(wander(14, 0, 0.1, k)) for k in range(40)})
    gains = fit(series).predict([6]).iloc[0] - course[-1]
    assert gains.quantile(0.1) > 4
    assert gains.median() < 20


def test_a_regressor_far_outside_its_range_widens_the_interval():
    hits = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = pd.DataFrame({"rate": np.append(rng.normal(2, 0.02, 60), 3.0)})
        y = 100 * expit(0.4 * (X["rate"] - 2) + rng.normal(0, 0.1, 61))
        lower, upper = fit(y[:60], X).predict_interval([1], X).iloc[0]
        hits.append(lower < y[60] < upper)
    assert np.mean(hits) > 0.8


def test_the_parts_of_a_blend_of_scales_add_up_on_the_logit():
    months = pd.period_range("2010-01", periods=120, freq="M")
    season = 0.3 * np.sin(np.pi * np.arange(132) / 6)
    model = fit(pd.Series(100 * expit(0.5 + season[:120] + wander(120, 0.5, 0.04)), months))
    assert set(model.leaderboard_.query("weight > 0")["scale"]) == {"logit", "linear"}
    parts = model.components(12)[-12:]
    assert_allclose(parts.sum(axis=1), logit(model.predict(12) / 100), atol=0.01)
    assert_allclose(parts["season_12"], season[120:], atol=0.03)


@pytest.mark.parametrize("change", ["grows", "fades", "drifts", "scales with the level"])
def test_a_season_that_keeps_changing_is_carried_on(change):
    t = np.arange(132)[:, None]
    angle, age = 2 * np.pi * t / 12 + np.arange(5), t / 120
    course = {
        "grows": 50 + (3 + 22 * age) * np.sin(angle),
        "fades": 50 + (25 - 20 * age) * np.sin(angle),
        "drifts": 50 + 15 * np.sin(angle + 1.5 * age),
        "scales with the level": (10 + 35 * age) * (1 + 0.3 * np.sin(angle)),
    }[change] + np.random.default_rng(0).normal(0, 0.7, angle.shape)
    wide = pd.DataFrame(course, pd.period_range("2010-01", periods=132, freq="M"))
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), pooling=False, random_state=0)
    errors = model.fit(wide[:120].unstack()).predict(12) - wide[120:].unstack()
    assert errors.abs().mean() < 1.7


@pytest.mark.parametrize("pooling", [False, True])
@pytest.mark.parametrize("shape", ["ramp", "V", "S"])
def test_a_noisy_line_that_has_bent_keeps_its_new_slope(shape, pooling):
    t = np.arange(130)[:, None] - 2 * np.arange(8)
    course = {
        "ramp": 30 + 0.8 * np.maximum(t - 80, 0),
        "V": 20 + 0.6 * np.abs(t - 80),
        "S": 10 + 70 * expit((t - 75) / 10),
    }[shape]
    noise = np.random.default_rng(0).normal(0, 0.7, t.shape)
    wide = pd.DataFrame(course + noise, pd.date_range("2024-01-01", periods=130))
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), pooling=pooling, random_state=0)
    table = model.fit(wide[:120].unstack()).forecast_table(10)
    truth = wide[120:].unstack().to_numpy()
    assert np.abs(table["forecast"] - truth).mean() < 1.8
    assert ((table["lower_90"] < truth) & (truth < table["upper_90"])).mean() > 0.8


@pytest.mark.parametrize("open_days", [[2], [4, 5]])
def test_a_market_that_opens_on_few_days(open_days):
    days = pd.date_range("2023-01-02", periods=336)
    is_open = days.dayofweek.isin(open_days)
    y = pd.Series((45 + wander(336, 0, 1)) * is_open, days)
    table = fit(y[:280]).forecast_table(56)
    assert table["upper_90"][is_open[280:]].between(45, 49).all()
    assert table["forecast"][~is_open[280:]].max() < 0.5


@pytest.mark.parametrize("shut", [0, 25])
@pytest.mark.parametrize(
    ("freq", "n", "year", "changes"),
    [
        ("D", 700, 365, [245, 357, 608, 722, 975]),  # it has closed only once
        ("D", 1200, 365, [63, 245, 426, 604, 785, 971, 1148, 1338, 1520]),
        ("W", 95, 52, [0, 12, 49, 65, 101, 117]),
        ("15min", 160, 96, [30, 66, 128, 163, 223]),
    ],
)
def test_a_season_whose_edges_come_early_or_late(freq, n, year, changes, shut):
    is_open = np.searchsorted(changes, np.arange(n + year), "right") % 2
    course = np.where(is_open, 80, shut)
    y = pd.Series(
        course + wander(n + year, 0, 3) * (course > 0),
        pd.date_range("2021-01-04", periods=n + year, freq=freq),
    )
    model = fit(y[:n])
    assert (model.predict(year) - y[n:]).abs().mean() < 8
    assert len(model.anomalies()) < 0.02 * n


def test_outages_in_two_of_five_years_are_no_season():
    days = pd.date_range("2019-01-01", periods=6 * 365)
    course = pd.Series(55 + 12 * np.sin(2 * np.pi * np.arange(len(days)) / 365.25), days)
    y = course + wander(len(days), 0.5, 1.5)
    y["2021-03-01":"2021-04-10"] = y["2022-03-05":"2022-04-12"] = 0
    model = fit(y[:-365])
    assert len(model.anomalies()) >= 80
    assert (model.predict(365) - course[-365:]).abs().max() < 4


def test_three_month_ends_are_no_anomalies():
    days = pd.date_range("2023-05-04", periods=105)
    model = fit(pd.Series(25 + 35 * days.is_month_end + wander(105, 0, 1.5), days))
    assert model.anomalies().empty
    assert model.predict(["2023-08-31"]).item() > 50


def reservoirs(count, n=320):
    """They fill and drain once a year, each from its own day on."""
    course = 55 + 30 * np.sin(np.arange(n)[:, None] / 58 + np.arange(count) * 0.8)
    weather = np.array([wander(n, 0.8, 0.03, seed).cumsum() for seed in range(count)]).T
    return pd.DataFrame(course + weather, pd.date_range("2021-01-01", periods=n))


@pytest.mark.parametrize("pooling", [False, True])
def test_a_smooth_course_keeps_its_slope_and_has_no_short_season(pooling):
    wide = reservoirs(8)
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), pooling=pooling, random_state=0)
    table = model.fit(wide[:-14].unstack()).forecast_table(14)
    truth, moved = wide[-14:].unstack().to_numpy(), (wide[-14:] - wide.iloc[-15]).unstack()
    assert np.abs(table["forecast"] - truth).mean() < 0.2 * moved.abs().mean()
    assert ((table["lower_90"] < truth) & (truth < table["upper_90"])).mean() > 0.75
    assert not model.status_["structure"].str.contains("season").any()


def tides(count, n=300):
    """Each has a period of its own, which no calendar knows."""
    periods = 12.42 + 1.7 * np.arange(count)
    course = 50 + 20 * np.sin(2 * np.pi * np.arange(n)[:, None] / periods + np.arange(count))
    noise = np.random.default_rng(0).normal(0, 1, course.shape)
    return pd.DataFrame(course + noise, pd.date_range("2021-01-01", periods=n, freq="h"))


@pytest.mark.parametrize("pooling", [False, True])
def test_a_steady_cycle_goes_on_whatever_its_period(pooling):
    wide = tides(6)
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), pooling=pooling, random_state=0)
    table = model.fit(wide[:-24].unstack()).forecast_table(24)
    truth = wide[-24:].unstack().to_numpy()
    assert np.abs(table["forecast"] - truth).mean() < 1.6  # twice what the noise alone costs
    assert 0.8 < ((table["lower_90"] < truth) & (truth < table["upper_90"])).mean() < 0.99


@pytest.mark.parametrize(
    ("y", "differences", "last_term"),
    [(reservoirs(1)[0], 1, {"phi_1": 0.99}), (tides(1)[0], 0, {"phi_2": -1.0})],
)
def test_a_candidate_with_momentum_is_an_ordinary_model(y, differences, last_term):
    model = AutoBetaARFIMAForecaster(bounds=(0, 100), n_models=1, random_state=0).fit(y)
    best = model.best_forecaster_
    assert best.differences == differences
    assert best.result_.params[[*last_term]].to_dict() == pytest.approx(last_term, abs=2e-3)
    assert_allclose(best.clone().fit(y).predict_interval(14), model.predict_interval(14), atol=1e-3)
    assert model.predict_residuals().isna().tolist() == [True] * 2 + [False] * (len(y) - 2)


def stored(flows, level):
    """What would pass a bound is lost."""
    return [level := np.clip(level + flow, 0, 100) for flow in flows]


def battery_at_sunset(seed):
    """Return its past, up to the last evening on which it was full, and the night to come."""
    rng, times = np.random.default_rng(seed), pd.date_range("2023-05-01", periods=364, freq="h")
    sunny = (times.hour >= 9) & (times.hour <= 16)
    flows = np.where(sunny, rng.normal(9, 3, 364), -rng.gamma(8, 0.5, 364))
    y = pd.Series(stored(flows, 50), times)
    full = np.flatnonzero((y[:-12] == 100) & (times.hour[:-12] == 16))[-1] + 1
    return y[:full], y[full : full + 12]


def test_a_full_battery_drains_as_soon_as_the_sun_sets():
    errors = [fit(past).predict(12) - night for past, night in map(battery_at_sunset, range(6))]
    assert np.abs(errors).mean() < 7  # twice what the load's own noise costs


def cleaned_disk(seed, n):
    rng, level, values = np.random.default_rng(seed), 60.0, []
    for _ in range(n):
        level += rng.gamma(4, 0.35)
        values.append(level := level if level < rng.uniform(85, 99) else rng.uniform(35, 55))
    return pd.Series(values, pd.date_range("2023-01-01", periods=n))


@pytest.mark.parametrize("seed", range(4))
def test_a_disk_that_was_cleaned_a_few_times_may_be_cleaned_again(seed):
    y = cleaned_disk(seed, 160)
    y = y[: y.index[y.between(78, 84)][-1]]
    assert 3 <= (y.diff() < 0).sum() <= 5
    assert (fit(y).predict_quantiles([14], alpha=[0.1]) < 65).all(axis=None)


@pytest.mark.parametrize("steps", [(20, 55, 91), (12, 40, 80), (30, 61, 99)])
def test_whole_percents_that_rose_three_times_may_rise_again(steps):
    y = pd.Series(40.0 + np.isin(np.arange(120), steps).cumsum())
    low, high = fit(y).predict_interval([30]).iloc[0]
    assert low < 43.5 and 44 < high < 48


@pytest.mark.parametrize("seed", range(4))
def test_a_rate_that_is_set_in_steps_holds_still_between_them(seed):
    rng = np.random.default_rng(seed)
    steps = np.zeros(150)
    steps[rng.choice(np.arange(1, 145), 18, replace=False)] = np.repeat([0.25, -0.25], [11, 7])
    y = pd.Series(4 + steps.cumsum())
    low, middle, high = fit(y).predict_quantiles([4, 24], alpha=[0.05, 0.5, 0.95]).to_numpy().T
    assert middle[0] == pytest.approx(5, abs=0.01)
    assert high[1] - low[1] == pytest.approx(2 * 1.645 * 0.25 * np.sqrt(24 * 0.12), rel=0.35)


def error_rate(seed, n=300):
    rng = np.random.default_rng(seed)
    bursts = rng.lognormal(0, 1.2, n) * (rng.random(n) < 0.08)
    return pd.Series(0.03 * np.exp(rng.normal(0, 0.4, n)) + bursts)


@pytest.mark.filterwarnings("ignore:.* was expected")
@pytest.mark.parametrize("mirrored", [False, True])
def test_bursts_beside_a_bound_leave_the_level_and_the_mean_among_the_readings(mirrored):
    ratios = []
    for rate in map(error_rate, range(12)):
        model = fit(100 - rate if mirrored else rate)
        assert abs(model.result_.params["alpha"]) < 9  # the usual reading has a logit of 8.1
        ratios.append(abs(model.predict(30).mean() - 100 * mirrored) / rate.mean())
    assert 0.4 < min(ratios) < max(ratios) < 1.5


@pytest.mark.parametrize(("memory", "length"), [(0.1, 4), (0.8, 3), (0.8, 15)])
def test_a_few_outages_that_ended_are_no_habit(memory, length):
    y = pd.Series(50 + wander(300, memory, 1.5))
    for start in (83, 151, 240):
        y[start : start + length] -= 42
    low, high = fit(y).predict_interval([14]).iloc[0]
    assert 43 < low < high < 57


@pytest.mark.parametrize("seed", range(4))
def test_a_full_disk_that_was_always_cleaned_need_not_stay_full(seed):
    rng = np.random.default_rng(seed)
    fills = [stored(rng.normal(1.3, 0.4, 58), rng.uniform(30, 35)) for _ in range(5)]
    y = pd.Series(np.concatenate(fills))
    assert y.iloc[-1] == 100
    assert fit(y).predict_quantiles([30], alpha=[0.05]).iloc[0, 0] < 90


@pytest.mark.filterwarnings("ignore:.* was expected")
def test_a_reservoir_that_spills_is_not_certain_to_stay_full():
    lowest = []
    for rng in map(np.random.default_rng, range(8)):
        rain = rng.exponential(3.5, 700) * (rng.random(700) < 0.06)
        y = pd.Series(stored(rain + rng.normal(-0.1, 0.05, 700), 90))
        full = y[: np.flatnonzero(y == 100)[-1] + 1]
        lowest.append(fit(full).predict_quantiles([7], alpha=[0.05]).iloc[0, 0])
    assert max(lowest) < 99.5  # a dry week takes 0.7


@pytest.mark.parametrize("pooling", [False, True])
def test_launches_that_have_levelled_off_are_no_walks(pooling):
    course = 50 - 38 * np.exp(-np.arange(74) / 8)
    y = pd.DataFrame({seed: course + wander(74, 0, 1.5, seed) for seed in range(12)})
    model = AutoBetaARFIMAForecaster(sp=None, bounds=(0, 100), random_state=0, pooling=pooling)
    quantiles = model.fit(y[:60]).predict_quantiles([14], alpha=[0.05, 0.5, 0.95])
    lower, median, upper = quantiles.to_numpy().reshape(12, 3).T
    assert np.abs(median - course[-1]).mean() < 1
    assert np.median(upper - lower) < 9  # 4.9 at best


def test_a_panel_of_young_launches_learns_that_they_level_off():
    courses = np.linspace(45, 70, 8) - np.outer(np.exp(-np.arange(36) / 5), np.linspace(33, 58, 8))
    y = pd.DataFrame(courses + np.transpose([wander(36, 0, 1.5, seed) for seed in range(8)]))
    model = AutoBetaARFIMAForecaster(sp=None, bounds=(0, 100), random_state=0).fit(y[:24])
    quantiles = model.predict_quantiles([12], alpha=[0.05, 0.5, 0.95])
    lower, median, upper = quantiles.to_numpy().reshape(8, 3).T
    assert np.abs(median - courses[-1]).mean() < 1.5
    assert np.median(upper - lower) < 8  # 4.9 at best


@pytest.mark.parametrize("pace", [3, 6])
@pytest.mark.parametrize("seed", range(4))
def test_a_curve_that_levels_off_keeps_its_season(seed, pace):
    t, months = np.arange(42), pd.period_range("2018-01", periods=42, freq="M")
    course = 60 - 45 * np.exp(-t / pace) + 5 * np.sin(np.pi * t / 6 + 1.5 * seed)
    model = fit(pd.Series(course + wander(42, 0, 1.5, seed), months)[:30])
    assert np.abs(model.predict(range(1, 13)) - course[30:]).mean() < 2  # 3.2 without the season
