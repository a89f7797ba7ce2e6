"""The log-likelihood of a fitted model, and its information criteria."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .._core.arrays import Floats, Ints
from .._core.beta import log_density
from .._core.family import BetaFamily
from .._core.law import Law
from .._core.sample import Readings, age_weights
from .._core.terms import Laws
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
        data, run = model.data, model.hindsight
        counts = ~np.isnan(data.rows().values + model.rows().values)
        counts[: data.first + model.design.held_back] = False
        seen = np.setdiff1d(np.flatnonzero(counts), np.add([*data.shocks], data.origin)).astype(int)
        readings = model.design.readings(data, data.rows().values[seen])
        weights, rows = age_weights(seen, model.settings.half_life), seen - data.first
        family = replace(model.spec.family, jumps=model.jumps)
        return cls(family, seen, readings, run.eta[rows], run.nu[rows], weights)

    @property
    def shapes(self) -> tuple[Floats, Floats]:
        return self.family.shapes(self.eta, self.nu)

    @property
    def law(self) -> Law:
        family = self.family
        return Law.around(family, family.jumps, self.eta[:, None], self.nu[:, None], np.ones(1))

    def loglik(self) -> float:
        with np.errstate(all="ignore"):
            laws = Laws.of([self.family], readings := self.readings.take(None))
            return float(self.weights @ laws.terms(readings, self.eta[None], self.nu[None])[0, 0])

    def saturated_loglik(self) -> float:
        """With each mean on its reading; one on a bound is then certain."""
        readings, jumps = self.readings, self.family.jumps
        total = np.add(*self.family.shapes(*jumps.split(self.eta, self.nu)))
        y, rest = readings.y[:, None], readings.rest[:, None]
        terms = special.logsumexp(log_density(y, rest, total * y, total * rest), 1, jumps.weights)
        terms -= np.log(self.family.censoring.span)
        return float(self.weights @ (terms * (readings.sides == 0)))


def count_parameters(model: Model) -> int:
    """Count the estimated parameters, with those of a censoring, moving precision or jumps."""
    design = model.design
    chosen = len(design.chosen) + 2 * (model.settings.moving_precision is True)
    return int(design.free.sum()) + chosen + 3 * model.jumps.active


def penalty_per_parameter(kind: str, n: float) -> float:
    if kind == "aic":
        return 2.0
    return float(np.log(max(n, 1.0)) if kind == "bic" else 2 * np.log(np.log(max(n, np.e))))
