"""Covariances and the three classical test statistics."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .arrays import Floats, Mask
from .estimation import Estimate, Evaluation, Problem
from .linear_filter import ExplosiveFilterError
from .precision import MovingPrecision
from .prior import Prior
from .solver import CONVERGED, STALLED
from .terms import Terms

_SINGULAR = 1e-10  # an eigenvalue of the information, once scaled to a unit diagonal

Restriction = Callable[[Floats], Floats]


class Covariance(NamedTuple):
    """Of all natural parameters, with zeros for the fixed ones."""

    matrix: Floats
    unidentified: Mask
    inverse: Floats | None = None  # of the objective's curvature, if there are priors


def inverse_root(information: Floats) -> tuple[Floats, Mask]:
    """Return R, where R R' is the pseudo-inverse, and the parameters in singular directions."""
    scale, values, vectors = _scaled_eigen(information)
    regular = values > _SINGULAR
    # Symmetric but for the scale, so that it depends neither on units nor on the vectors' signs.
    root = vectors[:, regular] / np.sqrt(values[regular]) @ vectors[:, regular].T / scale[:, None]
    return root, (vectors[:, ~regular] ** 2).sum(axis=1) > 1e-6


def invert(information: Floats) -> tuple[Floats, Mask]:
    root, singular = inverse_root(information)
    return root @ root.T, singular


class Turbulence(NamedTuple):
    """A moving precision, its probability, and its factor at each observation in the likelihood."""

    moving: MovingPrecision
    probability: float
    factors: Floats


ScoreVariance = Callable[[Problem, Evaluation], Floats]


def expected_score_variance(
    problem: Problem, evaluation: Evaluation, turbulences: Sequence[Turbulence] = ()
) -> Floats:
    """Return the variance that the model itself gives the weighted score.

    Unlike a sum of squared scores, it holds for a regressor that marks a few rows, whose
    residuals the fit has pulled to zero.
    """
    terms, weights = evaluation.terms, problem.likelihood.weights
    of_eta, of_nu = (one * weights for one in evaluation.slopes(problem.free))
    if not turbulences:
        return _variance(terms, of_eta, of_nu)
    variances = [
        probability * _variance(terms, of_eta * np.sqrt(factors), moving.echo(of_nu) * factors)
        for moving, probability, factors in turbulences
    ]
    return np.sum(variances, axis=0)


def _variance(terms: Terms, of_eta: Floats, of_nu: Floats) -> Floats:
    cross = (of_eta * terms.info_cross) @ of_nu.T
    squares = (of_eta * terms.info_eta) @ of_eta.T + (of_nu * terms.info_nu) @ of_nu.T
    return squares + cross + cross.T


def observed_score_variance(problem: Problem, evaluation: Evaluation) -> Floats:
    """Return the sum of the outer products of each observation's weighted score."""
    scores = evaluation.row_scores(problem.free) * problem.likelihood.weights
    return scores @ scores.T


def covariance(
    problem: Problem,
    params: Floats,
    score_variance: ScoreVariance | None = None,
    nuisance: Floats | None = None,
    prior: Prior | None = None,
) -> Covariance:
    """Return the inverse information, or a sandwich around the score's variance if one is given.

    ``nuisance`` has a row of scores for each further parameter that was estimated alongside.
    A ``prior``, unlike a ridge, says how the truth varies, which adds to the score's variance.
    """
    evaluation, unidentified = problem.evaluate(params), np.zeros(problem.spec.size, bool)
    inverse, unidentified[problem.free] = invert(problem.derivatives(evaluation)[1])
    matrix, precisions = inverse, np.zeros(len(params)) if prior is None else prior.precisions
    if score_variance is not None:
        variance = score_variance(problem, evaluation) + np.diag(precisions[problem.free])
        matrix = inverse @ variance @ inverse
    if nuisance is not None and len(nuisance) and len(matrix):
        matrix = matrix + _nuisance_variance(problem, evaluation, nuisance)
    jacobian = _natural_jacobian(problem, params)
    kept = jacobian @ inverse @ jacobian.T if precisions.any() else None
    return Covariance(jacobian @ matrix @ jacobian.T, unidentified, kept)


