"""A series in a pool: its parameters in terms that mean the same for every series.

Those are log nu, a level or a drift in place of alpha, and waves from one origin of time.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats
from ..._core.estimation import Estimate, Problem
from ..._core.hierarchy import Normal, Witness
from ..._core.prior import Prior
from ..._core.seasons import Wave, shifting
from ..._core.spec import ALPHA, NU
from ..._inputs.observations import Observations
from ..._inputs.settings import LOG_NU
from ..._model.design import LINEAR, Design
from ..scales import log_odds_against
from .pool import Pool

LEVEL, DRIFT = "level", "drift"

_LEAST_PULL = 0.03  # 1 - phi; a weaker one says as little of the level
_NOTHING = 1e-3  # times its usual prior's sd: a wave that the series alone would not have
_NEAREST = 1e-4  # to a bound, that a series' mean counts as


class Coordinates(NamedTuple):
    """A candidate's free parameters, with nu as its log, are matrix @ common + offset."""

    names: list[str]  # of the common ones
    matrix: Floats
    offset: Floats

    def own(self, common: Normal) -> tuple[Floats, Floats]:
        """Return the means and the variances."""
        variances = ((self.matrix @ common.covariance) * self.matrix).sum(axis=1)
        return self.matrix @ common.means + self.offset, variances


class Testimony(NamedTuple):
    """What a series says of one candidate."""

    coordinates: Coordinates
    witness: Witness


class Seat:
    def __init__(
        self, pool: Pool, data: Observations, waves: tuple[Wave, ...], own: tuple[Wave, ...]
    ) -> None:
        """Alone, the series would have only its own among these waves."""
        self._teaching, self._is_young = pool.teaching, pool.is_young(data)
        self._shifting = shifting(waves, pool.start_of(data) or 0.0)
        self._lacking = {f"beta_{wave.name}" for wave in {*waves} - {*own}}
        mean = pool.mean if np.isinf(data.margin).any() else data.mean_share  # none inside yet
        self._log_room = float(np.log(max(mean * (1 - mean), _NEAREST)))

    def guided(self, label: str, design: Design, problem: Problem) -> tuple[Problem, Floats | None]:
        """Return the problem with the panel's priors one by one, which lead near the joint mode.

        A young series also gets a start, and a prior on alpha. Others climb faster without that.
        """
        if self._teaching is None:
            return problem, None
        names = common_names(design)
        ((means, covariance), *_), (known,) = self._teaching.select([label], names)
        typical = dict(compress(zip(names, means[0].tolist(), strict=True), known))
        coordinates = self._coordinates(design, typical.get("phi_1", 0.0), typical.get(LEVEL, 0.0))
        means, variances = coordinates.own(Normal(means[0] * known, covariance[0]))
        if LEVEL in typical:
            known[names.index(LEVEL)] = self._is_young
        prior, taught = np.array(problem.prior), np.flatnonzero(design.free)[known]
        prior[:, taught] = means[known], 1 / variances[known]
        start = natural(design, prior[0, design.free]) if self._is_young else None
        return replace(problem, prior=Prior(*prior)), start

    def testify(
        self, design: Design, problem: Problem, estimate: Estimate, spread: float
    ) -> Testimony:
        """Take the log-likelihood about the mode, where its slope balances the prior's."""
        params, free, (means, precisions) = estimate.params.copy(), design.free, problem.free_prior
        likelihood, spec = problem.likelihood, problem.spec
        working, level = likelihood.to_working(params), likelihood.mean_level(params)
        coordinates = self._coordinates(design, params[spec.phi].sum(), level)
        jacobian = likelihood.log_jacobian(working, -1.0)[free][:, free] @ coordinates.matrix
        params[NU] = np.log(params[NU])
        own, names = design.prior.take(free), coordinates.names
        variances = np.divide(
            1, own.precisions, np.full(len(names), np.inf), where=own.precisions > 0
        )
        default = np.where(
            own.precisions, variances, [spread**2 if name == LEVEL else 1.0 for name in names]
        )
        # An effect is unlikely to vary by much more than its size, however wide its own prior.
        is_effect = np.zeros(spec.size, bool)
        is_effect[spec.beta.start : design.waves.start] = is_effect[spec.gamma] = True
        sizes = params[free] ** 2 + 1 / estimate.curvature.diagonal()
        inside = (problem.box[0] < working) & (working < problem.box[1])
        slope = precisions * (working[free] - means) * inside[free]
        curvature = _gauss_newton(problem, estimate.curvature - np.diag(precisions), slope)
        first, loadings, noise = _first_reading(problem, estimate.params)
        loadings = loadings[free] @ coordinates.matrix
        if LEVEL in names:
            loadings[names.index(LEVEL)] = 1.0
        witness = Witness(
            first=first,
            noise=noise,
            loadings=loadings,
            value=np.array(estimate.loglik - log_odds_against(design)),
            curvature=jacobian.T @ curvature @ jacobian,
            slope=slope @ jacobian,
            point=np.linalg.solve(coordinates.matrix, params[free] - coordinates.offset),
            means=own.means,
            variances=variances * [_NOTHING**2 if name in self._lacking else 1.0 for name in names],
            default=np.where(is_effect[free], np.minimum(default, sizes), default),
        )
        return Testimony(coordinates, witness)

    def _coordinates(self, design: Design, phi: float, level: float) -> Coordinates:
        """The level is alpha / (1 - phi), taken as linear near these values."""
        spec, free = design.spec, design.free
        matrix, offset = np.eye(spec.size), np.zeros(spec.size)
        matrix[design.waves, design.waves] = self._shifting
        if not spec.difference_lags:
            pull = max(1 - phi, _LEAST_PULL)
            matrix[ALPHA, ALPHA], matrix[ALPHA, spec.phi] = pull, -level
            offset[ALPHA] = (1 - pull) * level
        if design.scale_name == LINEAR:  # as on the logit, noise is smaller near a bound
            offset[NU] = -self._log_room
        return Coordinates(common_names(design), matrix[free][:, free], offset[free])


