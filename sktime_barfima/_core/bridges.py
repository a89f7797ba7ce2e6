"""Spread the error of a reading after a gap over the rows that it crossed.

After k missing rows it is ψₖ r₋ₖ + … + ψ₀ r₀. Each of those errors gets its expected share, and
the stand-ins move with them. The filter stays linear, with one more kind of column for each k.
Arrays have the problems along their first axis.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Floats, Ints, Mask
from .impulse import LARGEST_INFLATION
from .linear_filter import divide, solve_by_columns
from .polynomials import convolve, padded
from .spec import Spec

_GAP = -1
_STEP = 1e-6  # in d, phi and theta, for central differences


class Crossings(NamedTuple):
    """Where each row stands among the gaps. A reading's kind is a place in `lengths`."""

    lengths: Ints  # of the gaps, from 0 on
    kinds: Ints
    earlier: Ints  # the kind of the last reading before each row
    missing: Ints  # the rows since that reading

    @classmethod
    def of(cls, gaps: Mask, missing: Ints, at_first: int = 0) -> "Crossings":
        """`at_first` is the length of the gap that the last reading before these rows ended."""
        lengths = np.union1d(missing[~gaps], [0, at_first])
        kinds = np.where(gaps, _GAP, lengths.searchsorted(missing))
        last = np.arange(gaps.shape[1]) - missing - 1
        earlier = np.take_along_axis(kinds, last.clip(0), axis=1)
        earlier[last < 0] = lengths.searchsorted(at_first)
        return cls(lengths, kinds, earlier, missing)

    def take(self, problems: Ints | slice, first: int = 0) -> "Crossings":
        return Crossings(self.lengths, *(one[problems, first:] for one in self[1:]))


class Bridges:
    """A filter over such rows. Explosive AR terms overflow, so the caller silences NumPy."""

    has_gaps = True

    def __init__(self, ar: Floats, ma: Floats, crossings: Crossings) -> None:
        self._ar, self._ma, self._crossings = ar, ma, crossings
        self._width = max(ar.shape[1], ma.shape[1])
        reach = crossings.lengths[-1] + max(self._width, crossings.missing.max() + 2)
        self._impulse = divide(padded(ma, reach)[:, None], ar)[:, 0]

    def solve(self, rows: Floats) -> Floats:
        """Return each reading's whole error, and in the gaps minus the stand-ins as first made.

        The rows (second axis) end with the crossings, and are overwritten.
        """
        kinds = self._crossings.kinds[:, -rows.shape[2] :]
        for own in zip(self._columns, kinds, rows, strict=True):
            solve_by_columns(*own)
        return rows

    @cached_property
    def factors(self) -> Floats:
        """What each row's variance is multiplied by. One reading leaves a gap's errors open."""
        lengths, _, earlier, missing = self._crossings
        gains = divide(padded(self._columns[:, :-1], missing.max() + 2), self._ar)
        sums, problems = (self._impulse**2).cumsum(axis=1), np.arange(len(gains))[:, None]
        known = gains[problems, earlier, missing + 1] ** 2 * sums[problems, lengths[earlier]]
        left = sums[problems, lengths[earlier] + missing + 1] - known
        return np.fmax(np.fmin(left, LARGEST_INFLATION), 1.0)

    def slopes(
        self, spec: Spec, params: Floats, places: list[int], errors: Floats
    ) -> tuple[Floats, Floats]:
        """Return what bridging adds to the input of eta's slopes, and those of the log factors."""
        (count, n), crossings, size = errors.shape, self._crossings, len(places)
        steps = np.multiply.outer([_STEP, -_STEP], np.eye(spec.size)[places])
        moved = (params[:, None, None] + steps).reshape(-1, spec.size)
        ma = spec.ma_table(moved, n + spec.start_up)[:, 0]
        copies = crossings.take(np.arange(count).repeat(2 * size))
        bridges = Bridges(spec.ar_polynomial(moved), ma, copies)

        def slope(values: Floats) -> Floats:
            values = values.reshape(count, 2, size, *values.shape[1:])
            return (values[:, 0] - values[:, 1]) / (2 * _STEP)

        added = slope(bridges._columns - bridges._columns[:, :1])
        problems, rows = (crossings.kinds > 0).nonzero()
        terms = added[problems, :, crossings.kinds[problems, rows]].swapaxes(1, 2)
        drive = np.zeros((count, n + bridges._width, size))
        at = problems[:, None], rows[:, None] + np.arange(bridges._width)
        np.add.at(drive, at, terms * errors[problems, rows, None, None])
        return drive[:, :n].swapaxes(1, 2), slope(np.log(bridges.factors))

    def spread(self, errors: Floats, levels: Floats, n: int) -> tuple[Floats, Floats, int]:
        """Amend one problem's past, which ends after n rows. Add the gap that was last bridged."""
        lengths, (kinds, *_), (earlier, *_), _ = self._crossings
        out, kinds = np.array([errors, levels]), kinds[:n][-len(errors) :]
        for row in np.flatnonzero(kinds > 0).tolist():
            stop = len(errors) - len(kinds) + row + 1
            shares = self._shares[kinds[row]][:, -stop:]
            out[:, stop - shares.shape[1] : stop] += errors[stop - 1] * shares
        return out[0], out[1], int(lengths[earlier[n - 1] if kinds[-1] == _GAP else kinds[-1]])

    @cached_property
    def _columns(self) -> Floats:
        """By kind, a(L) applied to what a unit of error adds to the levels from its row on."""
        windows, gains = sliding_window_view(self._impulse, self._width, axis=1), []
        for k in self._crossings.lengths.tolist():
            products = np.einsum("bj,bjh->bh", self._impulse[:, : k + 1], windows[:, : k + 1])
            gains.append(products / products[:, :1])
        columns = convolve(self._ar, np.stack([*gains, gains[0]], axis=1))
        columns[:, 0], columns[:, _GAP] = (padded(one, self._width) for one in (self._ma, self._ar))
        return columns

    @cached_property
    def _shares(self) -> list[Floats]:
        """By kind, what a unit of error adds to the errors and levels of its gap and its row."""
        shares = []
        for response in (self._impulse[0, : k + 1] for k in self._crossings.lengths):
            errors = response[::-1] / (response @ response)
            shares.append(np.array([errors, convolve(response, errors)]))
            shares[-1][:, -1] -= 1.0  # its own row has the whole of it so far
        return shares
