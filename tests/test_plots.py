import numpy as np
import pytest
from helpers import with_gaps
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import acf

from sktime_barfima import BetaARFIMAForecaster, plot_long_memory


def bar_heights(ax):
    return [segment[1, 1] for segment in ax.collections[1].get_segments()]


def test_diagnostics_draw_the_residuals(y):
    model = BetaARFIMAForecaster(p=1).fit(with_gaps(y))
    over_time, lagged, normal, uniform = model.plot_diagnostics(lags=12).axes
    residuals = model.result_.residuals("quantile")
    assert_allclose(over_time.lines[0].get_ydata(), residuals)
    assert_allclose(bar_heights(lagged), model.result_.residual_acf(12, "quantile")["acf"])
    assert_allclose(normal.lines[0].get_ydata(), np.sort(residuals.dropna()))
    assert np.mean([bar.get_height() for bar in uniform.patches]) == pytest.approx(1)


def test_long_memory_aid(y):
    raw, linked, average = plot_long_memory(100 * y, bounds=(0, 100), lags=30).axes
    assert_allclose(bar_heights(raw), acf(y, nlags=30)[1:])
    assert_allclose(bar_heights(linked), acf(np.log(y / (1 - y)), nlags=30)[1:])
    assert_allclose(average.lines[0].get_ydata(), 100 * y.cumsum() / np.arange(1, 241))


def test_forecast_fan(y, X):
    model = BetaARFIMAForecaster(p=1, random_state=0).fit(y, X)
    (ax,) = model.plot_forecast(12, X, coverage=[0.5, 0.9], history=30).axes
    assert_allclose(ax.lines[0].get_ydata(), y[-30:])
    assert_allclose(ax.lines[1].get_ydata(), model.predict(12, X))
    for band, coverage in zip(ax.collections, (0.9, 0.5), strict=True):
        drawn = np.unique(band.get_paths()[0].vertices[:, 1])
        assert_allclose(drawn, np.unique(model.predict_interval(12, X, coverage)))
