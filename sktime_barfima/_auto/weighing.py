"""Climb each candidate to its posterior mode on each scale, and weigh them."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats
from .._core.estimation import Estimate, Problem, estimations
from .._core.lockstep import Steps, Turn
from .._core.solver import Effort
from .._core.spec import ALPHA
from .._model.design import Design
from .._model.fitting.fitter import Fitter, start_from
from .._model.scoring import penalty_per_parameter
from . import tuning
from .leaderboard import OK, Standing
from .pooling.learning import Judgement
from .pooling.seat import Seat, Testimony
from .scales import Scale, log_odds_against

_ROUGH = Effort(tolerance=tuning.TOLERANCE)


class Field(NamedTuple):
    """All candidates on all scales, climbed. In a pool, those that did well have testified."""

    standings: list[Standing]
    testimonies: dict[str, Testimony]


def climb(fitter: Fitter, scales: list[Scale], criterion: str, seat: Seat | None) -> Steps[Field]:
    """Least squares has no MA terms, so candidates with those start from the first one."""
    pairs = list(product(tuning.POOLED_CANDIDATES if seat else tuning.CANDIDATES, scales))
    field = Field([], {})
    for candidate, (base, _, step) in pairs:
        design = replace(base, settings=candidate.settings(base.settings, step))
        field.standings.append(Standing(design, label=f"{candidate.name}, {base.scale_name}"))
    for turn in (Turn.FIRST, Turn.SECOND):
        tasks = {}
        for place, standing in enumerate(field.standings):
            settings, censoring = standing.design.settings, standing.design.censoring
            if bool(settings.ma_lags) != (turn == Turn.SECOND):
                continue
            try:
                standing.design = design = fitter.design(settings, censoring)
                problem, start = fitter.problem(design, _ROUGH), None
            except ValueError as error:
                standing.status = f"failed: {error}"
                continue
            if seat:
                problem, start = seat.guided(standing.label, design, problem)
            if start is None:
                start = _start(design, problem, field.standings[place % len(scales)])
            tasks[place] = problem, [start]
        estimates = yield from estimations([*tasks.values()], turn)
        for (place, (problem, _)), estimate in zip(tasks.items(), estimates, strict=True):
            standing, (_, spread, step) = field.standings[place], pairs[place][1]
            standing.record(problem, estimate)
            if estimate and not (seat and criterion == "evidence"):
                standing.criterion = _score(standing.design, problem, estimate, criterion, step)
            if estimate and seat and standing.status == OK:
                field.testimonies[standing.label] = seat.testify(
                    standing.design, problem, estimate, spread
                )
    return field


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
                one.design, start, promises[one] = judgement.revised(
                    one.label, one.design, one.nobs
                )
            climbs = judgement or one is standings[0]
            problems[one] = fitter.problem(one.design, None if climbs else _ROUGH)
            if climbs:
                tasks[one] = problems[one], [start]
        estimates = yield from estimations([*tasks.values()], Turn.LAST)
        for one, estimate in zip(tasks, estimates, strict=True):
            if judgement:
                one.record(problems[one], estimate)
                if estimate:
                    height = estimate.loglik - problems[one].penalty(estimate)
                    one.criterion += 2 * max(promises[one] - height, 0.0)
            else:
                one.estimate = estimate or one.estimate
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


def _start(design: Design, problem: Problem, first: Standing) -> Floats | None:
    """Start with the first candidate's noise and regressors, and the dynamics of the priors."""
    if first.estimate is None:
        return None
    start, dynamics = (
        start_from(design, first.design.named(first.estimate.params)),
        design.spec.dynamics,
    )
    start[dynamics], start[ALPHA] = problem.prior.means[dynamics], np.nan
    return np.where(design.free, start, design.fixed)


def _score(
    design: Design, problem: Problem, estimate: Estimate, criterion: str, step: float
) -> float:
    """Return minus twice the log evidence, or an information criterion that stands in for it."""
    score = estimate.loglik - log_odds_against(design)
    if criterion != "evidence":
        penalty = penalty_per_parameter(criterion, problem.likelihood.total_weight)
        return float(problem.free.sum() * penalty - 2 * score)
    if not problem.spec.difference_lags:
        score += _level_prior(problem, estimate.params, tuning.PULL_SD * step)
    return float(-2 * (score + problem.log_occam_factor(estimate)))


def _level_prior(problem: Problem, params: Floats, sd: float) -> float:
    """Return the log prior of a level, which is one on how hard it pulls the first reading.

    The level is estimated freely. Uncharged, it would let any rise pass for a return to it.
    """
    first = np.append(1.0, -params[problem.spec.beta]) @ problem.sample.series[:, 0]
    pull = params[ALPHA] - problem.spec.ar_polynomial(params).sum() * first
    weight = problem.likelihood.weights[0]
    return float(-np.log(np.sqrt(2 * np.pi) * sd) - 0.5 * weight * (pull / sd) ** 2)
