"""A series in a pool: its parameters in terms that mean the same for every series.

Those are log nu, a level or a drift in place of alpha, and waves from one origin of time.
Arrays have one row a candidate.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Floats, Mask
from ..._core.estimation import Estimate, Problem
from ..._core.hierarchy import ABSENT, Normal, Witness
from ..._core.likelihood import Likelihood
from ..._core.prior import Prior
from ..._core.quadratic_steps import times
from ..._core.seasons import Wave, shifting
from ..._core.spec import ALPHA, NU, Spec
from ..._inputs.observations import Observations
from ..._model.design import LINEAR
from ..rivals import Rivals
from .pool import Names, Pool

LEVEL, DRIFT = "level", "drift"

_LEAST_PULL = 0.03  # 1 - phi; a weaker one says as little of the level
_NOTHING = 1e-3  # times its usual prior's sd: a wave that the series alone would not have
_FLATTEST = 1e-12  # a curvature in any direction, over those along the parameters
_NEAREST = 1e-4  # to a bound, that a series' mean counts as


class Coordinates(NamedTuple):
    """A candidate's free parameters, with nu as its log, are matrix @ common + offset."""

    names: Names  # of the common ones
    matrix: Floats
    offset: Floats

    def own(self, common: Normal) -> tuple[Floats, Floats]:
        """Return the means and the variances."""
        variances = np.vecdot(self.matrix @ common.covariance, self.matrix)
        return times(self.matrix, common.means) + self.offset, variances


class Testimony(NamedTuple):
    """What a series says of its candidates."""

    labels: list[str]
    coordinates: Coordinates
    witness: Witness
    nobs: int

    @classmethod
    def joined(cls, parts: Sequence["Testimony | None"]) -> "Testimony | None":
        if not (given := [one for one in parts if one]):
            return None
        size = max(one.witness.point.shape[1] for one in given)
        labels, coordinates, witnesses, nobs = zip(
            *(one.padded(size) for one in given), strict=True
        )
        return cls(
            [label for own in labels for label in own],
            Coordinates._make(map(np.concatenate, zip(*coordinates, strict=True))),
            Witness._make(map(np.concatenate, zip(*witnesses, strict=True))),
            nobs[0],
        )

    def padded(self, size: int) -> "Testimony":
        """Add fixed parameters, up to this number."""
        (count, own), (names, matrix, offset) = self.witness.point.shape, self.coordinates

        def pad(values: Any, fill: Any) -> Any:
            out = np.empty((count, *[size] * (values.ndim - 1)), values.dtype)
            out[:], out[:, *[slice(own)] * (values.ndim - 1)] = fill, values
            return out

        coordinates = Coordinates(pad(names, ""), pad(matrix, np.eye(size)), pad(offset, 0.0))
        witness = Witness._make(map(pad, self.witness, ABSENT))
        return Testimony(self.labels, coordinates, witness, self.nobs)

    @property
    def free(self) -> Mask:
        return self.coordinates.names != ""


class Seat:
    def __init__(
        self, pool: Pool, data: Observations, waves: tuple[Wave, ...], own: tuple[Wave, ...]
    ) -> None:
        """Alone, the series would have only its own among these waves."""
        self._teaching, self._is_young = pool.teaching, pool.is_young(data)
        self._shifting = shifting(waves, pool.start_of(data) or 0.0)
        self._shrinking = [1.0 if wave in own else _NOTHING**2 for wave in waves]
        mean = pool.mean if np.isinf(data.margin).any() else data.mean_share  # none inside yet
        self._log_room = float(np.log(max(mean * (1 - mean), _NEAREST)))

    def admits(self, label: str) -> bool:
        """A young series cannot carry a candidate of which the panel has learned nothing."""
        return not (self._is_young and self._teaching) or label in self._teaching.candidates

    def guided(self, rivals: Rivals) -> tuple[Prior, Floats | None]:
        """Return the panel's priors one by one, which lead near the joint mode.

        A young series also gets starts, and a prior on alpha. Others climb faster without that.
        """
        if self._teaching is None:
            return rivals.prior, None
        spec = rivals.scale.widest.spec
        ((means, covariance), *_), known = self._teaching.select(rivals.labels, _names(rivals))
        means = means * known
        coordinates = self._coordinates(rivals, means[:, spec.phi].sum(axis=1), means[:, ALPHA])
        means, variances = coordinates.own(Normal(means, covariance))
        known[:, ALPHA] &= rivals.differenced | self._is_young
        prior = Prior(*np.where(known, [means, 1 / np.where(known, variances, 1.0)], rivals.prior))
        return prior, natural(spec, prior.means) if self._is_young else None

    def testify(
        self, rivals: Rivals, found: Sequence[tuple[Problem, Estimate]], handicaps: Floats
    ) -> Testimony:
        """Take the log-likelihood about the mode, where its slope balances the prior's."""
        design, free, problem = rivals.scale.widest, np.isnan(rivals.fixed), found[0][0]
        likelihood, spec, both = problem.likelihood, design.spec, free[:, None] & free[..., None]
        params = np.array([estimate.params for _, estimate in found])
        means, precisions = np.array([own.prior for own, _ in found]).swapaxes(0, 1)
        curvature, working = np.zeros(both.shape), likelihood.to_working(params)
        curvature[both] = np.concatenate([estimate.curvature for _, estimate in found], axis=None)
        inside = free & (problem.box[0] < working) & (working < problem.box[1])
        slope = precisions * (working - means) * inside
        fisher = curvature - Normal.independent(means, precisions).covariance

        phi = params[:, spec.phi].sum(axis=1)
        coordinates = self._coordinates(rivals, phi, likelihood.mean_level(params))
        jacobian = (likelihood.log_jacobian(working, -1.0) * both) @ coordinates.matrix
        first, loadings, noise = _first_reading(rivals, likelihood, params)
        loadings = times(coordinates.matrix.mT, loadings * free)
        loadings[:, ALPHA] = ~rivals.differenced
        params[:, NU] = np.log(params[:, NU])
        with np.errstate(divide="ignore"):
            variances, sizes = (
                1 / rivals.prior.precisions,
                params**2 + 1 / curvature.diagonal(0, 1, 2),
            )
        default = np.where(np.isinf(variances), 1.0, variances)
        default[~rivals.differenced, ALPHA] = rivals.scale.spread**2
        # An effect is unlikely to vary by much more than its size, however wide its own prior.
        for effects in (slice(spec.beta.start, design.waves.start), spec.gamma):
            default[:, effects] = np.minimum(default[:, effects], sizes[:, effects])
        variances[:, design.waves] *= self._shrinking
        point = np.linalg.solve(coordinates.matrix, (params - coordinates.offset)[..., None])
        witness = Witness(
            value=np.array([estimate.loglik for _, estimate in found]) - handicaps,
            first=first,
            noise=noise,
            curvature=_positive(jacobian.mT @ _gauss_newton(likelihood, fisher, slope) @ jacobian),
            slope=times(jacobian.mT, slope),
            point=point[..., 0] * free,
            loadings=loadings,
            means=rivals.prior.means * free,
            variances=variances,
            default=np.where(free, default, np.nan),
        )
        return Testimony(rivals.labels, coordinates, witness, len(likelihood.weights))

    def _coordinates(self, rivals: Rivals, phi: Floats, level: Floats) -> Coordinates:
        """The level is alpha / (1 - phi), taken as linear near these values."""
        design, free = rivals.scale.widest, np.isnan(rivals.fixed)
        identity, offset = np.eye(design.spec.size), np.zeros(free.shape)
        matrix = identity[None].repeat(len(free), axis=0)
        matrix[:, design.waves, design.waves] = self._shifting
        pull = np.where(rivals.differenced, 1.0, np.maximum(1 - phi, _LEAST_PULL))
        matrix[:, ALPHA, ALPHA], matrix[:, ALPHA, design.spec.phi] = pull, -level[:, None]
        offset[:, ALPHA] = (1 - pull) * level
        if design.scale_name == LINEAR:  # as on the logit, noise is smaller near a bound
            offset[:, NU] = -self._log_room
        matrix = np.where(free[:, None] & free[..., None], matrix, identity)
        return Coordinates(_names(rivals), matrix, offset)


