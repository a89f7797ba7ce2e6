"""Finding the season, the local clock, and seasons that are seen only in part."""

import numpy as np
import pandas as pd
import pytest
from helpers import wander
from numpy.testing import assert_allclose
from scipy.special import expit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, DataWarning
from sktime_barfima.datasets import load_us_unemployment

both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])


def seasonal(index, *periods):
    waves = sum(0.4 * np.sin(2 * np.pi * np.arange(len(index)) / period) for period in periods)
    return pd.Series(expit(waves + wander(len(index), 0.5, 0.1)), index)


@pytest.mark.parametrize(
    ("index", "periods", "found"),
    [
        (pd.period_range("2000", periods=72, freq="M"), [12], 12),
        (pd.date_range("2000", periods=72, freq="MS"), [12], 12),
        (pd.date_range("2000", periods=40, freq="QE"), [4], 4),
        (pd.date_range("2000", periods=200, freq="W"), [52.18], 52),
        (pd.date_range("2000", periods=200), [7], 7),
        (pd.date_range("2000", periods=1100), [7, 365.25], [7, 365.25]),
        (pd.bdate_range("2000", periods=200), [5], 5),
        (pd.date_range("2000", periods=900, freq="h"), [24, 168], [24, 168]),
        (pd.date_range("2000", periods=500, freq="15min"), [96], 96),
        (pd.date_range("2000", periods=500, freq="min"), [60], 60),
        (pd.date_range("2000", periods=100, freq="bh"), [8], 8),
        (pd.RangeIndex(120), [12], 12),
        (pd.date_range("2000", periods=400, freq="h"), [24, 168], [24, 168]),
        (pd.date_range("2000", periods=600), [365.25], 365.25),
        (pd.date_range("2000", periods=600), [], None),
        (pd.period_range("2000", periods=120, freq="M"), [], None),
        (pd.period_range("1900", periods=100, freq="Y"), [], None),
        (pd.RangeIndex(200), [], None),
    ],
)
def test_the_season_is_found(index, periods, found):
    model = AutoBetaARFIMAForecaster().fit(seasonal(index, *periods))
    assert model.best_forecaster_.sp == found
    assert "Season (found):" in str(model.summary())


def test_none_means_no_season_and_the_notes_say_what_is_missed():
    y = load_us_unemployment()[-240:]
    unseasonal, found = (AutoBetaARFIMAForecaster(sp, (0, 100)).fit(y) for sp in (None, "auto"))
    assert unseasonal.best_forecaster_.sp is None
    assert "strongly autocorrelated" in " ".join(unseasonal.result_.notes)
    assert "autocorrelated" not in " ".join(found.result_.notes)


def test_found_is_as_good_as_told(data_folder):
    path = data_folder / "panel" / "us_leisure_job_share_monthly.csv"
    y = pd.read_csv(path, index_col=0, parse_dates=True)["y"]
    found, told = (AutoBetaARFIMAForecaster(sp, random_state=0).fit(y) for sp in ("auto", 12))
    assert found.predict(12).equals(told.predict(12))


def peaked(times, hours):
    noise = np.random.default_rng(0).normal(0, 0.08, len(times))
    return pd.Series(expit(-1.5 + 2.5 * np.exp(-(((hours - 9) / 1.5) ** 2)) + noise), times)


@pytest.mark.parametrize(
    ("zone", "start", "cutoff", "end"),
    [
        ("Europe/Berlin", "2024-02-01", "2024-03-30", "2024-04-02"),
        ("Europe/Berlin", "2024-02-01", "2024-04-03", "2024-04-05"),
        ("America/New_York", "2024-09-20", "2024-11-02", "2024-11-05"),
    ],
)
def test_a_peak_keeps_its_local_hour(zone, start, cutoff, end):
    times = pd.date_range(start, f"{end} 23:00", freq="h", tz=zone)
    y = peaked(times, times.hour)[:cutoff]
    given = BetaARFIMAForecaster(sp=24, n_harmonics=6, local_clock=True)
    for model in (AutoBetaARFIMAForecaster(random_state=0), given):
        assert model.fit(y).predict(times[-24:]).idxmax().hour == 9


def test_a_peak_that_follows_the_sun_is_left_to_it():
    times = pd.date_range("2024-03-01", "2024-04-20 23:00", freq="h", tz="Europe/Berlin")
    model = AutoBetaARFIMAForecaster(random_state=0).fit(peaked(times, times.tz_convert(None).hour))
    assert model.predict(24).idxmax().tz_convert(None).hour == 9


@pytest.mark.parametrize("hours", [("09:00", "17:00"), ("06:00", "11:00")])
@pytest.mark.parametrize(
    "model",
    [
        AutoBetaARFIMAForecaster(sp=[24, 168]),
        AutoBetaARFIMAForecaster(),
        BetaARFIMAForecaster(p=1, sp=24, point="mean"),
        BetaARFIMAForecaster(p=1, sp=24, n_harmonics=8, point="mean"),
    ],
)
def test_opening_hours(model, hours):
    times = pd.date_range("2024-04-01", periods=24 * 44, freq="h")
    usual = pd.Series(-1 + 1.8 * np.exp(-(((times.hour - 13) / 2.5) ** 2)), times)
    y = expit(usual + wander(len(times), 0.8, 0.12)).between_time(*hours)
    train, test = y[:"2024-05-12"], y["2024-05-13":]
    table = model.clone().set_params(random_state=0).fit(train).forecast_table(test.index)
    assert np.abs(table["forecast"] - expit(usual[test.index]).to_numpy()).max() < 0.04
    assert (table["upper_90"] - table["lower_90"]).between(0.08, 0.26).all()


@both
@pytest.mark.parametrize("closed", [[5], [0, 3], [1, 3, 4, 6]])
def test_days_that_are_never_seen(cls, closed):
    days = pd.date_range("2024-01-01", periods=300)
    week = np.array([0, 0.2, 0.1, 0.3, 0.6, 0.9, -0.4])[days.dayofweek]
    y = pd.Series(expit(week + wander(300, 0, 0.1)), days)[~days.dayofweek.isin(closed)]
    model = cls(sp=7, random_state=0).fit(y[:-12])
    assert (model.predict(y.index[-12:]) - y[-12:]).abs().mean() < 0.03
    assert model.predict(7).between(0.35, 0.75).all()


@both
def test_hours_of_the_week_that_an_outage_hid_keep_the_daily_cycle(cls):
    t = np.arange(336)
    y = pd.Series(0.6 + 0.15 * np.cos(2 * np.pi * t / 24) + wander(336, 0, 0.01))
    y.index = pd.date_range("2024-01-01", periods=336, freq="h")
    options = {"n_harmonics": 1} if cls is BetaARFIMAForecaster else {}
    weekly = 0.03 * np.sin(2 * np.pi * t / 168)
    model = cls(sp=[24, 168], random_state=0, **options).fit((y + weekly).mask(t // 120 == 1)[:312])
    assert_allclose(model.predict(24), (y + weekly)[312:], atol=0.05)


@both
def test_a_week_of_business_days(cls):
    days = pd.bdate_range("2024-01-01", periods=210)
    y = pd.Series(expit(0.3 * days.dayofweek + wander(210, 0, 0.05)), days.tolist())
    with pytest.warns(DataWarning, match=r"business days.*\[5.0\]"):
        model = cls(sp=7, random_state=0).fit(y[:200])
    assert (model.predict(10) - y[200:]).abs().mean() < 0.02
