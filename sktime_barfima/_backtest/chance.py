"""Whether a difference in loss could be chance, with the origins as the units."""

from itertools import combinations

import numpy as np
from scipy import fft, special

from .._core.arrays import Floats

_MOST_COSINES = 12  # more would add little power, and trust far origins to be independent
_ROUNDING = 1e-9


def p_values(losses: Floats, overlap: int) -> Floats:
    """Test every pair of rows of total losses by origin, and return the table of their p-values.

    The best is picked after the fact, so Holm's correction counts all pairs.
    """
    table = np.full((len(losses), len(losses)), np.nan)
    pairs = np.array(list(combinations(range(len(losses)), 2)), int).reshape(-1, 2)
    alone = np.array([_test(losses[one], losses[other], overlap) for one, other in pairs])
    order = alone.argsort()
    first, second = pairs[order].T
    corrected = np.maximum.accumulate(alone[order] * np.arange(len(pairs), 0, -1))
    table[first, second] = table[second, first] = np.minimum(corrected, 1)
    return table


def _test(one: Floats, other: Floats, overlap: int) -> float:
    """A t test whose variance comes from the slowest cosines, as neighbours may be correlated.

    With all the cosines it is the plain paired test. Windows that overlap share their errors, which
    drains the faster ones.
    """
    n, difference = len(one), one - other
    count = min(n - 1 if overlap == 1 else n // (2 * overlap), _MOST_COSINES)
    if count < 1:
        return np.nan
    if np.abs(difference).max() <= _ROUNDING * one.max():
        return 1.0
    mean, *cosines = fft.dct(difference, norm="ortho")[: count + 1]
    spread = np.sqrt(np.mean(np.square(cosines)))
    return float(2 * special.stdtr(count, -abs(mean) / spread)) if spread else 0.0
