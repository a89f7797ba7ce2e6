"""Every container that sktime knows gives the numbers of a pandas frame."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sktime.datatypes import convert
from sktime.forecasting.base import ForecastingHorizon

from sktime_barfima import BetaARFIMAForecaster, simulate

WIDE = simulate(80, {"nu": 80, "phi_1": 0.6}, n_series=2, random_state=0)
PANEL = WIDE.unstack().rename_axis(["i", "t"]).to_frame("y")
EARLY = PANEL.index.get_level_values("t") < 70
DAILY = WIDE[0].rename("y").set_axis(pd.date_range("2020-01-01", periods=80))


def model():
    return BetaARFIMAForecaster(p=1, d=0, random_state=0)


@pytest.mark.parametrize("mtype", ["df-list", "nested_univ", "polars_panel"])
def test_panels_with_times(mtype):
    early, late = (
        convert(PANEL[rows], "pd-multiindex", mtype, "Panel") for rows in (EARLY, ~EARLY)
    )
    fitted = model().fit(early).update(late)
    assert type(fitted.predict(2)) is type(early)
    assert_allclose(fitted.predict_interval(2), model().fit(PANEL).predict_interval(2), rtol=1e-4)


def test_a_series_with_several_levels_is_a_panel():
    forecast = model().fit(PANEL["y"]).predict(2)
    assert forecast.equals(model().fit(PANEL).predict(2)["y"])
    assert forecast.name == "y"


def test_three_dimensional_arrays_follow_the_cutoff():
    y, X = WIDE.to_numpy().T[:, None], np.random.default_rng(0).normal(size=(2, 1, 82))
    fitted = model().fit(y[:, :, :70], X[:, :, :70]).update(y[:, :, 70:], X[:, :, 70:80])
    forecast = fitted.predict([1, 2], X[:, :, 80:])
    assert forecast.shape == (2, 1, 2)
    alone = model().fit(y[1, 0], X[1, 0, :80]).predict([1, 2], X[1, 0, 80:])
    assert_allclose(forecast[1, 0], alone[:, 0], rtol=1e-4)
    assert fitted.predict_interval([1], X[:, :, 80:]).index.names == ["instances", "timepoints"]
    with pytest.raises(ValueError, match="array has 1 series, but there are 2"):
        fitted.update(y[:1], X[:1, :, :80])


def test_an_array_updates_a_dated_panel_in_order():
    y = pd.concat({"b": DAILY, "a": 1 - DAILY[:75]}).to_frame()
    fitted = model().fit(y).update(np.full((2, 1, 2), 0.5), update_params=False)
    assert [one.cutoff[0].day for one in fitted.forecasters_.iloc[:, 0]] == [22, 17]


def test_undated_polars_rows_follow_the_cutoff():
    y = pl.DataFrame({"y": DAILY.to_numpy()})
    assert model().fit(y[:70]).update(y[70:]).result_.nobs == 79


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_one_dated_polars_row(zone):
    y = pl.from_pandas(DAILY.tz_localize(zone).rename_axis("__index__t").reset_index())
    forecast = model().fit(y[:79]).update(y[79:]).predict([1])
    assert forecast["__index__t"][0] == pd.Timestamp("2020-03-21", tz=zone)


def test_an_unknown_nested_series_is_not_written_into_another():
    early, new = PANEL[EARLY], PANEL[~EARLY].loc[[0]].rename({0: 7}, level="i")
    early, new = (convert(part, "pd-multiindex", "nested_univ", "Panel") for part in (early, new))
    members = model().fit(early).update(new).forecasters_.iloc[:, 0]
    assert {key: one.cutoff[0] for key, one in members.items()} == {0: 69, 1: 69, 7: 79}


def test_residuals_of_several_columns():
    expected = np.column_stack([model().fit(WIDE[k]).predict_residuals() for k in WIDE])
    assert_allclose(model().fit(WIDE).predict_residuals(), expected)
    assert_allclose(model().fit(WIDE.to_numpy()).predict_residuals(WIDE.to_numpy()), expected)


def test_weeks_are_not_read_as_days():
    fitted = model().fit(DAILY)
    with pytest.raises(ValueError, match="fh counts steps of W"):
        fitted.predict(ForecastingHorizon([1, 2], freq="W"))
    assert fitted.predict(ForecastingHorizon([1, 2], freq="D")).equals(fitted.predict(2))


@pytest.mark.parametrize(("dates", "periods"), [("D", "D"), ("MS", "M"), ("ME", "M"), ("W", "W")])
def test_a_horizon_of_periods_on_dates(dates, periods):
    fitted = model().fit(DAILY.set_axis(pd.date_range("2020", periods=80, freq=dates)))
    expected = fitted.predict(2)
    assert fitted.predict(expected.index.to_period(periods)).equals(expected)
    with pytest.raises(ValueError, match="periods of Y-DEC"):
        fitted.predict(pd.period_range("2030", periods=2, freq="Y"))


def test_other_objects_are_refused_by_name():
    with pytest.raises(TypeError, match="y must be a pandas Series.*type list"):
        model().fit([0.1, 0.2, 0.3])


def test_skpro_can_build_the_distribution():
    law = type(model().fit(DAILY).predict_proba([1, 2])).create_test_instance()
    assert law.mean().shape == law.shape == (3, 2)
