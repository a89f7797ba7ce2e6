"""The chance that a series is past a threshold at a step, and that it has been by then."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Floats
from ..._core.law import Law
from ..._core.lockstep import Steps
from ..._inputs.thresholds import Thresholds
from .forecast import Forecast

_SLACK = 1e-10  # wider than the law of a constant series, which must count as at its own value


def crossing_chances(thresholds: Thresholds, asked: Forecast) -> Steps[Floats]:
    """Return the two chances as columns. Steps that were not asked for count towards the second."""
    asked.check_future("Threshold probabilities")
    data, positions = asked.blend.data, np.arange(asked.cutoff, asked.positions[-1]) + 1
    times = data.timeline.labels(positions)
    forecast = replace(asked, positions=positions, X=thresholds.regressors(asked.X, data.encoder))
    lower, upper = forecast.bounds
    below, above = thresholds.at(asked.X, times, np.ones(len(times), bool))
    law, width = (yield from forecast.law()), upper - lower
    mirrored = Law(law.b, law.a, law.weights, law.upper, law.lower)
    now = _at_most(law, (below - lower) / width) + _at_most(mirrored, (upper - above) / width)
    paths = yield from forecast.paths(asked.blend.leader.settings.n_paths)
    is_past = (paths <= below[:, None]) | (paths >= above[:, None])
    counted = np.logical_or.accumulate(is_past).mean(axis=1)
    # The law is more precise than a count of paths, so the count is held to what the law allows.
    by_then = np.clip(counted, np.maximum.accumulate(now), now.cumsum())
    return np.minimum(np.column_stack([now, by_then]), 1.0)[asked.positions - positions[0]]


def _at_most(law: Law, y: Floats) -> Floats:
    inside = np.clip(y, 0.0, 1.0)
    return law.cdf(y + _SLACK * np.sqrt(inside * (1 - inside)))
