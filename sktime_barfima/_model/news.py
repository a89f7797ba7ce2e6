"""Tell the user of a surprise among the newest readings."""

import numpy as np

from .._core.accounts import NEWEST, WINDOW
from .._core.stuck import frozen
from .._core.verdicts import KINDS, ORDINARY
from .._inputs.observations import Observations
from .._inputs.values import from_unit
from .._warnings import DataWarning, warn
from .blend import Blend
from .filtering import LOOK_BACK

_SETTLED = 0.95  # the weight of one account


def warn_of_surprise(blend: Blend, since: int = 0, among: int = NEWEST) -> None:
    """Warn once, of one among so many readings. Those before `since` were told of as they came."""
    if news := _describe(blend, since, among):
        warn(news, DataWarning)
    elif news := _describe_run(blend, since):
        warn(news, DataWarning, "run")


def open_doubt(blend: Blend) -> str | None:
    """Describe a surprise that still widens the forecast, or a run that has yet to end."""
    is_open = blend.leader.progress.accounts[0].weight < _SETTLED
    return (_describe(blend, 0, WINDOW) if is_open else None) or _describe_run(blend, 0)


def _describe_run(blend: Blend, since: int) -> str | None:
    """Only a run's end can show whether a sensor was stuck, so until then the user must."""
    model, data = blend.leader, blend.data
    if blend.simple or not model.settings.screen_outliers:
        return None
    first = max(len(data) - LOOK_BACK, 0)
    readings = data.rows(first).readings
    seen = np.flatnonzero(~np.isnan(readings))
    readings, rows = readings[seen], first + seen
    if not (count := frozen(readings)) or frozen(readings[rows < since]) and rows[-count] < since:
        return None
    # A course may run into a bound and rest there.
    surprises = [one.start + data.origin for one in model.verdicts if one.kind != ORDINARY]
    if readings[-1] in data.bounds and rows[-count] not in surprises:
        return None
    return (
        f"The last {count} readings of {_name(data)} are equal, the first being "
        f"{data.quote(rows[-count])}. The forecast takes them as they are. If a sensor is stuck "
        "or dead, set them to NaN."
    )


def _name(data: Observations) -> str:
    return repr(data.name) if isinstance(data.name, str) else "y"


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
    name = _name(data)
    return (
        f"{name} is {reading:.6g} at {data.timeline.label(at)}, where about {expected:.3g} was "
        f"expected. The forecast weighs a bad reading ({bad:.0%}), a shock that fades "
        f"({shock:.0%}) and a new level ({level:.0%}), and allows for a return to the old course. "
        "If it is a mistake, correct it or set it to NaN."
    )
