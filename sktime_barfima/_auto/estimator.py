"""The way from observations to a blend, for the automatic forecaster. Read `fit` from the top."""

from contextlib import suppress
from dataclasses import dataclass, replace

from sklearn.exceptions import ConvergenceWarning

from .._core.sample import age_weights
from .._core.solver import CONVERGED, Effort
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._model.blend import Blend, Choice
from .._model.design import Design
from .._model.fitting.fitter import Fitter, warn_of_idle
from .._model.fitting.periods import choose_harmonics, on_business_days
from .._model.fitting.simple import (
    FEW,
    count_inside,
    is_threadbare,
    rests_on_few,
    simple_law,
    without_slips,
)
from .._model.fitting.widening import choose_censoring
from .._model.model import Model
from .._model.screening.screen import Screen, Screened, screen_series, unscreened
from .._warnings import FallbackWarning, warn
from .candidates import Candidate, forecasting_candidates, pilot
from .leaderboard import OK, Attempt, Standing, leaderboard
from .paper import rank_by_paper
from .search import ROUGH, Search
from .season import clocks_change, find_periods, follows_local_clock

CRITERIA = ("bic", "aic", "hq", "paper")

_ROWS_FOR_MOVING_PRECISION = 30
_NEGLIGIBLE = 0.15  # of the rows, when they are the oldest
_RECENT = 6  # rows before the last estimate in which a level shift calls for a new choice
# A latent range so wide that next to nothing falls inside. Its scale is then arbitrary.
_SWITCH = {"censor_widening": (1e4, 1e4), "censor_depth": 0.4, "fixed": {"nu": 400.0}}


@dataclass(frozen=True)
class ChosenStructure:
    settings: Settings
    finds_season: bool
    criterion: str
    n_models: int

    def fit(self, data: Observations) -> Blend:
        data = unscreened(data)
        if self._needs_simple_law(without_slips(data) if self.settings.screen_outliers else data):
            return self._simple(data)
        shared, screen, data = self._season_and_screen(data)
        if self._needs_simple_law(data):  # only outliers made it look like more
            shared, screen, data = replace(shared, screen_outliers=False), None, unscreened(data)
        shared, fitter = self._options(shared, data), Fitter(data)
        base, standings = self._censor_and_rank(fitter, shared)
        models, weights = _members(fitter, base, standings)
        if not models:
            return self._simple(data)
        standings.sort(key=lambda standing: not standing.weight)
        return _checked(
            Blend(models, weights, screen, Choice(leaderboard(standings), self.finds_season))
        )

    def refit(self, blend: Blend, data: Observations) -> Blend:
        """Keep the structures and their weights, unless the series has become another kind."""
        leader, screen = blend.leader, None
        if leader.settings.screen_outliers:
            screen, screened = screen_series(
                data, leader.settings.periods, leader.settings.local_clock
            )
            if any(at >= data.origin + leader.reach - _RECENT for at in screened.shifts):
                return self.fit(data)
            data = screened.data
        had_few = rests_on_few(count_inside(blend.data), len(blend.data.seen))
        if had_few or is_threadbare(data) or leader.settings.censor_widening:
            return self.fit(data)
        fitter, models = Fitter(data), []
        shared = replace(leader.settings, fixed={}, as_format_1=False)
        try:
            base = _censoring(fitter, shared, not self._recensors(leader.design, shared.centred))
            for model in blend.models:
                settings = replace(model.settings, as_format_1=False)
                design = fitter.design(settings, base.censoring, base.chosen)
                models.append(fitter.fit(design, model.named_params))
        except ValueError:  # such as a half-life that a long gap has emptied
            return self.fit(data)
        return _checked(replace(blend, models=tuple(models), screen=screen))

    def _needs_simple_law(self, data: Observations) -> bool:
        return is_threadbare(data) and not self._switches(data)

    def _switches(self, data: Observations) -> bool:
        """Say whether the series is nearly always on one bound or the other, and often on each."""
        often = min(data.n_at_bounds) >= FEW
        return often and count_inside(data) < FEW and self.settings.at_bounds == "censor"

    def _simple(self, data: Observations) -> Blend:
        blend = simple_law(data, self.settings)
        size = int(blend.leader.design.free.sum())
        standing = Standing(
            Candidate(centred=False), size, "simple law", nobs=len(data.seen), weight=1.0
        )
        return replace(blend, choice=Choice(leaderboard([standing]), False))

    def _season_and_screen(
        self, data: Observations
    ) -> tuple[Settings, Screen | None, Observations]:
        """Outliers can hide a season and a season can hide outliers, so the two take turns."""
        shared, screen = on_business_days(self.settings, data.timeline), None
        screened, earlier = Screened(data, len(data), []), None
        for _ in range(2):
            periods = shared.periods
            if self.finds_season:
                periods = find_periods(screened.data, clocks_change(data))
            if periods == earlier:
                break
            local_clock, earlier = follows_local_clock(screened.data, periods), periods
            shared = replace(shared, periods=periods, local_clock=local_clock)
            if shared.screen_outliers:
                screen, screened = screen_series(data, periods, local_clock)
            if screened.data is data:
                break
        return shared, screen, screened.data

    def _options(self, shared: Settings, data: Observations) -> Settings:
        """Add the options beyond the paper, and the harmonics."""
        n, (start, stop) = len(data.seen), data.span
        if self.criterion != "paper":
            # A quarter of the sample, but enough seasons and readings to estimate from.
            readings = max(n / 4, 60, 4 * len(data.encoder.names))
            half_life = max(readings * (stop - start) / n, 4 * max(shared.periods, default=0))
            while age_weights(data.seen, half_life).sum() < min(n, readings) / 2:
                half_life *= 2  # the last readings come after a long gap
            shared = replace(
                shared,
                half_life=float(round(half_life)),
                moving_precision=n >= _ROWS_FOR_MOVING_PRECISION,
                parameter_uncertainty=True,
            )
        if self._switches(data):
            warn(
                f"Only {count_inside(data)} of the {n} readings of y lie inside the bounds, so the "
                "forecast is of which bound it will be on.",
                FallbackWarning,
            )
            shared = replace(shared, moving_precision=False, **_SWITCH)  # type: ignore[arg-type]
        harmonics = choose_harmonics(data, shared.periods, shared.local_clock, shared.half_life)
        return replace(shared, harmonics=harmonics)

    def _censor_and_rank(self, fitter: Fitter, shared: Settings) -> tuple[Design, list[Standing]]:
        """The uncentred law wants another censoring, so if it leads, the race is run again."""
        base = _censoring(fitter, shared, centred=True)
        standings = self._rank(fitter, shared, base)
        if not self._recensors(base, standings[0].candidate.centred):
            return base, standings
        other = _censoring(fitter, shared, centred=False)
        if other.censoring != base.censoring:
            rivals = self._rank(fitter, shared, other)
            if rivals[0].weight and rivals[0].criterion < standings[0].criterion:
                return other, rivals
        return base, standings

    def _recensors(self, design: Design, centred: bool) -> bool:
        """Where a whole phase is on a bound, a second race costs much and gains little."""
        return bool(design.chosen) and not (centred or design.night or self.criterion == "paper")

    def _rank(self, fitter: Fitter, shared: Settings, base: Design) -> list[Standing]:
        """Return all candidates, those of the blend first."""
        if self.criterion == "paper":
            return rank_by_paper(fitter, shared, base)
        candidates = forecasting_candidates(shared, len(fitter.data.seen))
        # A seasonal difference goes by elapsed time, and cannot hold a phase firmly on its bound.
        if shared.local_clock or base.night:
            candidates = (one for one in candidates if not one.seasonal_differences)
        return Search(fitter, shared, base, self.criterion, self.n_models).run(candidates)


