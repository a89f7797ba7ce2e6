"""Run a model over rows, from a state that holds all it knows of the earlier ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .bridges import Bridges
from .impulse import Impulse
from .precision import MovingPrecision, grown_noise, surprises, track_unrest
from .recursion import Past, Recursion
from .sample import Sample, carry_forward, missing_before
from .sharp import DECAYS, Phases, Tally, advance_all
from .spec import D, Spec

_SOON = 24  # steps
_CALM: Floats = np.ones(1)


class State(NamedTuple):
    """What the recursion remembers just before a row. By default it has seen nothing."""

    position: int  # of that row, from the series' origin
    past: Past = Past(np.zeros(0), np.zeros(0))
    tallies: tuple[Tally, ...] = ()  # of the sharp seasons
    turbulence: float = 1.0
    unrest: float = 1.0
    missing: int = 0  # the rows since the last reading that counted
    offset: float = 0.0  # what level shifts add to eta
    bridged: int = 0  # the missing rows over which the last reading's error was spread


class Run(NamedTuple):
    """Each row's one-step law and what came of it. Eta is NaN in the start-up rows."""

    eta: Floats
    nu: Floats
    errors: Floats  # zero in the gaps
    sharp: Floats  # what each sharp season adds to eta
    surprises: Floats  # NaN in the gaps, and everywhere if no precision follows them
    trail: "Trail"


class Trail(NamedTuple):
    """What a run leaves behind, from which the state after any of its rows follows."""

    start: State
    past: Past  # with the run's rows
    depth: int | None  # how many of those a state remembers; None for all
    net: Floats  # what the sharp seasons average, NaN in the gaps
    cycles: Sequence[Phases]
    tallies: tuple[Tally, ...]  # after the last row
    turbulence: Floats  # before each row and after the last, unless it is always 1
    unrest: Floats
    missing: Ints  # before each row
    offsets: Floats
    bridges: Bridges | None

    def after(self, n: int | None = None) -> State:
        """Return the state after so many rows, or after all."""
        start, tallies, n = self.start, self.tallies, len(self.net) if n is None else n
        if not n:
            return start
        if (later := len(self.net) - n) and tallies:
            cycles = [one._replace(labels=one.labels[:n]) for one in self.cycles]
            tallies = advance_all(self.net[None, :n], cycles, start.tallies)[1]
        stop = len(self.past.errors) - later
        kept = slice(max(stop - (self.depth or stop), 0), stop)
        errors, levels, bridged = self.past.errors[kept].copy(), self.past.levels[kept].copy(), 0
        if self.bridges:
            errors, levels, bridged = self.bridges.spread(errors, levels, n)
        return State(
            start.position + n,
            Past(errors, levels),
            tallies,
            float(self.turbulence.take(n, mode="clip")),
            float(self.unrest.take(n, mode="clip")),
            int(self.missing[n - 1]) + 1 if math.isnan(self.net[n - 1]) else 0,
            float(self.offsets.take(n - 1, mode="clip")),
            bridged,
        )


