"""Each row's precision: nu, moved by regressors, gaps and turbulence."""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .beta import mills_ratio, weighted_residuals
from .linear_filter import decayed_sums, divide
from .sample import age_weights

_DECAYS = (0.5, 0.7, 0.85, 0.93, 0.97)
# Calm stretches end without notice, so part of the long-run spread always stays.
_WEIGHTS = np.array([0.3, 0.5, 0.7])
_IMPLAUSIBLE = 0.01  # times the probability of the likeliest
_LARGEST_SURPRISE = 25.0  # one wild reading must not widen the intervals for ever
_USUAL_ROOT = 0.822  # the mean of √|z| for a standard normal z
_CHANCE_UNREST, _CLEAR_UNREST = 1.15, 1.4  # two and six standard deviations above 1


class MovingPrecision(NamedTuple):
    """nu is divided by a factor that follows the turbulence.

    The turbulence is an exponentially weighted mean of the surprises, which average 1.
    """

    decay: Any  # a float, or an array of them for several at once
    weight: Any

    @property
    def persistence(self) -> float:
        """How much of the turbulence is expected to outlast a step."""
        return self.decay + (1 - self.decay) * self.weight

    def factor(self, turbulence: Floats) -> Floats:
        return 1 + self.weight * (turbulence - 1)

    def advance(self, turbulence: Floats, surprise: Floats) -> Floats:
        return self.decay * turbulence + (1 - self.decay) * np.minimum(surprise, _LARGEST_SURPRISE)

    def track(self, surprises: Floats, first: float = 1.0) -> Floats:
        """Return the turbulence before each row and after the last.

        A gap counts as the surprise that the factor leads one to expect.
        """
        gaps = np.isnan(surprises)
        news = (1 - self.decay) * (
            np.where(gaps, 1.0, np.minimum(surprises, _LARGEST_SURPRISE)) - 1
        )
        drive = np.empty((*news.shape[:-1], len(gaps) + 1))
        drive[..., 0], drive[..., 1:] = first - 1, news
        return 1 + decayed_sums(drive, np.where(gaps, self.persistence, self.decay))

    def echo(self, rows: Floats) -> Floats:
        """Add to each column the later ones, weighted by how far its surprise raises theirs."""
        later = divide(rows[:, ::-1].copy(), np.array([1, -self.persistence]))[:, ::-1]
        out = rows.copy()
        out[:, :-1] += self.weight * (1 - self.decay) * later[:, 1:]
        return out


def surprises(logit_y: Floats, sides: Ints | None, a: Floats, b: Floats) -> Floats:
    """Return the squared weighted residuals. On a bound, that expected beyond it."""
    residuals = np.minimum(np.maximum(weighted_residuals(logit_y, a, b), -1e6), 1e6)
    squares = residuals**2
    if sides is not None and np.count_nonzero(sides):
        score = -(sides * residuals)[sides != 0]
        squares[sides != 0] = 1 - score * mills_ratio(score)
    return squares


def track_unrest(surprise: Floats, sides: Ints, left_out: Mask, first: float) -> Floats:
    """Return the unrest before each row and after the last: a running mean of √|residual|.

    It averages 1, and no single reading moves it far. One that is set aside counts as large.
    """
    squares = np.where(left_out, _LARGEST_SURPRISE, np.minimum(surprise, _LARGEST_SURPRISE**3))
    # On a bound the square is an expected one, so its root is not below 1 on average.
    return _UNREST.track(squares**0.25 / np.where(sides == 0, _USUAL_ROOT, 1.0), first)


def grown_noise(factor: Floats | float, unrest: Floats) -> Floats:
    """Raise a factor towards the variance that the unrest shows, as that outgrows chance."""
    excess = np.maximum(unrest - _CHANCE_UNREST, 0.0)
    belief = np.minimum(excess / (_CLEAR_UNREST - _CHANCE_UNREST), 1.0)
    return factor + belief * np.maximum(unrest**4 - factor, 0.0)


_UNREST = MovingPrecision(0.95, 1.0)
STILL = MovingPrecision(_DECAYS[0], 0.0)
_GRID = (
    STILL,
    *(MovingPrecision(decay, weight) for decay in _DECAYS for weight in _WEIGHTS.tolist()),
)


def choose_moving_precision(
    surprise: Floats, hold_back: int, half_life: float | None
) -> MovingPrecision:
    """Return the best of a small grid by Gaussian likelihood; a weight of 0 if none beats that."""
    return _GRID[int(_grid_losses(surprise, hold_back, half_life).argmin())]


def plausible_moving_precisions(
    surprise: Floats, hold_back: int, half_life: float | None
) -> dict[MovingPrecision, float]:
    """Return the probabilities of the grid's points, under a flat prior."""
    losses = _grid_losses(surprise, hold_back, half_life)
    odds = np.exp((losses.min() - losses) / 2)
    odds[0] *= len(_DECAYS)  # a weight of 0 is the same at every decay
    odds[odds < _IMPLAUSIBLE * odds.max()] = 0.0
    return {one: float(odds[k] / odds.sum()) for k, one in enumerate(_GRID) if odds[k]}


def _grid_losses(surprise: Floats, hold_back: int, half_life: float | None) -> Floats:
    """Return minus twice the Gaussian log-likelihood at each point of the grid."""
    seen = hold_back + np.flatnonzero(~np.isnan(surprise[hold_back:]))
    weights, squares = age_weights(seen, half_life), np.minimum(surprise[seen], _LARGEST_SURPRISE)
    # The weight moves the turbulence only in gaps, and little, so one track serves a decay.
    tracks = MovingPrecision(np.array(_DECAYS)[:, None], 0.5).track(surprise)[:, seen]
    factors = 1 + _WEIGHTS[:, None] * (tracks[:, None] - 1)
    losses = (np.log(factors) + squares / factors) @ weights
    return np.append(squares @ weights, losses)
