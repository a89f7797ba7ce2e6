"""The way from observations to a blend, for the automatic forecaster. Read `fit` from the top."""

from dataclasses import dataclass, replace
from functools import partial

from .._core.lockstep import Steps, Turn
from .._core.sample import age_weights
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._model.blend import Blend, Choice
from .._model.filtering import Lead
from .._model.fitting.fitter import Fitter, warn_of_idle
from .._model.fitting.periods import on_business_days
from .._model.fitting.screen import screen_series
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
from .._warnings import FallbackWarning, warn
from . import tuning
from .leaderboard import Standing, leaderboard
from .paper import rank_by_paper
from .scales import scales
from .season import find_seasons
from .weighing import weigh

CRITERIA = ("evidence", "bic", "aic", "hq", "paper")


@dataclass(frozen=True)
class ChosenStructure:
    settings: Settings
    finds_season: bool
    criterion: str
    n_models: int

    def fit(self, data: Observations) -> Steps[Blend]:
        lead = Lead.none(data)
        if self._has_nothing_to_fit(lead.data):
            return self._listed(simple_law(data, self.settings))
        shared = on_business_days(self.settings, data.timeline)
        lead, seasons = yield from self._screen_and_survey(lead, shared)
        data = lead.accepted
        if self._has_nothing_to_fit(data):
            return self._listed(law_on(lead, self.settings))
        shared, fitter = self._with_seasons(shared, seasons), Fitter(lead)
        if self.criterion == "paper":
            standings = rank_by_paper(fitter, shared)
        else:
            shared = _with_options(shared, seasons, data)
            options = scales(fitter, shared, seasons)
            standings = yield from weigh(fitter, options, self.criterion, self.n_models)
        members = [one for one in standings if one.weight]
        if not members:
            return self._listed(simple_law(data, self.settings))
        yield from _polish(fitter, members[0])
        _warn_of(members[0], data)
        models = []
        for one in members:
            models.append((yield from fitter.model(one.design, *one.fitted)))
        choice = Choice(leaderboard(standings), self.finds_season)
        return Blend(tuple(models), tuple(one.weight for one in members), choice)

    def refit(self, blend: Blend, data: Observations) -> Steps[Blend]:
        """New rows are new evidence, for the seasons and the weights too."""
        return self.fit(data)

    def _has_nothing_to_fit(self, data: Observations) -> bool:
        if self.settings.at_bounds == "censor" and is_switch(data):
            return False
        return is_threadbare(data)

    def _listed(self, blend: Blend) -> Blend:
        """Give a simple law its leaderboard."""
        model = blend.leader
        standing = Standing(model.design, "simple law", (model.problem, model.estimate), weight=1.0)
        return replace(blend, choice=Choice(leaderboard([standing]), False))

    def _screen_and_survey(self, whole: Lead, shared: Settings) -> Steps[tuple[Lead, Seasons]]:
        survey = partial(find_seasons, given=None if self.finds_season else shared.periods)
        if shared.screen_outliers:
            if (lead := before_a_change(whole)) is not whole and not is_switch(whole.data):
                return lead, survey(lead.accepted)
            lead, seasons = yield from screen_series(whole, survey)
            # A series that rests on a bound is nothing without its rare readings off it.
            if count_inside(lead.accepted) >= min(FEW, count_inside(whole.data)):
                return lead, seasons
        return whole, survey(whole.data)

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


def _polish(fitter: Fitter, leader: Standing) -> Steps[None]:
    """Climb the last of the way, since the leader's estimates are shown and tested."""
    problem = fitter.problem(leader.design)
    leader.fit = problem, (yield from problem.estimation([leader.fitted[1].params], Turn.LAST))


def _warn_of(leader: Standing, data: Observations) -> None:
    warn_of_idle(leader.design)
    if is_switch(data) and leader.design.censoring.active:
        warn(
            f"Only {count_inside(data)} of the {len(data.seen)} readings of y lie inside the "
            "bounds, so the forecast is of which bound it will be on.",
            FallbackWarning,
        )
