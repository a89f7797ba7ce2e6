"""The data that a model sees."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .censoring import Censoring
from .links import Link
from .sharp import Phases, running_averages


class Readings(NamedTuple):
    """Values on the unit scale of the beta law, with NaN in the gaps."""

    y: Floats
    rest: Floats  # 1 - y, computed from the data's own upper bound
    linked: Floats  # what enters the recursion: g(y), or the stand-in for a censored reading
    sides: Ints  # -1 if censored at the lower bound, 1 at the upper, and else 0

    @classmethod
    def of(cls, y: Floats, rest: Floats, link: Link, censoring: Censoring) -> "Readings":
        """Readings to be censored come with y or rest at exactly 0."""
        sides = (rest == 0).view(np.int8) - (y == 0).view(np.int8)
        y, rest = censoring.widen(y, rest)
        return cls(y, rest, link.forward(y, rest) + censoring.depth * sides, sides)

    def take(self, rows: Mask | Ints | slice | None) -> "Readings":
        return Readings(self.y[rows], self.rest[rows], self.linked[rows], self.sides[rows])

    @property
    def logit(self) -> Floats:
        return np.log(self.y / self.rest)


class Counted(NamedTuple):
    """The rows that a likelihood rests on."""

    used: Mask
    readings: Readings
    weights: Floats
    means: Floats  # of g(y) and each regressor, over all the readings


@dataclass(frozen=True, eq=False)
class Sample:
    """Consecutive rows. A sample to be fitted starts on an observation."""

    readings: Readings
    X: Floats  # one row a regressor of the mean; its values in the gaps never matter
    Z: Floats  # the same for the precision
    cycles: tuple[Phases, ...] = ()  # of the sharp seasons
    shocks: Mask | bool = False  # readings that enter the recursion, but not the likelihood
    offsets: Floats | float = 0.0  # what known level shifts add to eta

    def __len__(self) -> int:
        return len(self.readings.y)

    def take(self, rows: slice | Ints) -> "Sample":
        """Return some rows, to be filtered."""
        cycles = tuple(one._replace(labels=one.labels[rows]) for one in self.cycles)
        return Sample(self.readings.take(rows), self.X[:, rows], self.Z[:, rows], cycles)

    @cached_property
    def gaps(self) -> Mask:
        return np.isnan(self.readings.y)

    @property
    def series(self) -> Floats:
        """g(y) without the level shifts, and below it each regressor."""
        return np.concatenate([(self.readings.linked - self.offsets)[None], self.X])

    def counted(self, first: int, half_life: float | None) -> Counted:
        """Return the rows from the first on. Rival models share them."""
        if (key := (first, half_life)) not in self._counted:
            used, seen = ~(self.gaps | self.shocks), self.series[:, ~self.gaps]
            used[:first] = False
            rows, means = used.nonzero()[0], seen.sum(axis=1) / seen.shape[1]
            weights = age_weights(rows, half_life)
            self._counted[key] = Counted(used, self.readings.take(rows), weights, means)
        return self._counted[key]

    @cached_property
    def _counted(self) -> dict[tuple[int, float | None], Counted]:
        return {}

    @cached_property
    def averages(self) -> Floats:
        """The sharp seasons' running averages of g(y) and of each regressor."""
        return running_averages(np.where(self.gaps, np.nan, self.series), self.cycles)


def as_filter_input(rows: Floats, gaps: Mask, start_up: int) -> Floats:
    """Return zeros in the gaps, but in the start-up rows the last value before them."""
    if not np.count_nonzero(gaps):
        return rows
    rows = np.where(gaps, 0.0, rows)
    if np.count_nonzero(early := gaps[:start_up]):
        rows[..., :start_up] = carry_forward(np.where(early, np.nan, rows[..., :start_up]))
    return rows


def age_weights(rows: Ints, half_life: float | None) -> Floats:
    """Return weights that halve with every half-life before the last of these rows."""
    return np.exp2((rows - rows[-1:]) / half_life) if half_life else np.ones(len(rows))


def carry_forward(rows: Floats) -> Floats:
    """Replace each NaN by the last value before it."""
    if not np.count_nonzero(missing := np.isnan(rows)):
        return rows
    known = np.where(missing, 0, np.arange(rows.shape[-1]))
    return np.take_along_axis(rows, np.maximum.accumulate(known, axis=-1), axis=-1)


def missing_before(gaps: Mask, at_first: int = 0) -> Ints:
    """Return how many rows in a row are missing right before each one."""
    rows, out = np.arange(gaps.shape[-1]), np.zeros(gaps.shape, int)
    out[..., :1] = at_first
    if np.count_nonzero(gaps):
        last_seen = np.maximum.accumulate(np.where(gaps, -1 - at_first, rows), axis=-1)
        out[..., 1:] = rows[:-1] - last_seen[..., :-1]
    return out
