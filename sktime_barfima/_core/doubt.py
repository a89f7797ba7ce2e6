"""What the error in the estimates does to a forecast."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Mask
from .estimation import Estimate, Problem
from .inference import inverse_root
from .polynomials import convolve
from .recursion import Recursion
from .sample import Sample, as_filter_input, missing_before
from .spec import ALPHA, NU
from .terms import Laws, Terms
from .tracking import Run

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
    def of(cls, problem: Problem, estimate: Estimate, recursion: Recursion, run: Run) -> "Doubt":
        """The run is that of the estimates over the problem's sample, with a still precision."""
        free, likelihood = problem.free, problem.likelihood
        n, used = likelihood.total_weight, likelihood.used
        # The error of a censored reading is made up, so it counts only if there is no other.
        inside = likelihood.weights * (likelihood.readings.sides == 0) + 1e-12
        root = _linear_root(problem, recursion, run, _mean_square(run.errors[used], inside))
        if not free[NU]:
            return cls(np.inf, 1.0, 0.0, root)
        cost = _settled(problem, estimate)
        n += 2 * problem.prior.precisions[NU]  # the readings that a prior on log nu is worth
        df = max(n - cost, 1.0)
        extra = _DYNAMIC_COST * cost * free[problem.spec.dynamics].any()
        if free[ALPHA]:
            return cls(df, df / (n + extra), 0.0, root)
        # Beside a bound errors are large on the link scale, and say little of their mean.
        weights = inside / problem.spec.family.spreads(run.eta[used], run.nu[used]) ** 2
        bias = np.sqrt(_mean_square(run.errors[used], weights) / n)
        # It is the series' own doubt, so it counts as far as its readings outweigh the prior's.
        return cls(df, df / (n + extra), bias * likelihood.total_weight / n, root)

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


def interpolates(problem: Problem, estimate: Estimate) -> bool:
    """Say whether a fit is exact only because it has a parameter for each reading inside."""
    likelihood, params = problem.likelihood, estimate.params
    if (inside := np.count_nonzero(likelihood.readings.sides == 0)) >= len(params):
        return False
    is_exact = problem.free[NU] and np.isclose(
        likelihood.to_working(params)[NU], problem.box[1, NU]
    )
    return bool(is_exact and round(_settled(problem, estimate)) >= inside)


def _mean_square(errors: Floats, weights: Floats) -> float:
    return float(errors**2 @ weights / (weights.sum() or 1.0))


def _settled(problem: Problem, estimate: Estimate) -> float:
    """Count the parameters beside a free nu, as far as the data and not a prior settle them."""
    variances = (inverse_root(estimate.curvature)[0] ** 2).sum(axis=1)
    return float((1 - variances * problem.free_prior.precisions)[1:].sum())


@np.errstate(all="ignore")
def _linear_root(problem: Problem, recursion: Recursion, run: Run, variance: float) -> Floats:
    """Return the root of the covariance of alpha and beta, with a column for each free one."""
    spec, likelihood, used = problem.spec, problem.likelihood, problem.likelihood.used
    linear = slice(ALPHA, spec.beta.stop)
    if not (free := problem.free[linear]).any():
        return np.zeros((len(free), 0))
    X = _with_alpha(recursion, likelihood.data, likelihood.averages)
    slopes = _slopes(recursion, X, likelihood.gaps)[free][:, used[spec.start_up :]]
    readings = likelihood.readings.take(None)
    terms = Laws.of([spec.family], readings).terms(
        readings, run.eta[None, used], run.nu[None, used]
    )
    # A reading on or beside a bound holds eta from one side only. Its small curvature would let
    # the draws stray to the side that it rules out, so it counts as an ordinary reading.
    holds = likelihood.weights * np.maximum(Terms(*terms).info_eta[0], 1 / (variance + 1e-300))
    curvature = (slopes * holds) @ slopes.T + np.diag(problem.prior.precisions[linear][free])
    jacobian = likelihood.log_jacobian(recursion.params)[linear, linear]
    return jacobian[:, free] @ inverse_root(curvature)[0]


@np.errstate(all="ignore")
def forecast_slopes(recursion: Recursion, sample: Sample, n: int) -> Floats:
    """Return how the plug-in forecast of the last n rows moves with alpha and each beta (rows).

    It is linear in them. A regressor counts as far as it departs from what the recursion would
    have forecast for it.
    """
    X = _with_alpha(recursion, sample.series, sample.averages)
    known = as_filter_input(X, sample.gaps, recursion.spec.start_up)
    # The rows to come are one more gap, whose stand-ins are that forecast.
    slopes = X[:, -n:] + _slopes(recursion, known, sample.gaps)[:, -n:]
    return np.where(np.isnan(slopes), 0.0, slopes).clip(-_LARGEST_SLOPE, _LARGEST_SLOPE)


def _with_alpha(recursion: Recursion, series: Floats, averages: Floats) -> Floats:
    """Return the regressors less what the sharp seasons take, with zeros in place of g(y)."""
    X = series - recursion.params[recursion.spec.sharp] @ averages
    X[0] = 0.0
    return X


def _slopes(recursion: Recursion, X: Floats, gaps: Mask) -> Floats:
    """Return those of eta in alpha and each beta, after the start-up rows."""
    first = recursion.spec.start_up
    drive = convolve(recursion.ar, X)[:, first:]
    drive[0] = 1.0
    bridges, ma = recursion.bridges(gaps, missing_before(gaps)), recursion.ma(len(gaps))
    return recursion.solve(drive, ma, gaps[first:], bridges) if drive.size else drive
