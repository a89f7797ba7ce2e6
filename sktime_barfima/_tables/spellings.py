"""The ways to spell a time. To add one, add it to SPELLINGS."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .cells import RANGES, SAMPLE, Cells
from .column import as_text
from .grid import REGULAR, regularity
from .patterns import match_starts, pattern_unit, read_pattern

# A reader returns a time for each cell, with gaps where it fails, or None for another kind.
Reader = Callable[[Cells], pd.Index | None]
_SLIPS = 0.1  # of the cells: one mistyped code must not hide the others


class Spelling(NamedTuple):
    name: str
    unit: str  # Y, Q, M, W, D for dates, or "" for whole numbers
    read: Reader
    code: str = ""  # the date_format of digits that pass for another spelling
    is_telling: bool = False  # nothing else fills this code's grid from one year into the next


def _written(*patterns: str, kind: str = "text") -> Reader:
    def read(cells: Cells) -> pd.Index | None:
        if cells.kind not in ("text", kind):
            return None
        days, day_codes, seconds, _ = cells.texts
        if match_starts(days[:SAMPLE], patterns).isna().all() and cells.kind == "text":
            return None
        return match_starts(days, patterns)[day_codes] + _microseconds(np.nan_to_num(seconds))

    return read


def _dates(order: str) -> Reader:
    return _written("%Y %m %d", "%Y %b %d", "%d %b %y", "%b %d %y", "%G w %V %d", order)


def _steps(cells: Cells) -> pd.Index | None:
    if cells.kind != "steps":
        return None
    numbers = np.where(abs(cells.numbers) < 2**53, cells.numbers, np.nan)
    return pd.Index(numbers).where(numbers % 1 == 0)


def read_serial(cells: Cells) -> pd.DatetimeIndex | None:
    if cells.kind != "serial":
        return None
    # Spreadsheets count a 29 February 1900, so they are a day off until then.
    days, last = cells.numbers, 132_000 if cells.asked else RANGES["serial"][1]
    seconds = np.rint(np.where((days >= 61) & (days <= last), days, np.nan) * 86400)
    return pd.DatetimeIndex(np.datetime64("1899-12-30") + _microseconds(seconds))


def _unix(cells: Cells) -> pd.Index | None:
    if not cells.kind.startswith("unix"):
        return None
    seconds = cells.numbers / (RANGES[cells.kind][0] / RANGES["unix"][0])
    seconds = np.where(abs(seconds) < 9e9, seconds, np.nan)
    times = pd.DatetimeIndex(np.datetime64("1970-01-01") + _microseconds(seconds), tz="UTC")
    if cells.asked or regularity(times) >= REGULAR:
        return times
    return times.where(seconds >= RANGES["unix"][0])  # a stray 0, or seconds among milliseconds


def _microseconds(seconds: np.ndarray) -> np.ndarray:
    return np.rint(seconds * 1e6).astype("timedelta64[us]")


def code_format(code: str, cells: pd.Index) -> str:
    """Return the date_format of a code, with the separator that these cells have."""
    separator = re.search(r"(?<=\d)[-/._ ]+", as_text(cells[0]))
    return (separator[0] if separator else "").join(re.findall("%.", code))


def _code(name: str, code: str, is_telling: bool = False) -> Spelling:
    def read(cells: Cells) -> pd.Index | None:
        pattern = code_format(code, cells.raw)
        if pattern != code and "%y" in code:  # 03/24 may as well be a day without a year
            return None
        for some in (cells.raw[:SAMPLE], cells.raw):
            if (times := read_pattern(some, pattern)).isna().mean() > _SLIPS:
                return None
        return times

    return Spelling(name, pattern_unit(code), read, code, is_telling)


SPELLINGS = (
    Spelling("a date (day first)", "D", _dates("%d %m %y")),
    Spelling("a date (month first)", "D", _dates("%m %d %y")),
    Spelling("a date (year first)", "D", _dates("%y %m %d")),
    Spelling("an ISO week", "W", _written("%G w %V", "w %V %g", "%V w %G", "w %G %V", "%G %V w")),
    Spelling("a month", "M", _written("%Y %m", "%m %Y", "%Y %b", "%b %y", "%Y m %m", "m %m %Y")),
    Spelling("a quarter", "Q", _written("%Q q %y", "q %q %y", "%y q %q", "%Y %q q")),
    Spelling("a year", "Y", _written("%Y", kind="years")),
    Spelling("a serial date", "D", read_serial),
    Spelling("a Unix time", "D", _unix),
    Spelling("a whole number", "", _steps),
    _code("a quarter", "%Y%q"),
    _code("a quarter", "%q%Y"),
    _code("a quarter", "%y%q"),
    _code("a month", "%y%m", is_telling=True),
    _code("a month", "%m%y"),
    _code("a month", "%m%Y"),
    _code("an ISO week", "%G%V", is_telling=True),
    _code("an ISO week", "%V%G"),
    _code("an ISO week", "%g%V"),
    _code("a date", "%y%m%d"),
    _code("a date", "%d%m%y"),
    _code("a date", "%y%j"),
    _code("a date", "%y%m%d%H%M"),
    _code("a date", "%d%m%Y%H"),
    _code("a date", "%m%d%Y%H"),
)


def is_date(cell: object) -> bool:
    """Say whether a cell spells a day or a period, as opposed to counting them."""
    cells = Cells(pd.Index([str(cell)]), "text")
    found = (spelling.read(cells) for spelling in SPELLINGS if not spelling.code)
    return any(times is not None and not times.hasnans for times in found)
