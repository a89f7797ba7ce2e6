"""What the error in the estimates does to a forecast."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats
from .estimation import Estimate, Evaluation, Problem
from .inference import inverse_root
from .linear_filter import LinearFilter, divide
from .polynomials import convolve, spill
from .recursion import Recursion
from .sample import Sample, as_filter_input
from .spec import ALPHA, NU

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
# Estimated dynamics add to the error of a forecast, and more so beside other parameters, which
# take up part of the slow swings. Each parameter then adds this much to n, as simulations bear out.
_DYNAMIC_COST = 3.0
_LARGEST_SLOPE = 1e50  # reached only by explosive AR terms


class Doubt(NamedTuple):
    """Each path has its own nu, alpha and beta, and its own mean of the errors.

    As in a linear regression, nu is scaled by a χ², which gives Student tails. The doubt about
    the dynamics is in that scale too.
    """

    df: float  # infinite if nu is known
    scale: float  # the mean of what multiplies nu
    bias: float  # the standard deviation of the errors' mean, where no estimated alpha covers it
    root: Floats  # R R' is the covariance of alpha and beta, given the other parameters

    @classmethod
    def of(cls, problem: Problem, estimate: Estimate) -> "Doubt":
        free, likelihood = problem.free, problem.likelihood
        evaluation = problem.evaluate(estimate.params)
        n, places = likelihood.total_weight, np.flatnonzero(free)
        weights = likelihood.weights
        # The error of a censored reading is made up, so it counts only if there is no other.
        inside = weights * (likelihood.readings.sides == 0) + 1e-12
        variance = float(evaluation.errors**2 @ inside / (inside.sum() or 1.0))
        root = _linear_root(problem, evaluation, weights, variance)
        if not free[NU]:
            return cls(np.inf, 1.0, 0.0, root)
        # A parameter costs a degree of freedom only as far as the data settle it, not its prior.
        variances = (inverse_root(estimate.curvature)[0] ** 2).sum(axis=1)
        costs = (1 - variances * problem.free_prior.precisions) * (places != NU)
        n += 2 * problem.prior.precisions[NU]  # the readings that a prior on log nu is worth
        df = max(n - float(costs.sum()), 1.0)
        extra = _DYNAMIC_COST * float(costs.sum()) * free[problem.spec.dynamics].any()
        return cls(df, df / (n + extra), 0.0 if free[ALPHA] else np.sqrt(variance / n), root)

    def draw_scales(self, rng: np.random.Generator, count: int) -> Floats:
        if np.isinf(self.df):
            return np.ones(count)
        return rng.chisquare(self.df, count) * (self.scale / self.df)

    def nodes(self) -> tuple[Floats, Floats]:
        """Return a few scales of nu and their weights, which stand for all draws."""
        if np.isinf(self.df):
            return np.ones(1), np.ones(1)
        scales = special.chdtri(self.df, special.ndtr(_NODES)) * (self.scale / self.df)
        return scales, _NODE_WEIGHTS / _NODE_WEIGHTS.sum()


def _linear_root(
    problem: Problem, evaluation: Evaluation, weights: Floats, variance: float
) -> Floats:
    """Return the root of the covariance of alpha and beta, with a column for each free one."""
    linear, wanted = slice(ALPHA, problem.spec.beta.stop), np.zeros(problem.spec.size, bool)
    wanted[linear] = problem.free[linear]
    slopes = evaluation.slopes(wanted)[0]
    # A reading on or beside a bound holds eta from one side only. Its small curvature would let
    # the draws stray to the side that it rules out, so it counts as an ordinary reading.
    holds = weights * np.maximum(evaluation.terms.info_eta, 1 / (variance + 1e-300))
    curvature = (slopes * holds) @ slopes.T + np.diag(problem.prior.precisions[wanted])
    jacobian = problem.likelihood.natural_jacobian(evaluation.working)
    return jacobian[linear, wanted] @ inverse_root(curvature)[0]


def forecast_slopes(recursion: Recursion, sample: Sample, n: int) -> Floats:
    """Return how the plug-in forecast of the last n rows moves with alpha and each beta (rows).

    It is linear in them. A regressor counts as far as it departs from what the recursion would
    have forecast for it.
    """
    spec, params = recursion.spec, recursion.params
    first, gaps, X = spec.start_up, sample.gaps[:-n], sample.X
    if sample.cycles:
        X = X - params[spec.sharp] @ sample.averages[1:]
    X = np.vstack([np.zeros(X.shape[1]), X])
    alphas = -np.eye(len(X), 1)
    ar, ma = recursion.ar, recursion.ma(X.shape[1])
    levels = as_filter_input(X[:, :-n], gaps, first).copy()
    errors: Floats = convolve(ar, levels)[:, first:] - alphas
    with np.errstate(all="ignore"):
        if errors.size:
            errors = LinearFilter(ma, ar, gaps[first:]).solve(errors)
        levels[:, first:] -= errors * gaps[first:]
        drive = alphas + spill(ma, errors * ~gaps[first:], n) - spill(ar, levels, n)
        slopes = X[:, -n:] - divide(drive, ar)
    return np.clip(np.nan_to_num(slopes), -_LARGEST_SLOPE, _LARGEST_SLOPE)
