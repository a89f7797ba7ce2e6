"""At each step, a mixture of beta laws."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .beta import log_density, log_kernel, log_peak, logit_cdf, logit_moments

_LOGIT_RANGE = 700.0
_CHUNK = 8192  # quantiles at a time
_STRATA = np.array([0, 0.006, 0.04, 0.2, 0.55, 1])  # of the paths, from the least precise on


class BetaMixture(NamedTuple):
    """One row a step, one column a component. Components of weight 0 are padding."""

    a: Floats
    b: Floats
    weights: Floats

    @classmethod
    def single(cls, a: Floats, b: Floats) -> "BetaMixture":
        return cls(a[:, None], b[:, None], np.ones((len(a), 1)))

    @classmethod
    def from_paths(cls, a: Floats, b: Floats, *, by_precision: bool) -> "BetaMixture":
        """Average the laws of many paths (columns).

        Paths are sorted by their mean and pooled into groups, finer in the tails. Each group
        becomes one beta law with its exact mean and variance, which makes quantiles cheap.
        Paths that differ in precision are first split by it, or the far tails would be lost.
        """
        strata, edges = _groups(a.shape[1], by_precision)
        counts, offsets = np.diff(edges), a.shape[1] * np.arange(len(a))[:, None]
        if by_precision:
            order = np.argsort(a + b, axis=1) + offsets
            a, b = a.take(order), b.take(order)
        odds = a / b
        within = [low + np.argsort(odds[:, low:high], axis=1) for low, high in pairwise(strata)]
        order = np.hstack(within) + offsets
        a, b = a.take(order), b.take(order)
        total = a + b
        mean, rest = a / total, b / total

        def average(values: Floats) -> Floats:
            return np.add.reduceat(values, edges[:-1], axis=1) / counts

        group_mean, group_rest = average(mean), average(rest)
        # variance = E[m (1 - m) / (a + b + 1) + (m - group mean)²], precise at both bounds
        spread = mean * group_rest.repeat(counts, axis=1) - rest * group_mean.repeat(counts, axis=1)
        variance = average(mean * rest / (total + 1) + spread**2)
        precision = np.maximum(group_mean * group_rest / variance - 1, 1e-8)
        weights = np.tile(counts / edges[-1], (len(a), 1))
        return cls(precision * group_mean, precision * group_rest, weights)

    @classmethod
    def stack(cls, parts: Sequence["BetaMixture"]) -> "BetaMixture":
        """Join the steps of several mixtures."""
        if len(parts) == 1:
            return parts[0]
        shape = sum(len(part.a) for part in parts), max(part.a.shape[1] for part in parts)
        out, row = cls(np.ones(shape), np.ones(shape), np.zeros(shape)), 0
        for part in parts:
            for whole, values in zip(out, part, strict=True):
                whole[row : row + len(values), : values.shape[1]] = values
            row += len(part.a)
        return out

    @classmethod
    def pool(cls, parts: Sequence["BetaMixture"], shares: Floats) -> "BetaMixture":
        """Mix laws of the same steps. One that is NaN at a step leaves its share to the others."""
        if len(parts) == 1:
            return parts[0]
        a, b = np.hstack([part.a for part in parts]), np.hstack([part.b for part in parts])
        weights = np.hstack([part.weights * one for part, one in zip(parts, shares, strict=True)])
        absent = np.isnan(a) & ~np.isnan(a).all(axis=1, keepdims=True)
        a[absent], b[absent], weights[absent] = 1.0, 1.0, 0.0
        return cls(a, b, weights / weights.sum(axis=1, keepdims=True))

    def take(self, steps: Ints) -> "BetaMixture":
        return BetaMixture(self.a[steps], self.b[steps], self.weights[steps])

    def mean(self) -> Floats:
        return self.average(self.a / (self.a + self.b))

    def variance(self) -> Floats:
        total = self.a + self.b
        mean, rest = self.a / total, self.b / total
        spread = mean * self.average(rest)[:, None] - rest * self.average(mean)[:, None]
        return self.average(mean * rest / (total + 1) + spread**2)

    def cdf(self, y: Floats) -> Floats:
        """Return P(Y <= y), for one y a step."""
        x = special.logit(np.clip(y, 0.0, 1.0))
        return np.minimum(self.average(logit_cdf(self.a, self.b, x[:, None])), 1.0)

    def log_pdf(self, y: Floats) -> Floats:
        """Return the log density, for one y a step."""
        outside = (y <= 0) | (y >= 1)
        inside = np.where(outside, 0.5, y)[:, None]
        parts = log_density(inside, 1 - inside, self.a, self.b)
        return np.where(outside, -np.inf, special.logsumexp(parts, b=self.weights, axis=1))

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
                out[part] = special.expit(self.take(steps[part])._logit_quantile(levels[part]))
        return out

    def average(self, values: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.weights, values)

    def _logit_quantile(self, levels: Floats) -> Floats:
        """Solve cdf = level by Halley's method on the normal scores, guarded by bisection."""
        mean, rest = self.mean(), self.average(self.b / (self.a + self.b))
        precision = np.maximum(mean * rest / self.variance() - 1, 1e-3)
        # With s = Φ⁻¹(cdf(x)) - Φ⁻¹(level), each step is x -= (s / s') / (1 - s s'' / 2 s'²).
        x = _approximate_logit_quantile(precision * mean, precision * rest, levels)
        target, peaks = special.ndtri(levels), log_peak(self.a, self.b)
        low, high = np.full(len(x), -_LOGIT_RANGE), np.full(len(x), _LOGIT_RANGE)
        active = np.arange(len(x))
        for iteration in range(200):
            law, at = self.take(active), x[active]
            score = special.ndtri(np.minimum(law.average(logit_cdf(law.a, law.b, at[:, None])), 1))
            miss = score - target[active]
            low[active] = below = np.where(miss < 0, at, low[active])
            high[active] = above = np.where(miss > 0, at, high[active])
            densities = np.exp(peaks[active] + log_kernel(at[:, None], law.a, law.b))
            tilt = law.a * special.expit(-at)[:, None] - law.b * special.expit(at)[:, None]
            density = law.average(densities)
            slope = density * np.sqrt(2 * np.pi) * np.exp(0.5 * score**2)
            bend = law.average(densities * tilt) / density + score * slope
            newton = miss / slope
            moved = at - newton / np.clip(1 - 0.5 * newton * bend, 0.5, 2.0)
            trusted = (moved >= below) & (moved <= above) & (iteration < 8 or iteration % 2 == 0)
            x[active] = np.where(trusted, moved, 0.5 * (below + above))
            close = trusted & (np.abs(miss) < 1e-4) & (np.abs(newton * bend) < 1e-4)
            active = active[~close & (above - below > 1e-12)]
            if not active.size:
                break
        return x


