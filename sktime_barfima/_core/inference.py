"""Covariances and the three classical test statistics."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .arrays import Floats, Mask
from .estimation import Estimate, Problem
from .solver import CONVERGED, STALLED

_SINGULAR = 1e-10  # an eigenvalue of the information, once scaled to a unit diagonal

Restriction = Callable[[Floats], Floats]


class Covariance(NamedTuple):
    """Of all natural parameters, with zeros for the fixed ones."""

    matrix: Floats
    unidentified: Mask


def invert(information: Floats) -> tuple[Floats, Mask]:
    """Return the pseudo-inverse, and the parameters that lie along a singular direction."""
    scale, values, vectors = _scaled_eigen(information)
    regular = values > _SINGULAR
    half = vectors[:, regular] / np.sqrt(values[regular]) / scale[:, None]
    return half @ half.T, (vectors[:, ~regular] ** 2).sum(axis=1) > 1e-6


def covariance(problem: Problem, params: Floats, *, sandwich: bool) -> Covariance:
    """Return the inverse information, or the sandwich that holds when that does not."""
    evaluation, unidentified = problem.evaluate(params), np.zeros(problem.spec.size, bool)
    inverse, unidentified[problem.free] = invert(problem.information(evaluation))
    if sandwich:
        inverse = inverse @ evaluation.score_variance(problem.free) @ inverse
    jacobian = _natural_jacobian(problem, params)
    return Covariance(jacobian @ inverse @ jacobian.T, unidentified)


def restriction_jacobian(restriction: Restriction, params: Floats, steps: Floats) -> Floats:
    """Differentiate by central differences; a step of zero marks a fixed parameter."""
    out = np.zeros((len(restriction(params)), len(params)))
    for place in np.flatnonzero(steps):
        up, down = params.copy(), params.copy()
        up[place] += steps[place]
        down[place] -= steps[place]
        out[:, place] = (restriction(up) - restriction(down)) / (up[place] - down[place])
    return out


def quadratic_form(values: Floats, variance: Floats) -> float:
    """Return values' variance⁻¹ values, or NaN if the variance is singular."""
    inverse, singular = invert(variance)
    return np.nan if singular.any() else float(values @ inverse @ values)


def score_statistic(problem: Problem, params: Floats, jacobian: Floats, *, sandwich: bool) -> float:
    """Return Rao's statistic at restricted estimates, given the restriction's Jacobian there."""
    evaluation = problem.evaluate(params)
    score, information = evaluation.derivatives(problem.free)
    inverse, singular = invert(information)
    if singular.any():
        return np.nan
    variance = evaluation.score_variance(problem.free) if sandwich else information
    projection = jacobian @ _natural_jacobian(problem, params) @ inverse
    return quadratic_form(projection @ score, projection @ variance @ projection.T)


def estimate_restricted(problem: Problem, start: Estimate, restriction: Restriction) -> Estimate:
    """Maximize the likelihood where the restriction is zero, from the unrestricted estimate."""
    likelihood, free = problem.likelihood, problem.free
    centre = likelihood.to_working(start.params)[free]
    # In these coordinates the likelihood is close to a unit bowl, which SLSQP starts by assuming.
    scale, values, vectors = _scaled_eigen(problem.information(problem.evaluate(start.params)))
    basis = vectors / np.sqrt(np.maximum(values, 1e-4)) / scale[:, None]
    lower, upper = (edge[free] - centre for edge in problem.box)
    boxed = np.isfinite(lower)

    def natural(z: Floats) -> Floats:
        return likelihood.to_natural(problem.expand(centre + basis @ z))

    def loss(z: Floats) -> tuple[float, Floats]:
        trial = problem.objective(centre + basis @ z)
        if trial is None:
            return 1e100, np.zeros(len(z))
        return start.loglik - trial.value, -trial.derivatives()[0] @ basis

    origin = np.zeros(len(centre))
    slopes = restriction_jacobian(lambda z: restriction(natural(z)), origin, origin + 1e-4)
    units = np.linalg.norm(slopes, axis=1)
    constraints = [{"type": "eq", "fun": lambda z: restriction(natural(z)) / units}]
    if boxed.any():
        constraints.append(optimize.LinearConstraint(basis[boxed], lower[boxed], upper[boxed]))
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            loss,
            origin,
            jac=True,
            method="SLSQP",
            constraints=constraints,
            options={"maxiter": max(problem.max_iter, 200), "ftol": 1e-8},
        )
    status = CONVERGED if found.success and found.fun < 1e100 else STALLED
    return Estimate(natural(found.x), start.loglik - found.fun, status, found.nfev)


def _scaled_eigen(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the roots of the diagonal, and the eigensystem of the matrix scaled by them."""
    scale = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    return scale, values, vectors


def _natural_jacobian(problem: Problem, params: Floats) -> Floats:
    likelihood = problem.likelihood
    return likelihood.natural_jacobian(likelihood.to_working(params))[:, problem.free]
