"""The impulse response ψ(z) = c(z) / a(z), and what it implies for a reading after a gap."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from .arrays import Floats, Ints, Mask
from .linear_filter import divide
from .polynomials import convolve, padded
from .spec import D, Spec

_LARGEST_INFLATION = 1e12  # reached only by explosive AR terms


class Impulse:
    """ψ₀, ψ₁ and so on: the effect of one unit of error on g(y), step by step.

    Explosive AR terms overflow, so the caller silences NumPy.
    """

    def __init__(self, spec: Spec, ar: Floats, ma: Floats, length: int) -> None:
        self._spec, self._ar = spec, ar
        self.response = divide(padded(ma, length)[None], ar)[0]

    def slopes(self, ma_slopes: Sequence[Floats], wanted: Mask) -> Floats:
        """Return the derivatives, one row a wanted parameter, given those of c(z)."""
        # In d and theta they are c'(z) / a(z), and in phi_j it is z^j Δ(z) ψ(z) / a(z).
        spec, length, places = self._spec, len(self.response), wanted.cumsum() - 1
        rows = np.zeros((places[-1] + 1, length))
        of_ma = [*places[D : D + int(wanted[D])], *places[spec.theta][wanted[spec.theta]]]
        for place, slope in zip(of_ma, ma_slopes, strict=True):
            rows[place, : len(slope)] = slope[:length]
        changes = convolve(spec.differencing, self.response)
        for place, lag in compress(
            zip(places[spec.phi], spec.ar_lags, strict=True), wanted[spec.phi]
        ):
            rows[place, lag:] = changes[: max(length - lag, 0)]
        return divide(rows, self._ar)


class GapInflation:
    """A reading after k missing rows is a (k + 1)-step error: ψ₀² + … + ψₖ² times the variance."""

    def __init__(self, spec: Spec, ar: Floats, ma: Floats, missing: Ints) -> None:
        self._impulse, self._missing = Impulse(spec, ar, ma, int(missing.max()) + 1), missing
        sums = (self._impulse.response**2).cumsum()[missing]
        self.factors: Floats = np.fmin(sums, _LARGEST_INFLATION)

    def log_slopes(self, ma_slopes: Sequence[Floats], wanted: Mask) -> Floats:
        """Return the derivatives of the log factors, one row a wanted parameter."""
        halves = self._impulse.slopes(ma_slopes, wanted) * self._impulse.response
        slopes = halves.cumsum(axis=1)[:, self._missing] * (2 / self.factors)
        slopes[:, self.factors == _LARGEST_INFLATION] = 0.0
        return slopes
