"""Damped Fisher scoring inside a box, with a secant correction for misspecified models."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats, Mask

CONVERGED = "converged"
ITERATION_LIMIT = "the iteration limit was reached"
STALLED = "no step improved the likelihood"
HOPELESS = "it fell too far behind"

_STALL_TOLERANCE = 1e-4
_TRUSTED_STEP = 0.1  # squared, in standard errors with the other parameters held
_OPTIMISM = 3.0  # a climb may gain this many times what its next full step promises
_SHORT_STEPS = 3  # after these the reach grows
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-9, 0.1, 1e8


class Trial(NamedTuple):
    """An objective's value, and a function that returns its score and information."""

    value: float
    derivatives: Callable[[], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Region:
    """Where the solver may go."""

    lower: Floats
    upper: Floats
    reach: Floats  # the longest first step in each coordinate
    walled: Mask  # the coordinates that ``allows`` depends on
    allows: Callable[[Floats], bool]


class Effort(NamedTuple):
    """When the solver stops."""

    max_iter: int = 200
    tolerance: float = 1e-6  # on the gain in log-likelihood that a full step promises
    floor: float = -np.inf  # give up when this value is out of reach


class Solution(NamedTuple):
    x: Floats
    value: float
    status: str
    n_evaluations: int
    information: Floats  # at the last point that was evaluated


def maximize(
    objective: Callable[[Floats], Trial | None], x: Floats, region: Region, effort: Effort
) -> Solution | None:
    """Climb from x. The objective returns None where it is undefined, and so do we, if at x."""
    trial = objective(x)
    if trial is None:
        return None
    value, (score, information) = trial.value, trial.derivatives()
    curvature = _Curvature(len(x))
    damping, evaluations = _FIRST_DAMPING, 1
    for iteration in range(effort.max_iter + 1):
        if _SHORT_STEPS <= iteration < 2 * _SHORT_STEPS:
            region = replace(region, reach=1.5 * region.reach)
        hessian = curvature.corrected(information)
        step, promise = _step(x, score, hessian, damping, region), np.inf
        modest = _gain(step, score, hessian)
        behind = value + _OPTIMISM * modest < effort.floor
        if behind or modest < max(_STALL_TOLERANCE, effort.tolerance):
            full = _step(x, score, hessian, _LEAST_DAMPING, region)
            promise = _gain(full, score, hessian)
            if abs(promise) < effort.tolerance + 1e-13 * abs(value):
                # A short last step needs no evaluation; a long one only follows a flat ridge.
                if (full**2 * hessian.diagonal()).max() > _TRUSTED_STEP:
                    return Solution(x, value, CONVERGED, evaluations, information)
                return Solution(x + full, value + promise, CONVERGED, evaluations, information)
            if behind and iteration and value + _OPTIMISM * promise < effort.floor:
                return Solution(x, value, HOPELESS, evaluations, information)
        if iteration == effort.max_iter:
            break
        growth = 4.0
        while True:
            trial = objective(x + step)
            evaluations += 1
            if trial is not None and trial.value > value:
                break
            damping, growth = max(damping * growth, 1e-4), growth * 2
            if damping > _MOST_DAMPING:
                status = (
                    CONVERGED if abs(promise) < max(_STALL_TOLERANCE, effort.tolerance) else STALLED
                )
                return Solution(x, value, status, evaluations, information)
            step = _step(x, score, hessian, damping, region)
        gain = trial.value - value
        agreement = gain / max(_gain(step, score, hessian), 1e-300)
        damping *= 0.1 if agreement > 0.75 else 1.0 if agreement > 0.25 else 3.0
        damping = max(damping, _LEAST_DAMPING)
        curvature.judge(step, score, information, gain)
        previous_score = score
        x, value, (score, information) = x + step, trial.value, trial.derivatives()
        curvature.learn(step, previous_score - score, information)
    return Solution(x, value, ITERATION_LIMIT, evaluations, information)


class _Curvature:
    """What the Hessian has beyond the information, learnt from the steps taken.

    Plain scoring converges only linearly when the two differ, as they do on real data.
    """

    def __init__(self, size: int) -> None:
        self._excess = np.zeros((size, size))
        self._trusted = False

    def corrected(self, information: Floats) -> Floats:
        if self._trusted:
            hessian = information + self._excess
            if lapack.dpotrf(hessian)[1] == 0:
                return hessian
        return information

    def judge(self, step: Floats, score: Floats, information: Floats, gain: float) -> None:
        """Trust the correction if it would have predicted the last gain better."""
        miss = gain - _gain(step, score, information)
        self._trusted = bool(abs(miss + 0.5 * step @ self._excess @ step) < abs(miss))

    def learn(self, step: Floats, score_drop: Floats, information: Floats) -> None:
        """Apply the sized secant update of Dennis, Gay and Welsch."""
        along = score_drop @ step
        if along <= 0:
            return
        target = score_drop - information @ step
        claimed = abs(step @ self._excess @ step)
        if claimed > abs(step @ target):
            self._excess *= abs(step @ target) / claimed
        miss = target - self._excess @ step
        direction = score_drop / along
        half = (miss - 0.5 * (miss @ step) * direction)[:, None] * direction
        self._excess += half + half.T


def _gain(step: Floats, score: Floats, hessian: Floats) -> float:
    return float(step @ (score - 0.5 * hessian @ step))


def _step(x: Floats, score: Floats, hessian: Floats, damping: float, region: Region) -> Floats:
    """Return the best step inside the region for the damped quadratic."""
    scale = np.sqrt(hessian.diagonal()) + 1e-150
    matrix = hessian / scale / scale[:, None]
    matrix.flat[:: len(x) + 1] += damping
    lowest = np.maximum(region.lower - x, -region.reach)
    highest = np.minimum(region.upper - x, region.reach)
    step = _best_in_box(matrix, score / scale, lowest * scale, highest * scale) / scale
    if not region.allows(x + step):
        lowest[region.walled] = highest[region.walled] = _up_to_wall(x, step, region)[region.walled]
        step = _best_in_box(matrix, score / scale, lowest * scale, highest * scale) / scale
    return step


def _best_in_box(matrix: Floats, pull: Floats, lowest: Floats, highest: Floats) -> Floats:
    """Maximize pull's - s'(matrix)s / 2 between two corners, by the active-set method."""
    target = lapack.dgesv(matrix, pull)[2]
    if ((lowest <= target) & (target <= highest)).all():
        return target
    step = np.clip(0.0, lowest, highest)
    pinned = lowest == highest
    for _ in range(4 * len(pull)):
        free, target = ~pinned, step.copy()
        if free.any():
            target[free] += lapack.dgesv(matrix[free][:, free], (pull - matrix @ step)[free])[2]
        clipped = np.clip(target, lowest, highest)
        crossing = np.flatnonzero(clipped != target)
        if crossing.size:  # go as far as the first edge, and stay on it
            shares = (clipped - step)[crossing] / (target - step)[crossing]
            first = crossing[shares.argmin()]
            step = np.clip(step + shares.min() * (target - step), lowest, highest)
            step[first], pinned[first] = clipped[first], True
            continue
        step, slope = target, pull - matrix @ target
        inward = pinned & np.where(slope > 0, step < highest, step > lowest)
        if not inward.any():
            break
        pinned[np.argmax(np.abs(slope) * inward)] = False
    return step


def _up_to_wall(x: Floats, step: Floats, region: Region) -> Floats:
    """Shorten the walled coordinates of a step until it is allowed, if need be to nothing."""
    for share in (0.8, 0.5, 0.2, 0.05, 0.01):
        shorter = np.where(region.walled, share * step, step)
        if region.allows(x + shorter):
            return shorter
    return np.where(region.walled, 0.0, step)
