"""Run the model's recursion over data, and on into the future."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .bridges import Bridges, Crossings
from .impulse import GapInflation
from .linear_filter import ExplosiveFilterError, LinearFilter, divide
from .polynomials import convolve, spill
from .sample import carry_forward
from .spec import ALPHA, NU, Spec

LARGEST_ERROR = 1e8  # on the link scale; only a diverging recursion gets there
_USUAL_ROWS = 256


class Past(NamedTuple):
    """What the recursion remembers, oldest first."""

    errors: Floats  # r = g(y) - eta, zero in the gaps and the start-up rows
    levels: Floats  # g(y) less x'beta and the sharp seasons, with stand-ins in the gaps


class Recursion:
    """A model's dynamics at its parameters. The polynomials are kept from one call to the next."""

    def __init__(self, spec: Spec, params: Floats) -> None:
        self.spec, self.params, self.ar = spec, params, spec.ar_polynomial(params)
        self._ma: tuple[int, Floats] = -1, np.ones(0)  # with the memory that it serves
        self._inflation: Floats = np.ones(1)

    def ma(self, n: int) -> Floats:
        """Return c(z) for a series of n rows."""
        (reach, ma), wanted = self._ma, self.spec.memory(n)
        if wanted > reach:
            reach = self.spec.memory(max(n, _USUAL_ROWS))
            self._ma = reach, (ma := self.spec.ma_table(self.params, reach)[0].copy())
        return ma[: wanted + 1]

    @np.errstate(all="ignore")
    def filter(self, past: Past, levels: Floats, bridges: Bridges | None) -> Past:
        """Return the past, followed by the errors and levels of these rows, as they come."""
        known, n, gaps = len(past.levels), len(levels), np.isnan(levels)
        if not n:
            return past
        ma, levels = self.ma(len(past.errors) + n), np.concatenate([past.levels, levels])
        (new := levels[known:])[gaps] = 0.0
        errors = convolve(self.ar, levels)[known:] - self.params[ALPHA]
        if len(ma) > 1 and len(past.errors):
            errors -= spill(ma, past.errors, n)
        errors = self.solve(errors[None], ma, gaps, bridges)[0]
        if not np.abs(errors).max() < LARGEST_ERROR * np.abs(new).max(initial=1.0):
            raise ExplosiveFilterError
        new[gaps], errors[gaps] = -errors[gaps], 0.0
        return Past(np.concatenate([past.errors, errors]), levels)

    def solve(self, rows: Floats, ma: Floats, gaps: Mask, bridges: Bridges | None) -> Floats:
        if bridges:
            return bridges.solve(rows[None])[0]
        return LinearFilter(ma, self.ar, gaps).solve(rows)

    def bridges(
        self, gaps: Mask, missing: Ints, bridged: int = 0, known: int = 0
    ) -> Bridges | None:
        """Return those of some rows, which follow so many known ones, if there is any to build."""
        if not (self.spec.bridges_gaps and (bridged or np.count_nonzero(missing[~gaps]))):
            return None
        crossings = Crossings.of(gaps[None], missing[None], bridged)
        ma = self.ma(known + len(gaps) + int(missing[0]))
        with np.errstate(all="ignore"):
            return Bridges(self.ar[None], ma[None], crossings)

    def inherited_drive(self, past: Past, n: int) -> Floats:
        """Return the share of the next n levels that alpha and the past supply directly."""
        ma = self.ma(len(past.errors) + n)
        return self.params[ALPHA] + spill(ma, past.errors, n) - spill(self.ar, past.levels, n)

    @np.errstate(all="ignore")
    def plugin_levels(self, drive: Floats) -> Floats:
        """Return the levels with all future errors at zero: the paper's forecast."""
        levels = divide(drive[None].copy(), self.ar)[0]
        if np.abs(levels).max(initial=0.0) < 1e100:
            return levels
        # An explosive autoregression reaches a bound long before it overflows. Hold it there.
        overflown = np.logical_or.accumulate(~(np.abs(levels) < 1e100))
        return carry_forward(np.where(overflown, np.nan, levels))

    def precisions(self, Z: Floats, missing: Ints, bridges: Bridges | None = None) -> Floats:
        """Return nu exp(z'gamma) for each row, less after as many missing rows as are given."""
        spec, nu, factors = self.spec, self.params[NU], self._inflation
        if len(Z):
            nu = nu * np.exp(np.clip(self.params[spec.gamma] @ Z, -200.0, 200.0))
        if bridges:
            with np.errstate(all="ignore"):
                return nu / bridges.factors[0]
        if spec.widens_after_gaps and (longest := int(missing.max(initial=0))) >= len(factors):
            longest += _USUAL_ROWS // 8
            with np.errstate(all="ignore"):
                factors = GapInflation(spec, self.ar, self.ma(longest), longest).factors
            self._inflation = factors
        return nu / factors.take(missing, mode="clip")