@dataclass(frozen=True, eq=False)
class Tracker:
    spec: Spec
    params: Floats
    moving: MovingPrecision | None = None
    follows_noise: bool = False  # a lasting growth of the noise lowers the precision

    def run(
        self, state: State, sample: Sample, aside: Mask | bool = False, steps: Floats | float = 0.0
    ) -> Run:
        """Take the readings set aside as gaps, and add the steps so far to eta."""
        spec, params, readings, n = self.spec, self.params, sample.readings, len(sample)
        absent, offsets = sample.gaps, np.add(state.offset, steps)
        gaps, regression = absent | aside, params[spec.beta] @ sample.X + offsets
        net = readings.linked - regression
        net[gaps] = np.nan
        averages, tallies = advance_all(net[None], sample.cycles, state.tallies)
        levels, sharp = net, np.empty((0, n))
        if tallies:
            sharp = np.concatenate([*map(np.matmul, self._sharp_coefficients, averages)])
            levels = net - (seasonal := sharp.sum(axis=0))
            regression += seasonal
        missing = missing_before(gaps, state.missing)
        bridges = self._bridges(state, gaps, missing)
        past, head = self._filter(state.past, levels, bridges)
        errors = past.errors[-n:]
        eta = past.levels[-n:] - errors + regression
        eta[:head] = np.nan
        nu = self.recursion.precisions(sample.Z, missing, bridges)
        surprise: Floats = eta * np.nan
        turbulence = unrest = _CALM
        if self.moving or self.follows_noise:
            shapes = spec.family.shapes(eta, nu)
            surprise = surprises(readings.logit, readings.sides, *shapes)
            surprise[gaps] = np.nan
            if self.moving:
                turbulence = self.moving.track(surprise, state.turbulence)
            if self.follows_noise:
                left_out = (absent ^ gaps) & (missing == 0)
                unrest = track_unrest(surprise, readings.sides, left_out, state.unrest)
            nu /= self.factor(turbulence, unrest)[:-1]
        seasons, noise = (net, sample.cycles, tallies), (turbulence, unrest, missing)
        trail = Trail(state, past, self._depth, *seasons, *noise, offsets, bridges)
        return Run(eta, nu, errors, sharp, surprise, trail)

    def precisions_ahead(self, state: State, Z: Floats, missing: Ints) -> Floats:
        """Return nu for rows that each come so many missing ones after the state's last reading."""
        bridges = self._bridges(state, np.ones(len(missing), bool), missing)
        return self.recursion.precisions(Z, missing, bridges)

    def factor(self, turbulence: Floats, unrest: Floats) -> Floats:
        """Return what nu is divided by."""
        return grown_noise(self.moving.factor(turbulence) if self.moving else 1.0, unrest)

    def lasting_factor(self, state: State) -> float:
        """Return what grown noise divides nu by, beyond the moving precision."""
        moving = self.moving.factor(np.array(state.turbulence)) if self.moving else 1.0
        return float(grown_noise(moving, np.array(state.unrest)) / moving)

    def sharp_ahead(self, state: State, cycles: Sequence[Phases]) -> list[Floats]:
        """Return what each sharp season, as it stands, adds at these phases."""
        rows = zip(self._sharp_coefficients, state.tallies, cycles, strict=False)
        return [own @ tally.averages(cycle.labels)[0] for own, tally, cycle in rows]

    def echoes(self, state: State, cycles: Sequence[Phases]) -> list[tuple[Ints, Floats]]:
        """Return for each sharp season the phases, and the share of an error that stays there."""
        rows = zip(self._sharp_coefficients, state.tallies, cycles, strict=True)
        return [(cycle.labels, own @ tally.gains(cycle.labels)) for own, tally, cycle in rows]

    @cached_property
    def overshoot(self) -> float:
        """The most that one unit of error moves g(y) in the steps after it, and at least 1."""
        impulse = Impulse(self.spec, self.recursion.ar, self.recursion.ma(_SOON), _SOON)
        return float(min(np.abs(impulse.response).max(), 1e6))

    @cached_property
    def recursion(self) -> Recursion:
        return Recursion(self.spec, self.params)

    @cached_property
    def _sharp_coefficients(self) -> Floats:
        return self.params[self.spec.sharp].reshape(-1, len(DECAYS))

    @cached_property
    def _depth(self) -> int | None:
        """How many rows the recursion remembers; None for all."""
        spec = self.spec
        if spec.truncation is None and self.params[D]:
            return None
        return max(spec.memory(spec.truncation or 0), spec.start_up, 1)

    def _bridges(self, state: State, gaps: Mask, missing: Ints) -> Bridges | None:
        return self.recursion.bridges(gaps, missing, state.bridged, len(state.past.errors))

    def _filter(self, past: Past, levels: Floats, bridges: Bridges | None) -> tuple[Past, int]:
        """Return the past with these rows, and how many of them only start the recursion up."""
        if head := max(self.spec.start_up - len(past.levels), 0):
            first = carry_forward(np.concatenate([past.levels, levels[:head]]))
            past = Past(np.zeros(len(first)), first)
        return self.recursion.filter(past, levels[head:], bridges), head