def _censoring(fitter: Fitter, shared: Settings, centred: bool) -> Design:
    """Return a design with the censoring for all candidates. A mistake in X shows here."""
    data, plain = fitter.data, replace(shared, harmonics=(0,) * len(shared.periods))
    n, width = len(data.seen), len(data.encoder.names)
    settings = Candidate(harmonics=plain.harmonics, centred=centred).settings(shared)
    if n <= width + 2:  # no candidate will run, which is no mistake
        return Design(settings, data.encoder)
    if any(data.n_at_bounds) and n >= 2 * (width + 4):
        roomy = n >= 2 * (width + 4 + len(shared.waves))
        settings = pilot(shared if roomy else plain, centred).settings(shared)
    return choose_censoring(fitter, settings, refine=False)


def _members(
    fitter: Fitter, base: Design, standings: list[Standing]
) -> tuple[tuple[Model, ...], tuple[float, ...]]:
    """Return the models of the blend, and their weights. One that fails now leaves it."""
    models: list[Model] = []
    for standing in standings:
        if standing.weight and standing.attempt:
            try:
                models.append((_follower if models else _leader)(fitter, base, standing.attempt))
            except (ValueError, ArithmeticError) as error:
                standing.status, standing.weight = f"failed: {error}", 0.0
    members = [standing for standing in standings if standing.weight and standing.attempt]
    total = sum(standing.weight for standing in members)
    for standing in members:
        standing.weight /= total
    return tuple(models), tuple(standing.weight for standing in members)


def _leader(fitter: Fitter, base: Design, attempt: Attempt) -> Model:
    """Fit it on all its rows from least squares, as a copy of `best_forecaster_` would be."""
    design = _on_all_rows(fitter, base, attempt)
    problem, found = fitter.problem(design), attempt.estimate
    with suppress(ArithmeticError):
        lowest = problem.evaluate(found.params).loglik - 1  # below this it is another, worse mode
        for start in (None, found.params):
            estimate = problem.estimate([start])
            if Attempt(design, estimate).status == OK and estimate.loglik > lowest:
                return fitter.model(design, estimate)
    return fitter.model(design, found)


def _follower(fitter: Fitter, base: Design, attempt: Attempt) -> Model:
    """Its estimates from the search will do, unless that held back many of the rows."""
    design, found = _on_all_rows(fitter, base, attempt), attempt.estimate
    if attempt.design.held_back - design.held_back > _NEGLIGIBLE * len(fitter.data):
        estimate = fitter.problem(design, Effort(tolerance=ROUGH)).estimate([found.params])
        found = estimate if Attempt(design, estimate).status == OK else found
    return fitter.model(design, found)


def _on_all_rows(fitter: Fitter, base: Design, attempt: Attempt) -> Design:
    settings = replace(attempt.design.settings, hold_back=None)
    return fitter.design(settings, base.censoring, base.chosen)


def _checked(blend: Blend) -> Blend:
    warn_of_idle(blend.leader.design)
    if (status := blend.leader.estimate.status) != CONVERGED:
        warn(
            f"The leading model did not converge: {status}. Call fit to choose another.",
            ConvergenceWarning,
        )
    return blend
