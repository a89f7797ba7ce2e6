"""The beta law's density, moments and tails, accurate at any precision."""

import numpy as np
from scipy import special

from .arrays import Floats
from .stirling import remainders

_NORMAL_SHAPE = 1e9  # from here logit(y) is normal to five digits, and betainc grows slow
_UNDERFLOW = 1e-280
_FRACTION_TERMS = 12  # plenty, that far out in the tail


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
    # a x - (a + b) log(1 + e^x), less its value at the mode, from the side that cannot overflow.
    offset, total = x - np.log(a / b), a + b
    near, distance = np.where(offset > 0, b, a), np.abs(offset)
    with np.errstate(divide="ignore"):
        shrink = np.log1p(near / total * np.expm1(-distance))
    return -near * distance - total * np.maximum(shrink, -distance)


def logit_moments(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the mean ψ(a) - ψ(b) and the variance ψ'(a) + ψ'(b) of logit(y)."""
    _, psi, tri = remainders(np.concatenate([a, b]))
    n = len(a)
    return np.log(a / b) + psi[:n] - psi[n:], 1 / a + 1 / b + tri[:n] + tri[n:]


def weighted_residuals(logit_y: Floats, a: Floats, b: Floats) -> Floats:
    """Return logit(y), standardized by its mean and variance under Beta(a, b)."""
    mean, variance = logit_moments(a, b)
    return (logit_y - mean) / np.sqrt(variance)


def logit_cdf(a: Floats, b: Floats, x: Floats) -> Floats:
    """Return P(logit(Y) <= x) for Y ~ Beta(a, b), to full relative precision when it is small."""
    normal = np.minimum(a, b) > _NORMAL_SHAPE
    flip = x > 5  # y itself is losing digits, so work with 1 - y
    if not (normal.any() or flip.any()):
        return special.betainc(a, b, special.expit(x))
    a, b, x, normal, flip = np.broadcast_arrays(a, b, x, normal, flip)
    out, direct, flip = np.zeros(x.shape), ~normal & ~flip, ~normal & flip
    out[direct] = special.betainc(a[direct], b[direct], special.expit(x[direct]))
    out[flip] = 1 - special.betainc(b[flip], a[flip], special.expit(-x[flip]))
    flip &= out < 0.5  # only there is the complement needed, which is many times slower
    out[flip] = special.betaincc(b[flip], a[flip], special.expit(-x[flip]))
    out[normal] = special.ndtr(weighted_residuals(x[normal], a[normal], b[normal]))
    return out


def log_logit_cdf(a: Floats, b: Floats, x: Floats) -> Floats:
    """Return the log of ``logit_cdf``, also where that underflows."""
    probability = logit_cdf(a, b, x)
    out, far = np.log(np.maximum(probability, _UNDERFLOW)), probability < _UNDERFLOW
    if far.any():
        # The incomplete beta function's continued fraction, DLMF 8.17.22.
        a, b, x = a[far], b[far], x[far]
        y, fraction = special.expit(x), np.ones(len(x))
        for k in range(_FRACTION_TERMS, 0, -1):
            m = k // 2
            top = -(a + m) * (a + b + m) if k % 2 else m * (b - m)
            fraction = 1 + top * y / ((a + k - 1) * (a + k) * fraction)
        out[far] = log_peak(a, b) + log_kernel(x, a, b) - np.log(a * fraction)
    return out


def mills_ratio(score: Floats) -> Floats:
    """Return φ(s) / Φ(s): minus the mean of a normal variable that is known to lie below s."""
    return np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(score, 30.0) / np.sqrt(2))
