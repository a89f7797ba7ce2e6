"""What the figures of forecasts and of backtests draw alike."""

import textwrap
from typing import Any

import pandas as pd

from .._extras import require

_BOUND = {"color": "0.5", "linewidth": 1, "linestyle": ":"}  # sloping, as the fan within it is


def draw_history(ax: Any, history: pd.Series) -> None:
    """A reading between two gaps has no line to it, so it gets a dot."""
    alone = (history.shift(1).isna() & history.shift(-1).isna()).to_numpy()
    style = {"color": "0.2", "linewidth": 1, "marker": ".", "markevery": alone}
    ax.plot(plotted_times(history.index), history.to_numpy(), label="History", **style)


def draw_bound(ax: Any, bound: pd.Series) -> Any:
    return ax.plot(plotted_times(bound.index), bound.to_numpy(), label="Bound", **_BOUND)[0]


def wrapped(name: Any, width: int) -> str:
    return "" if name is None else textwrap.fill(str(name), width)


def plotted_times(index: pd.Index) -> pd.Index:
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def tidy_dates(ax: Any, index: pd.Index) -> None:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        dates, zone = require("matplotlib.dates", "plot"), getattr(index, "tz", None)
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), tz=zone)
        )
