"""The law of one observation, with no notion of time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .beta import log_kernel, log_logit_cdf, mills_ratio
from .censoring import NO_CENSORING, Censoring
from .jumps import NO_JUMPS, Jumps
from .links import Link
from .sample import Readings
from .stirling import remainders

_CHUNK = 4096  # observations at a time, so that the temporaries stay in cache
_HIGH_PRECISION = 1e5
_CERTAIN = -1e-11  # the log-probability above which a censored reading says nothing
_NUDGE = 1e-6  # in standard deviations of eta, and in log nu


class Terms(NamedTuple):
    """Each observation's log-likelihood, and its score and information in eta and log nu."""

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
    Wherever nu is an array, it holds one value for all rows, or one for each.
    """

    link: Link
    shift: float
    censoring: Censoring = NO_CENSORING
    jumps: Jumps = NO_JUMPS  # they enter the likelihood terms

    def shapes(self, eta: Floats, nu: float | Floats) -> tuple[Floats, Floats]:
        mu, rest = self.link.inverse(eta)
        return nu * mu + self.shift, nu * rest + self.shift

    def blurred(self, eta: Floats, nu: Floats, variance: Floats) -> Floats:
        """Return the precision of a law that takes in this variance of eta."""
        mu, rest, slope = self.link.inverse_with_slope(eta)
        return nu / (1 + nu * variance * slope**2 / (mu * rest))

    def spreads(self, eta: Floats, nu: Floats) -> Floats:
        """Return about the standard deviation of g(y)."""
        mu, rest, slope = self.link.inverse_with_slope(eta)
        variance = 1 / (nu * mu + self.shift) + 1 / (nu * rest + self.shift)
        return np.sqrt(variance) * mu * rest / slope

    def scores(self, readings: Readings, eta: Floats, nu: Floats) -> tuple[Floats, Floats]:
        """Return the signed roots of the deviance, which are nearly normal, and the spreads.

        A reading on a bound scores 0 where the law is centred beyond it.
        """
        (a, b), logit, sides = self.shapes(eta, nu), readings.logit, readings.sides
        signs = np.sign(logit - np.log(a / b))
        sizes = np.sqrt(np.abs(2 * log_kernel(logit, a, b))) * (signs * sides >= 0)
        return signs * sizes, self.spreads(eta, nu)

    def terms(self, readings: Readings, eta: Floats, nu: Floats) -> Terms:
        """Return the likelihood terms of the readings."""
        if not self.jumps.active:
            return self._single(readings, eta, nu)
        weights, shifts, scales, (of_eta, of_nu) = self.jumps
        laws = zip(shifts, scales, strict=True)
        parts = np.array([self._single(readings, eta + shift, nu * scale) for shift, scale in laws])
        logs = parts[:, 0] + np.log(weights)[:, None]
        loglik = np.logaddexp(*logs)
        out = np.einsum("kn,kjn->jn", np.exp(logs - loglik), parts[:, 1:])
        out[2:] *= np.array([of_eta, np.sqrt(of_eta * of_nu), of_nu])[:, None]
        return Terms(loglik, *out)

    def _single(self, readings: Readings, eta: Floats, nu: Floats) -> Terms:
        censored = self.censoring.active and readings.sides.any()
        if len(eta) <= _CHUNK and not censored:
            return self._inside(readings.y, readings.rest, eta, nu)
        out = np.empty((len(Terms._fields), len(eta)))
        for start in range(0, len(eta), _CHUNK):
            part = slice(start, start + _CHUNK)
            own = nu if len(nu) == 1 else nu[part]
            if censored:
                out[:, part] = self._mixed(readings.take(part), eta[part], own)
            else:
                out[:, part] = self._inside(readings.y[part], readings.rest[part], eta[part], own)
        return Terms(*out)

    def _inside(self, y: Floats, y_rest: Floats, eta: Floats, nu: Floats) -> Terms:
        # With e = logit(y) - ψ(a) + ψ(b), T = dμ/dη, A = νμ and B = ν(1 - μ):
        #   score_eta = ν T e
        #   score_nu = A (log y - ψ(a)) + B (log(1 - y) - ψ(b)) + ν ψ(a + b)
        #   info_eta = (ν T)² (ψ'(a) + ψ'(b)),   info_cross = ν T (A ψ'(a) - B ψ'(b))
        #   info_nu = A² ψ'(a) + B² ψ'(b) - ν² ψ'(a + b)
        # The leading terms of log Γ, ψ and ψ' are cancelled by hand, which leaves the remainders.
        mu, rest, slope = self.link.inverse_with_slope(eta)
        total, free_a, free_b = nu + 2 * self.shift, nu * mu, nu * rest
        a, b = (free_a + self.shift, free_b + self.shift) if self.shift else (free_a, free_b)
        gamma, psi, tri = remainders(np.concatenate([a, b, total]))
        of_a, of_b, of_total = slice(len(y)), slice(len(y), 2 * len(y)), slice(2 * len(y), None)
        precise = bool((total > _HIGH_PRECISION).any())
        log_a, log_b = _log_ratios(y, y_rest, a / total, b / total, precise)

        product = a * b
        loglik = a * log_a + b * log_b - gamma[of_a] - gamma[of_b] + gamma[of_total]
        loglik += np.log(np.sqrt(product / (2 * np.pi * total)) / (y * y_rest))
        if self.censoring.active:
            loglik -= np.log(self.censoring.span)
        error_a, error_b = log_a - psi[of_a], log_b - psi[of_b]
        tri_a, tri_b = free_a * tri[of_a], free_b * tri[of_b]
        gain = nu * slope
        info_cross = tri_a - tri_b
        info_nu = free_a * tri_a + free_b * tri_b - nu * (nu * tri[of_total])
        if self.shift:  # otherwise the 1 / x parts of the trigammas cancel exactly
            tilt = self.shift * (free_a - free_b)
            info_cross += tilt / product
            info_nu += tilt**2 / (product * total)
        return Terms(
            loglik=loglik,
            score_eta=gain * (error_a - error_b),
            score_nu=free_a * error_a + free_b * error_b + nu * psi[of_total],
            info_eta=gain**2 * (tri[of_a] + tri[of_b] + total / product),
            info_cross=gain * info_cross,
            info_nu=info_nu,
        )

    def _mixed(self, readings: Readings, eta: Floats, nu: Floats) -> Floats:
        """Return the terms, as rows, of readings of which some may be censored."""
        out, censored = np.empty((len(Terms._fields), len(eta))), readings.sides != 0
        inside = ~censored
        own = nu if len(nu) == 1 else nu[inside]
        terms = self._inside(readings.y[inside], readings.rest[inside], eta[inside], own)
        # Half the score makes this the Gauss-Newton curvature, as it is for the censored rows.
        # Only then does the sum over both kinds estimate the Fisher information.
        info_nu = np.maximum(terms.info_nu - 0.5 * terms.score_nu, 0.25 * terms.info_nu)
        limit = np.sqrt(terms.info_eta * info_nu)
        out[:, inside] = terms._replace(
            info_cross=np.clip(terms.info_cross - 0.5 * terms.score_eta, -limit, limit),
            info_nu=info_nu,
        )
        own = np.broadcast_to(nu, eta.shape)[censored]
        out[:, censored] = self._censored(readings.take(censored), eta[censored], own)
        return out

    def _censored(self, readings: Readings, eta: Floats, nu: Floats) -> Floats:
        # With P the mass on the bound, s = Φ⁻¹(P) and λ = φ(s) / P, the score is λ ∇s and the
        # curvature λ (λ + s) ∇s ∇s'. s is nearly linear, so a difference gives ∇s to six digits.
        out = np.zeros((len(Terms._fields), len(eta)))
        out[0] = self.log_mass(readings.logit, readings.sides, eta, nu)
        rows = out[0] < _CERTAIN
        logit, sides, eta, nu = readings.logit[rows], readings.sides[rows], eta[rows], nu[rows]
        mu, rest, slope = self.link.inverse_with_slope(eta)
        nudge = _NUDGE * np.minimum(np.sqrt(mu * rest / nu) / slope, 1.0)
        score = special.ndtri_exp(out[0, rows])
        by_eta = special.ndtri_exp(self.log_mass(logit, sides, eta + nudge, nu)) - score
        by_nu = special.ndtri_exp(self.log_mass(logit, sides, eta, nu * (1 + _NUDGE))) - score
        by_eta, by_nu, ratio = by_eta / nudge, by_nu / np.log1p(_NUDGE), mills_ratio(score)
        bend = np.clip(ratio * (ratio + score), 0.0, 1.0)
        out[1:3, rows] = ratio * by_eta, ratio * by_nu
        out[3:, rows] = bend * by_eta**2, bend * by_eta * by_nu, bend * by_nu**2
        return out

    def log_mass(self, logit: Floats, sides: Ints, eta: Floats, nu: Floats) -> Floats:
        """Return the log-probability beyond each threshold, on its side."""
        a, b = self.shapes(eta, nu)
        low = sides < 0
        return log_logit_cdf(np.where(low, a, b), np.where(low, b, a), -sides * logit)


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