def _gauss_newton(likelihood: Likelihood, fisher: Floats, slope: Floats) -> Floats:
    """Return a curvature by which a misfit is mended once, and not by both the mean and nu."""
    spec = likelihood.spec
    if not likelihood.total_weight or likelihood.readings.sides.any():
        return fisher  # with censored readings it is that already
    of_nu, of_mean = np.zeros(spec.size), np.ones(spec.size)
    of_nu[NU], of_mean[NU], of_mean[spec.gamma] = 1.0, 0.0, 0.0
    if spec.n_precision_regressors:
        of_nu[spec.gamma] = np.average(likelihood.Z[:, likelihood.used], 1, likelihood.weights)
    half = of_nu[:, None] * (of_mean * slope + of_nu * slope[:, NU, None] / 2)[:, None] / 2
    return fisher - half - half.mT


def _positive(curvature: Floats) -> Floats:
    """Give the quadratic a top, or a wide prior would find no mode.

    It may lack one beside a wall, and by rounding where errors grow from gap to gap.
    """
    sizes = np.sqrt(np.abs(curvature.diagonal(0, 1, 2)))
    units = sizes[:, None] * sizes[..., None]
    values, vectors = np.linalg.eigh(curvature / np.where(units, units, np.inf))
    return (vectors * np.maximum(values, _FLATTEST)[:, None]) @ vectors.mT * units


def _first_reading(
    rivals: Rivals, likelihood: Likelihood, params: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return it, what it loads on besides the level, and its variance about their sum."""
    spec, sample, loadings = likelihood.spec, likelihood.sample, np.zeros(params.shape)
    first, loadings[:, spec.beta] = sample.series[0, :1].repeat(len(params)), sample.X[:, 0]
    shifts = np.array([0.5 * one.centred for one in rivals.candidates])
    spreads = replace(spec.family, shift=shifts).spreads(first, params[:, NU])
    pull = np.maximum(1 - params[:, spec.phi.start], _LEAST_PULL)
    # A bound hides the level, and so does the swing of a cycle.
    hidden = rivals.differenced | bool(sample.readings.sides[0] or spec.start_up > 1)
    hidden |= [one.starts_afar for one in rivals.candidates]
    return first, loadings, np.where(hidden, np.inf, spreads**2 / (pull * (2 - pull)))


def _names(rivals: Rivals) -> Names:
    names = np.where(np.isnan(rivals.fixed), np.array(rivals.scale.widest.prior_names, object), "")
    names[names[:, ALPHA] != "", ALPHA] = DRIFT
    names[~rivals.differenced, ALPHA] = LEVEL
    return names


def natural(spec: Spec, values: Floats) -> Floats:
    """Return starts, from parameters with nu as its log."""
    params = values.copy()
    params[..., NU] = np.exp(params[..., NU])
    largest = 0.99 * np.arange(len(spec.ma_lags), 0, -1)
    params[..., spec.theta] = params[..., spec.theta].clip(-largest, largest)
    return params
