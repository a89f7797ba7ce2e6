"""The likelihoods of many problems at once, with their analytic scores and Fisher information.

Arrays have the problems along their first axis and time along their last. Shorter samples and
fewer regressors are padded, and a row that is not in a likelihood has a weight of 0.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .impulse import GapInflation
from .likelihood import Likelihood
from .linear_filter import LinearFilters
from .polynomials import convolve
from .recursion import LARGEST_ERROR
from .sample import Readings, missing_before
from .spec import ALPHA, NU, D, Spec
from .terms import Laws

_NEUTRAL: tuple[Any, ...] = 0.5, 0.5, 0.0, np.int8(0)  # the fields of a reading with no weight


def kind(likelihood: Likelihood) -> Hashable:
    """Return what the likelihoods of a batch must share."""
    spec = likelihood.spec
    lags = spec.ar_lags, spec.ma_lags, spec.difference_lags, spec.truncation
    law = spec.link, spec.centred, spec.jumps.active, bool(likelihood.readings.sides.any())
    return lags, law, spec.n_precision_regressors, spec.widens_after_gaps


class Batch(NamedTuple):
    """From `Z` on, the arrays leave out the start-up rows."""

    spec: Spec  # with room for every problem's parameters
    laws: Laws
    data: Floats  # g(y), and then X
    averages: Floats  # of each of those, by coefficient of the sharp seasons
    Z: Floats
    readings: Readings
    used: Mask
    weights: Floats
    gaps: Mask
    present: Mask  # not padding
    missing: Ints  # before each row, as far as that widens its law

    @classmethod
    def of(cls, likelihoods: Sequence[Likelihood]) -> "Batch":
        specs = [one.spec for one in likelihoods]
        spec, first = specs[0], specs[0].start_up
        n = max(first + 1, *(len(one.used) for one in likelihoods))
        if len(specs) > 1:
            regressors, seasons = np.max(
                [(one.n_regressors, one.n_sharp_seasons) for one in specs], 0
            )
            spec = replace(spec, n_regressors=int(regressors), n_sharp_seasons=int(seasons))
        fields = [
            (one.data, one.averages, one.Z, one.used, one.gaps, *one.sample.readings)
            for one in likelihoods
        ]
        data, averages, *rest = (_stacked(one, n) for one in zip(*fields, strict=True))
        missing = missing_before(rest[2]) * rest[1] * spec.widens_after_gaps
        Z, used, gaps, *readings = (one[..., first:] for one in rest)
        weights = np.zeros(used.shape)
        weights[used] = np.concatenate([one.weights for one in likelihoods])
        lengths = np.array([[len(one.used)] for one in likelihoods])
        return cls(
            spec,
            Laws.of([one.family for one in specs]),
            data,
            averages,
            Z,
            Readings._make(map(partial(np.where, used), readings, _NEUTRAL)),
            used,
            weights,
            gaps,
            np.arange(first, n) < lengths,
            missing[:, first:],
        )

    def places(self, spec: Spec) -> Ints:
        """Return where a problem's parameters stand among those of the batch."""
        places = np.arange(spec.size)
        places[spec.sharp.start :] += self.spec.sharp.start - spec.sharp.start
        places[spec.sharp.stop :] += self.spec.size - 1 - places[-1]
        return places

    def take(self, rows: Ints) -> "Batch":
        taken = (one.take(rows) if isinstance(one, Readings) else one[rows] for one in self[2:])
        return Batch._make([self.spec, self.laws.take(rows), *taken])

    def evaluate(self, working: Floats) -> "Evaluations":
        """Filter the samples. The caller silences NumPy, since trial points may overflow."""
        spec, first = self.spec, self.spec.start_up
        ar, ma = spec.ar_polynomial(working), spec.ma_polynomial(working, self.data.shape[2])
        data = self.data
        if spec.n_sharp_seasons:
            data = data - (working[:, None, None, spec.sharp] @ self.averages)[:, :, 0]
        levels = data[:, 0] - (working[:, None, spec.beta] @ data[:, 1:])[:, 0]
        filters = LinearFilters(ma, ar, self.gaps)
        drive = convolve(ar, levels)[:, None, first:] - working[:, ALPHA, None, None]
        solution = filters.solve(drive)[:, 0]
        errors = solution = np.where(self.present, solution, 0.0)
        if filters.has_gaps:
            errors = np.where(self.gaps, 0.0, solution)
            levels[:, first:] += errors - solution  # the stand-ins
        nu, inflation = self._precisions(working, ar, ma)
        terms = self.laws.terms(self.readings, self.readings.linked - errors * self.used, nu)
        is_stable = np.abs(solution).max(axis=1) < LARGEST_ERROR
        loglik = np.where(is_stable, np.vecdot(terms[0], self.weights), np.nan)
        return Evaluations(
            self, working, loglik, terms, errors, levels, data[:, 1:], ar, filters, inflation
        )

    def _precisions(
        self, working: Floats, ar: Floats, ma: Floats
    ) -> tuple[Floats, GapInflation | None]:
        """Return one precision a row, or one for all if they are the same."""
        log_nu = working[:, NU, None]
        if self.spec.n_precision_regressors:
            log_nu = log_nu + (working[:, None, self.spec.gamma] @ self.Z)[:, 0]
        if not np.count_nonzero(self.missing):
            return np.exp(log_nu), None
        inflation = GapInflation(self.spec, ar, ma, int(self.missing.max()))
        factors = inflation.factors[np.arange(len(working))[:, None], self.missing]
        return np.exp(log_nu) / factors, inflation


