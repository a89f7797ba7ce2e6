"""The scales on which a series is modelled, and the priors that depend on its size there."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.lockstep import Steps
from .._inputs.settings import Settings
from .._model.design import LINEAR, Design, sharp_priors
from .._model.fitting.fitter import Fitter
from .._model.fitting.simple import is_switch
from .._model.fitting.survey import Seasons
from .._model.fitting.widening import USUAL_DEPTH, censoring_at, choose_censoring
from . import tuning
from .candidate import Candidate
from .pooling.pool import Pool

_LEAST_SIZE = 1e-6  # for the first readings of a series in a panel, which may not vary


class Scale(NamedTuple):
    shared: Settings  # by every candidate on this scale
    widest: Design  # each candidate is this one, with some parameters fixed
    spread: float  # of g(y)
    step: float  # the usual change of g(y) from one reading to the next

    def widened_to(self, candidate: Candidate) -> "Scale":
        settings = candidate.settings(self.shared, self.step)
        return self._replace(widest=replace(self.widest, settings=settings))


def scales(
    fitter: Fitter, shared: Settings, seasons: Seasons, pool: Pool | None
) -> Steps[list[Scale]]:
    """Return the logit and, if the bounds may have mass, a nearly linear scale."""
    if shared.at_bounds != "censor":
        return [_scale(fitter, shared, seasons)]
    if is_switch(data := fitter.data):
        return [_scale(fitter, replace(shared, **tuning.SWITCH), seasons)]
    borrowed = pool.widening(data) if pool else None
    # The panel's effects go with the panel's depths.
    depths = pool.depths if pool and borrowed and not any(data.n_at_bounds) else {}

    def scale(name: str, widening: tuple[float, float] | None, depth: float) -> Scale:
        settings = replace(shared, censor_widening=widening, censor_depth=depths.get(name))
        return _scale(fitter, settings, seasons, depth)

    logit = scale(shared.link, borrowed, tuning.LOGIT_DEPTH)
    linear = scale(LINEAR, (tuning.LINEAR_WIDENING,) * 2, USUAL_DEPTH)
    if any(data.n_at_bounds) and len(data.seen) >= tuning.YOUNG:
        likeliest = yield from choose_censoring(fitter, linear.widest.settings, refine=False)
        linear = linear._replace(widest=replace(linear.widest, censoring=likeliest.censoring))
    return [logit, linear]


def _scale(fitter: Fitter, settings: Settings, seasons: Seasons, depth: float = 0.0) -> Scale:
    data = fitter.data
    censoring = censoring_at(data, settings, tuning.LOGIT_WIDENING, depth)
    base = Design(settings, data.encoder, censoring)
    linked = base.readings(data, data.observed).linked
    spread = float(linked.std()) if np.ptp(linked) else _LEAST_SIZE
    step = float(np.sqrt((np.diff(linked) ** 2).sum() / max(len(linked) - 1, 1))) or spread
    priors = sharp_priors(settings, (one.size for one in seasons.sharp.values()))
    X = data.rows().X[: len(data.encoder.sources), data.seen]  # holidays bring their own priors
    for name, values, of_precision in zip(data.encoder.names, X, base.of_precision, strict=False):
        if width := float(np.ptp(values)):
            if of_precision:
                priors[f"gamma_{name}"] = 0.0, tuning.PRECISION_SD / width
            else:
                priors[f"beta_{name}"] = 0.0, spread * tuning.REGRESSOR_SD / float(values.std())
    for wave in settings.waves:
        priors[f"beta_{wave.name}"] = 0.0, spread * seasons.smooth[wave.period].size / wave.harmonic
    shared = replace(settings, priors=priors)
    # This refuses a mistake in X, which is the user's to mend and no failure of a candidate.
    return Scale(
        shared, fitter.design(tuning.WIDEST.settings(shared, step), censoring), spread, step
    )
