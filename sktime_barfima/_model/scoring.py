"""The log-likelihood of a fitted model, and its information criteria."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.family import log_density
from .._core.sample import age_weights
from .._inputs.values import to_unit
from .model import Model


class Fit(NamedTuple):
    """The observations in the likelihood, each with its one-step beta law."""

    positions: Ints
    y: Floats
    rest: Floats
    eta: Floats
    a: Floats
    b: Floats
    weights: Floats

    @classmethod
    def of(cls, model: Model) -> "Fit":
        settings, n = model.settings, len(model.history)
        start = model.first + model.design.held_back
        values = model.rows(start, n).values
        seen = np.flatnonzero(~np.isnan(values))
        eta, nu = (row[seen] for row in model.one_step(start, n))
        y, rest = to_unit(values[seen], settings.bounds, model.design.margin)
        a, b = model.spec.family.shapes(eta, nu)
        return cls(start + seen, y, rest, eta, a, b, age_weights(seen, settings.half_life))

    def loglik(self) -> float:
        return float(self.weights @ log_density(self.y, self.rest, self.a, self.b))


def count_parameters(model: Model) -> int:
    """Return the number of estimated parameters, with the two of a chosen moving precision."""
    return int(model.design.free.sum()) + 2 * (model.settings.moving_precision is True)


def information_criterion(kind: str, loglik: float, n_params: int, n: float) -> float:
    penalties = {"aic": 2.0, "bic": np.log(n), "hq": 2 * np.log(max(np.log(n), 1.0))}
    return float(-2 * loglik + n_params * penalties[kind])
