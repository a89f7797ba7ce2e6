"""Each reading's log-likelihood, score and information. Arrays have one row a problem."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .beta import log_logit_cdf, mills_ratio
from .family import BetaFamily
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


class Laws(NamedTuple):
    """Families that differ only in their widening and in the sizes of their jumps."""

    family: BetaFamily
    log_spans: Floats
    jumps: Floats | None  # by field of Jumps, component and problem

    @classmethod
    def of(cls, families: Sequence[BetaFamily]) -> "Laws":
        jumps = np.array([one.jumps for one in families]).T if families[0].jumps.active else None
        return cls(
            families[0],
            np.log([[one.censoring.span] for one in families]),
            jumps if jumps is None else jumps.swapaxes(0, 1)[..., None],
        )

    def take(self, rows: Ints) -> "Laws":
        jumps = None if self.jumps is None else self.jumps[:, :, rows]
        return Laws(self.family, self.log_spans[rows], jumps)

    def terms(self, readings: Readings, eta: Floats, nu: Floats) -> Floats:
        """Return the fields of Terms along a first axis. One nu may stand for a whole row."""
        if self.jumps is None:
            return self._single(readings, eta, nu)
        weights, shifts, scales, (of_eta, of_nu) = self.jumps
        laws = zip(shifts, scales, strict=True)
        parts = np.array([self._single(readings, eta + shift, nu * scale) for shift, scale in laws])
        logs = parts[:, 0] + np.log(weights)
        loglik = np.logaddexp(*logs)
        out = np.einsum("kbn,kjbn->jbn", np.exp(logs - loglik), parts)
        out[0] = loglik
        out[3:] *= np.array([of_eta, np.sqrt(of_eta * of_nu), of_nu])
        return out

    def _single(self, readings: Readings, eta: Floats, nu: Floats) -> Floats:
        (count, n), family = eta.shape, self.family
        out, step = np.empty((len(Terms._fields), count, n)), max(_CHUNK // max(n, 1), 1)
        for first, start in product(range(0, count, step), range(0, n, _CHUNK)):
            part = np.s_[first : first + step, start : start + _CHUNK]
            own = nu[part[0] if nu.shape[1] == 1 else part]
            _inside(family, readings.y[part], readings.rest[part], eta[part], own, out[:, *part])
        out[0] -= self.log_spans
        if np.count_nonzero(readings.sides):
            _censor(family, readings, eta, nu, out)
        return out


def _inside(
    family: BetaFamily, y: Floats, y_rest: Floats, eta: Floats, nu: Floats, out: Floats
) -> None:
    # With e = logit(y) - ψ(a) + ψ(b), T = dμ/dη, A = νμ and B = ν(1 - μ):
    #   score_eta = ν T e
    #   score_nu = A (log y - ψ(a)) + B (log(1 - y) - ψ(b)) + ν ψ(a + b)
    #   info_eta = (ν T)² (ψ'(a) + ψ'(b)),   info_cross = ν T (A ψ'(a) - B ψ'(b))
    #   info_nu = A² ψ'(a) + B² ψ'(b) - ν² ψ'(a + b)
    # The leading terms of log Γ, ψ and ψ' are cancelled by hand, which leaves the remainders.
    (mu, rest, slope), shift, n = family.link.inverse_with_slope(eta), family.shift, eta.size
    total, free_a, free_b = nu + 2 * shift, nu * mu, nu * rest
    a, b = (free_a + shift, free_b + shift) if shift else (free_a, free_b)
    found = remainders(np.concatenate([a, b, total], axis=None))
    gamma, psi, tri = found[:, : 2 * n].reshape(3, 2, *eta.shape)
    gamma_total, psi_total, tri_total = found[:, 2 * n :].reshape(3, *nu.shape)
    log_a, log_b = _log_ratios(y, y_rest, a / total, b / total, total.max() > _HIGH_PRECISION)

    both, gain = a * b, nu * slope
    peak = np.log(np.sqrt(both / (2 * np.pi * total)) / (y * y_rest))
    error_a, error_b = log_a - psi[0], log_b - psi[1]
    tri_a, tri_b = free_a * tri[0], free_b * tri[1]
    cross = tri_a - tri_b
    out[0] = a * log_a + b * log_b - gamma[0] - gamma[1] + gamma_total + peak
    out[1] = gain * (error_a - error_b)
    out[2] = free_a * error_a + free_b * error_b + nu * psi_total
    out[3] = gain**2 * (tri[0] + tri[1] + total / both)
    out[5] = free_a * tri_a + free_b * tri_b - nu * (nu * tri_total)
    if shift:  # otherwise the 1 / x parts of the trigammas cancel exactly
        tilt = shift * (free_a - free_b)
        cross += tilt / both
        out[5] += tilt**2 / (both * total)
    out[4] = gain * cross


def _censor(family: BetaFamily, readings: Readings, eta: Floats, nu: Floats, out: Floats) -> None:
    """Mend the terms of samples in which some readings are censored."""
    terms, censored = Terms(*out), readings.sides != 0
    # Half the score makes this the Gauss-Newton curvature, as it is for the censored rows.
    # Only then does the sum over both kinds estimate the Fisher information.
    terms.info_nu[:] = np.maximum(terms.info_nu - 0.5 * terms.score_nu, 0.25 * terms.info_nu)
    limit = np.sqrt(terms.info_eta * terms.info_nu)
    terms.info_cross[:] = np.clip(terms.info_cross - 0.5 * terms.score_eta, -limit, limit)
    own = np.broadcast_to(nu, eta.shape)[censored]
    out[:, censored] = _on_bound(family, readings.take(censored), eta[censored], own)


def _on_bound(family: BetaFamily, readings: Readings, eta: Floats, nu: Floats) -> Floats:
    # With P the mass on the bound, s = Φ⁻¹(P) and λ = φ(s) / P, the score is λ ∇s and the
    # curvature λ (λ + s) ∇s ∇s'. s is nearly linear, so a difference gives ∇s to six digits.
    out = np.zeros((len(Terms._fields), len(eta)))
    out[0] = _log_mass(family, readings.logit, readings.sides, eta, nu)
    rows = out[0] < _CERTAIN
    logit, sides, eta, nu = readings.logit[rows], readings.sides[rows], eta[rows], nu[rows]
    mu, rest, slope = family.link.inverse_with_slope(eta)
    nudge = _NUDGE * np.minimum(np.sqrt(mu * rest / nu) / slope, 1.0)
    score = special.ndtri_exp(out[0, rows])
    by_eta = special.ndtri_exp(_log_mass(family, logit, sides, eta + nudge, nu)) - score
    by_nu = special.ndtri_exp(_log_mass(family, logit, sides, eta, nu * (1 + _NUDGE))) - score
    by_eta, by_nu, ratio = by_eta / nudge, by_nu / np.log1p(_NUDGE), mills_ratio(score)
    bend = np.clip(ratio * (ratio + score), 0.0, 1.0)
    out[1:3, rows] = ratio * by_eta, ratio * by_nu
    out[3:, rows] = bend * by_eta**2, bend * by_eta * by_nu, bend * by_nu**2
    return out


def _log_mass(family: BetaFamily, logit: Floats, sides: Ints, eta: Floats, nu: Floats) -> Floats:
    """Return the log-probability beyond each threshold, on its side."""
    (a, b), low = family.shapes(eta, nu), sides < 0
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
