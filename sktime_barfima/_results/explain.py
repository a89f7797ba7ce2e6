"""Tables that explain a fit: what was set aside, the parts of eta, and the effect of a shock."""

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.impulse import Impulse
from .._inputs.arguments import order_or_lags
from .._inputs.calendar import season_label
from .._inputs.values import RowBounds, from_unit
from .._model.blend import Blend
from .._model.design import LINEAR
from .._model.forecasting.components import LEVEL, stated_scale
from .._model.model import Model


def describe_structure(blend: Blend) -> str:
    """Return the leading model's structure in a few words."""
    if blend.simple:
        return "Simple law"
    spec, d = blend.leader.spec, blend.leader.settings.fixed.get("d")
    memory = "d" if d is None else f"{d:g}"
    title = f"Beta ARFIMA({order_or_lags(spec.ar_lags)}, {memory}, {order_or_lags(spec.ma_lags)})"
    facts = [title]
    if lags := spec.difference_lags:
        facts.append(f"differenced at lag {' and '.join(map(str, lags))}")
    if seasons := blend.leader.settings.sharp_seasons:
        facts.append(f"sharp season {' and '.join(map(season_label, seasons))}")
    if blend.leader.design.scale_name == LINEAR:
        facts.append("nearly linear scale")
    return ", ".join(facts)


def describe_seasons(blend: Blend) -> str:
    """Return the periods that some model has waves or lags for, to follow the structure."""
    used: set[float] = set()
    for model in blend.models:
        settings = model.settings
        used |= {wave.period for wave in settings.waves}
        used |= {*settings.ar_lags, *settings.ma_lags, *settings.difference_lags}
    periods = [f"{one:g}" for one in blend.leader.settings.periods if one in used]
    return f", season {' and '.join(periods)}" if periods else ""


def anomalies(blend: Blend) -> pd.DataFrame:
    """Return the readings set aside, with the mean that the readings which count led to."""
    data, model, aside = blend.data, blend.leader, blend.leader.rows().aside
    positions = np.flatnonzero(~np.isnan(aside))
    if not positions.size:
        return pd.DataFrame({"observed": [], "expected": []}, data.timeline.anchor[:0])
    eta, nu = (
        np.append([np.nan] * data.first, one)[positions, None] for one in model.hindsight[:2]
    )
    bounds = data.bounds_at(positions)
    expected = from_unit(model.law(eta, nu, np.ones(1)).mean(), bounds, blend.widest)
    # In the start-up rows nothing is predicted, so the next accepted reading stands in.
    following = data.seen[np.minimum(data.seen.searchsorted(positions), len(data.seen) - 1)]
    stand_in = data.rows().values[following]
    stand_in = from_unit(stand_in, bounds, blend.widest) if data.in_shares else stand_in
    expected = np.where(np.isnan(expected), stand_in, expected)
    table = {"observed": data.readings_at(positions), "expected": expected}
    return pd.DataFrame(table, data.timeline.labels(positions))


def in_unit_of_data(
    blend: Blend, parts: pd.DataFrame, bounds: RowBounds
) -> tuple[pd.Series, pd.DataFrame]:
    """Return eta in the data's unit, the level there, and what each other part adds in turn.

    The level takes in each part's mean, so that a regressor's offset cannot push it to a bound.
    """
    link, censoring = blend.leader.spec.family.link, stated_scale(blend)

    def unit(eta: Floats) -> Floats:
        return from_unit(censoring.clip(link.inverse(eta)[0]), bounds, censoring)

    others = parts.drop(columns=LEVEL)
    offsets = others.mean().where(others.median() != 0, 0.0)  # a dummy is off most of the time
    moved = pd.concat([parts[LEVEL] + offsets.sum(), others - offsets], axis=1, keys=None)
    totals = unit(moved.to_numpy().cumsum(axis=1))
    steps = pd.DataFrame(np.diff(totals, axis=1, prepend=0.0), parts.index, parts.columns)
    return pd.Series(totals[:, -1], parts.index), steps


def impulse_table(model: Model, steps: int, critical: float) -> pd.DataFrame:
    """Return the impulse response from step 0, with bands by the delta method."""
    spec, params, every = model.spec, model.params, np.ones(model.spec.size, bool)
    with np.errstate(all="ignore"):
        ma = spec.ma_table(params, steps, moves_d=True)
        impulse = Impulse(spec, spec.ar_polynomial(params), ma[0], steps + 1)
        response, slopes = impulse.response, impulse.slopes(ma[1:], every)
        variance = np.einsum(
            "ik,ik->k",
            model.covariance.matrix[np.ix_(spec.dynamics, spec.dynamics)] @ slopes,
            slopes,
        )
        half = critical * np.sqrt(np.maximum(variance, 0.0))
        table = {"response": response, "lower": response - half, "upper": response + half}
    return pd.DataFrame(table, pd.RangeIndex(steps + 1, name="step"))
