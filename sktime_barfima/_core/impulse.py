"""The impulse response ψ(z) = c(z) / a(z), and what it implies for a reading after a gap."""

from itertools import compress

import numpy as np

from .arrays import Floats, Mask
from .linear_filter import divide
from .polynomials import convolve, padded
from .spec import D, Spec

LARGEST_INFLATION = 1e12  # reached only by explosive AR terms


class Impulse:
    """ψ₀, ψ₁ and so on: the effect of one unit of error on g(y), step by step.

    The polynomials may have one row a problem. Explosive AR terms overflow, so the caller silences
    NumPy.
    """

    def __init__(self, spec: Spec, ar: Floats, ma: Floats, length: int) -> None:
        self._spec, self._ar = spec, ar
        self.response = divide(padded(ma, length)[..., None, :], ar)[..., 0, :]

    def slopes(self, ma_slopes: Floats, wanted: Mask) -> Floats:
        """Return the derivatives in the wanted ones of d, phi and theta, given those of c(z)."""
        # In d and theta they are c'(z) / a(z), and in phi_j it is z^j Δ(z) ψ(z) / a(z).
        spec, (*problems, length), split = self._spec, self.response.shape, int(wanted[D])
        lags = list(compress(spec.ar_lags, wanted[spec.phi]))
        rows = np.zeros((*problems, ma_slopes.shape[-2] + len(lags), length))
        ma_slopes = padded(ma_slopes, length)
        rows[..., :split, :] = ma_slopes[..., :split, :]
        rows[..., split + len(lags) :, :] = ma_slopes[..., split:, :]
        changes = (
            convolve(spec.differencing, self.response) if spec.difference_lags else self.response
        )
        for place, lag in enumerate(lags, split):
            rows[..., place, lag:] = changes[..., : max(length - lag, 0)]
        return divide(rows, self._ar) if rows.size else rows


class GapInflation:
    """A reading after k missing rows is a (k + 1)-step error: ψ₀² + … + ψₖ² times the variance."""

    def __init__(self, spec: Spec, ar: Floats, ma: Floats, longest: int) -> None:
        self._impulse = Impulse(spec, ar, ma, longest + 1)
        sums = (self._impulse.response**2).cumsum(axis=-1)
        self.factors: Floats = np.fmin(sums, LARGEST_INFLATION)  # by k

    def log_slopes(self, ma_slopes: Floats, wanted: Mask) -> Floats:
        """Return the derivatives of the log factors, as those of the impulse are laid out."""
        halves = self._impulse.slopes(ma_slopes, wanted) * self._impulse.response[..., None, :]
        factors = self.factors[..., None, :]
        return np.where(factors < LARGEST_INFLATION, halves.cumsum(axis=-1) * (2 / factors), 0.0)
