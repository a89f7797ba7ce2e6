"""What a reader of the estimates must be told, in plain words.

A note on an automatic choice names no argument that the automatic forecaster lacks.
"""

from collections.abc import Iterator

import numpy as np

from .._core.autocorrelation import autocorrelation
from .._core.polynomials import is_stable
from .._core.solver import CONVERGED
from .._core.spec import NU, D
from .._core.verdicts import SHOCK, marks
from .._inputs.settings import LOG_NU
from .._inputs.values import describe_moves, describe_value
from .._model.blend import Blend
from .._model.design import LINEAR
from .._model.fitting.fitter import idle_regressors
from .._model.fitting.simple import is_switch
from .._model.model import Model
from .._model.news import open_doubt
from .._model.scoring import Scored
from .hypotheses import d_on_bound
from .residuals import residuals_on_grid

_STRONG_CORRELATION = 0.3
_LAGS = 30


def withheld_errors(model: Model) -> dict[str, str]:
    """Return the parameters that have no standard error, each with the reason."""
    reasons = dict.fromkeys(model.settings.fixed, "fixed")
    reasons |= dict.fromkeys(model.design.idle, "no effect")
    unidentified = np.compress(model.covariance.unidentified, model.design.names).tolist()
    reasons |= dict.fromkeys(unidentified, "not identified")
    return reasons | ({"d": "on its bound"} if d_on_bound(model) else {})


def inference_notes(model: Model, advise: bool = True) -> list[str]:
    notes = []
    if d_on_bound(model):
        remedy = "differences=1" if model.params[D] > 0 else "fewer differences or AR terms"
        notes.append(
            f"d is on its bound ({model.params[D]:g}), so it has no standard error and the others "
            "are approximate." + f" The series may need {remedy}." * advise
        )
    if model.covariance.unidentified.any():
        names = np.compress(model.covariance.unidentified, model.design.names)
        notes.append(
            f"The information matrix is singular: {', '.join(names)} are not identified and have "
            "no standard errors." + " Drop or fix one of them." * advise
        )
    return notes


def all_notes(blend: Blend, scored: Scored) -> list[str]:
    if blend.simple:
        return [blend.simple]
    model, automatic = blend.leader, blend.choice is not None
    return [
        *(_of_choice(blend, scored) if automatic else ()),
        *inference_notes(model, advise=not automatic),
        *_of_estimates(model),
        *_of_data(blend),
        *_of_options(model, automatic),
    ]


def _of_choice(blend: Blend, scored: Scored) -> Iterator[str]:
    if len(blend.models) > 1:
        yield (
            f"Forecasts come from a blend of {len(blend.models)} models, listed in leaderboard_. "
            f"This is the leading one, with a weight of {blend.weights[0]:.0%}."
        )
    if LOG_NU in blend.leader.settings.priors:
        yield "The priors were learned from the panel. A short series' estimates are mostly theirs."
    if is_switch(blend.data) and blend.leader.design.censoring.active:
        yield "y is nearly always on a bound, so the forecast is of which bound it will be on."
    if blend.leader.design.scale_name == LINEAR:
        unit = np.ptp(blend.data.bounds) * blend.leader.design.censoring.span / 4
        yield (
            "This model is on a nearly linear scale, the logit of a widened range, so its "
            "coefficients are small: one unit of eta is about "
            f"{describe_value(unit, blend.leader.settings.bounds, 3)} in y."
        )
    periods = [int(period) for period in blend.leader.settings.periods]
    lags = min(max(_LAGS, min(periods, default=0) + 1), len(scored.eta) // 3)
    if lags:
        residuals = residuals_on_grid(blend.leader, scored, "quantile")
        found = autocorrelation(residuals, lags, blend.leader.settings.half_life)
        lag = int(np.abs(np.nan_to_num(found.values)).argmax())
        if abs(found.values[lag]) > max(_STRONG_CORRELATION, 3.5 / np.sqrt(found.n)):
            yield (
                f"The residuals are still strongly autocorrelated ({found.values[lag]:.2f} at lag "
                f"{lag + 1}), so the model misses a pattern. Check sp, or give regressors in X."
            )


def _of_estimates(model: Model) -> Iterator[str]:
    spec, params, problem = model.spec, model.params, model.problem
    theta, (lowest, highest) = spec.theta_polynomial(params), (edge[NU] for edge in problem.box)
    log_nu = problem.likelihood.to_working(params)[NU]
    if model.estimate.status != CONVERGED:
        yield f"The fit did not converge: {model.estimate.status}."
    if not is_stable(spec.phi_polynomial(params)):
        yield "The AR terms are not stationary, so long forecasts drift to a bound."
    if not is_stable(theta * 1.005 ** np.linspace(0, 1, len(theta))):
        yield (
            "The MA terms are at or past the edge of invertibility, so their standard errors are "
            "approximate."
        )
    if problem.free[NU] and not lowest + 1e-6 < log_nu < highest - 1e-6:
        yield (
            "nu is at the end of its range: the data are almost deterministic, or almost all near "
            "the bounds."
        )
    if model.basis is not None:
        yield "The estimates and their standard errors predate the latest data."


def _of_data(blend: Blend) -> Iterator[str]:
    data, design = blend.data, blend.leader.design
    if moves := describe_moves(data.n_at_bounds, design.settings.bounds, design.margin(data)):
        yield moves
    if aside := np.count_nonzero(~np.isnan(blend.leader.rows().aside)):
        yield (
            f"Readings set aside as outliers: {aside}. anomalies() lists them, and "
            "screen_outliers=False keeps them."
        )
    shocks = [one.start for one in blend.leader.verdicts if one.kind == SHOCK]
    if shocks := [at for at in shocks if at in data.shocks and at >= data.extent[0]]:
        yield (
            "Shocks that the forecast follows, but the estimates and residuals leave out: "
            f"{len(shocks)}. The last is {data.quote(data.origin + shocks[-1], '.6g')}."
        )
    if news := open_doubt(blend):
        yield news
    steps = np.diff(marks(blend.leader.verdicts, *data.extent)[1], prepend=0.0)
    for at in np.flatnonzero(steps)[-1:]:
        yield f"The level shifted at {data.timeline.label(at)}, and a step in eta follows it."
    if (jumps := blend.leader.jumps).active:
        yield (
            f"The errors have two components: {jumps.weights[1]:.0%} are jumps, "
            f"{np.sqrt(jumps.scales[0] / jumps.scales[1]):.1f} times as wide as the others. The "
            "standard errors take that shape as known, so that of nu is too small."
        )
    if names := idle_regressors(design):
        yield f"The regressors {names} never varied, so they have no effect."
    if design.unseen and len(design.idle) > len(names):
        yield "Part of the season is never observed, so the waves for it have no effect."


def _of_options(model: Model, automatic: bool) -> Iterator[str]:
    settings, reasons = model.settings, " and ".join(model.settings.sandwich_reasons)
    if reasons:
        because = "recent readings weigh more" if automatic else f"of {reasons}"
        yield f"Standard errors use the sandwich formula, because {because}."
    if settings.half_life is not None:
        yield (
            "The log-likelihood and the criteria are weighted by age, so they cannot be compared "
            "with unweighted ones, or with those under other weights."
        )
    if model.design.prior.precisions.any():
        yield (
            "A prior shrinks the estimates, and the intervals take it in. Each z and each test "
            "leaves out the prior of the parameters that it tests."
        )
    if settings.ridge:
        yield "The ridge penalty shrinks the dynamics, so their intervals are off centre."
    yield from model.remarks
