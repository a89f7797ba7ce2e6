"""Quantiles of mixtures of betas, some of which reach past (0, 1). Rows are separate problems."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .beta import log_kernel, log_peak, logit_cdf, logit_moments

_LOGIT_RANGE = 700.0


class Stretched(NamedTuple):
    """Each component (column) is a beta law on (-lower, 1 + upper)."""

    a: Floats
    b: Floats
    weights: Floats
    lower: Floats
    upper: Floats

    def logit_quantile(self, levels: Floats) -> Floats:
        """Solve cdf = level by Halley's method on the normal scores, guarded by bisection.

        The caller silences NumPy. A quantile that is not inside (0, 1) has an infinite logit.
        """
        # With s = Φ⁻¹(cdf(x)) - Φ⁻¹(level), each step is x -= (s / s') / (1 - s s'' / 2 s'²).
        x, target, peaks = self._guess(levels), special.ndtri(levels), log_peak(self.a, self.b)
        low, high = np.full(len(x), -_LOGIT_RANGE), np.full(len(x), _LOGIT_RANGE)
        if reaches_past := bool(self.lower.any() or self.upper.any()):
            x[levels <= self._cdf(self._own_logits(low)[0])] = -np.inf
            x[levels >= self._cdf(self._own_logits(high)[0])] = np.inf
        active = np.flatnonzero(np.isfinite(x))
        for iteration in range(200):
            if not active.size:
                break
            law, at = self._take(active), x[active]
            own, speed, turn = law._own_logits(at) if reaches_past else (at[:, None], 1.0, 0.0)
            score = special.ndtri(law._cdf(own))
            miss = score - target[active]
            low[active] = below = np.where(miss < 0, at, low[active])
            high[active] = above = np.where(miss > 0, at, high[active])
            densities = np.exp(peaks[active] + log_kernel(own, law.a, law.b)) * speed
            tilt = (law.a * special.expit(-own) - law.b * special.expit(own)) * speed + turn
            density = law._average(densities)
            slope = density * np.sqrt(2 * np.pi) * np.exp(0.5 * score**2)
            bend = law._average(densities * tilt) / density + score * slope
            newton = miss / slope
            moved = at - newton / np.clip(1 - 0.5 * newton * bend, 0.5, 2.0)
            trusted = (moved >= below) & (moved <= above) & (iteration < 8 or iteration % 2 == 0)
            x[active] = np.where(trusted, moved, 0.5 * (below + above))
            close = trusted & (np.abs(miss) < 1e-4) & (np.abs(newton * bend) < 1e-4)
            active = active[~close & (above - below > 1e-12)]
        return x

    def _own_logits(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return z, the logit on each component's own range, with z' and z'' / z' in x."""
        y, rest = special.expit(x)[:, None], special.expit(-x)[:, None]
        under, over = y + self.lower, rest + self.upper
        down, up = y * rest / under, y * rest / over
        return np.log(under) - np.log(over), down + up, rest - y + up - down

    def _guess(self, levels: Floats) -> Floats:
        """Return the quantile of one beta law with about the mixture's mean and variance."""
        total, span = self.a + self.b, 1 + self.lower + self.upper
        means, rests = self.a / total * span, self.b / total * span
        variances = means * rests / (total + 1)
        means, rests = np.maximum(means - self.lower, 0.0), np.maximum(rests - self.upper, 0.0)
        mean, rest = self._average(means), self._average(rests)
        spread = means * rest[:, None] - rests * mean[:, None]
        precision = np.maximum(mean * rest / self._average(variances + spread**2) - 1, 1e-3)
        return _approximate_logit_quantile(precision * mean, precision * rest, levels)

    def _cdf(self, own_logits: Floats) -> Floats:
        return np.minimum(self._average(logit_cdf(self.a, self.b, own_logits)), 1.0)

    def _average(self, values: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.weights, values)

    def _take(self, rows: Ints) -> "Stretched":
        return Stretched(*(field[rows] for field in self))


def _approximate_logit_quantile(a: Floats, b: Floats, levels: Floats) -> Floats:
    """A Cornish-Fisher expansion of logit(y) for y ~ Beta(a, b)."""
    mean, variance = logit_moments(a, b)
    skew = np.clip(((b + 1) / b**3 - (a + 1) / a**3) / variance**1.5, -1, 1)
    z = special.ndtri(levels)
    x = mean + np.sqrt(variance) * (z + np.nan_to_num(skew) * (z**2 - 1) / 6)
    return np.clip(np.nan_to_num(x), -0.9 * _LOGIT_RANGE, 0.9 * _LOGIT_RANGE)
