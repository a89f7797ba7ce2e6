"""What follows from the errors that a fit leaves: their law, and the doubt about the estimates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.doubt import Doubt
from ..._core.estimation import Estimate, Problem
from ..._core.jumps import NO_JUMPS, Jumps, fit_jumps, is_mostly_inside, one_sided_size
from ..._core.precision import STILL, MovingPrecision, choose_moving_precision
from ..._core.spec import NU
from ..._core.tracking import Run, State, Tracker
from ..._inputs.settings import Settings
from ..filtering import divergence_explained


@dataclass(frozen=True, eq=False)
class Errors:
    problem: Problem
    estimate: Estimate

    def law(self, settings: Settings) -> tuple[MovingPrecision | None, Jumps]:
        """Return how the precision moves, and the jumps that are left beside that."""
        likelihood, option = self.problem.likelihood, settings.moving_precision
        moving = MovingPrecision(*option) if isinstance(option, tuple) else None
        if option is True:
            hold_back = settings.hold_back or 0
            moving = choose_moving_precision(self._run.surprises, hold_back, settings.half_life)
        if not (settings.screen_outliers and self.problem.free[NU]):
            return moving, NO_JUMPS
        if not is_mostly_inside(inside := likelihood.readings.sides == 0):
            return moving, NO_JUMPS
        readings, rows = likelihood.readings.take(inside), np.flatnonzero(likelihood.used)[inside]
        run, family = self._run, likelihood.spec.family

        def under(one: MovingPrecision | None) -> tuple[float, MovingPrecision | None, Jumps]:
            factors = one.factor(one.track(run.surprises))[rows] if one and one.weight else 1.0
            scores, spreads = family.scores(readings, run.eta[rows], run.nu[rows] / factors)
            least = one_sided_size(scores)
            jumps, loglik = fit_jumps(scores, spreads, likelihood.weights[inside], least=least)
            return loglik, one, jumps

        best = under(moving)
        # By chance, jumps may have passed for turbulence.
        if option is True and moving != STILL and best[2].active:
            best = max(under(STILL), best, key=lambda one: one[0])
        return best[1:]

    def doubt(self) -> Doubt:
        return Doubt.of(self.problem, self.estimate, self._tracker.recursion, self._run)

    @cached_property
    def _tracker(self) -> Tracker:
        return Tracker(self.problem.spec, self.estimate.params, STILL)

    @cached_property
    def _run(self) -> Run:
        with divergence_explained():
            return self._tracker.run(
                State(0), self.problem.sample, steps=self.problem.sample.offsets
            )
