"""Set outliers aside. To a model they are then gaps."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Ints, Mask
from ..._core.outliers import Judge
from ..._core.seasons import Wave, wave_values
from ..._inputs.calendar import DAYS_A_YEAR, MONTH, season_length
from ..._inputs.observations import Observations, Rows
from ..fitting.survey import Seasons, soft_logit, softening


class Screened(NamedTuple):
    data: Observations
    start: int  # the first position that changed, or the length if none did
    shifts: list[int]  # the positions of the level shifts among the rows judged


class Screen(NamedTuple):
    """A judge of outliers, and how a series is shown to it. It is independent of any model."""

    judge: Judge
    waves: tuple[Wave, ...]
    local_clock: bool
    softening: float
    lags: tuple[int, ...] = ()  # an event that comes again after so many rows is a season

    def apply(self, data: Observations, since: int = 0) -> Screened:
        """Judge the rows from `since` on, and earlier ones that these may show in a new light."""
        settled = max(since - self.judge.longest - 1, 0)
        start = max(settled - max(self.lags, default=0), 0)
        # Start on an accepted reading, so as not to land in the midst of an episode.
        start = max(data.last_observed(start + 1), 0) if start else 0
        rows = data.rows(start)
        readings = rows.readings
        z, X, times = _arrays(data, rows, start, self.waves, self.local_clock, self.softening)
        aside, shifts = self.judge.find(z, X, times, trust_first=start > 0)
        aside &= ~_recurring(aside, times, self.lags)
        if not start and np.ptp(z[~aside]) == 0:  # what is left must still vary
            aside[:] = False
        marked = np.full(len(readings), np.nan)
        marked[times[aside] - start] = readings[times[aside] - start]
        marked[: settled - start] = rows.aside[: settled - start]
        changed = np.flatnonzero(np.isnan(marked) != np.isnan(rows.aside))
        shifts = times[shifts].tolist()
        if not changed.size:
            return Screened(data, len(data), shifts)
        new = rows._replace(values=np.where(np.isnan(marked), readings, np.nan), aside=marked)
        first = start + int(changed[0])
        return Screened(
            data.replaced_from(first, Rows.of(new.table()[:, changed[0] :])), first, shifts
        )


def screen_series(
    data: Observations, survey: Callable[[Observations], Seasons]
) -> tuple[Screen | None, Observations, Seasons]:
    """Return a screen (a short series gets none), the readings that it accepts, and their seasons.

    Outliers can hide a season and a season can hide outliers, so the two take turns.
    """
    data = accepted = unscreened(data)
    screen, seasons, widening, rows = None, survey(data), softening(data), data.rows()
    inside = (data.observed > data.bounds[0]) & (data.observed < data.bounds[1])
    for _ in range(2):
        waves, local_clock, periods = seasons.waves, seasons.local_clock, seasons.periods
        judge = Judge.learn(*_arrays(data, rows, 0, waves, local_clock, widening), inside, periods)
        if judge is None:
            break
        screen = Screen(judge, waves, local_clock, widening, _lags(seasons, data))
        before, accepted = accepted, screen.apply(data).data
        if not np.array_equal(accepted.seen, before.seen):
            seasons = survey(accepted)
        if (seasons.waves, seasons.periods) == (waves, periods):
            break
    return screen, accepted, seasons


def _lags(seasons: Seasons, data: Observations) -> tuple[int, ...]:
    """Return the rows after which a season comes round. Months have several lengths."""
    lags = [*seasons.periods]
    if MONTH in seasons.sharp:
        day = season_length(MONTH, data.timeline) * 12 / DAYS_A_YEAR
        lags += [day * days for days in range(28, 32)]
    return tuple(map(round, lags))


def _recurring(aside: Mask, times: Ints, lags: Sequence[int]) -> Mask:
    """Return the readings of events that begin one cycle before or after another."""
    begins = np.diff(aside * 1, prepend=0) > 0
    if begins.sum() < 2:
        return np.zeros(len(aside), bool)
    starts = times[begins]
    echoes = np.add.outer(starts, [*lags, *(-lag for lag in lags)])
    return aside & np.isin(starts, echoes)[begins.cumsum() - 1]


def unscreened(data: Observations) -> Observations:
    rows = data.rows()
    if np.isnan(rows.aside).all():
        return data
    return data.with_rows(rows._replace(values=rows.readings, aside=rows.aside * np.nan))


def _arrays(
    data: Observations, rows: Rows, start: int, waves: Sequence[Wave], local: bool, widening: float
) -> tuple[Floats, Floats, Ints]:
    """Return the readings on a soft logit scale, their regressors and their positions."""
    readings = rows.readings
    seen = np.flatnonzero(~np.isnan(readings))
    X = np.concatenate([rows.X[:, seen], wave_values(waves, data.clock(start + seen, local))])
    return soft_logit(readings[seen], data, widening), X, start + seen
