"""Errors that are mostly calm and now and then jump: a law of two components."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Mask
from .verdicts import is_alike

# Beyond any law lie freak readings: about so many, and Cauchy at so many standard deviations.
FREAK_RATE, FREAK_SIZE = 0.002, 10.0

_SHARE, _RATIO = 0.15, 5.0  # the prior's share of jumps, and their variance over the calm one
_SHARE_READINGS, _RATIO_READINGS, _MEAN_READINGS = 10.0, 3.0, 1.0  # what each prior is worth
_COST = 0.75  # the gain in log-likelihood that a second component must bring
FEWEST_JUMPS = 2.5  # separate events; fewer are freaks
_SAME_EVENT = np.array([0.0, 1, 1, 1])  # by how many readings a jump follows another
_LEAST_VARIANCE = 1e-3  # or readings that repeat would make a component of no width
_LARGEST = 3  # errors that do not count towards the first guess at the jumps
_MOSTLY = 0.9
_ROUNDS = 25
_GRID = np.linspace(-6, 6, 49)
_MASSES = special.softmax(-0.5 * _GRID**2)


class Jumps(NamedTuple):
    """By component, the calm one first. Together they keep the mean of eta, and about its nu."""

    weights: tuple[float, ...] = (1.0,)
    shifts: tuple[float, ...] = (0.0,)  # added to eta
    scales: tuple[float, ...] = (1.0,)  # multiply nu
    kept: tuple[float, float] = (1.0, 1.0)  # of the information on eta and nu, as jumps are unseen

    @property
    def active(self) -> bool:
        return len(self.weights) > 1

    def split(self, eta: Floats, nu: Floats) -> tuple[Floats, Floats]:
        """Return eta and nu of each component, along a new last axis."""
        return eta[..., None] + self.shifts, nu[..., None] * self.scales


NO_JUMPS = Jumps()


def freak_density(scores: Floats) -> Floats:
    return FREAK_SIZE / np.pi / (FREAK_SIZE**2 + scores**2)


def is_mostly_inside(inside: Mask) -> bool:
    """The error of a reading on a bound is unknown, so a law of jumps needs few of those."""
    return bool(inside.sum() >= _MOSTLY * max(len(inside), 1))


def fit_jumps(
    scores: Floats, spreads: Floats, weights: Floats, centred: bool = True, least: float = 0.0
) -> tuple[Jumps, float]:
    """Return the law of standardized errors, and their log-likelihood under two components.

    ``spreads`` are their units on the link scale. A centred law leaves the mean of eta as it is.
    The first guess at the size of a jump is ``least`` or more.
    """
    if len(scores) < _SHARE_READINGS or _looks_normal(scores, weights):
        return NO_JUMPS, -np.inf
    middle, size = centre_and_scale(scores)
    scores, calm = scores - middle, size**2 + _LEAST_VARIANCE
    freaks = FREAK_RATE * freak_density(scores / np.sqrt(calm)) / np.sqrt(calm)
    single = _climb(scores, weights, freaks, np.ones(1), np.array([calm]))[1]
    wide = max(_RATIO * calm, float(np.sort(scores**2)[:-_LARGEST].mean()) / _SHARE / 2)
    start = np.array([1 - _SHARE, _SHARE]), np.array([calm, max(wide, least**2)])
    (shares, means, variances), double = _climb(scores, weights, freaks, *start)
    parts = _densities(scores, shares, means, variances)
    jumped = parts[1] / (parts.sum(axis=0) + freaks)
    begun = jumped * np.maximum(1 - np.convolve(jumped, _SAME_EVENT)[: len(jumped)], 0.0)
    if double - single < _COST or begun.sum() < FEWEST_JUMPS:
        return NO_JUMPS, -np.inf
    means += -shares @ means if centred else middle
    shifts, scales = (tuple(one.tolist()) for one in (median(spreads) * means, 1 / variances))
    kept = _information_kept(shares, means, variances)
    loglik = double - float(weights @ np.log(spreads))
    return Jumps(tuple(shares.tolist()), shifts, scales, kept), loglik


def one_sided_size(scores: Floats) -> float:
    """Return the size of the third largest error, if that of the other side is no match for it.

    Outages end, so their errors come in pairs. A disk that is cleaned only ever drops.
    """
    if len(scores) < _SHARE_READINGS:
        return 0.0
    low, high = np.abs(np.sort(scores)[[_LARGEST - 1, -_LARGEST]]).tolist()
    return 0.0 if is_alike(low, high) else max(low, high)


def centre_and_scale(scores: Floats) -> tuple[float, float]:
    """Return those of a normal law that fits all but the farthest quarter."""
    middle = median(scores)
    distance = np.sort(np.abs(scores - middle))[int(0.75 * len(scores))]
    return middle, float(distance / special.ndtri(0.875))


def median(values: Floats) -> float:
    """Return the upper one. NumPy's takes ten times as long."""
    return float(np.sort(values)[len(values) // 2])


def _looks_normal(scores: Floats, weights: Floats) -> bool:
    """Jarque and Bera's statistic is twice the gain that any other shape promises."""
    total = weights.sum()
    centred = scores - weights @ scores / total
    squares = centred * centred
    second, third, fourth = np.array([squares, squares * centred, squares**2]) @ weights / total
    second += 1e-50
    return bool(total * (third**2 / second**3 / 6 + (fourth / second**2 - 3) ** 2 / 24) < 2 * _COST)


def _climb(
    scores: Floats, weights: Floats, freaks: Floats, shares: Floats, variances: Floats
) -> tuple[tuple[Floats, Floats, Floats], float]:
    """Fit a normal mixture beside the freaks by EM, and return it with its log-likelihood."""
    means, value = np.zeros(len(shares)), -np.inf
    for _ in range(_ROUNDS):
        parts = _densities(scores, shares, means, variances)
        total = parts.sum(axis=0) + freaks
        before, value = value, float(weights @ np.log(total))
        if abs(value - before) < 0.02:
            break
        parts *= weights / total
        counts = parts.sum(axis=1) + 1e-9
        means = parts @ scores / (counts + _MEAN_READINGS)
        squares = (parts * (scores - means[:, None]) ** 2).sum(axis=1)
        variances = squares / counts + _LEAST_VARIANCE
        if len(shares) > 1:
            expected = _RATIO_READINGS * _RATIO * variances[0]
            variances[1] = (squares[1] + expected) / (counts[1] + _RATIO_READINGS)
            share = (counts[1] + _SHARE * _SHARE_READINGS) / (counts.sum() + _SHARE_READINGS)
            shares = np.array([1 - share, share])
    return (shares, means, variances), value


def _densities(scores: Floats, shares: Floats, means: Floats, variances: Floats) -> Floats:
    heights = shares / np.sqrt(2 * np.pi * variances)
    return heights[:, None] * np.exp((scores - means[:, None]) ** 2 / (-2 * variances[:, None]))


def _information_kept(shares: Floats, means: Floats, variances: Floats) -> tuple[float, float]:
    """Return Fisher's information over what it would be if each error's component were known."""
    nodes = (means[:, None] + np.sqrt(variances)[:, None] * _GRID).ravel()
    masses = np.outer(shares, _MASSES).ravel()
    parts = _densities(nodes, shares, means, variances)
    distances = nodes - means[:, None]
    slopes = distances / variances[:, None]
    scores = (np.array([slopes, slopes * distances - 1]) * parts).sum(axis=1) / parts.sum(axis=0)
    of_eta, of_nu = scores**2 @ masses / [shares @ (1 / variances), 2.0]
    return float(of_eta), float(of_nu)
