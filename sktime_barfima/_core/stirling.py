"""Log-gamma, digamma and trigamma, less their leading terms.

The leading terms cancel in the beta likelihood. Leaving them out keeps it accurate at any
precision, and one shared series is several times faster than SciPy's three functions.
"""

import numpy as np

from .arrays import Floats

_SHIFT = 8  # from here on, six terms are good to 3e-14
_BERNOULLI = np.array([1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730])
_ORDERS = 2.0 * np.arange(1, len(_BERNOULLI) + 1)
# By function, the coefficients of 1 / x, 1 / x², and so on.
_SERIES = np.zeros((3, 2 * len(_BERNOULLI) + 1))
_SERIES[0, :-1:2] = _BERNOULLI / (_ORDERS * (_ORDERS - 1))
_SERIES[1, 0], _SERIES[1, 1::2] = -0.5, -_BERNOULLI / _ORDERS
_SERIES[2, 1], _SERIES[2, 2::2] = 0.5, _BERNOULLI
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
    np.divide(1.0, x, powers[0])
    for known, more in (1, 1), (2, 2), (4, 4), (8, 5):
        np.multiply(powers[:more], powers[known - 1], powers[known : known + more])
    return _SERIES @ powers
