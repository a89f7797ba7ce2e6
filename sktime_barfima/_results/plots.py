"""Figures. Matplotlib is imported when one is drawn."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._core.autocorrelation import autocorrelation
from .._core.links import LINKS
from .._extras import require
from .._inputs.arguments import check_bounds, check_integer
from .._inputs.frames import tidy_target
from .._inputs.limits import MAX_LAG
from .._inputs.observations import read_observations
from .._inputs.settings import read_settings
from .._inputs.values import check_varies, to_unit, warn_of_moved
from .axes import draw_bound, draw_history, plotted_times, tidy_dates, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS: dict[str, dict[str, Any]] = {
    "Actual": {"marker": ".", "color": "C1", "linestyle": "none"},
    "Set aside": {"marker": "x", "color": "C3", "linestyle": "none"},
}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
_THRESHOLD = {"color": "C3", "linewidth": 1, "linestyle": "--", "drawstyle": "steps-mid"}


class Fan(NamedTuple):
    """What is drawn of one series' forecast."""

    history: pd.Series
    point: pd.Series
    bands: dict[float, Any]  # by coverage, the lower and the upper ends
    marks: dict[str, pd.Series]
    thresholds: list[pd.Series]
    bounds: tuple[float | pd.Series, float | pd.Series]  # one that is a column is drawn


