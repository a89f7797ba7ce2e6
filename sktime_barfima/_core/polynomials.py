"""Power series in the lag operator, stored lowest order first."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from .arrays import Floats

_SPARSE_TERMS = 8
_SHORT_KERNEL = 512  # up to here a direct convolution beats the FFT
_SMALL_PRODUCT = 20_000  # of the two lengths; up to here the calls cost more than the arithmetic
_TILE = 32


def fractional_weights(d: Any, length: int) -> Any:
    """Return the first weights of (1 - z)^(-d), a row for each of a column of complex d."""
    earlier, inverse = _counts(length)
    ratios = (earlier + d) * inverse
    ratios[..., 0] = 1.0
    return np.multiply.accumulate(ratios, -1)


@lru_cache(maxsize=2)
def _counts(length: int) -> tuple[Any, Any]:
    """Return k - 1 and 1 / k."""
    return np.arange(length) - (1 + 0j), 1 / np.maximum(np.arange(length), 1) + 0j


def lag_polynomial(lags: Sequence[int], coefficients: Floats) -> Floats:
    """Return 1 + sum of coefficient * z^lag, for each row of coefficients."""
    out = np.zeros((*coefficients.shape[:-1], max((0, *lags)) + 1))
    out[..., 0] = 1.0
    for place, lag in enumerate(lags):
        out[..., lag] = coefficients[..., place]
    return out


def padded(polynomial: Floats, length: int) -> Floats:
    """Return exactly this many terms."""
    out = np.zeros((*polynomial.shape[:-1], length))
    out[..., : polynomial.shape[-1]] = polynomial[..., :length]
    return out


def convolve(kernel: Floats, rows: Floats, length: int | None = None) -> Floats:
    """Return the first terms of kernel(L) applied to each row, with zeros around the row.

    Several kernels go with the first axis of the rows.
    """
    length = rows.shape[-1] if length is None else length
    if kernel.ndim > 1 and len(kernel) == 1:
        return convolve(kernel[0], rows[0], length)[None]
    kernel, rows = kernel[..., :length], rows[..., :length]
    n, width = rows.shape[-1], kernel.shape[-1]
    if rows.ndim == 1 and 0 < n * width <= _SMALL_PRODUCT and length < n + width:
        return np.correlate(rows, kernel[::-1], "full")[:length]
    out, reach = np.zeros((*rows.shape[:-1], length)), min(length, n + width - 1)
    if not n:
        return out
    lags = np.nonzero(kernel if kernel.ndim == 1 else kernel.any(axis=0))[0]
    kernel = kernel[:, None] if 1 < kernel.ndim < rows.ndim else kernel
    if len(lags) <= _SPARSE_TERMS:
        for lag in lags.tolist():
            out[..., lag : lag + n] += kernel[..., lag, None] * rows[..., : length - lag]
    elif rows.ndim == 1 and width <= _SHORT_KERNEL:
        tiled = 500 <= n <= 20_000
        product = _convolve_tiled(rows, kernel, reach) if tiled else np.convolve(rows, kernel)
        out[:reach] = product[:reach]
    else:
        size = fft.next_fast_len(n + width - 1, real=True)
        product = fft.irfft(fft.rfft(rows, size) * fft.rfft(kernel, size), size)
        out[..., :reach] = product[..., :reach]
    return out


def _convolve_tiled(row: Floats, kernel: Floats, length: int) -> Floats:
    """Convolve by one matrix product, which is twice as fast as NumPy's dot product a term."""
    depth = len(kernel) - 1
    tiles = -(-length // _TILE)
    line = np.zeros(depth + tiles * _TILE)
    line[depth : depth + len(row)] = row
    windows = np.ndarray((tiles, depth + _TILE), float, line, strides=(8 * _TILE, 8))
    return (windows.copy() @ toeplitz_rows(kernel, _TILE).T).ravel()


def toeplitz_rows(kernel: Floats, n: int) -> Floats:
    """Return the matrix that maps the len(kernel) - 1 earlier values and n new ones to n terms."""
    depth = len(kernel) - 1
    line = np.zeros(depth + 2 * n - 1)
    line[n - 1 : n + depth] = kernel[::-1]
    return np.ndarray((n, depth + n), float, line, 8 * (n - 1), (-8, 8)).copy()


def spill(kernel: Floats, past: Floats, length: int) -> Floats:
    """Return what the past adds to kernel(L) x over the next steps."""
    past = past[..., max(past.shape[-1] - len(kernel) + 1, 0) :]
    n = past.shape[-1]
    return convolve(kernel, past, n + length)[..., n:]


def extend_inverse(series: Floats, inverse: Floats, length: int) -> Floats:
    """Extend the first terms of 1 / series(z) to the given length, by Newton doubling."""
    while len(inverse) < length:
        known = len(inverse)
        target = min(2 * known, length)
        if len(series) <= _SHORT_KERNEL:
            correction = convolve(spill(series, inverse, len(series) - 1), inverse, target - known)
        else:
            # Circular products suffice: what wraps around lands on terms already known.
            size = fft.next_fast_len(target, real=True)
            spectrum = fft.rfft(inverse, size)
            excess = fft.irfft(fft.rfft(series[:target], size) * spectrum, size)[known:target]
            correction = fft.irfft(fft.rfft(excess, size) * spectrum, size)[: target - known]
        inverse = np.concatenate([inverse, -correction])
    return inverse


def is_stable(polynomial: Floats) -> bool:
    """Say whether all roots lie outside the unit circle, by the Schur-Cohn recursion.

    The first term is taken to be 1.
    """
    rest = polynomial[1:]
    if np.abs(rest).sum() < 1:
        return True
    while len(rest):
        last = rest[-1]
        if not abs(last) < 1:
            return False
        rest = (rest[:-1] - last * rest[-2::-1]) / (1 - last * last)
    return True
