"""Holidays as regressors, which follow from the times alone.

A holiday has a level and a daily shape of its own. One more regressor holds what is usual at that
time of the week, so the data can say how much of that the holiday takes away: one that is
always the same takes all of it, and then a holiday on a quiet Sunday is not counted quiet twice.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .._core.seasons import Wave, make_waves, wave_values
from .holiday_dates import Days, count_holidays
from .timeline import Timeline

HOLIDAYS = "holidays"

_MOST_HARMONICS = 12  # of a day, which resolves an hour
_MOST_SLOTS = 288  # in a usual day
# Priors as (mean, sd), in spreads of the series. That of a wave shrinks with its harmonic.
_LEVEL, _USUAL_SD, _WAVE_SD = (0.0, 2.5), 0.5, 1.0
_DAY = pd.Timedelta(1, "D")


class Holidays(NamedTuple):
    """The fields are part of the saved format."""

    days: Days
    long_step: Any  # the step of a grid whose rows span several days, and else None
    usual: Floats  # by weekday and time of day, in spreads of the series from its mean

    @classmethod
    def on(cls, timeline: Timeline, days: Days) -> "Holidays":
        """Return them for a grid, with nothing known yet of its usual week."""
        if (length := timeline.step_days) is None:
            raise ValueError(
                "holidays needs dates or periods as the index of y, but its times are whole "
                "numbers. Give y its dates, or mark the holidays in a column of X."
            )
        if hours := timeline.business_hours:
            length = timeline.step.n / 24
        is_long = length > 1 and not (hours or timeline.skips_weekends)
        slots = int(np.clip(round(1 / length), 1, _MOST_SLOTS))
        return cls(days, timeline.step if is_long else None, np.zeros((7, slots)))

    @property
    def priors(self) -> dict[str, tuple[float, float]]:
        """By the name of each regressor."""
        if self.long_step is not None:
            return {HOLIDAYS: _LEVEL, f"{HOLIDAYS}_before": _LEVEL}
        # The noise in each slot of the usual week argues for 0, so the prior tightens with them.
        usual = -1.0, _USUAL_SD / self.usual.shape[1] ** 0.5
        return {HOLIDAYS: _LEVEL, f"{HOLIDAYS}_usual": usual} | {
            f"{HOLIDAYS}_{one.function}_{one.harmonic}": (0.0, _WAVE_SD / one.harmonic)
            for one in self._waves
        }

    def encode(self, times: pd.Index) -> Floats:
        """Return one row a regressor. The first counts the holidays."""
        clock = _on_the_clock(times)
        if self.long_step is not None:
            return np.array(
                [count_holidays(self.days, *span) for span in self._spans(times)], float
            )
        rows = np.zeros((len(self.priors), len(times)))
        if len(times):
            is_off = count_holidays(self.days, clock, clock) > 0
            days, slots = self._places(clock[is_off])
            level = np.ones(len(days))
            rows[:, is_off] = [level, self.usual[days, slots], *wave_values(self._waves, slots)]
        return rows

    def with_usual(self, times: pd.Index, values: Floats) -> "Holidays":
        """Learn the usual week from the readings of ordinary days."""
        sums, counts = np.zeros((2, *self.usual.shape))
        places = self._places(_on_the_clock(times))
        np.add.at(sums, places, values)
        np.add.at(counts, places, 1)
        return self._replace(usual=sums / np.maximum(counts, 1))

    @property
    def _waves(self) -> tuple[Wave, ...]:
        slots = self.usual.shape[1]
        return make_waves([slots], [min(slots // 2, _MOST_HARMONICS)])

    def _places(self, clock: pd.DatetimeIndex) -> tuple[Ints, Ints]:
        slots = (clock - clock.normalize()) * self.usual.shape[1] // _DAY
        return np.asarray(clock.day_of_week), np.asarray(slots)

    def _spans(self, times: pd.Index) -> list[tuple[pd.DatetimeIndex, pd.DatetimeIndex]]:
        """Return the step that each time begins and the one before: a date may label either."""
        if isinstance(times, pd.PeriodIndex):
            return [(one.start_time, one.end_time) for one in (times, times - 1)]
        clock = _on_the_clock(times)
        return [(clock, clock + self.long_step - _DAY), (clock - self.long_step + _DAY, clock)]


def _on_the_clock(times: pd.Index) -> pd.DatetimeIndex:
    return times.start_time if isinstance(times, pd.PeriodIndex) else times.tz_localize(None)
