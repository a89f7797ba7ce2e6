"""Read a column of times as dates, periods or whole numbers."""

import re
from datetime import date, timedelta, timezone

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._warnings import DataWarning, warn
from .column import Column, as_text
from .grid import REGULAR, check_not_half_converted, choose_reading, filled_share
from .lookalikes import check_century, check_months, check_not_quarters, check_not_spans
from .spellings import ORDERS, YEARS, latest_short_year, read_clock, read_day, split_clock

_UNIT = pd.to_datetime(["2000-01-01"]).unit  # pandas' default differs by version
_NUMERALS = {"years": (1678, 2261), "serial": (10_000, 73_050)}  # serial: 1927 to 2099
_DRIFT = pd.Timedelta(500, "ms")
_CORRECT = "Correct it, or give date_format: a pattern such as '%d/%m/%Y', 'serial' or 'steps'."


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
    elif date_format in (None, "serial", "steps") or cells.inferred_type == "date":
        times = _by_inspection(column, date_format)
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


def _by_inspection(column: Column, kind: str | None) -> pd.Index:
    if kind is None:
        check_not_quarters(column)
    if kind in ("serial", "steps") or np.isfinite(_numbers(column.cells[:99])).mean() > 0.5:
        numbers = _numbers(column.cells)
        column.refuse(~(np.abs(numbers) < 2**53), f"is not a time like the others. {_CORRECT}")
        kind, is_guess = kind or _kind_of(numbers), kind is None
        if kind == "steps":
            column.refuse(numbers % 1 != 0, f"is neither a date nor a whole number. {_CORRECT}")
            return pd.Index(numbers.astype(np.int64))
        if kind == "serial":
            return _from_serial(column, numbers, _NUMERALS["serial"][1] if is_guess else 132_000)
        column.refuse(numbers % 1 != 0, "is not a whole number. Give read_csv dtype=str.")
    return _from_text(column)


def _numbers(cells: pd.Index) -> Floats:
    if cells.dtype.kind not in "iuf":
        texts = (as_text(cell).replace(",", ".") for cell in cells)
        cells = pd.Index([float(t) if re.fullmatch(r"-?\d+(\.\d+)?", t) else np.nan for t in texts])
    return cells.to_numpy(float)


def _kind_of(numbers: Floats) -> str:
    """Go by the median, so that one mistyped date does not turn the rest into steps."""
    low, middle, high = np.quantile(numbers, [0, 0.5, 1])
    counting = not (numbers % 1).any() and filled_share(numbers.astype(np.int64)) >= REGULAR
    for kind, (first, last) in _NUMERALS.items():
        if first <= middle <= last and (first <= low <= high <= last or not counting):
            return kind
    return "steps" if middle < 100_000 or (counting and low < 100_000) else "digits"


def _from_serial(column: Column, days: Floats, last: int) -> pd.DatetimeIndex:
    # Spreadsheets count a 29 February 1900, so they are a day off until then.
    column.refuse((days < 61) | (days > last), f"is not a serial date. {_CORRECT}")
    seconds = np.rint(days * 86400).astype("timedelta64[s]")
    return pd.DatetimeIndex(np.datetime64("1899-12-30") + seconds)


def _from_text(column: Column) -> pd.Index:
    cells = column.cells.tolist()
    pieces = np.array([split_clock(c if isinstance(c, str) else as_text(c)) for c in cells], object)
    (day_codes, day_texts), (clock_codes, clock_texts) = map(pd.factorize, pieces.T)
    seconds, offsets = np.array([read_clock(text) for text in clock_texts])[clock_codes].T
    column.refuse(np.isnan(seconds), f"has an unreadable time of day or zone. {_CORRECT}")
    check_not_spans(column, seconds, offsets)
    clock = np.rint(seconds * 1e6).astype("timedelta64[us]")
    days = dict(zip(ORDERS.values(), zip(*map(read_day, day_texts), strict=True), strict=True))
    readings = {
        name: pd.DatetimeIndex(np.array([d and d.start for d in found], "M8[D]")[day_codes] + clock)
        for name, found in days.items()
    }
    name = choose_reading(column, readings)
    times = readings[name]
    check_not_half_converted(column, times)
    units = np.array([day.unit for day in days[name]])[day_codes]
    column.refuse(
        units != units[0],
        f"names another length of time than {column.quote(True)}. Correct or remove one kind.",
    )
    if short_years := any(day.short_year for day in days[name]):
        check_century(column, times)
    if units[0] == "M":
        check_months(column, times, short_years)
    return _with_offsets(column, times, offsets) if units[0] == "D" else times.to_period(units[0])


def _with_offsets(column: Column, local: pd.DatetimeIndex, offsets: Floats) -> pd.DatetimeIndex:
    if np.isnan(offsets).all():
        return local
    column.refuse(np.isnan(offsets), "has no UTC offset, though other times do. Add it.")
    if np.ptp(offsets) == 0:
        return local.tz_localize(timezone(timedelta(seconds=offsets[0])))
    if (local - local.normalize()).nunique() == 1:  # in UTC, summer time would break a daily grid
        return local
    _warn_of_lost_clock(column)
    return (local - offsets.astype("timedelta64[s]")).tz_localize("UTC")


def _warn_of_lost_clock(column: Column) -> None:
    warn(
        f"Column {column.name!r} has several UTC offsets but no zone, so its times are now in UTC. "
        "For a daily pattern to follow the local clock, convert them before you fit, as in "
        "y.tz_convert('Europe/Berlin'); in a panel, add level=-1.",
        DataWarning,
    )


def _by_format(column: Column, pattern: str) -> pd.Index:
    fields = set(re.findall("%(.)", pattern))
    if not fields & set("YyG"):
        raise ValueError(
            "date_format must be 'serial', 'steps' or a pattern with a year, such as '%d/%m/%Y', "
            f"not {pattern!r}."
        )
    if column.cells.dtype.kind == "f":  # 2024.10 has become 2024.1
        column.refuse(column.cells % 1 != 0, "was read as a number. Give read_csv dtype=str.")
    width = len(date(2000, 11, 11).strftime(pattern))
    cells = [cell if isinstance(cell, date) else _padded(cell, width) for cell in column.cells]
    has_zone = bool(fields & set("zZ"))
    try:
        times = pd.to_datetime(cells, format=pattern, errors="coerce", utc=has_zone)
    except ValueError as error:
        raise ValueError(
            f"date_format={pattern!r} is no whole date. Correct it, or leave it out: ISO weeks "
            f"such as 2024-W01 need none. ({error})"
        ) from None
    column.refuse(~times.year.isin(YEARS), f"does not fit date_format={pattern!r}. Correct either.")
    if "y" in fields:
        times = times.where(times.year <= latest_short_year(), times - pd.DateOffset(years=100))
        check_century(column, times)
    check_not_half_converted(column, times)
    if has_zone and len({*re.findall(r"[-+]\d\d:?\d\d$", "\n".join(map(str, cells)), re.M)}) > 1:
        _warn_of_lost_clock(column)
    if fields <= set("YymbB"):
        return times.to_period("M" if fields & set("mbB") else "Y")
    return times


def _padded(cell: object, width: int) -> str:
    """Restore the zero that 01022024 loses as a number. Blank the words that pandas takes."""
    text = as_text(cell)
    return text.zfill(width) if text.isdigit() else "" if text.isalpha() else text
