"""Warn when regressors that had to be made up, at steps that a horizon skips, matter."""

from dataclasses import replace

import numpy as np

from ..._core.lockstep import alone
from ..._warnings import DataWarning, holding_warnings, warn
from .forecast import Forecast

_MATERIAL = 0.1  # standard deviations of the forecast


def warn_of_made_up_regressors(forecast: Forecast) -> None:
    """Censored paths keep what a bound cut off, so try the lowest and highest X that were seen."""
    model, data = forecast.blend.leader, forecast.blend.data
    if not (data.encoder.names and any(data.n_at_bounds) and model.design.censoring.active):
        return
    if forecast.blend.simple or forecast.positions[-1] <= forecast.cutoff:
        return
    required = data.encoder.places(data.encoder.required)
    if not (lacking := np.isnan(forecast.given_X[required]).any(axis=0)).any():
        return
    seen = data.rows().X[:, data.seen]
    of_mean = seen[~model.design.of_precision]
    effects = model.params[model.spec.beta][: len(of_mean)] @ of_mean
    seen[data.encoder.places(model.settings.unknown_columns)] = np.nan  # the paths draw these
    with holding_warnings():
        others = [
            alone(replace(forecast, filler=seen[:, [row]]).law()).mean()
            for row in (effects.argmin(), effects.argmax())
        ]
    law = alone(forecast.law())
    changes = np.abs(others - law.mean()).max(axis=0)
    chance = 4 / np.sqrt(model.settings.n_paths)  # simulations differ by so much anyway
    if (changes > max(_MATERIAL, chance) * np.sqrt(law.variance()) + 1e-3).any():
        first = data.timeline.label(forecast.start - 1 + int(lacking.argmax()))
        lower, upper = forecast.bounds
        warn(
            f"X lacks {lacking.sum()} of the rows before those asked for, from {first} on, so the "
            "last known values stand in. Others could move the forecast by "
            f"{np.nanmax(changes * (upper - lower)):.2g}, since y reaches a bound. Pass X for "
            "every step.",
            DataWarning,
        )
