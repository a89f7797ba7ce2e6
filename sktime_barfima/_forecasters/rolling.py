"""Update and forecast at each of a splitter's cutoffs."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.undated import give_times
from .._panel.layout import Instance, Key
from .._panel.panel import Panel

Rows = Mapping[Key, pd.Series]


def with_times(
    panel: Panel, y: Rows, X: Mapping[Instance, pd.DataFrame] | None
) -> tuple[Rows, dict[Instance, pd.DataFrame] | None]:
    """Arrays follow the cutoff as it is now, and not as it moves."""
    dated, regressors = {}, dict(X or {})
    for key, rows in y.items():
        cutoff = panel.entries[key].timeline if key in panel.entries else None
        dated[key], own = give_times(rows, regressors.get(key.instance), cutoff, 0)
        if own is not None:
            regressors[key.instance] = own
    return dated, regressors or None


def roll(panel: Panel, y: Rows, cv: Any, update: Callable[[Panel, Rows], Panel]) -> Iterator[Panel]:
    """Yield the panel after each window, with every series' cutoff at the window's end.

    sktime's splitters count rows, so they get the whole grid, absent rows included. Its own loop
    would forecast from the end of the history where y repeats rows that were seen.
    """
    timeline = next(iter(panel.entries.values())).timeline
    positions = {key: timeline.locate(rows.index, "y") for key, rows in y.items()}
    first, last = (
        min(one[0] for one in positions.values()),
        max(one[-1] for one in positions.values()),
    )
    times = timeline.labels(np.arange(first, last + 1))
    for window, _ in cv.split(times):
        if len(window):
            inside = {key: np.isin(one - first, window) for key, one in positions.items()}
            rows = {key: y[key][mask] for key, mask in inside.items() if mask.any()}
            panel = update(panel, rows) if rows else panel
        end = first + (window[-1] if len(window) else -1)
        panel = panel.at(timeline.labels(np.array([end])))
        yield panel


def side_by_side(forecasts: list[Any], cutoffs: list[Any]) -> pd.Series | pd.DataFrame:
    """Lay forecasts out as sktime does: one column a cutoff, unless each has a single row."""
    if not forecasts:
        return pd.DataFrame()
    if len(forecasts[0]) == 1:
        return pd.concat(forecasts).sort_index()
    return pd.concat(forecasts, axis=1, keys=cutoffs, sort=False).sort_index()
