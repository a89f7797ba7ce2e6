"""Maximum partial likelihood, or the posterior mode: the objective, its region and its starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Mask
from .likelihood import Evaluation, Likelihood
from .linear_filter import ExplosiveFilterError
from .polynomials import is_stable
from .prior import Prior
from .sample import Sample
from .solver import CONVERGED, Effort, Region, Solution, Trial, maximize
from .spec import NU, D, Spec
from .start import least_squares_start

D_LIMIT = 0.4999
SMALLEST_NU = 1e-3
LARGEST_SHAPE = 1e14  # the data then vary in their seventh digit
_LOG_NU_REACH = 3.0


class Estimate(NamedTuple):
    params: Floats
    loglik: float  # without the priors
    status: str
    n_evaluations: int
    curvature: Floats = np.zeros((0, 0))  # in the free working parameters; it is not saved


@dataclass(frozen=True, eq=False)
class Problem:
    """A model to be estimated on a sample."""

    spec: Spec
    sample: Sample
    fixed: Floats  # natural parameters, NaN where they are free
    prior: Prior  # never on nu
    hold_back: int = 0
    half_life: float | None = None
    effort: Effort = Effort()

    @cached_property
    def free(self) -> Mask:
        return np.isnan(self.fixed)

    @cached_property
    def likelihood(self) -> Likelihood:
        flat = self.free & (self.prior.precisions == 0)
        return Likelihood(self.spec, self.sample, flat, self.hold_back, self.half_life)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The lowest and highest working values."""
        lower, upper = np.full(self.spec.size, -np.inf), np.full(self.spec.size, np.inf)
        readings = self.likelihood.readings
        nearness = min(readings.y.sum(), readings.rest.sum()) / len(readings.y)
        lower[NU], upper[NU] = np.log(SMALLEST_NU), np.log(LARGEST_SHAPE / nearness)
        lower[D], upper[D] = -D_LIMIT, D_LIMIT
        return lower, upper

    def fixing(self, values: dict[int, float]) -> "Problem":
        fixed = self.fixed.copy()
        fixed[list(values)] = list(values.values())
        return replace(self, fixed=fixed)

    def evaluate(self, params: Floats) -> Evaluation:
        with np.errstate(all="ignore"):
            return self.likelihood.evaluate(self.likelihood.to_working(params))

    def estimate(self, starts: Sequence[Floats | None] = (None,), n_extra: int = 0) -> Estimate:
        """Return the best optimum found from natural starts, where None is least squares.

        An alpha of NaN puts the level at the mean of the data.
        """
        if not self.free.any():
            loglik = self.evaluate(self.fixed).loglik
            return Estimate(self.fixed.copy(), loglik, CONVERGED, 1)
        with np.errstate(all="ignore"):
            climbs = [self._climb(start) for start in self._working_starts(starts, n_extra)]
            if not any(climbs):
                climbs = [self._climb(self._static_start())]
        solutions = [climb for climb in climbs if climb]
        if not solutions:
            raise ExplosiveFilterError
        best = max(solutions, key=lambda solution: solution.value)
        working = self.expand(best.x)
        return Estimate(
            params=np.where(self.free, self.likelihood.to_natural(working), self.fixed),
            loglik=best.value + self.free_prior.penalty(best.x),
            status=best.status,
            n_evaluations=sum(solution.n_evaluations for solution in solutions),
            curvature=best.information,
        )

    def log_occam_factor(self, estimate: Estimate) -> float:
        """Return what the evidence has beyond the log-likelihood, by Laplace's method."""
        prior, curvature = self.free_prior, estimate.curvature
        volume = -0.5 * np.linalg.slogdet(curvature / (2 * np.pi))[1]
        return prior.log_peak() - prior.penalty(estimate.params[self.free]) + float(volume)

    def expand(self, x: Floats) -> Floats:
        """Return the working vector with these free values."""
        working = self._fixed_working.copy()
        working[self.free] = x
        return working

    def derivatives(self, evaluation: Evaluation) -> tuple[Floats, Floats]:
        """Return the slope and the curvature of the objective in the free working parameters."""
        score, information = evaluation.derivatives(self.free)
        if self._is_penalized:
            means, precisions = self.free_prior
            score -= precisions * (evaluation.working[self.free] - means)
            information += np.diag(precisions)
        return score, information

    def objective(self, x: Floats) -> Trial | None:
        """Return the penalized log-likelihood of the free working values, if it is defined."""
        try:
            evaluation = self.likelihood.evaluate(self.expand(x))
        except ExplosiveFilterError:
            return None
        if not np.isfinite(evaluation.loglik):
            return None
        penalty = self.free_prior.penalty(x) if self._is_penalized else 0.0
        return Trial(evaluation.loglik - penalty, partial(self.derivatives, evaluation))

    @cached_property
    def _fixed_working(self) -> Floats:
        # Means are removed only where alpha or nu is free, so no other fixed value moves.
        working = self.fixed.copy()
        working[NU] = np.log(working[NU])
        return working

    @cached_property
    def free_prior(self) -> Prior:
        return self.prior.take(self.free)

    @cached_property
    def _is_penalized(self) -> bool:
        return bool(self.free_prior.precisions.any())

    @cached_property
    def _least_squares(self) -> Floats:
        return least_squares_start(self.likelihood, self._fixed_working)

    def _working_starts(self, starts: Sequence[Floats | None], n_extra: int) -> Iterator[Floats]:
        for start in starts:
            if start is None:
                yield self._least_squares
            else:
                yield np.nan_to_num(self.likelihood.to_working(start))
        if not n_extra:
            return
        spec, rng = self.spec, np.random.default_rng(0)  # a fit never depends on a seed
        for _ in range(n_extra):
            start = self._least_squares.copy()
            start[D] = rng.uniform(-0.4, 0.45)
            for part in (spec.phi, spec.theta):
                size = part.stop - part.start
                start[part] = rng.uniform(-0.95, 0.95) * rng.dirichlet(np.ones(size))
            yield start

    def _static_start(self) -> Floats:
        """The last resort, when a least-squares autoregression explodes across a long gap."""
        start = self._least_squares.copy()
        start[self.spec.dynamics] = 0.0
        return start

    def _climb(self, start: Floats) -> Solution | None:
        spec, free = self.spec, self.free
        lower, upper = (edge[free] for edge in self.box)
        x = np.clip(start[free], lower, upper)
        reach, walled = np.full(spec.size, np.inf), np.zeros(spec.size, bool)
        reach[NU], walled[spec.theta] = _LOG_NU_REACH, True
        if spec.n_precision_regressors:
            reach[spec.gamma] = _LOG_NU_REACH / (np.abs(self.likelihood.Z).max(axis=1) + 1e-300)
        # Short steps let d settle first. Long ones leap to a mode where phi stands in for it.
        reach[spec.phi] = reach[spec.theta] = 0.15 if free[D] else np.inf

        def invertible(x: Floats) -> bool:
            working = self.expand(x)
            return np.abs(working[spec.theta]).sum() < 1 or is_stable(
                spec.theta_polynomial(working)
            )

        # Fixed values may put theta outside the invertible region; that is the user's choice.
        allows = invertible if spec.ma_lags and invertible(x) else lambda x: True
        region = Region(lower, upper, reach[free], walled[free], allows)
        return maximize(self.objective, x, region, self.effort)
