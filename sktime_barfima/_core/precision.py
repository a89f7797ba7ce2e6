"""Moving precision: nu is divided by a factor that follows the recent squared residuals."""

from itertools import product
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .family import BetaFamily, weighted_residuals
from .linear_filter import LinearFilter
from .sample import age_weights

_DECAYS = (0.5, 0.7, 0.85, 0.93, 0.97)
# Calm stretches end without notice, so part of the long-run spread always stays.
_WEIGHTS = (0.3, 0.5, 0.7)
_LARGEST_SURPRISE = 25.0  # one wild reading must not widen the intervals for ever


class MovingPrecision(NamedTuple):
    """The turbulence is an exponentially weighted mean of the surprises, which average 1."""

    decay: float
    weight: float

    def factor(self, turbulence: Floats) -> Floats:
        return 1 + self.weight * (turbulence - 1)

    def advance(self, turbulence: Floats, surprise: Floats) -> Floats:
        return self.decay * turbulence + (1 - self.decay) * surprise

    def track(self, surprises: Floats, first: float = 1.0) -> Floats:
        """Return the turbulence before each row and after the last.

        A gap counts as the surprise that the factor leads one to expect.
        """
        gaps = np.append(np.isnan(surprises), False)
        drive = np.append(first - 1, (1 - self.decay) * np.where(gaps[:-1], 0.0, surprises - 1))
        persistence = self.decay + (1 - self.decay) * self.weight
        seen, unseen = np.array([1, -self.decay]), np.array([1, -persistence])
        return 1 + LinearFilter(seen, unseen, gaps).solve(drive[None])[0]


def surprises(family: BetaFamily, nu: float, eta: Floats, logit_y: Floats) -> Floats:
    """Return the squared weighted residuals at the constant precision nu, capped."""
    residuals = weighted_residuals(logit_y, *family.shapes(eta, nu))
    return np.minimum(np.abs(residuals), np.sqrt(_LARGEST_SURPRISE)) ** 2


def choose_moving_precision(
    surprise: Floats, hold_back: int, half_life: float | None
) -> MovingPrecision:
    """Return the best of a small grid by Gaussian likelihood; a weight of 0 if none beats that."""
    seen = hold_back + np.flatnonzero(~np.isnan(surprise[hold_back:]))
    weights = age_weights(seen, half_life)

    def loss(candidate: MovingPrecision) -> float:
        factor = candidate.factor(candidate.track(surprise)[seen])
        return float(weights @ (np.log(factor) + surprise[seen] / factor))

    grid = [MovingPrecision(*pair) for pair in product(_DECAYS, _WEIGHTS)]
    return min([MovingPrecision(_DECAYS[0], 0.0), *grid], key=loss)
