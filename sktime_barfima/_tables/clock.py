"""The time of day in a cell, and its UTC offset."""

import re
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._warnings import DataWarning, warn
from .column import Column

STAMP = re.compile(r"((?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d)[ T_]?([0-2]\d)(\d\d)?(\d\d)?(Z?)")
_START = re.compile(r"[ T_](?=\d\d?(?::\d\d| ?[AaPp][Mm]$))")
_OFFSET = r"([-+])([01]?\d)(?::?([0-5]\d))?"
_CLOCK = re.compile(
    r"(\d\d?)(?::([0-5]\d))?(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    rf"(z|utc|gmt)? ?(?:{_OFFSET})?"
)


def split_clock(text: str) -> tuple[str, str]:
    if found := _START.search(text):
        return text[: found.start()], text[found.end() :]
    if stamp := STAMP.fullmatch(text):
        return stamp[1], ":".join(stamp.groups("00")[1:4]) + stamp[5]
    return text, "0:00"


def read_clock(text: str) -> tuple[float, float]:
    """Return the seconds since midnight and the UTC offset in seconds, with NaN for none."""
    if not (found := _CLOCK.fullmatch(text.lower())):
        return np.nan, np.nan
    hour, minute, second, half, utc, sign, zone_hour, zone_minute = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute or 0) + float(second.replace(",", ".") or 0)
    offset = 3600 * int(sign + (zone_hour or "0")) + 60 * int(sign + (zone_minute or "0"))
    valid = seconds <= 86400 and not (half and int(hour) > 12)
    return seconds if valid else np.nan, offset if utc or sign else np.nan


def has_several_offsets(column: Column) -> bool:
    """Say so of times that a date_format has read, whatever comes before their offsets."""
    found = (re.search(f"{_OFFSET}$", str(cell)) for cell in column.cells)
    return len({read_clock(f"0{one[0]}")[1] for one in found if one}) > 1


def with_offsets(column: Column, local: pd.DatetimeIndex, offsets: Floats) -> pd.DatetimeIndex:
    if np.isnan(offsets).all():
        return local
    column.refuse(np.isnan(offsets), "has no UTC offset, though other times do. Add it.")
    if np.ptp(offsets) == 0:
        return local.tz_localize(timezone(timedelta(seconds=offsets[0])))
    if (local - local.normalize()).nunique() == 1:  # in UTC, summer time would break a daily grid
        return local
    warn_of_lost_clock(column)
    return (local - offsets.astype("timedelta64[s]")).tz_localize("UTC")


def warn_of_lost_clock(column: Column) -> None:
    warn(
        f"Column {column.name!r} has several UTC offsets but no zone, so its times are now in UTC. "
        "For a daily pattern to follow the local clock, convert them before you fit, as in "
        "y.tz_convert('Europe/Berlin'); in a panel, add level=-1.",
        DataWarning,
    )
