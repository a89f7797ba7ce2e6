"""The best step for a damped quadratic inside a region. Arrays have one row a problem."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats, Ints, Mask
from .polynomials import is_stable
from .spec import Spec

_BOLD_TURNS = 4  # then coordinates change sides one at a time, which cannot go round in circles


class Region(NamedTuple):
    """Where the solver may go."""

    spec: Spec
    lower: Floats
    upper: Floats
    reach: Floats  # the longest next step in each coordinate
    walled: Mask  # theta must stay invertible

    def take(self, rows: Ints | list[int]) -> "Region":
        return Region._make([self.spec, *(one[rows] for one in self[1:])])

    def forbidden(self, x: Floats) -> list[int]:
        """Return the rows that lie beyond the wall."""
        return [
            row
            for row, theta in enumerate(x[:, self.spec.theta].tolist())
            if sum(map(abs, theta)) >= 1
            and self.walled[row]
            and not is_stable(self.spec.theta_polynomial(x[row]))
        ]


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def best_steps(
    x: Floats, score: Floats, hessian: Floats, dampings: list[float], region: Region
) -> Floats:
    scale = np.sqrt(hessian.diagonal(0, 1, 2)) + 1e-150
    matrix, pull = hessian / scale[:, None] / scale[..., None], score / scale
    matrix.reshape(len(x), -1)[:, :: x.shape[1] + 1] = [[1 + one] for one in dampings]
    lowest = np.maximum(region.lower - x, -region.reach) * scale
    highest = np.minimum(region.upper - x, region.reach) * scale
    step = _best_in_box(matrix, pull, lowest, highest) / scale
    if out := region.forbidden(x + step):
        lowest, highest, theta = lowest[out], highest[out], np.s_[:, region.spec.theta]
        held = _up_to_wall(x[out], step[out], region.take(out)) * scale[out]
        lowest[theta] = highest[theta] = held[theta]
        step[out] = _best_in_box(matrix[out], pull[out], lowest, highest) / scale[out]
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
    shares = np.zeros((len(x), 1))
    for share in (0.01, 0.05, 0.2, 0.5, 0.8):
        out, longer = region.forbidden(x + share * step), np.full(shares.shape, share)
        longer[out], shares = shares[out], longer
    return shares * step
