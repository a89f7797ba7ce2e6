"""pandas keeps text in pyarrow where that is installed. A saved model must open without it."""

from collections.abc import Callable
from typing import Any

import pandas as pd


def without_arrow(value: Any) -> Any:
    """Return the value with the text of its pandas objects as Python strings."""
    return _converted(value, _as_objects)


def with_usual_text(value: Any) -> Any:
    """Undo that, in the type that this pandas gives to text."""
    return _converted(value, lambda one: one.infer_objects())


def _as_objects(values: pd.Index | pd.Series) -> Any:
    is_arrow = isinstance(values.dtype, pd.StringDtype | pd.ArrowDtype | pd.CategoricalDtype)
    return values.astype(object) if is_arrow else values


def _converted(value: Any, convert: Callable[[Any], Any]) -> Any:
    if type(value) is dict:
        return {key: _converted(one, convert) for key, one in value.items()}
    if isinstance(value, pd.MultiIndex):
        return value.set_levels([convert(level) for level in value.levels])
    if isinstance(value, pd.Series):
        return convert(value).set_axis(_converted(value.index, convert))
    return convert(value) if isinstance(value, pd.Index) else value
