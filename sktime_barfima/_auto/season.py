"""Find a series' seasonal periods, and the clock that they follow."""

import numpy as np

from .._inputs.observations import Observations
from .._inputs.timeline import Timeline
from .._model.fitting.periods import BUSINESS_WEEK, BUSINESS_YEAR, WAVE_PENALTY, seasonal_regression

_USUAL_PERIODS = (4.0, 7.0, 12.0, 24.0, 52.0)  # tried where the times are whole numbers
_LONGEST_PERIOD = 2100  # steps: a week of five-minute readings
_DAYS_A_YEAR = 365.25
_STRICTEST_PENALTY = 4.0
_CLEARLY = 4.0  # a gain in n log RSS that is no accident
_BEYOND_DOUBT = 10.0  # the gain that a period needs if it was seen less often than it should be


def find_periods(data: Observations, local_clock: bool) -> tuple[float, ...]:
    """Return the calendar's periods that came round often enough, and that the data bear out."""
    regression, (start, stop) = seasonal_regression(data, local_clock), data.span
    penalty = min(np.log(max(regression.n, 3.0)), _STRICTEST_PENALTY)
    if data.timeline.step_days is None:
        # Without a calendar these are rivals, chance has five tries, and the shortest wins a tie.
        periods = [period for period in _USUAL_PERIODS if stop - start >= 2 * period]
        gains = [
            regression.best_harmonics([period], [], max(penalty, np.log(stop - start)))[1]
            for period in periods
        ]
        enough = max(max(gains, default=0) - _CLEARLY, _CLEARLY)
        return tuple(one for one, gain in zip(periods, gains, strict=True) if gain > enough)[:1]
    found: dict[float, int] = {}
    for period, cycles in _calendar_periods(data.timeline):
        seen = (stop - start) / period
        if seen >= 1 + cycles / 4:
            count, gain = regression.best_harmonics([*found, period], [*found.values()], penalty)
            if gain > (0.0 if seen >= cycles else _BEYOND_DOUBT):
                found[period] = count
    return tuple(found)


def clocks_change(data: Observations) -> bool:
    """Say whether steps count elapsed time, in a zone whose clocks change, or soon will."""
    timeline = data.timeline
    if getattr(timeline.anchor, "tz", None) is None or timeline.wall_clock:
        return False
    days = timeline.step_days or 1.0
    probes = np.linspace(0, len(data) + _DAYS_A_YEAR / days, 50).astype(int)
    return days < 1 and bool(np.ptp(timeline.clock_shifts(probes)))


def follows_local_clock(data: Observations, periods: tuple[float, ...]) -> bool:
    """People keep to the clock and the sun does not. Unless the data tell, assume people."""
    if not periods or not clocks_change(data):
        return False
    days = min(periods) * (data.timeline.step_days or 1.0)
    if abs(days - round(days)) > 1e-6:
        return False
    elapsed, local = (
        seasonal_regression(data, local).best_harmonics([min(periods)], [], WAVE_PENALTY)[1]
        for local in (False, True)
    )
    return local > elapsed - _CLEARLY


def _calendar_periods(timeline: Timeline) -> list[tuple[float, int]]:
    """Return the periods in steps, shortest first, each with how often it should have been seen."""
    days = timeline.step_days or 1.0
    if timeline.skips_weekends:
        return [(BUSINESS_WEEK, 2), (BUSINESS_YEAR, 2)]
    if hours := timeline.business_hours:
        periods = [(hours, 2), (5 * hours, 4)]
    elif days < 1:
        periods = [(1 / 24 / days, 4)] * (days < 1 / 90) + [(1 / days, 2), (7 / days, 4)]
    elif days < 7:
        periods = [(7 / days, 2), (_DAYS_A_YEAR / days, 2)]
    else:  # whole numbers, even for weeks, so that there can be seasonal lags
        periods = [(round(_DAYS_A_YEAR / days), 2)]
    return [(float(round(p, 6)), cycles) for p, cycles in periods if 2 <= p <= _LONGEST_PERIOD]
