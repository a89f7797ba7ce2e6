"""The five kinds of residual."""

import numpy as np
from scipy import special

from .._core.arrays import Floats
from .._core.family import weighted_residuals
from .._core.mixture import logit_cdf
from .._inputs.arguments import check_choice
from .._model.model import Model
from .._model.scoring import Fit

KINDS = ("response", "link", "standardized", "weighted", "quantile")


def residuals_on_grid(model: Model, fit: Fit, kind: str) -> Floats:
    """Return one residual a position, with NaN on rows outside the likelihood."""
    out = np.full(len(model.history), np.nan)
    out[fit.positions] = _residuals(model, fit, check_choice("kind", kind, KINDS))
    return out


def _residuals(model: Model, fit: Fit, kind: str) -> Floats:
    y, rest, a, b = fit.y, fit.rest, fit.a, fit.b
    total = a + b
    if kind == "response":
        lower, upper = model.settings.bounds
        return model.rows().values[fit.positions] - (lower + (upper - lower) * a / total)
    if kind == "link":
        return model.spec.family.link.forward(y, rest) - fit.eta
    if kind == "standardized":
        return (y * b - rest * a) * np.sqrt((total + 1) / (a * b))
    logit = np.log(y / rest)
    if kind == "weighted":
        return weighted_residuals(logit, a, b)
    # Work in the nearer tail, where the probability keeps its digits.
    high = logit > np.log(a / b)
    sign = np.where(high, -1.0, 1.0)
    tail = logit_cdf(np.where(high, b, a), np.where(high, a, b), sign * logit)
    return sign * special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16))
