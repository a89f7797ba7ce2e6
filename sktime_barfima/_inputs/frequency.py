"""Find the grid of an index, even when it has no frequency and rows are absent."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._core.arrays import Ints
from .._warnings import DataWarning, warn
from .calendar import DAYS_A_YEAR
from .limits import check_length
from .timeline import OffGridError, Timeline, integer_times, length_in_days

_TOO_FEW_TIMES = 3  # to show their own step
_TOO_FEW_DAYS = 10  # to show that weekends are skipped
_MONTHLY = (
    pd.offsets.MonthBegin,
    pd.offsets.MonthEnd,
    pd.offsets.BusinessMonthBegin,
    pd.offsets.BusinessMonthEnd,
)


class Grids:
    """Finds the grid of each series of a panel. Those that share an index share the work."""

    def __init__(self, indexes: Sequence[pd.Index], known: Sequence[Timeline] = ()) -> None:
        """Take the indexes of the new series, and the grids of the others."""
        self._known = _commonest_first([*known])[:1] if indexes else []
        self._longest = longest_of(indexes) if indexes else None
        has_short = any(len(index) <= _TOO_FEW_DAYS for index in indexes)
        self._lenders = _commonest_first([*known, *_own_grids(indexes)]) if has_short else []
        self._last: tuple[pd.Index, Timeline, Ints, Timeline | None] | None = None

    def infer(self, index: pd.Index) -> tuple[Timeline, Ints]:
        """Return the grid, anchored at the last time, and the position of every time."""
        last = self._last
        if last is None or last[0] is not index:
            timeline, positions = self._choose(index)
            self._last = last = index, timeline, positions, self._finer(index, positions)
        _, timeline, positions, finer = last
        if len(index) > _TOO_FEW_TIMES or not self._lenders:
            _warn_if_misread(index, timeline, positions)
        if finer:
            warn(
                f"y has steps of {timeline.step_name}, but other series have steps of "
                f"{finer.step_name}, and fh counts each series' own. If rows are only absent, "
                "add them as NaN and fit again.",
                DataWarning,
            )
        return timeline, positions

    def rough(self, index: pd.Index) -> Timeline:
        """Return a grid on which to label the forecasts of a series whose own may be unusable."""
        try:
            return self.infer(index)[0]
        except ValueError:
            return (self._borrow(index[-1:]) or _find_grid(index[-2:]))[0]

    @cached_property
    def _usual(self) -> Timeline:
        return self._known[0] if self._known else _find_grid(self._longest)[0]

    def _choose(self, index: pd.Index) -> tuple[Timeline, Ints]:
        """A short series takes a grid of the panel's, unless its own times show a coarser one."""
        borrowed = self._borrow(index) if len(index) <= _TOO_FEW_DAYS else None
        if borrowed and len(index) <= _TOO_FEW_TIMES:
            return borrowed
        own = _find_grid(index)
        is_stated = getattr(index, "freq", None) is not None
        return borrowed if borrowed and not is_stated and borrowed[1][-1] <= own[1][-1] else own

    def _finer(self, index: pd.Index, positions: Ints) -> Timeline | None:
        """A series with absent rows may happen to fit a coarser grid than the others'."""
        if (index is self._longest and not self._known) or isinstance(index, pd.PeriodIndex):
            return None
        with suppress(ValueError):
            usual, steps = _on_steps_of(self._usual, index)
            return usual if steps[-1] > positions[-1] else None
        return None

    def _borrow(self, index: pd.Index) -> tuple[Timeline, Ints] | None:
        """Put a few times on the coarsest of the panel's grids that they fit, if need be moved."""
        fits: list[tuple[bool, int, int, tuple[Timeline, Ints]]] = []
        with suppress(ValueError):
            for lender in self._lenders or [self._usual]:
                with suppress(ValueError):
                    timeline, positions = found = _on_steps_of(lender, index)
                    fits.append((timeline.step != lender.step, positions[-1], len(fits), found))
        return min(fits)[-1] if fits else None


def longest_of(indexes: Sequence[pd.Index]) -> pd.Index:
    """Of equally long ones it is the finest, since the order of the keys must not matter."""
    most = max(map(len, indexes))
    first, *others = {id(index): index for index in indexes if len(index) == most}.values()
    return min(first, *others, key=lambda one: np.ptp(integer_times(one))) if others else first


def _own_grids(indexes: Sequence[pd.Index]) -> Iterator[Timeline]:
    """Yield the grid of each index that is long enough to show one."""
    counts = Counter(map(id, indexes))
    for index in {id(one): one for one in indexes if len(one) > _TOO_FEW_TIMES}.values():
        with suppress(ValueError):
            yield from [_find_grid(index)[0]] * counts[id(index)]


def _commonest_first(grids: list[Timeline]) -> list[Timeline]:
    counts, by_step = Counter(one.step_name for one in grids), {one.step_name: one for one in grids}
    return [by_step[name] for name in sorted(counts, key=lambda name: (-counts[name], name))]


def _on_steps_of(grid: Timeline, index: pd.Index) -> tuple[Timeline, Ints]:
    """A step of weeks or months is moved to the index's own day."""
    timeline, step, first = grid.anchored_at(index[:1], 0), grid.step, index[0]
    if isinstance(step, pd.offsets.BaseOffset) and not step.is_on_offset(first):
        months = round(12 * length_in_days(step) / DAYS_A_YEAR)
        if isinstance(step, pd.offsets.Week):
            step = pd.offsets.Week(step.n, weekday=first.day_of_week)
        elif months and first.is_month_end:
            step = pd.offsets.MonthEnd(months)
        elif months and first.day <= 28:
            step = pd.DateOffset(months=months)
        else:
            raise OffGridError
        timeline = replace(timeline, step=step)
    positions = timeline.locate(index, "y")
    return timeline.anchored_at(index[-1:], int(positions[-1])), positions


