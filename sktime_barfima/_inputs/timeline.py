"""The regular grid of times on which a series lives, and its positions 0, 1, 2 and so on."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .limits import check_length
from .values import TABLE_REMEDY

_DAY = pd.Timedelta(1, "D")


class OffGridError(ValueError):
    """A time falls between the steps of the grid."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """One time whose position is known, and the step. The fields are part of the saved format."""

    anchor: pd.Index  # of length one, with the name, type and time zone of the data's index
    step: Any  # a whole number, or a pandas offset for dates
    position: int = 0
    wall_clock: bool = False  # dates step by the local clock, and not by elapsed time
    slip: int = 0  # seconds by which the anchor is late, since the clocks skipped its usual time

    @cached_property
    def step_name(self) -> str:
        unit = self.anchor if isinstance(self.anchor, pd.PeriodIndex) else self.step
        return str(getattr(unit, "freqstr", unit))

    def anchored_at(self, anchor: pd.Index, position: int) -> "Timeline":
        """Return the same grid. Calendar steps are counted from the anchor, so keep it near."""
        slip = 0
        if self.wall_clock and getattr(anchor, "tz", None) is not None:
            time = anchor[0].tz_convert(self.anchor.tz)
            skipped = time.utcoffset() - (time - pd.Timedelta(1, "s")).utcoffset()
            late = (time.tz_localize(None) - self._origin) % min(_duration(self.step) or _DAY, _DAY)
            slip = int(late.total_seconds()) if late <= skipped else 0
        return Timeline(anchor, self.step, position, self.wall_clock, slip)

    def cutoff(self, position: int) -> pd.Index:
        """Return one time as sktime wants its cutoff: an index, with a frequency for dates."""
        if position == self.position and getattr(self.anchor, "freq", True) is not None:
            return self.anchor
        return self.labels(np.array([position]))

    def label(self, position: int) -> Any:
        return self.labels(np.array([position]))[0]

    def labels(self, positions: Ints) -> pd.Index:
        """Return the times at increasing positions."""
        steps, anchor = positions - self.position, self.anchor
        if isinstance(anchor, pd.PeriodIndex):
            ordinals = anchor.asi8[0] + self.step * steps
            return pd.PeriodIndex.from_ordinals(ordinals, freq=anchor.freq, name=anchor.name)
        if not isinstance(anchor, pd.DatetimeIndex):
            return pd.Index(int(anchor[0]) + self.step * steps, name=anchor.name)
        dates = self._dates(steps)
        if steps[-1] - steps[0] == len(steps) - 1:
            with suppress(Exception):  # pandas has no frequency for some grids on a local clock
                return pd.DatetimeIndex(dates, freq=self.step)
        return dates

    def locate(self, index: pd.Index, what: str) -> Ints:
        """Return the positions of increasing times, which must lie on the grid."""
        self._check_kind(index, what)
        if isinstance(index, pd.DatetimeIndex):
            steps, exact = self._date_steps(index)
        else:
            values, anchor = integer_times(index), int(integer_times(self.anchor)[0])
            check_length(max(int(values[-1]) - anchor, anchor - int(values[0])) // self.step)
            steps, remainders = np.divmod(values - anchor, self.step)
            exact = remainders == 0
        if not exact.all():
            raise OffGridError(
                f"{what} has irregular times: {index[int(exact.argmin())]} does not fit steps of "
                f"{self.step_name} through {self.anchor[0]}. Rows may be absent, but none may fall "
                "between the steps. Correct that time, resample, or set the freq and time zone of "
                f"the index before fit. {TABLE_REMEDY}"
            )
        return steps + self.position

    def keeps_pace_with(self, periods: pd.PeriodIndex) -> bool:
        """Say whether a step is about as long as one of these periods."""
        return 0.9 < length_in_days(periods.freq) / (self.step_days or 1.0) < 1.1

    def dates_within(self, periods: pd.PeriodIndex) -> pd.DatetimeIndex | None:
        """Return the grid's date in each period, or None unless the grid has one date a period."""
        if not self.keeps_pace_with(periods):
            return None
        steps = periods.asi8 - self.anchor.tz_localize(None).to_period(periods.freq).asi8[0]
        check_length(int(np.abs(steps).max()))
        dates = self._dates(steps).rename(periods.name)
        return dates if dates.tz_localize(None).to_period(periods.freq).equals(periods) else None

    def clock_shifts(self, positions: Ints) -> Floats:
        """Return by how many steps the local clock is ahead of UTC; 0 if the grid follows it."""
        duration = _duration(self.step)
        if getattr(self.anchor, "tz", None) is None or self.wall_clock or duration is None:
            return np.zeros(len(positions))
        dates = self._dates(positions - self.position)
        return ((dates.tz_localize(None) - dates.tz_convert(None)) / duration).to_numpy()

    @cached_property
    def step_days(self) -> float | None:
        """The usual length of a step in days, or None if the times are whole numbers."""
        if isinstance(self.anchor, pd.PeriodIndex):
            return length_in_days(self.anchor.freq)
        return length_in_days(self.step) if isinstance(self.anchor, pd.DatetimeIndex) else None

    @property
    def week(self) -> float:
        """The steps in a week, or 0 if the times are whole numbers."""
        return 5 * self.business_hours if self.business_hours else 7 / (self.step_days or np.inf)

    @property
    def business_hours(self) -> float | None:
        """The steps in a day, if the grid skips the hours outside business."""
        if not isinstance(self.step, pd.offsets.BusinessHour):
            return None
        ends = zip(self.step.start, self.step.end, strict=True)
        return (
            sum((b.hour - a.hour + (b.minute - a.minute) / 60) % 24 for a, b in ends) / self.step.n
        )

    @property
    def skips_weekends(self) -> bool:
        step = self.anchor.freq if isinstance(self.anchor, pd.PeriodIndex) else self.step
        return type(step) is pd.offsets.BusinessDay and step.n == 1

    def _check_kind(self, index: pd.Index, what: str) -> None:
        if describe_index(index) != describe_index(self.anchor):
            raise TypeError(
                f"{what} has {describe_index(index)}, but the model was fitted on "
                f"{describe_index(self.anchor)}. Convert it to the same kind of index."
            )

    @cached_property
    def _origin(self) -> pd.Timestamp:
        """The anchor's place on the clock by which the grid steps."""
        origin = self._clock(self.anchor)[0]
        return (origin - pd.Timedelta(self.slip, "s")).as_unit(origin.unit)

    def _clock(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return the dates without a zone, on the clock by which the grid steps."""
        if dates.tz is None:
            return dates
        if self.wall_clock:
            return dates.tz_convert(self.anchor.tz).tz_localize(None)
        return dates.tz_convert(None)

    def _dates(self, steps: Ints) -> pd.DatetimeIndex:
        anchor, duration = self.anchor, _duration(self.step)
        origin, low, high = self._origin, int(steps.min()), int(steps.max())
        try:
            first, last = (origin + k * self.step if k else origin for k in (low, high))
            last.as_unit(anchor.unit)
        except (OverflowError, ValueError, NotImplementedError) as error:
            raise ValueError(
                f"{max(high, -low):,} steps from {anchor[0]} is past the dates that pandas can "
                "hold. Ask for fewer steps, or use a PeriodIndex."
            ) from error
        if duration is None:
            dates = pd.date_range(first, periods=high - low + 1, freq=self.step)[steps - low]
        else:
            dates = first.to_datetime64() + (steps - low) * duration.to_timedelta64()
        dates = pd.DatetimeIndex(dates, name=anchor.name).as_unit(anchor.unit)
        if anchor.tz is None:
            return dates
        if self.wall_clock:
            earlier = np.ones(len(dates), bool)
            return dates.tz_localize(anchor.tz, ambiguous=earlier, nonexistent="shift_forward")
        return dates.tz_localize("UTC").tz_convert(anchor.tz)

    def _date_steps(self, dates: pd.DatetimeIndex) -> tuple[Ints, Any]:
        """Return the nearest steps from the anchor, and which dates are exactly on them."""
        if len(dates) > 1 and dates.freq == self.step and dates.tz == self.anchor.tz:
            first, exact = self._date_steps(dates[:1])
            return first + np.arange(len(dates)), exact.repeat(len(dates))
        if len(dates) == 1 and dates[0] == self.anchor[0]:
            return np.zeros(1, int), np.ones(1, bool)
        origin, clock = self._origin, self._clock(dates)
        duration = _duration(self.step)
        typical = duration or (origin + 4 * self.step - origin) / 4
        # Checked in whole seconds first, since nanoseconds overflow after three centuries.
        seconds = clock[[0, -1]].as_unit("s").asi8 - origin.timestamp()
        check_length((np.abs(seconds).max() - 1) / (typical / pd.Timedelta(1, "s")))
        distances = (clock.to_numpy() - origin.to_datetime64()) / typical.to_timedelta64()
        if duration is not None:
            steps = np.rint(distances).astype(np.int64)
        else:
            before = pd.date_range(clock[0], origin, freq=self.step) if clock[0] < origin else []
            after = pd.date_range(origin, max(clock[-1], origin), freq=self.step)
            grid = after.union(before) if len(before) else after
            steps = grid.searchsorted(clock) - grid.searchsorted(origin)
        return steps, self._dates(steps) == dates


def integer_times(index: pd.Index) -> Ints:
    return index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy(dtype=np.int64)


def describe_index(index: pd.Index) -> str:
    if isinstance(index, pd.PeriodIndex):
        return f"periods of {index.freqstr}"
    if isinstance(index, pd.DatetimeIndex):
        return f"dates {'without' if index.tz is None else 'with'} a time zone"
    return "whole numbers as times" if index.dtype.kind in "iu" else f"labels of type {index.dtype}"


@lru_cache(maxsize=16)
def length_in_days(step: Any) -> float:
    """Return the average length of a pandas offset."""
    if (duration := _duration(step)) is not None:
        return duration / pd.Timedelta(1, "D")
    start = pd.Timestamp("2001-01-01") + step
    return (start + 20 * step - start) / pd.Timedelta(20, "D")


def _duration(step: Any) -> pd.Timedelta | None:
    """Return the length of a step, unless it depends on the calendar."""
    if isinstance(step, pd.offsets.Day):
        return pd.Timedelta(step.n, "D")
    if isinstance(step, pd.offsets.Week):
        return pd.Timedelta(step.n, "W")
    return pd.Timedelta(step) if isinstance(step, pd.offsets.Tick) else None
