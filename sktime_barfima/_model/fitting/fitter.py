"""Estimate models on one series."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._core.arrays import Floats, Ints
from ..._core.censoring import NO_CENSORING, Censoring
from ..._core.estimation import Estimate, Problem
from ..._core.lockstep import Steps, Turn
from ..._core.polynomials import convolve, is_stable
from ..._core.sample import Sample
from ..._core.seasons import phases, redundant
from ..._core.solver import CONVERGED, Effort
from ..._core.spec import ALPHA, NU
from ..._inputs.arguments import check_names
from ..._inputs.limits import check_size
from ..._inputs.observations import Observations
from ..._inputs.regressors import check_independent
from ..._inputs.settings import Settings
from ..._warnings import DataWarning, warn
from ..design import Design
from ..filtering import Lead, divergence_explained, led
from ..model import Model, Progress
from ..sizes import check_sample_size
from .errors import Errors

_SAMPLES_KEPT = 3
_KNOWN = 1e6  # the degrees of freedom of a nu that was given


class Fitter:
    """Takes settings to a design, a problem and a model. What models share is computed once.

    The settings may differ in their dynamics and censoring, but in nothing else about the data.
    """

    def __init__(self, lead: Lead, taught: frozenset[str] = frozenset(), new: bool = False) -> None:
        """What a panel has taught needs no data of the series' own. A new one has no habits yet."""
        self.data, self._lead, self._taught = lead.accepted, lead, taught
        self._phases: tuple[dict[float, Ints], bool] | None = None
        self._is_new = new
        self._samples: dict[Any, Sample] = {}
        self._idle: dict[Any, tuple[str, ...]] = {}

    def design(
        self, settings: Settings, censoring: Censoring = NO_CENSORING, chosen: tuple[str, ...] = ()
    ) -> Design:
        """Return the design, or refuse a model that these data cannot carry."""
        if self._phases is None:
            self._phases = _survey_phases(self.data, settings)
        unseen, night = self._phases[0], self._phases[1] and censoring.active
        unseen = {} if self._is_new else unseen
        design = Design(settings, self.data.encoder, censoring, chosen, unseen, night)
        if self.data.encoder.holidays:
            linked = design.readings(self.data, self.data.observed).linked
            design = replace(design, spread=float(linked.std()) or 1.0)
        check_names("fixed_params", settings.fixed, design.names)
        check_size(len(self.data), design.spec.size)
        design = replace(design, idle=idle) if (idle := self.idle(design)) else design
        if not self._taught:
            check_sample_size(design, self.data.seen)
        return design

    def idle(self, design: Design) -> tuple[str, ...]:
        """Return the parameters that the data say nothing of, or refuse their regressors."""
        key = design.settings.difference_lags, "alpha" in design.settings.fixed
        if key not in self._idle:
            self._idle[key] = _idle_parameters(design, self._sample(design), self._taught)
        return self._idle[key]

    def problem(self, design: Design, effort: Effort | None = None) -> Problem:
        return design.problem(self._sample(design), effort)

    def model(self, design: Design, problem: Problem, estimate: Estimate) -> Steps[Model]:
        """Return the model with all that follows from its estimates, run over the data."""
        errors = Errors(problem, estimate)
        moving, jumps = errors.law(design.settings)
        # Where large errors cluster they are turbulence, and estimates that discount them do worse.
        if jumps.active and not (moving and moving.weight):
            robust = self.problem(with_jumps := replace(design, jumps=jumps), problem.effort)
            # Beside a bound, jumps can throw a level that has no prior far beyond the data.
            is_loose = not (design.spec.difference_lags or design.prior.precisions[ALPHA])
            found = yield from robust.estimation([estimate.params, *[None] * is_loose], Turn.ROBUST)
            if found.status == CONVERGED and is_stable(design.spec.phi_polynomial(found.params)):
                # Calm readings that repeat drive nu up, so the jumps keep their first width.
                calm, wide = jumps.scales
                jumps = jumps._replace(scales=(calm, wide * estimate.params[NU] / found.params[NU]))
                design, problem, estimate = with_jumps, robust, found
                errors = Errors(problem, estimate)
        doubt = errors.doubt() if design.settings.parameter_uncertainty else None
        df = max(problem.likelihood.total_weight - int(design.free.sum()), 1.0)
        df = min(doubt.df if doubt else df if design.free[NU] else np.inf, _KNOWN)
        if any(spare := reserve(self.data, design)):
            design = replace(design, reserve=spare)
        model = Model(design, self.data, estimate, Progress.before(0), df, moving, jumps, doubt)
        return led(model, self._lead)

    def fit(self, design: Design, earlier: Mapping[str, float] | None = None) -> Steps[Model]:
        """Fit from least squares, and from earlier estimates too if there are any."""
        starts = [None] if earlier is None else [None, start_from(design, earlier)]
        problem = self.problem(design)
        with divergence_explained():
            more = problem.scattered_starts(design.settings.n_starts - 1)
            estimate = yield from problem.estimation([*starts, *more])
        return (yield from self.model(design, problem, estimate))

    def _sample(self, design: Design) -> Sample:
        key = design.censoring
        if key not in self._samples:
            self._samples = dict([*self._samples.items()][-_SAMPLES_KEPT:])
            self._samples[key] = design.sample(self.data, *self.data.span)
        return self._samples[key]


