"""One model's partial likelihood: the rows that it rests on, and its coordinates.

It is evaluated in working coordinates, which hold log nu, and intercepts for data and
regressors with their means removed. They are well conditioned whatever the level of the data.
"""

import numpy as np

from .arrays import Floats, Mask
from .sample import Sample, age_weights, as_filter_input
from .spec import ALPHA, NU, Spec


class Likelihood:
    def __init__(
        self, spec: Spec, sample: Sample, flat: Mask, hold_back: int, half_life: float | None
    ) -> None:
        """Means move the working intercepts, so they stay where those are fixed or have priors."""
        self.spec, self.sample, first, gaps = spec, sample, spec.start_up, sample.gaps
        self.used: Mask = ~(gaps | sample.shocks)
        self.used[: max(first, hold_back)] = False
        rows = self.used.nonzero()[0]
        self.gaps, self.readings = gaps, sample.readings.take(rows)
        self.weights = age_weights(rows, half_life)
        self.total_weight = float(self.weights.sum())

        data = sample.series
        self._levels = _means(data[:, ~gaps], wanted=True)
        self._means = self._levels * flat[ALPHA]
        self.data = as_filter_input(data - self._means[:, None], gaps, first)  # g(y), and then X
        # Of g(y) and each regressor, by coefficient and row.
        self.averages: Floats = np.zeros((len(data), 0, len(gaps)))
        if sample.cycles:
            self.averages = as_filter_input(sample.averages, gaps, first)
        self._z_means = _means(sample.Z[:, rows], wanted=flat[NU])
        self.Z = np.where(self.used, sample.Z - self._z_means[:, None], 0.0)

    def to_working(self, params: Floats) -> Floats:
        out = params.copy()
        out[NU] = np.log(params[NU]) + params[self.spec.gamma] @ self._z_means
        out[ALPHA] -= self._ar_at_one(params) * self._removed_level(params)
        return out

    def to_natural(self, working: Floats) -> Floats:
        out = working.copy()
        out[NU] = np.exp(working[NU] - working[self.spec.gamma] @ self._z_means)
        out[ALPHA] += self._ar_at_one(working) * self._removed_level(working)
        return out

    def natural_jacobian(self, working: Floats) -> Floats:
        """Return the derivatives of the natural parameters (rows) in the working ones."""
        out = np.eye(self.spec.size)
        out[NU, NU] = self.to_natural(working)[NU]
        out[NU, self.spec.gamma] = -out[NU, NU] * self._z_means
        out[ALPHA, self.spec.beta] = -self._ar_at_one(working) * self._means[1:]
        out[ALPHA, self.spec.phi] = -self.spec.differencing.sum() * self._removed_level(working)
        return out

    def working_jacobian(self, working: Floats) -> Floats:
        """Return the inverse of the natural Jacobian, which differs from 1 in two rows only."""
        natural = self.natural_jacobian(working)
        out = 2 * np.eye(len(natural)) - natural
        out[NU, NU], out[NU, self.spec.gamma] = 1 / natural[NU, NU], self._z_means
        return out

    def _ar_at_one(self, params: Floats) -> float:
        return 0.0 if self.spec.difference_lags else float(1 - params[self.spec.phi].sum())

    def mean_level(self, params: Floats) -> float:
        """Return the mean of g(y) - x'beta."""
        return float(self._levels[0] - params[self.spec.beta] @ self._levels[1:])

    def _removed_level(self, params: Floats) -> float:
        return float(self._means[0] - params[self.spec.beta] @ self._means[1:])


def _means(rows: Floats, wanted: bool) -> Floats:
    return rows.sum(axis=1) / rows.shape[1] if wanted and len(rows) else np.zeros(len(rows))
