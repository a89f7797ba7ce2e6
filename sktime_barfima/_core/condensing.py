"""Stand a few beta laws in for those of many paths, which makes quantiles cheap."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import special

from .arrays import Floats, Ints

_STRATA = np.array([0, 0.006, 0.04, 0.2, 0.55, 1])  # of the paths, from the least precise on
_PLACES = 2**24 - 1  # more than the paths that there can be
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
    edges = _groups(n_paths, by_precision)[1]
    return a, b, (edges[1:] - edges[:-1]) / n_paths


def _condense(a: Floats, b: Floats, by_precision: bool) -> tuple[Floats, Floats]:
    strata, edges = _groups(a.shape[1], by_precision)
    counts = edges[1:] - edges[:-1]
    if by_precision:
        order = _order(a + b, strata[[0, -1]])
        a, b = a.take(order), b.take(order)
    order = _order(a / b, strata)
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


def _order(values: Floats, edges: Ints) -> Ints:
    """Return the flat places that sort positive values between the edges of each row.

    The places ride in the last bits, which is twice as fast as argsort. It also keeps rounding
    from ordering values that are equal.
    """
    keys = (values.view(np.int64) + _PLACES // 2) & ~_PLACES
    keys |= np.arange(keys.size).reshape(keys.shape)
    for low, high in pairwise(edges.tolist()):
        keys[:, low:high].sort()
    return keys & _PLACES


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
