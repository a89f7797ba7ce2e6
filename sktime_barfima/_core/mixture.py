"""The predictive law: at each step, a mixture of beta laws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .family import log_density, log_kernel, log_peak, logit_moments

_NORMAL_SHAPE = 1e9  # from here logit(y) is normal to five digits, and betainc grows slow
_LOGIT_RANGE = 700.0
_CHUNK = 8192  # quantiles at a time


class BetaMixture(NamedTuple):
    """One row a step, one column a component. Components of weight 0 are padding."""

    a: Floats
    b: Floats
    weights: Floats

    @classmethod
    def single(cls, a: Floats, b: Floats) -> "BetaMixture":
        return cls(a[:, None], b[:, None], np.ones((len(a), 1)))

    @classmethod
    def from_paths(cls, a: Floats, b: Floats) -> "BetaMixture":
        """Average the laws of many paths (columns).

        Paths are sorted by their mean and pooled into groups, finer in the tails. Each group
        becomes one beta law with its exact mean and variance, which makes quantiles cheap.
        """
        edges = _group_edges(a.shape[1])
        counts = np.diff(edges)
        order = np.argsort(a / b, axis=1) + a.shape[1] * np.arange(len(a))[:, None]
        a, b = a.take(order), b.take(order)
        total = a + b
        mean, rest = a / total, b / total

        def average(values: Floats) -> Floats:
            return np.add.reduceat(values, edges[:-1], axis=1) / counts

        group_mean, group_rest = average(mean), average(rest)
        # The same as mean - group mean, but precise at both bounds.
        spread = mean * group_rest.repeat(counts, axis=1) - rest * group_mean.repeat(counts, axis=1)
        variance = average(mean * rest / (total + 1) + spread**2)
        precision = np.maximum(group_mean * group_rest / variance - 1, 1e-8)
        weights = np.tile(counts / edges[-1], (len(a), 1))
        return cls(precision * group_mean, precision * group_rest, weights)

    @classmethod
    def stack(cls, parts: Sequence["BetaMixture"]) -> "BetaMixture":
        """Join the steps of several mixtures."""
        shape = sum(len(part.a) for part in parts), max(part.a.shape[1] for part in parts)
        out, row = cls(np.ones(shape), np.ones(shape), np.zeros(shape)), 0
        for part in parts:
            for whole, values in zip(out, part, strict=True):
                whole[row : row + len(values), : values.shape[1]] = values
            row += len(part.a)
        return out

    def take(self, steps: Ints) -> "BetaMixture":
        return BetaMixture(self.a[steps], self.b[steps], self.weights[steps])

    def mean(self) -> Floats:
        return self._average(self.a / (self.a + self.b))

    def variance(self) -> Floats:
        total = self.a + self.b
        mean, rest = self.a / total, self.b / total
        spread = mean * self._average(rest)[:, None] - rest * self._average(mean)[:, None]
        return self._average(mean * rest / (total + 1) + spread**2)

    def cdf(self, y: Floats) -> Floats:
        """Return P(Y <= y), for one y a step."""
        x = special.logit(np.clip(y, 0.0, 1.0))
        return np.minimum(self._average(logit_cdf(self.a, self.b, x[:, None])), 1.0)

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

    def _average(self, values: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.weights, values)

    def _logit_quantile(self, levels: Floats) -> Floats:
        """Solve cdf = level by Halley's method on the normal scores, guarded by bisection."""
        mean, rest = self.mean(), self._average(self.b / (self.a + self.b))
        precision = np.maximum(mean * rest / self.variance() - 1, 1e-3)
        x = _approximate_logit_quantile(precision * mean, precision * rest, levels)
        target, peaks = special.ndtri(levels), log_peak(self.a, self.b)
        low, high = np.full(len(x), -_LOGIT_RANGE), np.full(len(x), _LOGIT_RANGE)
        active = np.arange(len(x))
        for iteration in range(200):
            law, at = self.take(active), x[active]
            score = special.ndtri(np.minimum(law._average(logit_cdf(law.a, law.b, at[:, None])), 1))
            miss = score - target[active]
            low[active] = below = np.where(miss < 0, at, low[active])
            high[active] = above = np.where(miss > 0, at, high[active])
            densities = np.exp(peaks[active] + log_kernel(at[:, None], law.a, law.b))
            tilt = law.a * special.expit(-at)[:, None] - law.b * special.expit(at)[:, None]
            density = law._average(densities)
            slope = density * np.sqrt(2 * np.pi) * np.exp(0.5 * score**2)
            bend = law._average(densities * tilt) / density + score * slope
            newton = miss / slope
            moved = at - newton / np.clip(1 - 0.5 * newton * bend, 0.5, 2.0)
            trusted = (moved >= below) & (moved <= above) & (iteration < 8 or iteration % 2 == 0)
            x[active] = np.where(trusted, moved, 0.5 * (below + above))
            close = trusted & (np.abs(miss) < 1e-4) & (np.abs(newton * bend) < 1e-4)
            active = active[~close & (above - below > 1e-12)]
            if not active.size:
                break
        return x


def logit_cdf(a: Floats, b: Floats, x: Floats) -> Floats:
    """Return P(logit(Y) <= x) for Y ~ Beta(a, b), to full relative precision when it is small."""
    a, b, x = np.broadcast_arrays(a, b, x)
    normal = np.minimum(a, b) > _NORMAL_SHAPE
    flip = x > 5  # y itself is losing digits, so work with 1 - y
    out = np.zeros(x.shape)
    special.betainc(a, b, special.expit(x), out=out, where=~normal & ~flip)
    if flip.any():
        special.betaincc(b, a, special.expit(-x), out=out, where=~normal & flip)
    if normal.any():
        mean, variance = logit_moments(a[normal], b[normal])
        out[normal] = special.ndtr((x[normal] - mean) / np.sqrt(variance))
    return out


def _approximate_logit_quantile(a: Floats, b: Floats, levels: Floats) -> Floats:
    """A Cornish-Fisher expansion of logit(y) for y ~ Beta(a, b)."""
    mean, variance = logit_moments(a, b)
    skew = np.clip(((b + 1) / b**3 - (a + 1) / a**3) / variance**1.5, -1, 1)
    z = special.ndtri(levels)
    x = mean + np.sqrt(variance) * (z + np.nan_to_num(skew) * (z**2 - 1) / 6)
    return np.clip(np.nan_to_num(x), -0.9 * _LOGIT_RANGE, 0.9 * _LOGIT_RANGE)


def _group_edges(n_paths: int) -> Ints:
    """Split sorted paths at evenly spaced normal scores, symmetrically, into about √n / 2."""
    half = max(round(np.sqrt(n_paths) / 4), 1)
    extreme = special.ndtri(0.5 / (n_paths + 1))
    lower = np.round(n_paths * special.ndtr(np.linspace(extreme, 0, half + 1))).astype(int)
    return np.unique(np.concatenate([[0], lower, n_paths - lower, [n_paths]]))
