"""What a backtest asks of each forecaster and baseline."""

from collections.abc import Hashable
from typing import Protocol

import numpy as np

from .._core.arrays import Floats
from .._panel.layout import Key
from .folds import Fold
from .grid import Grid

COVERAGES = (20, 40, 60, 80, 90)  # in percent
LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])  # their ends
MEDIAN = len(COVERAGES)  # its place among the levels


class Entrant(Protocol):
    @property
    def updates(self) -> bool:
        """Whether one origin's model goes on to the next."""

    @property
    def has_quantiles(self) -> bool: ...

    def group(self, key: Key) -> Hashable:
        """Return a label that is equal for series that are fitted together."""

    def learn(self, past: Grid, fold: Fold) -> None: ...

    def points(self) -> Floats:
        """Return forecasts by series and step."""

    def quantiles(self) -> Floats:
        """Return quantiles by series, step and level."""
