"""The fitted state. It never changes: fitting and updating return a new one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Mask
from .._core.estimation import Problem
from .._core.history import History
from .._core.inference import Covariance, covariance
from .._core.precision import MovingPrecision
from .._core.recursion import Past
from .._core.sample import Sample
from .._core.seasons import wave_values
from .._core.spec import NU, Spec
from .._inputs.observations import Observations
from .._inputs.regressors import Encoder
from .._inputs.settings import Settings
from .._inputs.timeline import Timeline
from .._inputs.values import to_unit


class Rows(NamedTuple):
    """A stretch of the history."""

    given: Floats  # 1 where the user's index has the row
    values: Floats
    errors: Floats
    levels: Floats
    turbulence: Floats  # after the row, so it sets the precision of the next
    X: Floats

    def table(self) -> Floats:
        return np.vstack(self)

    @classmethod
    def of(cls, table: Floats) -> "Rows":
        return cls(table[0], table[1], table[2], table[3], table[4], table[5:])


class Estimation(NamedTuple):
    """How the estimates came about."""

    status: str
    n_evaluations: int
    # Set once data arrived without a refit: the model as estimated, or just its covariance.
    basis: "Model | Covariance | None" = None


@dataclass(frozen=True, eq=False)
class Design:
    """How data become the core's arrays."""

    settings: Settings
    encoder: Encoder
    origin: int  # the position at which the seasonal waves start
    margin: Floats  # how far inside each bound its readings go

    @cached_property
    def spec(self) -> Spec:
        return self.settings.spec(len(self.encoder.names))

    @cached_property
    def names(self) -> list[str]:
        return self.settings.parameter_names(self.encoder.names)

    @cached_property
    def fixed(self) -> Floats:
        return np.array([self.settings.fixed.get(name, np.nan) for name in self.names])

    @property
    def free(self) -> Mask:
        return np.isnan(self.fixed)

    @property
    def held_back(self) -> int:
        """The number of rows, from the first observation on, that the likelihood leaves out."""
        return max(self.spec.start_up, self.settings.hold_back or 0)

    def regressors(self, X: Floats, start: int) -> Floats:
        """Add the seasonal waves to encoded regressors that begin at this position."""
        if not self.settings.waves:
            return X
        times = np.arange(X.shape[1]) + (start - self.origin)
        return np.vstack([X, wave_values(self.settings.waves, times)])

    def sample(self, values: Floats, X: Floats, start: int) -> Sample:
        return Sample(
            *to_unit(values, self.settings.bounds, self.margin), self.regressors(X, start)
        )

    def problem(self, values: Floats, X: Floats) -> Problem:
        """Return the estimation problem, from the first observation to the last."""
        seen = np.flatnonzero(~np.isnan(values))
        span, settings = slice(seen[0], seen[-1] + 1), self.settings
        return Problem(
            self.spec,
            self.sample(values[span], X[:, span], int(seen[0])),
            self.fixed,
            hold_back=settings.hold_back or 0,
            half_life=settings.half_life,
            ridge=settings.ridge,
            max_iter=settings.max_iter,
        )


@dataclass(frozen=True, eq=False)
class Model:
    design: Design
    timeline: Timeline
    history: History
    first: int  # the position of the first observation
    n_at_bounds: tuple[int, int]
    params: Floats
    moving: MovingPrecision | None
    estimation: Estimation
    seed: int
    name: Any

    @property
    def settings(self) -> Settings:
        return self.design.settings

    @property
    def spec(self) -> Spec:
        return self.design.spec

    @property
    def first_predicted(self) -> int:
        """The first position after the start-up rows."""
        return self.first + self.spec.start_up

    @cached_property
    def problem(self) -> Problem:
        rows = self.rows()
        return self.design.problem(rows.values, rows.X)

    @cached_property
    def covariance(self) -> Covariance:
        """Computed on first use, from the data on which the parameters were estimated."""
        basis = self.estimation.basis
        if basis is not None:
            return basis.covariance if isinstance(basis, Model) else basis
        return covariance(self.problem, self.params, sandwich=bool(self.settings.sandwich_reasons))

    def rows(self, start: int = 0, stop: int | None = None) -> Rows:
        return Rows.of(self.history.window(start, stop))

    def on_index(self, values: Floats) -> pd.Series:
        """Label one value a position, keeping the rows that the user's index has."""
        given = np.flatnonzero(self.rows().given)
        return pd.Series(values[given], self.timeline.labels(given), name=self.name)

    def observations(self) -> Observations:
        rows, design = self.rows(), self.design
        return Observations(
            self.timeline, design.encoder, rows.given > 0, rows.values, rows.X, design.origin
        )

    def past(self, stop: int) -> tuple[Past, float]:
        """Return what the recursion remembers just before a position, and the turbulence."""
        depth = max(self.spec.memory(stop), self.spec.start_up, 1)
        rows = self.rows(max(stop - depth, self.first), stop)
        return Past(rows.errors, rows.levels), float(rows.turbulence[-1])

    def last_observed(self, stop: int) -> int:
        """Return the position of the last observation before stop, or -1."""
        depth = 1
        while True:
            start = max(stop - depth, 0)
            seen = np.flatnonzero(~np.isnan(self.rows(start, stop).values))
            if seen.size or start == 0:
                return start + int(seen[-1]) if seen.size else -1
            depth *= 16

    def one_step(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return eta and the precision of each row given those before it; NaN in the start-up."""
        rows = self.rows(start, stop)
        regression = self.params[self.spec.beta] @ self.design.regressors(rows.X, start)
        eta = rows.levels + regression - rows.errors
        eta[: max(self.first_predicted - start, 0)] = np.nan
        nu = np.full(len(eta), self.params[NU])
        if self.moving:
            before = self.rows(start - 1, start).turbulence if start else [1.0]
            nu /= self.moving.factor(np.concatenate([before, rows.turbulence[:-1]]))
        return eta, nu
