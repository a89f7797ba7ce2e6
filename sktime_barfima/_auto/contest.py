"""Take a screened series to a blend: hear its candidates, and then weigh them."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._core.lockstep import Steps
from .._core.sample import age_weights
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._model.blend import Blend, Choice
from .._model.filtering import Lead
from .._model.fitting.fitter import Fitter
from .._model.fitting.simple import count_inside, is_switch, is_threadbare
from .._model.fitting.survey import Seasons
from . import tuning
from .leaderboard import OK, Standing, leaderboard
from .paper import rank_by_paper
from .pooling.learning import Judgement
from .pooling.pool import Pool
from .pooling.seat import Seat, Testimony
from .scales import scales
from .season import find_seasons
from .weighing import climb, settle


class Survey(NamedTuple):
    """A series once it is screened."""

    lead: Lead
    seasons: Seasons


class Hearing(NamedTuple):
    """A series once its candidates are climbed."""

    lead: Lead
    standings: list[Standing]
    testimony: Testimony | None

    def holds_for(self, data: Observations) -> bool:
        """Once taught, a series may gain effects that it never saw."""
        is_whole = self.lead.data.encoder.names == data.encoder.names
        return is_whole and not self.standings[0].design.idle

    @property
    def can_teach(self) -> bool:
        """With too few readings its likelihood is far from a quadratic."""
        fewest = self.testimony.free.sum(axis=1).min() if self.testimony else np.inf
        return len(self.lead.accepted.seen) >= tuning.READINGS_A_PARAMETER * fewest


def typical_depths(hearings: Iterable[Hearing]) -> dict[str, float]:
    """Return by scale the median depth of the series that have readings on a bound."""
    found = defaultdict(list)
    for hearing in (one for one in hearings if any(one.lead.accepted.n_at_bounds)):
        designs = {one.design.scale_name: one.design for one in hearing.standings}
        for name, design in designs.items():
            found[name].append(design.censoring.depth)
    return {name: float(np.median(depths)) for name, depths in found.items()}


@dataclass(frozen=True)
class Contest:
    """The terms on which one series' candidates compete."""

    settings: Settings  # on the series' own grid
    finds_season: bool
    criterion: str
    n_models: int
    pool: Pool | None

    def has_nothing_to_fit(self, data: Observations) -> bool:
        censors = self.settings.at_bounds == "censor"
        is_new = self.pool and self.pool.is_young(data)
        if (censors and is_switch(data)) or (is_new and (censors or count_inside(data))):
            return False
        return is_threadbare(data)

    def seasons(self, data: Observations) -> Seasons:
        return find_seasons(data, None if self.finds_season else self.settings.periods)

    def hear(self, survey: Survey) -> Steps[Hearing]:
        (lead, seasons), data = survey, survey.lead.accepted
        pool = None if is_switch(data) else self.pool
        seasons = pool.added_to(seasons) if pool else seasons
        shared = self._with_seasons(seasons)
        fitter = Fitter(lead, pool.taught, pool.is_young(data)) if pool else Fitter(lead)
        if self.criterion == "paper":
            return Hearing(lead, rank_by_paper(fitter, shared), None)
        seat = Seat(pool, data, shared.waves, survey.seasons.waves) if pool else None
        options = yield from scales(fitter, _with_options(shared, seasons, data), seasons, pool)
        return Hearing(lead, *(yield from climb(fitter, options, self.criterion, seat)))

    def blend(self, hearing: Hearing) -> Steps[Blend | None]:
        lead, standings, judgement = hearing.lead, [*map(copy, hearing.standings)], None
        if self.pool and self.pool.teaching and hearing.testimony:
            judgement = Judgement(self.pool.teaching, hearing.testimony)
            for one in (one for one in standings if one.status == OK):
                own = None if self.criterion == "evidence" else one.criterion
                one.criterion = judgement.criterion(one.label, own)
        fitter = Fitter(lead)
        if self.criterion == "paper":
            members = {one: fitter.problem(one.design) for one in standings if one.weight}
        else:
            members = yield from settle(fitter, standings, self.n_models, judgement)
        if not members:
            return None
        models = []
        for one, problem in members.items():
            models.append((yield from fitter.model(one.design, problem, one.fitted)))
        choice = Choice(leaderboard(standings), self.finds_season)
        return Blend(tuple(models), tuple(one.weight for one in members), choice)

    def _with_seasons(self, seasons: Seasons) -> Settings:
        periods = seasons.periods if self.finds_season else self.settings.periods
        smooth = seasons.smooth
        harmonics = tuple(smooth[one].harmonics if one in smooth else 0 for one in periods)
        return replace(
            self.settings, periods=periods, harmonics=harmonics, local_clock=seasons.local_clock
        )


def _with_options(shared: Settings, seasons: Seasons, data: Observations) -> Settings:
    """Add what goes beyond the paper."""
    n, (start, stop) = len(data.seen), data.span
    readings = max(
        tuning.HALF_LIFE_SHARE * n, tuning.HALF_LIFE_READINGS, 4 * len(data.encoder.names)
    )
    half_life = max(
        readings * (stop - start) / n, tuning.HALF_LIFE_SEASONS * max(shared.periods, default=0)
    )
    while age_weights(data.seen, half_life).sum() < min(n, readings) / 2:
        half_life *= 2  # the last readings come after a long gap
    return replace(
        shared,
        sharp_seasons=tuple(seasons.sharp),
        half_life=float(round(half_life)),
        moving_precision=n >= tuning.MOVING_PRECISION_READINGS and not is_switch(data),
        parameter_uncertainty=True,
        bridge_gaps=True,
    )
