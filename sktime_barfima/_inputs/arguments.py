"""Checks of single arguments. Each returns the value in plain Python types."""

import copy
import math
import re
import secrets
from collections.abc import Collection, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .limits import MAX_LAG, MAX_PARAMETERS, check_limit

_WRITTEN_NUMBER = re.compile(r"[-+.\d\s]*")


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range | pd.Index) or (
        isinstance(value, np.ndarray) and value.ndim == 1
    )


def check_integer(name: str, value: Any, lowest: int, highest: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, but is {value!r}.")
    if int(value) < lowest:
        raise ValueError(f"{name} must be at least {lowest}, but is {value}.")
    if highest is not None:
        check_limit(int(value), highest, name, "Use a smaller value.")
    return int(value)


def check_number(
    name: str,
    value: Any,
    lowest: float = -math.inf,
    highest: float = math.inf,
    *,
    strict: bool = True,
) -> float:
    """Require a finite number between the limits; without ``strict`` it may equal them."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, but is {value!r}.")
    number = float(value)
    inside = lowest < number < highest if strict else lowest <= number <= highest
    if not (inside and math.isfinite(number)):
        left = "(" if strict or lowest == -math.inf else "["
        right = ")" if strict or highest == math.inf else "]"
        raise ValueError(
            f"{name} must be a finite number in {left}{lowest:g}, {highest:g}{right}, but is "
            f"{value}."
        )
    return number


def check_probabilities(name: str, value: Any) -> list[float]:
    given = list(value) if is_sequence(value) else [value]
    if not given:
        raise ValueError(f"{name} is empty. Give at least one probability, such as 0.9.")
    return [check_number(f"{name}, a probability such as 0.9,", one, 0, 1) for one in given]


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, but is {value!r}.")
    return bool(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}, but is {value!r}."
        )
    return str(value)


def check_lags(name: str, value: Any) -> tuple[int, ...]:
    """Turn an order, or a list of lags, into sorted lags."""
    if not is_sequence(value):
        return tuple(range(1, check_integer(name, value, 0, MAX_PARAMETERS) + 1))
    check_limit(len(value), MAX_PARAMETERS, f"The number of lags in {name}", "Use fewer lags.")
    lags = [check_integer(f"Each lag in {name}", lag, 1, MAX_LAG) for lag in value]
    if len(set(lags)) < len(lags):
        raise ValueError(f"{name} lists a lag twice: {lags}. Give each lag once.")
    return tuple(sorted(lags))


def order_or_lags(lags: tuple[int, ...]) -> int | list[int]:
    """Undo check_lags: return the order if no lag is skipped, and else the list."""
    return len(lags) if lags == tuple(range(1, len(lags) + 1)) else list(lags)


def one_or_list(values: Sequence[Any]) -> Any:
    return None if not values else values[0] if len(values) == 1 else list(values)


def as_list(value: Any) -> list[Any]:
    """Read an argument that may be None, one value or several."""
    return [] if value is None else list(value) if is_sequence(value) else [value]


def check_bounds(value: Any) -> tuple[float, float]:
    if not is_sequence(value) or len(value) != 2:
        raise TypeError(
            f"bounds must be a pair (lower, upper), such as (0, 100), but is {value!r}."
        )
    lower, upper = (check_number("Each of bounds", bound) for bound in value)
    if not 0 < upper - lower < math.inf:
        raise ValueError(f"bounds must be (lower, upper) with lower < upper, but is {value!r}.")
    return lower, upper


def read_bounds(value: Any) -> tuple[float | str, float | str]:
    """Let either bound name a column of X."""
    if not (is_sequence(value) and len(value) == 2 and any(map(_names_column, value))):
        return check_bounds(value)
    lower, upper = (
        str(bound) if _names_column(bound) else check_number("Each of bounds", bound)
        for bound in value
    )
    if lower == upper:
        raise ValueError(f"bounds names the column {lower!r} twice. Give each bound its own.")
    return lower, upper


def _names_column(bound: Any) -> bool:
    """Text such as "100" is a number that was misread, as from a file of settings."""
    return isinstance(bound, str) and not _WRITTEN_NUMBER.fullmatch(bound)


def check_periods(sp: Any) -> tuple[float, ...]:
    """Return the seasonal periods. A period of 1 means no season, as in sktime."""
    given = as_list(sp)
    periods = [check_number("sp", period) for period in given]
    if any(period != 1 and period < 2 for period in periods) or len(set(periods)) < len(periods):
        raise ValueError(
            "sp must be None or 1 for no season, or distinct periods of 2 steps or more, but is "
            f"{sp!r}."
        )
    return tuple(period for period in periods if period != 1)


def check_parameter_values(name: str, values: Any) -> dict[str, float]:
    """Check values given by name; the names themselves are checked against a model."""
    if not isinstance(values, Mapping | pd.Series):
        raise TypeError(f"{name} must map parameter names to values, but is {values!r}.")
    ranges = {"nu": (0.0, 1e100), "d": (-0.5, 0.5)}
    return {
        str(key): check_number(f"{name}[{key!r}]", value, *ranges.get(key, ()))
        for key, value in values.items()
    }


def check_names(name: str, given: Collection[str], known: Collection[str]) -> None:
    unknown = [key for key in given if key not in known]
    if unknown:
        raise ValueError(
            f"{name} names {unknown}, which this model lacks. Its parameters are {list(known)}."
        )


def draw_seed(random_state: Any) -> int:
    """Return a seed, leaving a generator that the caller passed as it was."""
    if random_state is None:
        return secrets.randbits(63)
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(copy.deepcopy(random_state).bytes(8))
    return check_integer("random_state", random_state, 0)
