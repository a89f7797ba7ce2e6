"""The seasonal naive forecast, Holt-Winters and ARIMA, each as a normal law for every step."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
from scipy import special

from .._core.arrays import Floats
from .._extras import require
from .._inputs.calendar import calendar_seasons
from .._inputs.timeline import Timeline
from .._panel.layout import Key
from .entrant import LEVELS
from .folds import Fold
from .grid import Grid, filled

_ETS, _ARIMA = "statsmodels.tsa.exponential_smoothing.ets", "statsforecast.models"
_LONG_SEASON = 24  # past it, a parameter for each phase or a seasonal lag takes minutes to fit
_HARMONICS = 4
_FEWEST_FOR_A_TREND = 10
_ONE_SD = 100 * float(special.erf(0.5**0.5))  # the coverage, in percent

# From the readings, the season and the horizon to the means and the standard deviations.
Method = Callable[[Floats, int, int], tuple[Floats, Floats]]


class Baseline:
    updates, has_quantiles = False, True

    def __init__(self, method: Method, sp: int) -> None:
        self._method, self._sp = method, sp

    def group(self, key: Key) -> Hashable:
        return key

    def learn(self, past: Grid, fold: Fold) -> None:
        (values,) = past.values
        law = self._method(values[np.isfinite(values).argmax() :], self._sp, int(fold.steps[-1]))
        self._mean, self._sd = (part[None, fold.steps - 1] for part in law)

    def points(self) -> Floats:
        return self._mean

    def quantiles(self) -> Floats:
        return self._mean[..., None] + self._sd[..., None] * special.ndtri(LEVELS)


def make_baselines(sp: int, with_peers: bool) -> dict[str, Baseline]:
    methods: dict[str, Method] = {}
    if with_peers:
        for module in (_ETS, _ARIMA):
            require(module, "compare")
        methods = {"Holt-Winters": holt_winters, "ARIMA": arima}
    methods["Seasonal naive"] = seasonal_naive
    return {name: Baseline(method, sp) for name, method in methods.items()}


def usual_season(timeline: Timeline) -> int:
    """Return the calendar's shortest cycle of whole steps that lasts a day or more, or else 1."""
    periods = [one for one in calendar_seasons(timeline) if not isinstance(one, str)]
    days = timeline.step_days or 1.0
    return next((int(one) for one in periods if one % 1 == 0 and one * days > 0.5), 1)


def naive_errors(values: Floats, sp: int) -> tuple[Floats, int]:
    """Return the changes over a season, and sp. If there are none, those between readings and 1."""
    changes = values[sp:] - values[:-sp]
    changes = changes[np.isfinite(changes)]
    return (changes, sp) if changes.size else (np.diff(values[np.isfinite(values)]), 1)


def seasonal_naive(values: Floats, sp: int, horizon: int) -> tuple[Floats, Floats]:
    """As sktime's NaiveForecaster, which takes longer than our own fits do."""
    errors, sp = naive_errors(values, sp)
    seen, ahead = np.flatnonzero(np.isfinite(values)), np.arange(horizon)
    latest = np.full(sp, -1)
    np.maximum.at(latest, (seen - len(values)) % sp, seen)
    latest[latest < 0] = seen[-1]  # a phase that was never read
    return values[latest[ahead % sp]], np.sqrt(np.mean(errors**2) * (ahead // sp + 1))


def holt_winters(values: Floats, sp: int, horizon: int) -> tuple[Floats, Floats]:
    """Additive, with a damped trend."""
    n = len(values)
    has_season, has_trend = 1 < sp <= n / 2, n >= _FEWEST_FOR_A_TREND
    model = require(_ETS, "compare").ETSModel(
        pd.Series(filled(values)),
        trend="add" if has_trend else None,
        damped_trend=has_trend,
        seasonal="add" if has_season else None,
        seasonal_periods=sp if has_season else None,
        initialization_method="heuristic" if has_season and sp > _LONG_SEASON else "estimated",
    )
    found = model.fit(disp=False).get_prediction(n, n + horizon - 1)
    return np.asarray(found.predicted_mean), np.sqrt(np.asarray(found.var_pred_mean))


def arima(values: Floats, sp: int, horizon: int) -> tuple[Floats, Floats]:
    """statsforecast's AutoARIMA, with waves as regressors for a long season."""
    n, regressors = len(values), {}
    sp = sp if n >= 2 * sp else 1
    if sp > _LONG_SEASON:
        angles = 2 * np.pi * np.outer(np.arange(n + horizon), np.arange(1, _HARMONICS + 1)) / sp
        waves = np.hstack([np.sin(angles), np.cos(angles)])
        regressors, sp = {"X": waves[:n], "X_future": waves[n:]}, 1
    model = require(_ARIMA, "compare").AutoARIMA(season_length=sp, approximation=True)
    found = model.forecast(filled(values), horizon, level=[_ONE_SD], **regressors)
    return np.asarray(found["mean"]), np.asarray(found[f"hi-{_ONE_SD}"] - found["mean"])
