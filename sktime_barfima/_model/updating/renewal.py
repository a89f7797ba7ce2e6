"""Bring a blend up to date with new rows, or make it forget some."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.accounts import WINDOW
from ..._core.arrays import Floats, Mask
from ..._core.lockstep import Steps
from ..._inputs.observations import Observations, read_values
from ..._inputs.values import warn_of_moved, warn_of_strays
from ..._warnings import BoundWarning, DataWarning, warn
from ..blend import Blend
from ..filtering import refiltered, rerun, trimmed_to
from ..method import Method
from ..model import Model
from ..news import warn_of_surprise
from ..sizes import fewest_readings
from .merging import merge, trimmed, with_new_categories, with_waiting

_ROWS_TO_BELIEVE = 20  # after a huge gap, so many readings show that the dates are meant


def update_blend(
    method: Method, blend: Blend, y: pd.Series, X: pd.DataFrame | None, refit: bool
) -> Steps[Blend]:
    """Return the blend over the merged data. A simple law has nothing to keep, so it is renewed."""
    readings, old = read_values(y, method.settings), blend.data
    refit = _warn_of_huge_gap(old, y.index) and (refit or blend.provisional)
    data = with_new_categories(old, y.index, X) if refit or blend.simple else old
    size = max(blend.n_parameters, len(data.encoder.names))
    data, start, fresh = merge(data, y.index, readings, X, size, method.settings.at_bounds)
    if blend.simple:
        blend = yield from method.fit(data)
    elif refit:
        blend = yield from method.refit(blend, data)
    elif (data := with_waiting(data, y.index, X)) is not old:
        blend = _refiltered(blend, data, start)
    warn_of_surprise(blend, start, WINDOW)
    warn_of_bounds(blend, fresh, strays=bool((data.margin < old.margin).any()))
    return blend


def forget_rows(
    method: Method, blend: Blend, keep: Callable[[pd.Index], Mask]
) -> Steps[Blend | None]:
    """Return the blend without the other times, or None if no reading is left."""
    old = blend.data
    given = np.flatnonzero(old.rows().given)
    kept = given[keep(old.timeline.labels(given))]
    if len(kept) == len(given):
        return blend
    if np.isnan(old.rows().readings[kept]).all():
        return None
    if blend.simple:
        return (yield from method.fit(trimmed(old.marked(False), kept)))
    if kept[-1] + 1 - old.origin < blend.leader.reach:  # the estimates rest on wrong rows
        return (yield from method.refit(blend, trimmed(old.marked(False), kept)))
    if kept[-1] < given[-1]:
        blend = _refiltered(blend, trimmed(old, given[given <= kept[-1]]), int(kept[-1]) + 1)
    # A surprise that is still in doubt will be read again, so its rows stay. So do the few
    # without which the model would have no likelihood.
    settled = old.origin + min(one.progress.memory.state.position for one in blend.models)
    fewest = blend.data.seen[-max(fewest_readings(one.design) for one in blend.models) :]
    first = min(int(kept[0]), blend.data.last_observed(settled + 1), int(fewest[0]))
    data = trimmed(blend.data, given[(given >= first) & (given <= kept[-1])])
    models = (trimmed_to(replace(one, basis=one.basis or one), data) for one in blend.models)
    return replace(blend, models=tuple(map(_released, models)))


def warn_of_bounds(blend: Blend, readings: Floats, strays: bool) -> None:
    """Warn if any of these readings were moved, and of one that is suspiciously near a bound."""
    data, margin = blend.data, blend.leader.design.margin(blend.data)
    if any(data.n_at_bounds):
        stated = blend.leader.settings.bounds
        warn_of_moved(readings, stated, np.where(data.n_at_bounds, margin, 0.0))
    if strays and not blend.simple:
        warn_of_strays(data.rows().values, data.bounds, margin, data.quote)


def _refiltered(blend: Blend, data: Observations, start: int) -> Blend:
    """Keep the estimates, and run over data that are new from start on."""
    old, models, touched = blend.data, [], np.array(data.n_at_bounds) > 0
    for model in blend.models:
        # Earlier readings on a bound enter anew, if they have moved again.
        moves, moved = (model.design.margin(one)[touched] for one in (data, old))
        kept = replace(model, basis=model.basis or model)
        if not np.array_equal(moves, moved):
            kept = rerun(replace(kept, data=replace(old, margin=data.margin)))
        models.append(refiltered(kept, data, start))
    updated = replace(blend, models=tuple(models))
    if updated.data.n_at_bounds != old.n_at_bounds and _gave_a_bound_mass(blend, updated):
        warn(
            "y reached a bound for the first time since the parameters were estimated, so they "
            "give it little probability. Call update with update_params=True.",
            BoundWarning,
        )
    return updated


def _gave_a_bound_mass(before: Blend, after: Blend) -> bool:
    old, new = (
        [one.censoring_before(len(one.data)) for one in blend.models] for blend in (before, after)
    )
    return bool(np.greater(new, old).any())


def _released(model: Model) -> Model:
    """Let go of the data behind the estimates, unless they are the model's own again."""
    basis = model.basis
    if isinstance(basis, Model):
        before, now = basis.data.rows().table(), model.data.rows().table()
        if np.array_equal(before, now, equal_nan=True):
            return replace(basis, data=model.data)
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
