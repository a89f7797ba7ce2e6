"""The data that a model sees."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask


class Sample(NamedTuple):
    """Consecutive rows, with NaN in the gaps. A sample to be fitted starts on an observation."""

    y: Floats
    rest: Floats  # 1 - y, computed from the data's own upper bound
    X: Floats  # one row a regressor; its values in the gaps never matter

    @property
    def gaps(self) -> Mask:
        return np.isnan(self.y)


def age_weights(rows: Ints, half_life: float | None) -> Floats:
    """Return weights that halve with every half-life before the last of these rows."""
    return np.exp2((rows - rows[-1]) / (half_life or np.inf))


def carry_forward(rows: Floats) -> Floats:
    """Replace each NaN by the last value before it."""
    known = np.where(np.isnan(rows), 0, np.arange(rows.shape[-1]))
    return np.take_along_axis(rows, np.maximum.accumulate(known, axis=-1), axis=-1)
