"""The best step for a damped quadratic inside a region. Arrays have one row a problem."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats, Ints, Mask
from .polynomials import is_stable

_BOLD_TURNS = 4  # then coordinates change sides one at a time, which cannot go round in circles


class Region(NamedTuple):
    """Where the solver may go."""

    lower: Floats
    upper: Floats
    reach: Floats  # the longest next step in each coordinate
    theta: Floats  # the MA polynomial at the start
    room: Floats  # a sum of its free terms' sizes that keeps it invertible; infinite if it is not
    lags: Ints  # by coordinate, its place in that polynomial, or 0

    def take(self, rows: Ints) -> "Region":
        return Region._make([*(one[rows] for one in self[:-1]), self.lags])

    def forbids(self, x: Floats) -> Mask:
        doubted: Mask = np.abs(x) @ (self.lags > 0) >= self.room
        for row in doubted.nonzero()[0]:
            theta = self.theta[row].copy()
            theta[self.lags] = x[row]
            doubted[row] = not is_stable(theta)
        return doubted


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def best_steps(
    x: Floats, score: Floats, hessian: Floats, damping: Floats | float, region: Region
) -> Floats:
    size = x.shape[1]
    scale = np.sqrt(hessian.diagonal(0, 1, 2)) + 1e-150
    matrix, pull = hessian / scale[:, None] / scale[..., None], score / scale
    matrix.reshape(len(x), -1)[:, :: size + 1] += damping
    lowest = np.maximum(region.lower - x, -region.reach) * scale
    highest = np.minimum(region.upper - x, region.reach) * scale
    step = _best_in_box(matrix, pull, lowest, highest) / scale
    if (out := region.forbids(x + step).nonzero()[0]).size:
        held = _up_to_wall(x[out], step[out], region.take(out)) * scale[out]
        box = (np.where(region.lags, held, edge[out]) for edge in (lowest, highest))
        step[out] = _best_in_box(matrix[out], pull[out], *box) / scale[out]
    return step


def _best_in_box(matrix: Floats, pull: Floats, lowest: Floats, highest: Floats) -> Floats:
    """Maximize pull's - s'(matrix)s / 2 between two corners, by block principal pivoting."""
    target = _solve(matrix, pull)
    step = np.minimum(np.maximum(target, lowest), highest)
    if not np.count_nonzero(pinned := step != target):
        return step
    identity = np.eye(pull.shape[1])
    for turn in range(_BOLD_TURNS + 8 * len(identity)):
        target = _solve(np.where(pinned[..., None], identity, matrix), np.where(pinned, step, pull))
        target = np.where(pinned, step, target)
        step = np.minimum(np.maximum(target, lowest), highest)
        # Pin what went over an edge, and free what is drawn inward.
        drawn = target + pinned * (pull - times(matrix, target))
        if not np.count_nonzero(wrong := np.minimum(np.maximum(drawn, lowest), highest) != target):
            break
        pinned ^= wrong if turn < _BOLD_TURNS else wrong & (wrong.cumsum(axis=1) == 1)
    return step


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    """NumPy's checks outweigh the work on one system, and it fails all if one is singular."""
    if len(vectors) > 1:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    return np.array([lapack.dgesv(matrices[k], vectors[k])[2] for k in range(len(vectors))])


def _up_to_wall(x: Floats, step: Floats, region: Region) -> Floats:
    """Shorten the steps until they are allowed, if need be to nothing."""
    shares = [share * ~region.forbids(x + share * step) for share in (0.8, 0.5, 0.2, 0.05, 0.01)]
    return np.max(shares, axis=0)[:, None] * step
