"""The partial log-likelihood, with its analytic score and Fisher information.

It is evaluated in working coordinates, which hold log nu, and an intercept for data and
regressors with their means removed. They are well conditioned whatever the level of the data.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from .arrays import Floats, Mask
from .family import Terms
from .linear_filter import ExplosiveFilterError, LinearFilter
from .polynomials import convolve, fractional_weights, fractional_weights_slope
from .recursion import LARGEST_ERROR
from .sample import Sample, age_weights, carry_forward
from .spec import ALPHA, NU, D, Spec


class Likelihood:
    """One model's likelihood on one sample."""

    def __init__(
        self,
        spec: Spec,
        sample: Sample,
        *,
        hold_back: int = 0,
        half_life: float | None = None,
        remove_means: bool = True,
    ) -> None:
        """``remove_means`` must be off when alpha is fixed, as it moves the working intercept."""
        self.spec, self.n = spec, len(sample.y)
        first, gaps = spec.start_up, sample.gaps
        self.used: Mask = ~gaps
        self.used[: max(first, hold_back)] = False
        self.y, self.rest = sample.y[self.used], sample.rest[self.used]
        self.weights: Floats | None = None
        if half_life is not None:
            self.weights = age_weights(np.flatnonzero(self.used), half_life)

        data = np.vstack([spec.family.link.forward(sample.y, sample.rest), sample.X])
        self.linked = data[0, self.used]
        self._means = data[:, ~gaps].mean(axis=1) if remove_means else np.zeros(len(data))
        data -= self._means[:, None]
        if gaps.any():
            data[:, gaps] = np.nan
            data[:, :first] = carry_forward(data[:, :first])
            data[np.isnan(data)] = 0.0
        self.response, self.X = data[0], data[1:]
        self.gaps = gaps[first:]
        # Among the filtered rows; a slice spares a copy at every evaluation.
        self.kept: slice | Mask = (
            self.used[first:] if gaps.any() else slice(max(hold_back - first, 0), None)
        )

    def to_working(self, params: Floats) -> Floats:
        out = params.copy()
        out[NU] = np.log(params[NU])
        out[ALPHA] -= self._ar_at_one(params) * self._mean_level(params)
        return out

    def to_natural(self, working: Floats) -> Floats:
        out = working.copy()
        out[NU] = np.exp(working[NU])
        out[ALPHA] += self._ar_at_one(working) * self._mean_level(working)
        return out

    def natural_jacobian(self, working: Floats) -> Floats:
        """Return the derivatives of the natural parameters (rows) in the working ones."""
        out = np.eye(self.spec.size)
        out[NU, NU] = np.exp(working[NU])
        out[ALPHA, self.spec.beta] = -self._ar_at_one(working) * self._means[1:]
        out[ALPHA, self.spec.phi] = -self.spec.differencing.sum() * self._mean_level(working)
        return out

    def working_jacobian(self, working: Floats) -> Floats:
        """Return the inverse of the natural Jacobian, which differs from 1 in two rows only."""
        natural = self.natural_jacobian(working)
        out = 2 * np.eye(len(natural)) - natural
        out[NU, NU] = 1 / natural[NU, NU]
        return out

    def _ar_at_one(self, params: Floats) -> float:
        return float(self.spec.differencing.sum() * (1 - params[self.spec.phi].sum()))

    def _mean_level(self, params: Floats) -> float:
        return float(self._means[0] - params[self.spec.beta] @ self._means[1:])

    def evaluate(self, working: Floats) -> "Evaluation":
        """Filter the sample. The caller silences NumPy, since trial points may overflow."""
        spec, first = self.spec, self.spec.start_up
        ar, ma = spec.ar_polynomial(working), spec.ma_polynomial(working, self.n)
        levels = self.response - working[spec.beta] @ self.X
        linear_filter = LinearFilter(ma, ar, self.gaps)
        errors = linear_filter.solve(convolve(ar, levels)[None, first:] - working[ALPHA])[0]
        if not np.abs(errors).max() < LARGEST_ERROR:
            raise ExplosiveFilterError
        if not isinstance(self.kept, slice):
            levels[first:][self.gaps] = -errors[self.gaps]
            errors[self.gaps] = 0.0
        eta = self.linked - errors[self.kept]
        terms = spec.family.terms(self.y, self.rest, eta, float(np.exp(working[NU])))
        loglik = terms.loglik.sum() if self.weights is None else terms.loglik @ self.weights
        return Evaluation(self, working, float(loglik), terms, errors, levels, linear_filter)


