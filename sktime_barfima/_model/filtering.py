"""Run a model's recursion over the data."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._core.arrays import Floats
from .._core.history import History
from .._core.linear_filter import ExplosiveFilterError
from .._core.precision import (
    MovingPrecision,
    choose_moving_precision,
    filtered_surprises,
    surprises_from_start,
)
from .._core.recursion import filter_more, filter_start, split_levels
from .._core.sample import Sample
from .._core.sharp import Tally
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
    inherited: tuple[Tally, ...] = (),
) -> tuple[History, tuple[Tally, ...], MovingPrecision | None]:
    """Filter the rows from the first observation on. ``moving=True`` also chooses that."""
    spec, settings = design.spec, design.settings
    table = np.array([[0.0], [np.nan], [1.0]]).repeat(first + len(sample.gaps), axis=1)
    levels, _, tallies = split_levels(spec, params, sample, inherited)
    states, past = States(*table[:, first:]), filter_start(spec, params, levels)
    states.errors[:], states.levels[:] = past
    if not moving:
        return History((table,)), tallies, None
    surprise = surprises_from_start(spec, params, sample, past)
    if moving is True:
        moving = choose_moving_precision(surprise, settings.hold_back or 0, settings.half_life)
    states.turbulence[:] = moving.track(surprise)[1:]
    return History((table,)), tallies, moving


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
            history, tallies, _ = filter_all(
                design, model.params, data.first, head, model.moving, model.inherited
            )
            before, start = replace(model, history=history, tallies=tallies), len(history)
        if start >= len(data):
            history = History((before.history.window(0, len(data)),))
            return replace(model, history=history, tallies=before.tallies_before(len(data)))
        return _filter_from(model, before, start)


def _filter_from(model: Model, before: Model, start: int) -> Model:
    data, spec, params, (past, last) = model.data, model.spec, model.params, before.past(start)
    sample = model.sample(start, len(data))
    levels, _, tallies = split_levels(spec, params, sample, before.tallies_before(start))
    more = filter_more(spec, params, past, levels)
    turbulence: Floats = np.ones(len(data) - start)
    if model.moving:
        missing = start - 1 - data.last_observed(start)
        whole = model.design.sample(data, start, len(data)) if model.steps else sample
        surprise = filtered_surprises(spec, params, whole, more, missing)
        turbulence = model.moving.track(surprise, last)[1:]
    history = before.history.replace_from(start, np.array(States(*more, turbulence)))
    return replace(model, history=history, tallies=tallies)
