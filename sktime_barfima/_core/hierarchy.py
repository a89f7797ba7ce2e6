"""Learn a prior from many series, and apply it to one, with each likelihood taken as a quadratic.

The mode and the evidence under any normal prior then follow without another climb. Arrays have
axes over series, candidates and parameters, in that order. As in a model, log nu is the first.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats, Mask
from .quadratic_steps import times
from .spec import NU

_ROUNDS = 4
_DEFAULT_SERIES = 0.3  # what the spread of the default priors is worth beside the panel's
_DEFAULT_VOTES = 3.0  # the same for the candidates' equal chances, and for the share apart
_USUALLY_APART = 0.1
_CORRELATION = 0.8  # how far the correlations that a few series show are believed
_IS_NOISIER, _NOISIER = 0.02, 2.0  # a chance, and the fall in log nu, give or take half
_OWN_COURSE = 0.05  # the odds that a series follows the panel in all but its dynamics
_FAR_START = 3.0  # its own spreads: how far from its level such a series may start
_WILD = 5.0  # usual distances from the median
_WIDER = 3.0  # where a series apart has a flat prior, it gets the panel's, so much wider


class Normal(NamedTuple):
    means: Floats
    covariance: Floats

    @classmethod
    def independent(cls, means: Floats, variances: Floats) -> "Normal":
        return cls(means, variances[..., None] * np.eye(variances.shape[-1]))

    @property
    def variances(self) -> Floats:
        return self.covariance.diagonal(0, -2, -1)

    def replacing(self, places: Mask, other: "Normal") -> "Normal":
        """Return the law with some parameters from another, in which they are independent."""
        either = places[..., None] | places[..., None, :]
        return Normal._make(map(np.where, (places, either), other, self))


class Witness(NamedTuple):
    """A log-likelihood about a point, and the priors that the series would have alone.

    The likelihood is conditional on a first reading, so each prior is too. That reading is a sum
    of the parameters, with these loadings, and noise.
    """

    value: Floats  # minus infinity if the candidate failed
    first: Floats
    noise: Floats  # a variance
    curvature: Floats  # 0 in the parameters that it lacks
    slope: Floats
    point: Floats
    loadings: Floats
    means: Floats
    variances: Floats  # infinite where a prior is flat
    default: Floats  # the variances from which a panel starts to learn; NaN if it lacks them

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the quadratic's value and slope."""
        slope = self.slope - times(self.curvature, x - self.point)
        return self.value + np.vecdot(self.slope + slope, x - self.point) / 2, slope

    def after_first(self, prior: Normal) -> Normal:
        link = times(prior.covariance, self.loadings)
        gain = link / (np.vecdot(link, self.loadings) + self.noise)[..., None]
        miss = self.first - np.vecdot(self.loadings, prior.means)
        explained = gain[..., None] * link[..., None, :]
        return Normal(prior.means + gain * miss[..., None], prior.covariance - explained)

    def under(self, prior: Normal) -> tuple[Normal, Floats]:
        """Return the posterior and the log evidence.

        No prior is too narrow for this form, nor any likelihood. Each parameter steps from the top
        of the sharper one, since far from that top rounding would pass for evidence.
        """
        is_sharp = self.curvature.diagonal(0, -2, -1) * prior.variances > 1
        value, slope = self.at(origin := np.where(is_sharp, self.point, prior.means))
        shrinking = np.eye(slope.shape[-1]) + prior.covariance @ self.curvature
        pull = (away := prior.means - origin) + times(prior.covariance, slope)
        solved = np.linalg.solve(shrinking, np.concatenate([prior.covariance, pull[..., None]], -1))
        covariance, step = solved[..., :-1], solved[..., -1]
        gain = np.vecdot(slope, step) + np.vecdot(slope - times(self.curvature, step), away)
        evidence = value + (gain - np.linalg.slogdet(shrinking)[1]) / 2
        return Normal(origin + step, covariance), evidence


# By field of a witness, what stands for a candidate or a parameter that it lacks.
ABSENT = -np.inf, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, np.inf, np.nan


class Lesson(NamedTuple):
    """A series follows the panel's prior or, by some chance, stands apart and keeps its own."""

    prior: Normal
    probabilities: Floats  # of the candidates
    apart: float


class Course(NamedTuple):
    """The places of the parameters that say where a series is going."""

    dynamics: Mask
    level: Mask


class Opinion(NamedTuple):
    """What a lesson makes of a series."""

    log_evidence: Floats
    follows: Floats  # the probability that it follows the panel
    probabilities: Floats  # of the candidates, before the evidence; equal unless it follows
    posterior: Normal  # under the panel's own prior
    modes: Floats  # of all cases, by their probabilities
    covariance: Floats  # of their priors, likewise


