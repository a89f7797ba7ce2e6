"""Tell the user of a surprise among the newest readings."""

import numpy as np

from .._core.verdicts import KINDS, ORDINARY
from .._core.watch import NEWEST
from .._inputs.values import from_unit
from .._warnings import DataWarning, warn
from .blend import Blend


def warn_of_surprise(blend: Blend, since: int = 0) -> None:
    """Warn once: rows before this position were told of when they came."""
    if news := describe_surprise(blend, since):
        warn(news, DataWarning)


def describe_surprise(blend: Blend, since: int = 0) -> str | None:
    model, data = blend.leader, blend.data
    newest = len(data)
    for _ in range(NEWEST):
        newest = max(data.last_observed(newest, "readings"), 0)
    # The latest verdict on a single reading, unless hindsight has explained it since.
    accounts = [one for account in model.progress.accounts for one in account.verdicts]
    verdicts = reversed([*model.progress.memory.verdicts, *accounts[:1]])
    found = next((one for one in verdicts if one.kind != ORDINARY), None)
    if not (found and found.kind in KINDS and sum(found.chances) > 0.5):
        return None
    if (at := data.origin + found.start) < max(newest, since):
        return None
    censoring, link = model.design.censoring, model.spec.family.link
    mean = censoring.clip(link.inverse(np.array(found.expected))[0])
    reading, expected = data.rows(at, at + 1).readings[0], from_unit(mean, data.bounds, censoring)
    bad, shock, level = np.divide(found.chances, sum(found.chances))
    return (
        f"{repr(data.name) if isinstance(data.name, str) else 'y'} is {reading:.6g} "
        f"at {data.timeline.label(at)}, where about {expected:.3g} was expected. The forecast "
        f"allows for a bad reading ({bad:.0%}), a shock that fades ({shock:.0%}) and a new level "
        f"({level:.0%}), until later readings settle it. If it is a mistake, correct it or set it "
        "to NaN."
    )
