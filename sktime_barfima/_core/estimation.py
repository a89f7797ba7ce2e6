"""Maximum partial likelihood, or the posterior mode: the objective, its region and its starts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Mask
from .batch import Batch, Evaluations
from .climbing import Ascent, Summit, climb_all
from .likelihood import Likelihood
from .linear_filter import ExplosiveFilterError
from .lockstep import Request, Steps, Turn, alone
from .prior import Prior
from .sample import Sample
from .solver import CONVERGED, UNDEFINED, Effort
from .spec import NU, D, Spec
from .start import least_squares_start
from .terms import Terms

Starts = Sequence[Floats | None]  # natural parameters, or None for least squares

D_LIMIT = 0.4999
SMALLEST_NU = 1e-3
LARGEST_SHAPE = 1e14  # the data then vary in their seventh digit


class Estimate(NamedTuple):
    params: Floats
    loglik: float  # without the priors
    status: str
    n_evaluations: int
    curvature: Floats = np.zeros((0, 0))  # in the free working parameters; it is not saved


class Evaluation:
    """One likelihood at one point, on the rows that count."""

    def __init__(self, found: Evaluations) -> None:
        self._found, self._used = found, found.batch.used[0]
        self.working, self.loglik = found.working[0], float(found.loglik[0])
        self.terms = Terms(*found.terms[:, 0, self._used])

    def derivatives(self, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the score and information of the wanted working parameters."""
        score, information = self._found.derivatives(wanted)
        return score[0, wanted], information[0, wanted][:, wanted]

    def slopes(self, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the derivatives of eta and of log nu, one row a wanted parameter."""
        of_eta, of_nu, places = self._found.slopes(wanted)
        k, used, places = of_eta.shape[1], self._used, places[:, wanted]
        return places[:k].T @ of_eta[0][:, used], places[k:].T @ of_nu[0][:, used]

    def row_scores(self, wanted: Mask) -> Floats:
        """Return each observation's score (columns), without its weight."""
        of_eta, of_nu = self.slopes(wanted)
        return of_eta * self.terms.score_eta + of_nu * self.terms.score_nu


@dataclass(frozen=True, eq=False)
class Problem:
    """A model to be estimated on a sample."""

    spec: Spec
    sample: Sample
    fixed: Floats  # natural parameters, NaN where they are free
    prior: Prior  # that of nu is on its log
    hold_back: int = 0
    half_life: float | None = None
    effort: Effort = Effort()
    largest_shape: float = LARGEST_SHAPE
    largest_last_phi: float = np.inf

    @cached_property
    def free(self) -> Mask:
        return np.isnan(self.fixed)

    @cached_property
    def likelihood(self) -> Likelihood:
        flat = self.free & (self.prior.precisions == 0)
        return Likelihood(self.spec, self.sample, flat, self.hold_back, self.half_life)

    @cached_property
    def box(self) -> Floats:
        """The lowest and highest working values."""
        lower, upper = box = np.array([[-np.inf], [np.inf]]).repeat(self.spec.size, axis=1)
        readings = self.likelihood.readings
        nearness = (
            min(readings.y.sum(), readings.rest.sum()) / len(readings.y) if readings.y.size else 1.0
        )
        lower[NU], upper[NU] = np.log(SMALLEST_NU), np.log(self.largest_shape / nearness)
        lower[D], upper[D] = -D_LIMIT, D_LIMIT
        box[:, self.spec.phi][:, -1:] = [[-self.largest_last_phi], [self.largest_last_phi]]
        return box

    def fixing(self, values: dict[int, float]) -> "Problem":
        fixed = self.fixed.copy()
        fixed[list(values)] = list(values.values())
        return replace(self, fixed=fixed)

    def rival(self, fixed: Floats, prior: Prior) -> "Problem":
        """It shares the likelihood, and so the means that are removed: see that its priors can."""
        rival = replace(self, fixed=fixed, prior=prior)
        vars(rival).update(likelihood=self.likelihood, box=self.box)
        return rival

    def evaluate(self, params: Floats) -> Evaluation:
        with np.errstate(all="ignore"):
            found = self._batch.evaluate(self.likelihood.to_working(params)[None])
        if np.isnan(found.loglik[0]):
            raise ExplosiveFilterError
        return Evaluation(found)

    def estimate(self, starts: Starts = (None,)) -> Estimate:
        return alone(self.estimation(starts))

    def estimation(self, starts: Starts = (None,), turn: Turn = Turn.FIRST) -> Steps[Estimate]:
        """Find the best optimum from these starts. An alpha of NaN puts the level at the mean."""
        if not self.free.any():
            return Estimate(self.fixed.copy(), self.evaluate(self.fixed).loglik, CONVERGED, 1)
        (estimate,) = yield from estimations([(self, starts)], turn)
        if estimate is None:
            raise ExplosiveFilterError
        return estimate

    def scattered_starts(self, count: int) -> Iterator[Floats]:
        """Yield least squares with other dynamics. A fit never depends on a seed."""
        if not count:
            return
        rng = np.random.default_rng(0)
        for _ in range(count):
            start = self._least_squares.copy()
            start[D] = rng.uniform(-0.4, 0.45)
            for part in (self.spec.phi, self.spec.theta):
                size = part.stop - part.start
                start[part] = rng.uniform(-0.95, 0.95) * rng.dirichlet(np.ones(size))
            yield self.likelihood.to_natural(start)

    def log_occam_factor(self, estimate: Estimate) -> float:
        """Return what the evidence has beyond the log-likelihood, by Laplace's method."""
        volume = -0.5 * np.linalg.slogdet(estimate.curvature / (2 * np.pi))[1]
        if volume == np.inf:  # a curvature so sharp that rounding has made it singular
            return -np.inf
        return self.free_prior.log_peak() - self.penalty(estimate) + float(volume)

    def penalty(self, estimate: Estimate) -> float:
        return self.free_prior.penalty(self.likelihood.to_working(estimate.params)[self.free])

    def expand(self, x: Floats) -> Floats:
        """Return the working vector with these free values."""
        working = self._fixed_working.copy()
        working[self.free] = x
        return working

    def objective(self, evaluation: Evaluation) -> float:
        """Return the log-likelihood less the priors' penalty."""
        return evaluation.loglik - self.free_prior.penalty(evaluation.working[self.free])

    def derivatives(self, evaluation: Evaluation) -> tuple[Floats, Floats]:
        """Return the slope and the curvature of the objective in the free working parameters."""
        (score, information), (means, precisions) = (
            evaluation.derivatives(self.free),
            self.free_prior,
        )
        pull = precisions * (evaluation.working[self.free] - means)
        return score - pull, information + np.diag(precisions)

    @cached_property
    def free_prior(self) -> Prior:
        return self.prior.take(self.free)

    def ascent(self, start: Floats | None) -> Ascent:
        with np.errstate(all="ignore"):
            working = self._least_squares if start is None else self.likelihood.to_working(start)
        box = np.where(self.free, self.box, self._fixed_working)
        return Ascent(self.likelihood, np.array([working, *box, *self.prior]), self.effort)

    def static_start(self) -> Floats:
        """The last resort, when a least-squares autoregression explodes across a long gap."""
        with np.errstate(all="ignore"):
            start = self._least_squares.copy()
        start[self.spec.dynamics] = 0.0
        return self.likelihood.to_natural(start)

    def best_of(self, summits: Sequence[Summit]) -> Estimate | None:
        if not (summits := [one for one in summits if one.climb.status != UNDEFINED]):
            return None
        climb, working, loglik, curvature = max(summits, key=lambda one: one.climb.value)
        params = np.where(self.free, self.likelihood.to_natural(working), self.fixed)
        n_evaluations = sum(one.climb.n_evaluations for one in summits)
        return Estimate(params, loglik, str(climb.status), n_evaluations, curvature)

    @cached_property
    def _batch(self) -> Batch:
        return Batch.of([self.likelihood])

    @cached_property
    def _fixed_working(self) -> Floats:
        # Means are removed only where alpha or nu is free, so no other fixed value moves.
        working = self.fixed.copy()
        working[NU] = np.log(working[NU])
        return working

    @cached_property
    def _least_squares(self) -> Floats:
        return least_squares_start(self.likelihood, self._fixed_working)


def estimations(
    tasks: Sequence[tuple[Problem, Starts]], turn: Turn
) -> Steps[list[Estimate | None]]:
    """Estimate problems side by side. One that diverges from every start gives None."""
    found = yield from _climbed(tasks, turn)
    if lost := [problem for (problem, _), one in zip(tasks, found, strict=True) if one is None]:
        again = iter((yield from _climbed([(one, [one.static_start()]) for one in lost], turn)))
        found = [one or next(again) for one in found]
    return found


def _climbed(tasks: Sequence[tuple[Problem, Starts]], turn: Turn) -> Steps[list[Estimate | None]]:
    ascents = [problem.ascent(start) for problem, starts in tasks for start in starts]
    summits = iter((yield Request(turn, climb_all, ascents)))
    return [problem.best_of([next(summits) for _ in starts]) for problem, starts in tasks]
