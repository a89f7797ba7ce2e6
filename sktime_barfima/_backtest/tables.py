"""Label a backtest's arrays with the forecasters' names, the series' keys and the times."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .entrant import COVERAGES, MEDIAN
from .folds import Fold
from .grid import Grid
from .record import Record
from .trials import Remark

_ENDS = {"median": MEDIAN} | {
    f"{end}_{coverage}": MEDIAN + side * distance
    for distance, coverage in enumerate(COVERAGES, 1)
    for end, side in (("lower", -1), ("upper", 1))
}
_TAKEN = {"forecaster", "origin", "step", "actual", "scored", "forecast", "error", *_ENDS}


def forecast_rows(names: pd.Index, grid: Grid, record: Record) -> pd.DataFrame:
    entrant, case = (part.ravel() for part in np.indices(record.points.shape))
    origin, step = record.origin[case], record.step[case]
    columns = {
        "forecaster": names[entrant],
        **_keys(grid, record.series[case]),
        "origin": grid.times[origin],
        "step": step,
        _time_name(grid): grid.times[origin + step],
        "actual": record.actual[case],
        "scored": record.scored[case],
        "forecast": record.points.ravel(),
    }
    return pd.DataFrame(columns | {k: record.quantiles[..., at].ravel() for k, at in _ENDS.items()})


def by_series(names: pd.Index, grid: Grid, record: Record) -> pd.DataFrame:
    series, table = record.means(record.series)
    keys = _keys(grid, series) or {"variable": grid.layout.columns.to_flat_index()[series]}
    return _under_names(table, names, keys)


def by_step(names: pd.Index, record: Record) -> pd.DataFrame:
    steps, table = record.means(record.step)
    return _under_names(table, names, {"step": pd.Index(steps)})


def failure_rows(
    names: pd.Index, grid: Grid, folds: list[Fold], found: list[Remark]
) -> pd.DataFrame:
    found = sorted(found)
    columns = {
        "forecaster": names[[one.entrant for one in found]],
        **_keys(grid, np.array([one.series for one in found], int)),
        "origin": grid.times[[folds[one.fold].origin for one in found]],
        "error": [f"{one.category}: {one.message}".removeprefix(": ") for one in found],
    }
    return pd.DataFrame(columns)


def warning_rows(
    names: pd.Index, grid: Grid, folds: list[Fold], found: list[Remark]
) -> pd.DataFrame:
    rows = [
        (names[one.entrant], grid.times[folds[one.fold].origin], one.category, one.message)
        for one in sorted(found)
    ]
    return pd.DataFrame(rows, columns=["forecaster", "origin", "category", "message"])


def _under_names(table: pd.DataFrame, names: pd.Index, keys: dict[Any, pd.Index]) -> pd.DataFrame:
    entrant, group = (part.ravel() for part in np.indices((len(names), len(table) // len(names))))
    levels = [names[entrant], *(labels[group].rename(name) for name, labels in keys.items())]
    return table.set_axis(pd.MultiIndex.from_arrays(levels))


def _keys(grid: Grid, series: Ints) -> dict[Any, pd.Index]:
    """Return the columns that tell these series apart, named as in `forecast_table`."""
    columns: dict[Any, pd.Index] = {}
    for place, name in enumerate(grid.layout.levels):
        is_free = name not in {None, "variable", _time_name(grid), *_TAKEN, *columns}
        labels = pd.Index([key.instance[place] for key in grid.keys], tupleize_cols=False)
        columns[name if is_free else f"key_{place}"] = labels[series]
    if len(grid.layout.columns) > 1:
        places = np.array([key.column for key in grid.keys])
        columns["variable"] = grid.layout.columns.to_flat_index()[places[series]]
    return columns


def _time_name(grid: Grid) -> Any:
    return "time" if grid.times.name in {None, "variable", *_TAKEN} else grid.times.name
