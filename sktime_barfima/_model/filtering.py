"""Run a model's recursion over the data."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._core.arrays import Floats
from .._core.history import History
from .._core.linear_filter import ExplosiveFilterError
from .._core.precision import MovingPrecision, choose_moving_precision, filtered_surprises
from .._core.recursion import filter_more, filter_sample
from .._core.sample import Sample
from .._inputs.observations import Observations
from .design import Design
from .model import Model, States
from .sizes import check_sample_size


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
    surprise = filtered_surprises(spec, params, sample, past)
    surprise[: spec.start_up] = np.nan
    if moving is True:
        moving = choose_moving_precision(surprise, settings.hold_back or 0, settings.half_life)
    states.turbulence[:] = moving.track(surprise)[1:]
    return History((table,)), moving


def refilter(model: Model, data: Observations, start: int) -> Model:
    """Return the model run over data that differ from its own from start on."""
    design, before = model.design, model
    model = replace(model, data=data)
    with divergence_explained():
        # Unless a reading that the likelihood uses stays, the sample must be checked again.
        if data.last_observed(start) < data.first + design.held_back:
            check_sample_size(design, data.seen)
            start = data.first + design.held_back
            head = design.sample(data, data.first, min(start + 1, len(data)))
            history = filter_all(design, model.params, data.first, head, model.moving)[0]
            before, start = replace(model, history=history), len(history)
        if start >= len(data):
            return replace(model, history=History((before.history.window(0, len(data)),)))
        return replace(model, history=_filter_from(model, before, start))


def _filter_from(model: Model, before: Model, start: int) -> History:
    data, (past, last) = model.data, before.past(start)
    sample = model.design.sample(data, start, len(data))
    stepless = sample.readings._replace(
        linked=sample.readings.linked - model.offsets(start, len(data))
    )
    more = filter_more(model.spec, model.params, past, sample._replace(readings=stepless))
    turbulence: Floats = np.ones(len(data) - start)
    if model.moving:
        missing = start - 1 - data.last_observed(start)
        surprise = filtered_surprises(model.spec, model.params, sample, more, missing)
        turbulence = model.moving.track(surprise, last)[1:]
    return before.history.replace_from(start, np.array(States(*more, turbulence)))
