"""The ways to spell one date or one time of day."""

import re
from datetime import date
from typing import NamedTuple

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
YEARS = range(1678, 2262)  # what pandas can hold in nanoseconds

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number for number, name in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)
}
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b")
_CLOCK_START = re.compile(r"[ T_](?=\d\d?(?::\d\d| ?[AaPp][Mm]$))")
_CLOCK = re.compile(
    r"(\d\d?)(?::([0-5]\d))?(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)? ?(?:([-+])([01]?\d)(?::?([0-5]\d))?)?"
)


class Day(NamedTuple):
    start: date
    unit: str  # D, W, M, Q or Y
    short_year: bool = False


def split_clock(text: str) -> tuple[str, str]:
    found = _CLOCK_START.search(text)
    return (text[: found.start()], text[found.end() :]) if found else (text, "0:00")


def read_clock(text: str) -> tuple[float, float]:
    """Return the seconds since midnight and the UTC offset in seconds, with NaN for none."""
    nan = float("nan")
    if not (found := _CLOCK.fullmatch(text.lower())):
        return nan, nan
    hour, minute, second, half, utc, sign, zone_hour, zone_minute = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute or 0) + float(second.replace(",", ".") or 0)
    offset = 3600 * int(sign + (zone_hour or "0")) + 60 * int(sign + (zone_minute or "0"))
    valid = seconds <= 86400 and not (half and int(hour) > 12)
    return seconds if valid else nan, offset if utc or sign else nan


def latest_short_year() -> int:
    """Return the last year that two digits stand for: regressors reach a little ahead."""
    return date.today().year + 15


def read_day(text: str) -> list[Day | None]:
    """Return what the text means under each of ORDERS."""
    text = _FILLER.sub("", text.lower()).strip()
    if week := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text):
        return [_iso_week(*map(int, week.groups()))] * len(ORDERS)
    if compact := re.fullmatch(r"(\d{4})(?:-?m(\d\d?)|(\d\d)(\d\d)?)", text):
        text = "-".join(filter(None, compact.groups()))
    parts = re.findall(r"q[1-4]|\b[1-4]q|\d+|[a-z]+|[^-/.,' ]", text)
    if len(parts) != 3:
        return [_period(parts)] * len(ORDERS)
    if len(parts[0]) == 4 and parts[0].isdigit():
        orders = ["ymd"] * len(ORDERS)
    elif parts[0] in _MONTHS or parts[1] in _MONTHS:
        orders = ["mdy" if parts[0] in _MONTHS else "dmy"] * len(ORDERS)
    else:
        orders = list(ORDERS)
    return [_day(*(parts[order.index(field)] for field in "ymd")) for order in orders]


def _iso_week(year: int, week: int) -> Day | None:
    try:
        return Day(date.fromisocalendar(year, week, 1), "W") if year in YEARS else None
    except ValueError:
        return None


def _period(parts: list[str]) -> Day | None:
    if len(parts) == 1 and len(parts[0]) == 4:
        return _day(parts[0], "1", "1", "Y")
    if len(parts) != 2:
        return None
    year, part = parts if len(parts[0]) == 4 and parts[0].isdigit() else parts[::-1]
    if re.fullmatch("q[1-4]|[1-4]q", part):
        return _day(year, str(3 * int(part.strip("q")) - 2), "1", "Q")
    # 03/24 may as well be a day without a year.
    return _day(year, part, "1", "M") if len(year) == 4 or part in _MONTHS else None


def _day(year: str, month: str, day: str, unit: str = "D") -> Day | None:
    short, latest = len(year) == 2, latest_short_year()
    try:
        number = latest - (latest - int(year)) % 100 if short else int(year)
        start = date(number, _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return Day(start, unit, short) if number in YEARS else None
