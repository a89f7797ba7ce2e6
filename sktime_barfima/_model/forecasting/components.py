"""Split eta into the level, the seasons, the holidays and the regressors' parts."""

from collections import defaultdict
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.censoring import NO_CENSORING, Censoring
from ..._core.process import Process
from ..._core.sample import carry_forward
from ..._inputs.calendar import season_label
from ..._inputs.holidays import HOLIDAYS
from ..blend import Blend
from ..model import Model
from .forecast import Forecast, plugin_eta

LEVEL = "level"
_NEAREST = 1e-3  # to a bound, as a share of the range
_CYCLES = 5  # a season that lives in the lags is averaged over so many earlier ones


def stated_scale(blend: Blend) -> Censoring:
    """Return the widening of the link on which the parts add up.

    It is the leading model's, but an automatic choice keeps to the logit where that is finite.
    """
    is_plain = blend.choice and not any(blend.data.n_at_bounds)
    return NO_CENSORING if is_plain else blend.leader.design.censoring


def split_eta(blend: Blend, cutoff: int, forecast: Forecast | None) -> tuple[Ints, pd.DataFrame]:
    """Return the positions of the history and the forecast, and one column a part of eta.

    The eta of a blend is the weighted mean of its models', each converted to the stated scale.
    """
    data = blend.data
    positions = np.flatnonzero(data.rows(0, cutoff + 1).given)
    encoded = carry_forward(data.rows(0, cutoff + 1).X)
    courses = [_course(model, cutoff) for model in blend.models]
    if forecast is not None:
        forecast.check_future("Components")
        skip = cutoff + 1 - forecast.start
        ahead = map(partial(_course_ahead, forecast), blend.models, forecast.processes)
        courses = [np.hstack([a, b[:, skip:]]) for a, b in zip(courses, ahead, strict=True)]
        positions = np.append(positions, forecast.positions)
        encoded = np.hstack([encoded, forecast.encoded[:, skip:]])
    totals: dict[Any, Any] = defaultdict(float)
    for model, weight, course in zip(blend.models, blend.weights, courses, strict=True):
        eta, sharp = course[0], course[1:]
        parts = _converted(_parts(model, eta, encoded, sharp), eta, model, stated_scale(blend))
        for name, part in parts.items():
            totals[name] = totals[name] + weight * part[positions]
    return positions, pd.DataFrame(totals)


def _course(model: Model, cutoff: int) -> Floats:
    """Return eta up to the cutoff, and below it what each sharp season adds."""
    run = model.hindsight
    out = np.pad(np.vstack([run.eta, run.sharp]), [(0, 0), (model.data.first, 0)])
    out[0, : model.data.first] = np.nan
    return out[:, : cutoff + 1]


def _course_ahead(forecast: Forecast, model: Model, processes: dict[Process, float]) -> Floats:
    n, state = forecast.encoded.shape[1], model.progress.accounts[0].state
    cycles = model.design.cycles(model.data, forecast.start, forecast.start + n)
    eta = sum(weight * plugin_eta(process, n) for process, weight in processes.items())
    return np.vstack([eta, *model.tracker.sharp_ahead(state, cycles)])


def _converted(
    parts: dict[Any, Floats], eta: Floats, model: Model, scale: Censoring
) -> dict[Any, Floats]:
    """Stretch the parts by the slope between the scales. The level takes in the curvature."""
    own, link = model.design.censoring, model.spec.family.link
    if own[:2] == scale[:2]:
        return parts
    # Past the end of the stated scale eta has no image, so it stops just short.
    y, rest = (own.span * one for one in link.inverse(eta))
    nearest = np.minimum(model.data.margin, _NEAREST)
    y, rest = y + (scale.lower - own.lower), rest + (scale.upper - own.upper)
    y, rest = np.maximum(y, nearest[0]), np.maximum(rest, nearest[1])
    target = link.forward(y / (y + rest), rest / (y + rest))
    slope = np.nanstd(target) / (np.nanstd(eta) + 1e-300)
    others = {name: slope * part for name, part in parts.items() if name != LEVEL}
    return {LEVEL: target - sum(others.values()), **others}


def _parts(model: Model, eta: Floats, encoded: Floats, sharp: Floats) -> dict[Any, Floats]:
    design, settings = model.design, model.settings
    seasons = {
        one: f"season_{season_label(one)}" for one in (*settings.periods, *settings.sharp_seasons)
    }
    columns = list(compress(design.encoder.sources, ~design.of_precision))
    taken = [LEVEL, *seasons.values(), *[HOLIDAYS] * bool(settings.holidays)]
    owners = [f"X_{column}" if column in taken else column for column in columns]
    parts: dict[Any, Floats] = {name: np.zeros(len(eta)) for name in [*taken, *owners]}
    owners += [HOLIDAYS] * len(design.holiday_priors)
    owners += [seasons[wave.period] for wave in settings.waves]
    X = design.regressors(encoded, 0, design.clock(model.data))[0]
    for owner, beta, row in zip(owners, model.params[model.spec.beta], X, strict=True):
        parts[owner] += beta * row
    for season, effect in zip(settings.sharp_seasons, sharp, strict=True):
        parts[seasons[season]] += effect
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