def _find_grid(index: pd.Index) -> tuple[Timeline, Ints]:
    errors = []
    for timeline in _candidates(index):
        try:
            positions = timeline.locate(index, "y")
        except OffGridError as error:
            errors.append(error)
            continue
        check_length(positions[-1] + 1)
        return timeline.anchored_at(index[-1:], int(positions[-1])), positions
    raise ValueError(str(errors[0]))


def _warn_if_misread(index: pd.Index, timeline: Timeline, positions: Ints) -> None:
    steps = int(positions[-1]) + 1
    if _looks_swapped(index, steps):
        warn(
            f"The dates of y, from {index[0]} to {index[-1]}, look as if day and month were "
            "swapped when they were parsed. If so, read them with sktime_barfima.from_table, or "
            "give read_csv a date_format. If they are right, give the index its frequency.",
            DataWarning,
        )
    # Many long gaps are the mark of times such as 202412.
    elif 5 * len(index) < steps and np.count_nonzero(np.diff(positions) > 10) >= 3:
        warn(
            f"y has rows for only {len(index):,} of the {steps:,} steps of {timeline.step_name} "
            f"from {index[0]} to {index[-1]}; the rest count as gaps. If that is not meant, check "
            "how the times were parsed, or read them with sktime_barfima.from_table.",
            DataWarning,
        )


def _looks_swapped(index: pd.Index, steps: int) -> bool:
    """Say whether the dates are months in disguise, or fill a grid far better once swapped."""
    if not isinstance(index, pd.DatetimeIndex) or index.freq is not None or len(index) < 2:
        return False
    if len(index) > 12 and steps < 1.5 * len(index):
        return False
    dates = index.tz_localize(None)
    if (dates.month == 1).all() and dates.day.max() <= 12 and dates.is_normalized:
        return bool(dates.day.max() > 1 and (np.diff(dates.year) == 0).any())
    months = dates.to_numpy().astype("M8[Y]").astype("M8[M]") + (dates.day.to_numpy() - 1)
    days = pd.DatetimeIndex(months.astype("M8[D]") + (dates.month.to_numpy() - 1))
    swapped = dates.where(dates.day > 12, days + (dates - dates.normalize())).sort_values()
    try:
        return swapped.is_unique and 1.5 * (_find_grid(swapped)[1][-1] + 1) <= steps
    except ValueError:
        return False


def _candidates(index: pd.Index) -> Iterator[Timeline]:
    """Yield the grids that the index may lie on, the likeliest first."""
    anchor = index[:1]
    if isinstance(index, pd.RangeIndex):
        yield Timeline(anchor, abs(index.step))
    if isinstance(index, pd.DatetimeIndex):
        for step, wall_clock in _date_steps(index):
            # The last date tells the usual time of day, if the clocks skipped it on the first.
            yield Timeline(index[-1:], step, wall_clock=wall_clock).anchored_at(anchor, 0)
        return
    unit = index.freq.n if isinstance(index, pd.PeriodIndex) else 1
    if len(index) > 1 and not isinstance(index, pd.PeriodIndex):
        yield Timeline(anchor, _usual_step(integer_times(index)))
    yield Timeline(anchor, unit)


def _date_steps(dates: pd.DatetimeIndex) -> Iterator[tuple[Any, bool]]:
    """Yield offsets, each with whether it follows the local clock."""
    named = dates.freq or _inferred(dates)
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


def _inferred(dates: pd.DatetimeIndex) -> Any:
    """Return pandas' offset for the dates, or None. `infer_freq` differs by version."""
    return pd.DatetimeIndex(pd.DatetimeIndex(dates, freq=None), freq="infer").freq


def _calendar_steps(local: pd.DatetimeIndex, days: Ints) -> Iterator[Any]:
    months = local.to_numpy().astype("datetime64[M]").astype(np.int64)
    if np.diff(months).all():
        count = _usual_step(months)
        for kind in _MONTHLY:
            if kind().is_on_offset(local[0]):
                sample = pd.date_range(local[0], periods=3, freq=kind(count))
                if count % 3 == 0 and kind in _MONTHLY[:2]:  # pandas' name: quarters or years
                    yield _inferred(sample)
                yield kind(count)
        if local[0].day <= 28:
            yield pd.DateOffset(months=count)
    count, common = _usual_step(days), _common_steps(days)
    if common.max() < 7:  # such as Mondays and Thursdays
        count = int(np.gcd.reduce(common))
    # Two weekends without a single reading are no accident.
    if count == 1 and local.day_of_week.max() < 5 and days[-1] - days[0] >= 14:
        yield pd.offsets.BusinessDay()
    yield (
        pd.offsets.Day(count)
        if count % 7
        else pd.offsets.Week(count // 7, weekday=local[0].day_of_week)
    )


def _tick(dates: pd.DatetimeIndex) -> Any:
    duration = pd.Timedelta(_usual_step(dates.asi8), unit=dates.unit)
    step = to_offset(duration)
    return pd.offsets.Hour(24 * step.n) if isinstance(step, pd.offsets.Day) else step


def _usual_step(times: Ints) -> int:
    """Return the shortest step that is common; a rare shorter one is a mistyped time."""
    return max(int(_common_steps(times)[0]), 1)


def _common_steps(times: Ints) -> Ints:
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return steps[4 * counts >= counts.max()]
