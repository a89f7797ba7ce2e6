"""The way from observations to a blend, for the automatic forecaster. Read `fit` from the top."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.lockstep import Steps
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._model.blend import Blend, Choice
from .._model.design import Design
from .._model.filtering import Lead
from .._model.fitting.fitter import warn_of_idle
from .._model.fitting.periods import on_business_days
from .._model.fitting.screen import log_chance
from .._model.fitting.simple import count_inside, is_switch, is_threadbare, law_on, simple_law
from .._model.fitting.young import after_a_launch
from .._warnings import FallbackWarning, warn
from . import tuning
from .contest import Contest, Hearing, Survey
from .leaderboard import Standing, leaderboard
from .pooling.pool import Pool
from .surveys import outlined, own_survey, young_surveys

CRITERIA = ("evidence", "bic", "aic", "hq", "paper")


@dataclass(frozen=True)
class ChosenStructure:
    settings: Settings
    finds_season: bool
    criterion: str
    n_models: int
    pooling: bool
    pools: tuple[Pool, ...] = ()  # what the series' panel has learned, by grid
    heard: Hearing | None = None  # if the series helped to teach it

    def fit(self, data: Observations, provisional: bool = False) -> Steps[Blend]:
        """A series that starts with too little for a model alone is provisional for a while."""
        pool = next((one for one in self.pools if one.start_of(data) is not None), None)
        contest, whole = self._contest(data, pool), self._unscreened(data, pool)
        if contest.has_nothing_to_fit(whole.data):
            return _listed(simple_law(data, self.settings))
        is_young = bool(pool and pool.is_young(whole.data))
        if pool and is_young:
            hearings, surveys = [], (yield from young_surveys(contest, whole, pool))
        else:
            if not (heard := self.heard) or not heard.holds_for(data):
                survey = yield from own_survey(contest, whole)
                if contest.has_nothing_to_fit(survey.lead.accepted):
                    return _listed(law_on(survey.lead, self.settings))
                heard = yield from contest.hear(survey)
            hearings, surveys = (
                [heard],
                outlined(contest, pool.rivals_of(heard.lead) if pool else []),
            )
        for survey in surveys:
            hearings.append((yield from contest.hear(survey)))
        if not (blend := (yield from _likeliest(contest, hearings, whole.data))):
            return _listed(simple_law(data, self.settings))
        _warn_of(blend.leader.design, blend.data)
        provisional = provisional and len(whole.data.seen) < tuning.GROWN
        return replace(blend, provisional=provisional or (is_young and is_threadbare(whole.data)))

    def refit(self, blend: Blend, data: Observations) -> Steps[Blend]:
        """New rows are new evidence, for the seasons and the weights too."""
        return self.fit(data, blend.provisional)

    def survey(self, data: Observations) -> Steps[Survey | None]:
        """Screen a series on its own. Return None if it has nothing to teach."""
        if is_threadbare(data):
            return None
        survey = yield from own_survey(self._contest(data, None), Lead.none(data))
        return None if is_threadbare(survey.lead.accepted) else survey

    def hear(self, survey: Survey, pool: Pool) -> Steps[Hearing]:
        return self._contest(survey.lead.data, pool).hear(survey)

    def _contest(self, data: Observations, pool: Pool | None) -> Contest:
        settings = on_business_days(self.settings, data.timeline)
        return Contest(settings, self.finds_season, self.criterion, self.n_models, pool)

    def _unscreened(self, data: Observations, pool: Pool | None) -> Lead:
        """A young series' models judge all its readings. Its age counts from its launch."""
        whole = Lead.none(data)
        if pool:
            unusual = pool.unusual(data) if self.settings.screen_outliers else np.zeros(0)
            if pool.is_young((lead := after_a_launch(whole.data, unusual, pool.mean)).data):
                return lead
        return whole


def _likeliest(
    contest: Contest, hearings: list[Hearing], whole: Observations
) -> Steps[Blend | None]:
    """Where a series can be read in several ways, the evidence decides."""
    scores = dict[Blend, float]()
    for one in hearings:
        if (blend := (yield from contest.blend(one))) and blend.choice:
            left_out = log_chance(one.lead, whole) if len(hearings) > 1 else 0.0
            scores[blend] = blend.choice.leaderboard["criterion"][0] - 2 * left_out
    return min(scores, key=scores.__getitem__, default=None)


def _listed(blend: Blend) -> Blend:
    """Give a simple law its leaderboard."""
    standing = Standing.of(blend.leader.design)
    standing.record(blend.leader.problem, blend.leader.estimate)
    standing.status, standing.weight = "simple law", 1.0
    return replace(blend, choice=Choice(leaderboard([standing]), False))


def _warn_of(design: Design, data: Observations) -> None:
    warn_of_idle(design)
    if is_switch(data) and design.censoring.active:
        warn(
            f"Only {count_inside(data)} of the {len(data.seen)} readings of y lie inside the "
            "bounds, so the forecast is of which bound it will be on.",
            FallbackWarning,
        )
