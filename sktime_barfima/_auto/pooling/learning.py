"""Learn a pool from some series, and bring it to bear on one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._core import hierarchy
from ..._core.arrays import Floats
from ..._core.hierarchy import Normal, Witness
from ..._inputs.observations import Observations
from ..._inputs.regressors import Categories, Encoder
from ..._inputs.timeline import Timeline
from ..._model.design import Design
from ..._model.fitting.survey import FEWEST_CYCLES, Seasons
from .. import tuning
from ..scales import log_odds_against
from .pool import Pool, SharedSeason, Teaching, places
from .seat import LEVEL, Testimony, natural

Testimonies = Mapping[str, Testimony]  # of one series, by candidate


def vote(timeline: Timeline, surveys: Sequence[tuple[Observations, Seasons]]) -> Pool:
    """Return a pool with the seasons that enough of the series show, and what is usual in them."""
    seasons, spans = {}, np.array([np.ptp(data.span) for data, _ in surveys])
    for period in sorted({period for _, one in surveys for period in one.smooth}):
        found = [one.smooth[period] for _, one in surveys if period in one.smooth]
        share = len(found) / int(np.count_nonzero(spans >= FEWEST_CYCLES * period))
        if len(found) > 1 and share >= tuning.SEASON_SHARE:
            counts = sorted(one.harmonics for one in found)
            size = float(np.median([one.size for one in found]))
            seasons[period] = SharedSeason(
                counts[int(tuning.HARMONICS_RANK * len(counts))], size, share
            )
    clocks = [one.local_clock for _, one in surveys if one.smooth]
    series = [data for data, _ in surveys]
    return Pool(
        timeline,
        seasons,
        local_clock=2 * sum(clocks) > len(clocks),
        mean=float(np.median([data.mean_share for data in series])),
        touches=tuple((np.median([data.n_at_bounds for data in series], axis=0) > 0).tolist()),
        categories=_shared_categories([data.encoder for data in series]),
    )


def _shared_categories(encoders: list[Encoder]) -> Categories:
    """Return those of several series. The one that has most of a column's sets the baseline."""
    lists = [(column, own) for one in encoders for column, own in one.columns.items() if own]
    counts = Counter((column, name) for column, own in lists if own[1:] for name in own)
    found: Categories = {}
    for column, own in sorted(lists, key=lambda pair: -len(pair[1])):
        known = found.setdefault(column, own[:1])
        known += [name for name in own if name not in [None, *known] and counts[column, name] > 1]
    return {column: known for column, known in found.items() if known[1:]}


def taught(pool: Pool, series: Sequence[Testimonies]) -> Pool:
    candidates, names, witnesses = _side_by_side(series)
    waves = np.array([name.startswith(("beta_sin_", "beta_cos_")) for name in names])
    limits = np.array([tuning.TYPICAL_LIMITS.get(name, np.inf) for name in names])
    lesson = hierarchy.learn(witnesses, waves, limits, tuning.TEMPERATURE)
    has = np.isfinite(witnesses.default).sum(axis=0) > 0
    return replace(
        pool, teaching=Teaching(tuple(candidates), tuple(names), has, lesson, len(series))
    )


class Judgement:
    """What a panel's teaching makes of one series' candidates."""

    def __init__(self, teaching: Teaching, testimonies: Testimonies) -> None:
        self._candidates, self._names, witnesses = _side_by_side([testimonies])
        self._testimonies, witness = testimonies, Witness(*(one[0] for one in witnesses))
        lesson, known = teaching.select(self._candidates, self._names)
        # What the panel never saw keeps the series' own prior.
        unused = np.nan_to_num(witness.default, nan=1.0)
        own = Normal.independent(
            witness.means, np.where(np.isinf(witness.variances), unused, witness.variances)
        )
        prior = Normal(
            np.where(known, lesson.prior.means, own.means),
            np.where(known[..., None] & known[:, None], lesson.prior.covariance, own.covariance),
        )
        self._opinion = hierarchy.apply(lesson._replace(prior=prior), witness)
        self._heights, self._slopes = witness.at(self._opinion.modes)

    def criterion(self, label: str, own: float | None) -> float:
        """Add the candidate's probability to a criterion, by default to the evidence's."""
        row = self._candidates.index(label)
        own = -2 * self._opinion.log_evidence[row] if own is None else own
        power = tuning.TRUST * tuning.TEMPERATURE  # the weights divide it out again
        return float(own - 2 * power * np.log(self._opinion.probabilities[row]))

    def revised(self, label: str, design: Design, nobs: float) -> tuple[Design, Floats, float]:
        """Return the design with independent priors that have the joint one's mode, and that mode.

        So the model is one that the plain forecaster can state, save and test. Last comes the
        height of its objective there, as the quadratic has it.
        """
        coordinates, opinion = self._testimonies[label].coordinates, self._opinion
        row, at = self._candidates.index(label), places(tuple(self._names), coordinates.names)
        common = Normal(opinion.modes[row, at], opinion.covariance[row, at[:, None], at])
        mode, variances = coordinates.own(common)
        if not nobs and LEVEL in coordinates.names:
            # Alpha moves with phi. With no row to tie them, its whole spread would pass for drift.
            k = coordinates.names.index(LEVEL)
            variances[k] = coordinates.matrix[k, k] ** 2 * common.variances[k]
        slopes = np.linalg.solve(coordinates.matrix.T, self._slopes[row, at])
        # A prior that pulled from afar could make another mode, so none is over one sd away.
        sds = 1 / np.maximum(variances**-0.5, np.abs(slopes))
        pairs = zip((mode - sds**2 * slopes).tolist(), sds.tolist(), strict=True)
        priors = dict(zip(compress(design.prior_names, design.free), pairs, strict=True))
        height = self._heights[row] + log_odds_against(design) - (sds * slopes) @ (sds * slopes) / 2
        return design.with_priors(priors), natural(design, mode), float(height)


def _side_by_side(series: Sequence[Testimonies]) -> tuple[list[str], list[str], Witness]:
    """Return all candidates and parameters, and the witnesses laid out by them."""
    candidates = list(dict.fromkeys(label for own in series for label in own))
    named = (one.coordinates.names for own in series for one in own.values())
    names = tuple(dict.fromkeys(name for own in named for name in own))
    shape = len(series), len(candidates), len(names)
    scalars, curvatures = np.ones((3, *shape[:2])), np.zeros((*shape, len(names)))
    vectors = np.zeros((6, *shape))
    scalars[0], vectors[-2], vectors[-1] = -np.inf, np.inf, np.nan
    for row, own in enumerate(series):
        for label, (coordinates, witness) in own.items():
            column, at = candidates.index(label), places(names, coordinates.names)
            scalars[:, row, column], vectors[:, row, column, at] = witness[:3], witness[4:]
            curvatures[row, column, at[:, None], at] = witness.curvature
    return candidates, list(names), Witness._make([*scalars, curvatures, *vectors])
