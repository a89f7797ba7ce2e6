"""Spread the error of a reading after a gap over the rows that it crossed.

After k missing rows it is ψₖ r₋ₖ + … + ψ₀ r₀. Each of those errors gets its expected share, and
the stand-ins move with them. The recursion stays linear, with one more kind of column for each k.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Ints, Mask
from .linear_filter import divide, solve_by_columns
from .polynomials import convolve, padded, spill

_GAP = -1


class Bridges:
    """`crossed` gives for each reading the missing rows to bridge, and is 0 in the gaps."""

    def __init__(self, ar: Floats, ma: Callable[[int], Floats]) -> None:
        self._ar, self._ma, self._known = ar, ma, dict[int, Floats]()

    def solve(self, rows: Floats, ma: Floats, gaps: Mask, crossed: Ints) -> Floats:
        """Return each reading's whole error, and in the gaps minus the stand-ins as first made."""
        lengths, kinds = np.unique(np.where(gaps, _GAP, crossed), return_inverse=True)
        columns = np.array([self._column(k, ma) for k in lengths.tolist()])
        return solve_by_columns(columns, kinds, rows)

    def amended(self, errors: Floats, levels: Floats, crossed: Ints) -> Floats:
        """Return those two with the errors spread. They end on the same row as `crossed`."""
        out = np.array([errors, levels])
        crossed = crossed[-len(errors) :]
        for row in crossed.nonzero()[0].tolist():
            stop = len(errors) - len(crossed) + row + 1
            shares = self._shares(int(crossed[row]))[:, -stop:]
            out[:, stop - shares.shape[1] : stop] += errors[stop - 1] * shares
        return out

    @np.errstate(all="ignore")
    def widening(self, crossed: Ints, missing: Ints) -> Floats:
        """Return what multiplies a row's variance, since one reading leaves a gap's errors open.

        `crossed` is that of the last reading before the row, and `missing` counts the rows since.
        """
        out = np.ones(len(missing))
        for k in set(crossed.tolist()) - {0}:
            ahead = missing[rows := crossed == k] + 1
            response = self._response(k + 1 + int(ahead.max()))
            squares = np.append(0.0, (response**2).cumsum())
            shared = convolve(response[k::-1], response)[ahead + k]
            left = squares[ahead + k + 1] - shared**2 / squares[k + 1]
            out[rows] = np.fmax(left / squares[ahead], 1.0)
        return out

    def _response(self, n: int) -> Floats:
        return divide(padded(self._ma(n), n)[None], self._ar)[0]

    def _column(self, k: int, ma: Floats) -> Floats:
        column = padded(self._ar if k == _GAP else ma, width := max(len(ma), len(self._ar)))
        if k > 0:
            errors, levels = self._shares(k)
            column[1:] += spill(ma, errors, width - 1) - spill(self._ar, levels, width - 1)
        return column

    def _shares(self, k: int) -> Floats:
        """Return what a unit of error adds to the errors and levels of its gap and its own row."""
        if k not in self._known:
            response = self._response(k + 1)
            errors = response[::-1] / (response @ response)
            self._known[k] = shares = np.array([errors, convolve(response, errors)])
            shares[:, -1] -= 1.0  # its own row has the whole of it so far
        return self._known[k]
