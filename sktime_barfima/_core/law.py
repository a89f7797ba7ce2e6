"""The predictive law on the unit scale: a mixture of betas, clipped where it is censored."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .beta import log_kernel, log_peak, logit_cdf
from .censoring import NO_CENSORING, Censoring
from .mixture import BetaMixture


class Law(NamedTuple):
    """One law a step."""

    latent: BetaMixture
    censoring: Censoring = NO_CENSORING

    def masses(self) -> Floats:
        """Return the probability of the lower bound (first row) and of the upper."""
        return np.array([self._tail(side)[0] for side in (0, 1)])

    def mean(self) -> Floats:
        return self._clipped_moments()[0] if self.censoring.active else self.latent.mean()

    def variance(self) -> Floats:
        return self._clipped_moments()[1] if self.censoring.active else self.latent.variance()

    def quantiles(self, levels: Floats) -> Floats:
        return self.censoring.clip(self.latent.quantiles(levels))

    def ppf(self, levels: Floats, steps: Ints) -> Floats:
        return self.censoring.clip(self.latent.ppf(levels, steps))

    def cdf(self, y: Floats) -> Floats:
        """Return P(Y <= y), for one y a step."""
        inside = self.latent.cdf(self.censoring.widen(y, 1 - y)[0])
        return inside * (y >= 0) + (1 - inside) * (y >= 1)

    def log_pdf(self, y: Floats) -> Floats:
        """Return the log density of the part inside the bounds, for one y a step."""
        density = self.latent.log_pdf(self.censoring.widen(y, 1 - y)[0])
        return np.where((y <= 0) | (y >= 1), -np.inf, density - np.log(self.censoring.span))

    def shortfall(self, y: Floats) -> Floats:
        """Return E max(y - Y, 0), for one y a step."""
        latent, inside = self.latent, np.clip(y, 0.0, 1.0)
        threshold = self.censoring.widen(inside, 1 - inside)[0][:, None]
        with np.errstate(all="ignore"):
            below = latent.average(_lower_tail(latent.a, latent.b, threshold, 1 - threshold)[1])
        return self.censoring.span * (below - self._tail(0)[1]) + np.maximum(y - 1, 0.0)

    def _tail(self, side: int) -> Floats:
        """Return the probability beyond a bound, and the first two moments of the overshoot."""
        latent, censoring = self.latent, self.censoring
        if not censoring[side]:
            return np.zeros((3, len(latent.a))) * latent.a[:, 0]
        a, b = (latent.b, latent.a) if side else (latent.a, latent.b)
        ends = np.array([[censoring[side]], [1 + censoring[1 - side]]]) / censoring.span
        return np.array([latent.average(part) for part in _lower_tail(a, b, *ends)])

    def _clipped_moments(self) -> tuple[Floats, Floats]:
        # Y = V + L - U, with V the latent value in y's unit, and L and U its two overshoots.
        span = self.censoring.span
        scales = np.array([[1], [span], [span**2]])
        (low, under, under2), (high, over, over2) = (self._tail(side) * scales for side in (0, 1))
        centre = self.latent.mean() * span - self.censoring.lower
        shift = under - over
        second = self.latent.variance() * span**2 - under2 - over2
        second -= 2 * (centre * under + (1 - centre) * over)
        # The masses bound both moments, which keeps rounding out of laws that are nearly certain.
        mean = np.clip(np.clip(centre + shift, high, 1 - low), 0.0, 1.0)
        return mean, np.clip(second - shift**2, 0.0, mean * (1 - mean))


def _lower_tail(a: Floats, b: Floats, x: Floats, rest: Floats) -> tuple[Floats, Floats, Floats]:
    """Return P(Z < x), E max(x - Z, 0) and E max(x - Z, 0)² for Z ~ Beta(a, b)."""
    # G(z) = z (1 - z) pdf(z) / (a + b) has the derivative (mean - z) pdf(z).
    total, logit = a + b, np.log(x / rest)
    mean, probability = a / total, logit_cdf(a, b, logit)
    edge = np.nan_to_num(np.exp(log_peak(a, b) + log_kernel(logit, a, b))) / total
    distance = x - mean
    spread = mean * (1 - mean) * probability - edge * (total * distance + 1 - 2 * mean)
    first = distance * probability + edge
    return probability, first, distance * (first + edge) + spread / (total + 1)
