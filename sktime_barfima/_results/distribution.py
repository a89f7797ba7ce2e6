"""The predictive law as an skpro distribution. Importing this module needs skpro."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from skpro.distributions.base import BaseDistribution

from .._core.arrays import Floats
from .._core.censoring import Censoring
from .._core.law import Law
from .._inputs.values import from_unit

# Integrals over probability levels use normal scores, which resolve the tails.
_SCORES = np.linspace(-5.0, 5.0, 81)
_LEVELS = special.ndtr(_SCORES)
_WEIGHTS = np.exp(-0.5 * _SCORES**2) / np.exp(-0.5 * _SCORES**2).sum()


class BoundedBetaMixture(BaseDistribution):
    """Mixtures of beta laws, stretched from (0, 1) to the bounds or clipped to them.

    The shapes ``a`` and ``b`` and the ``weights`` have the axes (row, column, component), and the
    ``widening`` of a censored law those and the bound. ``pdf`` is then the density inside the
    bounds, and ``pmf`` the probability of a bound. ``lower`` and ``upper`` are numbers, or have
    the axes (row, column).

    Examples
    --------
    >>> law = BoundedBetaMixture.create_test_instance()
    >>> law.mean().shape
    (3, 2)
    """

    _tags = {
        "capabilities:exact": ["mean", "var", "pdf", "log_pdf", "pmf", "cdf", "ppf"],
        "capabilities:approx": ["energy", "pdfnorm"],
        "distr:measuretype": "continuous",
        "distr:paramtype": "nonparametric",
    }

    def __init__(
        self,
        a: Floats,
        b: Floats,
        weights: Floats,
        lower: float | Floats = 0.0,
        upper: float | Floats = 1.0,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
        widening: Floats | None = None,
    ) -> None:
        self.a, self.b, self.weights, self.lower, self.upper = a, b, weights, lower, upper
        self.widening = widening
        if np.ndim(a) == 3:
            index = pd.RangeIndex(a.shape[0]) if index is None else index
            columns = pd.RangeIndex(a.shape[1]) if columns is None else columns
        super().__init__(index=index, columns=columns)
        if widening is not None and widening.any():
            self.set_tags(**{"distr:measuretype": "mixed"})

    def _subset_params(
        self, rowidx: Any, colidx: Any, coerce_scalar: bool = False
    ) -> dict[str, Any]:
        rows, columns = (slice(None) if places is None else places for places in (rowidx, colidx))
        arrays = {"a": self.a, "b": self.b, "weights": self.weights, "widening": self.widening}
        params: dict[str, Any] = arrays | {"lower": self.lower, "upper": self.upper}
        return params | {
            name: array[rows, columns] if coerce_scalar else array[rows][:, columns]
            for name, array in params.items()
            if np.ndim(array)
        }

    @property
    def _law(self) -> Law:
        """One step a cell."""
        a, b, weights = (np.reshape(x, (-1, x.shape[-1])) for x in (self.a, self.b, self.weights))
        widening = np.zeros((*a.shape, 2)) if self.widening is None else self.widening
        return Law(a, b, weights, *np.moveaxis(widening.reshape(*a.shape, 2), -1, 0))

    @property
    def _width(self) -> float | Floats:
        return self.upper - self.lower

    def _unit(self, x: Floats) -> Floats:
        return np.ravel((np.reshape(x, self.shape).astype(float) - self.lower) / self._width)

    def _in_bounds(self, y: Floats) -> Floats:
        widest = Censoring(*(side.max() for side in self._law[3:]))
        return from_unit(y, (np.ravel(self.lower), np.ravel(self.upper)), widest).reshape(
            self.shape
        )

    def _mean(self) -> Floats:
        return self._in_bounds(self._law.mean())

    def _var(self) -> Floats:
        return self._law.variance().reshape(self.shape) * self._width**2

    def _cdf(self, x: Floats) -> Floats:
        return self._law.cdf(self._unit(x)).reshape(self.shape)

    def _log_pdf(self, x: Floats) -> Floats:
        return self._law.log_pdf(self._unit(x)).reshape(self.shape) - np.log(self._width)

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(self._log_pdf(x))

    def _pmf(self, x: Floats) -> Floats:
        on_bound = self._unit(x) == np.array([[0.0], [1.0]])
        return (self._law.masses() * on_bound).sum(axis=0).reshape(self.shape)

    def _log_pmf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self._pmf(x))

    def _ppf(self, p: Floats) -> Floats:
        levels = np.ravel(p).astype(float)
        return self._in_bounds(self._law.ppf(levels, np.arange(len(levels))))

    def _energy_self(self) -> Floats:
        return self._sum_columns(self._law.quantiles(_LEVELS) @ (2 * (2 * _LEVELS - 1) * _WEIGHTS))

    def _energy_x(self, x: Floats) -> Floats:
        law, y = self._law, self._unit(x)  # E|Y - y| = E(Y - y) + 2 E max(y - Y, 0)
        return self._sum_columns(law.mean() - y + 2 * law.shortfall(y))

    def _sum_columns(self, unit_energy: Floats) -> Floats:
        energy = self._width * unit_energy.reshape(self.shape)
        return energy.sum(axis=1) if self.ndim else energy

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for skpro's conformance tests."""
        a = np.arange(2.0, 14.0).reshape(3, 2, 2)
        plain = {"a": a, "b": a[::-1] + 1, "weights": np.full(a.shape, 0.5)}
        return [
            plain,
            plain | {"upper": 100.0, "widening": np.full((*a.shape, 2), 0.3)},
            plain | {"lower": -a[..., 0], "upper": a[..., 1]},
        ]
