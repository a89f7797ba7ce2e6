"""All series and their regressors on one grid of times, so that an origin is the same for all."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints, Mask
from .._forecasters.containers import read_regressors, read_target
from .._inputs.frequency import Grids, longest_of
from .._inputs.limits import MAX_CELLS, check_limit
from .._inputs.timeline import OffGridError, Timeline, describe_index
from .._inputs.undated import counted_from_zero, is_undated
from .._inputs.values import check_finite
from .._panel.layout import Instance, Key, Layout, split_regressors, split_target
from .folds import FEWEST_READINGS, Fold


@dataclass(frozen=True, eq=False)
class Grid:
    layout: Layout
    keys: list[Key]
    timeline: Timeline
    times: pd.Index
    values: Floats  # one row a series, with NaN where it has no reading
    X: Mapping[Instance, pd.DataFrame] | None  # by position, from an instance's first reading on
    bounds: Floats | None = None  # by series, time and side, if a forecaster names a column

    def take(self, series: Ints) -> "Grid":
        keys = [self.keys[row] for row in series]
        X = self.X and {key.instance: self.X[key.instance] for key in keys}
        bounds = None if self.bounds is None else self.bounds[series]
        return replace(self, keys=keys, values=self.values[series], X=X, bounds=bounds)

    def until(self, fold: Fold) -> "Grid":
        """Return what a fit may see: the values are those of the fold's training rows alone."""
        return replace(self, values=self.values[:, fold.training])

    def has_begun(self, fold: Fold) -> Mask:
        return np.isfinite(self.values[:, fold.training]).sum(axis=1) >= FEWEST_READINGS

    def is_tested(self, fold: Fold) -> Mask:
        return self.has_begun(fold) & np.isfinite(self.values[:, fold.ahead]).any(axis=1)

    def mention(self, row: int) -> str:
        """Return the end of a message about one series."""
        return "" if self.layout.is_single else f" [{self.layout.describe(self.keys[row])}]"


def read_grid(y: Any, X: Any) -> Grid:
    frame = counted_from_zero(read_target(y)[0])
    series = split_target(frame)
    indexes = {id(one.index): one.index for one in series.values()}
    timeline, positions = _shared_timeline(indexes)
    length = max(one[-1] for one in positions.values()) + 1
    remedy = "Look for a mistyped time, or backtest fewer series at once."
    check_limit(len(series) * length, MAX_CELLS, "The number of series times steps", remedy)
    values = np.full((len(series), length), np.nan)
    for row, one in zip(values, series.values(), strict=True):
        row[positions[id(one.index)]] = check_finite(one.to_numpy(), "y", one.index)
    layout = Layout.of(frame)
    grid = Grid(layout, list(series), timeline, timeline.labels(np.arange(length)), values, None)
    table = read_regressors(X, frame, None)
    if table is not None and is_undated(table) and len(table) == len(frame):
        table = table.set_axis(frame.index)
    regressors = split_regressors(counted_from_zero(table))
    return grid if regressors is None else replace(grid, X=_regressors_on(grid, regressors))


def filled(values: Floats) -> Floats:
    """Bridge the gaps of one series with lines, and repeat the nearest reading at its ends."""
    seen = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), seen, values[seen]) if seen.size else values


def _shared_timeline(indexes: dict[int, pd.Index]) -> tuple[Timeline, dict[int, Ints]]:
    """Return the grid of the longest series, from the earliest time of any, and all positions."""
    longest = longest_of([*indexes.values()])
    timeline = Grids([longest]).infer(longest)[0]
    try:
        positions = {which: timeline.locate(index, "y") for which, index in indexes.items()}
    except OffGridError as error:
        raise ValueError(
            "The series must lie on one grid of times, since they share the origins. Backtest "
            f"those on another grid apart. {error}"
        ) from None
    first = int(min(one[0] for one in positions.values()))
    timeline = timeline.anchored_at(timeline.anchor, timeline.position - first)
    return timeline, {which: one - first for which, one in positions.items()}


def _regressors_on(grid: Grid, X: Mapping[Instance, pd.DataFrame]) -> dict[Instance, pd.DataFrame]:
    """Where y has no reading X may have none, but a forecast across that time needs a row."""
    usual = next(iter(X.values()))
    if describe_index(usual.index) != describe_index(grid.times):
        raise TypeError(
            f"X has {describe_index(usual.index)}, but y has {describe_index(grid.times)}. "
            "Convert them to the same kind of index."
        )
    out, width = {}, len(grid.layout.columns)
    for row in range(0, len(grid.keys), width):
        instance = grid.keys[row].instance
        seen = np.isfinite(grid.values[row : row + width]).sum(axis=0) > 0
        own = X.get(instance, usual[:0])
        rows = own.index.get_indexer(grid.times)
        if (lacking := seen & (rows < 0)).any():
            raise ValueError(
                f"X has no row for {grid.times[int(lacking.argmax())]}, where y has a reading. "
                f"Give X a row for each reading.{grid.mention(row) * bool(instance)}"
            )
        span = np.flatnonzero(np.maximum.accumulate(seen))
        own = own.iloc[np.maximum.accumulate(rows)[span]].set_axis(span)
        for name in own.select_dtypes("number"):  # a blank among texts is a category
            if own[name].hasnans:
                own[name] = own[name].where(seen[span], own[name].ffill())
        out[instance] = own
    return out
