"""Fit the candidates on one sample, and weigh the leading ones.

It is a race: a candidate starts from a fitted neighbour, is skipped if those before it show that
it has no chance, and is dropped once it cannot make the blend.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from .._core.arrays import Floats
from .._core.estimation import Estimate
from .._core.paths import Process, simulate_paths
from .._core.precision import row_precisions
from .._core.sample import age_weights
from .._core.solver import Effort
from .._inputs.settings import Settings
from .._model.design import Design
from .._model.fitting.fitter import Fitter, start_from
from .._model.fitting.simple import count_inside
from .._model.scoring import penalty_per_parameter
from .._model.sizes import used_weights
from .candidates import Candidate
from .leaderboard import OK, Attempt, Standing

ROUGH = 0.02  # a tolerance in log-likelihood that leaves a ranking as it is
_LEAST_WEIGHT = 0.03
_PER_FAMILY = 2  # near twins would crowd out the doubt about the structure
_SPARE_ROWS = 4
_PILED_UP = 2.0  # with a smaller shape than this, the ½ of the centred law matters
_RUNS_AWAY = "its paths run into a bound"
_TRIAL_STEPS, _TRIAL_PATHS = 32, 100
_FAR_BEHIND = 10.0  # in the criterion
_HOPELESS_LAW = 0.25  # in the criterion, for each observation
_LEAST_SEASONAL_GAIN = 3.0  # less than the penalty of any candidate with seasonal lags


class Search:
    def __init__(
        self, fitter: Fitter, shared: Settings, base: Design, criterion: str, n_models: int
    ) -> None:
        """Every candidate has the shared settings, and the censoring of the base design."""
        self._fitter, self._shared, self._base = fitter, shared, base
        self._criterion, self._n_models = criterion, n_models
        self._hold_back, self._n = 0, 1.0
        self._standings: list[Standing] = []
        self._leaders: list[Standing] = []
        self._seasonal_gain: float | None = None

    def run(self, candidates: Iterable[Candidate]) -> list[Standing]:
        """Return every candidate, those of the blend first and with their weights."""
        standings = self._affordable(candidates)
        for stage in (standings[:2], standings[2:]):  # the leanest two may settle the law
            for standing in stage:
                if reason := self._reason_to_skip(standing.candidate):
                    standing.status = f"skipped: {reason}"
                else:
                    self._fit(standing)
            self._add_uncentred()
        self._drop_imitators()
        self._weigh()
        return sorted(
            self._standings,
            key=lambda one: (not one.weight, one.status != OK, one.attempt is None, one.criterion),
        )

    def _affordable(self, candidates: Iterable[Candidate]) -> list[Standing]:
        """Return those that the sample can carry. They all hold back the same start-up rows."""
        data, affordable = self._fitter.data, list[Standing]()
        # Readings on one bound alone pin no parameter down.
        informative = count_inside(data) + min(data.n_at_bounds)
        for candidate in candidates:
            settings = candidate.settings(self._shared)
            own = 3 + len(settings.waves) + len(candidate.p + candidate.q) - len(settings.fixed)
            self._standings.append(standing := Standing(candidate, own + len(data.encoder.names)))
            rows = len(data.seen) - data.seen.searchsorted(data.first + settings.start_up)
            fits = rows >= standing.n_params + max(_SPARE_ROWS, own / 2) and informative >= own
            # Some model must run, and a random walk is leaner than the first.
            if fits or not affordable or standing.n_params < affordable[0].n_params <= rows:
                affordable.append(standing)
                self._hold_back = max(self._hold_back, settings.start_up)
        return affordable

    def _reason_to_skip(self, candidate: Candidate) -> str | None:
        if candidate.seasonal_differences and not any(self._shared.harmonics):
            return "no season to difference"
        if candidate.has_seasonal_lags and not candidate.seasonal_differences and self._leaders:
            if self._seasonal_gain is None:
                self._seasonal_gain = self._gain_at(int(min(self._shared.periods)))
            if self._seasonal_gain < _LEAST_SEASONAL_GAIN:
                return "no correlation left at the season"
        limit = self._cut() + _FAR_BEHIND
        if self._is_outclassed(candidate, limit):
            return "the uncentred law is far ahead"
        if any(
            one.criterion > limit and one.candidate.foretells(candidate) for one in self._standings
        ):
            return "a model much like it is far behind"
        return None

    def _is_outclassed(self, candidate: Candidate, limit: float) -> bool:
        """Say whether the centred law is so far behind that no dynamics would make up for it."""
        if not self._leaders or self._leaders[0].candidate.centred:
            return False
        leader = self._leaders[0].candidate
        tried = [one.criterion for one in self._standings if one.attempt and one.candidate.centred]
        return (
            candidate.harmonics == leader.harmonics
            and not candidate.extends(leader._replace(centred=True))
            and min(tried, default=-np.inf) > limit + _HOPELESS_LAW * self._n
        )

    def _fit(self, standing: Standing) -> None:
        settings = standing.candidate.settings(self._shared, self._hold_back)
        try:
            design = self._fitter.design(settings, self._base.censoring)
            weights, k = used_weights(design, self._fitter.data.seen), int(design.free.sum())
            self._n = n = float(weights.sum())
            # The second term is that of AICc, for small samples.
            penalty = k * penalty_per_parameter(self._criterion, n) + 2 * k * (k + 1) / max(
                n - k - 1, 0.5
            )
            # Censored fits crawl at the end, over gains that the weights cannot feel.
            tolerance = ROUGH * (np.sqrt(n) if design.censoring.active else 1.0)
            effort = Effort(tolerance=tolerance, floor=(penalty - self._cut()) / 2)
            start = self._start(standing.candidate, design)
            estimate = self._fitter.problem(design, effort).estimate([start])
        except (ValueError, ArithmeticError) as error:
            standing.status = f"failed: {error}"
            return
        standing.attempt, standing.n_params, standing.nobs = (
            Attempt(design, estimate),
            k,
            len(weights),
        )
        standing.criterion, standing.status = penalty - 2 * estimate.loglik, standing.attempt.status
        if standing.status == OK and not settings.centred and self._runs_away(design, estimate):
            standing.status = _RUNS_AWAY
        if standing.status == OK:
            self._admit(standing)

    def _admit(self, standing: Standing) -> None:
        counts, leaders = Counter[object](), []
        for one in sorted([*self._leaders, standing], key=lambda one: one.criterion):
            counts[one.candidate.family] += 1
            if counts[one.candidate.family] <= _PER_FAMILY:
                leaders.append(one)
        self._leaders = leaders[: self._n_models]

    def _cut(self) -> float:
        """Return the criterion that a candidate must beat to join the blend."""
        if not self._leaders:
            return np.inf
        cut = self._leaders[0].criterion - np.sqrt(self._n) * np.log(_LEAST_WEIGHT)
        return (
            min(cut, self._leaders[-1].criterion) if len(self._leaders) == self._n_models else cut
        )

    def _weigh(self) -> None:
        # Models that are all wrong differ in their criteria by about √n through chance alone.
        criteria = np.array([one.criterion for one in self._leaders])
        weights = np.exp((criteria[:1] - criteria) / np.sqrt(self._n))
        weights = weights[weights >= min(_LEAST_WEIGHT * weights.sum(), 1.0)]
        for standing, weight in zip(self._leaders, weights.tolist(), strict=False):
            standing.weight = weight / weights.sum()

    def _start(self, candidate: Candidate, design: Design) -> Floats | None:
        """Return the estimates of the best model that this one extends, if there is one."""
        nested = [
            one.attempt
            for one in self._standings
            if one.attempt and candidate.extends(one.candidate)
        ]
        best = max(nested, key=lambda attempt: attempt.estimate.loglik, default=None)
        return None if best is None else start_from(design, best.params)

    def _gain_at(self, lag: int) -> float:
        """Return about what a term at this lag would add to twice the leader's log-likelihood."""
        design, estimate = self._leading_attempt()
        errors = self._fitter.problem(design).evaluate(estimate.params).errors
        errors = errors * np.sqrt(age_weights(np.arange(len(errors)), design.settings.half_life))
        return float(self._n * (errors[lag:] @ errors[:-lag] / (errors @ errors + 1e-300)) ** 2)

    def _add_uncentred(self) -> None:
        """Only the uncentred law can pile up beside a bound, so it competes if that may be so."""
        if self._leaders and self._usual_shape() > _PILED_UP:
            return
        fitted = [one for one in self._standings if one.attempt and one.candidate.centred]
        ranked = sorted(fitted, key=lambda one: one.criterion)
        for one in [*fitted[:2], *ranked[:2]]:
            twin = one.candidate._replace(centred=False)
            if all(other.candidate != twin for other in self._standings):
                self._standings.append(Standing(twin, one.n_params))
                self._fit(self._standings[-1])

    def _drop_imitators(self) -> None:
        if self._leaders and not self._leaders[0].candidate.centred:
            # A centred model can imitate such data only by sending eta off to infinity.
            for one in self._leaders[1:]:  # the uncentred ones passed this trial when fitted
                if one.attempt and one.candidate.centred and self._runs_away(*one.attempt):
                    one.status = _RUNS_AWAY
            self._leaders = [one for one in self._leaders if one.status == OK]

    def _usual_shape(self) -> float:
        """Return the leader's smaller uncentred shape, at the median reading and a low nu."""
        design, estimate = self._leading_attempt()
        sample, n = self._fitter.problem(design).sample, len(self._fitter.data.seen)
        median = np.sort(sample.readings.y)[n // 2]
        nu = np.sort(row_precisions(design.spec, estimate.params, sample.Z))[n // 10]
        return float(nu * min(median, 1 - median))

    def _runs_away(self, design: Design, estimate: Estimate) -> bool:
        """Uncentred errors do not average zero, and dynamics may add them up. Try it."""
        try:
            model, stop = self._fitter.model(design, estimate), self._fitter.data.span[1]
        except ValueError:
            return True
        sample, spec, params = self._fitter.problem(design).sample, design.spec, model.params
        usual = np.full(_TRIAL_STEPS, params[spec.beta] @ np.nanmean(sample.X, axis=1))
        nu = row_precisions(spec, params, np.nanmean(sample.Z, axis=1)[:, None]).repeat(len(usual))
        process = Process(spec, params, model.past(stop)[0], usual, nu)
        *_, last = simulate_paths([process], [_TRIAL_PATHS], seed=0)
        return bool(last.ran_away.any(axis=0).mean() > 0.02)

    def _leading_attempt(self) -> Attempt:
        return next(one.attempt for one in self._leaders if one.attempt)
