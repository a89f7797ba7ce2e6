"""Independent normal priors on the parameters."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Mask


class Prior(NamedTuple):
    means: Floats
    precisions: Floats  # 0 where the prior is flat

    def penalty(self, values: Floats) -> float:
        """Return how far the log density is below its peak."""
        return 0.5 * float(self.precisions @ (values - self.means) ** 2)

    def log_peak(self) -> float:
        """Return the highest log density, counting a flat prior's as 1."""
        return 0.5 * float(np.log(self.precisions[self.precisions > 0] / (2 * np.pi)).sum())

    def take(self, places: Mask | list[int]) -> "Prior":
        return Prior(self.means[places], self.precisions[places])

    def flattened(self, places: Mask) -> "Prior":
        return Prior(self.means, np.where(places, 0.0, self.precisions))

    def on_exponential(self, place: int, value: float) -> "Prior":
        """Turn the prior on a log into one on the parameter itself, as it acts near this value."""
        means, precisions = np.array(self)
        means[place] = value * (1 + means[place] - np.log(value))
        precisions[place] /= value**2
        return Prior(means, precisions)

    def with_ridge(self, ridge: Floats) -> "Prior":
        """Add a pull towards zero."""
        total = self.precisions + ridge
        return Prior(self.means * self.precisions / np.maximum(total, 1e-300), total)
