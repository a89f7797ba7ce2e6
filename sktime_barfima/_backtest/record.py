"""Every forecast of a backtest beside its reading, and the losses that follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints, Mask
from .baselines import naive_errors
from .entrant import LEVELS
from .folds import Fold
from .grid import Grid


@dataclass(frozen=True, eq=False)
class Record:
    """A case is one series, origin and step. The cases are sorted in that order."""

    series: Ints
    origin: Ints
    step: Ints
    actual: Floats
    scale: Floats  # of the MASE
    points: Floats  # by entrant and case
    quantiles: Floats  # by entrant, case and level

    @classmethod
    def of(cls, grid: Grid, folds: list[Fold], answers: list[Floats], sp: int) -> "Record":
        cases, found = [], []
        for fold, own in zip(folds, answers, strict=True):
            series = np.flatnonzero(grid.is_tested(fold))
            errors = [naive_errors(past, sp)[0] for past in grid.values[series, fold.training]]
            scales = np.array([np.abs(one).mean() or np.nan for one in errors])
            rows, steps = (part.ravel() for part in np.indices((len(series), len(fold.steps))))
            cases.append(
                [series[rows], np.full_like(rows, fold.origin), fold.steps[steps], scales[rows]]
            )
            found.append(own[:, series[rows], steps])
        series, origin, step, scale = map(np.concatenate, zip(*cases, strict=True))
        order = np.lexsort((step, origin, series))
        series, origin, step, table = (
            series[order],
            origin[order],
            step[order],
            np.hstack(found)[:, order],
        )
        actual = grid.values[series, origin + step]
        return cls(series, origin, step, actual, scale[order], table[..., 0], table[..., 1:])

    @cached_property
    def answered(self) -> Mask:
        """Which entrants gave any forecast. One that never did takes no reading from the others."""
        return (np.isfinite(self.points) & np.isfinite(self.actual)).sum(axis=1) > 0

    @cached_property
    def scored(self) -> Mask:
        return np.isfinite(self.actual) & np.isfinite(self.points[self.answered]).all(axis=0)

    @cached_property
    def measures(self) -> dict[str, Floats]:
        """By entrant and scored case. sktime's metrics take no NaN, and give only the means."""
        actual, quantiles = self.actual[self.scored], self.quantiles[:, self.scored]
        error, misses = np.abs(actual - self.points[:, self.scored]), actual[:, None] - quantiles
        return {
            "mae": error,
            "mase": error / self.scale[self.scored],
            "pinball": (misses * (LEVELS - (misses < 0))).mean(axis=-1),
            "coverage": self.covered(0),
            "width": quantiles[..., -1] - quantiles[..., 0],
        }

    def covered(self, level: int) -> Floats:
        """Return 1 where the interval from this level to its mirror holds the scored reading."""
        lower, upper = (self.quantiles[:, self.scored, end] for end in (level, -1 - level))
        actual = self.actual[self.scored]
        return np.where(np.isnan(lower + upper), np.nan, (lower <= actual) & (actual <= upper))

    def totals(self, measure: str, by: Ints) -> tuple[Floats, Ints]:
        """Return each entrant's sum in each group, and the groups' sizes. NaN spoils its sum."""
        labels, groups = np.unique(by[self.scored], return_inverse=True)
        counts = np.isfinite(self.scale[self.scored]) | (measure != "mase")
        sums = [
            np.bincount(groups[counts], one[counts], len(labels)) for one in self.measures[measure]
        ]
        return np.array(sums), np.bincount(groups[counts], minlength=len(labels))

    def means(self, by: Ints) -> tuple[Ints, pd.DataFrame]:
        """Return the groups that have scores, and one row for each entrant and group."""
        columns = {}
        for measure in self.measures:
            sums, sizes = self.totals(measure, by)
            columns[measure] = (sums / np.where(sizes, sizes, np.nan)).ravel()
        return np.unique(by[self.scored]), pd.DataFrame(columns)
