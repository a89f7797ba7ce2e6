"""Split eta into the level, the seasons and the regressors' parts."""

from collections import defaultdict
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.sample import carry_forward
from ..blend import Blend
from ..model import Model
from .forecast import Forecast, plugin_eta

LEVEL = "level"
_CYCLES = 5  # a season that lives in the lags is averaged over so many earlier ones


def split_eta(blend: Blend, cutoff: int, forecast: Forecast | None) -> tuple[Ints, pd.DataFrame]:
    """Return the positions of the history and the forecast, and one column a part of eta.

    The eta of a blend is the weighted mean of its models'.
    """
    data = blend.data
    positions = np.flatnonzero(data.rows(0, cutoff + 1).given)
    encoded = carry_forward(data.rows(0, cutoff + 1).X)
    etas = [model.one_step(0, cutoff + 1)[0] for model in blend.models]
    if forecast is not None:
        forecast.check_future("Components")
        n, skip = int(forecast.positions[-1]) + 1 - forecast.start, cutoff + 1 - forecast.start
        ahead = [plugin_eta(process, n)[skip:] for process in forecast.processes]
        etas = [np.append(*pair) for pair in zip(etas, ahead, strict=True)]
        positions = np.append(positions, forecast.positions)
        encoded = np.hstack([encoded, forecast.encoded[:, skip:]])
    totals: dict[Any, Any] = defaultdict(float)
    for model, weight, eta in zip(blend.models, blend.weights, etas, strict=True):
        for name, part in _parts(model, eta, encoded).items():
            totals[name] = totals[name] + weight * part[positions]
    return positions, pd.DataFrame(totals)


def _parts(model: Model, eta: Floats, encoded: Floats) -> dict[Any, Floats]:
    design, settings = model.design, model.settings
    seasons = {period: f"season_{period:.10g}" for period in settings.periods}
    columns = list(compress(design.encoder.sources, ~design.of_precision))
    taken = {LEVEL, *seasons.values()}
    owners = [f"X_{column}" if column in taken else column for column in columns]
    parts: dict[Any, Floats] = {
        name: np.zeros(len(eta)) for name in [LEVEL, *seasons.values(), *owners]
    }
    owners += [seasons[wave.period] for wave in settings.waves]
    X = design.regressors(encoded, 0, design.clock(model.data))[0]
    for owner, beta, row in zip(owners, model.params[model.spec.beta], X, strict=True):
        parts[owner] += beta * row
    parts[LEVEL] = eta - sum(parts.values())
    period = min(settings.periods, default=0.0)
    if period in (*settings.ar_lags, *settings.difference_lags):
        lagged = _recurring(parts[LEVEL], int(period))
        parts[LEVEL] -= lagged
        parts[seasons[period]] += lagged
    return parts


def _recurring(level: Floats, period: int) -> Floats:
    """Return what recurs in the level: its usual distance from a centred mean over one cycle."""
    series = pd.Series(level)
    trend = series.rolling(period, center=True).mean()
    if period % 2 == 0:
        trend = (trend + trend.shift(-1)) / 2
    swings = series - trend
    recent = pd.concat([swings.shift(k * period) for k in range(1, _CYCLES + 1)], axis=1).mean(
        axis=1
    )
    return recent.groupby(np.arange(len(level)) % period).bfill().fillna(0.0).to_numpy()
