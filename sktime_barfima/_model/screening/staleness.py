"""Warn when new readings show that estimates which were kept no longer hold."""

import numpy as np

from ..._warnings import DataWarning, warn
from ..blend import Blend
from ..fitting.simple import count_inside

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
    before = blend.choice.few_inside if blend.choice else 0
    if before and (now := count_inside(blend.data)) >= 2 * before:
        return f"the readings inside the bounds have grown from {before} to {now}"
    return None
