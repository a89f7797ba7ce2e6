"""What a reader of the estimates must be told, in plain words."""

import numpy as np

from .._core.polynomials import is_stable
from .._core.solver import CONVERGED
from .._core.spec import NU, D
from .._model.model import Model
from .hypotheses import d_on_bound


def withheld_errors(model: Model) -> dict[str, str]:
    """Return the parameters that have no standard error, each with the reason."""
    reasons = dict.fromkeys(model.settings.fixed, "fixed")
    unidentified = np.compress(model.covariance.unidentified, model.design.names).tolist()
    reasons |= dict.fromkeys(unidentified, "not identified")
    return reasons | ({"d": "on its bound"} if d_on_bound(model) else {})


def inference_notes(model: Model) -> list[str]:
    notes = []
    if d_on_bound(model):
        notes.append(
            f"d is on its bound ({model.params[D]:g}), so it has no standard error and the others "
            "are approximate. The series may need "
            + ("differences=1." if model.params[D] > 0 else "fewer differences or AR terms.")
        )
    if model.covariance.unidentified.any():
        names = np.compress(model.covariance.unidentified, model.design.names)
        notes.append(
            f"The information matrix is singular: {', '.join(names)} are not identified and have "
            "no standard errors. Drop or fix one of them."
        )
    return notes


def all_notes(model: Model) -> list[str]:
    spec, params, estimation = model.spec, model.params, model.estimation
    problem, theta = model.problem, spec.theta_polynomial(params)
    lowest, highest = (edge[NU] for edge in problem.box)
    reasons = " and ".join(model.settings.sandwich_reasons)
    conditions = {
        f"The fit did not converge: {estimation.status}.": estimation.status != CONVERGED,
        "The AR terms are not stationary, so long forecasts drift to a bound.": not is_stable(
            spec.phi_polynomial(params)
        ),
        "The MA terms are at or past the edge of invertibility, so their standard errors are "
        "approximate.": not is_stable(theta * 1.005 ** np.linspace(0, 1, len(theta))),
        "nu is at the end of its range: the data are almost deterministic, or almost all near the "
        "bounds.": problem.free[NU] and not lowest + 1e-6 < np.log(params[NU]) < highest - 1e-6,
        f"Readings on a bound, moved just inside: {sum(model.n_at_bounds)}.": any(
            model.n_at_bounds
        ),
        f"Standard errors use the sandwich formula, because of {reasons}.": reasons,
        "The ridge penalty shrinks the dynamics, so their intervals are off centre.": (
            model.settings.ridge
        ),
        "The estimates and their standard errors predate the latest data.": estimation.basis
        is not None,
    }
    return inference_notes(model) + [note for note, holds in conditions.items() if holds]
