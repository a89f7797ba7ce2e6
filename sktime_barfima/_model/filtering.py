"""Turn data and parameters into rows of history."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._core.arrays import Floats
from .._core.linear_filter import ExplosiveFilterError
from .._core.precision import MovingPrecision, choose_moving_precision, surprises
from .._core.recursion import Past, filter_more, filter_sample
from .._core.sample import Sample
from .._core.spec import NU, Spec
from .._inputs.observations import Observations
from .model import Design, Model, Rows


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
    design: Design, params: Floats, data: Observations, moving: MovingPrecision | bool | None
) -> tuple[Rows, MovingPrecision | None]:
    """Filter from the first observation on. ``moving=True`` also chooses the moving precision."""
    spec, settings, n = design.spec, design.settings, len(data.values)
    first = data.first
    sample = design.sample(data.values[first:], data.X[:, first:], first)
    past = filter_sample(spec, params, sample)
    rows = Rows(data.given * 1.0, data.values, np.zeros(n), np.full(n, np.nan), np.ones(n), data.X)
    rows.errors[first:], rows.levels[first:] = past
    if not moving:
        return rows, None
    surprise = _surprises(spec, params, sample, past)
    surprise[: spec.start_up] = np.nan
    if moving is True:
        moving = choose_moving_precision(surprise, settings.hold_back or 0, settings.half_life)
    rows.turbulence[first:] = moving.track(surprise)[1:]
    return rows, moving


def filter_from(model: Model, start: int, given: Floats, values: Floats, X: Floats) -> Rows:
    """Filter rows that take the history's place from start on, which is after the start-up."""
    past, before = model.past(start)
    sample = model.design.sample(values, X, start)
    more = filter_more(model.spec, model.params, past, sample)
    turbulence: Floats = np.ones(len(values))
    if model.moving:
        surprise = _surprises(model.spec, model.params, sample, more)
        turbulence = model.moving.track(surprise, before)[1:]
    return Rows(given, values, more.errors, more.levels, turbulence, X)


def _surprises(spec: Spec, params: Floats, sample: Sample, filtered: Past) -> Floats:
    eta = spec.family.link.forward(sample.y, sample.rest) - filtered.errors
    return surprises(spec.family, params[NU], eta, np.log(sample.y / sample.rest))
