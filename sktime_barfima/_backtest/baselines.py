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

_ETS = "statsmodels.tsa.exponential_smoothing.ets"
_SARIMAX = "statsmodels.tsa.statespace.sarimax"
_SEARCH = "statsforecast.models"
_LONG_SEASON = 24  # past it, a parameter for each phase or a seasonal lag takes minutes to fit
_HARMONICS = 4
_FEWEST_FOR_A_TREND = 10
_ROWS_A_LAG = 5  # with fewer, least squares can fit a young series exactly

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
        method = self._method if np.nanmin(values) < np.nanmax(values) else seasonal_naive
        law = method(values[np.isfinite(values).argmax() :], self._sp, int(fold.steps[-1]))
        self._mean, self._sd = (part[None, fold.steps - 1] for part in law)
        self._bounds = None if past.bounds is None else past.bounds[:, fold.ahead]

    def points(self) -> Floats:
        return self._held(self._mean[..., None])[..., 0]

    def quantiles(self) -> Floats:
        return self._held(self._mean[..., None] + self._sd[..., None] * special.ndtri(LEVELS))

    def _held(self, values: Floats) -> Floats:
        """A cap that falls is known ahead, and is no fair way to beat a baseline."""
        if self._bounds is None:
            return values
        lower, upper = self._bounds[..., :1], self._bounds[..., 1:]
        return np.where(values < lower, lower, np.where(values > upper, upper, values))


def make_baselines(sp: int, with_peers: bool) -> dict[str, Baseline]:
    methods: dict[str, Method] = {}
    if with_peers:
        for module in (_ETS, _SARIMAX, _SEARCH):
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
    """statsforecast picks the orders and fits by least squares, and statsmodels forecasts.

    statsforecast's own last step, by maximum likelihood, can stall far from the optimum.
    """
    y, n = filled(values), len(values)
    centre, times, sp = y.mean(), np.arange(n + horizon), sp if n >= 2 * sp else 1
    X = np.empty((n + horizon, 0))
    if sp > _LONG_SEASON:
        angles = 2 * np.pi * np.outer(times, np.arange(1, _HARMONICS + 1)) / sp
        X, sp = np.hstack([np.sin(angles), np.cos(angles)]), 1
    most = min(n // _ROWS_A_LAG, 5)
    search = require(_SEARCH, "compare").AutoARIMA(
        max_p=most, max_q=most, season_length=sp, approximation=True, method="CSS"
    )
    chosen = search.fit(y - centre, X[:n] if X.size else None).model_
    (p, q, P, Q, _, d, D), coefficients = chosen["arma"], list(chosen["coef"].values())
    if len(coefficients) > p + q + P + Q + X.shape[1]:  # a mean, or a drift
        X = np.column_stack([X, (times / n) ** (d + D)])
    model = require(_SARIMAX, "compare").SARIMAX(
        y - centre,
        X[:n] if X.size else None,
        order=(p, d, q),
        seasonal_order=(P, D, Q, sp if P + D + Q else 0),
        mle_regression=False,
        concentrate_scale=True,
    )
    filtered = model.filter(np.array(coefficients[: p + q + P + Q]), cov_type="none")
    found = filtered.get_forecast(horizon, exog=X[n:] if X.size else None)
    return centre + found.predicted_mean, found.se_mean
