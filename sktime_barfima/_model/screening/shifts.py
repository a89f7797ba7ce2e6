"""Follow a level shift without estimating anything else again: add a step to eta."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core.recursion import plugin_levels
from ..._inputs.observations import Observations
from ..filtering import refilter
from ..model import Model

_SETTLED = 12  # rows after a shift from which its size is read
_UNJUDGED = 2  # the last rows of an estimate, which may turn out to have begun a shift


def refilter_with_steps(
    model: Model, data: Observations, start: int, shifts: Sequence[int]
) -> Model:
    """Run over data that are new from start on, and step over shifts that the estimates predate."""
    open_from = max(start - _SETTLED, data.origin + model.reach - _UNJUDGED)
    undone = [data.origin + at for at, _ in model.steps if data.origin + at >= open_from]
    settled = model.steps[: len(model.steps) - len(undone)]
    model = refilter(replace(model, steps=settled), data, min([start, *undone]))
    for at in (at for at in shifts if at >= max(open_from, model.first_predicted + 1)):
        if at - 1 not in shifts and len(data) - at <= _UNJUDGED:
            continue  # too few readings to size it by, unless it carries a fall on
        stop = min(at + _SETTLED, len(data))
        course = plugin_levels(model.spec, model.params, model.past(at)[0], stop - at)
        seen = ~np.isnan(data.rows(at, stop).values)
        size = float(np.median((model.states(at, stop).levels - course)[seen]))
        model = refilter(replace(model, steps=(*model.steps, (at - data.origin, size))), data, at)
    return model
