"""Find the grid of an index, even when it has no frequency and rows are absent."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._core.arrays import Ints
from .._warnings import warn
from .limits import check_length
from .timeline import OffGridError, Timeline, integer_times

_MONTHLY = (
    pd.offsets.MonthBegin,
    pd.offsets.MonthEnd,
    pd.offsets.BusinessMonthBegin,
    pd.offsets.BusinessMonthEnd,
)


def infer_timeline(index: pd.Index) -> tuple[Timeline, Ints]:
    """Return the grid, anchored at the last time, and the position of every time."""
    errors = []
    for timeline in _candidates(index):
        try:
            positions = timeline.locate(index, "y")
        except OffGridError as error:
            errors.append(error)
            continue
        check_length(positions[-1] + 1)
        _warn_if_sparse(index, positions, timeline)
        return timeline.anchored_at(index[-1:], int(positions[-1])), positions
    raise ValueError(str(errors[0]))


def _warn_if_sparse(index: pd.Index, positions: Ints, timeline: Timeline) -> None:
    """Many long gaps are the mark of times such as 202412, or of day and month swapped."""
    steps = int(positions[-1]) + 1
    if 5 * len(index) < steps and np.count_nonzero(np.diff(positions) > 10) >= 3:
        warn(
            f"y has rows for only {len(index):,} of the {steps:,} steps of {timeline.step_name} "
            f"from {index[0]} to {index[-1]}; the rest count as gaps. If that is not meant, check "
            "how the times were parsed, and give the index its frequency.",
            UserWarning,
        )


def _candidates(index: pd.Index) -> Iterator[Timeline]:
    """Yield the grids that the index may lie on, the likeliest first."""
    anchor = index[:1]
    if isinstance(index, pd.RangeIndex):
        yield Timeline(anchor, abs(index.step))
    if isinstance(index, pd.DatetimeIndex):
        for step, wall_clock in _date_steps(index):
            yield Timeline(anchor, step, wall_clock=wall_clock)
        return
    unit = index.freq.n if isinstance(index, pd.PeriodIndex) else 1
    if len(index) > 1 and not isinstance(index, pd.PeriodIndex):
        yield Timeline(anchor, _usual_step(integer_times(index)))
    yield Timeline(anchor, unit)


def _date_steps(dates: pd.DatetimeIndex) -> Iterator[tuple[Any, bool]]:
    """Yield offsets, each with whether it follows the local clock."""
    named = dates.freq or (to_offset(pd.infer_freq(dates)) if len(dates) > 2 else None)
    if named is not None:
        elapsed = isinstance(named, pd.offsets.Tick) and not isinstance(named, pd.offsets.Day)
        yield named, not elapsed
    if len(dates) < 2:
        raise ValueError("y has a single date and no freq, so its step is unknown. Give more rows.")
    local = dates.tz_localize(None)
    days = local.to_numpy().astype("datetime64[D]").astype(np.int64)
    if np.diff(days).all():
        yield from ((step, True) for step in _calendar_steps(local, days))
    yield _tick(dates), False
    if dates.tz is not None and local.is_unique and local.is_monotonic_increasing:
        yield _tick(local), True


def _calendar_steps(local: pd.DatetimeIndex, days: Ints) -> Iterator[Any]:
    months = local.to_numpy().astype("datetime64[M]").astype(np.int64)
    if np.diff(months).all():
        count = _usual_step(months)
        for kind in _MONTHLY:
            if kind().is_on_offset(local[0]):
                sample = pd.date_range(local[0], periods=3, freq=kind(count))
                if count % 3 == 0 and kind in _MONTHLY[:2]:  # pandas' name: quarters or years
                    yield to_offset(pd.infer_freq(sample))
                yield kind(count)
        if local[0].day <= 28:
            yield pd.DateOffset(months=count)
    count = _usual_step(days)
    # Two weekends without a single reading are no accident.
    if count == 1 and local.dayofweek.max() < 5 and days[-1] - days[0] >= 14:
        yield pd.offsets.BusinessDay()
    yield (
        pd.offsets.Day(count)
        if count % 7
        else pd.offsets.Week(count // 7, weekday=local[0].dayofweek)
    )


def _tick(dates: pd.DatetimeIndex) -> Any:
    duration = pd.Timedelta(_usual_step(dates.asi8), unit=dates.unit)
    step = to_offset(duration)
    return pd.offsets.Hour(24 * step.n) if isinstance(step, pd.offsets.Day) else step


def _usual_step(times: Ints) -> int:
    """Return the shortest step that is common; a rare shorter one is a mistyped time."""
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return max(int(steps[np.argmax(4 * counts >= counts.max())]), 1)
