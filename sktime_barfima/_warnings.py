"""The package's warning categories, and a way to hold warnings back and raise them later."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class BoundWarning(UserWarning):
    """Readings or simulated paths touched a bound, and the model cannot follow them there."""


class DataWarning(UserWarning):
    """The data were not used as they came, or look like a mistake."""


class FallbackWarning(UserWarning):
    """A series could not be modelled, and has a simple forecast, its earlier one or none."""


class InferenceWarning(UserWarning):
    """A standard error, test or selection rule does not hold for this fit."""


class Held(NamedTuple):
    """A warning that has not been raised yet. Those of a topic differ in details only."""

    message: str
    category: type[Warning]
    topic: str


_HELD: ContextVar[list[Held] | None] = ContextVar("held warnings", default=None)


@contextmanager
def holding_warnings(held: list[Held] | None = None) -> Iterator[list[Held]]:
    """Collect our warnings in this thread. Unlike ``catch_warnings``, it touches no filter."""
    held = [] if held is None else held
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def warn(message: str, category: type[Warning], topic: str = "") -> None:
    """Warn, pointing at the first caller outside this package and sktime."""
    frame, level = inspect.currentframe(), 1
    if (held := _HELD.get()) is not None:
        caller = frame.f_back.f_code.co_qualname if frame and frame.f_back else message
        held.append(Held(message, category, caller + topic))
        return
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("sktime_barfima", "sktime", "functools", "contextlib"):
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
