"""Damped Fisher scoring inside a box, with a secant correction for misspecified models.

Many problems climb in step, one a row of every array. Each stops by its own rule.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats, Ints
from .quadratic_steps import Region, best_steps, times

CONVERGED = "converged"
ITERATION_LIMIT = "the iteration limit was reached"
STALLED = "no step improved the likelihood"
HOPELESS = "it fell too far behind"
UNDEFINED = "the likelihood is not defined at the start"

_STALL_TOLERANCE = 1e-4
_TRUSTED_STEP = 0.1  # squared, in standard errors with the other parameters held
_OPTIMISM = 3.0  # a climb may gain this many times what its next full step promises
_SHORT_STEPS = 3  # after these the reach grows
_LEAST_RETREAT = 0.01  # a smaller damping would try a failed step again, nearly as it was
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-9, 0.1, 1e8


class Trial(NamedTuple):
    """An objective's values, and a function that returns its scores and information."""

    values: Floats  # not finite where it is undefined
    derivatives: Callable[[], tuple[Floats, Floats]]


class Objective(Protocol):
    def __call__(self, x: Floats) -> Trial: ...

    def take(self, rows: Ints) -> Self: ...


class Effort(NamedTuple):
    """When the solver stops."""

    max_iter: int = 200
    tolerance: float = 1e-6  # on the gain in log-likelihood that a full step promises
    floor: float = -np.inf  # give up when this value is out of reach


@dataclass(slots=True)
class Climb:
    """One problem's progress."""

    effort: Effort
    value: float
    place: int  # its row at the start
    status: str | None = None
    n_evaluations: int = 1
    iteration: int = 0
    damping: float = _FIRST_DAMPING
    failures: int = 0  # since the last step
    promise: float = np.inf  # of a full step from here, if that was worked out
    trusts_secant: bool = False

    def may_stop(self, gain: float) -> bool:
        """A full step promises at least what a damped one does."""
        return self._is_negligible(gain) or (not self.failures and self._is_behind(gain))

    def weigh(self, gain: float, promise: float) -> None:
        """Stop if even a full step promises too little."""
        self.promise = promise
        if self._is_negligible(abs(promise)):
            self.status = CONVERGED
        elif self.iteration and self._is_behind(gain) and self._is_behind(promise):
            self.status = HOPELESS

    def fail(self) -> None:
        self.damping = max(self.damping * 4.0 * 2**self.failures, _LEAST_RETREAT)
        self.failures += 1
        if self.damping > _MOST_DAMPING:
            is_flat = abs(self.promise) < max(_STALL_TOLERANCE, self.effort.tolerance)
            self.status = CONVERGED if is_flat else STALLED

    def advance(self, value: float, expected: float, bend: float) -> None:
        """Take a step that was expected to gain so much, of which the secant took off the bend."""
        gain, corrected = value - self.value, expected - bend * (not self.trusts_secant)
        agreement = gain / max(expected, 1e-300)
        self.damping *= 0.1 if agreement > 0.75 else 1.0 if agreement > 0.25 else 3.0
        self.damping = max(self.damping, _LEAST_DAMPING)
        self.trusts_secant = abs(gain - corrected) < abs(gain - corrected - bend)
        self.value, self.failures, self.promise = value, 0, np.inf
        self.iteration += 1

    def _is_negligible(self, gain: float) -> bool:
        return gain < self.effort.tolerance + 1e-13 * abs(self.value)

    def _is_behind(self, gain: float) -> bool:
        return self.value + _OPTIMISM * gain < self.effort.floor


