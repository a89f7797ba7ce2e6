"""The five kinds of residual."""

import numpy as np
from scipy import special

from .._core.arrays import Floats
from .._core.beta import logit_cdf, mills_ratio, weighted_residuals
from .._inputs.arguments import check_choice
from .._model.model import Model
from .._model.scoring import Scored

KINDS = ("response", "link", "standardized", "weighted", "quantile")


def residuals_on_grid(model: Model, scored: Scored, kind: str) -> Floats:
    """Return one residual a position, with NaN on rows outside the likelihood."""
    out = np.full(len(model.data), np.nan)
    out[scored.positions] = _residuals(model, scored, check_choice("kind", kind, KINDS))
    return out


def _residuals(model: Model, scored: Scored, kind: str) -> Floats:
    readings, (a, b), (lower, upper) = scored.readings, scored.shapes, model.data.bounds
    if kind == "link":
        return readings.linked - scored.eta
    if kind == "quantile":
        return _quantile_residuals(scored)
    if kind == "weighted":
        residuals, sides = weighted_residuals(readings.logit, a, b), readings.sides
        return np.where(sides == 0, residuals, sides * mills_ratio(-sides * residuals))
    if kind == "standardized" and not model.design.censoring.active:
        return (readings.y * b - readings.rest * a) * np.sqrt((a + b + 1) / (a * b))
    law = scored.law
    errors = (model.data.rows().values[scored.positions] - lower) / (upper - lower) - law.mean()
    if kind == "response":
        lowest, highest = model.data.bounds_at(scored.positions)
        return errors * (highest - lowest)
    return errors / np.sqrt(law.variance() + 1e-14)  # a law may be certain of its bound


def _quantile_residuals(scored: Scored) -> Floats:
    """Work in the nearer tail, where the probability keeps its digits."""
    logit, sides, law = scored.readings.logit, scored.readings.sides, scored.law
    high = np.where(sides == 0, logit > np.log(np.divide(*scored.shapes)), sides > 0)
    sign, (a, b) = np.where(high, -1.0, 1.0), np.where(high[:, None], [law.b, law.a], law[:2])
    tail = (law.weights * logit_cdf(a, b, (sign * logit)[:, None])).sum(axis=1)
    if sides.any():
        # Anywhere within the mass on the bound. Each row keeps its draw as the series grows.
        draws = np.random.default_rng(0).random(scored.positions[-1] + 1)[scored.positions]
        tail = np.where(sides == 0, tail, tail * draws)
    return sign * special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16))
