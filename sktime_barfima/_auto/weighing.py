"""Climb each candidate to its posterior mode on each scale, and weigh them."""

from dataclasses import replace
from itertools import product

import numpy as np

from .._core.arrays import Floats
from .._core.estimation import Estimate, Problem, estimations
from .._core.lockstep import Steps, Turn
from .._core.solver import Effort
from .._core.spec import ALPHA
from .._model.design import LINEAR, Design
from .._model.fitting.fitter import Fitter, start_from
from .._model.scoring import penalty_per_parameter
from . import tuning
from .leaderboard import OK, Standing
from .scales import Scale


def weigh(
    fitter: Fitter, scales: list[Scale], criterion: str, n_models: int
) -> Steps[list[Standing]]:
    """Return all candidates with their weights, the heaviest first."""
    standings = yield from _climb_all(fitter, scales, criterion)
    standings.sort(key=lambda one: (one.status != OK, one.criterion))
    leaders = [one for one in standings[:n_models] if one.status == OK]
    criteria = np.array([one.criterion for one in leaders])
    odds = np.exp((criteria[:1] - criteria) / (2 * tuning.TEMPERATURE))
    odds = odds[odds >= tuning.LEAST_WEIGHT * odds.sum()]
    for standing, weight in zip(leaders, (odds / odds.sum()).tolist(), strict=False):
        standing.weight = weight
    return standings


def _climb_all(fitter: Fitter, scales: list[Scale], criterion: str) -> Steps[list[Standing]]:
    """Least squares has no MA terms, so candidates with those start from the first one."""
    pairs = list(product(tuning.CANDIDATES, scales))
    standings = [
        Standing(replace(base, settings=one.settings(base.settings, step)))
        for one, (base, step) in pairs
    ]
    for turn in (Turn.FIRST, Turn.SECOND):
        tasks = {}
        for place, standing in enumerate(standings):
            if bool(standing.design.settings.ma_lags) != (turn == Turn.SECOND):
                continue
            try:
                standing.design = design = fitter.design(
                    standing.design.settings, standing.design.censoring
                )
                problem = fitter.problem(design, Effort(tolerance=tuning.TOLERANCE))
            except ValueError as error:
                standing.status = f"failed: {error}"
                continue
            tasks[place] = problem, [_start(design, standings[place % len(scales)])]
        estimates = yield from estimations([*tasks.values()], turn)
        for (place, (problem, _)), estimate in zip(tasks.items(), estimates, strict=True):
            standing = standings[place]
            if estimate is None:
                standing.status = "failed: the recursion diverges"
            else:
                step = pairs[place][1].step
                standing.record(
                    problem, estimate, _score(standing.design, problem, estimate, criterion, step)
                )
    return standings


def _start(design: Design, first: Standing) -> Floats | None:
    """Start with the first candidate's noise and regressors, and the dynamics of the priors."""
    if first.fit is None:
        return None
    start, dynamics = (
        start_from(design, first.design.named(first.fit[1].params)),
        design.spec.dynamics,
    )
    start[dynamics], start[ALPHA] = design.prior.means[dynamics], np.nan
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
    weight = problem.likelihood.weights[0]
    return float(-np.log(np.sqrt(2 * np.pi) * sd) - 0.5 * weight * (pull / sd) ** 2)
