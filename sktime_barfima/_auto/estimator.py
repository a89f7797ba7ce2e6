"""The way from observations to a blend, for the automatic forecaster. Read `fit` from the top."""

from dataclasses import dataclass, replace
from functools import partial

from .._core.sample import age_weights
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._model.blend import Blend, Choice
from .._model.fitting.fitter import Fitter, warn_of_idle
from .._model.fitting.periods import on_business_days
from .._model.fitting.simple import (
    count_inside,
    few_inside,
    is_switch,
    is_threadbare,
    simple_law,
    without_slips,
)
from .._model.fitting.survey import Seasons
from .._model.screening.screen import Screen, screen_series, unscreened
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

    def fit(self, data: Observations) -> Blend:
        data = unscreened(data)
        if self._has_nothing_to_fit(data):
            return self._simple(data)
        shared = on_business_days(self.settings, data.timeline)
        screen, data, seasons = self._screen_and_survey(data, shared)
        shared, fitter = self._with_seasons(shared, seasons), Fitter(data)
        if self.criterion == "paper":
            standings = rank_by_paper(fitter, shared)
        else:
            shared = _with_options(shared, seasons, data)
            options = scales(fitter, shared, seasons)
            standings = weigh(fitter, options, self.criterion, self.n_models)
        members = [one for one in standings if one.weight]
        if not members:
            return self._simple(data)
        _polish(fitter, members[0])
        _warn_of(members[0], data)
        models = tuple(fitter.model(one.design, *one.fitted) for one in members)
        few = few_inside(data.observed, data.bounds)
        choice = Choice(leaderboard(standings), self.finds_season, few)
        return Blend(models, tuple(one.weight for one in members), screen, choice)

    def refit(self, blend: Blend, data: Observations) -> Blend:
        """New rows are new evidence, for the seasons and the weights too."""
        return self.fit(data)

    def _has_nothing_to_fit(self, data: Observations) -> bool:
        if self.settings.at_bounds == "censor" and is_switch(data):
            return False
        return is_threadbare(without_slips(data) if self.settings.screen_outliers else data)

    def _simple(self, data: Observations) -> Blend:
        blend = simple_law(data, self.settings)
        model = blend.leader
        standing = Standing(model.design, "simple law", (model.problem, model.estimate), weight=1.0)
        return replace(blend, choice=Choice(leaderboard([standing]), False))

    def _screen_and_survey(
        self, data: Observations, shared: Settings
    ) -> tuple[Screen | None, Observations, Seasons]:
        survey = partial(find_seasons, given=None if self.finds_season else shared.periods)
        if shared.screen_outliers:
            screen, accepted, seasons = screen_series(data, survey)
            if accepted is data or not self._has_nothing_to_fit(accepted):
                return screen, accepted, seasons
        return None, data, survey(data)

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


def _polish(fitter: Fitter, leader: Standing) -> None:
    """Climb the last of the way, since the leader's estimates are shown and tested."""
    problem = fitter.problem(leader.design)
    leader.fit = problem, problem.estimate([leader.fitted[1].params])


def _warn_of(leader: Standing, data: Observations) -> None:
    warn_of_idle(leader.design)
    if is_switch(data) and leader.design.censoring.active:
        warn(
            f"Only {count_inside(data)} of the {len(data.seen)} readings of y lie inside the "
            "bounds, so the forecast is of which bound it will be on.",
            FallbackWarning,
        )
