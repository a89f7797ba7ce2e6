"""Fourier regressors, and how many of them a series needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .sample import age_weights

_MOST_HARMONICS = 10
_REDUNDANT = 1e-8  # the share of its square that a regressor keeps, once those before it are out


class Wave(NamedTuple):
    function: str  # "sin" or "cos"
    period: float
    harmonic: int

    @property
    def name(self) -> str:
        return f"{self.function}_{self.period:.10g}_{self.harmonic}"


def make_waves(
    periods: Sequence[float], harmonics: Sequence[int], cancelled_lag: int | None = None
) -> tuple[Wave, ...]:
    """List the waves, less repeats and those that a seasonal difference would cancel."""
    waves, seen = [], set()
    for period, count in zip(periods, harmonics, strict=True):
        for harmonic in range(1, count + 1):
            frequency = round(harmonic / period, 12)
            cancelled = cancelled_lag and round(harmonic * cancelled_lag / period, 9).is_integer()
            if frequency in seen or cancelled:
                continue
            seen.add(frequency)
            if frequency != 0.5:  # that sine is zero at every step
                waves.append(Wave("sin", period, harmonic))
            waves.append(Wave("cos", period, harmonic))
    return tuple(waves)


def wave_values(waves: Sequence[Wave], times: Floats | Ints) -> Floats:
    """Return one row a wave."""
    out = np.empty((len(waves), len(times)))
    for row, (function, period, harmonic) in zip(out, waves, strict=True):
        (np.sin if function == "sin" else np.cos)((2 * np.pi * harmonic / period) * times, out=row)
    return out


def phases(times: Floats | Ints, period: float) -> Ints:
    """Return the step of its cycle in which each time falls."""
    return np.mod(times, period).astype(int)


def sweep(gram: Floats, count: int) -> tuple[Mask, Floats]:
    """Regress on the first variables of a Gram matrix, adding one at a time.

    Return which of them are redundant, and the last variable's sum of squares after each.
    """
    rest, sizes = gram.copy(), gram.diagonal()
    redundant, squares = np.zeros(count, bool), np.empty(count)
    for k in range(count):
        redundant[k] = not rest[k, k] > _REDUNDANT * sizes[k]
        if not redundant[k]:
            rest -= rest[k, :, None] * (rest[k] / rest[k, k])
        squares[k] = rest[-1, -1]
    return redundant, squares


class SeasonalRegression:
    """Weighted least squares of g(y) on X, two lags of itself and waves: a quick judge of waves."""

    def __init__(self, linked: Floats, X: Floats, times: Floats, half_life: float | None) -> None:
        # Lags count readings, not rows, so that no pattern of gaps leaves the regression empty.
        seen = np.flatnonzero(~np.isnan(linked))
        rows, values = seen[2:], linked[seen]
        self._times, self._target = times[rows], values[2:]
        self._weights = age_weights(rows, half_life) if rows.size else np.zeros(0)
        self._base = np.vstack([X[:, rows], values[1:-1], values[:-2]])
        self.n = float(self._weights.sum())

    def best_harmonics(
        self, periods: Sequence[float], harmonics: Sequence[int], penalty: float
    ) -> tuple[int, float]:
        """Return the best number of harmonics for the last period, and what they gain.

        The other periods have the given harmonics. The loss is n log RSS plus a penalty a wave.
        """
        most = min(_MOST_HARMONICS, int(periods[-1] // 2))
        waves = make_waves(periods, [*harmonics, most])[: len(self._times) // 3]
        own = [wave.harmonic for wave in waves if wave.period == periods[-1]]
        if not own:
            return 0, 0.0
        data = np.vstack([self._base, wave_values(waves, self._times), self._target])
        sizes = data**2 @ self._weights
        data -= (data @ self._weights / self.n)[:, None]
        gram = (data * self._weights) @ data.T
        varies = gram.diagonal() > 1e-26 * np.maximum(sizes, self.n * (sizes < 1e-20))
        redundant, squares = sweep(gram * varies * varies[:, None], len(data) - 1)
        squares = np.maximum(squares[-len(own) - 1 :], 1e-12 * gram[-1, -1] + 1e-300)
        counted = np.cumsum(~redundant[-len(own) :])
        gains = self.n * np.log(squares[0] / squares[1:]) - penalty * counted
        # A harmonic comes whole, and one that adds nothing but repeats is left out.
        ends = [k for k, harmonic in enumerate(own) if own[k + 1 : k + 2] != [harmonic]]
        best = max(ends, key=lambda k: gains[k])
        return (own[best], float(gains[best])) if gains[best] > 0 else (0, 0.0)
