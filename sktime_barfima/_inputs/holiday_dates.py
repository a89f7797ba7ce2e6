"""Which days are holidays: those of a list, or those of a country."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._extras import require

Days = str | tuple[str, ...]  # a country's code, or ISO dates in order


def read_holidays(value: Any) -> Days:
    if isinstance(value, str) and not value[:1].isdigit():
        _of_country(value, 0, 0)
        return str(value)
    # A calendar of the holidays package is a mapping that fills up only as it is asked.
    if isinstance(value, Mapping | pd.DataFrame):
        raise TypeError(
            f"holidays must be a list of dates or a country code such as 'DE', but is a "
            f"{type(value).__name__}. Give the code, or list the dates of all the years needed."
        )
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    if is_list and iter(value) is value:
        raise TypeError("holidays is an iterator, which one fit would use up. Make it a list.")
    given = [] if value is None else value if is_list else [value]
    return tuple(sorted({_read_date(one) for one in given}))


def count_holidays(days: Days, first: pd.DatetimeIndex, last: pd.DatetimeIndex) -> Any:
    """Return how many holidays lie in each span of days, both ends included."""
    if isinstance(days, str):
        days = _of_country(days, first.min().year, last.max().year + 1)
    dates = np.array(days, "datetime64[D]")
    low, high = (one.to_numpy().astype(dates.dtype) for one in (first, last))
    return dates.searchsorted(high, "right") - dates.searchsorted(low)


def _read_date(value: Any) -> str:
    """Text must be ISO, so that day and month cannot be swapped."""
    day = value
    if isinstance(value, str):
        with suppress(ValueError):
            day = datetime.fromisoformat(value.strip())
    elif isinstance(value, np.datetime64):
        day = pd.Timestamp(value)
    elif isinstance(value, pd.Period) and value.start_time.date() == value.end_time.date():
        day = value.start_time
    if not isinstance(day, date) or day is pd.NaT:
        raise ValueError(
            f"holidays must list dates, such as '2024-12-25', but has {value!r}. Convert them "
            "with pd.to_datetime, or give one country code such as 'DE', outside a list."
        )
    return day.isoformat()[:10]


@lru_cache(maxsize=64)
def _of_country(code: str, start: int, stop: int) -> tuple[str, ...]:
    country, _, region = code.partition("-")
    try:
        found = require("holidays", "holidays").country_holidays(
            country, subdiv=region or None, years=range(start, stop)
        )
    except (NotImplementedError, TypeError):
        raise ValueError(
            f"holidays is {code!r}, which the holidays package does not know. Give an ISO code "
            "such as 'DE', one with a region such as 'DE-BY', or a list of dates."
        ) from None
    return tuple(sorted(day.isoformat() for day in found))