def without_prior(params: Floats, covariance: Covariance, prior: Prior) -> tuple[Floats, Floats]:
    """Return the estimates and their covariance as they would be without this part of the prior.

    It is one Newton step from the mode, and NaN if the data alone do not settle those parameters.
    """
    own = prior.precisions > 0
    if covariance.inverse is None or not own.any():
        return params, covariance.matrix
    roots = np.sqrt(prior.precisions[own])
    columns = covariance.inverse[:, own] * roots
    of_data = np.eye(len(roots)) - roots[:, None] * columns[own]
    if np.linalg.eigvalsh(of_data).min() < _SINGULAR:
        return params, covariance.matrix * np.nan
    gain, undo = columns @ np.linalg.inv(of_data) * roots, np.eye(len(params))
    undo[:, own] += gain
    moved = params + gain @ (params - prior.means)[own]
    return moved, undo @ (covariance.matrix - columns @ columns.T) @ undo.T


def _nuisance_variance(problem: Problem, evaluation: Evaluation, nuisance: Floats) -> Floats:
    """Return J V J', for V the nuisance parameters' variance and J the estimates' slopes."""
    weights, scores = problem.likelihood.weights, evaluation.row_scores(problem.free)
    follow = invert((scores * weights) @ scores.T)[0] @ (scores * weights) @ nuisance.T
    own = nuisance - follow.T @ scores
    inverse = invert((own * weights) @ own.T)[0]
    return follow @ inverse @ (own * weights**2) @ own.T @ inverse @ follow.T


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


def score_statistic(
    problem: Problem, params: Floats, jacobian: Floats, score_variance: ScoreVariance | None
) -> float:
    """Return Rao's statistic at restricted estimates, given the restriction's Jacobian there."""
    evaluation = problem.evaluate(params)
    score, information = problem.derivatives(evaluation)
    inverse, singular = invert(information)
    if singular.any():
        return np.nan
    variance = information
    if score_variance is not None:
        variance = score_variance(problem, evaluation) + np.diag(problem.free_prior.precisions)
    projection = jacobian @ _natural_jacobian(problem, params) @ inverse
    return quadratic_form(projection @ score, projection @ variance @ projection.T)


def estimate_restricted(problem: Problem, start: Floats, restriction: Restriction) -> Estimate:
    """Maximize the likelihood where the restriction is zero, from the unrestricted estimate."""
    likelihood, free = problem.likelihood, problem.free
    centre = likelihood.to_working(start)[free]
    # In these coordinates the likelihood is close to a unit bowl, which SLSQP starts by assuming.
    top = problem.evaluate(start)
    scale, values, vectors = _scaled_eigen(problem.derivatives(top)[1])
    basis = vectors / np.sqrt(np.maximum(values, 1e-4)) / scale[:, None]
    lower, upper = (edge[free] - centre for edge in problem.box)
    boxed = np.isfinite(lower)

    def natural(z: Floats) -> Floats:
        return likelihood.to_natural(problem.expand(centre + basis @ z))

    def loss(z: Floats) -> tuple[float, Floats]:
        try:
            trial = problem.evaluate(natural(z))
        except ExplosiveFilterError:
            return 1e100, np.zeros(len(z))
        return top.loglik - problem.objective(trial), -problem.derivatives(trial)[0] @ basis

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
            options={"maxiter": max(problem.effort.max_iter, 200), "ftol": 1e-8},
        )
    status = CONVERGED if found.success and found.fun < 1e100 else STALLED
    return Estimate(natural(found.x), top.loglik - found.fun, status, found.nfev)


def _scaled_eigen(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the roots of the diagonal, and the eigensystem of the matrix scaled by them."""
    scale = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    return scale, values, vectors


def _natural_jacobian(problem: Problem, params: Floats) -> Floats:
    likelihood = problem.likelihood
    return likelihood.natural_jacobian(likelihood.to_working(params))[:, problem.free]
