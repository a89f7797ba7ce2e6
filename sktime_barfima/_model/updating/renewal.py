"""Bring a blend up to date with new rows, or make it forget some."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Mask
from ..._inputs.observations import Observations, read_values
from ..._inputs.values import warn_of_moved, warn_of_strays
from ..._warnings import BoundWarning, DataWarning, warn
from ..blend import Blend
from ..fitting.widening import first_widening
from ..method import Method
from ..model import Model
from ..screening.shifts import refilter_with_steps
from ..screening.staleness import warn_if_stale
from .merging import merge, trimmed, with_new_categories

_ROWS_TO_BELIEVE = 20  # after a huge gap, so many readings show that the dates are meant


def update_blend(
    method: Method, blend: Blend, y: pd.Series, X: pd.DataFrame | None, refit: bool
) -> Blend:
    """Return the blend over the merged data. A simple law has nothing to keep, so it is renewed."""
    readings, old = read_values(y, method.settings), blend.data
    refit = _warn_of_huge_gap(old, y.index) and refit
    data = with_new_categories(old, y.index, X) if refit else old
    size = max(blend.n_parameters, len(data.encoder.names))
    data, start, fresh = merge(data, y.index, readings, X, size)
    if blend.simple:
        blend = method.fit(data)
    elif refit:
        blend = method.refit(blend, data)
    elif start < len(data):
        blend = _refiltered(blend, data, start)
        warn_if_stale(blend)
    warn_of_bounds(blend, fresh, strays=bool((data.margin < old.margin).any()))
    return blend


def forget_rows(method: Method, blend: Blend, keep: Callable[[pd.Index], Mask]) -> Blend | None:
    """Return the blend without the other times, or None if no reading is left."""
    old = blend.data
    given = np.flatnonzero(old.rows().given)
    kept = given[keep(old.timeline.labels(given))]
    if len(kept) == len(given):
        return blend
    if np.isnan(old.rows().readings[kept]).all():
        return None
    data = trimmed(old, kept)
    if blend.simple:
        return method.fit(data)
    if (
        len(data) - data.origin < blend.leader.reach
    ):  # the estimates rest on rows that turned out to be wrong
        return method.refit(blend, data)
    first = int(kept[0]) + data.first
    heirs = tuple(replace(one, inherited=one.tallies_before(first)) for one in blend.models)
    blend = _refiltered(replace(blend, models=heirs), data, 0)
    return replace(blend, models=tuple(_released(one) for one in blend.models))


def warn_of_bounds(blend: Blend, readings: Floats, strays: bool) -> None:
    """Warn if any of these readings were moved, and of one that is suspiciously near a bound."""
    data, margin = blend.data, blend.leader.design.margin(blend.data)
    if any(data.n_at_bounds):
        warn_of_moved(readings, data.bounds, np.where(data.n_at_bounds, margin, 0.0))
    if strays and not blend.simple:
        warn_of_strays(data.rows().values, data.bounds, margin, data.timeline.label)


def _refiltered(blend: Blend, data: Observations, start: int) -> Blend:
    """Keep the estimates, and run over data that are new from start on."""
    shifts: list[int] = []
    if blend.screen is not None:
        data, revised, shifts = blend.screen.apply(data, start)
        start = min(start, revised)
    models, touched = [], np.array(data.n_at_bounds) > 0
    old_first = blend.data.first - blend.data.origin
    for model in blend.models:
        design, settings = model.design, model.settings
        moves, moved = (design.margin(one)[touched] for one in (data, blend.data))
        if moves.any() and settings.at_bounds == "censor" and settings.censor_widening is None:
            design = replace(design, censoring=first_widening(data, design.censoring))
        # Earlier readings enter anew on another scale, or if those on a bound have moved again.
        since = start if design is model.design and np.array_equal(moves, moved) else 0
        kept = replace(model, design=design, basis=model.basis or model)
        if design is not model.design or data.first - data.origin < old_first:
            kept = replace(kept, inherited=())  # it is on another scale, or its rows are back
        models.append(refilter_with_steps(kept, data, since, shifts))
    if any(new.design is not old.design for new, old in zip(models, blend.models, strict=True)):
        warn(
            "y reached a bound for the first time since the parameters were estimated, so they "
            "give it little probability. Call update with update_params=True.",
            BoundWarning,
        )
    return replace(blend, models=tuple(models))


def _released(model: Model) -> Model:
    """Let go of the data behind the estimates, unless they are the model's own again."""
    basis = model.basis
    if isinstance(basis, Model):
        before, now = basis.data.rows().table(), model.data.rows().table()
        if np.array_equal(before, now, equal_nan=True):
            return replace(basis, data=model.data, inherited=model.inherited)
    return replace(model, basis=model.covariance)


def _warn_of_huge_gap(data: Observations, times: pd.Index) -> bool:
    """Warn of a gap out of all proportion. Return False if too little lies beyond it to refit."""
    positions = data.timeline.locate(times, "y")
    around = np.union1d(positions[(positions < 0) | (positions >= len(data))], [0, len(data) - 1])
    gaps = (np.diff(around) - 1) * ((around[:-1] < 0) | (around[1:] >= len(data)))
    if gaps.max(initial=0) < min(max(len(data) / 4, 10), 100):
        return True
    if gaps.max() < 10 * np.diff(np.flatnonzero(data.rows().given)).max(initial=1):
        return True
    near, far = around[gaps.argmax() :][:2]
    is_late = far >= len(data)
    believed = ((positions >= far) if is_late else (positions <= near)).sum() >= _ROWS_TO_BELIEVE
    first, last = data.timeline.label(near), data.timeline.label(far)
    remedy = f"forget(after='{first}')" if is_late else f"forget(before='{last}')"
    if data.timeline.step_days is None:
        remedy = remedy.replace("'", "")
    warn(
        f"This update opens a gap of {gaps.max():,} steps, from {first} to {last}, in a series of "
        f"{len(data):,}.{'' if believed else ' The estimates stay as they were.'} If a time was "
        f"mistyped, {remedy} undoes it.",
        DataWarning,
    )
    return bool(believed)