def reserve(data: Observations, design: Design) -> tuple[float, float]:
    """Return a widening for the bounds that have none, so small that the estimates still hold."""
    if design.settings.at_bounds != "censor" or design.settings.censor_widening is not None:
        return 0.0, 0.0
    steps = np.abs(np.diff(data.observed)) / (data.bounds[1] - data.bounds[0])
    small = np.minimum(data.margin, 0.1 * steps.mean() if steps.any() else 1e-3)
    lower, upper = np.where(design.censoring[:2], 0.0, small).tolist()
    return lower, upper


def start_from(design: Design, params: Mapping[str, float]) -> Floats:
    """Return another model's estimates as a start, with zero for the parameters that it lacks."""
    return np.where(design.free, [params.get(name, 0.0) for name in design.names], design.fixed)


def warn_unless_converged(status: str, what: str = "The fit") -> None:
    if status != CONVERGED:
        warn(
            f"{what} did not converge: {status}. Try fewer lags, a ridge penalty, more starts "
            "(n_starts) or a larger max_iter.",
            ConvergenceWarning,
        )


def idle_regressors(design: Design) -> list[str]:
    """Return the regressors of X that were given no effect."""
    return [one.partition("_")[2] for one in design.idle if one not in design.names[design.waves]]


def warn_of_idle(design: Design) -> None:
    if names := idle_regressors(design):
        warn(
            f"The regressors {names} never vary where y is observed, so they have no effect until "
            "a fit sees them vary.",
            DataWarning,
        )


def _survey_phases(data: Observations, settings: Settings) -> tuple[dict[float, Ints], bool]:
    """Return by period the phases that were always missing, and if any was always on a bound."""
    (start, stop), unseen, night = data.span, dict[float, Ints](), False
    if settings.periods and (len(data.seen) < stop - start or any(data.n_at_bounds)):
        times, values = (
            data.clock(np.arange(start, stop), settings.local_clock),
            data.rows(start, stop).values,
        )
        inside = (values > data.bounds[0]) & (values < data.bounds[1])
        for period in settings.periods:
            phase = phases(times, period)
            occurs, seen, free = (
                np.bincount(phase, one) for one in (None, ~np.isnan(values), inside)
            )
            if (lost := np.flatnonzero((occurs > 0) & (seen == 0))).size:
                unseen[period] = lost
            night |= bool(((seen > 0) & (free == 0)).any())
    return unseen, night


def _idle_parameters(design: Design, sample: Sample, taught: frozenset[str]) -> tuple[str, ...]:
    """Return dummies that never vary and waves that repeat others; refuse other such regressors."""
    if not (len(sample.X) or len(sample.Z)) or (seen := ~sample.gaps).sum() < 2:
        return ()
    spec, names, idle = design.spec, np.array(design.names), np.zeros(design.spec.size, bool)
    of_X = slice(spec.beta.start, design.calendar.start)
    untaught = design.free & [name not in taught for name in design.names]
    level_is_free = bool(design.free[ALPHA] or spec.difference_lags)
    parts = [(of_X, sample.X[: of_X.stop - of_X.start], level_is_free)]
    for part, rows, intercept in [*parts, (spec.gamma, sample.Z, bool(design.free[NU]))]:
        values = rows[:, seen]
        idle[part] = (values == 0).all(axis=1) | (intercept & (values == 1).all(axis=1))
        # With fewer readings than regressors, the size of the sample is the better complaint.
        if (active := untaught[part] & ~idle[part]).any() and active.sum() < seen.sum():
            labels = [name.partition("_")[2] for name in names[part][active]]
            check_independent(values[active], labels, "where y is observed", intercept=intercept)
            if spec.difference_lags and part is of_X:
                _check_changes(design, np.where(seen, rows[active], np.nan), labels)
    if not design.prior.precisions[design.waves].all() and spec.size <= seen.sum():
        values = sample.X[:, seen] * design.free[spec.beta, None]
        values -= values.mean(axis=1, keepdims=True) * level_is_free
        values[np.abs(values).max(axis=1) < 1e-10] = 0.0
        idle[design.waves] = redundant(values @ values.T)[-len(design.settings.waves) :]
    return tuple(compress(design.names, idle & untaught))


def _check_changes(design: Design, X: Floats, names: list[str]) -> None:
    differencing = design.spec.differencing
    if design.spec.difference_lags == (1,):  # a change across a gap counts too
        X = X[:, ~np.isnan(X[0])]
    changes = convolve(differencing, X)[:, len(differencing) - 1 :]
    changes = changes[:, ~np.isnan(changes[0])]
    if changes.shape[1] > 2 * len(names):
        changes[np.abs(changes) < 1e-12 * np.nanmax(np.abs(X), axis=1, keepdims=True)] = 0.0
        check_independent(changes, names, "after differencing", intercept=bool(design.free[ALPHA]))