@dataclass(slots=True)
class Evaluations:
    """The likelihoods, each at one point. Derivatives cost more, so they come on request."""

    batch: Batch
    working: Floats
    loglik: Floats  # NaN where the recursion diverges
    terms: Floats  # by field of Terms
    errors: Floats
    levels: Floats
    X: Floats  # less what the sharp seasons take of it
    ar: Floats
    filters: LinearFilters
    inflation: GapInflation | None

    def derivatives(self, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the scores and the information of the wanted working parameters."""
        # With D and E the slopes of eta and of log nu, the score is D s_eta + E s_nu, and the
        # information D I_eta D' + D I_cross E' + E I_cross D' + E I_nu E'.
        of_eta, of_nu, places = self.slopes(wanted)
        weighted = (self.terms[1:] * self.batch.weights)[:, :, None]
        score_eta, score_nu, info_eta, info_cross, info_nu = weighted
        by_eta, by_nu = of_eta.swapaxes(1, 2), of_nu.swapaxes(1, 2)
        score = score_eta @ by_eta + score_nu @ by_nu @ places
        cross = places.T @ ((of_nu * info_cross) @ by_eta + (of_nu * info_nu) @ by_nu @ places / 2)
        return score[:, 0], (of_eta * info_eta) @ by_eta + cross + cross.swapaxes(1, 2)

    def slopes(self, wanted: Mask) -> tuple[Floats, Floats, Floats]:
        """Return the derivatives of eta, one row a wanted parameter, and those of log nu.

        Few parameters move nu, so only they have a row. The last matrix puts those in their places.
        """
        batch, spec = self.batch, self.batch.spec
        kernels = spec.ma_slopes(self.working, batch.data.shape[2], wanted)
        moves: list[Floats] = [np.ones((len(self.errors), 1, self.errors.shape[1]))]
        movers = [NU]
        if self.inflation:
            slopes = self.inflation.log_slopes(kernels, wanted)
            moves.append(-np.take_along_axis(slopes, batch.missing[:, None], axis=2))
            movers += [place for place in spec.dynamics if wanted[place]]
        if spec.n_precision_regressors:
            moves.append(batch.Z)
            movers += range(spec.gamma.start, spec.size)
        places = np.equal.outer(movers, wanted.nonzero()[0]) * 1.0
        return self._eta_slopes(wanted, kernels), np.concatenate(moves, axis=1), places

    def _eta_slopes(self, wanted: Mask, kernels: list[Floats]) -> Floats:
        (count, n), spec = self.errors.shape, self.batch.spec
        out = np.zeros((count, np.count_nonzero(wanted), n))
        start = row = int(wanted[NU]) + int(wanted[D])
        for inputs in self._inputs(wanted):
            out[:, row : row + inputs.shape[1]] = inputs
            row += inputs.shape[1]
        of_ma = [start - 1] * int(wanted[D]) + [*range(row, row + len(kernels) - int(wanted[D]))]
        # Without gaps the filter commutes with the kernels, so one pass serves them all.
        commutes, errors = len(kernels) > 1 and not self.filters.has_gaps, self.errors
        if commutes:
            out[:, row] = errors
            errors = self.filters.solve(out[:, start : row + 1])[:, -1].copy()
        for place, kernel in zip(of_ma, kernels, strict=True):
            out[:, place] = convolve(kernel, errors)
        if not commutes and wanted[D : spec.gamma.start].any():
            self.filters.solve(out[:, int(wanted[NU]) : row + len(kernels) - int(wanted[D])])
        return out

    def _inputs(self, wanted: Mask) -> list[Floats]:
        """Return what alpha, beta, the sharp seasons and phi each add to the filter's input."""
        spec, X, n = self.batch.spec, self.X, self.levels.shape[1]
        first, rows = spec.start_up, list[Floats]([np.ones((1, 1, 1))] * int(wanted[ALPHA]))
        if spec.n_sharp_seasons:
            net = np.concatenate([np.ones((len(X), 1)), -self.working[:, spec.beta]], axis=1)
            X = np.concatenate([X, np.einsum("bk,bksn->bsn", net, self.batch.averages)], axis=1)
        if X.size and (regressors := wanted[spec.beta.start : spec.sharp.stop]).any():
            rows.append(convolve(self.ar, X[:, regressors])[..., first:])
        if spec.ar_lags:
            levels = self.levels
            changes = convolve(spec.differencing, levels) if spec.difference_lags else levels
            lags = compress(spec.ar_lags, wanted[spec.phi])
            rows += [changes[:, None, first - lag : n - lag] for lag in lags]
        return rows


def _stacked(arrays: Sequence[Any], n: int) -> Any:
    """Set arrays along a new first axis, filled up with zeros, and with n times."""
    shapes = {one.shape for one in arrays}
    if len(shapes) == 1 and arrays[0].shape[-1] == n:
        return arrays[0][None] if len(arrays) == 1 else np.array(arrays)
    out = np.zeros((len(arrays), *np.max([*shapes], axis=0)[:-1], n), arrays[0].dtype)
    for own, values in zip(out, arrays, strict=True):
        own[tuple(map(slice, values.shape))] = values
    return out
