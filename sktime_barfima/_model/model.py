"""One structure, estimated on one series. It never changes: updating returns a new one."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._core import inference
from .._core.accounts import Account, Judge, Memory
from .._core.arrays import Floats, Mask
from .._core.censoring import Censoring
from .._core.doubt import Doubt
from .._core.estimation import Estimate, Problem
from .._core.inference import Covariance
from .._core.jumps import NO_JUMPS, Jumps
from .._core.law import Law
from .._core.precision import MovingPrecision, plausible_moving_precisions
from .._core.sample import Sample
from .._core.spec import NU, Spec
from .._core.tracking import Run, State, Tracker
from .._core.verdicts import Verdict, marks
from .._core.watch import Watch
from .._inputs.calendar import recurrence_lags
from .._inputs.observations import Observations, Rows
from .._inputs.settings import Settings
from .._inputs.values import count_at_bounds
from .design import Design


class Progress(NamedTuple):
    """How far a model has read its series. Rows count from the origin."""

    start: State  # before the first observation, with what forgotten rows have taught it
    since: int  # the row from which it has judged the readings itself
    memory: Memory
    accounts: tuple[Account, ...]  # after the last reading, the likeliest first

    @classmethod
    def before(cls, row: int, offset: float = 0.0) -> "Progress":
        start = State(row, offset=offset)
        return cls(start, row, Memory(start), (Account(1.0, start),))


@dataclass(frozen=True, eq=False)
class Model:
    design: Design
    data: Observations
    estimate: Estimate
    progress: Progress
    df: float  # behind the estimate of nu
    moving: MovingPrecision | None = None
    jumps: Jumps = NO_JUMPS  # of the errors, once the moving precision has done its part
    doubt: Doubt | None = None
    reach: int = 0  # the rows from the series' origin on, when the parameters were estimated
    # Set once the data changed without a refit: the model as estimated, or just its covariance.
    basis: "Model | Covariance | None" = None
    recorded: Covariance | None = None  # if it came with the estimates, and is not to be computed
    remarks: tuple[str, ...] = ()  # notes that hold until the next estimate
    forgotten: tuple[int, int] = (0, 0)  # readings on each bound, in rows that were dropped

    @property
    def params(self) -> Floats:
        return self.estimate.params

    @property
    def settings(self) -> Settings:
        return self.design.settings

    @property
    def spec(self) -> Spec:
        return self.design.spec

    @property
    def named_params(self) -> dict[str, float]:
        return self.design.named(self.params)

    @property
    def first_predicted(self) -> int:
        """The first position after the start-up rows."""
        return self.data.first + max(self.spec.start_up - len(self.progress.start.past.levels), 0)

    @cached_property
    def problem(self) -> Problem:
        return self.design.problem(self.design.sample(self.data, *self.data.span))

    @cached_property
    def covariance(self) -> Covariance:
        """Computed on first use, from the data on which the parameters were estimated."""
        basis = self.basis or self.recorded
        if basis is not None:
            return basis.covariance if isinstance(basis, Model) else basis
        nuisance = np.array([self._censoring_scores(name) for name in self.design.chosen])
        return inference.covariance(
            self.problem, self.params, self.score_variance, nuisance, self.design.prior
        )

    def without_priors_on(self, places: Mask) -> tuple[Floats, Floats]:
        """Return the estimates and their covariance, had these parameters no priors."""
        prior = self.design.prior.flattened(~places).on_exponential(NU, self.params[NU])
        return inference.without_prior(self.params, self.covariance, prior)

    def problem_without_priors_on(self, places: Mask) -> Problem:
        if not self.design.prior.precisions[places].any():
            return self.problem
        flat = dict.fromkeys(compress(self.design.prior_names, places), (0.0, np.inf))
        return self.design.with_priors(flat).problem(self.problem.sample)

    @property
    def score_variance(self) -> inference.ScoreVariance | None:
        """How to find the variance of the score, unless it is the information."""
        if not self.settings.sandwich_reasons:
            return None
        return partial(inference.expected_score_variance, turbulences=self._turbulences())

    @cached_property
    def tracker(self) -> Tracker:
        return Tracker(self.spec, self.params, self.moving, self.settings.screen_outliers)

    def with_progress(self, progress: Progress) -> "Model":
        """The tracker stays, and with it the polynomials that it has worked out."""
        model = replace(self, progress=progress)
        vars(model)["tracker"] = self.tracker
        return model

    @cached_property
    def watch(self) -> Watch:
        scales = [one * (self.doubt.scale if self.doubt else 1.0) for one in self.jumps.scales]
        seasons = (*self.settings.periods, *self.settings.sharp_seasons)
        return Watch(
            Judge(self.tracker, self.jumps._replace(scales=tuple(scales)), self.df),
            recurrence_lags(seasons, self.data.timeline),
            self.progress.start,
            partial(_all_readings, self.design, self.data),
        )

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """The likeliest account of all surprises so far."""
        return self.progress.memory.verdicts + self.progress.accounts[0].verdicts

    def rows(self) -> Rows:
        """Return the data, with the readings set aside that this account leaves out."""
        aside = marks(self.verdicts, *self.data.extent)[0]
        aside[: self.data.first] = True
        return self.data.rows().marked(aside)

    @cached_property
    def hindsight(self) -> Run:
        """The recursion under that account, from the first observation on."""
        return self.watch.rerun(self.verdicts, self.data.extent[1])

    def censoring_before(self, stop: int) -> Censoring:
        """Return that of a forecast, in which a bound has mass once it has had a reading."""
        data, design, counts = self.data, self.design, self.data.n_at_bounds
        if not any(design.reserve):
            return design.censoring
        if stop < len(data):
            counts = count_at_bounds(data.rows(0, stop).values, data.bounds)
        added = np.sign(np.add(counts, self.forgotten)) * design.reserve
        lower, upper = (design.censoring[:2] + added).tolist()
        return design.censoring._replace(lower=lower, upper=upper)

    def law(self, eta: Floats, nu: Floats, weights: Floats) -> Law:
        return Law.around(self.spec.family, self.jumps, eta, nu, weights)

    def _turbulences(self) -> list[inference.Turbulence]:
        """A chosen moving precision may be the wrong one, so its rivals count too."""
        if not self.moving:
            return []
        settings, used, rivals = self.settings, self.problem.likelihood.used, {self.moving: 1.0}
        surprise = self.hindsight.surprises[: len(used)]
        if settings.moving_precision is True:
            rivals = plausible_moving_precisions(
                surprise, settings.hold_back or 0, settings.half_life
            )
        return [
            inference.Turbulence(one, probability, one.factor(one.track(surprise)[:-1][used]))
            for one, probability in rivals.items()
        ]

    def _censoring_scores(self, name: str) -> Floats:
        """Return each observation's score in one field of the censoring, by a difference."""
        censoring = self.design.censoring
        step = 1e-5 * (getattr(censoring, name) or censoring.span**-2)
        moved = censoring._replace(**{name: getattr(censoring, name) + step})
        other = replace(self, design=replace(self.design, censoring=moved))
        after, before = (one.problem.evaluate(self.params).terms.loglik for one in (other, self))
        return (after - before) / step


def _all_readings(design: Design, data: Observations, start: int, stop: int) -> Sample:
    return design.sample(data, data.origin + start, data.origin + stop, whole=True)
