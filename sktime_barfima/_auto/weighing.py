"""Climb each candidate to its posterior mode on each scale, and weigh them."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Floats
from .._core.estimation import Estimate, Problem
from .._core.solver import Effort
from .._core.spec import ALPHA
from .._model.design import LINEAR, Design
from .._model.fitting.fitter import Fitter, start_from
from .._model.scoring import penalty_per_parameter
from . import tuning
from .leaderboard import OK, Standing
from .scales import Scale

Params = dict[str, float]


def weigh(fitter: Fitter, scales: list[Scale], criterion: str, n_models: int) -> list[Standing]:
    """Return all candidates with their weights, the heaviest first."""
    standings = _climb_all(fitter, scales, criterion)
    standings.sort(key=lambda one: (one.status != OK, one.criterion))
    leaders = [one for one in standings[:n_models] if one.status == OK]
    criteria = np.array([one.criterion for one in leaders])
    odds = np.exp((criteria[:1] - criteria) / (2 * tuning.TEMPERATURE))
    odds = odds[odds >= tuning.LEAST_WEIGHT * odds.sum()]
    for standing, weight in zip(leaders, (odds / odds.sum()).tolist(), strict=False):
        standing.weight = weight
    return standings


def _climb_all(fitter: Fitter, scales: list[Scale], criterion: str) -> list[Standing]:
    standings: list[Standing] = []
    on_scale: list[Params] = [{} for _ in scales]
    for candidate in tuning.CANDIDATES:
        twin: Params = {}
        for place, (base, step) in enumerate(scales):
            settings = candidate.settings(base.settings, step)
            standings.append(standing := Standing(replace(base, settings=settings)))
            try:
                standing.design = design = fitter.design(settings, base.censoring)
                problem = fitter.problem(design, Effort(tolerance=tuning.TOLERANCE))
                estimate = problem.estimate([_start(design, on_scale[place], twin)])
            except (ValueError, ArithmeticError) as error:
                standing.status = f"failed: {error}"
                continue
            standing.record(problem, estimate, _score(design, problem, estimate, criterion, step))
            on_scale[place] = twin = design.named(estimate.params)
    return standings


def _start(design: Design, neighbour: Params, twin: Params) -> Floats | None:
    """Start at the last fit on this scale, with this candidate's dynamics on the other one."""
    if not (neighbour and design.settings.ma_lags):
        return None  # least squares
    start, dynamics = start_from(design, neighbour), design.spec.dynamics
    start[dynamics] = start_from(design, twin or neighbour)[dynamics]
    start[ALPHA] = np.nan
    return np.where(design.free, start, design.fixed)


def _score(
    design: Design, problem: Problem, estimate: Estimate, criterion: str, step: float
) -> float:
    """Return minus twice the log evidence, or an information criterion that stands in for it."""
    score = estimate.loglik - tuning.DOUBT * (design.scale_name == LINEAR)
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
    weights = problem.likelihood.weights
    weight = 1.0 if weights is None else weights[0]
    return float(-np.log(np.sqrt(2 * np.pi) * sd) - 0.5 * weight * (pull / sd) ** 2)