def _approximate_logit_quantile(a: Floats, b: Floats, levels: Floats) -> Floats:
    """A Cornish-Fisher expansion of logit(y) for y ~ Beta(a, b)."""
    mean, variance = logit_moments(a, b)
    skew = np.clip(((b + 1) / b**3 - (a + 1) / a**3) / variance**1.5, -1, 1)
    z = special.ndtri(levels)
    x = mean + np.sqrt(variance) * (z + np.nan_to_num(skew) * (z**2 - 1) / 6)
    return np.clip(np.nan_to_num(x), -0.9 * _LOGIT_RANGE, 0.9 * _LOGIT_RANGE)


@lru_cache(maxsize=8)
def _groups(n_paths: int, stratified: bool) -> tuple[Ints, Ints]:
    """Return the edges of the strata, and those of the groups within them."""
    strata = np.unique(
        np.round(n_paths * (_STRATA if stratified else _STRATA[[0, -1]])).astype(int)
    )
    edges = [low + _group_edges(high - low) for low, high in pairwise(strata)]
    return strata, np.unique(np.concatenate(edges))


def _group_edges(n_paths: int) -> Ints:
    """Split sorted paths at evenly spaced normal scores, symmetrically, into about √n / 2."""
    half = max(round(np.sqrt(n_paths) / 4), 1)
    extreme = special.ndtri(0.5 / (n_paths + 1))
    lower = np.round(n_paths * special.ndtr(np.linspace(extreme, 0, half + 1))).astype(int)
    return np.unique(np.concatenate([[0], lower, n_paths - lower, [n_paths]]))
