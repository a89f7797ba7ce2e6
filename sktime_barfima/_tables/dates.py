"""Read a column of times as dates, periods or whole numbers."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .cells import Cells
from .clock import has_several_offsets, warn_of_lost_clock, with_offsets
from .column import Column, as_text
from .grid import check_not_half_converted, choose_reading, regularity
from .lookalikes import check_century, check_months, check_not_spans, check_weeks
from .patterns import pattern_unit, read_pattern
from .spellings import SPELLINGS, Spelling, code_format
from .words import fields_named, language_remedy

COUNTS = ("serial", "steps", "unix", "unix_ms")
_PLAIN = [one for one in SPELLINGS if not one.code]
_CODES = [one for one in SPELLINGS if one.code]
_UNIT = pd.to_datetime(["2000-01-01"]).unit  # pandas' default differs by version
_UNITS = {"year": "Y", "quarter": "Q", "month": "M", "week": "W"}
_DRIFT = pd.Timedelta(500, "ms")
_FULL = 0.8  # of a grid; YYWW fills up to 0.7 of the years, and a quarter code half of the months
_CORRECT = (
    "Correct it, or give date_format: a pattern such as '%d/%m/%Y' or '%G%V', or one of "
    f"{', '.join(map(repr, COUNTS))}."
)


def read_times(column: Column, date_format: str | None) -> pd.Index:
    """Return the time of each distinct cell."""
    cells = column.cells
    boxed = not isinstance(cells, pd.DatetimeIndex | pd.PeriodIndex)
    if boxed and cells.inferred_type in ("datetime", "datetime64", "period"):
        cells = pd.Index(cells.tolist())
    if isinstance(cells, pd.PeriodIndex):
        return cells
    if isinstance(cells, pd.DatetimeIndex):
        times = _without_drift(cells)
    elif date_format is None or date_format in COUNTS:
        times = _by_spelling(column, Cells(column.cells, date_format))
    elif cells.inferred_type == "date":
        times = _by_spelling(column, Cells(column.cells))
    else:
        times = _by_format(column, str(date_format))
    if isinstance(times, pd.DatetimeIndex) and not times.nanosecond.any():
        return times.as_unit(_UNIT)
    return times


def _without_drift(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A spreadsheet that adds an hour again and again arrives at 20:59:59.995."""
    if times.tz is not None or not times.microsecond.any():
        return times
    rounded = times.round("min")
    return rounded if abs(rounded - times).max() < _DRIFT and np.ptp(rounded.asi8) else times


def _by_spelling(column: Column, cells: Cells) -> pd.Index:
    readings = _readings(cells, _PLAIN)
    if not cells.asked and (pattern := _fuller_code(column, cells, readings)):
        return _by_format(column, pattern)
    if not readings:
        _refuse_unread(column, True, "is not a date in a known form.")
    spelling = choose_reading(column, readings)
    times = readings[spelling]
    if times.hasnans:
        row = times.isna().argmax()
        if any(one.unit != spelling.unit and pd.notna(readings[one][row]) for one in readings):
            column.refuse(
                times.isna(),
                f"names another length of time than {column.quote(times.notna())}. Correct or "
                "remove one kind.",
            )
        others = " like the others" * bool(times.notna().any())
        _refuse_unread(column, times.isna(), f"is not {spelling.name}{others}.")
    if cells.kind == "text":
        return _from_text(column, cells, times, spelling.unit)
    if not spelling.unit:
        return times.astype(np.int64)
    return times if spelling.unit == "D" else times.to_period(spelling.unit)


def _readings(cells: Cells, spellings: list[Spelling]) -> dict[Spelling, pd.Index]:
    found = {one: one.read(cells) for one in spellings}
    return {spelling: times for spelling, times in found.items() if times is not None}


def _fill(times: pd.Index) -> float:
    return regularity(times) * times.notna().mean()


def _fullest(readings: dict[Spelling, pd.Index]) -> Spelling | None:
    return max(readings, key=lambda one: _fill(readings[one]), default=None)


