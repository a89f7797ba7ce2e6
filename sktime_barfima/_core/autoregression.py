"""A vector autoregression for regressors whose future is not known.

Each next value follows a few running averages of every series, which covers short memory, long
memory and a wandering level alike. Shocks are redrawn from the past ones, so they keep their
shape and their correlation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .linear_filter import divide

MEMORY = 400  # rows, after which the averages have forgotten their start

_DECAYS = np.array([0.0, 0.5, 0.9])  # of the averages; the first is the last value itself
_PRIOR_SD = 0.5  # of a coefficient, between series whose shocks are equally large
_VARIANTS = 100  # draws of the coefficients, which the paths share
_SHOCKS_KEPT, _NEIGHBOURS = 2000, 100


class Autoregression(NamedTuple):
    """For series of about unit variance, one row each. The fields are part of the saved format."""

    coefficients: Floats  # by series: of each average, and then the constant
    root: Floats  # R R' times the variance of its shocks is the covariance of a series' own
    df: float
    shocks: Floats  # one column a past row, in the order of their phases
    phases: Ints  # of those rows, in the cycle that the size of a shock may follow

    @classmethod
    def fit(cls, values: Floats, rows: Ints, phases: Ints, n_spent: int) -> "Autoregression":
        """Learn from these rows. So many degrees of freedom went into the seasons already."""
        (k, _), n, target = values.shape, len(rows), values[:, rows]
        design = np.vstack([_averages(values)[:, np.maximum(rows - 1, 0)], np.ones(n)])
        persistence = np.clip(
            (target * design[:k]).sum(axis=1) / ((design[:k] ** 2).sum(axis=1) + 1e-12), -1, 1
        )
        variances = (target - persistence[:, None] * design[:k]).var(axis=1) + 1e-10
        precisions = np.append(np.tile(variances, len(_DECAYS)) / _PRIOR_SD**2, 0.0)
        prior = np.eye(k, len(design)) * persistence[:, None]
        root = np.linalg.inv(np.linalg.cholesky(design @ design.T + np.diag(precisions))).T
        coefficients = prior + (target - prior @ design) @ design.T @ root @ root.T
        df = max(n - float(((root.T @ design) ** 2).sum()) - n_spent, 1.0)
        shocks = (target - coefficients @ design) * np.sqrt((n + n_spent) / df)
        recent = np.arange(n)[-_SHOCKS_KEPT:]
        order = recent[np.argsort(phases[recent], kind="stable")]
        shocks = shocks[:, order] - shocks[:, order].mean(axis=1, keepdims=True)
        return cls(coefficients, root, df, shocks, phases[order])

    def expected(self, past: Floats, given: Floats) -> Floats:
        """Return the values to come with no shocks but those that the given values imply."""
        calm = (np.zeros((1, len(past), 1)) for _ in given.T)
        return self._run(self.coefficients[None], past, given, calm)[..., 0]

    def draw(
        self, past: Floats, given: Floats, phases: Ints, n_paths: int, rng: np.random.Generator
    ) -> Floats:
        """Return values by series, step and path. No step depends on how many follow it."""
        sizes = np.sqrt(self.df / rng.chisquare(self.df, (_VARIANTS, 1, 1)))
        normals = rng.standard_normal((_VARIANTS, *self.coefficients.shape))
        variances, axes = np.linalg.eigh(self._covariance())
        errors = axes * np.sqrt(np.maximum(variances, 0.0)) @ normals @ self.root.T
        shape = _VARIANTS, -(-n_paths // _VARIANTS)
        shocks = (sizes * self._redrawn(phase, shape, rng) for phase in phases)
        return self._run(self.coefficients + sizes * errors, past, given, shocks)[..., :n_paths]

    def _covariance(self) -> Floats:
        return self.shocks @ self.shocks.T / len(self.phases)

    def _redrawn(self, phase: int, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Return past shocks from this phase of the cycle, or from near it."""
        (low, high), n = self.phases.searchsorted([phase, phase + 1]), len(self.phases)
        width = min(max(high - low, _NEIGHBOURS), n)
        picks = ((low + high - width) // 2 + rng.integers(width, size=shape)) % n
        return self.shocks[:, picks].swapaxes(0, 1)

    def _run(
        self, coefficients: Floats, past: Floats, given: Floats, shocks: Iterator[Floats]
    ) -> Floats:
        """Coefficients and shocks come by variant. `given` is NaN where a value is open."""
        k, covariance = len(past), self._covariance()
        decays = _DECAYS.repeat(k)[:, None]
        slopes, constants = coefficients[..., :-1], coefficients[..., -1:]
        transitions = np.diag(decays[:, 0]) + (1 - decays) * np.tile(slopes, (len(_DECAYS), 1))
        # A variant that would explode is damped until it only wanders.
        growth = np.abs(np.linalg.eigvals(transitions)).max(axis=1)[:, None, None]
        state, steps = _averages(past)[:, -1:], []
        for known, shock in zip(given.T, shocks, strict=True):
            state = state / np.maximum(growth, 1.0)
            values = slopes @ state + constants + shock
            if (has := ~np.isnan(known)).any():
                # A given value shows its shock, and so part of those that go with it.
                gain = covariance[:, has] @ np.linalg.pinv(covariance[has][:, has], hermitian=True)
                values += gain @ (known[has, None] - values[:, has])
                values[:, has] = known[has, None]
            state = decays * state + (1 - decays) * np.tile(values, (len(_DECAYS), 1))
            steps.append(values.transpose(1, 2, 0).reshape(k, -1))
        return np.stack(steps, axis=1)


def _averages(values: Floats) -> Floats:
    """Return the running averages after each row: those of every series, decay by decay."""
    first = values[:, :1]
    return np.vstack(
        [first + divide((1 - one) * (values - first), np.array([1, -one])) for one in _DECAYS]
    )
