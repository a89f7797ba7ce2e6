"""Fourier regressors, and how many of them a series needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .sample import age_weights

_MOST_HARMONICS = 10
_FEWEST_CYCLES = 1.2  # part of the cycle must have come round again
_PENALTY = 2.0  # for each wave, as in AIC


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


def wave_values(waves: Sequence[Wave], times: Ints) -> Floats:
    """Return one row a wave."""
    out = np.empty((len(waves), len(times)))
    for row, (function, period, harmonic) in zip(out, waves, strict=True):
        angle = (2 * np.pi * harmonic / period) * times
        row[:] = np.sin(angle) if function == "sin" else np.cos(angle)
    return out


def choose_harmonics(
    linked: Floats, X: Floats, periods: Sequence[float], half_life: float | None
) -> tuple[int, ...]:
    """Choose each period's harmonics in turn, shortest period first.

    The criterion is AIC for least squares of g(y) on the waves, X and two lags of itself.
    """
    counts = [0] * len(periods)
    rows = 2 + np.flatnonzero(~np.isnan(linked[2:] + linked[1:-1] + linked[:-2]))
    if not rows.size:
        return tuple(counts)
    weights = age_weights(rows, half_life)
    roots = np.sqrt(weights)
    lags = [linked[rows - 1], linked[rows - 2]]

    def criterion(trial: Sequence[int]) -> float:
        waves = wave_values(make_waves(periods, trial), rows)
        data = np.vstack([X[:, rows], waves, *lags, linked[rows]])
        if 3 * len(waves) > len(rows):
            return np.inf
        data = (data - (data @ weights / weights.sum())[:, None]) * roots
        gram = data @ data.T
        scale = np.sqrt(gram.diagonal()) + 1e-300
        gram = gram / scale / scale[:, None]
        if len(waves) and np.linalg.eigvalsh(gram[:-3, :-3])[0] < 1e-8:
            return np.inf  # the waves repeat X, or the gaps hide part of the cycle
        explained = gram[-1, :-1] @ np.linalg.lstsq(gram[:-1, :-1], gram[-1, :-1], rcond=1e-12)[0]
        return float(weights.sum() * np.log(max(1 - explained, 1e-12)) + _PENALTY * len(waves))

    for place in np.argsort(periods):
        if len(linked) >= _FEWEST_CYCLES * periods[place]:
            options = range(min(_MOST_HARMONICS, int(periods[place] // 2)) + 1)
            scores = [criterion([*counts[:place], k, *counts[place + 1 :]]) for k in options]
            counts[place] = int(np.argmin(scores))
    return tuple(counts)
