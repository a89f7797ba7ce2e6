from itertools import combinations

import numpy as np
import pandas as pd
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


def test_the_long_memory_aid_refuses_a_panel(y):
    with pytest.raises(TypeError, match="one column or key at a time"):
        plot_long_memory(pd.concat({"a": y, "b": y}))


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


def test_forecast_marks_actual_values_and_anomalies_of_one_series(y):
    y = 0.5 + y / 10
    panel = pd.concat({"a": y, "b": y.mask(y.index == y.index[220], 0.05)}).to_frame()
    model = BetaARFIMAForecaster(screen_outliers=True).fit(panel.groupby(level=0).head(230))
    for actual in (panel, y, y[230:].to_numpy()):
        (ax,) = model.plot_forecast(5, actual=actual, key="b").axes
        lines = {line.get_label(): line.get_ydata() for line in ax.lines}
        assert_allclose(lines["Actual"], y[230:235])
        assert_allclose(lines["Set aside"], [0.05])
    with pytest.raises(ValueError, match="key='a'"):
        model.plot_forecast(5, key="c")


def test_thresholds_are_drawn(y, X):
    limit = X[235:].assign(limit=np.linspace(0.7, 0.9, 25))[["limit"]]
    model = BetaARFIMAForecaster().fit(y)
    (ax,) = model.plot_forecast(5, limit, history=10, above="limit", below=0.1).axes
    low, high = (line.get_ydata() for line in ax.lines if line.get_label() == "Threshold")
    assert_allclose(low, [0.1] * 15)
    assert_allclose(high, [np.nan] * 5 + limit["limit"][:10].tolist())
    assert ax.get_ylim()[0] < 0.1
    assert [one.get_text() for one in ax.get_legend().get_texts()].count("Threshold") == 1


@pytest.mark.parametrize(("count", "note"), [(5, ""), (15, "12 of 15 series: 3 left out")])
def test_a_panel_is_drawn_as_a_grid(y, count, note):
    wide = pd.DataFrame({f"$ward^$ {k} " + "of a long name " * 4: y.shift(k) for k in range(count)})
    model = BetaARFIMAForecaster(p=1).fit(wide[:230])
    figure, expected = model.plot_forecast(5, actual=wide), model.predict(5)
    assert figure.get_suptitle().partition(".")[0] == note
    for ax, name in zip(figure.axes, wide.columns[:12], strict=True):
        lines = {line.get_label(): line.get_ydata() for line in ax.lines}
        assert ax.get_title().split() == name.split()
        assert_allclose(lines["Forecast"], expected[name])
        assert_allclose(lines["Actual"], wide[name][230:235])
    figure.canvas.draw()
    boxes = [one.get_tightbbox() for one in [*figure.axes, *figure.legends]]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    with pytest.raises(ValueError, match="is for one series"):
        model.plot_forecast(5, ax=figure.axes[0])


def test_a_key_picks_one_series(y):
    series = {("north", 1): y, ("north", 2): 1 - y[:200] ** 2}
    model = BetaARFIMAForecaster(p=1, random_state=0).fit(pd.concat(series))
    for key, one in series.items():
        alone = model.clone().fit(one)
        assert str(model.summary(0.1, key=key)) == str(alone.summary(0.1))
        pd.testing.assert_frame_equal(
            model.sample_paths(3, key=key), alone.sample_paths(3), rtol=1e-10
        )
        figure = model.plot_diagnostics(key=key)
        assert figure.get_suptitle() == f"north, {key[1]}"
        assert_allclose(figure.axes[0].lines[0].get_ydata(), alone.result_.residuals("quantile"))
    for method in (model.summary, model.sample_paths, model.plot_diagnostics):
        for key in (None, "north", {"north"}):
            with pytest.raises(ValueError, match=r"such as key=\('north', 1\)"):
                method(key=key)


def test_components_are_drawn_in_the_unit_of_the_data(y, X):
    model = BetaARFIMAForecaster(p=1, sp=12, bounds=(0, 100)).fit(100 * y, X + 1000)
    top, *axes = model.plot_components(6, X + 1000, history=50).axes
    assert [ax.get_ylabel() for ax in axes] == ["level", "+ season_12", "+ a", "+ b"]
    expected = model.predict(range(-49, 7), X + 1000)
    assert_allclose(top.lines[1].get_ydata(), expected)
    assert_allclose(sum(ax.lines[0].get_ydata() for ax in axes), expected)
    assert 40 < axes[0].lines[0].get_ydata().mean() < 70


def test_impulse_response(y):
    result = BetaARFIMAForecaster(p=1).fit(y).result_
    (ax,) = result.plot_impulse_response(30).axes
    assert_allclose(ax.lines[0].get_ydata(), result.impulse_response(30)["response"])


def test_readings_between_gaps_are_drawn(y):
    model = BetaARFIMAForecaster().fit(y.drop(y.index[[-4, -2]]))
    line = model.plot_forecast(3, history=6).axes[0].lines[0]
    assert_allclose(line.get_ydata()[line.get_markevery()], y.iloc[[-3, -1]])


def test_actual_values_on_another_kind_of_index_are_refused(y):
    with pytest.raises(TypeError, match="actual has dates"):
        BetaARFIMAForecaster().fit(y[:230]).plot_forecast(5, actual=y.to_timestamp())


@pytest.mark.parametrize("method", ["plot_forecast", "plot_components"])
@pytest.mark.parametrize("name", ["cost_$_per_$", "Share of beds in use, " * 6])
def test_names_stay_text_and_legends_keep_clear(y, X, method, name):
    X = X.rename(columns={"a": "$a^$"})
    y = y.mask(y.index == y.index[220], 0.001).rename(name)
    figure = getattr(BetaARFIMAForecaster(screen_outliers=True).fit(y, X), method)(6, X)
    ax = figure.axes[0]
    title = ax.set_title("A title of the user's own, long enough to reach from side to side")
    figure.canvas.draw()
    shown = [one.get_ylabel() for one in figure.axes]
    assert ("+ $a^$" if method == "plot_components" else name[:12]) in " ".join(shown)
    assert not ax.get_legend().get_window_extent().overlaps(title.get_window_extent())
    (marks,) = (line for line in ax.lines if line.get_label() == "Set aside")
    assert marks.get_ydata().tolist() == [0.001]
