"""Which seasons a series shows, how smooth or sharp they are, and how large."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats
from ..._core.jumps import centre_and_scale
from ..._core.season_evidence import Finding, SeasonRegression
from ..._core.seasons import Wave, make_waves, wave_values
from ..._core.sharp import running_averages
from ..._inputs.calendar import Season, season_length, season_phases
from ..._inputs.observations import Observations

FEWEST_CYCLES = 1.2  # part of the cycle must have come round again
_MOST_HARMONICS = 10  # what they leave is for a sharp season
_PEAK = 3.0  # standard deviations of the bulk
_SOFTENING = 0.03  # times the mean distance from the nearer bound


class Seasons(NamedTuple):
    """What a survey found."""

    smooth: dict[float, Finding]  # by period; sizes are shares of the series' spread
    sharp: dict[Season, Finding]
    local_clock: bool

    @property
    def waves(self) -> tuple[Wave, ...]:
        return make_waves([*self.smooth], [one.harmonics for one in self.smooth.values()])

    @property
    def periods(self) -> tuple[float, ...]:
        return tuple(sorted(one for one in self.smooth | self.sharp if not isinstance(one, str)))

    @property
    def log_odds(self) -> float:
        return sum(one.log_odds for one in [*self.smooth.values(), *self.sharp.values()])

    def seen_twice(self, data: Observations) -> "Seasons":
        """Until a series is screened, what it has shown only once may be a single event."""
        smooth = {period: one for period, one in self.smooth.items() if _came_again(period, data)}
        sharp = {season: one for season, one in self.sharp.items() if _came_again(season, data)}
        return Seasons(smooth, sharp, self.local_clock)

    def in_outline(self, data: Observations) -> "Seasons":
        """Keep only the first harmonic of those that are not seen twice. It can replay no step."""
        outlines = {period: one._replace(harmonics=1) for period, one in self.smooth.items()}
        sure = self.seen_twice(data)
        return sure._replace(smooth=outlines | sure.smooth)

    def beside(self, others: "Seasons") -> "Seasons":
        """Add the others' periods without waves, so that a model knows a surprise that recurs."""
        bare = {period: one._replace(harmonics=0) for period, one in others.smooth.items()}
        return self._replace(smooth=dict(sorted((bare | self.smooth).items())))


def _came_again(season: Season, data: Observations) -> bool:
    """Say whether the whole cycle has, or else a peak: the series may have opened on it."""
    if 2 * (length := season_length(season, data.timeline)) <= np.ptp(data.span):
        return True
    middle, size = centre_and_scale(logits := standard_logit(data))
    peaks = data.seen[np.abs(logits - middle) > _PEAK * size]
    return bool(np.isin(peaks + round(length), peaks).any())


def survey_seasons(
    data: Observations, seasons: Sequence[Season], local_clock: bool, doubt: float = 0.0
) -> Seasons:
    """Take the seasons in turn, shortest first, and keep those whose log odds beat the doubt."""
    (start, stop), timeline, seen = data.span, data.timeline, data.seen
    lengths = {one: season_length(one, timeline) for one in seasons}
    seasons = sorted(
        (one for one in seasons if stop - start >= FEWEST_CYCLES * lengths[one]),
        key=lengths.__getitem__,
    )
    # A step after each shock keeps it from passing for part of a season.
    shocks = seen[1:][data.shocked(0, stop)[seen[1:]]]
    X = np.concatenate([data.rows().X[:, seen], 1.0 * (seen >= shocks[:, None])])
    found, regression = Seasons({}, {}, local_clock), SeasonRegression(X)
    if not seasons or regression.df < 2:
        return found
    clock = partial(data.clock, local=local_clock)
    left = standard_logit(data)
    for period in (one for one in seasons if not isinstance(one, str)):
        counts = [one.harmonics for one in found.smooth.values()]
        most = min(_MOST_HARMONICS, int(period // 2))
        waves = make_waves([*found.smooth, period], [*counts, most])[len(found.waves) :]
        if waves:
            harmonics = np.array([wave.harmonic for wave in waves])
            finding = regression.waves(left, wave_values(waves, clock(seen)), harmonics)
            if finding.log_odds > doubt:
                found.smooth[period], left = finding, left - finding.effect
    left = regression.net_of_X(left) if len(X) else left
    on_grid = np.full((1, stop - start), np.nan)
    for season in seasons:
        on_grid[0, seen - start] = left
        cycle = season_phases(season, timeline, np.arange(start, stop), clock)
        finding = regression.sharp(left, running_averages(on_grid, [cycle])[0][:, seen - start])
        if finding.log_odds > (0.0 if season in found.smooth else doubt):
            found.sharp[season], left = finding, left - finding.effect
    return found


def softening(data: Observations) -> float:
    """Return the widening of a logit that suits quick regressions, whatever is on the bounds.

    It is at least a usual step, or in a series of small counts every zero would be an outlier.
    """
    (lower, upper), values = data.bounds, data.observed
    step = np.abs(np.diff(values)).sum() / len(values)
    return float(max(_SOFTENING * min(values.mean() - lower, upper - values.mean()), step, 1e-300))


def standard_logit(data: Observations) -> Floats:
    """Return the observations on that logit, with a mean of 0 and a spread of 1."""
    (lower, upper), values, widening = data.bounds, data.observed, softening(data)
    linked = np.log(values - lower + widening) - np.log(upper - values + widening)
    return (linked - linked.mean()) / (linked.std() + 1e-300)
