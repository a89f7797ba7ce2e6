"""Put every entrant through every fold, and gather the forecasts, failures and warnings."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Floats, Ints
from .._panel.runner import Runner
from .._warnings import Held
from .entrant import LEVELS, Entrant
from .folds import Fold
from .grid import Grid
from .quiet import holding_all_warnings


class Remark(NamedTuple):
    """An error or a warning. The entrant, the fold and the series are given by their places."""

    entrant: int
    fold: int
    series: int
    category: str
    message: str


class Trials(NamedTuple):
    answers: list[Floats]  # for each fold: by entrant, series and step, the point and the quantiles
    seconds: Floats
    failures: list[Remark]
    warnings: list[Remark]


class _Job(NamedTuple):
    entrant: int
    series: Ints
    folds: list[int]


class _Attempt(NamedTuple):
    answers: Floats
    seconds: float
    error: tuple[str, str] | None  # as text, since not every exception can be pickled
    warnings: list[Held]


def run_trials(
    entrants: Mapping[str, Entrant], grid: Grid, folds: list[Fold], runner: Runner
) -> Trials:
    field, tested = list(entrants.values()), [grid.is_tested(fold) for fold in folds]
    jobs = [
        job
        for job in _jobs(field, grid, len(folds))
        if any(tested[fold][job.series].any() for fold in job.folds)
    ]
    jobs.sort(key=lambda job: job.folds[0])  # so that no batch gets all of a panel's fits
    tasks: dict[Any, Any] = {
        place: partial(_run, field[entrant], grid.take(series), [folds[k] for k in own])
        for place, (entrant, series, own) in enumerate(jobs)
    }
    shapes = [(len(field), len(grid.keys), len(fold.steps), 1 + len(LEVELS)) for fold in folds]
    trials = Trials([np.full(shape, np.nan) for shape in shapes], np.zeros(len(field)), [], [])
    for job, outcome in zip(jobs, runner.run(tasks, "Backtesting", "task").values(), strict=True):
        if outcome.error is not None:
            raise outcome.error
        for fold, attempt in zip(job.folds, outcome.value, strict=True):
            trials.answers[fold][job.entrant, job.series] = attempt.answers
            trials.seconds[job.entrant] += attempt.seconds
            needed = (
                attempt.answers if field[job.entrant].has_quantiles else attempt.answers[..., :1]
            )
            failed = job.series[np.isnan(needed).any(axis=(1, 2)) & tested[fold][job.series]]
            hint = " `warnings` may say why." * bool(attempt.warnings)
            error = attempt.error or ("", "The forecast is NaN or infinite." + hint)
            trials.failures.extend(Remark(job.entrant, fold, row, *error) for row in failed)
            which = grid.mention(job.series[0]) if attempt.warnings and len(job.series) == 1 else ""
            trials.warnings.extend(
                Remark(job.entrant, fold, job.series[0], one.category.__name__, one.message + which)
                for one in attempt.warnings
            )
    return trials


def _jobs(field: list[Entrant], grid: Grid, n_folds: int) -> Iterator[_Job]:
    every = list(range(n_folds))
    for place, entrant in enumerate(field):
        groups = defaultdict(list)
        for row, key in enumerate(grid.keys):
            groups[entrant.group(key)].append(row)
        for series in groups.values():
            for folds in [every] if entrant.updates else [[fold] for fold in every]:
                yield _Job(place, np.array(series), folds)


def _run(entrant: Entrant, grid: Grid, folds: list[Fold]) -> list[_Attempt]:
    entrant = copy(entrant)  # it keeps the last fold's model
    return [_attempt(entrant, grid, fold) for fold in folds]


def _attempt(entrant: Entrant, grid: Grid, fold: Fold) -> _Attempt:
    """Which series a fit sees depends on the past alone, so those that have ended stay in."""
    answers = np.full((len(grid.keys), len(fold.steps), 1 + len(LEVELS)), np.nan)
    begun, error = np.flatnonzero(grid.has_begun(fold)), None
    if not begun.size:
        return _Attempt(answers, 0.0, None, [])
    with holding_all_warnings() as held:
        started = time.perf_counter()
        try:
            entrant.learn(grid.take(begun).until(fold), fold)
            answers[begun, :, 0] = entrant.points()
            if entrant.has_quantiles:
                answers[begun, :, 1:] = entrant.quantiles()
        except Exception as failure:  # another's forecaster may raise anything
            error = type(failure).__name__, str(failure)
        seconds = time.perf_counter() - started
    answers[np.isinf(answers)] = np.nan
    return _Attempt(answers, seconds, error, list(dict.fromkeys(held)))
