"""Sample autocorrelations of a series with gaps and weights."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .sample import age_weights


class Autocorrelation(NamedTuple):
    """Figures for lags 1, 2 and so on."""

    values: Floats
    variances: Floats  # under white noise; zero where no pair of observations is that far apart
    n: float  # the effective number of observations

    def ljung_box(self) -> float:
        seen = self.variances > 0
        return float((self.n + 2) / self.n * np.sum(self.values[seen] ** 2 / self.variances[seen]))

    def standard_errors(self) -> Floats:
        """Return 1 / √n without gaps, and less where gaps remove pairs."""
        return np.sqrt(self.variances + np.arange(1, len(self.values) + 1) / self.n**2)


def autocorrelation(x: Floats, lags: int, half_life: float | None = None) -> Autocorrelation:
    """Pairs that include a NaN are left out, and the denominator sums over the whole series."""
    seen = np.flatnonzero(~np.isnan(x))
    weights, deviations = np.zeros(len(x)), np.zeros(len(x))
    weights[seen] = age_weights(seen, half_life)
    deviations[seen] = x[seen] - np.average(x[seen], weights=weights[seen])
    deviations *= np.sqrt(weights)

    def lagged_products(values: Floats) -> Floats:
        return np.array([values[lag:] @ values[:-lag] for lag in range(1, lags + 1)])

    with np.errstate(invalid="ignore"):
        values = lagged_products(deviations) / (deviations @ deviations)
    total = weights.sum()
    return Autocorrelation(
        values, lagged_products(weights) / total**2, total**2 / (weights @ weights)
    )
