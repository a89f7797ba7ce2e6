"""The way from observations to a blend, for the automatic forecaster. Read `fit` from the top."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.lockstep import Steps
from .._core.sample import age_weights
from .._core.verdicts import recurs
from .._inputs.calendar import recurrence_lags
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._model.blend import Blend, Choice
from .._model.design import Design
from .._model.filtering import Lead
from .._model.fitting.fitter import Fitter, warn_of_idle
from .._model.fitting.periods import on_business_days
from .._model.fitting.screen import log_chance, screen_series
from .._model.fitting.simple import (
    FEW,
    before_a_change,
    count_inside,
    is_switch,
    is_threadbare,
    law_on,
    simple_law,
)
from .._model.fitting.survey import Seasons
from .._model.fitting.young import after_a_launch, events, for_young_pilots, young_leads
from .._warnings import FallbackWarning, warn
from . import tuning
from .leaderboard import OK, Standing, leaderboard
from .paper import rank_by_paper
from .pooling.learning import Judgement
from .pooling.pool import Pool
from .pooling.seat import Seat, Testimony
from .scales import scales
from .season import find_seasons
from .weighing import climb, settle

CRITERIA = ("evidence", "bic", "aic", "hq", "paper")


class Survey(NamedTuple):
    """A series once it is screened."""

    lead: Lead
    shared: Settings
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


@dataclass(frozen=True)
class ChosenStructure:
    settings: Settings
    finds_season: bool
    criterion: str
    n_models: int
    pooling: bool
    pools: tuple[Pool, ...] = ()  # what the series' panel has learned, by grid
    heard: Hearing | None = None  # if the series helped to teach it

    def fit(self, data: Observations) -> Steps[Blend]:
        pool = next((one for one in self.pools if one.start_of(data) is not None), None)
        whole = self._unscreened(data, pool)
        if self._has_nothing_to_fit(whole.data, pool):
            return self._listed(simple_law(data, self.settings))
        shared = on_business_days(self.settings, data.timeline)
        if pool and pool.is_young(whole.data):
            hearings, surveys = [], (yield from self._survey_young(whole, shared, pool))
        else:
            if not (heard := self.heard) or not heard.holds_for(data):
                survey = yield from self._survey(whole, shared)
                if self._has_nothing_to_fit(survey.lead.accepted, pool):
                    return self._listed(law_on(survey.lead, self.settings))
                heard = yield from self.hear(survey, pool)
            hearings = [heard]
            surveys = self._outlined(pool.rivals_of(heard.lead), shared, pool) if pool else []
        for survey in surveys:
            hearings.append((yield from self.hear(survey, pool)))
        if not (blend := (yield from self._likeliest(hearings, whole.data, pool))):
            return self._listed(simple_law(data, self.settings))
        _warn_of(blend.leader.design, blend.data)
        return blend

    def refit(self, blend: Blend, data: Observations) -> Steps[Blend]:
        """New rows are new evidence, for the seasons and the weights too."""
        return self.fit(data)

    def survey(self, data: Observations) -> Steps[Survey | None]:
        """Screen a series on its own. Return None if it has nothing to teach."""
        if is_threadbare(data):
            return None
        shared = on_business_days(self.settings, data.timeline)
        survey = yield from self._survey(Lead.none(data), shared)
        return None if is_threadbare(survey.lead.accepted) else survey

    def hear(self, survey: Survey, pool: Pool | None) -> Steps[Hearing]:
        (lead, shared, seasons), data = survey, survey.lead.accepted
        pool = None if is_switch(data) else pool
        seasons = pool.added_to(seasons) if pool else seasons
        shared = self._with_seasons(shared, seasons)
        fitter = Fitter(lead, pool.taught, pool.is_young(data)) if pool else Fitter(lead)
        if self.criterion == "paper":
            return Hearing(lead, rank_by_paper(fitter, shared), None)
        if pool and pool.is_young(data) and shared.at_bounds == "censor":
            shared = replace(shared, censor_widening=pool.widening(data))
        seat = Seat(pool, data, shared.waves, survey.seasons.waves) if pool else None
        options = scales(fitter, _with_options(shared, seasons, data), seasons)
        return Hearing(lead, *(yield from climb(fitter, options, self.criterion, seat)))

    def _likeliest(
        self, hearings: list[Hearing], whole: Observations, pool: Pool | None
    ) -> Steps[Blend | None]:
        """Where a series can be read in several ways, the evidence decides."""
        scores = dict[Blend, float]()
        for one in hearings:
            if (blend := (yield from self._blend(one, pool))) and blend.choice:
                left_out = log_chance(one.lead, whole) if len(hearings) > 1 else 0.0
                scores[blend] = blend.choice.leaderboard["criterion"][0] - 2 * left_out
        return min(scores, key=scores.__getitem__, default=None)

    def _blend(self, hearing: Hearing, pool: Pool | None) -> Steps[Blend | None]:
        lead, standings, judgement = hearing.lead, [*map(copy, hearing.standings)], None
        if pool and pool.teaching and hearing.testimony:
            judgement = Judgement(pool.teaching, hearing.testimony)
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

    def _has_nothing_to_fit(self, data: Observations, pool: Pool | None) -> bool:
        censors = self.settings.at_bounds == "censor"
        is_new = pool and pool.is_young(data)
        if (censors and is_switch(data)) or (is_new and (censors or count_inside(data))):
            return False
        return is_threadbare(data)

    def _listed(self, blend: Blend) -> Blend:
        """Give a simple law its leaderboard."""
        standing = Standing.of(blend.leader.design)
        standing.record(blend.leader.problem, blend.leader.estimate)
        standing.status, standing.weight = "simple law", 1.0
        return replace(blend, choice=Choice(leaderboard([standing]), False))

    def _survey(self, whole: Lead, shared: Settings) -> Steps[Survey]:
        survey = partial(self._seasons, shared)
        if shared.screen_outliers:
            if (lead := before_a_change(whole)) is not whole and not is_switch(whole.data):
                return Survey(lead, shared, survey(lead.accepted))
            lead, seasons = yield from screen_series(whole, survey)
            # A series that rests on a bound is nothing without its rare readings off it.
            if count_inside(lead.accepted) >= min(FEW, count_inside(whole.data)):
                return Survey(lead, shared, seasons)
        return Survey(whole, shared, survey(whole.data))

    def _seasons(self, shared: Settings, data: Observations) -> Seasons:
        return find_seasons(data, None if self.finds_season else shared.periods)

    def _unscreened(self, data: Observations, pool: Pool | None) -> Lead:
        """A young series' models judge all its readings. Its age counts from its launch."""
        whole = Lead.none(data)
        if pool:
            unusual = pool.unusual(data) if self.settings.screen_outliers else np.zeros(0)
            if pool.is_young((lead := after_a_launch(whole.data, unusual, pool.mean)).data):
                return lead
        return whole

    def _survey_young(self, whole: Lead, shared: Settings, pool: Pool) -> Steps[list[Survey]]:
        """The panel's model finds the surprises. Those that recur are a season of its own."""
        found, timeline = [], whole.data.timeline
        for part in for_young_pilots(whole, pool.unusual(whole.data)):
            if shared.screen_outliers and not self._has_nothing_to_fit(part.accepted, pool):
                survey = Survey(part, shared, find_seasons(part.accepted, ()))
                hearing = yield from self.hear(survey, pool)
                if pilot := (yield from replace(self, n_models=1)._blend(hearing, pool)):
                    found.append(events(pilot.leader))
        if any(found):
            seasons = self._seasons(shared, whole.data)
            if any(recurs(one, recurrence_lags(seasons.periods, timeline)) for one in found):
                return [Survey(whole, shared, seasons)]
        return self._outlined(young_leads(whole, found), shared, pool)

    def _outlined(self, leads: Iterable[Lead], shared: Settings, pool: Pool) -> list[Survey]:
        return [
            Survey(lead, shared, self._seasons(shared, lead.accepted).in_outline(lead.accepted))
            for lead in leads
            if not self._has_nothing_to_fit(lead.accepted, pool)
        ]

    def _with_seasons(self, shared: Settings, seasons: Seasons) -> Settings:
        periods = seasons.periods if self.finds_season else shared.periods
        smooth = seasons.smooth
        harmonics = tuple(smooth[one].harmonics if one in smooth else 0 for one in periods)
        return replace(
            shared, periods=periods, harmonics=harmonics, local_clock=seasons.local_clock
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
    )


def _warn_of(design: Design, data: Observations) -> None:
    warn_of_idle(design)
    if is_switch(data) and design.censoring.active:
        warn(
            f"Only {count_inside(data)} of the {len(data.seen)} readings of y lie inside the "
            "bounds, so the forecast is of which bound it will be on.",
            FallbackWarning,
        )