def _named_code(cells: Cells, unit: str) -> str | None:
    """Return the date_format of the fullest code of this unit that reads every cell."""
    codes = _readings(cells, [one for one in _CODES if one.unit == unit])
    best = _fullest({one: times for one, times in codes.items() if not times.hasnans})
    return best and code_format(best.code, cells.raw)


def _fuller_code(column: Column, cells: Cells, plain: dict[Spelling, pd.Index]) -> str | None:
    """Return the date_format of a code that the column's name or a fuller grid points to."""
    named = {_UNITS.get(field, "D") for field in fields_named(column.name)}
    unit = next((one for one in "DWMQY" if one in named), "D")  # the finest: YearWeek counts weeks
    if unit != "D" and any(one.unit == unit and not plain[one].hasnans for one in plain):
        return None
    # 2023-01 and 2023-04 alone may be the first months of quarters.
    is_clear = len(cells.raw) > 2 or cells.kind != "text"
    if unit in "WMQ" and is_clear and (pattern := _named_code(cells, unit)):
        return pattern
    # Any ten digits make a Unix time, so its grid proves nothing against a code. Nor do the four
    # days of 1955 that one year's quarters make.
    is_quarters = cells.kind == "serial" and _named_code(cells, "Q")
    fill = 0 if cells.kind == "unix" or is_quarters else max(map(_fill, plain.values()), default=0)
    if fill >= _FULL or len(cells.raw) < 3:
        return None
    codes = _readings(cells, _CODES)
    best = _fullest(codes)
    # A few cells fit a code by chance. Many do not, and must not pass in silence.
    least = 0 if len(cells.raw) >= 8 and not all(one.hasnans for one in plain.values()) else 0.5
    if best is None or _fill(codes[best]) < max(least, fill / _FULL):
        return None
    pattern, times = code_format(best.code, cells.raw), codes[best]
    if best.is_telling and _fill(times) >= _FULL and times.year.nunique() > 1:
        return pattern
    raise ValueError(
        f"{column.quote(True)} may be {best.name}: read otherwise, the times are scattered or "
        f"unlikely. If so, give date_format={pattern!r}. If not, give another date_format, such as "
        f"{code_format('%Y%m', cells.raw)!r}, 'serial', 'unix' or 'steps'."
    )


def _refuse_unread(column: Column, unread: Any, problem: str, remedy: str = _CORRECT) -> None:
    if np.any(unread):
        cell = column.cells[np.argmax(unread)]
        if isinstance(cell, float):  # 2024.10 has become 2024.1
            remedy += " If the file does not mean a number, give read_csv dtype=str."
        column.refuse(unread, f"{problem} {remedy}{language_remedy(as_text(cell))}")


def _from_text(column: Column, cells: Cells, times: pd.DatetimeIndex, unit: str) -> pd.Index:
    days, _, seconds, offsets = cells.texts
    column.refuse(np.isnan(seconds), f"has an unreadable time of day or zone. {_CORRECT}")
    check_not_spans(column, seconds, offsets)
    check_not_half_converted(column, times)
    if short_years := not all(re.search(r"\d{4}", day) for day in days):
        check_century(column, times)
    if unit == "D":
        return with_offsets(column, times, offsets)
    column.refuse(seconds > 0, "has a time of day but no day. Add the day.")
    if unit == "M":
        check_months(column, times, short_years)
    if unit == "W":
        check_weeks(column, times)
    return times.to_period(unit)


def _by_format(column: Column, pattern: str) -> pd.Index:
    unit = pattern_unit(pattern)
    if column.cells.dtype.kind == "f" and unit != "Q":  # 2024.10 has become 2024.1
        column.refuse(column.cells % 1 != 0, "was read as a number. Give read_csv dtype=str.")
    times = read_pattern(column.cells, pattern)
    _refuse_unread(
        column, times.isna(), f"does not fit date_format={pattern!r}.", "Correct either."
    )
    if re.search("%[yg]", pattern):
        check_century(column, times)
    check_not_half_converted(column, times)
    if times.tz is not None and has_several_offsets(column):
        warn_of_lost_clock(column)
    return times if unit == "D" else times.to_period(unit)
