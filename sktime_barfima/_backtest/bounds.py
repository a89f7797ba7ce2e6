"""Bounds that are columns of X, laid on the grid for the baselines and the plot."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from sktime.forecasting.base import BaseForecaster

from .._forecasters.base import BaseBetaARFIMAForecaster
from .._inputs.arguments import read_bounds
from .._inputs.column_bounds import read_row_bounds
from .._inputs.values import StatedBounds, bound_columns
from .grid import Grid


def with_column_bounds(grid: Grid, forecasters: Iterable[BaseForecaster]) -> Grid:
    """Return the grid with the bounds of the first of our forecasters that names a column."""
    if grid.X is None:
        return grid
    ours = (one for forecaster in forecasters for one in _ours_within(forecaster))
    for stated in reversed(dict.fromkeys(filter(None, map(_column_bounds, ours)))):
        grid = _with_bounds(grid, stated)
    return grid


def _ours_within(forecaster: BaseForecaster) -> Iterator[BaseBetaARFIMAForecaster]:
    """Look inside wrappers too, unless one may change the unit of y."""
    from sktime.forecasting.compose import TransformedTargetForecaster  # slow to import

    parts = [forecaster, *forecaster.get_params().values()]
    if not any(isinstance(one, TransformedTargetForecaster) for one in parts):
        yield from (one for one in parts if isinstance(one, BaseBetaARFIMAForecaster))


def _column_bounds(forecaster: BaseBetaARFIMAForecaster) -> StatedBounds | None:
    try:
        stated = read_bounds(forecaster.bounds)
    except (TypeError, ValueError):  # its fit will say so, as a failure of that forecaster alone
        return None
    return stated if bound_columns(stated) else None


def _with_bounds(grid: Grid, stated: StatedBounds) -> Grid:
    """A forecast across a row with no reading needs bounds, so the last usable ones stand in."""
    X, width = dict(grid.X or {}), len(grid.layout.columns)
    bounds = np.full((*grid.values.shape, 2), np.nan)
    for row in range(0, len(grid.keys), width):
        series, own = slice(row, row + width), X[instance := grid.keys[row].instance]
        ends = read_row_bounds(stated, own, own.index, np.zeros(len(own), bool))
        bounds[series, own.index] = ends.T
        usable, places = ~np.isnan(ends[0]), np.arange(len(own))
        has_reading = np.isfinite(grid.values[series, own.index]).any(axis=0)
        sources = np.where(has_reading, places, np.maximum.accumulate(places * usable))
        columns = [name for name in bound_columns(stated) if name in own]
        X[instance] = own.assign(**{name: own[name].array[sources] for name in columns})
    return replace(grid, X=X, bounds=bounds)
