"""Climb each candidate to its posterior mode on each scale, and weigh them."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats
from .._core.estimation import Estimate, Problem, estimations
from .._core.lockstep import Steps, Turn
from .._core.solver import CONVERGED, Effort
from .._core.spec import ALPHA
from .._model.design import LINEAR
from .._model.fitting.fitter import Fitter
from .._model.scoring import penalty_per_parameter
from . import tuning
from .leaderboard import OK, Standing
from .pooling.learning import Judgement
from .pooling.seat import Seat, Testimony
from .rivals import Rivals
from .scales import Scale

_ROUGH = Effort(tolerance=tuning.TOLERANCE)


class Field(NamedTuple):
    """All candidates on all scales, climbed. In a pool, those that did well have testified."""

    standings: list[Standing]
    testimony: Testimony | None


def climb(fitter: Fitter, scales: list[Scale], criterion: str, seat: Seat | None) -> Steps[Field]:
    """Least squares has no MA terms, so candidates with those start from the first one."""
    candidates = [*(tuning.POOLED_CANDIDATES if seat else tuning.CANDIDATES)]
    if is_grown := len(fitter.data.seen) >= tuning.YOUNG:
        candidates.append(tuning.SETTLING)
    groups = [Rivals.of(scale, candidates) for scale in scales]
    if is_grown:
        groups.append(Rivals.of(scales[0].widened_to(tuning.SECOND_ORDER[0]), tuning.SECOND_ORDER))
    heats = [_Heat(fitter, rivals, seat) for rivals in groups]
    for turn in (Turn.FIRST, Turn.SECOND):
        running = [(heat, row) for heat in heats for row in heat.rows(turn == Turn.SECOND)]
        tasks = [(heat.problems[row], [heat.start(row)]) for heat, row in running]
        for (heat, row), found in zip(running, (yield from estimations(tasks, turn)), strict=True):
            heat.record(row, found, None if seat and criterion == "evidence" else criterion)
    standings = [
        one for row in zip_longest(*(heat.standings for heat in heats)) for one in row if one
    ]
    return Field(standings, Testimony.joined([heat.testify(seat) for heat in heats if seat]))


class _Heat:
    """The candidates on one scale, as they climb."""

    def __init__(self, fitter: Fitter, rivals: Rivals, seat: Seat | None) -> None:
        self._rivals, self._estimates = rivals, dict[int, Estimate]()
        prior, self._starts = seat.guided(rivals) if seat else (rivals.prior, None)
        self.problems = rivals.problems(fitter.problem(rivals.scale.widest, _ROUGH), prior)
        self.standings, self._entered = list[Standing](), list[int]()
        counts = np.isnan(rivals.fixed).sum(axis=1).tolist()
        for row, label in enumerate(rivals.labels):
            self.standings.append(standing := Standing(rivals.design(row), counts[row], label))
            try:
                fitter.idle(standing.design)
            except ValueError as error:  # a difference may leave a regressor with nothing to say
                standing.status = f"failed: {error}"
            else:
                if not seat or seat.admits(label):
                    self._entered.append(row)

    def rows(self, with_ma: bool) -> list[int]:
        return [row for row in self._entered if bool(self._rivals.candidates[row].theta) == with_ma]

    def start(self, row: int) -> Floats | None:
        """Start with the first candidate's noise and regressors, and the dynamics of the priors."""
        if self._starts is not None:
            return self._starts[row]
        if 0 not in self._estimates:
            return None
        start, problem = self._estimates[0].params.copy(), self.problems[row]
        dynamics = problem.spec.dynamics
        start[dynamics], start[ALPHA] = problem.prior.means[dynamics], np.nan
        return start

    def record(self, row: int, estimate: Estimate | None, criterion: str | None) -> None:
        standing, problem = self.standings[row], self.problems[row]
        standing.record(problem, estimate)
        if estimate:
            self._estimates[row] = estimate
            standing.estimate = estimate._replace(params=self._rivals.own(row, estimate.params))
            standing.handicap = self._handicap(row)
        if estimate and criterion:
            standing.criterion = self._score(row, criterion)

    def testify(self, seat: Seat) -> Testimony | None:
        rows = [row for row, one in enumerate(self.standings) if one.status == OK]
        found = [(self.problems[row], self._estimates[row]) for row in rows]
        handicaps = np.array([self.standings[row].handicap for row in rows])
        return seat.testify(self._rivals.take(rows), found, handicaps) if rows else None

    def _handicap(self, row: int) -> float:
        """A second start-up row, which the others score, counts as a candidate's average row."""
        problem = self.problems[row]
        own = problem.likelihood.total_weight
        shared = problem.sample.counted(1, problem.half_life).weights.sum()
        credit = self._estimates[row].loglik * (shared - own) / (own or 1.0)
        is_linear = self._rivals.scale.widest.scale_name == LINEAR
        return self._rivals.candidates[row].doubt + tuning.DOUBT * is_linear - credit

    def _score(self, row: int, criterion: str) -> float:
        """Return minus twice the log evidence, or an information criterion that stands for it."""
        problem, estimate, scale = self.problems[row], self._estimates[row], self._rivals.scale
        score = estimate.loglik - self.standings[row].handicap
        if criterion != "evidence":
            penalty = penalty_per_parameter(criterion, problem.likelihood.total_weight)
            return float(problem.free.sum() * penalty - 2 * score)
        if not self._rivals.differenced[row]:
            is_afar = self._rivals.candidates[row].starts_afar
            pull = tuning.PULL_FROM_AFAR if is_afar else tuning.PULL
            score += _level_prior(problem, estimate.params, pull * scale.step)
        return float(-2 * (score + problem.log_occam_factor(estimate)))