def plot_long_memory(
    y: Any, bounds: tuple[float, float] = (0, 1), link: str = "logit", lags: int | None = None
) -> "Figure":
    """Draw the ACF of y and of g(y), and the cumulative average of y, before any fit.

    Autocorrelations that decay slowly and an average that settles slowly suggest long memory.
    Remove a trend or a season first: they look the same.

    Parameters
    ----------
    y : Series or array
        One series.
    bounds : pair of float, default=(0, 1)
        The range that y can take.
    link : {"logit", "probit", "cloglog", "loglog"}, default="logit"
        The map g.
    lags : int, optional
        The longest lag. The default is a quarter of the series, up to 200.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from sktime_barfima import datasets, plot_long_memory
    >>> figure = plot_long_memory(datasets.load_us_unemployment(), bounds=(0, 100))
    """
    bounds = check_bounds(bounds)
    settings = read_settings({"bounds": bounds, "link": link})
    series = y.squeeze("columns") if isinstance(y, pd.DataFrame) else y
    if np.ndim(series) != 1 or (series := pd.Series(series)).index.nlevels > 1:
        raise TypeError(
            f"y must be one series, but has several, in the shape {np.shape(y)}. Plot one column "
            "or key at a time."
        )
    data = read_observations(tidy_target(series), None, settings)
    values, n = data.rows().values, len(data)
    check_varies(values, bounds)
    lags = min(n // 4, 200) if lags is None else check_integer("lags", lags, 1, MAX_LAG)
    if not 1 <= lags < n:
        raise ValueError(
            f"y has {n} rows, too few for {max(lags, 1)} lags. Give more data or fewer lags."
        )
    linked = LINKS[link].forward(*to_unit(values, bounds, data.margin))
    warn_of_moved(values, bounds, data.margin)

    figure, axes = _subplots(1, 3, (13, 3.8))
    for ax, x, name in zip(axes[:2], (values, linked), ("y", f"{link}(y)"), strict=True):
        found = autocorrelation(x, lags)
        _draw_acf(ax, found.values, 1.96 * found.standard_errors(), f"ACF of {name}")
    average = pd.Series(values, data.timeline.labels(np.arange(n))).expanding().mean()
    axes[2].plot(plotted_times(average.index), average.to_numpy())
    axes[2].axhline(average.iloc[-1], color="grey", linewidth=0.8, linestyle="--")
    axes[2].set_title("Cumulative average of y")
    tidy_dates(axes[2], average.index)
    axes[2].tick_params(axis="x", labelrotation=45)
    return figure


def draw_diagnostics(residuals: pd.Series, acf: pd.DataFrame) -> "Figure":
    figure, ((over_time, lagged), (normal, uniform)) = _subplots(2, 2, (11, 7))
    over_time.plot(plotted_times(residuals.index), residuals.to_numpy(), ".", markersize=3)
    over_time.axhline(0, color="grey", linewidth=0.8)
    over_time.set_title("Quantile residuals")
    tidy_dates(over_time, residuals.index)
    _draw_acf(lagged, acf["acf"].to_numpy(), acf["upper"].to_numpy(), "Residual ACF")

    ordered = np.sort(residuals.dropna().to_numpy())
    normal.plot(
        special.ndtri((np.arange(len(ordered)) + 0.5) / len(ordered)), ordered, ".", markersize=4
    )
    normal.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    normal.set(title="Normal Q-Q", xlabel="Normal quantile", ylabel="Quantile residual")

    bins = int(np.clip(np.sqrt(len(ordered)), 5, 20))
    uniform.hist(special.ndtr(ordered), bins=bins, range=(0, 1), density=True, edgecolor="white")
    uniform.axhline(1, color="grey", linewidth=0.8)
    uniform.set(title="PIT histogram", xlabel="Predicted probability of a lower value")
    return figure


def draw_forecast(fan: Fan, ax: Any) -> "Figure":
    place = _BESIDE if ax is None else {}  # the user's axes may have no room beside them
    ax = _subplots(1, 1, (11, 4.5))[1] if ax is None else ax
    _draw_fan(ax, fan)
    ax.set_ylabel(wrapped(fan.history.name, 50), parse_math=False)
    ax.legend(*_legend_entries([ax]), **place)
    return ax.figure


def draw_grid(fans: list[Fan], total: int) -> "Figure":
    """Draw some of a panel's series, each on its own axes, and say how many more there are."""
    columns = 3 if len(fans) > 4 else min(len(fans), 2)
    rows = -(-len(fans) // columns)
    figure, grid = _subplots(rows, columns, (13, 0.9 + 2.5 * rows), squeeze=False)
    for ax in grid.flat[len(fans) :]:
        ax.remove()
    for ax, fan in zip(figure.axes, fans, strict=True):
        _draw_fan(ax, fan)
        ax.set_title(wrapped(fan.history.name, 120 // columns), fontsize=10, parse_math=False)
        ax.tick_params(labelsize=8)
        ax.xaxis.get_offset_text().set_fontsize(8)
    entries = _legend_entries(figure.axes)
    figure.legend(*entries, loc="outside lower center", ncols=8, frameon=False)
    if left_out := total - len(fans):
        figure.suptitle(
            f"{len(fans)} of {total:,} series: {left_out:,} left out. key= draws any one."
        )
    return figure


def titled(figure: "Figure", name: Any) -> "Figure":
    if name is not None:
        figure.suptitle(wrapped(name, 90), parse_math=False)
    return figure


def draw_components(
    history: pd.Series, aside: pd.Series, total: pd.Series, parts: pd.DataFrame
) -> "Figure":
    """Draw the data with the sum of the parts, and under them each part on its own axes."""
    count, times = parts.shape[1] + 1, plotted_times(parts.index)
    cutoff = history.index[-1:]
    figure, axes = _subplots(count, 1, (11, 0.6 + 1.7 * count), sharex=True)
    draw_history(axes[0], history)
    axes[0].plot(times, total.to_numpy(), color="C0", linewidth=1, label="Sum of the parts")
    _draw_marks(axes[0], {"Set aside": aside})
    axes[0].legend(**_BESIDE)
    axes[0].set_title(wrapped(history.name, 90), parse_math=False)
    for place, (ax, (name, part)) in enumerate(zip(axes[1:], parts.items(), strict=True)):
        ax.plot(times, part.to_numpy(), color="C0", linewidth=1)
        ax.set_ylabel(wrapped(f"+ {name}" if place else name, 20), parse_math=False)
    if parts.index[-1] > cutoff[0]:
        for ax in axes:
            ax.axvspan(plotted_times(cutoff)[0], times[-1], color="0.93", zorder=0)
    tidy_dates(axes[-1], parts.index)
    return figure


def draw_impulse_response(table: pd.DataFrame, level: float) -> "Figure":
    figure, ax = _subplots(1, 1, (8, 4))
    ax.plot(table.index, table["response"], ".-" if len(table) < 60 else "-", label="Response")
    label = f"{100 * level:g}% band"
    ax.fill_between(table.index, table["lower"], table["upper"], alpha=0.25, label=label)
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set(title="Impulse response", xlabel="Steps after a shock of 1", ylabel="Effect on g(y)")
    ax.legend(frameon=False)
    return figure


def _subplots(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple["Figure", Any]:
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(rows, columns, figsize=size, layout="constrained", **options)


def _draw_fan(ax: Any, fan: Fan) -> None:
    history, point, bands, marks, thresholds, bounds = fan
    times, style = plotted_times(point.index), ".-" if len(point) < 30 else "-"
    draw_history(ax, history)
    ax.plot(times, point.to_numpy(), style, color="C0", label="Forecast")
    shades = require("matplotlib", "plot").colormaps["Blues"](np.linspace(0.2, 0.5, len(bands)))
    for coverage, shade in zip(sorted(bands, reverse=True), shades, strict=True):
        ax.fill_between(times, *bands[coverage], color=shade, label=f"{100 * coverage:g}% interval")
    _draw_marks(ax, marks)
    for line in thresholds:
        ax.plot(plotted_times(line.index), line.to_numpy(), label="Threshold", **_THRESHOLD)
    for bound in bounds:
        if isinstance(bound, pd.Series):
            draw_bound(ax, bound)
    # A little room past the bounds, so that what lies on them can be seen.
    (low, high), room = ax.get_ylim(), 0.01 * np.ptp(ax.get_ylim())
    ax.set_ylim(max(low, np.min(bounds[0]) - room), min(high, np.max(bounds[1]) + room))
    tidy_dates(ax, point.index)


def _legend_entries(axes: list[Any]) -> tuple[list[Any], list[str]]:
    """Return the handles and their labels, each label once."""
    handles = {one.get_label(): one for ax in axes for one in ax.get_legend_handles_labels()[0]}
    return list(handles.values()), list(handles)


def _draw_marks(ax: Any, marks: dict[str, pd.Series]) -> None:
    for label, values in marks.items():
        if len(values):
            ax.plot(plotted_times(values.index), values.to_numpy(), label=label, **_MARKS[label])


def _draw_acf(ax: Any, values: Any, band: Any, title: str) -> None:
    lags = np.arange(1, len(values) + 1)
    ax.fill_between(lags, -band, band, color="0.85")
    ax.vlines(lags, 0, values)
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set(title=title, xlabel="Lag")