def _gauss_newton(problem: Problem, fisher: Floats, slope: Floats) -> Floats:
    """Return a curvature by which a misfit is mended once, and not by both the mean and nu."""
    likelihood, spec, free = problem.likelihood, problem.spec, problem.free
    if not (free[NU] and likelihood.total_weight) or likelihood.readings.sides.any():
        return fisher  # with censored readings it is that already
    of_nu, of_mean = np.zeros(spec.size), np.ones(spec.size)
    of_nu[NU], of_mean[NU], of_mean[spec.gamma] = 1.0, 0.0, 0.0
    if spec.n_precision_regressors:
        of_nu[spec.gamma] = np.average(likelihood.Z[:, likelihood.used], 1, likelihood.weights)
    half = np.outer(of_nu[free], of_mean[free] * slope + of_nu[free] * slope[NU] / 2) / 2
    return fisher - half - half.T


def _first_reading(problem: Problem, params: Floats) -> tuple[Floats, Floats, Floats]:
    """Return it, what it loads on besides the level, and its variance about their sum."""
    spec, (first, *X), loadings = problem.spec, problem.sample.series[:, 0], np.zeros(len(params))
    if spec.difference_lags or problem.sample.readings.sides[0]:  # a bound hides the level
        return first, loadings, np.array(np.inf)
    loadings[spec.beta] = X
    pull = max(1 - params[spec.phi].sum(), _LEAST_PULL)
    return first, loadings, spec.family.spreads(first, params[NU]) ** 2 / (pull * (2 - pull))


def common_names(design: Design) -> list[str]:
    own = {"nu": LOG_NU, "alpha": DRIFT if design.settings.differences else LEVEL}
    return [own.get(name, name) for name in compress(design.names, design.free)]


def natural(design: Design, values: Floats) -> Floats:
    """Return a start, from the free parameters with nu as its log."""
    params = design.fixed.copy()
    params[design.free] = values
    params[NU], params[design.spec.theta] = (
        np.exp(params[NU]),
        params[design.spec.theta].clip(-0.99, 0.99),
    )
    return params
