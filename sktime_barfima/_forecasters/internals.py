"""All that touches sktime's private names. There are four.

`_cutoff`: sktime moves it to the last row of each y, even back in time, and often loses the
frequency. Ours is the latest time of any series, and there is no public way to set it.

`_set_cutoff_from_y`: that is where sktime works its cutoff out, in 6% of the time of a plain fit.
Should the name change, we only lose that time.

`_fh`: sktime's own check refuses a horizon that skips dates and changes the caller's object, so we
check horizons ourselves, and store them where `fh` and `predict` look.

`_y`: sktime 1.2 creates it only if `remember_data` is on at construction, but its checks read it if
that is switched on later.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon


class OwnState:
    """Goes before sktime's base class."""

    _y = None

    def _set_cutoff_from_y(self, y: object) -> None:
        """Do nothing: the hooks set the cutoff."""


def set_cutoff(forecaster: BaseForecaster, cutoff: pd.Index) -> None:
    forecaster._cutoff = cutoff


def get_horizon(forecaster: BaseForecaster) -> ForecastingHorizon | None:
    return forecaster._fh


def set_horizon(forecaster: BaseForecaster, fh: ForecastingHorizon | None) -> None:
    forecaster._fh = fh


def twin(forecaster: BaseForecaster) -> BaseForecaster:
    """Return a separate forecaster, cheaply: the fitted state never changes, so it is shared."""
    other = object.__new__(type(forecaster))
    for name, value in vars(forecaster).items():
        vars(other)[name] = copy(value) if isinstance(value, dict | list) else value
    return other


@contextmanager
def all_or_nothing(forecaster: BaseForecaster) -> Iterator[None]:
    """sktime resets the forecaster and moves its cutoff before a hook can refuse the data."""
    attributes = dict(vars(forecaster))
    try:
        yield
    except BaseException:
        forecaster.__dict__ = attributes
        raise
