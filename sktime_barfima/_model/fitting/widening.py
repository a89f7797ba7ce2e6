"""Choose how far the censored law is widened, and how deep a reading on a bound enters."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Floats
from ..._core.censoring import NO_CENSORING, Censoring
from ..._core.estimation import Estimate
from ..._core.linear_filter import ExplosiveFilterError
from ..._core.lockstep import Steps, Turn
from ..._core.solver import Effort
from ..._inputs.observations import Observations
from ..._inputs.settings import Settings
from ..design import Design
from .fitter import Fitter

_WIDENINGS = (0.2, 1.0, 0.03, 5.0)  # times the mean distance from the bound; the likeliest first
USUAL_DEPTH = 0.5  # times the usual change of g(y) from one reading to the next
_DEPTHS = (USUAL_DEPTH, 0.0, 1.0, 2.0)
_LOWEST, _HIGHEST = np.log(1e-3), np.log(30.0)  # the widenings within which the search stays
_ROUGH, _FINE = 0.05, 1e-3  # tolerances in log-likelihood


def choose_censoring(fitter: Fitter, settings: Settings, *, refine: bool) -> Steps[Design]:
    """Return the design whose censoring has the highest likelihood on a grid, or near its best."""
    if settings.at_bounds != "censor":
        return fitter.design(settings)
    if not any(settings.censor_widening or fitter.data.n_at_bounds):
        return fitter.design(settings, NO_CENSORING)
    profile = _Profile(fitter, settings)
    for widening in _WIDENINGS if profile.widened else ():
        yield from profile.visit(profile.widened, np.log(widening), _ROUGH)
    for depth in _DEPTHS if profile.deepened else ():
        yield from profile.visit(profile.deepened, depth, _ROUGH)
    for step in (0.8, 0.4, 0.2) if refine else ():
        for place in profile.widened + profile.deepened:
            yield from profile.refine(place, step if place < 2 else step / 2)
    return profile.design(profile.point)


def censoring_at(
    data: Observations, settings: Settings, widening: float | Floats, depth: float
) -> Censoring:
    """Return the censoring of the bounds that have readings, where the settings leave it open.

    The widening is in mean distances from each bound, and the depth in usual changes of g(y).
    """
    if settings.at_bounds != "censor":
        return NO_CENSORING
    lower, upper = settings.censor_widening or (widening * _distances(data)).tolist()
    censoring = Censoring(lower, upper, settings.censor_depth or 0.0)
    if settings.censor_depth is not None or not (depth and any(data.n_at_bounds)):
        return censoring
    readings = Design(settings, data.encoder, censoring).readings(data, data.observed)
    changes = np.diff(readings.linked)
    moving = changes[(changes != 0) | (readings.sides[1:] == 0)]
    return censoring._replace(depth=float(depth * np.sqrt(moving @ moving / max(len(moving), 1))))


def _distances(data: Observations) -> Floats:
    return np.array([data.mean_share, 1 - data.mean_share]) * (np.array(data.n_at_bounds) > 0)


class _Profile:
    """The profile likelihood at points (log lower widening, log upper widening, depth)."""

    def __init__(self, fitter: Fitter, settings: Settings) -> None:
        self._fitter, self._settings = fitter, settings
        distances, touched = _distances(fitter.data), any(fitter.data.n_at_bounds)
        dynamic = settings.start_up or settings.ma_lags or settings.fixed.get("d") != 0
        self.widened = [] if settings.censor_widening else np.flatnonzero(distances).tolist()
        self.deepened = [2] if settings.censor_depth is None and dynamic and touched else []
        self.point = np.array([0.0, 0.0, USUAL_DEPTH])
        self._best: Estimate | None = None
        self._tried: dict[Censoring, float] = {}

    def design(self, point: Floats) -> Design:
        settings, depth = self._settings, point[2] if self.deepened else 0.0
        censoring = censoring_at(self._fitter.data, settings, np.exp(point[:2]), depth)
        chosen = tuple(Censoring._fields[place] for place in self.widened + self.deepened)
        return self._fitter.design(settings, censoring, chosen)

    def visit(self, places: Sequence[int], value: float, tolerance: float) -> Steps[float]:
        """Return the likelihood with these coordinates changed, and move there if it is higher."""
        point = self.point.copy()
        point[list(places)] = value
        point = np.clip(point, [_LOWEST, _LOWEST, 0.0], [_HIGHEST, _HIGHEST, 10.0])
        design, best = self.design(point), self._best
        if design.censoring not in self._tried:
            rough = best is None or tolerance == _ROUGH
            floor = best.loglik if best and rough else -np.inf
            problem = self._fitter.problem(design, Effort(50, tolerance, floor))
            try:
                start = best.params if best and not rough else None
                estimate = yield from problem.estimation([start], Turn.PILOT)
            except ExplosiveFilterError:
                return -np.inf
            self._tried[design.censoring] = estimate.loglik
            if best is None or estimate.loglik > best.loglik:
                self.point, self._best = point, estimate
        return self._tried[design.censoring]

    def refine(self, place: int, step: float) -> Steps[None]:
        """Try a step to each side, and the top of the parabola through the three."""
        centre = self.point[place]
        middle = yield from self.visit([place], centre, _FINE)
        left = yield from self.visit([place], centre - step, _FINE)
        right = yield from self.visit([place], centre + step, _FINE)
        if np.isfinite([left, middle, right]).all():
            bend = max(2 * middle - left - right, 1e-9)
            top = centre + step * np.clip((right - left) / (2 * bend), -3, 3)
            yield from self.visit([place], top, _FINE)
