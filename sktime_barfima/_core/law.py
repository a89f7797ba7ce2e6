"""The predictive law on the unit scale: a mixture of betas, each clipped where it is censored."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .beta import log_density, log_kernel, log_peak, logit_cdf
from .censoring import NO_CENSORING, Censoring
from .family import BetaFamily
from .jumps import Jumps
from .lockstep import by_kind
from .quantiles import Stretched

_CHUNK = 8192  # quantiles at a time


class Law(NamedTuple):
    """One row a step, one column a component. Components of weight 0 are padding.

    A component is a beta law on (-lower, 1 + upper), clipped to [0, 1].
    """

    a: Floats
    b: Floats
    weights: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, a: Floats, b: Floats, weights: Floats, censoring: Censoring) -> "Law":
        """Return components that share a censoring, and have the same weights at every step."""
        ones = np.ones(a.shape)
        return cls(a, b, weights * ones, censoring.lower * ones, censoring.upper * ones)

    @classmethod
    def single(cls, a: Floats, b: Floats, censoring: Censoring = NO_CENSORING) -> "Law":
        return cls.of(a[:, None], b[:, None], np.ones(1), censoring)

    @classmethod
    def around(
        cls, family: BetaFamily, jumps: Jumps, eta: Floats, nu: Floats, weights: Floats
    ) -> "Law":
        """Return a mixture over some values (columns) of eta and nu, each split by the jumps."""
        eta, nu, weights = np.broadcast_arrays(eta, nu, weights)
        fields = *family.shapes(*jumps.split(eta, nu)), weights[..., None] * jumps.weights
        a, b, weights = (one.reshape(len(eta), eta.shape[1] * len(jumps.weights)) for one in fields)
        return cls.of(a, b, weights, family.censoring)

    @classmethod
    def stack(cls, parts: Sequence["Law"]) -> "Law":
        """Join the steps of several laws."""
        if len(parts) == 1:
            return parts[0]
        shape = sum(len(part.a) for part in parts), max(part.a.shape[1] for part in parts)
        out, row = cls(np.ones(shape), np.ones(shape), *np.zeros((3, *shape))), 0
        for part in parts:
            for whole, values in zip(out, part, strict=True):
                whole[row : row + len(values), : values.shape[1]] = values
            row += len(part.a)
        return out

    @classmethod
    def mix(cls, parts: Sequence["Law"], shares: Sequence[float]) -> "Law":
        """Mix laws of the same steps. One that is NaN at a step leaves its share to the others."""
        if len(parts) == 1:
            return parts[0]
        a, b, weights, lower, upper = (np.hstack(field) for field in zip(*parts, strict=True))
        weights *= np.repeat(shares, [part.a.shape[1] for part in parts])
        absent = np.isnan(a) & ~np.isnan(a).all(axis=1, keepdims=True)
        a[absent], b[absent], weights[absent] = 1.0, 1.0, 0.0
        return cls(a, b, weights / weights.sum(axis=1, keepdims=True), lower, upper)

    def take(self, steps: Ints) -> "Law":
        return Law(*(field[steps] for field in self))

    def masses(self) -> Floats:
        """Return the probability of the lower bound (first row) and of the upper."""
        return np.array([self._average(self._tail(side)[0]) for side in (0, 1)])

    def mean(self) -> Floats:
        return np.minimum(self._average(self._moments()[0]), 1.0)

    def variance(self) -> Floats:
        means, rests, variances = self._moments()
        spread = means * self._average(rests)[:, None] - rests * self._average(means)[:, None]
        return self._average(variances + spread**2)

    def quantiles(self, levels: Floats) -> Floats:
        """Return one column a level; they never cross."""
        order = np.argsort(levels)
        steps = np.arange(len(self.a)).repeat(len(levels))
        ordered = self.ppf(np.tile(levels[order], len(self.a)), steps).reshape(-1, len(levels))
        return np.maximum.accumulate(ordered, axis=1)[:, np.argsort(order)]

    def ppf(self, levels: Floats, steps: Ints) -> Floats:
        """Return the quantile of each level at the step beside it."""
        out = np.where((levels == 0) | (levels == 1), levels, np.nan)
        wanted = np.flatnonzero((levels > 0) & (levels < 1) & ~np.isnan(self.a[steps, 0]))
        for start in range(0, len(wanted), _CHUNK):
            part = wanted[start : start + _CHUNK]
            with np.errstate(all="ignore"):
                out[part] = self.take(steps[part])._quantile(levels[part])
        return out

    def cdf(self, y: Floats) -> Floats:
        """Return P(Y <= y), for one y a step."""
        with np.errstate(divide="ignore"):
            logits = np.log(np.divide(*self._latent(np.clip(y, 0.0, 1.0))))
        inside = np.minimum(self._average(logit_cdf(self.a, self.b, logits)), 1.0)
        return inside * (y >= 0) + (1 - inside) * (y >= 1)

    def log_pdf(self, y: Floats) -> Floats:
        """Return the log density of the part inside the bounds, for one y a step."""
        outside = (y <= 0) | (y >= 1)
        parts = log_density(*self._latent(np.where(outside, 0.5, y)), self.a, self.b)
        density = special.logsumexp(parts, b=self.weights / self._span, axis=1)
        return np.where(outside, -np.inf, density)

    def shortfall(self, y: Floats) -> Floats:
        """Return E max(y - Y, 0), for one y a step."""
        with np.errstate(all="ignore"):
            below = _lower_tail(self.a, self.b, *self._latent(np.clip(y, 0.0, 1.0)))[1]
        return self._average(self._span * (below - self._tail(0)[1])) + np.maximum(y - 1, 0.0)

    @property
    def _span(self) -> Floats:
        return 1 + self.lower + self.upper

    def _average(self, values: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.weights, values)

    def _latent(self, y: Floats) -> tuple[Floats, Floats]:
        """Map y and 1 - y to each component's own unit scale."""
        return (y[:, None] + self.lower) / self._span, (1 - y[:, None] + self.upper) / self._span

    def _quantile(self, levels: Floats) -> Floats:
        """Solve on the range that all components share, where the law is smooth, and clip."""
        lower, upper = (
            np.min(side, axis=1, keepdims=True, where=self.weights > 0, initial=np.inf)
            for side in (self.lower, self.upper)
        )
        span = 1 + lower + upper
        beyond = (np.maximum(one, 0.0) / span for one in (self.lower - lower, self.upper - upper))
        shared = special.expit(Stretched(*self[:3], *beyond).logit_quantile(levels))
        return np.clip(shared * span[:, 0] - lower[:, 0], 0.0, 1.0)

    def _tail(self, side: int) -> Floats:
        """Return each component's probability beyond a bound, and two moments of the overshoot."""
        own, other = (self.upper, self.lower) if side else (self.lower, self.upper)
        a, b = (self.b, self.a) if side else (self.a, self.b)
        out, wide = np.zeros((3, *a.shape)) * a, own > 0
        if wide.any():
            span = self._span[wide]
            out[:, wide] = _lower_tail(a[wide], b[wide], own[wide] / span, (1 + other[wide]) / span)
        return out

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """Return each component's mean, 1 less its mean, and variance."""
        total, span = self.a + self.b, self._span
        centre, rest = self.a / total * span, self.b / total * span
        variance = centre * rest / (total + 1)
        if not (self.lower.any() or self.upper.any()):
            return centre, rest, variance
        # Y = V + L - U, with V the latent value in y's unit, and L and U its two overshoots.
        scales = span ** np.arange(3)[:, None, None]
        (low, under, under2), (high, over, over2) = (self._tail(side) * scales for side in (0, 1))
        centre, rest, shift = centre - self.lower, rest - self.upper, under - over
        variance -= under2 + over2 + 2 * (centre * under + rest * over) + shift**2
        # The masses bound the moments, which keeps rounding out of laws that are nearly certain.
        mean = np.clip(np.clip(centre + shift, high, 1 - low), 0.0, 1.0)
        rest = np.clip(np.clip(rest - shift, low, 1 - high), 0.0, 1.0)
        return mean, rest, np.clip(variance, 0.0, mean * rest)


def quantiles_of_all(asked: list[tuple[Law, Floats]]) -> list[Floats]:
    """Return each law's quantiles at the levels beside it."""

    def solve(alike: list[tuple[Law, Floats]]) -> list[Floats]:
        laws = [law for law, _ in alike]
        ends = np.cumsum([len(law.a) for law in laws])
        return np.split(Law.stack(laws).quantiles(alike[0][1]), ends[:-1])

    def kind(one: tuple[Law, Floats]) -> Hashable:
        """Laws on several ranges are slower to solve, and padding is wasted work."""
        (a, _, weights, lower, upper), levels = one
        differs = (lower != lower[:, :1]) | (upper != upper[:, :1])
        return a.shape[1], bool(differs[weights > 0].any()), levels.tobytes()

    return by_kind(solve, asked, kind)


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
