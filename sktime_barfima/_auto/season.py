"""Find a series' seasons, and the clock that they follow."""

from collections.abc import Sequence

import numpy as np

from .._inputs.calendar import DAYS_A_YEAR, Season, calendar_seasons, season_length
from .._inputs.observations import Observations
from .._inputs.timeline import Timeline
from .._model.fitting.survey import Seasons, survey_seasons
from . import tuning


def find_seasons(data: Observations, given: Sequence[float] | None) -> Seasons:
    """Survey the given periods, or else those of the calendar."""
    timeline = data.timeline
    if given is None and timeline.step_days is None:
        # Without a calendar the usual periods are rivals, and chance has a try with each.
        doubt = tuning.DOUBT + np.log(len(tuning.USUAL_PERIODS))
        rivals = [survey_seasons(data, [one], False, doubt) for one in tuning.USUAL_PERIODS]
        return max(rivals, key=lambda found: found.log_odds)
    seasons, doubt = (_of_calendar(timeline), tuning.DOUBT) if given is None else (given, 0.0)
    elapsed = survey_seasons(data, seasons, False, doubt)
    if not _clocks_matter(data, elapsed.periods):
        return elapsed
    # People keep to the clock and the sun does not. Unless the data tell, assume people.
    local = survey_seasons(data, seasons, True, doubt)
    return local if local.log_odds > elapsed.log_odds - tuning.DOUBT else elapsed


def _of_calendar(timeline: Timeline) -> Sequence[Season]:
    seasons = calendar_seasons(timeline)
    return [one for one in seasons if season_length(one, timeline) <= tuning.LONGEST_PERIOD]


def _clocks_matter(data: Observations, periods: Sequence[float]) -> bool:
    """Say whether a season of whole days is in elapsed time, in a zone whose clocks change."""
    timeline, step = data.timeline, data.timeline.step_days or 1.0
    if getattr(timeline.anchor, "tz", None) is None or timeline.wall_clock or step >= 1:
        return False
    probes = np.linspace(0, len(data) + DAYS_A_YEAR / step, 50).astype(int)
    whole_days = any(round(period * step, 6).is_integer() for period in periods)
    return whole_days and bool(np.ptp(timeline.clock_shifts(probes)))
