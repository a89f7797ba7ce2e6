"""The filter 1 / c(L), with gaps.

The model reads c(L) r - a(L) v = input, where the error r is zero in the gaps and the stand-in v
is zero outside them. So there is one unknown a row, and a lower-triangular system whose column
is c at an observation and a at a gap. A narrow system goes to LAPACK's banded solver, and a wide
one to the FFT. Long series are halved until the parts fit the cache. Short, narrow systems
are laid end to end and solved as one.
"""

import threading
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import blas, lapack

from .arrays import Floats, Ints, Mask
from .polynomials import convolve, extend_inverse, padded, spill

_NARROW_BAND = 64
_BAND_ENTRIES = 220_000
_SMALL_BAND = 8192
_BLOCK_ROWS = 16_384
_BLOCK_GAPS = 640
_DIRECT_TERMS = 384
_JOINED_BAND = 2048  # with fewer entries, a system costs less than the call that solves it
_LARGEST_WEIGHT = 1e6  # beyond it 1 / c(z) has exploded, and the FFT would return noise


class ExplosiveFilterError(ArithmeticError):
    """The recursion diverges at these parameters."""


class _Scratch(threading.local):
    """One band a thread. Fresh memory at every evaluation can double the time of a fit."""

    def __init__(self) -> None:
        self._memory = np.empty(_BAND_ENTRIES)
        self._columns = self._gaps = object()

    def band(self, columns: Floats, gaps: Mask) -> Floats:
        """Return the second column at the gaps, and the first elsewhere."""
        band = self._memory[: len(gaps) * columns.shape[1]].reshape(len(gaps), -1)
        if columns is not self._columns or gaps is not self._gaps:
            self._columns, self._gaps = columns, gaps
            columns.take(gaps, 0, band, "clip")
        return band


_SCRATCH = _Scratch()


class LinearFilter:
    """Solve for the errors at observations, and for minus the stand-ins at gaps."""

    def __init__(self, ma: Floats, ar: Floats, gaps: Mask, *, exact: bool = False) -> None:
        """With ``exact`` the FFT is not used, so the solution may grow without limit."""
        n = len(gaps)
        self._ma, self._gaps, self._has_gaps = ma[:n], gaps, bool(np.count_nonzero(gaps))
        self._ar = ar[:n] if self._has_gaps else ar[:1]
        self._width = max(len(self._ma), len(self._ar))
        self._banded = exact or self._width <= _NARROW_BAND or self._width * n <= _BAND_ENTRIES
        if self._banded:
            self._columns = np.zeros((2, self._width))
            self._columns[0, : len(self._ma)] = self._ma
            self._columns[1, : len(self._ar)] = self._ar
        else:
            # To one unit of input, and to one of a stand-in.
            inverse = _invert(self._ma, min(n, _BLOCK_ROWS))
            self._responses = np.array(
                [inverse, convolve(self._ar, inverse)] if self._has_gaps else [inverse]
            )
            self._spectra: dict[int, Floats] = {}

    def solve(self, rows: Floats) -> Floats:
        """Filter each row of a two-dimensional array, which may be overwritten."""
        return self._solve(rows, self._gaps) if self._width > 1 else rows

    def _solve(self, rows: Floats, gaps: Mask) -> Floats:
        n, half = len(gaps), len(gaps) // 2
        if self._banded and n * min(n, self._width) <= _BAND_ENTRIES:
            columns = self._columns if self._width <= n else self._columns[:, :n]
            return _solve_banded(_SCRATCH.band(columns, gaps), rows)
        if not self._banded and n <= _BLOCK_ROWS and np.count_nonzero(gaps) <= _BLOCK_GAPS:
            return self._by_fft(rows, gaps)
        rows[:, :half] = self._solve(rows[:, :half], gaps[:half])
        recent = slice(max(half - self._width, 0), half)
        reach = min(self._width, n - half)
        ahead = rows[:, half : half + reach]
        ahead -= spill(self._ma, rows[:, recent] * ~gaps[recent], reach)
        if self._has_gaps:
            ahead -= spill(self._ar, rows[:, recent] * gaps[recent], reach)
        rows[:, half:] = self._solve(rows[:, half:], gaps[half:])
        return rows

    def _by_fft(self, rows: Floats, gaps: Mask) -> Floats:
        n, at = len(gaps), gaps.nonzero()[0]
        size = fft.next_fast_len(2 * n - 1, real=True)
        if n not in self._spectra:
            self._spectra[n] = fft.rfft(self._responses[:, :n], size)

        def apply(spectrum: Floats, rows: Floats) -> Floats:
            product = fft.rfft(rows, size)
            product *= spectrum
            return fft.irfft(product, size, overwrite_x=True)[:, :n]

        out = apply(self._spectra[n][0], rows)
        if at.size:
            system = self._responses[1].take(_gap_distances(at.tobytes()), mode="clip")
            unknowns = [blas.dtpsv(len(at), system, row, trans=1, diag=1) for row in out[:, at]]
            impulses = np.zeros_like(rows)
            impulses[:, at] = unknowns
            out -= apply(self._spectra[n][1], impulses)
            out[:, at] = unknowns
        return out


