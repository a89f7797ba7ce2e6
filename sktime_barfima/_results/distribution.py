"""The predictive law as an skpro distribution. Importing this module needs skpro."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from skpro.distributions.base import BaseDistribution

from .._core.arrays import Floats
from .._core.mixture import BetaMixture
from .._inputs.values import from_unit

# Integrals over probability levels use normal scores, which resolve the tails.
_SCORES = np.linspace(-5.0, 5.0, 81)
_LEVELS = special.ndtr(_SCORES)
_WEIGHTS = np.exp(-0.5 * _SCORES**2) / np.exp(-0.5 * _SCORES**2).sum()


class BoundedBetaMixture(BaseDistribution):
    """Mixtures of beta laws, stretched from (0, 1) to the bounds.

    The shapes ``a`` and ``b`` and the ``weights`` have the axes (row, column, component).
    """

    _tags = {
        "capabilities:exact": ["mean", "var", "pdf", "log_pdf", "cdf", "ppf"],
        "capabilities:approx": ["energy", "pdfnorm"],
        "distr:measuretype": "continuous",
        "distr:paramtype": "nonparametric",
    }

    def __init__(
        self,
        a: Floats,
        b: Floats,
        weights: Floats,
        lower: float = 0.0,
        upper: float = 1.0,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
    ) -> None:
        self.a, self.b, self.weights, self.lower, self.upper = a, b, weights, lower, upper
        super().__init__(index=index, columns=columns)

    def _subset_params(
        self, rowidx: Any, colidx: Any, coerce_scalar: bool = False
    ) -> dict[str, Any]:
        rows, columns = (slice(None) if places is None else places for places in (rowidx, colidx))
        arrays = {"a": self.a, "b": self.b, "weights": self.weights}
        subset = {
            name: array[rows, columns] if coerce_scalar else array[rows][:, columns]
            for name, array in arrays.items()
        }
        return subset | {"lower": self.lower, "upper": self.upper}

    @property
    def _law(self) -> BetaMixture:
        return BetaMixture(
            *(np.reshape(x, (-1, x.shape[-1])) for x in (self.a, self.b, self.weights))
        )

    @property
    def _width(self) -> float:
        return self.upper - self.lower

    def _unit(self, x: Floats) -> Floats:
        return (np.ravel(x).astype(float) - self.lower) / self._width

    def _mean(self) -> Floats:
        return from_unit(self._law.mean(), (self.lower, self.upper)).reshape(self.shape)

    def _var(self) -> Floats:
        return (self._law.variance() * self._width**2).reshape(self.shape)

    def _cdf(self, x: Floats) -> Floats:
        return self._law.cdf(self._unit(x)).reshape(self.shape)

    def _log_pdf(self, x: Floats) -> Floats:
        return (self._law.log_pdf(self._unit(x)) - np.log(self._width)).reshape(self.shape)

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(self._log_pdf(x))

    def _ppf(self, p: Floats) -> Floats:
        levels = np.ravel(p).astype(float)
        unit = self._law.ppf(levels, np.arange(len(levels)))
        return from_unit(unit, (self.lower, self.upper)).reshape(self.shape)

    def _energy_self(self) -> Floats:
        return self._sum_columns(self._law.quantiles(_LEVELS) @ (2 * (2 * _LEVELS - 1) * _WEIGHTS))

    def _energy_x(self, x: Floats) -> Floats:
        law, y = self._law, self._unit(x)
        # The mean of Y below y is that of a mixture with every first shape raised by one.
        raised = BetaMixture(law.a + 1, law.b, law.weights * law.a / (law.a + law.b))
        return self._sum_columns(y * (2 * law.cdf(y) - 1) + law.mean() - 2 * raised.cdf(y))

    def _sum_columns(self, unit_energy: Floats) -> Floats:
        energy = (self._width * unit_energy).reshape(self.shape)
        return energy.sum(axis=1) if self.ndim else energy
