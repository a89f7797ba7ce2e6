"""What is simulated: a model that is ready to run on, and the paths wanted of one series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .arrays import Floats, Ints
from .doubt import Doubt
from .jumps import NO_JUMPS, Jumps
from .precision import MovingPrecision
from .recursion import Past, Recursion
from .spec import Spec

GUARD_MARGIN = 1e-12
BLOCK = 32  # steps


@dataclass(frozen=True, eq=False)
class Process:
    """A model, the state from which it runs on, and what is known of each step to come."""

    spec: Spec
    recursion: Recursion
    past: Past
    regression: Floats  # x'beta and the sharp seasons
    precision: Floats
    moving: MovingPrecision | None = None
    turbulence: float = 1.0
    doubt: Doubt | None = None
    # By step, what each of some standard normal draws of a path adds to its eta.
    loadings: Floats | None = None
    # For each sharp season, every step's phase, and the share of an error that stays with it.
    echoes: Sequence[tuple[Ints, Floats]] = ()
    jumps: Jumps = NO_JUMPS
    # By step and path, what regressors that each path draws for itself add to x'beta.
    scatter: Floats | None = None

    @cached_property
    def drive(self) -> Floats:
        """In whole blocks, so that even the rounding is the same for every horizon."""
        return self.recursion.inherited_drive(self.past, -(-len(self.regression) // BLOCK) * BLOCK)


class Ensemble(NamedTuple):
    """So many paths of each process, from one seed. They share a link and a censoring."""

    counts: dict[Process, int]
    seed: int
    margin: float = GUARD_MARGIN  # the guard keeps means and draws so far inside
    needs_draws: bool = True  # if only the laws are read, the last step draws nothing

    @property
    def size(self) -> int:
        return sum(self.counts.values())

    @property
    def spec(self) -> Spec:
        return next(iter(self.counts)).spec

    @property
    def n_steps(self) -> int:
        return len(next(iter(self.counts)).regression)

    @property
    def kind(self) -> Hashable:
        """What ensembles must share to be simulated together."""
        moves = any(one.moving and one.moving.weight for one in self.counts)
        jumps = any(one.jumps.active for one in self.counts)
        steps = self.n_steps, self.needs_draws
        return steps, self.spec.link, self.spec.censoring.active, moves, jumps
