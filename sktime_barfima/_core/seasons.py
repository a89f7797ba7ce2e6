"""Fourier regressors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask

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


def shifting(waves: Sequence[Wave], steps: float) -> Floats:
    """Return the matrix that takes the waves' coefficients to an origin so many steps later."""
    angles = 2 * np.pi * np.array([steps * wave.harmonic / wave.period % 1 for wave in waves])
    sines = np.flatnonzero([wave.function == "sin" for wave in waves])  # each before its cosine
    matrix = np.diag(np.cos(angles))
    matrix[sines, sines + 1], matrix[sines + 1, sines] = (
        -np.sin(angles[sines]),
        np.sin(angles[sines]),
    )
    return matrix


def phases(times: Floats | Ints, period: float) -> Ints:
    """Return the step of its cycle in which each time falls."""
    return np.mod(times, period).astype(int)


def redundant(gram: Floats) -> Mask:
    """Say which variables of a Gram matrix add nothing to those before them."""
    rest, sizes, out = gram.copy(), gram.diagonal(), np.zeros(len(gram), bool)
    for k in range(len(gram)):
        out[k] = not rest[k, k] > _REDUNDANT * sizes[k]
        if not out[k]:
            rest -= rest[k, :, None] * (rest[k] / rest[k, k])
    return out
