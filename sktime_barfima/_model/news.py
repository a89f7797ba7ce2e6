"""Tell the user of a surprise among the newest readings."""

import numpy as np

from .._core.accounts import NEWEST, WINDOW
from .._core.verdicts import KINDS, ORDINARY
from .._inputs.values import from_unit
from .._warnings import DataWarning, warn
from .blend import Blend

_SETTLED = 0.95  # the weight of one account


def warn_of_surprise(blend: Blend, since: int = 0, among: int = NEWEST) -> None:
    """Warn once, of one among so many readings. Those before `since` were told of as they came."""
    if news := _describe(blend, since, among):
        warn(news, DataWarning)


def open_doubt(blend: Blend) -> str | None:
    """Describe a surprise that still widens the forecast."""
    is_open = blend.leader.progress.accounts[0].weight < _SETTLED
    return _describe(blend, 0, WINDOW) if is_open else None


def _describe(blend: Blend, since: int, among: int) -> str | None:
    model, data = blend.leader, blend.data
    # The latest verdict on a single reading, unless hindsight has explained it since.
    accounts = [one for account in model.progress.accounts for one in account.verdicts]
    verdicts = reversed([*model.progress.memory.verdicts, *accounts[:1]])
    found = next((one for one in verdicts if one.kind != ORDINARY), None)
    if not (found and found.kind in KINDS and sum(found.chances) > 0.5):
        return None
    newest = len(data)
    for _ in range(among):
        newest = max(data.last_observed(newest, "readings"), 0)
    if (at := data.origin + found.start) < max(newest, since, data.origin + model.progress.since):
        return None
    censoring, link = model.design.censoring, model.spec.family.link
    mean, row = censoring.clip(link.inverse(np.array([found.expected]))[0]), np.array([at])
    (reading,), (expected,) = data.readings_at(row), from_unit(mean, data.bounds_at(row), censoring)
    bad, shock, level = np.divide(found.chances, sum(found.chances))
    name = repr(data.name) if isinstance(data.name, str) else "y"
    return (
        f"{name} is {reading:.6g} at {data.timeline.label(at)}, where about {expected:.3g} was "
        f"expected. The forecast weighs a bad reading ({bad:.0%}), a shock that fades "
        f"({shock:.0%}) and a new level ({level:.0%}), and allows for a return to the old course. "
        "If it is a mistake, correct it or set it to NaN."
    )