def apply(lesson: Lesson, witness: Witness, course: Course | None = None) -> Opinion:
    """Weigh three cases: the series follows the panel, follows with more noise, or stands apart.

    There may be a fourth: it takes its own course, with looser dynamics and from afar.
    """
    shared, flat = lesson.prior, np.isinf(witness.variances)
    own = Normal.independent(
        np.where(flat, shared.means, witness.means),
        np.where(flat, _WIDER**2 * shared.variances, witness.variances),
    )
    fall = np.eye(flat.shape[-1])[NU] * _NOISIER
    noisier = Normal(shared.means - fall, shared.covariance + np.diag(fall / 2) ** 2)
    cases = [  # the odds, the prior, and the noise of the first reading
        ((1 - lesson.apart) * (1 - _IS_NOISIER), *shared, witness.noise),
        ((1 - lesson.apart) * _IS_NOISIER, *noisier, witness.noise),
        (lesson.apart, *own, witness.noise),
    ]
    if course:
        # The means stay: far from the point, alpha would no longer move with phi as it should.
        looser = shared.replacing(course.dynamics, own._replace(means=shared.means))
        afar = _FAR_START**2 * witness.default.sum(-1, where=course.level)
        cases.append((_OWN_COURSE, *looser, witness.noise + afar))
    odds, means, covariance, noise = (
        np.array(np.broadcast_arrays(*one)) for one in zip(*cases, strict=True)
    )
    priors = witness._replace(noise=noise).after_first(laws := Normal(means, covariance))
    posteriors, evidence = witness.under(priors)
    total = np.logaddexp.reduce(evidence := (evidence.T + np.log(odds / odds.sum())).T)
    shares = np.exp(evidence - np.where(np.isinf(total), 0.0, total))[..., None]
    follows = shares[:2, ..., 0].sum(axis=0)
    # Variances mix nearly as their logs do, or a small chance of a vague prior would be all.
    narrowing = np.minimum(shared.variances / laws.variances, 1.0) ** ((1 - shares) / 2)
    covariances = priors.covariance * narrowing[..., None] * narrowing[..., None, :]
    return Opinion(
        total,
        follows,
        follows * lesson.probabilities + (1 - follows) / follows.shape[-1],
        Normal(*(one[0] for one in posteriors)),
        (shares * posteriors.means).sum(axis=0),
        (shares[..., None] * covariances).sum(axis=0),
    )


def learn(witnesses: Witness, linked: Mask, limits: Floats, temperature: float) -> Lesson:
    """Fit a lesson by EM. Only the linked parameters may correlate.

    No mean exceeds its limit in size: a quadratic knows nothing of where a model ends.
    """
    n, count, size = witnesses.point.shape
    believed = np.where(np.eye(size), 1.0, _CORRELATION * np.outer(linked, linked))
    start, default = _start(witnesses)
    lesson = Lesson(start, np.full(count, 1 / count), _USUALLY_APART)
    floor = _DEFAULT_SERIES * Normal.independent(start.means, default).covariance
    for _ in range(_ROUNDS):
        opinion = apply(lesson, witnesses)
        # Every candidate learns from all the series, and not only from those that it suits.
        says, found = opinion.follows[..., None] + 1e-9, opinion.posterior
        means = ((says * found.means).sum(axis=0) / says.sum(axis=0)).clip(-limits, limits)
        misses = found.means - means
        squares = found.covariance + misses[..., None] * misses[..., None, :]
        covariance = believed * ((says[..., None] * squares).sum(axis=0) + floor)
        covariance /= says.sum(axis=0)[..., None] + _DEFAULT_SERIES
        odds = opinion.log_evidence / temperature + np.log(opinion.probabilities)
        suits = special.softmax(odds, axis=1)
        apart = (suits * (1 - opinion.follows)).sum() + _USUALLY_APART * _DEFAULT_VOTES
        votes = (suits * opinion.follows).sum(axis=0) + _DEFAULT_VOTES / count
        lesson = Lesson(
            Normal(means, covariance),
            votes / votes.sum(),
            float(apart / (n + _DEFAULT_VOTES)),
        )
    return lesson


def _start(witnesses: Witness) -> tuple[Normal, Floats]:
    """Return a first prior, and the usual default variances.

    A wild series is drawn in. Were the prior to reach it, it would never be seen to stand apart.
    """
    points, defaults = (
        np.ma.array(one, mask=np.isnan(witnesses.default))
        for one in (witnesses.point, witnesses.default)
    )
    middle = np.ma.median(points, axis=0)
    reach = _WILD * np.ma.sqrt(np.ma.median(defaults + (points - middle) ** 2, axis=0))
    points = np.ma.minimum(np.ma.maximum(points, middle - reach), middle + reach)
    default = np.exp(np.ma.log(np.ma.minimum(defaults, reach**2)).mean(axis=0).filled(0.0))
    spread = default + points.var(axis=0).filled(0.0)
    return Normal.independent(points.mean(axis=0).filled(0.0), spread), default
