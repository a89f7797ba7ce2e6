"""The origins of a backtest, with the rows before each and the steps after it."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon
from sktime.split import ExpandingWindowSplitter
from sktime.split.base import BaseSplitter

from .._core.arrays import Ints
from .._inputs.arguments import check_integer, is_sequence
from .._inputs.limits import MAX_HORIZON

FEWEST_READINGS = 2  # up to an origin: one alone gives no scale and no interval
_USUAL_WINDOWS = 8


class Fold(NamedTuple):
    """Positions on the grid that all series share."""

    start: int
    origin: int  # the last that a fit may see
    steps: Ints

    @property
    def training(self) -> slice:
        return slice(self.start, self.origin + 1)

    @property
    def ahead(self) -> Ints:
        return self.origin + self.steps


def read_folds(times: pd.Index, fh: Any, n_windows: Any, cv: Any) -> list[Fold]:
    """Return the folds in the order of their origins."""
    if cv is None:
        cv, times = _expanding(len(times), _read_steps(fh), n_windows), pd.RangeIndex(len(times))
    elif not isinstance(cv, BaseSplitter):
        raise TypeError(
            f"cv must be a splitter from sktime.split, but is {cv!r}. For a number of origins, "
            "give n_windows."
        )
    elif fh is not None or n_windows is not None:
        raise ValueError("cv sets the horizon and the origins, so leave out fh and n_windows.")
    folds = sorted((_fold(*rows) for rows in cv.split(times)), key=lambda fold: fold.origin)
    if not folds or folds[-1].ahead[-1] >= len(times):
        raise ValueError(f"The windows of cv do not fit y's {len(times)} steps. Shorten them.")
    if len({fold.origin for fold in folds}) < len(folds):
        raise ValueError("cv gives the same origin twice. Use a splitter that moves through time.")
    return folds


def overlap(folds: list[Fold]) -> int:
    """Return the most origins that lie within the reach of one window, its own included."""
    origins = np.array([fold.origin for fold in folds])
    reached = origins.searchsorted([fold.ahead[-1] for fold in folds])
    return int((reached - np.arange(len(folds))).max())


def _read_steps(fh: Any) -> list[int]:
    if isinstance(fh, ForecastingHorizon) and fh.is_relative:
        fh = fh.to_pandas()
    if isinstance(fh, Integral):
        return list(range(1, check_integer("fh", fh, 1, MAX_HORIZON) + 1))
    if not (is_sequence(fh) and len(fh) and all(isinstance(step, Integral) for step in fh)):
        raise TypeError(
            f"fh must count steps from each origin, as fh=12 or fh=[1, 6, 12] do, but is {fh!r}. "
            "Give that, or a splitter as cv."
        )
    return sorted({check_integer("Each step in fh", step, 1, MAX_HORIZON) for step in fh})


def _expanding(n_times: int, steps: list[int], n_windows: Any) -> BaseSplitter:
    horizon = steps[-1]
    if n_windows is None:
        n_windows = max(min(_USUAL_WINDOWS, n_times // 2 // horizon), 1)
    first = n_times - check_integer("n_windows", n_windows, 1) * horizon
    if first < FEWEST_READINGS:
        raise ValueError(
            f"y spans {n_times} steps, too few for n_windows={n_windows} of {horizon} steps each "
            "and a first fit before them. Ask for fewer windows or a shorter fh."
        )
    return ExpandingWindowSplitter(steps, initial_window=first, step_length=horizon)


def _fold(training: Ints, test: Ints) -> Fold:
    is_stretch = len(training) and training[0] >= 0 and (np.diff(training) == 1).all()
    if not (is_stretch and len(test) and test.min() > training[-1]):
        raise ValueError(
            "Each fold of cv must train on one unbroken stretch of times, and test on later ones "
            "only. Use a splitter such as ExpandingWindowSplitter or SlidingWindowSplitter, with "
            "steps ahead as its fh."
        )
    return Fold(int(training[0]), int(training[-1]), np.unique(test) - training[-1])
