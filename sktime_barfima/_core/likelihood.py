"""The partial log-likelihood, with its analytic score and Fisher information.

It is evaluated in working coordinates, which hold log nu, and intercepts for data and
regressors with their means removed. They are well conditioned whatever the level of the data.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from .arrays import Floats, Ints, Mask
from .family import Terms
from .impulse import GapInflation
from .linear_filter import ExplosiveFilterError, LinearFilter
from .polynomials import convolve
from .recursion import LARGEST_ERROR
from .sample import Sample, age_weights, as_filter_input, missing_before
from .spec import ALPHA, NU, D, Spec


class Likelihood:
    """One model's likelihood on one sample."""

    def __init__(
        self, spec: Spec, sample: Sample, flat: Mask, hold_back: int, half_life: float | None
    ) -> None:
        """Means move the working intercepts, so they stay where those are fixed or have priors."""
        first, gaps = spec.start_up, sample.gaps
        self.used: Mask = ~(gaps | sample.shocks)
        self.spec, self.n, has_gaps = spec, len(gaps), not self.used.all()
        self.used[: max(first, hold_back)] = False
        # Slices spare a copy at every evaluation. `kept` counts among the filtered rows.
        rows = self.used if has_gaps else slice(max(first, hold_back), None)
        self.kept = self.used[first:] if has_gaps else slice(max(hold_back - first, 0), None)
        self.gaps, self.readings = gaps[first:], sample.readings.take(rows)
        self.weights: Floats | None = None
        if half_life is not None:
            self.weights = age_weights(self.used.nonzero()[0], half_life)
        self.total_weight = float((self.used if self.weights is None else self.weights).sum())

        data = sample.series
        self._means = _means(data[:, ~gaps] if has_gaps else data, wanted=flat[ALPHA])
        data = as_filter_input(data - self._means[:, None], gaps, first)
        self.response, self.X = data[0], data[1:]
        # Of g(y) and each regressor, by coefficient and row.
        self.averages = as_filter_input(sample.averages, gaps, first) if sample.cycles else None
        self._z_means = _means(sample.Z[:, rows], wanted=flat[NU])
        self.Z = sample.Z[:, rows] - self._z_means[:, None]
        self.after_gap: Ints = np.zeros(0, int)  # among the used rows
        if has_gaps and spec.widens_after_gaps:
            missing = missing_before(gaps)[rows]
            self.after_gap, self._missing = missing.nonzero()[0], missing[missing > 0]

    def to_working(self, params: Floats) -> Floats:
        out = params.copy()
        out[NU] = np.log(params[NU]) + params[self.spec.gamma] @ self._z_means
        out[ALPHA] -= self._ar_at_one(params) * self._mean_level(params)
        return out

    def to_natural(self, working: Floats) -> Floats:
        out = working.copy()
        out[NU] = np.exp(working[NU] - working[self.spec.gamma] @ self._z_means)
        out[ALPHA] += self._ar_at_one(working) * self._mean_level(working)
        return out

    def natural_jacobian(self, working: Floats) -> Floats:
        """Return the derivatives of the natural parameters (rows) in the working ones."""
        out = np.eye(self.spec.size)
        out[NU, NU] = self.to_natural(working)[NU]
        out[NU, self.spec.gamma] = -out[NU, NU] * self._z_means
        out[ALPHA, self.spec.beta] = -self._ar_at_one(working) * self._means[1:]
        out[ALPHA, self.spec.phi] = -self.spec.differencing.sum() * self._mean_level(working)
        return out

    def working_jacobian(self, working: Floats) -> Floats:
        """Return the inverse of the natural Jacobian, which differs from 1 in two rows only."""
        natural = self.natural_jacobian(working)
        out = 2 * np.eye(len(natural)) - natural
        out[NU, NU], out[NU, self.spec.gamma] = 1 / natural[NU, NU], self._z_means
        return out

    def _ar_at_one(self, params: Floats) -> float:
        return 0.0 if self.spec.difference_lags else float(1 - params[self.spec.phi].sum())

    def _mean_level(self, params: Floats) -> float:
        return float(self._means[0] - params[self.spec.beta] @ self._means[1:])

    def evaluate(self, working: Floats) -> "Evaluation":
        """Filter the sample. The caller silences NumPy, since trial points may overflow."""
        spec, first = self.spec, self.spec.start_up
        ar, ma = spec.ar_polynomial(working), spec.ma_polynomial(working, self.n)
        nu, inflation = self._precisions(working, ar, ma)
        levels = (
            self.response - working[spec.beta] @ self.X if len(self.X) else self.response.copy()
        )
        averages = np.zeros((0, 0))
        if self.averages is not None:
            averages = np.tensordot(np.append(1.0, -working[spec.beta]), self.averages, 1)
            levels -= working[spec.sharp] @ averages
        linear_filter = LinearFilter(ma, ar, self.gaps)
        errors = linear_filter.solve(convolve(ar, levels)[None, first:] - working[ALPHA])[0]
        if not np.abs(errors).max() < LARGEST_ERROR:
            raise ExplosiveFilterError
        if not isinstance(self.kept, slice):
            levels[first:][self.gaps] = -errors[self.gaps]
            errors[self.gaps] = 0.0
        terms = spec.family.terms(self.readings, self.readings.linked - errors[self.kept], nu)
        loglik = terms.loglik.sum() if self.weights is None else terms.loglik @ self.weights
        return Evaluation(
            self,
            working,
            float(loglik),
            terms,
            errors,
            levels,
            averages,
            ar,
            linear_filter,
            inflation,
        )

    def _precisions(
        self, working: Floats, ar: Floats, ma: Floats
    ) -> tuple[Floats, GapInflation | None]:
        """Return one precision a row, or one for all if they are the same."""
        if not (len(self.Z) or self.after_gap.size):
            return np.exp(working[NU : NU + 1]), None
        nu, inflation = np.exp(working[NU] + working[self.spec.gamma] @ self.Z), None
        if self.after_gap.size:
            inflation = GapInflation(self.spec, ar, ma, self._missing)
            nu[self.after_gap] /= inflation.factors
        return nu, inflation


