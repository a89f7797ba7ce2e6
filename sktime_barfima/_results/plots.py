"""Figures. Matplotlib is imported when one is drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from .._core.autocorrelation import autocorrelation
from .._core.links import LINKS
from .._extras import require
from .._inputs.arguments import check_integer
from .._inputs.frames import tidy_target
from .._inputs.limits import MAX_LAG
from .._inputs.observations import read_observations
from .._inputs.settings import read_settings
from .._inputs.values import check_varies, margins, to_unit, warn_of_moved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_long_memory(
    y: Any, bounds: tuple[float, float] = (0, 1), link: str = "logit", lags: int | None = None
) -> "Figure":
    """Draw the ACF of y and of g(y), and the cumulative average of y, before any fit.

    Autocorrelations that decay slowly and an average that settles slowly suggest long memory.
    Remove a trend or a season first: they look the same.
    """
    settings = read_settings({"bounds": bounds, "link": link})
    series = y.squeeze("columns") if isinstance(y, pd.DataFrame) else y
    if np.ndim(series) != 1:
        raise TypeError(
            f"y must be one series, but has shape {np.shape(y)}. Plot one column at a time."
        )
    data = read_observations(tidy_target(pd.Series(series)), None, settings)
    values, n = data.values, len(data.values)
    check_varies(values)
    lags = min(n // 4, 200) if lags is None else check_integer("lags", lags, 1, MAX_LAG)
    if not 1 <= lags < n:
        raise ValueError(
            f"y has {n} rows, too few for {max(lags, 1)} lags. Give more data or fewer lags."
        )
    margin = margins(values, settings.bounds)
    linked = LINKS[link].forward(*to_unit(values, settings.bounds, margin))
    warn_of_moved(values, settings.bounds, margin)

    figure, axes = _subplots(1, 3, (13, 3.8))
    for ax, x, name in zip(axes[:2], (values, linked), ("y", f"{link}(y)"), strict=True):
        found = autocorrelation(x, lags)
        _draw_acf(ax, found.values, 1.96 * found.standard_errors(), f"ACF of {name}")
    average = pd.Series(values, data.timeline.labels(np.arange(n))).expanding().mean()
    axes[2].plot(_times(average.index), average.to_numpy())
    axes[2].axhline(average.iloc[-1], color="grey", linewidth=0.8, linestyle="--")
    axes[2].set_title("Cumulative average of y")
    _tidy_dates(axes[2], average.index)
    return figure


def draw_diagnostics(residuals: pd.Series, acf: pd.DataFrame) -> "Figure":
    figure, ((over_time, lagged), (normal, uniform)) = _subplots(2, 2, (11, 7))
    over_time.plot(_times(residuals.index), residuals.to_numpy(), ".", markersize=3)
    over_time.axhline(0, color="grey", linewidth=0.8)
    over_time.set_title("Quantile residuals")
    _tidy_dates(over_time, residuals.index)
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


def draw_forecast(
    history: pd.Series,
    point: pd.Series,
    bands: dict[float, Any],
    bounds: tuple[float, float],
    ax: Any,
) -> "Figure":
    """Draw the history, the point forecast, and each coverage's (lower, upper) band."""
    if ax is None:
        ax = _subplots(1, 1, (10, 4.5))[1]
    times = _times(point.index)
    ax.plot(_times(history.index), history.to_numpy(), color="0.2", linewidth=1, label="History")
    ax.plot(times, point.to_numpy(), ".-" if len(point) < 30 else "-", color="C0", label="Forecast")
    shades = require("matplotlib", "plot").colormaps["Blues"](np.linspace(0.2, 0.5, len(bands)))
    for coverage, shade in zip(sorted(bands, reverse=True), shades, strict=True):
        ax.fill_between(times, *bands[coverage], color=shade, label=f"{100 * coverage:g}% interval")
    low, high = ax.get_ylim()
    ax.set(ylim=(max(low, bounds[0]), min(high, bounds[1])), ylabel=history.name)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)
    _tidy_dates(ax, point.index)
    return ax.figure


def _subplots(rows: int, columns: int, size: tuple[float, float]) -> tuple["Figure", Any]:
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(rows, columns, figsize=size, layout="constrained")


def _draw_acf(ax: Any, values: Any, band: Any, title: str) -> None:
    lags = np.arange(1, len(values) + 1)
    ax.fill_between(lags, -band, band, color="0.85")
    ax.vlines(lags, 0, values)
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set(title=title, xlabel="Lag")


def _times(index: pd.Index) -> pd.Index:
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def _tidy_dates(ax: Any, index: pd.Index) -> None:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        dates, zone = require("matplotlib.dates", "plot"), getattr(index, "tz", None)
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), tz=zone)
        )
