"""The figure of a backtest: loss by step, calibration, and one series' forecasts."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._extras import require
from .._inputs.frames import series_name
from .._results.axes import draw_bound, draw_history, plotted_times, tidy_dates, wrapped
from .entrant import COVERAGES, MEDIAN
from .grid import Grid
from .record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METRIC_NAMES = {"pinball": "pinball loss", "mae": "MAE", "mase": "MASE"}
_LINES = ("-", "--", ":")  # for when the ten colours run out
_LEGEND_WIDTH = 30


def draw_backtest(
    names: pd.Index, grid: Grid, record: Record, metric: str, series: int
) -> "Figure":
    labels = [wrapped(name, _LEGEND_WIDTH) for name in names]
    height = max(7.5, 1 + 0.24 * sum(label.count("\n") + 1 for label in labels))
    figure, axes = require("matplotlib.pyplot", "plot").subplot_mosaic(
        [["steps", "calibration"], ["series", "series"]], figsize=(12, height), layout="constrained"
    )
    styles = [{"color": f"C{k % 10}", "linestyle": _LINES[k // 10 % 3]} for k in range(len(names))]
    lines = _draw_losses(axes["steps"], record, metric, styles)
    _draw_calibration(axes["calibration"], record, styles)
    extras = _draw_series(axes["series"], grid, record, series, styles)
    handles = [*lines, *extras.values()]
    legend = figure.legend(handles, [""] * len(handles), loc="outside right upper", frameon=False)
    # Set afterwards, since matplotlib reads a meaning into a name with "$" or a leading "_".
    for text, label in zip(legend.get_texts(), [*labels, *extras], strict=True):
        text.set(text=label, parse_math=False)
    return figure


def _draw_losses(ax: Any, record: Record, metric: str, styles: list[dict[str, Any]]) -> list[Any]:
    steps, table = record.means(record.step)
    losses, marker = table[metric].to_numpy().reshape(len(styles), -1), "." * (len(steps) < 50)
    lines = [
        ax.plot(steps, one, marker=marker, **own)[0]
        for one, own in zip(losses, styles, strict=True)
    ]
    ax.set(title="Loss by step", xlabel="Steps ahead", ylabel=METRIC_NAMES[metric])
    ax.set_ylim(0, 1.05 * np.nanmax(losses, initial=0) or 1)
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    return lines


def _draw_calibration(ax: Any, record: Record, styles: list[dict[str, Any]]) -> None:
    held = [100 * record.covered(level).mean(axis=1) for level in reversed(range(MEDIAN))]
    ax.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    for shares, style in zip(np.transpose(held), styles, strict=True):
        ax.plot(COVERAGES, shares, marker=".", clip_on=False, **style)
    ax.set(title="Calibration", xlabel="Interval (%)", ylabel="Readings inside it (%)")
    ax.set(xlim=(0, 100), ylim=(0, 100))


def _draw_series(
    ax: Any, grid: Grid, record: Record, series: int, styles: list[dict[str, Any]]
) -> dict[str, Any]:
    """Draw every window, and the first forecaster's interval. Return what the legend needs."""
    own, times = record.series == series, plotted_times(grid.times)
    ahead = record.origin + record.step
    first, last = record.origin[own].min(), ahead[own].max()
    shown = slice(max(first - max((last - first) // 4, record.step.max()), 0), last + 1)
    draw_history(ax, pd.Series(grid.values[series, shown], grid.times[shown]))
    extras = {"Actual": ax.lines[0]}
    ax.lines[0].set(zorder=3, linewidth=1.4)
    for origin in np.unique(record.origin[own]):
        cases = np.flatnonzero(own & (record.origin == origin))
        at, ends = times[ahead[cases]], record.quantiles[0, cases][:, [0, -1]].T
        for points, style in reversed(list(zip(record.points[:, cases], styles, strict=True))):
            ax.plot(at, points, linewidth=1, marker="." * (len(cases) < 4), **style)
        if np.isfinite(ends).any():
            band = ax.fill_between if len(cases) > 1 else ax.vlines
            extras["90% interval of the first"] = band(at, *ends, color="C0", alpha=0.2)
    for bound in () if grid.bounds is None else grid.bounds[series, shown].T:
        if np.isfinite(bound).any():
            extras["Bound"] = draw_bound(ax, pd.Series(bound, grid.times[shown]))
    key = grid.keys[series]
    name = series_name(grid.layout.label(key)) if grid.layout.is_single else grid.layout.label(key)
    title = "Forecasts and what happened" + ("" if name is None else f": {name}")
    ax.set_title(wrapped(title, 90), parse_math=False)
    tidy_dates(ax, grid.times)
    return extras