def settle(
    fitter: Fitter, standings: list[Standing], n_models: int, judgement: Judgement | None
) -> Steps[dict[Standing, Problem]]:
    """Weigh the candidates, the heaviest first, and return the members with their problems.

    The leader climbs the last of the way, since its estimates are shown and tested. In a pool all
    members do, under the priors that the panel gives them. Their evidence rests on a quadratic,
    so one that climbs less high than that promised loses the difference.
    """
    problems: dict[Standing, Problem] = {}
    while new := [one for one in _weigh(standings, n_models) if one not in problems]:
        tasks, promises = {}, {}
        for one in new:
            start = one.fitted.params
            if judgement:
                one.design, start, promises[one] = judgement.revised(one.label, one.design)
            climbs = judgement or one is standings[0]
            problems[one] = fitter.problem(one.design, None if climbs else _ROUGH)
            if climbs:
                tasks[one] = problems[one], [start]
        estimates = yield from estimations([*tasks.values()], Turn.LAST)
        for one, estimate in zip(tasks, estimates, strict=True):
            if judgement:
                one.record(problems[one], estimate)
                if estimate:
                    height = estimate.loglik - one.handicap - problems[one].penalty(estimate)
                    one.criterion += 2 * max(promises[one] - height, 0.0)
            elif estimate and estimate.status == CONVERGED:  # or it ran off along a plateau
                one.estimate = estimate
    return {one: problems[one] for one in standings if one.weight}


def _weigh(standings: list[Standing], n_models: int) -> list[Standing]:
    """Sort the candidates and set their weights. Return those that have one."""
    standings.sort(key=lambda one: (one.status != OK, one.criterion))
    leaders = [one for one in standings[:n_models] if one.status == OK]
    criteria = np.array([one.criterion for one in leaders])
    odds = np.exp((criteria[:1] - criteria) / (2 * tuning.TEMPERATURE))
    odds = odds[odds >= tuning.LEAST_WEIGHT * odds.sum()]
    weights = (odds / odds.sum()).tolist()
    for place, standing in enumerate(standings):
        standing.weight = weights[place] if place < len(weights) else 0.0
    return leaders[: len(weights)]


def _level_prior(problem: Problem, params: Floats, sd: float) -> float:
    """Return the log prior of a level, which is one on how hard it pulls the first reading.

    The level is estimated freely. Uncharged, it would let any rise pass for a return to it.
    """
    first = np.append(1.0, -params[problem.spec.beta]) @ problem.sample.series[:, 0]
    pull = params[ALPHA] - problem.spec.ar_polynomial(params).sum() * first
    weight = problem.likelihood.weights[0]
    return float(-np.log(np.sqrt(2 * np.pi) * sd) - 0.5 * weight * (pull / sd) ** 2)
