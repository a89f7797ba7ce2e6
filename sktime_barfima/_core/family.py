"""The beta law of one observation, with no notion of time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .links import Link
from .stirling import remainders

_CHUNK = 4096  # observations at a time, so that the temporaries stay in cache
_HIGH_PRECISION = 1e5


class Terms(NamedTuple):
    """Each observation's log density, and its score and information in eta and log nu."""

    loglik: Floats
    score_eta: Floats
    score_nu: Floats
    info_eta: Floats
    info_cross: Floats
    info_nu: Floats


@dataclass(frozen=True)
class BetaFamily:
    """Beta(nu mu + shift, nu (1 - mu) + shift), with mu the inverse link of eta.

    A shift of 0 is the paper's law. A shift of ½ centres logit(y) on eta.
    """

    link: Link
    shift: float

    def shapes(self, eta: Floats, nu: float | Floats) -> tuple[Floats, Floats]:
        mu, rest = self.link.inverse(eta)
        return nu * mu + self.shift, nu * rest + self.shift

    def terms(self, y: Floats, rest: Floats, eta: Floats, nu: float) -> Terms:
        """Return the likelihood terms of the observations y, given rest = 1 - y."""
        if len(y) <= _CHUNK:
            return self._terms(y, rest, eta, nu)
        out = np.empty((len(Terms._fields), len(y)))
        for start in range(0, len(y), _CHUNK):
            part = slice(start, start + _CHUNK)
            for row, values in zip(
                out, self._terms(y[part], rest[part], eta[part], nu), strict=True
            ):
                row[part] = values
        return Terms(*out)

    def _terms(self, y: Floats, y_rest: Floats, eta: Floats, nu: float) -> Terms:
        mu, rest, slope = self.link.inverse_with_slope(eta)
        n, total = len(y), nu + 2 * self.shift
        free_a, free_b = nu * mu, nu * rest
        a, b = free_a + self.shift, free_b + self.shift
        gamma, psi, tri = remainders(np.concatenate([a, b, [total]]))
        log_a, log_b = _log_ratios(y, y_rest, a / total, b / total, total > _HIGH_PRECISION)

        loglik = a * log_a + b * log_b - gamma[:n] - gamma[n:-1]
        loglik += np.log(np.sqrt(a * b) / (y * y_rest))
        loglik += gamma[-1] - 0.5 * np.log(2 * np.pi * total)
        error_a, error_b = log_a - psi[:n], log_b - psi[n:-1]
        tri_a, tri_b = free_a * tri[:n], free_b * tri[n:-1]
        gain = nu * slope
        info_cross = tri_a - tri_b
        info_nu = free_a * tri_a + free_b * tri_b - nu * (nu * tri[-1])
        if self.shift:  # otherwise the 1 / x parts of the trigammas cancel exactly
            tilt = self.shift * (free_a - free_b)
            info_cross += tilt / (a * b)
            info_nu += tilt**2 / (a * b * total)
        return Terms(
            loglik=loglik,
            score_eta=gain * (error_a - error_b),
            score_nu=free_a * error_a + free_b * error_b + nu * psi[-1],
            info_eta=gain**2 * (tri[:n] + tri[n:-1] + total / (a * b)),
            info_cross=gain * info_cross,
            info_nu=info_nu,
        )


def _log_ratios(
    y: Floats, y_rest: Floats, mean: Floats, mean_rest: Floats, precise: bool
) -> tuple[Floats, Floats]:
    """Return log(y / mean) and log((1 - y) / (1 - mean))."""
    log_a, log_b = np.log(y / mean), np.log(y_rest / mean_rest)
    if precise:
        # A huge nu multiplies these. Taken from one difference, their rounding errors cancel.
        error = np.where(mean < 0.5, y - mean, mean_rest - y_rest)
        np.log1p(error / mean, out=log_a, where=log_a > -1)
        np.log1p(-error / mean_rest, out=log_b, where=log_b > -1)
    return log_a, log_b


def log_density(y: Floats, rest: Floats, a: Floats, b: Floats) -> Floats:
    """Return the log density of Beta(a, b) at y, given rest = 1 - y."""
    return log_peak(a, b) + log_kernel(np.log(y / rest), a, b) - np.log(y * rest)


def log_peak(a: Floats, b: Floats) -> Floats:
    """Return the log density of logit(y) at its mode, log(a / b)."""
    total = a + b
    gamma = remainders(np.ravel([a, b, total]))[0].reshape(3, *total.shape)
    return 0.5 * np.log(a * b / (2 * np.pi * total)) + gamma[2] - gamma[0] - gamma[1]


def log_kernel(x: Floats, a: Floats, b: Floats) -> Floats:
    """Return the log density of logit(y) at x, less its peak."""
    offset, total = x - np.log(a / b), a + b
    near, distance = np.where(offset > 0, b, a), np.abs(offset)
    with np.errstate(divide="ignore"):
        shrink = np.log1p(near / total * np.expm1(-distance))
    return -near * distance - total * np.maximum(shrink, -distance)


def logit_moments(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of logit(y) for y ~ Beta(a, b)."""
    _, psi, tri = remainders(np.concatenate([a, b]))
    n = len(a)
    return np.log(a / b) + psi[:n] - psi[n:], 1 / a + 1 / b + tri[:n] + tri[n:]


def weighted_residuals(logit_y: Floats, a: Floats, b: Floats) -> Floats:
    """Return logit(y), standardized by its mean and variance under Beta(a, b)."""
    mean, variance = logit_moments(a, b)
    return (logit_y - mean) / np.sqrt(variance)
