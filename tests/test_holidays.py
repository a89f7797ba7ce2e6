"""Holidays: their own level and shape, on every kind of calendar."""

import pickle
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from scipy.special import expit, logit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, DataWarning

SPRING = ["2024-03-29", "2024-04-01", "2024-05-01", "2024-05-09", "2024-05-20"]  # Germany's
DAYS = pd.date_range("2023-01-01", periods=400)
OFF = DAYS[10::17]
WEEK = np.array([0.0, 0.1, 0.2, 0.15, 0.3, -0.8, -1.2])
both = pytest.mark.parametrize(
    "make",
    [
        lambda **given: BetaARFIMAForecaster(d=0, sp=7, random_state=0, **given),
        lambda **given: AutoBetaARFIMAForecaster(random_state=0, **given),
    ],
    ids=["given", "auto"],
)


def noise(n, sd):
    return np.random.default_rng(0).normal(0, sd, n)


def daily(on_holidays=lambda usual: usual - 1):
    """Return a series, and the same without its noise."""
    eta = 0.8 + WEEK[DAYS.day_of_week]
    eta = pd.Series(np.where(DAYS.isin(OFF), on_holidays(eta), eta), DAYS)
    return expit(eta + noise(400, 0.04)), expit(eta)


def traffic(times, days):
    """Rush hours on working days, and a stroll at noon on the others."""
    clock = times.tz_localize(None)
    hours = np.asarray(clock.hour + clock.minute / 60)
    is_off = clock.normalize().isin(pd.to_datetime(days)) | (clock.day_of_week > 4)
    morning, noon, evening = (np.exp(-(((hours - one) / 2.5) ** 2)) for one in (8, 13, 17))
    return pd.Series(0.15 + np.where(is_off, 0.25 * noon, 0.5 * (morning + evening)), times)


@pytest.mark.parametrize(
    ("freq", "zone", "last"),
    [
        ("h", None, "2024-05-20"),
        ("30min", "America/New_York", "2024-05-20"),
        ("h", None, "2024-05-19"),
    ],
    ids=["monday", "local_clock", "first_on_a_sunday"],
)
def test_a_holiday_has_its_own_daily_shape(freq, zone, last):
    times, days = pd.date_range("2024-03-04", "2024-05-21", freq=freq, tz=zone), [*SPRING[:4], last]
    truth = traffic(times, days)
    y = (truth + noise(len(times), 0.015))[:"2024-05-18"]
    model = AutoBetaARFIMAForecaster(holidays=days, n_paths=100, random_state=0).fit(y)
    errors = (model.predict(len(truth) - len(y)) - truth).abs().dropna()
    assert errors[last:last].mean() < 0.025
    assert errors.mean() < 0.025


@both
@pytest.mark.parametrize(
    "rule", [lambda usual: usual - 1, lambda usual: -0.4], ids=["adds", "sets"]
)
def test_a_holiday_may_add_to_the_weekday_or_replace_it(make, rule):
    y, truth = daily(rule)
    forecast = make(holidays=OFF).fit(y[:280]).predict(120)
    assert len(set(OFF[DAYS[280] < OFF].day_of_week)) == 7
    assert_allclose(forecast, truth[280:], atol=0.025)


def test_closed_on_holidays():
    y = daily(lambda usual: -np.inf)[0]
    model = AutoBetaARFIMAForecaster(holidays=OFF, random_state=0).fit(y[:340])
    table = model.threshold_table(60, below=0)
    assert_allclose(table["probability"], DAYS[340:].isin(OFF), atol=0.1)
    assert model.anomalies().empty
    assert "beta_holidays" in str(model.summary())


@pytest.mark.parametrize("label", ["start", "end", "period"])
def test_a_week_counts_its_holidays(label):
    weeks = pd.period_range("2020-01-06", periods=160, freq="W")
    days = weeks.start_time[::9] + pd.to_timedelta(np.arange(18) % 7, "D")
    truth = expit(0.5 - 0.7 * (np.arange(160) % 9 == 0))
    index = {"start": weeks.start_time, "end": weeks.end_time.normalize(), "period": weeks}[label]
    y = pd.Series(truth + noise(160, 0.005), index)
    forecast = BetaARFIMAForecaster(d=0, holidays=days).fit(y[:130]).predict(30)
    assert_allclose(forecast, truth[130:], atol=0.01)


