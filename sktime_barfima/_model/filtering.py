"""Run a model's recursion over the data."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._core.arrays import Floats
from .._core.history import History
from .._core.linear_filter import ExplosiveFilterError
from .._core.precision import MovingPrecision, choose_moving_precision, row_precisions, surprises
from .._core.recursion import Past, filter_more, filter_sample
from .._core.sample import Sample, missing_before
from .._core.spec import Spec
from .._inputs.observations import Observations
from .design import Design
from .model import Model, States


@contextmanager
def divergence_explained() -> Iterator[None]:
    try:
        yield
    except ExplosiveFilterError:
        raise ValueError(
            "The recursion diverges on these data: the MA terms are not invertible, or the AR "
            "terms explode across a gap. Fit with other fixed_params, fewer lags or a ridge "
            "penalty."
        ) from None


def filter_all(
    design: Design,
    params: Floats,
    first: int,
    sample: Sample,
    moving: MovingPrecision | bool | None,
) -> tuple[History, MovingPrecision | None]:
    """Filter the rows from the first observation on. ``moving=True`` also chooses that."""
    spec, settings = design.spec, design.settings
    table = np.array([[0.0], [np.nan], [1.0]]).repeat(first + len(sample.gaps), axis=1)
    states, past = States(*table[:, first:]), filter_sample(spec, params, sample)
    states.errors[:], states.levels[:] = past
    if not moving:
        return History((table,)), None
    surprise = _surprises(spec, params, sample, past, 0)
    surprise[: spec.start_up] = np.nan
    if moving is True:
        moving = choose_moving_precision(surprise, settings.hold_back or 0, settings.half_life)
    states.turbulence[:] = moving.track(surprise)[1:]
    return History((table,)), moving


def filter_from(model: Model, data: Observations, start: int) -> History:
    """Filter data that differ from the model's own from start on, which is after the start-up."""
    past, before = model.past(start)
    sample = model.design.sample(data, start, len(data))
    more = filter_more(model.spec, model.params, past, sample)
    turbulence: Floats = np.ones(len(data) - start)
    if model.moving:
        missing = start - 1 - data.last_observed(start)
        surprise = _surprises(model.spec, model.params, sample, more, missing)
        turbulence = model.moving.track(surprise, before)[1:]
    return model.history.replace_from(start, np.array(States(*more, turbulence)))


def _surprises(spec: Spec, params: Floats, sample: Sample, filtered: Past, missing: int) -> Floats:
    readings = sample.readings
    nu = row_precisions(spec, params, sample.Z, missing_before(sample.gaps, missing))
    shapes = spec.family.shapes(readings.linked - filtered.errors, nu)
    return surprises(readings.logit, readings.sides, *shapes)
