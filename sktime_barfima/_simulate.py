"""Simulate series from given parameters."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._core.arrays import Floats
from ._core.censoring import NO_CENSORING, Censoring
from ._core.paths import simulate_paths
from ._core.precision import MovingPrecision
from ._core.process import GUARD_MARGIN, Ensemble, Process
from ._core.recursion import Past, Recursion
from ._core.sample import Readings
from ._core.spec import ALPHA
from ._inputs import arguments as check
from ._inputs.frames import tidy_regressors
from ._inputs.limits import MAX_LENGTH, MAX_PATHS, check_simulation, check_size
from ._inputs.regressors import Encoder
from ._inputs.settings import read_settings
from ._inputs.values import from_unit, model_bounds, to_unit
from ._model.design import Design
from ._warnings import BoundWarning, warn

_DEFAULT_BURN_IN = 500
_DEFAULT_WIDENING = (0.1, 0.1)


def simulate(
    n: int,
    params: Mapping[str, float] | pd.Series,
    *,
    X: Any = None,
    link: str = "logit",
    truncation: int | None = 200,
    bounds: tuple[float, float] = (0, 1),
    burn_in: int | None = None,
    random_state: Any = None,
    n_series: int | None = None,
    sp: float | Sequence[float] | None = None,
    n_harmonics: int | Sequence[int] | None = None,
    differences: int = 0,
    seasonal_differences: int = 0,
    centred: bool = False,
    moving_precision: tuple[float, float] | bool | None = None,
    initial: float | None = None,
    at_bounds: str = "move",
    censor_widening: float | tuple[float, float] | None = None,
    censor_depth: float | None = None,
    precision_columns: Sequence[Any] | None = None,
) -> pd.Series | pd.DataFrame:
    """Draw series of n values from a βARFIMA model.

    Parameters
    ----------
    n : int
        The length of each series.
    params : mapping
        Values named as in ``result_.params``; the names give the lags. ``nu`` and one
        ``beta_`` or ``gamma_`` a regressor are required, while ``d`` and ``alpha`` default to 0.
    X : DataFrame or array with n rows, optional
        Regressors, shared by all series. Their index becomes that of the output.
    burn_in : int, optional
        Steps drawn and dropped first. The default is 500, or 0 with differencing.
    random_state : int or NumPy generator, optional
        The seed. A generator is copied, not advanced.
    n_series : int, optional
        With a number, return a DataFrame with one column a series. Otherwise return a Series.
    moving_precision : pair, optional
        The (decay, weight), as in ``result_.moving_precision``.
    initial : float, optional
        The value before the first step, in the data's unit. The default is the model's
        long-run level, or that of eta = 0 if it has none.
    link, truncation, bounds, sp, n_harmonics, differences, seasonal_differences, centred
        As in ``BetaARFIMAForecaster``.
    at_bounds : {"move", "censor"}, default="move"
        "censor" draws from the censored law, so that values can lie exactly on a bound.
    censor_widening, censor_depth
        As in ``BetaARFIMAForecaster``. With no data to choose from, the defaults are 0.1 and 0.
    precision_columns : list, optional
        Columns of X that move log nu, and not the mean.

    Returns
    -------
    Series or DataFrame
        In the unit of the bounds.

    Warns
    -----
    BoundWarning
        If a path came within 1e-12 of a bound and was held there.

    Examples
    --------
    >>> from sktime_barfima import simulate
    >>> simulate(100, {"nu": 40, "d": 0.3, "phi_1": 0.2}, n_series=3, random_state=0).shape
    (100, 3)
    """
    n = check.check_integer("n", n, 1, MAX_LENGTH)
    count = 1 if n_series is None else check.check_integer("n_series", n_series, 1, MAX_PATHS)
    values = {"d": 0.0, "alpha": 0.0} | check.check_parameter_values("params", params)
    if moving_precision is True:
        raise ValueError("To simulate, moving_precision must be a pair (decay, weight), not True.")
    settings = read_settings(
        {
            "p": _lags("phi", values),
            "q": _lags("theta", values),
            "link": link,
            "truncation": truncation,
            "bounds": check.check_bounds(bounds),
            "sp": sp,
            "n_harmonics": n_harmonics,
            "differences": differences,
            "seasonal_differences": seasonal_differences,
            "centred": centred,
            "moving_precision": False if moving_precision is None else moving_precision,
            "at_bounds": at_bounds,
            "censor_widening": censor_widening,
            "censor_depth": censor_depth,
            "precision_columns": precision_columns,
        }
    )
    if burn_in is None:
        burn_in = 0 if differences or seasonal_differences else _DEFAULT_BURN_IN
    burn_in = check.check_integer("burn_in", burn_in, 0, MAX_LENGTH)
    check_simulation(n + burn_in, count)
    index, encoder, encoded = _read_regressors(X, n)
    censoring = NO_CENSORING
    if settings.at_bounds == "censor":
        widening = settings.censor_widening or _DEFAULT_WIDENING
        censoring = Censoring(*widening, settings.censor_depth or 0.0)
    design = Design(settings, encoder, censoring)
    check_size(n + burn_in, design.spec.size)
    check.check_names("params", values, design.names)
    if lacking := [name for name in design.names if name not in values]:
        raise ValueError(f"params lacks {lacking}. Give a value for each.")

    vector = np.array([values[name] for name in design.names])
    before = encoded.mean(axis=1, keepdims=True).repeat(burn_in, axis=1)
    process = _process(design, vector, np.hstack([before, encoded]), -burn_in, initial)
    draws = _draw(process, count, check.draw_seed(random_state))[burn_in:]
    draws = from_unit(draws, model_bounds(settings.bounds), censoring)
    return pd.Series(draws[:, 0], index) if n_series is None else pd.DataFrame(draws, index)


def _lags(prefix: str, values: Mapping[str, float]) -> list[int]:
    matches = (re.fullmatch(rf"{prefix}_([1-9]\d*)", name) for name in values)
    return [int(match[1]) for match in matches if match]


def _read_regressors(X: Any, n: int) -> tuple[pd.Index, Encoder, Floats]:
    if X is not None:
        X = pd.DataFrame(X if isinstance(X, pd.Series | pd.DataFrame) else np.atleast_1d(X))
        if len(X) != n:
            raise ValueError(f"X has {len(X)} rows, but n is {n}. Give one row for each step.")
        X = tidy_regressors(X)
    index = pd.RangeIndex(n) if X is None else X.index
    encoder = Encoder.learn(X, index)
    return index, encoder, encoder.encode(X, index, np.ones(n, bool))


def _process(
    design: Design, params: Floats, encoded: Floats, start: int, initial: float | None
) -> Process:
    spec, option = design.spec, design.settings.moving_precision
    X, Z = design.regressors(encoded, start, clock=lambda positions: positions * 1.0)
    regression = params[spec.beta] @ X
    level = _initial_level(design, params, initial, regression[0])
    past = Past(np.zeros(0), np.full(spec.start_up, level))
    moving = MovingPrecision(*option) if isinstance(option, tuple) else None
    recursion = Recursion(spec, params)
    nu = recursion.precisions(Z, np.zeros(Z.shape[1], int))
    return Process(spec, recursion, past, regression, nu, moving)


def _initial_level(
    design: Design, params: Floats, initial: float | None, regression: float
) -> float:
    spec, bounds = design.spec, model_bounds(design.settings.bounds)
    if initial is None:
        pull = spec.ar_polynomial(params).sum()
        return float(params[ALPHA] / pull) if pull > 1e-8 else -regression
    value = check.check_number("initial", initial, *bounds, strict=not all(design.censoring[:2]))
    y, rest = to_unit(np.array([value]), bounds, np.zeros(2))
    return float(Readings.of(y, rest, spec.family.link, design.censoring).linked[0] - regression)


def _draw(process: Process, count: int, seed: int) -> Floats:
    draws, guarded, row = np.empty((len(process.regression), count)), np.zeros(count, bool), 0
    for (block,) in simulate_paths([Ensemble({process: count}, seed)]):
        draws[row : row + len(block.a)] = block.y
        guarded |= block.guarded
        row += len(block.a)
    if guarded.any():
        warn(
            f"{guarded.sum()} of {count} simulated series ran into a bound and were held "
            f"{GUARD_MARGIN:g} inside it, so they do not follow the model there. Use a larger "
            "nu, weaker dynamics or centred=True.",
            BoundWarning,
        )
    return draws