class LinearFilters:
    """The same for several problems, along the first axis of every array."""

    def __init__(self, ma: Floats, ar: Floats, gaps: Mask, *, exact: bool = False) -> None:
        (count, n), self.has_gaps = gaps.shape, bool(np.count_nonzero(gaps))
        self._ma, self._ar, self._gaps, self._exact = ma, ar, gaps, exact
        self._each: list[LinearFilter] = []
        width, self._band = min(max(ma.shape[1], ar.shape[1] * self.has_gaps), n), None
        if count > 1 and width * n <= _JOINED_BAND:
            self._band = padded(ma, width)[:, None].repeat(n, axis=1)
            self._band[gaps] = padded(ar, width)[gaps.nonzero()[0]]
            for lag in range(1, width):
                self._band[:, -lag:, lag] = 0.0  # so that none reaches into the next

    def solve(self, rows: Floats) -> Floats:
        """Filter the rows (second axis) of each problem, which may be overwritten."""
        if self._band is not None:
            count, n, width = self._band.shape
            joined = rows.swapaxes(0, 1).copy().reshape(-1, count * n)
            joined = _solve_banded(self._band.reshape(-1, width), joined)
            if np.isfinite(joined.sum()):  # or else one that overflowed has spoilt those after it
                return joined.reshape(-1, count, n).swapaxes(0, 1)
        if not self._each:
            ma, ar, gaps, exact = self._ma, self._ar, self._gaps, self._exact
            self._each = [LinearFilter(ma[k], ar[k], gaps[k], exact=exact) for k in range(len(ma))]
        for k, linear_filter in enumerate(self._each):
            rows[k] = linear_filter.solve(rows[k])
        return rows


def divide(rows: Floats, polynomial: Floats) -> Floats:
    """Return each row as a power series over the polynomial. It may grow without limit.

    Several polynomials go with the first of three axes.
    """
    if polynomial.ndim > 1:
        no_gaps = np.zeros((len(rows), rows.shape[2]), bool)
        return LinearFilters(polynomial, polynomial, no_gaps, exact=True).solve(rows)
    n, polynomial = rows.shape[1], polynomial[: rows.shape[1]]
    if len(polynomial) <= 1:
        return rows
    if n * len(polynomial) <= _SMALL_BAND:
        return _solve_banded(polynomial[None].repeat(n, axis=0), rows)
    return LinearFilter(polynomial, polynomial, np.zeros(n, bool), exact=True).solve(rows)


def solve_by_columns(columns: Floats, kinds: Ints, rows: Floats) -> None:
    """Filter the rows in place, by a system that has at each time the column of its kind."""
    step = max(_BAND_ENTRIES // (width := columns.shape[1]), 1)
    for start in range(0, len(kinds), step):
        own, part = columns[kinds[start : start + step]], rows[:, start : start + step + width]
        band = np.zeros((part.shape[1], width))  # the times after its own only take their spill
        band[: len(own)] = own
        part[:] = _solve_banded(band, part)


def decayed_sums(drive: Floats, decays: Floats) -> Floats:
    """Return x, where x[t + 1] = decays[t] x[t] + drive[t + 1]. Several rows must be finite."""
    band = np.zeros((*drive.shape, 2))
    np.negative(decays, band[..., :-1, 1])
    return _solve_banded(band.reshape(-1, 2), drive.reshape(1, -1)).reshape(drive.shape)


@lru_cache(maxsize=1)  # the gaps are the same at every evaluation of a fit
def _gap_distances(positions: bytes) -> Ints:
    """Return how far each gap is from those up to it, as a packed lower triangle."""
    at = np.frombuffer(positions, np.intp).astype(np.int16)
    return (at[:, None] - at)[np.tri(len(at), dtype=bool)].astype(np.intp)


def _solve_banded(columns: Floats, rows: Floats) -> Floats:
    return lapack.dtbtrs(columns.T, rows.T, uplo="L", diag="U", overwrite_b=True)[0].T


def _invert(series: Floats, length: int) -> Floats:
    """Return the first terms of 1 / series(z)."""
    first = length
    while first > _DIRECT_TERMS:  # so that doubling ends on the length wanted
        first = (first + 1) // 2
    impulse = np.zeros((1, first))
    impulse[0, 0] = 1.0
    head = divide(impulse, series)[0]
    inverse = extend_inverse(series, head, length)
    return inverse if np.abs(inverse).max() < _LARGEST_WEIGHT else inverse * np.nan
