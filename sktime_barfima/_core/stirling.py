"""Log-gamma, digamma and trigamma, less their leading terms.

The leading terms cancel in the beta likelihood. Leaving them out keeps it accurate at any
precision, and one shared series is several times faster than SciPy's three functions.
"""

import numpy as np

from .arrays import Floats

_SHIFT = 8  # from here on, six terms are good to 3e-14
_BERNOULLI = np.array([1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730])
_ORDERS = 2.0 * np.arange(1, len(_BERNOULLI) + 1)
# By function, the coefficients of 1 / x and of its even powers, before a last factor.
_SERIES = np.c_[
    [0.0, -0.5, 0.5], [_BERNOULLI / (_ORDERS * (_ORDERS - 1)), -_BERNOULLI / _ORDERS, _BERNOULLI]
]
_STEPS = np.arange(float(_SHIFT))[:, None]


def remainders(x: Floats) -> Floats:
    """Return three rows for a positive vector x.

    They are log Γ(x) - (x - ½) log x + x - ½ log 2π, then ψ(x) - log x, then ψ'(x) - 1 / x.
    """
    small = (x < _SHIFT).nonzero()[0]
    if not small.size:
        return _asymptotic(x)
    low = x[small]
    high = low + _SHIFT
    shifted = x.copy()
    shifted[small] = high
    out = _asymptotic(shifted)
    inverse = 1 / (low + _STEPS)
    log_ratio = np.log(high * inverse[0])
    product = (high * inverse[1:]).prod(axis=0)
    out[0][small] += (low + 0.5) * log_ratio + np.log(product) - _SHIFT
    out[1][small] += log_ratio - inverse.sum(axis=0)
    out[2][small] += 1 / high - inverse[0] + np.einsum("ij,ij->j", inverse, inverse)
    return out


def _asymptotic(x: Floats) -> Floats:
    powers = np.empty((_SERIES.shape[1], len(x)))
    inverse = np.divide(1.0, x, powers[0])
    square = np.multiply(inverse, inverse, powers[1])
    fourth = np.multiply(square, square, powers[2])
    np.multiply(np.multiply(powers[1:3], fourth, powers[3:5]), fourth, powers[5:])
    out = _SERIES @ powers
    out[0] *= x
    out[2] *= inverse
    return out
