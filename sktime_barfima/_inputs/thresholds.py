"""The lines that a series should not cross: numbers, or columns of X."""

from collections.abc import Hashable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Mask
from .arguments import check_number
from .regressors import Encoder
from .values import StatedBounds


class Thresholds(NamedTuple):
    """Each is a number, the name of a column, or None."""

    below: Any
    above: Any

    @property
    def columns(self) -> list[Any]:
        return [one for one in self if not isinstance(one, float | None)]

    def at(self, X: pd.DataFrame | None, times: pd.Index, needed: Mask) -> Floats:
        """Return a row for each, and a column a time. One that was not given is infinite."""
        lines = np.array([[-np.inf], [np.inf]]).repeat(len(times), axis=1)
        for line, one in zip(lines, self, strict=True):
            if isinstance(one, float):
                line[:] = one
            elif one is not None:
                line[:] = Encoder({one: None}).encode(X, times, needed)[0]
        if (crossed := lines[0] >= lines[1]).any():
            first = int(crossed.argmax())
            raise ValueError(
                f"below is {lines[0, first]:g} and above is {lines[1, first]:g} at {times[first]}, "
                "so every reading is past one of them. Together they ask about leaving a band: "
                "give its lower end as below."
            )
        return lines

    def regressors(self, X: pd.DataFrame | None, encoder: Encoder) -> pd.DataFrame | None:
        """Return X, unless it is there for the thresholds alone."""
        return None if self.columns and encoder.has_no_use_for(X) else X


def read_thresholds(
    above: Any, below: Any, X: pd.DataFrame | None, bounds: StatedBounds
) -> Thresholds:
    return Thresholds(_read("below", below, X, bounds), _read("above", above, X, bounds))


def _read(name: str, value: Any, X: pd.DataFrame | None, bounds: StatedBounds) -> Any:
    if value is None:
        return None
    if isinstance(value, Real):
        # A number may lie past the bound of some rows, and within that of others.
        lowest = -np.inf if isinstance(bounds[0], str) else bounds[0]
        highest = np.inf if isinstance(bounds[1], str) else bounds[1]
        return check_number(f"{name}, in the unit of y,", value, lowest, highest, strict=False)
    if not isinstance(value, Hashable):
        raise TypeError(
            f"{name} must be a number or the name of a column of X, but has the type "
            f"{type(value).__name__}. Put a threshold that varies into X, and give its name."
        )
    if X is None or value not in X.columns:
        found = "X is absent" if X is None else f"X has the columns {list(X.columns)}"
        raise ValueError(
            f"{name}={value!r} is no number, so it must name a column of X, but {found}. Pass X "
            "with that column."
        )
    return value
