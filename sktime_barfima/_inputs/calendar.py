"""The calendar's cycles on a series' grid, and the phase of each row in them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.seasons import phases
from .._core.sharp import Phases
from .timeline import Timeline

MONTH = "month"
BUSINESS_WEEK, BUSINESS_YEAR = 5.0, 260.89  # in business days
DAYS_A_YEAR = 365.25
_LAST_DAYS = 3  # of a month, which count from its end

Season = float | str  # a period in steps, or MONTH
Clock = Callable[[Ints], Floats]  # from positions to the times of the seasonal waves


def season_label(season: Season) -> str:
    return season if isinstance(season, str) else f"{season:.10g}"


def calendar_seasons(timeline: Timeline) -> list[Season]:
    """Return the cycles that a series on this grid may have."""
    days = timeline.step_days
    if days is None:
        return []
    if timeline.skips_weekends:
        return [BUSINESS_WEEK, 2 * BUSINESS_WEEK, MONTH, BUSINESS_YEAR]
    if hours := timeline.business_hours:
        periods = [hours, 5 * hours]
    elif days < 1:
        periods = [1 / 24 / days] * (days < 1 / 90) + [1 / days, 7 / days]
    elif days < 7:
        periods = [7 / days] + [14] * (days == 1) + [DAYS_A_YEAR / days]
    else:
        periods = [round(DAYS_A_YEAR / days)]
    seasons: list[Season] = [float(round(period, 6)) for period in periods if period >= 2]
    return seasons + [MONTH] * _has_days(timeline)


def season_length(season: Season, timeline: Timeline) -> float:
    """Return the steps in one cycle."""
    if not isinstance(season, str):
        return season
    if not _has_days(timeline):
        raise ValueError(
            f"sharp_seasons has {MONTH!r}, which needs dates in steps of a day, or of an even part "
            f"of one, but y has steps of {timeline.step_name}. Give periods in steps."
        )
    return _steps_a_year(timeline) / 12


def season_phases(season: Season, timeline: Timeline, positions: Ints, clock: Clock) -> Phases:
    """A month goes by the calendar, and so does a year of days or weeks: their lengths vary."""
    length, days = season_length(season, timeline), timeline.step_days or np.inf
    if season == MONTH:
        labels, size = _phases_of_month(timeline.labels(positions), timeline)
    elif 1 <= days <= 7 and abs(length - _steps_a_year(timeline)) < 0.5:
        dates, step = timeline.labels(positions), 1 if timeline.skips_weekends else round(days)
        # Counted back from its end, with 29 February as the day before it.
        left = 365 - dates.day_of_year + (dates.is_leap_year & (dates.day_of_year > 59))
        size = 365 // step
        labels = np.asarray(left) // step % size
    else:
        labels, size = phases(clock(positions), length), int(np.ceil(length))
    return Phases(labels, size, round(length))


def _has_days(timeline: Timeline) -> bool:
    if timeline.step_days is None or timeline.business_hours:
        return False
    return timeline.skips_weekends or round(1 / timeline.step_days, 6).is_integer()


def _steps_a_year(timeline: Timeline) -> float:
    return BUSINESS_YEAR if timeline.skips_weekends else DAYS_A_YEAR / (timeline.step_days or 1.0)


def _phases_of_month(dates: Any, timeline: Timeline) -> tuple[Ints, int]:
    gone, left = np.asarray(dates.day) - 1, np.asarray(dates.days_in_month - dates.day)
    if timeline.skips_weekends:
        day = np.datetime64("2001-01-01") + np.asarray(dates.day_of_week)  # the same weekday
        gone, left = np.busday_count(day - gone, day), np.busday_count(day, day + left + 1) - 1
    labels = np.where(left < _LAST_DAYS, 30 - left, gone)
    steps = 1 if timeline.skips_weekends else round(1 / (timeline.step_days or 1.0))
    if steps > 1:
        minutes = np.asarray(60 * dates.hour + dates.minute)
        labels = labels * steps + minutes * steps // (24 * 60)
    return labels, 31 * steps


def recurrence_lags(seasons: tuple[Season, ...], timeline: Timeline) -> tuple[int, ...]:
    """Return the rows after which a season comes round. Months have several lengths."""
    lags = [one for one in seasons if not isinstance(one, str)]
    if MONTH in seasons:
        day = season_length(MONTH, timeline) * 12 / DAYS_A_YEAR
        lags += [round(day * days) for days in range(28, 32)]
    return tuple({int(whole(lag)) for lag in lags for whole in (np.floor, np.ceil)})
