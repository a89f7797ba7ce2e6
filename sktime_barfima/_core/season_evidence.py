"""The evidence for a season, from a quick normal regression that is averaged over its noise.

Waves can pass for dynamics and dynamics for waves, so no one kind of noise may judge them.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .linear_filter import divide
from .polynomials import padded
from .sharp import PRIORS

# As AR and MA polynomials: from white, through a wandering level, to a wandering slope.
_NOISES = [
    (padded(np.array(ar, float), 3), np.array(ma, float))
    for ar, ma in [
        ([1], [1]),
        ([1, -0.5], [1]),
        ([1, -0.8], [1]),
        ([1, -1], [1, -0.85]),
        ([1, -1], [1, -0.5]),
        ([1, -1], [1]),
        ([1, -1.6, 0.6], [1]),
        ([1, -2, 1], [1, -0.8]),
        ([1, -2, 1], [1]),
    ]
]
# A curve that levels off would drown a season, so the first three are also tried about one: a sum
# of two decays. Their heights have these sds, by noise, in standard deviations of the errors.
_DECAY_RATES, _DECAY_ROWS = np.array([[5.0], [14.0]]), [2, 3]  # over the whole series; in the base
_DECAY_SDS = np.array([1e-8] * len(_NOISES) + [30.0] * 3)
_SIZES = np.geomspace(0.25, 256, 11)  # of the first harmonic, in standard deviations of the errors
_SHARP_GRID = np.mgrid[0:1.05:0.1, 0:1.05:0.1].reshape(2, -1).T[1:]
# A season that grows or drifts runs ahead of its fast average, and away from its slow one.
_TRENDING_GRID = np.mgrid[-10:6, 0:16].reshape(2, -1).T / 5
_TRENDING_GRID = _TRENDING_GRID[_TRENDING_GRID.sum(axis=1) > 0]
_TRENDING, _TRENDING_DOUBT = 5.0, 2.0  # its priors are so much wider; the log odds against it
_JITTER = 1e-10  # so that regressors may repeat one another, and a fit may be exact


class Finding(NamedTuple):
    log_odds: float  # the log of the Bayes factor, against no such season
    effect: Floats
    harmonics: int = 0
    size: float = 0.0  # the sd of the first harmonic's coefficients; if sharp, over the usual sd


class SeasonRegression:
    """Regressions on a level, a trend, X and one more season. Lags count readings, not rows."""

    def __init__(self, X: Floats) -> None:
        times = np.arange(n := X.shape[1])
        others = np.vstack([times, np.exp(-_DECAY_RATES * times / n), X])
        others -= others.mean(axis=1, keepdims=True)
        others /= np.abs(others).max(axis=1, keepdims=True) + 1e-300
        self._base = np.vstack([np.ones(n), others])
        self.df = n - len(X) - 2

    def net_of_X(self, target: Floats) -> Floats:
        grams = self._grams(np.zeros((0, len(target))), target)
        roots = np.linalg.cholesky(grams)
        best = self._evidence(roots, roots[:, -1, -1:] ** 2).argmax()
        return target - _coefficients(grams[best])[4:] @ self._base[4:]

    def waves(self, target: Floats, values: Floats, harmonics: Ints) -> Finding:
        """Weigh each number of harmonics. The waves of the k-th have the prior 0 ± size / k."""
        k, precisions = len(self._base), (harmonics / _SIZES[:, None]) ** 2
        grams = self._grams(values, target)[:, None].repeat(len(_SIZES), axis=1)
        own = np.arange(k, k + len(values))
        grams[..., own, own] += precisions
        # One Cholesky factor holds the regressions on the first wave, the first two, and so on.
        roots = np.linalg.cholesky(grams)
        squares = (roots[..., -1, k:] ** 2)[..., ::-1].cumsum(axis=-1)[..., ::-1]
        occam = np.log(np.sqrt(precisions) / roots[..., own, own]).cumsum(axis=-1)
        ends = np.flatnonzero(np.diff(harmonics, append=0))
        fits = self._evidence(roots, squares)
        evidence = (occam + fits[..., 1:])[..., ends]
        odds = np.exp(evidence - evidence.max())
        best = odds.sum(axis=(0, 1)).argmax()
        count, posterior = ends[best] + 1, odds[..., best] / odds[..., best].sum()
        sizes = _SIZES * np.sqrt(squares[..., count] / self.df)
        kept = [*range(k + count), -1]
        likeliest = grams[np.unravel_index(posterior.argmax(), posterior.shape)][kept][:, kept]
        return Finding(
            _log_mean_exp(evidence) - _log_mean_exp(fits[:, 0, 0]),
            _coefficients(likeliest)[k:] @ values[:count],
            int(harmonics[count - 1]),
            float(np.exp((posterior * np.log(sizes)).sum())),
        )

    def sharp(self, target: Floats, averages: Floats) -> Finding:
        """Weigh the running averages of a sharp season, and whether it keeps changing one way.

        Fitted waves leave errors that alternate, so only positive coefficients show the season.
        """
        k = len(self._base)
        roots = np.linalg.cholesky(self._grams(averages, target))
        slopes, left = roots[:, k:-1, k:], roots[:, -1:, k:]
        usual, trending = (
            prior + self._evidence(roots, ((left - grid @ slopes) ** 2).sum(axis=-1))
            for grid, prior in _SHARP_PRIORS
        )
        without = self._evidence(roots, (left**2).sum(axis=-1))
        effect, evidence = _SHARP_GRID[usual.max(axis=0).argmax()] @ averages, _log_mean_exp(usual)
        size = _TRENDING if _log_mean_exp(trending) - _TRENDING_DOUBT > evidence else 1.0
        return Finding(evidence - _log_mean_exp(without), effect, size=size)

    def _evidence(self, roots: Floats, squares: Floats) -> Floats:
        """Return the log evidence by noise, of sums of squares along the last axis."""
        costs = np.log(_DECAY_SDS * roots[..., _DECAY_ROWS, _DECAY_ROWS].T).T
        return -costs.sum(axis=-1, keepdims=True) - self.df / 2 * np.log(squares)

    def _grams(self, regressors: Floats, target: Floats) -> Floats:
        """Return for each noise the cross products of the whitened rows, the target's last."""
        rows = np.vstack([self._base, regressors, target - target.mean()])
        lagged = np.zeros((3, *rows.shape))
        lagged[0], lagged[1, :, 1:], lagged[2, :, 2:] = rows, rows[:, :-1], rows[:, :-2]
        lagged = lagged.reshape(3, -1)
        whitened = (divide((ar @ lagged).reshape(rows.shape), ma) for ar, ma in _NOISES)
        grams, each = np.array([one @ one.T for one in whitened]), np.arange(len(rows))
        grams[:, each, each] = grams[:, each, each] * (1 + _JITTER) + _JITTER**3
        grams = np.concatenate([grams, grams[: len(_DECAY_SDS) - len(grams)]])
        grams[:, _DECAY_ROWS, _DECAY_ROWS] += _DECAY_SDS[:, None] ** -2
        return grams


def _sharp_prior(grid: Floats, size: float) -> tuple[Floats, Floats]:
    means, sds = np.array(list(PRIORS.values())).T
    prior = -0.5 * (((grid - means) / (size * sds)) ** 2).sum(axis=1)
    return grid, prior - _log_mean_exp(prior)


def _coefficients(gram: Floats) -> Floats:
    return np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])


def _log_mean_exp(values: Floats) -> float:
    """On arrays so small, SciPy's logsumexp takes ten times as long."""
    return float((top := values.max()) + np.log(np.exp(values - top).sum() / values.size))


_SHARP_PRIORS = _sharp_prior(_SHARP_GRID, 1.0), _sharp_prior(_TRENDING_GRID, _TRENDING)
