"""One series and its regressors, laid out on their grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Mask
from .frequency import infer_timeline
from .regressors import Encoder
from .settings import Settings
from .timeline import Timeline
from .values import check_within, snap_to_bounds


@dataclass(frozen=True, eq=False)
class Observations:
    """Every row of the grid from position 0, with NaN for what is absent or missing."""

    timeline: Timeline
    encoder: Encoder
    given: Mask  # the rows that the user's index has
    values: Floats  # in the data's unit; those on a bound are still there
    X: Floats
    origin: int  # the position at which the seasonal waves start

    @property
    def first(self) -> int:
        """The position of the first observation."""
        return int(np.isnan(self.values).argmin())


def read_observations(y: pd.Series, X: pd.DataFrame | None, settings: Settings) -> Observations:
    readings = read_values(y, settings)
    seen = ~np.isnan(readings)
    if not seen.any():
        raise ValueError(f"All {len(y)} values of y are missing (NaN). Check how it was read.")
    timeline, positions = infer_timeline(y.index)
    given, values = np.zeros(positions[-1] + 1, bool), np.full(positions[-1] + 1, np.nan)
    given[positions], values[positions] = True, readings
    encoded: Floats
    if X is None:
        encoder, encoded = Encoder({}), np.empty((0, len(values)))
    else:
        encoder = Encoder.learn(X, y.index[seen])
        times = y.index if given.all() else timeline.labels(np.arange(len(values)))
        encoded = encoder.encode(X, times, ~np.isnan(values))
    return Observations(timeline, encoder, given, values, encoded, int(positions[seen.argmax()]))


def read_values(y: pd.Series, settings: Settings) -> Floats:
    values = snap_to_bounds(y.to_numpy(dtype=float), settings.bounds)
    check_within(values, settings.bounds, settings.at_bounds, lambda row: y.index[row])
    return values
