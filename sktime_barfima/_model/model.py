"""One structure, estimated on one series. It never changes: updating returns a new one."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._core import inference
from .._core.arrays import Floats, Mask
from .._core.doubt import Doubt
from .._core.estimation import Estimate, Problem
from .._core.history import History
from .._core.inference import Covariance
from .._core.precision import (
    MovingPrecision,
    plausible_moving_precisions,
    row_precisions,
    surprises_from_start,
)
from .._core.recursion import Past, Split, split_levels
from .._core.sample import Sample, missing_before
from .._core.sharp import Tally
from .._core.spec import Spec
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .design import Design


class States(NamedTuple):
    """What the recursion made of a stretch of rows."""

    errors: Floats
    levels: Floats
    turbulence: Floats  # after the row, so it sets the precision of the next


@dataclass(frozen=True, eq=False)
class Model:
    design: Design
    data: Observations
    estimate: Estimate
    moving: MovingPrecision | None
    history: History  # of States, one column a row of the data
    reach: int  # the rows from the series' origin on, when the parameters were estimated
    doubt: Doubt | None
    tallies: tuple[Tally, ...]  # of the sharp seasons, after the last row
    # Set once the data changed without a refit: the model as estimated, or just its covariance.
    basis: "Model | Covariance | None" = None
    steps: tuple[tuple[int, float], ...] = ()  # level shifts since: rows from the origin, and size
    recorded: Covariance | None = None  # if it came with the estimates, and is not to be computed
    remarks: tuple[str, ...] = ()  # notes that hold until the next estimate
    inherited: tuple[Tally, ...] = ()  # what forgotten rows taught the sharp seasons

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
        return self.data.first + self.spec.start_up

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
        prior = self.design.prior.flattened(~places)
        return inference.without_prior(self.params, self.covariance, prior)

    def problem_without_priors_on(self, places: Mask) -> Problem:
        if not self.design.prior.precisions[places].any():
            return self.problem
        flat = dict.fromkeys(compress(self.design.names, places), (0.0, np.inf))
        priors = self.settings.priors | flat
        design = replace(self.design, settings=replace(self.settings, priors=priors))
        return design.problem(self.problem.sample)

    @property
    def score_variance(self) -> inference.ScoreVariance | None:
        """How to find the variance of the score, unless it is the information."""
        if not self.settings.sandwich_reasons:
            return None
        return partial(inference.expected_score_variance, turbulences=self._turbulences())

    def offsets(self, start: int, stop: int) -> Floats | float:
        """Return what the steps add to eta in each row."""
        rows = np.arange(start, stop) - self.data.origin if self.steps else 0
        return sum((size * (rows >= at) for at, size in self.steps), 0.0)

    def sample(self, start: int, stop: int) -> Sample:
        """Return the rows as the recursion takes them: without the steps."""
        sample = self.design.sample(self.data, start, stop)
        linked = sample.readings.linked - self.offsets(start, stop)
        return replace(sample, readings=sample.readings._replace(linked=linked))

    def sharp(self, stop: int) -> Floats:
        """Return what each sharp season adds to eta, in the rows before a position."""
        out, first = np.zeros((len(self.tallies), stop)), self.data.first
        if self.tallies and stop > first:
            out[:, first:] = self._split(stop).sharp
        return out

    def tallies_before(self, stop: int) -> tuple[Tally, ...]:
        if not self.tallies or stop == len(self.history):
            return self.tallies
        return self._split(stop).tallies if stop > self.data.first else self.inherited

    def _split(self, stop: int) -> Split:
        sample = self.sample(self.data.first, stop)
        return split_levels(self.spec, self.params, sample, self.inherited)

    def states(self, start: int = 0, stop: int | None = None) -> States:
        return States(*self.history.window(start, stop))

    def past(self, stop: int) -> tuple[Past, float]:
        """Return what the recursion remembers just before a position, and the turbulence."""
        depth = max(self.spec.memory(stop), self.spec.start_up, 1)
        states = self.states(max(stop - depth, self.data.first), stop)
        return Past(states.errors, states.levels), float(states.turbulence[-1])

    def one_step(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return eta and the precision of each row given those before it; NaN in the start-up."""
        data, rows, states = self.data, self.data.rows(start, stop), self.states(start, stop)
        X, Z = self.design.regressors(rows.X, start, self.design.clock(data))
        eta = states.levels + self.params[self.spec.beta] @ X - states.errors
        eta += self.offsets(start, stop) + self.sharp(stop)[:, start:].sum(axis=0)
        eta[: max(self.first_predicted - start, 0)] = np.nan
        missing = missing_before(np.isnan(rows.values), start - 1 - data.last_observed(start))
        return eta, row_precisions(self.spec, self.params, Z, missing) / self._factors(start, stop)

    def _factors(self, start: int, stop: int) -> Floats:
        """Return what the moving precision divides nu by, in each row."""
        if not self.moving:
            return np.ones(stop - start)
        before = self.states(max(start - 1, 0), stop - 1).turbulence
        return self.moving.factor(before if start else np.append(1.0, before))

    def _turbulences(self) -> list[inference.Turbulence]:
        """A chosen moving precision may be the wrong one, so its rivals count too."""
        if not self.moving:
            return []
        settings, states = self.settings, self.states(*self.data.span)
        filtered = Past(states.errors, states.levels)
        surprise = surprises_from_start(self.spec, self.params, self.problem.sample, filtered)
        rivals, used = {self.moving: 1.0}, self.problem.likelihood.used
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
