"""The regressors of the rows to come: as given, as expected, and as each path draws them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._core.arrays import Floats, Ints, Mask
from ..._core.autoregression import MEMORY
from ..._core.process import Process
from ..._core.sample import carry_forward
from ..._inputs.limits import check_simulation
from ..._inputs.outlook import Outlook
from ..blend import Blend
from ..fitting.outlook import seasonal_part


@dataclass(frozen=True, eq=False)
class FutureRegressors:
    blend: Blend
    start: int  # the first row to come
    given: Floats  # from the row before it on, with NaN where there is no value

    @cached_property
    def expected(self) -> Floats:
        """Where there is no value, a regressor follows its outlook, or else repeats its last."""
        X = carry_forward(self.given)[:, -self._n_rows :].copy()
        if outlook := self._outlook:
            past, given, usual, _ = self._standardized(outlook)
            values = usual + outlook.scales * outlook.dynamics.expected(past, given)
            X[self._places] = np.where(self._open, values, X[self._places])
        return X

    @property
    def draws_first_row(self) -> bool:
        return bool(self._outlook and self._open[:, 0].any())

    def scattered(
        self, processes: list[Process], counts: Sequence[int], seed: int
    ) -> list[Process]:
        """Give each path of the processes its own departures from what is expected."""
        if not (outlook := self._outlook):
            return processes
        past, given, usual, phases = self._standardized(outlook)
        check_simulation(given.size, sum(counts))
        rng = np.random.default_rng([seed, 1])  # apart from the stream of the errors
        draws = outlook.dynamics.draw(past, given, phases, sum(counts), rng)
        draws *= outlook.scales[..., None]
        draws += (usual - self.expected[self._places])[..., None]
        draws[~self._open] = 0.0
        design = self.blend.leader.design
        betas = design.spec.beta.start + np.cumsum(~design.of_precision)[self._places] - 1
        shares = np.split(draws, np.cumsum(counts)[:-1], axis=2)
        return [
            replace(
                process, scatter=(process.recursion.params[betas, None, None] * own).sum(axis=0)
            )
            for process, own in zip(processes, shares, strict=True)
        ]

    @property
    def _n_rows(self) -> int:
        return self.given.shape[1] - 1

    @cached_property
    def _places(self) -> Ints:
        return self.blend.data.encoder.places(self.blend.leader.settings.unknown_columns)

    @cached_property
    def _open(self) -> Mask:
        return np.isnan(self.given[self._places, -self._n_rows :])

    @cached_property
    def _outlook(self) -> Outlook | None:
        """None if nothing is left to draw."""
        return self.blend.data.encoder.outlook if self._open.any() else None

    def _standardized(self, outlook: Outlook) -> tuple[Floats, Floats, Floats, Ints]:
        """Return the autoregression's past and given values, and the usual values and phases."""
        data, n = self.blend.data, self._n_rows
        first = max(data.last_observed(max(self.start - MEMORY, 0)), data.first)
        X = np.hstack([data.rows(first, self.start).X, self.given[:, -n:]])[self._places]
        positions = np.arange(first, self.start + n)
        seasonal, phases = seasonal_part(data, outlook.patterns, len(X), positions)
        usual = outlook.means + seasonal
        values = (X - usual) / outlook.scales
        return carry_forward(values[:, :-n]), values[:, -n:], usual[:, -n:], phases[-n:]
