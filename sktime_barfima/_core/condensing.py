"""Stand a few beta laws in for those of many paths, which makes quantiles cheap."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import special

from .arrays import Floats, Ints

_STRATA = np.array([0, 0.006, 0.04, 0.2, 0.55, 1])  # of the paths, from the least precise on
_CHUNK = 12_000  # entries at a time, so that the temporary arrays stay in the cache


def condense_paths(a: Floats, b: Floats, *, by_precision: bool) -> tuple[Floats, Floats, Floats]:
    """Return the shapes and weights of a mixture, given the shapes of many paths (columns).

    Paths are sorted by their mean and cut into groups, finer in the tails. Each group becomes
    one beta law with its exact mean and variance. Paths that differ in precision are first split
    by it, or the far tails would be lost.
    """
    rows = max(_CHUNK // (n_paths := a.shape[1]), 1)
    parts = [
        _condense(a[start : start + rows], b[start : start + rows], by_precision)
        for start in range(0, len(a), rows)
    ]
    a, b = np.concatenate(parts, axis=1)
    return a, b, np.diff(edges := _groups(n_paths, by_precision)[1]) / edges[-1]


def _condense(a: Floats, b: Floats, by_precision: bool) -> tuple[Floats, Floats]:
    strata, edges = _groups(a.shape[1], by_precision)
    counts, offsets = np.diff(edges), a.shape[1] * np.arange(len(a))[:, None]
    if by_precision:
        # In single precision, so that rounding does not order the paths whose precision is equal.
        order = np.argsort(np.minimum(a + b, 1e38).astype(np.float32), axis=1) + offsets
        a, b = a.take(order), b.take(order)
    odds = a / b
    within = [low + np.argsort(odds[:, low:high], axis=1) for low, high in pairwise(strata)]
    order = np.hstack(within) + offsets
    a, b = a.take(order), b.take(order)
    total = a + b
    mean, rest = a / total, b / total

    def average(values: Floats) -> Floats:
        return np.add.reduceat(values, edges[:-1], axis=1) / counts

    group_mean, group_rest = average(mean), average(rest)
    # variance = E[m (1 - m) / (a + b + 1) + (m - group mean)²], precise at both bounds
    spread = mean * group_rest.repeat(counts, axis=1) - rest * group_mean.repeat(counts, axis=1)
    variance = average(mean * rest / (total + 1) + spread**2)
    precision = np.maximum(group_mean * group_rest / variance - 1, 1e-8)
    return precision * group_mean, precision * group_rest


@lru_cache(maxsize=1024)
def _groups(n_paths: int, stratified: bool) -> tuple[Ints, Ints]:
    """Return the edges of the strata, and those of the groups within them."""
    strata = np.unique(
        np.round(n_paths * (_STRATA if stratified else _STRATA[[0, -1]])).astype(int)
    )
    edges = [low + _group_edges(high - low) for low, high in pairwise(strata)]
    return strata, np.unique(np.concatenate(edges))


def _group_edges(n_paths: int) -> Ints:
    """Split sorted paths at evenly spaced normal scores, symmetrically, into about √n / 2."""
    half = max(round(np.sqrt(n_paths) / 4), 1)
    extreme = special.ndtri(0.5 / (n_paths + 1))
    lower = np.round(n_paths * special.ndtr(np.linspace(extreme, 0, half + 1))).astype(int)
    return np.unique(np.concatenate([[0], lower, n_paths - lower, [n_paths]]))
