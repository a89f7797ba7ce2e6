"""One model's partial likelihood: the rows that it rests on, and its coordinates.

It is evaluated in working coordinates, which hold log nu, and intercepts for data and
regressors with their means removed. They are well conditioned whatever the level of the data.
"""

import numpy as np

from .arrays import Floats, Mask
from .sample import Sample, as_filter_input
from .spec import ALPHA, NU, Spec


class Likelihood:
    def __init__(
        self, spec: Spec, sample: Sample, flat: Mask, hold_back: int, half_life: float | None
    ) -> None:
        """Means move the working intercepts, so they stay where those are fixed or have priors."""
        self.spec, self.sample, first, gaps = spec, sample, spec.start_up, sample.gaps
        self.used, self.readings, self.weights, self._levels = sample.counted(
            max(first, hold_back), half_life
        )
        self.gaps, self.total_weight = gaps, float(self.weights.sum())

        data, self._means = sample.series, self._levels * flat[ALPHA]
        self.data = as_filter_input(data - self._means[:, None], gaps, first)  # g(y), and then X
        # Of g(y) and each regressor, by coefficient and row.
        self.averages: Floats = np.zeros((len(data), 0, len(gaps)))
        if sample.cycles:
            self.averages = as_filter_input(sample.averages, gaps, first)
        self.Z, self._z_means = sample.Z, np.zeros(len(sample.Z))
        if len(self.Z):
            self._z_means = self.Z[:, self.used].mean(axis=1) if flat[NU] else self._z_means
            self.Z = np.where(self.used, self.Z - self._z_means[:, None], 0.0)

    def to_working(self, params: Floats) -> Floats:
        """Like `log_jacobian` and `mean_level`, it also takes several points, one a row."""
        out = params.copy()
        out.T[NU] = np.log(params.T[NU]) + self._z_means @ params.T[self.spec.gamma]
        out.T[ALPHA] -= self._ar_at_one(params) * self._level(params, self._means)
        return out

    def to_natural(self, working: Floats) -> Floats:
        out = working.copy()
        out[NU] = np.exp(self._log_nu(working))
        out[ALPHA] += self._ar_at_one(working) * self._level(working, self._means)
        return out

    def natural_jacobian(self, working: Floats) -> Floats:
        """Return the derivatives of the natural parameters (rows) in the working ones."""
        out = self.log_jacobian(working)
        out[NU] *= np.exp(self._log_nu(working))
        return out

    def working_jacobian(self, working: Floats) -> Floats:
        """Return the inverse of the natural Jacobian."""
        out = self.log_jacobian(working, -1.0)
        out[NU, NU] = np.exp(-self._log_nu(working))
        return out

    def log_jacobian(self, working: Floats, sign: float = 1.0) -> Floats:
        """Return the natural Jacobian with log nu for nu or, with a sign of -1, its inverse."""
        spec, out = self.spec, np.zeros((*working.shape, self.spec.size)) + np.eye(self.spec.size)
        out[..., NU, spec.gamma] = -sign * self._z_means
        if not spec.difference_lags:
            out[..., ALPHA, spec.beta] = np.outer(self._ar_at_one(working), -sign * self._means[1:])
            out[..., ALPHA, spec.phi] = -sign * self._level(working, self._means)[..., None]
        return out

    def mean_level(self, params: Floats) -> Floats:
        """Return the mean of g(y) - x'beta."""
        return self._level(params, self._levels)

    def _level(self, params: Floats, means: Floats) -> Floats:
        return means[0] - means[1:] @ params.T[self.spec.beta]

    def _log_nu(self, working: Floats) -> float:
        return float(working[NU] - working[self.spec.gamma] @ self._z_means)

    def _ar_at_one(self, params: Floats) -> Floats | float:
        return 0.0 if self.spec.difference_lags else 1 - params.T[self.spec.phi].sum(axis=0)