@dataclass(frozen=True)
class Evaluation:
    """The likelihood at one point. Derivatives cost more, so they are computed on request."""

    likelihood: Likelihood
    working: Floats
    loglik: float
    terms: Terms
    errors: Floats
    levels: Floats
    linear_filter: LinearFilter

    def derivatives(self, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the score and information of the wanted working parameters."""
        slopes, terms, weights = self._slopes(wanted), self.terms, self.likelihood.weights
        if weights is not None:
            terms = Terms(*(row * weights for row in terms))
        size = len(slopes) + 1
        score, information = np.empty(size), np.empty((size, size))
        score[0], score[1:] = terms.score_nu.sum(), slopes @ terms.score_eta
        information[0, 0] = terms.info_nu.sum()
        information[0, 1:] = information[1:, 0] = slopes @ terms.info_cross
        slopes *= np.sqrt(terms.info_eta)
        information[1:, 1:] = slopes @ slopes.T
        return (score, information) if wanted[NU] else (score[1:], information[1:, 1:])

    def score_variance(self, wanted: Mask) -> Floats:
        """Return the sum of the outer products of each observation's weighted score."""
        scores = np.vstack([self.terms.score_nu, self._slopes(wanted) * self.terms.score_eta])
        if self.likelihood.weights is not None:
            scores *= self.likelihood.weights
        scores = scores if wanted[NU] else scores[1:]
        return scores @ scores.T

    def _slopes(self, wanted: Mask) -> Floats:
        """Return the derivatives of eta, one row for each wanted parameter after nu."""
        inputs, kernels = self._data_inputs(wanted), self._error_kernels(wanted)
        kept = self.likelihood.kept
        if len(kernels) > 1 and isinstance(kept, slice):
            # Without gaps the filter commutes with the kernels, so one pass serves them all.
            *rows, filtered = self.linear_filter.solve(np.array([*inputs, self.errors]))
            moved = [convolve(kernel, filtered) for kernel in kernels]
            return self._in_order(rows, moved, wanted)[:, kept]
        moved = [convolve(kernel, self.errors) for kernel in kernels]
        slopes = self._in_order(inputs, moved, wanted)
        slopes = self.linear_filter.solve(slopes) if len(slopes) else slopes
        return slopes[:, kept] if isinstance(kept, slice) else slopes.compress(kept, axis=1)

    def _in_order(self, of_data: list[Floats], of_errors: list[Floats], wanted: Mask) -> Floats:
        """Stack rows in the order of the parameters, where d comes first and theta last."""
        split = int(wanted[D])
        rows = [*of_errors[:split], *of_data, *of_errors[split:]]
        return np.array(rows).reshape(len(rows), len(self.errors))

    def _data_inputs(self, wanted: Mask) -> list[Floats]:
        """Return what alpha, beta and phi each add to the filter's input."""
        likelihood, spec = self.likelihood, self.likelihood.spec
        first, n = spec.start_up, likelihood.n
        rows: list[Floats] = [np.ones(n - first)] if wanted[ALPHA] else []
        if spec.n_regressors and wanted[spec.beta].any():
            regressors = likelihood.X[wanted[spec.beta]]
            rows.extend(convolve(spec.ar_polynomial(self.working), regressors)[:, first:])
        if spec.ar_lags:
            levels = self.levels
            changes = convolve(spec.differencing, levels) if spec.difference_lags else levels
            for lag in compress(spec.ar_lags, wanted[spec.phi]):
                rows.append(changes[first - lag : n - lag])
        return rows

    def _error_kernels(self, wanted: Mask) -> list[Floats]:
        """Return the derivatives of c(z) in d and in theta."""
        spec, d = self.likelihood.spec, self.working[D]
        length = spec.memory(self.likelihood.n) + 1
        kernels = []
        if wanted[D]:
            slope = fractional_weights_slope(d, length)
            kernels.append(convolve(spec.theta_polynomial(self.working), slope))
        if spec.ma_lags:
            weights = fractional_weights(d, length if d else 1)
            for lag in compress(spec.ma_lags, wanted[spec.theta]):
                kernels.append(np.concatenate([np.zeros(lag), weights[: length - lag]]))
        return kernels
