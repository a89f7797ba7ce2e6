"""Set outliers aside. To a model they are then gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.outliers import Judge
from ..._core.seasons import Wave, make_waves, wave_values
from ..._inputs.observations import Observations, Rows
from ..fitting.periods import choose_harmonics, soft_logit, softening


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

    def apply(self, data: Observations, since: int = 0) -> Screened:
        """Judge the rows from `since` on, and earlier ones that these may show in a new light."""
        start = max(since - self.judge.longest - 1, 0)
        # Start on an accepted reading, so as not to land in the midst of an episode.
        start = max(data.last_observed(start + 1), 0) if start else 0
        rows = data.rows(start)
        readings, (z, X, times) = rows.readings, _arrays(data, rows, start, *self[1:])
        aside, shifts = self.judge.find(z, X, times, trust_first=start > 0)
        if not start and np.ptp(z[~aside]) == 0:  # what is left must still vary
            aside[:] = False
        marked = np.full(len(readings), np.nan)
        marked[times[aside] - start] = readings[times[aside] - start]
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
    data: Observations, periods: Sequence[float], local_clock: bool
) -> tuple[Screen | None, Screened]:
    """Learn a screen from all the readings, and apply it. A short series gets none."""
    data, screen = unscreened(data), None
    screened, widening, rows = Screened(data, len(data), []), softening(data), data.rows()
    inside = (data.observed > data.bounds[0]) & (data.observed < data.bounds[1])
    for _ in range(2):  # outliers can hide the season, so look again without them
        waves = make_waves(periods, choose_harmonics(screened.data, periods, local_clock))
        if screen is not None and waves == screen.waves:
            break
        judge = Judge.learn(*_arrays(data, rows, 0, waves, local_clock, widening), inside, periods)
        if judge is None:
            break
        screen = Screen(judge, waves, local_clock, widening)
        screened = screen.apply(data)
        if screened.data is data:
            break
    return screen, screened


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
