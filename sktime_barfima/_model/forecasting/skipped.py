"""Warn when regressors that had to be made up, at steps that a horizon skips, can matter."""

import numpy as np

from ..._warnings import DataWarning, warn
from .forecast import Forecast


def warn_of_made_up_regressors(forecast: Forecast) -> None:
    """Censored paths keep what a bound cut off, and that depends on X."""
    model, data = forecast.blend.leader, forecast.blend.data
    if not (data.encoder.names and any(data.n_at_bounds) and model.design.censoring.active):
        return
    if forecast.blend.simple or forecast.positions[-1] <= forecast.cutoff:
        return
    required = data.encoder.places(data.encoder.required)
    if (lacking := np.isnan(forecast.given_X[required]).any(axis=0)).any():
        first = data.timeline.label(forecast.start - 1 + int(lacking.argmax()))
        warn(
            f"X lacks {lacking.sum()} of the rows before those asked for, from {first} on, so the "
            "last known values stand in. Others could move the forecast, since y reaches a bound. "
            "Pass X for every step.",
            DataWarning,
        )