@both
def test_components_show_the_holidays_beside_X(make):
    X = pd.DataFrame({"price": np.cos(np.arange(400.0))}, DAYS)
    y = expit(logit(daily()[0]) + 0.3 * X["price"])
    parts = make(holidays=OFF).fit(y[:340], X).components(60, X)
    assert list(parts) == ["level", "season_7", "holidays", "price"]
    assert (parts["holidays"].drop(OFF) == 0).all()
    assert_allclose(parts["holidays"][OFF], -1, atol=0.1)


@both
def test_updates_forgetting_and_saving(make):
    y, truth = daily()
    model = make(holidays=OFF).fit(y[:200]).update(y[200:300], update_params=False)
    model = model.forget(before=DAYS[250])
    assert_allclose(model.predict(40), truth[300:340], atol=0.025)
    assert_series_equal(pickle.loads(pickle.dumps(model)).predict(40), model.predict(40))
    renewed = make(holidays=OFF).fit(y[:200]).update(y[200:300])
    assert_allclose(renewed.predict(40), make(holidays=OFF).fit(y[:300]).predict(40), atol=1e-4)


@both
def test_no_effect_until_a_fit_sees_a_holiday(make):
    y, truth = daily()
    with pytest.warns(DataWarning, match="No reading of y falls on one of the holidays"):
        model = make(holidays=OFF[3:]).fit(y[45:60])
    assert_series_equal(model.predict(9), make().fit(y[45:60]).predict(9))
    assert (model.components(9)["holidays"] == 0).all()
    assert_allclose(model.update(y[60:300]).predict(40), truth[300:340], atol=0.025)


def test_a_panel_shares_the_dates():
    y = daily()[0]
    series = {"long": y[:300], "short": 1 - y[100:280]}
    model = BetaARFIMAForecaster(sp=7, holidays=OFF)
    forecast = model.clone().fit(pd.concat(series)).predict(30)
    for key, one in series.items():
        assert_allclose(forecast[key], model.fit(one).predict(30))


def test_the_leading_model_keeps_them():
    y = daily()[0]
    model = AutoBetaARFIMAForecaster(holidays=OFF, n_models=1, random_state=0).fit(y[:300])
    assert_allclose(
        model.best_forecaster_.clone().fit(y[:300]).predict(30), model.predict(30), atol=2e-3
    )


def test_dates_come_in_any_form():
    y, forms = daily()[0], [list(OFF.date), set(OFF.astype(str)), OFF.to_numpy(), pd.Series(OFF)]
    expected = BetaARFIMAForecaster(holidays=OFF).fit(y[:300]).predict(30)
    for days in [*forms, OFF.to_period("D"), OFF.tz_localize("Asia/Tokyo")[::-1]]:
        model = BetaARFIMAForecaster(holidays=days).clone().fit(y[:300].to_period("D"))
        assert_allclose(model.predict(30), expected)


def test_a_country_and_a_region():
    y = daily()[0][:330]
    national = ["01-01", "04-07", "04-10", "05-01", "05-18", "05-29", "10-03", "12-25", "12-26"]
    dates = [*(f"2023-{day}" for day in national), date(2024, 1, 1)]
    for code, days in {"DE": dates, "DE-SN": [*dates, "2023-10-31", "2023-11-22"]}.items():
        found, listed = (BetaARFIMAForecaster(holidays=one).fit(y) for one in (code, days))
        assert_series_equal(found.predict(60), listed.predict(60))


def test_refusals(monkeypatch):
    y = daily()[0]
    with pytest.raises(ValueError, match="holidays needs dates"):
        BetaARFIMAForecaster(holidays=OFF).fit(y.to_numpy())
    with pytest.raises(TypeError, match="Make it a list"):
        BetaARFIMAForecaster(holidays=iter(OFF)).fit(y)
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(ImportError, match=r"sktime_barfima\[holidays\]"):
        BetaARFIMAForecaster(holidays="FR").fit(y)
