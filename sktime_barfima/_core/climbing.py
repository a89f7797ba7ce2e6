"""Sort climbs into batches of bounded size, and take each batch to its optima."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .batch import Batch, Evaluations, kind
from .likelihood import Likelihood
from .lockstep import by_kind
from .quadratic_steps import Region
from .solver import Climb, Effort, Trial, maximize
from .spec import NU, D
from .start import made_invertible

_MOST_CELLS = 150_000  # problems times parameters times rows, in a batch
_MOST_PADDING = 1.5  # the longest sample of a batch over its shortest
_LOG_NU_REACH = 3.0
_DYNAMIC_REACH = 0.15
_LEAST_RATIO = 0.1  # of the errors' variance to what nu says, as far as one step trusts it


class Ascent(NamedTuple):
    """What to climb. The table's rows are, in working coordinates: the start, the box's lower and
    upper corners, which meet at a fixed value, and the prior's means and precisions."""

    likelihood: Likelihood
    table: Floats
    effort: Effort


class Summit(NamedTuple):
    """Where a climb ended."""

    climb: Climb
    working: Floats
    loglik: float
    curvature: Floats  # in the free parameters


class Posteriors(NamedTuple):
    """The objective of a batch. A fixed parameter has no slope, and a curvature of 1."""

    batch: Batch
    wanted: Mask  # the parameters that any problem has free
    free: Mask
    means: Floats
    precisions: Floats  # as diagonal matrices

    @classmethod
    def of(cls, batch: Batch, table: Floats) -> "Posteriors":
        start, lower, upper, means, precisions = table
        free = lower < upper
        precisions = np.where(free, precisions, 1.0)[:, None] * np.eye(free.shape[1])
        return cls(batch, free.any(axis=0), free, np.where(free, means, start), precisions)

    def take(self, rows: Ints) -> "Posteriors":
        taken = (one[rows] for one in self[2:])
        return Posteriors._make([self.batch.take(rows), self.wanted, *taken])

    def __call__(self, x: Floats) -> Trial:
        found, (pull, penalties) = self.batch.evaluate(x), self.priors(x)
        return Trial(found.loglik - penalties, partial(self._derivatives, found, pull))

    def priors(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the slopes and sizes of their penalties."""
        pull = self.precisions.diagonal(0, 1, 2) * (distance := x - self.means)
        return pull, 0.5 * np.vecdot(pull, distance)

    def _derivatives(self, found: Evaluations, pull: Floats) -> tuple[Floats, Floats]:
        score, information = found.derivatives(self.wanted)
        if np.count_nonzero((free := self.free) != self.wanted):
            score, information = score * free, information * (free[:, None] & free[..., None])
        score -= pull
        information += self.precisions
        # Scoring takes a step of 1 - r in log nu, where the errors' variance is r times what
        # nu says. The right one is -log r, which is the same only near the top.
        slope, bend = score[:, NU], -information[:, NU, NU]
        np.multiply(bend, np.log1p(np.maximum(slope / bend, _LEAST_RATIO - 1)), slope)
        return score, information


def climb_all(ascents: list[Ascent]) -> list[Summit]:
    with np.errstate(all="ignore"):
        return by_kind(_climb_alike, ascents, _kind)


def _kind(ascent: Ascent) -> Hashable:
    has_long_memory = bool(ascent.table[1, D] or ascent.table[2, D])
    return kind(ascent.likelihood), has_long_memory


def _climb_alike(ascents: list[Ascent]) -> list[Summit]:
    summits: dict[int, Summit] = {}
    for places in _batches(ascents):
        summits |= zip(places, _climb([ascents[k] for k in places]), strict=True)
    return [summits[place] for place in range(len(ascents))]


def _batches(ascents: list[Ascent]) -> Iterator[list[int]]:
    lengths = [len(one.likelihood.used) for one in ascents]
    batch, cells = list[int](), 0
    for place in sorted(range(len(ascents)), key=lengths.__getitem__):
        cells += (own := lengths[place] * ascents[place].table.shape[1])
        if batch and (cells > _MOST_CELLS or lengths[place] > _MOST_PADDING * lengths[batch[0]]):
            yield batch
            batch, cells = [], own
        batch.append(place)
    yield batch


def _climb(ascents: Sequence[Ascent]) -> list[Summit]:
    batch = Batch.of([one.likelihood for one in ascents])
    table = np.zeros((len(ascents[0].table), len(ascents), batch.spec.size))
    places = [batch.places(one.likelihood.spec) for one in ascents]
    for row, (one, own) in enumerate(zip(ascents, places, strict=True)):
        table[:, row, own] = one.table
    table[0] = np.where(np.isfinite(table[0]), table[0], 0.0).clip(table[1], table[2])
    objective, efforts = Posteriors.of(batch, table), [one.effort for one in ascents]
    starts, region = table[0], _region(batch, table[1], table[2])
    for row in region.forbidden(starts):
        starts[row] = made_invertible(batch.spec, starts[row], objective.free[row])
    # Fixed values may leave no invertible theta; that is the user's choice.
    region.walled[region.forbidden(starts)] = False
    climbs, x, information = maximize(objective, starts, region, efforts)
    rows = zip(climbs, places, objective.free, objective.priors(x)[1].tolist(), strict=True)
    return [
        Summit(climb, x[k, own], climb.value + penalty, information[k, free][:, free])
        for k, (climb, own, free, penalty) in enumerate(rows)
    ]


def _region(batch: Batch, lower: Floats, upper: Floats) -> Region:
    spec, reach = batch.spec, np.full(lower.shape, np.inf)
    reach[:, NU] = _LOG_NU_REACH
    if spec.n_precision_regressors:
        reach[:, spec.gamma] = _LOG_NU_REACH / (np.abs(batch.Z[:, 1:]).max(axis=2) + 1e-300)
    # Short steps let d settle first. Long ones leap to a mode where phi stands in for it.
    reach[lower[:, D] < upper[:, D], spec.phi.start : spec.theta.stop] = _DYNAMIC_REACH
    return Region(spec, lower, upper, reach, np.ones(len(lower), bool))
