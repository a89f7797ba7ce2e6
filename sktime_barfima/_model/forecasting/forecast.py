"""Point forecasts, the predictive law and joint paths, for the times asked for."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from ..._core.accounts import Account
from ..._core.arrays import Floats, Ints
from ..._core.censoring import Censoring
from ..._core.condensing import condense_paths
from ..._core.doubt import forecast_slopes
from ..._core.law import Law, quantiles_of_all
from ..._core.lockstep import Request, Steps, T, Turn
from ..._core.paths import MEDIAN_PATHS, Simulation, median_eta, simulate_all
from ..._core.process import GUARD_MARGIN, Ensemble, Process
from ..._core.sample import Sample
from ..._core.sampler import Block
from ..._inputs.column_bounds import read_row_bounds
from ..._inputs.limits import MAX_CELLS, check_horizon, check_limit, check_simulation, check_size
from ..._inputs.values import RowBounds, from_unit
from ..._warnings import BoundWarning, warn
from ..blend import Blend
from ..filtering import accounts_before, one_step_law
from ..model import Model
from .future import FutureRegressors

_TOLERATED_RUNAWAYS = 0.05  # share of the paths
_RECENT, _RECENT_CYCLES = 500, 10  # how far back the error in the estimates is traced


@dataclass(frozen=True, eq=False)
class Forecast:
    """Rows up to the cutoff are predicted one step ahead, and later rows from the cutoff.

    Those before the data have NaN, like the start-up rows.
    """

    blend: Blend
    cutoff: int
    positions: Ints
    X: pd.DataFrame | None
    seed: int
    _law: list[Law] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        check_horizon(steps := int(self.positions[-1]) - self.cutoff)
        check_size(steps, self.blend.n_parameters)

    def point(self) -> Steps[Floats]:
        kind = self.blend.leader.settings.point
        if kind == "median":
            return (yield from self.quantiles(np.array([0.5])))[:, 0]
        if kind == "mean":
            return self._in_unit_of_data((yield from self.law()).mean())
        return self._in_unit_of_data(self._with_in_sample([self._plugin_laws(self._ahead)]).mean())

    def quantiles(self, levels: Floats) -> Steps[Floats]:
        law = yield from self.law()
        (found,) = yield Request(Turn.QUANTILES, quantiles_of_all, [(law, levels)])
        return self._in_unit_of_data(found)

    def intervals(self, coverages: Floats) -> Steps[Floats]:
        """Return the lower and the upper end for each coverage in turn."""
        return self.quantiles(np.ravel([0.5 - 0.5 * coverages, 0.5 + 0.5 * coverages], "F"))

    def variance(self) -> Steps[Floats]:
        lower, upper = self.bounds
        return (yield from self.law()).variance() * (upper - lower) ** 2

    def covariance(self) -> Steps[Floats]:
        """Scale the paths' correlations by the law's own standard deviations."""
        n, inside = len(self.positions), len(self.positions) - len(self._ahead)
        check_limit(n * n, MAX_CELLS, "The size of the covariance matrix", "Ask for fewer steps.")
        deviation, correlation = np.sqrt((yield from self.variance())), np.eye(n)
        if len(self._ahead) > 1 and self._started:
            draws = yield from self._unit_paths(self.blend.leader.settings.n_paths)
            draws -= draws.mean(axis=1, keepdims=True)
            draws /= np.linalg.norm(draws, axis=1, keepdims=True) + 1e-300
            correlation[inside:, inside:] = draws @ draws.T
            np.fill_diagonal(correlation, 1.0)
        return correlation * np.outer(deviation, deviation)

    def paths(self, n_paths: int) -> Steps[Floats]:
        self.check_future("Paths")
        paths = self._in_unit_of_data((yield from self._unit_paths(n_paths)))
        if len(self._weights) == 1:
            return paths
        # Shuffled, so that any few columns are a fair sample of the blend.
        return paths[:, np.random.default_rng(self.seed).permutation(n_paths)]

    def check_future(self, what: str) -> None:
        if len(self._ahead) < len(self.positions) or not self._started:
            first = self.blend.data.timeline.label(int(self.positions[0]))
            raise ValueError(
                f"{what} run on from the cutoff, but fh includes {first}, which is not after it. "
                "Ask for future steps only."
            )

    def law(self) -> Steps[Law]:
        """Return the predictive law on the unit scale. It is simulated once."""
        if not self._law:
            self._law.append(self._with_in_sample((yield from self._laws_ahead())))
        return self._law[0]

    def _laws_ahead(self) -> Steps[list[Law]]:
        ahead, leader = self._ahead, self.blend.leader
        # The first row's law needs no paths, unless they draw its regressors.
        exact = -1 if not (self._started and ahead.size) or self._future.draws_first_row else 0
        if not self._started or ahead.max(initial=-1) == exact:
            return [self._plugin_laws(ahead)]
        first = [self._plugin_laws(ahead[:1])] if ahead[0] == exact else []
        moves = leader.moving and leader.moving.weight
        varies = bool(len(self._weights) > 1 or leader.doubt or moves or leader.jumps.active)
        found = yield from self._simulate(
            leader.settings.n_paths,
            ahead[ahead > exact],
            lambda one, steps: condense_paths(one.a[steps], one.b[steps], by_precision=varies),
            needs_draws=False,
        )
        laws = [
            Law.stack([Law.of(*one, own.spec.censoring) for one in parts]) for own, parts in found
        ]
        return [*first, Law.mix(laws, [own.size for own, _ in found])]

    @cached_property
    def start(self) -> int:
        """The first unknown row. Missing rows before the cutoff add to the uncertainty."""
        return self.blend.data.origin + self._accounts[0][0].state.position

    @property
    def encoded(self) -> Floats:
        return self._future.expected

    @cached_property
    def _future(self) -> FutureRegressors:
        """X from the first unknown row to the last asked for.

        Unless paths are censored, rows that are not asked for hardly affect those that are.
        """
        return FutureRegressors(self.blend, self.start, self.given_X)

    @cached_property
    def given_X(self) -> Floats:
        """The same from the row before, with NaN where it is not given."""
        data, n = self.blend.data, int(self.positions[-1]) - self.cutoff
        future = np.full((len(data.encoder.names), n), np.nan)
        if (len(future) or self.X is not None) and not self.blend.simple:
            future_positions = self.cutoff + 1 + np.arange(n)
            needed = np.isin(future_positions, self.positions)
            times = data.timeline.labels(future_positions)
            future = data.encoder.encode_future(self.X, times, needed)
        return np.hstack([data.rows(self.start - 1, self.cutoff + 1).X, future])

    @cached_property
    def processes(self) -> list[dict[Process, float]]:
        """Each model's accounts with their weights, ready to run to the last row asked for."""
        pairs = zip(self.blend.models, self._accounts, strict=True)
        return [dict(self._processes(*pair)) for pair in pairs]

    @cached_property
    def _accounts(self) -> list[tuple[Account, ...]]:
        return [accounts_before(model, self.cutoff + 1) for model in self.blend.models]

    @cached_property
    def _weights(self) -> dict[Process, float]:
        pairs = zip(self.processes, self.blend.weights, strict=True)
        return {one: weight * share for own, weight in pairs for one, share in own.items()}

    def _processes(
        self, model: Model, accounts: tuple[Account, ...]
    ) -> Iterator[tuple[Process, float]]:
        design, data, params, tracker = model.design, model.data, model.params, model.tracker
        spec = model.spec
        if (censoring := model.censoring_before(self.cutoff + 1)) != spec.censoring:
            spec = replace(spec, censoring=censoring)
        X, Z = design.regressors(self.encoded, self.start, design.clock(data))
        # Summed row by row, so that a step's rounding is the same whichever others are asked for.
        regression = sum(map(np.multiply, params[spec.beta], X), np.zeros(X.shape[1]))
        cycles = design.cycles(data, self.start, self.start + len(regression))
        loadings = self._loadings(model)
        for weight, state, _ in accounts:
            nu = tracker.recursion.precisions(Z, np.zeros(len(regression), int))
            nu[:1] = tracker.precisions_ahead(state, Z[:, :1], np.array([state.missing]))
            process = Process(
                spec,
                tracker.recursion,
                state.past,
                sum(tracker.sharp_ahead(state, cycles), regression + state.offset),
                nu / tracker.lasting_factor(state),
                model.moving,
                state.turbulence,
                model.doubt,
                loadings,
                tracker.echoes(state, cycles),
                model.jumps,
            )
            yield process, weight

    def _loadings(self, model: Model) -> Floats | None:
        """Return by step how the error in alpha and beta moves eta."""
        if model.doubt is None or not model.doubt.root.size:
            return None
        slopes = forecast_slopes(model.tracker.recursion, self._traced, self.encoded.shape[1])
        return slopes.T @ model.doubt.root

    @cached_property
    def _traced(self) -> Sample:
        """The recent rows and those to come. Models with a doubt share their regressors."""
        model, start, stop = self.blend.leader, self.start, self.start + self.encoded.shape[1]
        data, design = model.data, model.design
        tallies = model.progress.memory.state.tallies
        reach = max([_RECENT, *(_RECENT_CYCLES * one.recent.shape[1] for one in tallies)])
        first = max(data.last_observed(max(start - reach - model.spec.start_up, 0)), data.first)
        past = design.sample(data, first, start)
        X = np.hstack([past.X, design.regressors(self.encoded, start, design.clock(data))[0]])
        values = np.append(data.rows(first, start).values, np.full(stop - start, np.nan))
        return Sample(design.readings(data, values), X, past.Z, design.cycles(data, first, stop))

    @property
    def _started(self) -> bool:
        """False only when update_predict has moved the cutoff back into the start-up rows."""
        first = max(model.first_predicted for model in self.blend.models)
        return self.start >= max(first, self.blend.data.first + 1)

    @cached_property
    def _ahead(self) -> Ints:
        """The rows asked for after the cutoff, counted from the first unknown row."""
        return self.positions[self.positions > self.cutoff] - self.start

    @cached_property
    def bounds(self) -> RowBounds:
        """Those of the rows asked for: as stored up to the cutoff, and after it as X has them."""
        data, is_ahead = self.blend.data, self.positions > self.cutoff
        if not (stated := data.encoder.bounds):
            return data.bounds
        ends = read_row_bounds(stated, self.X, data.timeline.labels(self.positions), is_ahead)
        ends[:, ~is_ahead] = data.bounds_at(self.positions[~is_ahead].clip(0))
        return ends[0], ends[1]

    def _in_unit_of_data(self, y: Floats) -> Floats:
        return from_unit(y, self.bounds, self.blend.widest)

    def _with_in_sample(self, parts: list[Law]) -> Law:
        inside, blend = self.positions[self.positions <= self.cutoff], self.blend
        if inside.size:
            laws = [one_step_law(model, inside) for model in blend.models]
            parts = [Law.mix(laws, blend.weights), *parts]
        return Law.stack(parts)

    def _plugin_laws(self, ahead: Ints) -> Law:
        """Return the laws with all future errors at zero. The first unknown row's is exact."""
        if not (ahead.size and self._started):
            return Law.single(*np.full((2, len(ahead)), np.nan))
        laws, n = [], int(ahead[-1]) + 1
        for process in self._weights:
            eta, nu = plugin_eta(process, n)[ahead, None], process.precision[ahead, None]
            if moving := process.moving:
                expected = 1 + (process.turbulence - 1) * moving.persistence ** ahead[:, None]
                nu = nu / moving.factor(expected)
            if process.loadings is not None:
                variance = (process.loadings[ahead] ** 2).sum(axis=1, keepdims=True)
                nu = process.spec.family.blurred(eta, nu, variance)
            scales, weights = process.doubt.nodes() if process.doubt else np.ones((2, 1))
            laws.append(Law.around(process.spec.family, process.jumps, eta, nu * scales, weights))
        return Law.mix(laws, [*self._weights.values()])

    def _unit_paths(self, n_paths: int) -> Steps[Floats]:
        found = yield from self._simulate(n_paths, self._ahead, lambda one, steps: one.y[steps])
        return np.hstack([np.vstack(parts) for _, parts in found])

    def _simulate(
        self, n_paths: int, ahead: Ints, read: Callable[[Block, Ints], T], needs_draws: bool = True
    ) -> Steps[list[tuple[Ensemble, list[T]]]]:
        """Return the paths of each scale, and what was read of their blocks with these rows."""
        blend, n = self.blend, int(ahead[-1]) + 1
        check_simulation(n, n_paths)
        edges = [round(n_paths * one) for one in accumulate(self._weights.values(), initial=0)]
        scales: dict[Censoring, dict[Process, int]] = defaultdict(dict)
        counts = [high - low for low, high in pairwise(edges)]
        processes = self._future.scattered([*self._weights], counts, self.seed)
        for process, count in zip(processes, counts, strict=True):
            if count:
                scales[process.spec.censoring][process] = count
        margin = min(GUARD_MARGIN, 1e-3 * blend.data.margin.min())
        ensembles = [
            Ensemble(own, self.seed + k, margin, needs_draws)
            for k, own in enumerate(scales.values())
        ]
        asked = [Simulation(one, ahead, read) for one in ensembles]
        parts, ran_away = zip(*(yield Request(Turn.PATHS, simulate_all, asked)), strict=True)
        if (share := np.concatenate(ran_away).mean()) > _TOLERATED_RUNAWAYS:
            remedy = "For this horizon, prefer centred=True or a stationary model."
            remedy = "Prefer a shorter fh." if blend.choice else remedy
            warn(
                f"{share:.0%} of the simulated paths ran into a bound within {n} steps "
                f"and were held just inside it. {remedy}",
                BoundWarning,
            )
        return list(zip(ensembles, parts, strict=True))


def plugin_eta(process: Process, n: int) -> Floats:
    """Return the next n values of eta with all future errors at zero: the paper's forecast."""
    if n > 1 and process.spec.censoring.active:
        # Errors are what lifts a series off its bound. With none it might stay there for ever.
        check_simulation(n, MEDIAN_PATHS)
        return median_eta(process)[:n]
    return process.recursion.plugin_levels(process.drive[:n]) + process.regression[:n]