@dataclass(slots=True)
class Evaluation:
    """The likelihood at one point. Derivatives cost more, so they are computed on request."""

    likelihood: Likelihood
    working: Floats
    loglik: float
    terms: Terms
    errors: Floats
    levels: Floats
    averages: Floats  # what the coefficients of the sharp seasons multiply
    ar: Floats
    linear_filter: LinearFilter
    inflation: GapInflation | None

    def derivatives(self, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the score and information of the wanted working parameters."""
        # With D and E the slopes of eta and of log nu, the score is D s_eta + E s_nu, and the
        # information D I_eta D' + D I_cross E' + E I_cross D' + E I_nu E'. E is mostly zero.
        kernels = self._ma_slopes(wanted)
        slopes, terms, weights = (
            self.eta_slopes(wanted, kernels),
            self.terms,
            self.likelihood.weights,
        )
        if weights is not None:
            terms = Terms(*np.array(terms) * weights)
        size = len(slopes) + 1
        score, information = np.empty(size), np.empty((size, size))
        score[0], score[1:] = terms.score_nu.sum(), slopes @ terms.score_eta
        information[0, 0] = terms.info_nu.sum()
        information[0, 1:] = information[1:, 0] = slopes @ terms.info_cross
        information[1:, 1:] = (slopes * terms.info_eta) @ slopes.T
        if self.inflation or len(self.likelihood.Z):
            rows, moves = self._precision_slopes(wanted, kernels)
            info_nu = terms.info_nu[rows]
            cross = (
                np.concatenate([info_nu[None], slopes[:, rows] * terms.info_cross[rows]]) @ moves.T
            )
            score += moves @ terms.score_nu[rows]
            information += cross + cross.T + (moves * info_nu) @ moves.T
        return (score, information) if wanted[NU] else (score[1:], information[1:, 1:])

    def slopes(self, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the derivatives of eta and of log nu, one row a wanted parameter."""
        kernels = self._ma_slopes(wanted)
        of_eta = np.vstack([np.zeros(len(self.terms.loglik)), self.eta_slopes(wanted, kernels)])
        of_nu, (rows, moves) = np.zeros_like(of_eta), self._precision_slopes(wanted, kernels)
        of_nu[:, rows] = moves
        of_nu[0] = 1.0
        return (of_eta, of_nu) if wanted[NU] else (of_eta[1:], of_nu[1:])

    def row_scores(self, wanted: Mask) -> Floats:
        """Return each observation's score (columns), without its weight."""
        of_eta, of_nu = self.slopes(wanted)
        return of_eta * self.terms.score_eta + of_nu * self.terms.score_nu

    def _ma_slopes(self, wanted: Mask) -> list[Floats]:
        return self.likelihood.spec.ma_slopes(self.working, self.likelihood.n, wanted)

    def _precision_slopes(self, wanted: Mask, kernels: list[Floats]) -> tuple[Ints | slice, Floats]:
        """Return the rows whose log precision moves with more than nu, and its slopes there."""
        likelihood, gamma, wanted = self.likelihood, self.likelihood.spec.gamma, wanted.copy()
        wanted[NU] = True
        if self.inflation:
            of_gaps = -self.inflation.log_slopes(kernels, wanted)
        else:
            of_gaps = np.zeros((wanted.sum(), 0))
        if not len(likelihood.Z):
            return likelihood.after_gap, of_gaps
        moves = np.zeros((len(of_gaps), likelihood.Z.shape[1]))
        moves[:, likelihood.after_gap] = of_gaps
        moves[len(moves) - wanted[gamma].sum() :] = likelihood.Z[wanted[gamma]]
        return slice(None), moves

    def eta_slopes(self, wanted: Mask, kernels: list[Floats]) -> Floats:
        """Return the derivatives of eta, one row for each wanted parameter after nu."""
        inputs, kept = self._data_inputs(wanted), self.likelihood.kept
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
        """Stack rows in the order of the parameters: d first, then the data's, theta and gamma."""
        split, n = int(wanted[D]), len(self.errors)
        rows = [*of_errors[:split], *of_data, *of_errors[split:]]
        if len(self.likelihood.Z):
            rows += [np.zeros(n)] * int(wanted[self.likelihood.spec.gamma].sum())
        return np.array(rows).reshape(len(rows), n)

    def _data_inputs(self, wanted: Mask) -> list[Floats]:
        """Return what alpha, beta, the sharp seasons and phi each add to the filter's input."""
        likelihood, spec = self.likelihood, self.likelihood.spec
        first, n = spec.start_up, likelihood.n
        rows: list[Floats] = [np.ones(n - first)] if wanted[ALPHA] else []
        X = likelihood.X
        if likelihood.averages is not None:
            X = np.vstack([X - self.working[spec.sharp] @ likelihood.averages[1:], self.averages])
        if len(X) and (regressors := wanted[spec.beta.start : spec.sharp.stop]).any():
            rows.extend(convolve(self.ar, X[regressors])[:, first:])
        if spec.ar_lags:
            levels = self.levels
            changes = convolve(spec.differencing, levels) if spec.difference_lags else levels
            for lag in compress(spec.ar_lags, wanted[spec.phi]):
                rows.append(changes[first - lag : n - lag])
        return rows


def _means(rows: Floats, wanted: bool) -> Floats:
    return rows.sum(axis=1) / rows.shape[1] if wanted else np.zeros(len(rows))
