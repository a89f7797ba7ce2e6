"""The package's warning categories."""

import inspect
import warnings


class BoundWarning(UserWarning):
    """Readings or simulated paths touched a bound, and were kept just inside it."""


class InferenceWarning(UserWarning):
    """A standard error, test or selection rule does not hold for this fit."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside this package and sktime."""
    frame, level = inspect.currentframe(), 1
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("sktime_barfima", "sktime", "functools"):
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
