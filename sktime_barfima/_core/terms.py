"""Each reading's log-likelihood, score and information. Arrays have one row a problem."""

from collections.abc import Sequence
from functools import lru_cache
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
    constants: Floats  # the part of each log density that no parameter moves
    jumps: Floats | None  # by field of Jumps, component and problem

    @classmethod
    def of(cls, families: Sequence[BetaFamily], readings: Readings) -> "Laws":
        jumps = np.array([one.jumps for one in families]).T if families[0].jumps.active else None
        spans = np.array([[one.censoring.span] for one in families])
        return cls(
            families[0],
            -np.log(spans * np.sqrt(2 * np.pi * readings.y * readings.rest)),
            jumps if jumps is None else jumps.swapaxes(0, 1)[..., None],
        )

    def take(self, rows: Ints) -> "Laws":
        jumps = None if self.jumps is None else self.jumps[:, :, rows]
        return Laws(self.family, self.constants[rows], jumps)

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
        family, out = self.family, np.empty((len(Terms._fields), *eta.shape))
        for part in _chunks(*eta.shape):
            own = nu[part[0] if nu.shape[1] == 1 else part]
            _inside(family, readings.y[part], readings.rest[part], eta[part], own, out[:, *part])
        out[0] += self.constants
        if np.count_nonzero(readings.sides):
            _censor(family, readings, eta, nu, out)
        return out


@lru_cache(maxsize=8)
def _chunks(count: int, n: int) -> list[tuple[slice, slice]]:
    step = max(_CHUNK // max(n, 1), 1)
    corners = product(range(0, count, step), range(0, n, _CHUNK))
    return [np.s_[first : first + step, start : start + _CHUNK] for first, start in corners]


def _inside(
    family: BetaFamily, y: Floats, y_rest: Floats, eta: Floats, nu: Floats, out: Floats
) -> None:
    # With e = logit(y) - ψ(a) + ψ(b), T = dμ/dη, A = νμ and B = ν(1 - μ):
    #   score_eta = ν T e
    #   score_nu = A (log y - ψ(a)) + B (log(1 - y) - ψ(b)) + ν ψ(a + b)
    #   info_eta = (ν T)² (ψ'(a) + ψ'(b)),   info_cross = ν T (A ψ'(a) - B ψ'(b))
    #   info_nu = A² ψ'(a) + B² ψ'(b) - ν² ψ'(a + b)
    # The leading terms of log Γ, ψ and ψ' are cancelled by hand, which leaves the remainders.
    # Where a first axis has two entries, they are those of a and of b.
    (*means, slope), shift, n = family.link.inverse_with_slope(eta), family.shift, eta.size
    free, gain = nu * np.array(means), nu * slope
    shapes, total = (free + shift, nu + 2 * shift) if shift else (free, nu)
    found = remainders(np.concatenate([shapes, total], axis=None))
    pairs, whole = (
        found[:, : 2 * n].reshape(3, *free.shape),
        found[:, 2 * n :].reshape(3, *nu.shape),
    )
    logs = _log_ratios(np.array([y, y_rest]), shapes / total, total)

    densities, errors = (shapes - 0.5) * logs - pairs[0], logs - pairs[1]
    pulls, tris, both = free * errors, free * pairs[2], shapes[0] * shapes[1]
    bends, cross = free * tris, tris[0] - tris[1]
    np.add(densities[0] + densities[1], whole[0] + 0.5 * np.log(total), out[0])
    np.multiply(gain, errors[0] - errors[1], out[1])
    np.add(pulls[0] + pulls[1], nu * whole[1], out[2])
    np.multiply(gain * gain, pairs[2, 0] + pairs[2, 1] + total / both, out[3])
    np.subtract(bends[0] + bends[1], nu * (nu * whole[2]), out[5])
    if shift:  # otherwise the 1 / x parts of the trigammas cancel exactly
        tilt = shift * (free[0] - free[1])
        cross += tilt / both
        out[5] += tilt**2 / (both * total)
    np.multiply(gain, cross, out[4])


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


def _log_ratios(values: Floats, means: Floats, nu: Floats) -> Floats:
    """Return log(y / mean) and log((1 - y) / (1 - mean)), given those pairs."""
    logs = np.log(values / means)
    if np.count_nonzero(nu > _HIGH_PRECISION):
        # A huge nu multiplies these. Taken from one difference, their rounding errors cancel.
        error = np.where(means[0] < 0.5, values[0] - means[0], means[1] - values[1])
        np.log1p(np.array([error, -error]) / means, out=logs, where=logs > -1)
    return logs
