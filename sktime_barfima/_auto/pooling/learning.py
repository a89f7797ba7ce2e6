"""Learn a pool from some series, and bring it to bear on one."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._core import hierarchy
from ..._core.arrays import Floats
from ..._core.hierarchy import ABSENT, Course, Normal, Witness
from ..._inputs.observations import Observations
from ..._inputs.regressors import Categories, Encoder
from ..._inputs.timeline import Timeline
from ..._model.design import Design
from ..._model.fitting.survey import FEWEST_CYCLES, Seasons
from .. import tuning
from ..candidate import TERMS
from .pool import Pool, SharedSeason, Teaching, pairs, places, switches
from .seat import DRIFT, LEVEL, Testimony, natural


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
        closing=_closing([data for data in series if any(data.n_at_bounds)]),
    )


def _closing(series: list[Observations]) -> tuple[str, ...]:
    """Return the regressors that decide, more often than not, whether a reading is on a bound."""
    effects = defaultdict(list)
    for data in series:
        on_bound = np.isin(data.observed, data.bounds)
        for name, is_on in switches(data).items():
            effects[name].append(on_bound[is_on].mean() - on_bound[~is_on].mean())
    return tuple(name for name, own in effects.items() if abs(np.median(own)) > 0.5)


def _shared_categories(encoders: list[Encoder]) -> Categories:
    """Return those of several series. The one that has most of them sets a column's baseline."""
    lists = [(column, own) for one in encoders for column, own in one.columns.items() if own]
    counts = Counter((column, name) for column, own in lists if own[1:] for name in own)
    found: Categories = {}
    for column, own in sorted(lists, key=lambda one: -sum(counts[one[0], name] for name in one[1])):
        known = found.setdefault(column, own[:1])
        known += [name for name in own if name not in [None, *known] and counts[column, name] > 1]
    return {column: known for column, known in found.items() if known[1:]}


def taught(pool: Pool, series: Sequence[Testimony]) -> Pool:
    candidates, names, witnesses = _side_by_side(series)
    waves = np.array([name.startswith(("beta_sin_", "beta_cos_")) for name in names])
    limits = np.array([tuning.TYPICAL_LIMITS.get(name, np.inf) for name in names])
    has = np.isfinite(witnesses.default).sum(axis=0) > 0
    # With a second lag, the first may be twice as large.
    limits = limits * (1 + has[:, np.isin(names, "theta_2")].sum(axis=1, keepdims=True))
    lesson = hierarchy.learn(witnesses, waves, limits, tuning.TEMPERATURE)
    return replace(pool, teaching=Teaching(candidates, names, has, lesson, len(series)))


class Judgement:
    """What a panel's teaching makes of one series' candidates."""

    def __init__(self, teaching: Teaching, testimony: Testimony) -> None:
        self._labels, coordinates, witness, nobs = testimony
        lesson, known = teaching.select(self._labels, coordinates.names)
        # What the panel never saw keeps the series' own prior.
        unused = np.nan_to_num(witness.default, nan=1.0)
        own = Normal.independent(
            witness.means, np.where(np.isinf(witness.variances), unused, witness.variances)
        )
        lesson = lesson._replace(prior=lesson.prior.replacing(~known, own))
        course = Course(np.isin(coordinates.names, [DRIFT, *TERMS]), coordinates.names == LEVEL)
        self._opinion = opinion = hierarchy.apply(lesson, witness, course)
        common, self._free = Normal(opinion.modes, opinion.covariance), testimony.free
        self._modes, variances = coordinates.own(common)
        if not nobs:
            # Alpha moves with phi. With no row to tie them, its whole spread would pass for drift.
            alone = coordinates.matrix.diagonal(0, 1, 2) ** 2 * common.variances
            variances = np.where(coordinates.names == LEVEL, alone, variances)
        heights, slopes = witness.at(opinion.modes)
        slopes = np.linalg.solve(coordinates.matrix.mT, slopes[..., None])[..., 0]
        # A prior that pulled from afar could make another mode, so none is over one sd away.
        sds = 1 / np.maximum(variances**-0.5, np.abs(slopes))
        self._priors = np.stack([self._modes - sds**2 * slopes, sds], axis=-1)
        self._heights = heights - ((sds * slopes) ** 2).sum(axis=1) / 2

    def criterion(self, label: str, own: float | None) -> float:
        """Add the candidate's probability to a criterion, by default to the evidence's."""
        row = self._labels.index(label)
        own = -2 * self._opinion.log_evidence[row] if own is None else own
        power = tuning.TRUST * tuning.TEMPERATURE  # the weights divide it out again
        return float(own - 2 * power * np.log(self._opinion.probabilities[row]))

    def revised(self, label: str, design: Design) -> tuple[Design, Floats, float]:
        """Return the design with independent priors that have the joint one's mode, and that mode.

        So the model is one that the plain forecaster can state, save and test. Last comes the
        height of its objective there, as the quadratic has it.
        """
        at, mode = (row := self._labels.index(label), self._free[row]), design.fixed.copy()
        names, priors = compress(design.prior_names, design.free), self._priors[at].tolist()
        mode[design.free] = self._modes[at]
        return (
            design.with_priors(dict(zip(names, map(tuple, priors), strict=True))),
            natural(design.spec, mode),
            float(self._heights[row]),
        )


def _side_by_side(series: Sequence[Testimony]) -> tuple[tuple[str, ...], tuple[str, ...], Witness]:
    """Return all candidates and parameters, and the witnesses laid out by them."""
    candidates = tuple(dict.fromkeys(label for own in series for label in own.labels))
    names = tuple(dict.fromkeys(name for own in series for name in own.coordinates.names[own.free]))
    shape = len(series), len(candidates), len(names) + 1  # what is fixed goes to the last place
    scalars = np.multiply.outer(ABSENT[:3], np.ones(shape[:2]))
    vectors = np.multiply.outer(ABSENT[4:], np.ones(shape))
    curvatures = np.zeros((*shape, shape[-1]))
    for k, (labels, coordinates, witness, _) in enumerate(series):
        rows, columns = places(candidates, np.array(labels)), places(names, coordinates.names)
        scalars[:, k, rows], vectors[:, k, rows[:, None], columns] = witness[:3], witness[4:]
        curvatures[k][pairs(rows, columns)] = witness.curvature
    fields = *scalars, curvatures[..., :-1, :-1], *vectors[..., :-1]
    return candidates, names, Witness._make(fields)
