"""Warn when new readings show that estimates which were kept no longer hold."""

import numpy as np

from ..._warnings import DataWarning, warn
from ..blend import Blend
from ..fitting.simple import count_inside, rests_on_few

_RECENT = 50  # rows
_FREQUENT = 5  # separate events among them


def warn_if_stale(blend: Blend) -> None:
    if cause := _keeps_surprising(blend) or _outgrew_its_bound(blend):
        warn(
            f"Since the parameters were estimated, {cause}, so the forecasts may be far off and "
            "too certain. Call update with update_params=True.",
            DataWarning,
        )


def _keeps_surprising(blend: Blend) -> str | None:
    data, leader = blend.data, blend.leader
    start = max(data.origin + leader.reach, len(data) - _RECENT)
    if blend.screen is None or start >= len(data):
        return None
    rows = data.rows(start)
    aside = ~np.isnan(rows.aside[~np.isnan(rows.readings)])
    events = np.count_nonzero(np.diff(aside * 1, prepend=0) > 0)
    events += sum(data.origin + at >= start for at, _ in leader.steps)
    return "outliers and shifts have become frequent" if events >= _FREQUENT else None


def _outgrew_its_bound(blend: Blend) -> str | None:
    data = blend.data
    if blend.choice is None or not any(data.n_at_bounds):
        return None
    values = data.observed[: data.seen.searchsorted(data.origin + blend.leader.reach)]
    inside = int(np.count_nonzero((values > data.bounds[0]) & (values < data.bounds[1])))
    if rests_on_few(inside, len(values)) and count_inside(data) >= 2 * inside > 0:
        return f"the readings inside the bounds have grown from {inside} to {count_inside(data)}"
    return None