def maximize(
    objective: Objective, x: Floats, region: Region, efforts: Sequence[Effort]
) -> tuple[list[Climb], Floats, Floats]:
    """Climb from each row of x, which may be overwritten. The caller silences NumPy.

    Return the climbs, their ends, and the information where each was last evaluated.
    """
    trial = objective(x)
    score, information = trial.derivatives()
    # What the Hessians have beyond the information. Without it, scoring converges only linearly.
    excess: Floats = np.zeros(information.shape)
    climbs = list(map(Climb, efforts, trial.values.tolist(), range(len(x))))
    every, ends, curvatures = climbs, x.copy(), information.copy()
    for climb in climbs:
        climb.status = None if np.isfinite(climb.value) else UNDEFINED
    while True:
        hessian = _corrected(climbs, information, excess)
        step, gains = _propose(climbs, x, score, hessian, region)
        if len(going := [k for k, climb in enumerate(climbs) if not climb.status]) < len(climbs):
            places = [climb.place for climb in climbs]
            ends[places], curvatures[places] = x, information
            if not going:
                return every, ends, curvatures
            rows, climbs = np.array(going), [climbs[k] for k in going]
            objective, region = objective.take(rows), region.take(rows)
            x, score, information, excess, step, gains = (
                one[rows] for one in (x, score, information, excess, step, gains)
            )
        trial, bends = objective(x + step), np.vecdot(step, times(excess, step))
        for k, (climb, value, gain, bend) in enumerate(
            zip(climbs, trial.values.tolist(), gains.tolist(), bends.tolist(), strict=True)
        ):
            climb.n_evaluations += 1
            if not climb.value < value < np.inf:
                climb.fail()
                continue
            climb.advance(value, gain, bend / 2)
            if _SHORT_STEPS <= climb.iteration < 2 * _SHORT_STEPS:
                region.reach[k] *= 1.5
        if len(failed := [k for k, climb in enumerate(climbs) if climb.failures]) < len(climbs):
            before, (score, information) = (score, information), trial.derivatives()
            if failed:
                step[failed], score[failed], information[failed] = (
                    0.0,
                    *(one[failed] for one in before),
                )
            x, excess = x + step, _secant(excess, step, before[0] - score, information, bends)


def _corrected(climbs: list[Climb], information: Floats, excess: Floats) -> Floats:
    hessian = information + excess
    for k, climb in enumerate(climbs):
        climb.trusts_secant = climb.trusts_secant and not lapack.dpotrf(hessian[k])[1]
        if not climb.trusts_secant:
            hessian[k] = information[k]
    return hessian


def _propose(
    climbs: list[Climb], x: Floats, score: Floats, hessian: Floats, region: Region
) -> tuple[Floats, Floats]:
    """Return the next steps and their expected gains. Climbs that are done stop, and move x."""
    step = best_steps(x, score, hessian, [one.damping for one in climbs], region)
    gains = np.vecdot(step, score - 0.5 * times(hessian, step))
    pairs = enumerate(zip(climbs, gains.tolist(), strict=True))
    if near := [k for k, (climb, gain) in pairs if not climb.status and climb.may_stop(gain)]:
        full = best_steps(x, score, hessian, [_LEAST_DAMPING], region)
        promises = np.vecdot(full, score - 0.5 * times(hessian, full)).tolist()
        is_short = (full**2 * hessian.diagonal(0, 1, 2)).max(axis=1) <= _TRUSTED_STEP
        for k in near:
            (climb := climbs[k]).weigh(gains[k], promises[k])
            # A short last step needs no evaluation; a long one only follows a flat ridge.
            if climb.status == CONVERGED and is_short[k]:
                x[k], climb.value = x[k] + full[k], climb.value + promises[k]
    for climb in climbs:
        if not climb.status and climb.iteration == climb.effort.max_iter:
            climb.status = ITERATION_LIMIT
    return step, gains


def _secant(
    excess: Floats, step: Floats, score_drop: Floats, information: Floats, claimed: Floats
) -> Floats:
    """Apply the sized secant update of Dennis, Gay and Welsch."""
    row, step, score_drop = step[:, None], step[..., None], score_drop[..., None]
    along, target = row @ score_drop, score_drop - information @ step
    sized = excess * np.fmin(np.abs(row @ target / claimed[:, None, None]), 1.0)
    miss, direction = target - sized @ step, score_drop / along
    half = (miss - 0.5 * (row @ miss) * direction) @ direction.mT
    return np.where(along > 0, sized + half + half.mT, excess)
