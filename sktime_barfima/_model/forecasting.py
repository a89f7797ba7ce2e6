"""Point forecasts, the predictive law and joint paths, for the times asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .._core.mixture import BetaMixture
from .._core.paths import GUARD_MARGIN, Block, Process
from .._core.recursion import plugin_levels
from .._core.sample import carry_forward
from .._core.spec import NU
from .._inputs.limits import MAX_CELLS, check_horizon, check_limit, check_simulation
from .._inputs.values import from_unit
from .._warnings import BoundWarning, warn
from .model import Model

_TOLERATED_RUNAWAYS = 0.05  # share of the paths


@dataclass(frozen=True, eq=False)
class Forecast:
    """Rows up to the cutoff are predicted one step ahead, and later rows from the cutoff."""

    model: Model
    cutoff: int
    positions: Ints
    X: pd.DataFrame | None

    def __post_init__(self) -> None:
        check_horizon(int(self.positions[-1]) - self.cutoff)
        if self.positions[0] < 0:
            raise ValueError(
                f"fh reaches {-self.positions[0]} steps before the data, which start at "
                f"{self.model.timeline.label(0)}. Ask for times from there on."
            )

    @cached_property
    def index(self) -> pd.Index:
        return self.model.timeline.labels(self.positions)

    def point(self) -> Floats:
        kind = self.model.settings.point
        if kind == "median":
            return self.quantiles(np.array([0.5]))[:, 0]
        law = self.law if kind == "mean" else self._with_in_sample(self._plugin_law())
        return from_unit(law.mean(), self.model.settings.bounds)

    def quantiles(self, levels: Floats) -> Floats:
        return from_unit(self.law.quantiles(levels), self.model.settings.bounds)

    def variance(self) -> Floats:
        lower, upper = self.model.settings.bounds
        return self.law.variance() * (upper - lower) ** 2

    def covariance(self) -> Floats:
        """Scale the paths' correlations by the law's own standard deviations."""
        n, inside = len(self.positions), len(self.positions) - len(self._ahead)
        check_limit(n * n, MAX_CELLS, "The size of the covariance matrix", "Ask for fewer steps.")
        deviation, correlation = np.sqrt(self.variance()), np.eye(n)
        if len(self._ahead) > 1 and self._started:
            draws = self._unit_paths(self.model.settings.n_paths)
            draws -= draws.mean(axis=1, keepdims=True)
            draws /= np.linalg.norm(draws, axis=1, keepdims=True) + 1e-300
            correlation[inside:, inside:] = draws @ draws.T
            np.fill_diagonal(correlation, 1.0)
        return correlation * np.outer(deviation, deviation)

    def paths(self, n_paths: int) -> Floats:
        if len(self._ahead) < len(self.positions) or not self._started:
            raise ValueError(
                f"Paths run on from the cutoff, but fh includes {self.index[0]}, which is not "
                "after it. Ask for future steps only."
            )
        return from_unit(self._unit_paths(n_paths), self.model.settings.bounds)

    @cached_property
    def law(self) -> BetaMixture:
        """The predictive law on the unit scale."""
        if not self._started or self._ahead.max(initial=0) == 0:
            return self._with_in_sample(self._plugin_law())
        parts = self._plugin_law(self._ahead[:1]) if self._ahead[0] == 0 else []
        for block, steps in self._simulate(
            self.model.settings.n_paths, self._ahead[self._ahead > 0]
        ):
            parts.append(BetaMixture.from_paths(block.a[steps], block.b[steps]))
        return self._with_in_sample(parts)

    @cached_property
    def _start(self) -> int:
        """The first unknown row. Missing rows before the cutoff add to the uncertainty."""
        model, stop = self.model, self.cutoff + 1
        return max(model.last_observed(stop) + 1, min(model.first_predicted, stop))

    @property
    def _started(self) -> bool:
        """False only when update_predict has moved the cutoff back into the start-up rows."""
        return self._start >= max(self.model.first_predicted, self.model.first + 1)

    @cached_property
    def _ahead(self) -> Ints:
        """The rows asked for after the cutoff, counted from the first unknown row."""
        return self.positions[self.positions > self.cutoff] - self._start

    def _with_in_sample(self, parts: list[BetaMixture]) -> BetaMixture:
        inside = self.positions[self.positions <= self.cutoff]
        if inside.size:
            eta, nu = self.model.one_step(int(inside[0]), int(inside[-1]) + 1)
            shapes = self.model.spec.family.shapes(eta[inside - inside[0]], nu[inside - inside[0]])
            parts = [BetaMixture.single(*shapes), *parts]
        return BetaMixture.stack(parts)

    def _plugin_law(self, ahead: Ints | None = None) -> list[BetaMixture]:
        """Return the beta laws with all future errors at zero. The first of them is exact."""
        model, ahead = self.model, self._ahead if ahead is None else ahead
        if not (ahead.size and self._started):
            return [BetaMixture.single(*np.full((2, len(ahead)), np.nan))]
        past, turbulence = model.past(self._start)
        levels = plugin_levels(model.spec, model.params, past, int(ahead[-1]) + 1)
        nu = model.params[NU]
        if model.moving:
            expected = model.moving.track(np.full(len(levels), np.nan), turbulence)
            nu = nu / model.moving.factor(expected[ahead])
        eta = levels[ahead] + self._regression(ahead)
        return [BetaMixture.single(*model.spec.family.shapes(eta, nu))]

    def _regression(self, ahead: Ints) -> Floats:
        """Return x'beta at these rows after the cutoff."""
        model, design = self.model, self.model.design
        X = np.zeros((len(design.encoder.names), ahead[-1] - ahead[0] + 1))
        if len(X) or self.X is not None:
            times = model.timeline.labels(ahead + self._start)
            X[:, ahead - ahead[0]] = design.encoder.encode(self.X, times, np.ones(len(ahead), bool))
        regressors = design.regressors(X, int(ahead[0]) + self._start)[:, ahead - ahead[0]]
        return self._weigh(regressors)

    def _weigh(self, regressors: Floats) -> Floats:
        # Summed row by row, so that a step's rounding is the same whichever others are asked for.
        beta = self.model.params[self.model.spec.beta]
        return sum(map(np.multiply, beta, regressors), np.zeros(regressors.shape[1]))

    def _regression_in_gap(self) -> Floats:
        """Return x'beta at the missing rows up to the cutoff, carrying X forward where absent."""
        model, last = self.model, self.model.last_observed(self._start)
        X = carry_forward(model.rows(last, self.cutoff + 1).X)[:, self._start - last :]
        return self._weigh(model.design.regressors(X, self._start))

    def _unit_paths(self, n_paths: int) -> Floats:
        return np.vstack([block.y[steps] for block, steps in self._simulate(n_paths, self._ahead)])

    def _simulate(self, n_paths: int, ahead: Ints) -> Iterator[tuple[Block, Ints]]:
        """Yield each block that holds rows asked for, with their places in it."""
        model, n = self.model, int(ahead[-1]) + 1
        check_simulation(n, n_paths)
        future = np.arange(self.cutoff + 1 - self._start, n)
        regression = np.concatenate([self._regression_in_gap(), self._regression(future)])
        past, turbulence = model.past(self._start)
        margin = min(GUARD_MARGIN, 1e-3 * model.design.margin.min())
        process = Process(model.spec, model.params, past, model.moving, turbulence, margin)
        ran_away, offset = np.zeros(n_paths, bool), 0
        for block in process.run(regression, n_paths, model.seed):
            low, high = ahead.searchsorted([offset, offset + len(block.y)])
            if high > low:
                yield block, ahead[low:high] - offset
            ran_away |= block.ran_away.any(axis=0)
            offset += len(block.y)
        if ran_away.mean() > _TOLERATED_RUNAWAYS:
            warn(
                f"{ran_away.mean():.0%} of the simulated paths ran into a bound within {n} steps "
                "and were held just inside it. For this horizon, prefer centred=True or a "
                "stationary model.",
                BoundWarning,
            )
