"""Read text by a pattern: strptime's, or one with a week or a quarter, which it lacks."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from .column import as_text
from .words import in_english

YEARS = range(1678, 2262)  # what pandas can hold in nanoseconds
_FIELDS = {
    **dict.fromkeys("YG", r"(?P<year>\d{4})"),
    **dict.fromkeys("yg", r"(?P<year>\d{4}|\d\d)"),
    "q": r"0?(?P<quarter>[1-4])",
    "Q": r"(?P<quarter>[1-4])",  # with no zero, 04Q01 has one reading
    "m": r"(?P<month>\d\d?)",
    "b": r"#(?P<month>\d\d?)",  # as words.standard spells a name
    "V": r"(?P<week>\d\d?)",
    "d": r"(?P<day>\d\d?)",
    "%": "%",
}


def full_year(digits: str) -> int:
    """Two digits may stand for a year a little ahead, as regressors reach there."""
    latest = date.today().year + 15
    return latest - (latest - int(digits)) % 100 if len(digits) == 2 else int(digits)


def match_starts(texts: Iterable[str], patterns: Iterable[str]) -> pd.DatetimeIndex:
    """Return the first day of what each text names by the first pattern that fits, or NaT."""
    regexes = list(map(_regex, patterns))
    matches = (next(filter(None, (one.fullmatch(text) for one in regexes)), None) for text in texts)
    return pd.DatetimeIndex(
        np.array([one and _start(**one.groupdict()) for one in matches], "M8[D]")
    )


@cache
def _regex(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub("%(.)", lambda field: _FIELDS[field[1]], re.escape(pattern)), re.I)


def _start(
    year: str, quarter: str = "", month: str = "1", week: str = "", day: str = "1"
) -> date | None:
    if (number := full_year(year)) not in YEARS:
        return None
    try:
        if week:
            return date.fromisocalendar(number, int(week), int(day))
        return date(number, 3 * int(quarter) - 2 if quarter else int(month), int(day))
    except ValueError:
        return None


def pattern_unit(pattern: str) -> str:
    """Return the length of time that a date_format names: Y, Q, M, W, or D for a date."""
    found = [field for field in re.findall("%(.)", pattern) if field != "%"]
    fields = set(found)
    if not fields & set("YyGg"):
        raise ValueError(
            "date_format must be 'serial', 'unix', 'unix_ms', 'steps' or a pattern with a year, "
            f"such as '%d/%m/%Y', not {pattern!r}."
        )
    if len(fields) < len(found):
        raise ValueError(
            f"date_format={pattern!r} has %{max(found, key=found.count)} twice. Give each field "
            "once: %m is the month and %M the minute, as in '%d/%m/%Y %H:%M'."
        )
    if fields & set("UW") and not fields & set("aAuwdj"):
        raise ValueError(f"date_format={pattern!r} needs a weekday. For ISO weeks use %G and %V.")
    if len(fields) == 2 and fields & set("qV"):
        return "Q" if "q" in fields else "W"
    return "Y" if fields <= set("Yy") else "M" if fields <= set("YymbB") else "D"


def read_pattern(cells: pd.Index, pattern: str) -> pd.DatetimeIndex:
    """Return the start of each cell's time under a date_format, or NaT."""
    if pattern_unit(pattern) in "QW":
        texts = list(map(as_text, cells))
        width = 0 if pattern[:2] in ("%Y", "%G") else max(map(len, texts))
        return match_starts((_padded(text, width) for text in texts), [pattern])
    times = _strptime(cells, pattern)
    if times.hasnans and re.search("%[bB]", pattern):
        english = cells.map(lambda cell: in_english(cell) if isinstance(cell, str) else cell)
        times = times.where(times.notna(), _strptime(english, re.sub(r"%[bB]\.?", "%b", pattern)))
    if "%y" in pattern:
        latest = max(full_year(f"{year:02}") for year in range(100))
        times = times.where(times.year <= latest, times - pd.DateOffset(years=100))
    return times.where(times.year.isin(YEARS))


def _strptime(cells: pd.Index, pattern: str) -> pd.DatetimeIndex:
    width = len(date(2000, 11, 11).strftime(pattern))
    texts = [cell if isinstance(cell, date) else _padded(as_text(cell), width) for cell in cells]
    try:
        return pd.to_datetime(
            texts, format=pattern, errors="coerce", utc=bool(re.search("%[zZ]", pattern))
        )
    except (ValueError, re.error) as error:
        raise ValueError(
            f"date_format={pattern!r} is no whole date. Correct it, or leave it out. ({error})"
        ) from None


def _padded(text: str, width: int) -> str:
    """Restore the zero that 01022024 loses as a number. Blank the words that pandas takes."""
    return text.zfill(width) if text.isdigit() else "" if text.isalpha() else text
