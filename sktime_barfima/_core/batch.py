"""The likelihoods of many problems at once, with their analytic scores and Fisher information.

Arrays have the problems along their first axis and time along their last. Shorter samples and
fewer regressors are padded, and a row that is not in a likelihood has a weight of 0.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .bridges import Bridges, Crossings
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
    return lags, law, spec.n_precision_regressors, spec.widens_after_gaps, _bridges(likelihood)


def _bridges(likelihood: Likelihood) -> bool:
    """Unbridged, only momentum lets errors grow from gap to gap. The others are spared the cost."""
    spec = likelihood.spec
    return spec.bridges_gaps and spec.start_up > 1 and bool(np.count_nonzero(likelihood.gaps))


class Batch(NamedTuple):
    """From `Z` on, the arrays leave out the start-up rows."""

    spec: Spec  # with room for every problem's parameters
    laws: Laws
    data: Floats  # g(y), and then X
    averages: Floats  # of each of those, by coefficient of the sharp seasons
    Z: Floats  # ones, and then the regressors of the precision
    readings: Readings
    used: Mask
    weights: Floats
    gaps: Mask
    present: Mask  # not padding
    missing: Ints  # before each row, as far as that widens its law
    crossings: Crossings | None  # if gaps are bridged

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
        missing, crossings = missing_before(rest[2]), None
        if _bridges(likelihoods[0]):
            crossings = Crossings.of(rest[2], missing).take(slice(None), first)
        missing = missing * (rest[1] & spec.widens_after_gaps)
        Z, used, gaps, *readings = (one[..., first:] for one in rest)
        weights = np.zeros(used.shape)
        weights[used] = np.concatenate([one.weights for one in likelihoods])
        lengths = np.array([[len(one.used)] for one in likelihoods])
        counted = Readings._make(map(partial(np.where, used), readings, _NEUTRAL))
        return cls(
            spec,
            Laws.of([one.family for one in specs], counted),
            data,
            averages,
            np.concatenate([np.ones((len(Z), 1, n - first)), Z], axis=1),
            counted,
            used,
            weights,
            gaps,
            np.arange(first, n) < lengths,
            missing[:, first:],
            crossings,
        )

    def places(self, spec: Spec) -> Ints | slice:
        """Return where a problem's parameters stand among those of the batch."""
        if spec.size == self.spec.size:
            return slice(None)
        places = np.arange(spec.size)
        places[spec.sharp.start :] += self.spec.sharp.start - spec.sharp.start
        places[spec.sharp.stop :] += self.spec.size - 1 - places[-1]
        return places

    def take(self, rows: Ints) -> "Batch":
        taken = (one.take(rows) if isinstance(one, Readings) else one[rows] for one in self[2:-1])
        crossings = self.crossings and self.crossings.take(rows)
        return Batch._make([self.spec, self.laws.take(rows), *taken, crossings])

    def evaluate(self, working: Floats) -> "Evaluations":
        """Filter the samples. The caller silences NumPy, since trial points may overflow."""
        spec, first = self.spec, self.spec.start_up
        ar, ma = spec.ar_polynomial(working), spec.ma_table(working, self.data.shape[2])
        data = self.data
        if spec.n_sharp_seasons:
            data = data - (working[:, None, None, spec.sharp] @ self.averages)[:, :, 0]
        levels = data[:, 0]
        if spec.n_regressors:
            levels = levels - (working[:, None, spec.beta] @ data[:, 1:])[:, 0]
        bridges = Bridges(ar, ma[:, 0], self.crossings) if self.crossings else None
        filters = bridges or LinearFilters(ma[:, 0], ar, self.gaps)
        drive = convolve(ar, levels)[:, None, first:] - working[:, ALPHA, None, None]
        solution = filters.solve(drive)[:, 0]
        errors = solution = np.where(self.present, solution, 0.0)
        if filters.has_gaps:
            errors = np.where(self.gaps, 0.0, solution)
            levels = levels.copy()
            levels[:, first:] += errors - solution  # the stand-ins
        nu, inflation = self._precisions(working, ar, ma[:, 0], bridges)
        terms = self.laws.terms(self.readings, self.readings.linked - errors * self.used, nu)
        is_stable = np.vecdot(solution, solution) < LARGEST_ERROR**2
        loglik = np.where(is_stable, np.vecdot(terms[0], self.weights), np.nan)
        return Evaluations(
            self, working, loglik, terms, errors, levels, data[:, 1:], ar, ma, filters, inflation
        )

    def _precisions(
        self, working: Floats, ar: Floats, ma: Floats, bridges: Bridges | None
    ) -> tuple[Floats, GapInflation | None]:
        """Return one precision a row, or one for all if they are the same."""
        log_nu = working[:, NU, None]
        if self.spec.n_precision_regressors:
            log_nu = log_nu + (working[:, None, self.spec.gamma] @ self.Z[:, 1:])[:, 0]
        if bridges:
            return np.exp(log_nu) / bridges.factors, None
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
    ma: Floats  # with its derivatives
    filters: LinearFilters | Bridges
    inflation: GapInflation | None

    def derivatives(self, wanted: Mask) -> tuple[Floats, Floats]:
        """Return the scores and the information, with zeros for the parameters not wanted."""
        # With D and E the slopes of eta and of log nu, the score is D s_eta + E s_nu, and the
        # information D I_eta D' + D I_cross E' + E I_cross D' + E I_nu E'.
        of_eta, of_nu, places = self.slopes(wanted)
        weighted, k = self.terms[1:, :, None] * self.batch.weights[:, None], of_eta.shape[1]
        by_eta, by_nu = of_eta.swapaxes(1, 2), of_nu.swapaxes(1, 2)
        # The scores go in the last row.
        table = np.empty((len(of_eta), len(places) + 1, len(places)))
        np.matmul(of_eta * weighted[2], by_eta, table[:, :k, :k])
        np.matmul(weighted[0], by_eta, table[:, -1:, :k])
        np.matmul(weighted[1], by_nu, table[:, -1:, k:])
        np.matmul(of_nu * weighted[4], by_nu, table[:, k:-1, k:])
        cross = np.matmul(of_nu * weighted[3], by_eta, table[:, k:-1, :k])
        table[:, :k, k:] = cross.swapaxes(1, 2)
        table = table @ places
        return table[:, -1], places.T @ table[:, :-1]

    def slopes(self, wanted: Mask) -> tuple[Floats, Floats, Floats]:
        """Return the derivatives of eta and of log nu, one row a parameter that moves them.

        The last matrix takes the rows of both to the places of the parameters.
        """
        batch, spec, ma = self.batch, self.batch.spec, self.ma
        widens = bool(self.inflation or batch.crossings)
        movers, n = _Movers.of(spec, wanted.tobytes(), widens), batch.data.shape[2]
        if movers.d and ma.shape[2] <= spec.memory(n):
            ma = spec.ma_table(self.working, n, moves_d=True)
        of_nu, added = batch.Z, None
        if isinstance(self.filters, Bridges) and movers.dynamics:
            added, slopes = self.filters.slopes(spec, self.working, movers.dynamics, self.errors)
            of_nu = np.concatenate([of_nu, -slopes[:, np.argsort(movers.dynamics)]], axis=1)
        if self.inflation:
            slopes = -self.inflation.log_slopes(ma.take(movers.kernels, axis=1), wanted)
            by_row = slopes[np.arange(len(slopes))[:, None], :, batch.missing].swapaxes(1, 2)
            of_nu = np.concatenate([of_nu, by_row], axis=1)
        return self._eta_slopes(movers, ma, added), of_nu, movers.places

    def _eta_slopes(self, movers: "_Movers", ma: Floats, added: Floats | None) -> Floats:
        spec, X, errors, levels = self.batch.spec, self.X, self.errors, self.levels
        first, n, row = spec.start_up, levels.shape[1], movers.alpha + len(movers.regressors)
        # First comes what each parameter adds to the filter's input.
        out = np.empty((len(errors), row + len(movers.lags) + len(movers.kernels), n - first))
        out[:, : movers.alpha] = 1.0
        if len(movers.regressors):
            if spec.n_sharp_seasons:
                net = np.concatenate([np.ones((len(X), 1)), -self.working[:, spec.beta]], axis=1)
                X = np.concatenate([X, np.einsum("bk,bksn->bsn", net, self.batch.averages)], axis=1)
            out[:, movers.alpha : row] = convolve(self.ar, X[:, movers.regressors])[..., first:]
        if movers.lags and spec.difference_lags:
            levels = convolve(spec.differencing, levels)
        for lag in movers.lags:
            out[:, row], row = levels[:, first - lag : n - lag], row + 1
        # Without gaps the filter commutes with the kernels, so one pass serves them all.
        if commutes := len(movers.kernels) > 1 and not self.filters.has_gaps:
            out[:, row] = errors
            out[:, : row + 1] = self.filters.solve(out[:, : row + 1])
            errors = out[:, row].copy()
        for place, kernel in enumerate(movers.kernels, row):
            out[:, place] = convolve(ma[:, kernel], errors)
        if added is not None:
            out[:, -added.shape[1] :] += added
        return out if commutes or not out.size else self.filters.solve(out)


