"""Choose among readings of the same dates by how regular each is."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .column import Column

Key = TypeVar("Key")

REGULAR = 0.2  # rows may be absent, but a grid with fewer of its steps filled is an accident
_CLEARLY = 3  # the wrong order of day and month fills some 30 times fewer


def filled_share(steps: Ints) -> float:
    """Return the share of the coarsest grid through the steps that they fill."""
    gaps = np.diff(np.unique(steps))
    return len(gaps) * int(np.gcd.reduce(gaps)) / int(gaps.sum()) if len(gaps) else 1.0


def regularity(times: pd.Index) -> float:
    times = times.dropna().unique()
    if not isinstance(times, pd.DatetimeIndex):
        return filled_share(times.to_numpy(np.int64))
    months = times.year.to_numpy(int) * 12 + times.month.to_numpy(int)
    monthly = len(np.unique(months)) == len(times) > 0 and (
        np.ptp(times.day.to_numpy()) <= 3  # also the first or last working day
    )
    return filled_share(months if monthly else times.asi8)


def _clearly_beats(times: pd.DatetimeIndex, others: Iterable[pd.DatetimeIndex]) -> bool:
    return regularity(times) >= max([REGULAR, *(_CLEARLY * regularity(one) for one in others)])


def choose_reading(column: Column, readings: dict[Key, pd.Index]) -> Key:
    """Return the key of the reading that is meant, even if it leaves some cells unread."""
    failures = {name: int(times.isna().sum()) for name, times in readings.items()}
    whole = {name: times for name, times in readings.items() if not failures[name]}
    # One slip, such as 01/13/2021 among first days of months, must not turn every other date.
    slips = [
        name for name, count in failures.items() if 0 < count <= min(2, len(column.cells) / 12)
    ]
    likeliest = [name for name in slips if _clearly_beats(readings[name], whole.values())]
    if likeliest or not whole:
        return min(likeliest or failures, key=failures.__getitem__)
    for name, times in whole.items():
        rivals = [other for other in whole.values() if not other.equals(times)]
        if not rivals or _clearly_beats(times, rivals):
            return name
    first, *rest = whole.values()
    differing = np.any([first != other for other in rest], axis=0)
    options = " or ".join(f"{t[differing][0]:%d %B %Y}" for t in whole.values())
    regular = any(regularity(times) >= REGULAR for times in whole.values())
    raise ValueError(
        f"The dates are ambiguous: {column.quote(differing)} may be {options}, and "
        f"{'more than one' if regular else 'no'} reading makes a regular grid. Give date_format, "
        "such as '%d/%m/%Y' or '%m/%d/%Y' (%y for a two-digit year)."
    )


def check_not_half_converted(column: Column, times: pd.DatetimeIndex) -> None:
    """A spreadsheet of another country swaps the dates that it can, and leaves the rest as text."""
    parsed = np.array([hasattr(cell, "year") for cell in column.cells])
    if parsed.all() or not parsed.any() or times[parsed].day.max() > 12:
        return
    swapped = [time.replace(month=time.day, day=time.month) for time in times[parsed]]
    if regularity(times[~parsed].append(pd.DatetimeIndex(swapped))) > regularity(times):
        column.refuse(
            parsed & (times.day != times.month),
            f"seems to have day and month swapped by a spreadsheet, which left "
            f"{column.quote(~parsed)} as text. Import the dates into the spreadsheet as text.",
        )
