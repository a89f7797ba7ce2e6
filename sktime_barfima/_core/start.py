"""Starting values: least squares for alpha, beta and phi, with theta = 0 and d = 0.001."""

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from .arrays import Floats, Mask
from .likelihood import Likelihood
from .linear_filter import divide
from .polynomials import convolve, is_stable
from .spec import ALPHA, NU, D, Spec

_FADING, _GUESSES = 100, 8  # terms of 1 / theta(z), and searches for its smallest size


def least_squares_start(likelihood: Likelihood, fixed: Floats) -> Floats:
    """Return a working vector. ``fixed`` is a working vector with NaN where it is free."""
    spec, data = likelihood.spec, likelihood.data
    if likelihood.gaps.any():
        times = np.arange(data.shape[1])
        known = times[~likelihood.gaps | (times < spec.start_up)]
        data = np.array([np.interp(times, known, row[known]) for row in data])
    data = convolve(spec.differencing, data) if spec.difference_lags else data
    rows = likelihood.used.nonzero()[0]
    ones = np.ones((1, len(rows)))
    root_weights = np.sqrt(likelihood.weights)

    start = np.where(np.isnan(fixed), 0.0, fixed)
    if spec.n_regressors:
        given = np.append(np.nan, fixed[spec.beta])
        design = np.concatenate([ones, data[1:, rows]])
        start[spec.beta] = _regress(data[0, rows], design, given, root_weights)[1:]
    levels = data[0] - start[spec.beta] @ data[1:]
    design = np.array([ones[0], *(levels[rows - lag] for lag in spec.ar_lags)])
    given = np.concatenate([fixed[ALPHA : ALPHA + 1], fixed[spec.phi]])
    coefficients = _regress(levels[rows], design, given, root_weights)
    start[ALPHA], start[spec.phi] = coefficients[0], coefficients[1:]
    if np.isnan(fixed[D]):
        start[D] = 0.001
    if np.isnan(fixed[NU]):
        start[NU] = _log_precision(likelihood, levels[rows] - coefficients @ design)
    return start


def made_invertible(spec: Spec, start: Floats, free: Mask) -> Floats:
    """Return the start with the free thetas that keep 1 / theta(z) smallest, if it then fades."""
    places, moved = spec.theta.start + free[spec.theta].nonzero()[0], start.copy()
    impulse = np.eye(1, 2 * max(spec.ma_lags) + _FADING)

    def log_size(values: Floats) -> float:
        moved[places] = values
        return float(np.log(np.square(divide(impulse.copy(), spec.theta_polynomial(moved))).sum()))

    for guess in np.random.default_rng(0).normal(size=(_GUESSES * bool(places.size), len(places))):
        moved[places] = optimize.minimize(log_size, guess / len(places)).x
        if is_stable(spec.theta_polynomial(moved)):
            return moved
    return start


def _regress(target: Floats, design: Floats, given: Floats, root_weights: Floats) -> Floats:
    """Return least-squares coefficients, keeping those that are given."""
    free = np.isnan(given)
    out = np.where(free, 0.0, given)
    if free.any():
        columns = design[free] * root_weights
        gram = columns @ columns.T
        scale = np.sqrt(gram.diagonal()) + 1e-300
        moments = columns @ ((target - out @ design) * root_weights) / scale
        gram = gram / scale / scale[:, None]
        gram.flat[:: len(gram) + 1] += 1e-12  # so that columns may repeat one another
        out[free] = lapack.dgesv(gram, moments)[2] / scale
    return out


def _log_precision(likelihood: Likelihood, errors: Floats) -> float:
    """Match the variance of the errors, by the delta method."""
    mu, rest, slope = likelihood.spec.family.link.inverse_with_slope(
        likelihood.readings.linked - errors
    )
    dispersion = (errors * slope) ** 2 / (mu * rest) @ likelihood.weights / likelihood.total_weight
    return float(-np.log(min(max(float(dispersion), 1e-100), 1.0)))