class _Movers(NamedTuple):
    """The wanted parameters, by how they move eta. Working that out once spares every step."""

    d: int  # 1 or 0
    alpha: int
    regressors: Ints  # among beta and the sharp seasons
    lags: list[int]
    kernels: list[int]  # the rows of d and theta in the table of c(z)
    dynamics: list[int]  # the places of phi, d and theta, in the order of eta's slopes
    places: Floats

    @staticmethod
    @lru_cache(maxsize=8)
    def of(spec: Spec, mask: bytes, has_inflation: bool) -> "_Movers":
        wanted, every = np.frombuffer(mask, bool), range(spec.size)
        of_eta = [k for k in (*every[ALPHA : spec.phi.stop], D, *every[spec.theta]) if wanted[k]]
        of_nu = [NU, *every[spec.gamma], *(k for k in spec.dynamics if wanted[k] and has_inflation)]
        return _Movers(
            int(wanted[D]),
            int(wanted[ALPHA]),
            wanted[spec.beta.start : spec.sharp.stop].nonzero()[0],
            list(compress(spec.ar_lags, wanted[spec.phi])),
            [row for row, k in enumerate((D, *every[spec.theta]), 1) if wanted[k]],
            [k for k in of_eta if k in spec.dynamics],
            np.equal.outer(of_eta + of_nu, every) * wanted * 1.0,
        )


def _stacked(arrays: Sequence[Any], n: int) -> Any:
    """Set arrays along a new first axis, filled up with zeros, and with n times."""
    shapes = {one.shape for one in arrays}
    if len(shapes) == 1 and arrays[0].shape[-1] == n:
        return arrays[0][None] if len(arrays) == 1 else np.array(arrays)
    out = np.zeros((len(arrays), *np.max([*shapes], axis=0)[:-1], n), arrays[0].dtype)
    for own, values in zip(out, arrays, strict=True):
        own[tuple(map(slice, values.shape))] = values
    return out
