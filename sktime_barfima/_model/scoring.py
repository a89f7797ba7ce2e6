"""The log-likelihood of a fitted model, and its information criteria."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.beta import log_density
from .._core.family import BetaFamily
from .._core.law import Law
from .._core.sample import Readings, age_weights
from .model import Model


class Scored(NamedTuple):
    """The observations in the likelihood, each with its one-step law."""

    family: BetaFamily
    positions: Ints
    readings: Readings
    eta: Floats
    nu: Floats
    weights: Floats

    @classmethod
    def of(cls, model: Model) -> "Scored":
        data, start = model.data, model.data.first + model.design.held_back
        values = data.rows(start).values
        seen = np.flatnonzero(~np.isnan(values))
        eta, nu = (row[seen] for row in model.one_step(start, len(data)))
        readings = model.design.readings(data, values[seen])
        weights = age_weights(seen, model.settings.half_life)
        return cls(model.spec.family, start + seen, readings, eta, nu, weights)

    @property
    def shapes(self) -> tuple[Floats, Floats]:
        return self.family.shapes(self.eta, self.nu)

    @property
    def law(self) -> Law:
        return Law.single(*self.shapes, self.family.censoring)

    def loglik(self) -> float:
        readings, on = self.readings, self.readings.sides != 0
        terms = self._log_density(*self.shapes)
        terms[on] = self.family.log_mass(
            readings.logit[on], readings.sides[on], self.eta[on], self.nu[on]
        )
        return float(self.weights @ terms)

    def saturated_loglik(self) -> float:
        """With each mean on its reading; one on a bound is then certain."""
        readings, total = self.readings, np.add(*self.shapes)
        terms = self._log_density(total * readings.y, total * readings.rest)
        return float(self.weights @ (terms * (readings.sides == 0)))

    def _log_density(self, a: Floats, b: Floats) -> Floats:
        density = log_density(self.readings.y, self.readings.rest, a, b)
        return density - np.log(self.family.censoring.span)


def count_parameters(model: Model) -> int:
    """Count the estimated parameters, with those of a chosen censoring or moving precision."""
    design = model.design
    return (
        int(design.free.sum()) + len(design.chosen) + 2 * (model.settings.moving_precision is True)
    )


def penalty_per_parameter(kind: str, n: float) -> float:
    if kind == "aic":
        return 2.0
    return float(np.log(n) if kind == "bic" else 2 * np.log(max(np.log(n), 1.0)))
