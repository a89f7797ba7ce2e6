"""Run a model over rows, from a state that holds all it knows of the earlier ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .impulse import Impulse
from .precision import MovingPrecision, grown_noise, surprises, track_unrest
from .recursion import Past, Recursion, split_levels
from .sample import Sample, carry_forward, missing_before
from .sharp import DECAYS, Phases, Tally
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


class Run(NamedTuple):
    """Each row's one-step law and what came of it. Eta is NaN in the start-up rows."""

    eta: Floats
    nu: Floats
    errors: Floats  # zero in the gaps
    sharp: Floats  # what each sharp season adds to eta
    surprises: Floats  # NaN in the gaps, and everywhere if no precision follows them
    after: State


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
        absent, offsets = sample.gaps, state.offset + np.asarray(steps)
        gaps, regression = absent | aside, params[spec.beta] @ sample.X + offsets
        net = readings.linked - regression
        net[gaps] = np.nan
        levels, sharp, tallies = split_levels(spec, params, net, sample.cycles, state.tallies)
        past, head = self._filter(state.past, levels)
        errors, levels = past.errors[-n:], past.levels[-n:]
        eta = levels - errors + (regression + sharp.sum(axis=0) if tallies else regression)
        eta[:head] = np.nan
        missing = missing_before(gaps, state.missing)
        nu, surprise = self.recursion.precisions(sample.Z, missing), eta * np.nan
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
        depth = self._depth or len(past.errors)
        after = State(
            state.position + n,
            Past(past.errors[-depth:].copy(), past.levels[-depth:].copy()),
            tallies,
            float(turbulence[-1]),
            float(unrest[-1]),
            int(missing[-1] + 1 if gaps[-1] else 0),
            float(offsets.flat[-1]),
        )
        return Run(eta, nu, errors, sharp, surprise, after)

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

    def _filter(self, past: Past, levels: Floats) -> tuple[Past, int]:
        """Return the past with these rows, and how many of them only start the recursion up."""
        if head := max(self.spec.start_up - len(past.levels), 0):
            first = carry_forward(np.concatenate([past.levels, levels[:head]]))
            past = Past(np.zeros(len(first)), first)
        return self.recursion.filter(past, levels[head:]), head
