"""Estimate a model on observations."""

from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._core.arrays import Floats
from .._core.estimation import Problem
from .._core.history import History
from .._core.polynomials import convolve
from .._core.precision import MovingPrecision
from .._core.sample import age_weights
from .._core.solver import CONVERGED
from .._core.spec import ALPHA
from .._inputs.arguments import check_names
from .._inputs.limits import MAX_CELLS, MAX_PARAMETERS, check_limit
from .._inputs.observations import Observations
from .._inputs.regressors import check_independent
from .._inputs.settings import Settings
from .._inputs.values import check_varies, count_at_bounds, margins
from .._warnings import warn
from .filtering import divergence_explained, filter_all
from .model import Design, Estimation, Model


def fit_model(
    settings: Settings, data: Observations, seed: int, name: Any, start: Floats | None = None
) -> Model:
    """Fit from least squares, or from the given parameters."""
    design = Design(settings, data.encoder, data.origin, margins(data.values, settings.bounds))
    check_names("fixed_params", settings.fixed, design.names)
    check_sample_size(design, data.values)
    if design.free.any():
        check_varies(data.values)
    problem = design.problem(data.values, data.X)
    _check_regressors(problem, design.names)
    option = settings.moving_precision
    with divergence_explained():
        estimate = problem.estimate([start], settings.n_starts - 1)
        wanted = MovingPrecision(*option) if isinstance(option, tuple) else option
        rows, moving = filter_all(design, estimate.params, data, wanted)
    return Model(
        design=design,
        timeline=data.timeline,
        history=History((rows.table(),)),
        first=data.first,
        n_at_bounds=count_at_bounds(data.values, settings.bounds),
        params=estimate.params,
        moving=moving,
        estimation=Estimation(estimate.status, estimate.n_evaluations),
        seed=seed,
        name=name,
    )


def warn_unless_converged(status: str, what: str = "The fit") -> None:
    if status != CONVERGED:
        warn(
            f"{what} did not converge: {status}. Try fewer lags, a ridge penalty, more starts "
            "(n_starts) or a larger max_iter.",
            ConvergenceWarning,
        )


def check_sample_size(design: Design, values: Floats) -> None:
    settings, size = design.settings, design.spec.size
    check_limit(size, MAX_PARAMETERS, "The number of parameters", "Use a smaller model.")
    check_limit(size * len(values), MAX_CELLS, "Rows times parameters", "Use fewer of either.")
    seen = np.flatnonzero(~np.isnan(values))
    if not seen.size:
        raise ValueError("All values of y would be missing (NaN). Keep at least a few readings.")
    held, free = design.held_back, int(design.free.sum())
    used = seen[seen >= seen[0] + held]
    if len(used) <= free:
        raise ValueError(
            f"Too few observations: y has {len(seen)}, of which {len(used)} follow the {held} "
            f"start-up rows. This model needs at least {held + free + 1}: the start-up rows, and "
            f"one more than its {free} free parameters. Give more data, or use a smaller model."
        )
    if free and (weight := age_weights(used, settings.half_life).sum()) <= free:
        raise ValueError(
            f"half_life={settings.half_life:g} leaves the weight of {weight:.3g} observations for "
            f"{free} free parameters. Use a longer half_life."
        )


def _check_regressors(problem: Problem, parameter_names: list[str]) -> None:
    spec, sample = problem.spec, problem.sample
    free, intercept = problem.free[spec.beta], bool(problem.free[ALPHA])
    if not free.any():
        return
    names = [name.removeprefix("beta_") for name in np.compress(free, parameter_names[spec.beta])]
    X = np.where(sample.gaps, np.nan, sample.X[free])
    check_independent(X[:, ~sample.gaps], names, "where y is observed", intercept=intercept)
    if spec.difference_lags:
        changes = convolve(spec.differencing, X)[:, len(spec.differencing) - 1 :]
        changes = changes[:, ~np.isnan(changes[0])]
        if changes.shape[1] > 2 * len(names):
            sizes = np.nanmax(np.abs(X), axis=1, keepdims=True)
            changes[np.abs(changes) < 1e-12 * sizes] = 0.0
            check_independent(changes, names, "after differencing", intercept=intercept)
