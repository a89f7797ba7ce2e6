"""Turn the saved blends of earlier formats into today's. No other code knows a model's age."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import inference
from ..._core.accounts import Account, Memory
from ..._core.doubt import Doubt
from ..._core.jumps import NO_JUMPS
from ..._core.spec import NU
from ..._core.verdicts import BAD, EPISODE, LEVEL, Verdict
from ..blend import Blend, Choice
from ..fitting.fitter import reserve
from ..model import Model, Progress
from .storage import BLANK_PROGRESS, State, from_plain

_DOUBT_ROWS = 500  # from which format 2 read the size of the errors
_OUTDATED = (
    "An earlier version made these estimates. It scored a reading after a gap as a one-step "
    "error, and could understate sandwich errors. fit or update renews them."
)


def open_blend(state: State, number: int) -> Blend:
    """Return the blend that was saved in format 2 or later."""
    return _from_format_2(state) if number == 2 else from_plain(state)


def open_format_1(model: State, leaderboard: dict[str, list[Any]] | None = None) -> Blend:
    return _from_format_2(_to_format_2(model, leaderboard))


def _to_format_2(model: State, leaderboard: dict[str, list[Any]] | None) -> State:
    """Return the blend of format 2 that a model of format 1 amounts to."""
    rows, n = model["rows"], len(model["rows"]["given"])
    member = {
        "settings": model["settings"] | {"as_format_1": True},
        "design": {"censoring": {}},
        "loglik": np.nan,
        "reach": n - model["origin"],
        "steps": (),
        "weight": np.nan,
    }
    kept = ("params", "moving_precision", "status", "n_evaluations", "covariance")
    member |= {name: model[name] for name in kept}
    if leaderboard is not None:
        count = len(leaderboard["status"])
        leaderboard = leaderboard | {
            "centred": [model["settings"]["centred"]] * count,
            "weight": [1.0] + [0.0] * (count - 1),
        }
    return {name: model[name] for name in ("name", "timeline", "columns", "origin")} | {
        "rows": {name: rows[name] for name in ("given", "values", "X")}
        | {"aside": np.full(n, np.nan)},
        "models": [member],
        "weights": (1.0,),
        "choice": Choice(leaderboard, found_season=False)._asdict() if leaderboard else None,
        "simple": None,
    }


def _from_format_2(state: State) -> Blend:
    """Format 2 worked out the doubt when it forecast, and marked the estimates of format 1."""
    members = [_with_new_fields(one) for one in state["models"]]
    blend = from_plain(state | {"models": members, "shocks": {}, "waiting": {}})
    models = []
    for model, old in zip(blend.models, state["models"], strict=True):
        model = _with_progress(model, old["steps"])
        model = replace(model, doubt=_doubt(model, old["weight"]))
        models.append(_as_format_1(model) if old["settings"]["as_format_1"] else model)
    if choice := blend.choice:
        scales = [blend.leader.design.scale_name] * len(choice.leaderboard["status"])
        choice = Choice(choice.leaderboard | {"scale": scales}, choice.found_season)
    return replace(blend, models=tuple(models), choice=choice)


def _with_new_fields(model: State) -> State:
    settings = dict(model["settings"])
    design = model["design"] | {"widens_after_gaps": not settings.pop("as_format_1")}
    design |= {"jumps": NO_JUMPS, "reserve": (0.0, 0.0), "hides_all_waves": True}
    new: State = {
        "doubt": None,
        "recorded": None,
        "remarks": (),
        "forgotten": (0, 0),
        "jumps": NO_JUMPS,
    }
    new |= {"progress": BLANK_PROGRESS, "df": max(model["reach"] / 2, 1.0)}
    return model | new | {"settings": settings, "design": design}


def _with_progress(model: Model, steps: tuple[tuple[int, float], ...]) -> Model:
    """Its verdicts stand, up to the last reading that it accepted. Later ones were in doubt."""
    data, first = model.data, model.data.first - model.data.origin
    end, aside = data.span[1] - data.origin, ~np.isnan(data.rows().aside)
    edges = np.flatnonzero(np.diff(aside, prepend=False, append=False)) - data.origin
    verdicts = [Verdict(LEVEL, at, at + 1, at + 1, size) for at, size in steps]
    for start, stop in edges.reshape(-1, 2).tolist():
        verdicts.append(Verdict(BAD if stop == start + 1 else EPISODE, start, stop, stop))
    settled = tuple(one for one in verdicts if one.start < end)
    design = replace(model.design, reserve=reserve(data, model.design))
    model = replace(model, design=design, progress=Progress.before(first))
    state = model.watch.recall(settled, end)
    account = Account(1.0, state, tuple(verdicts[len(settled) :]))
    return replace(
        model, progress=Progress(model.progress.start, end, Memory(state, settled), (account,))
    )


def _doubt(model: Model, n: float) -> Doubt | None:
    """It had no draws of alpha and beta: every parameter widened the law of the errors."""
    data, design = model.data, model.design
    if not model.settings.parameter_uncertainty or not design.free[NU]:
        return None
    start = max(data.last_observed(len(data)) - _DOUBT_ROWS, model.first_predicted)
    readings = design.readings(data, data.rows(start).values)
    errors = model.hindsight.errors[start - data.first :]
    errors = errors[~np.isnan(readings.y) & (readings.sides == 0)]
    k, variance = int(design.free.sum()) - 1, errors @ errors / max(len(errors), 1)
    df = max(n - k, 1.0)
    return Doubt(df, df / (n + k), float(np.sqrt(variance / n)), np.zeros((0, 0)))


def _as_format_1(model: Model) -> Model:
    """Its sandwich was made of the observed scores."""
    is_sandwich = bool(model.settings.sandwich_reasons)
    if is_sandwich and model.basis is None:
        variance = inference.observed_score_variance
        model = replace(model, recorded=inference.covariance(model.problem, model.params, variance))
    has_gaps = len(model.data.seen) < np.ptp(model.data.span)
    return replace(model, remarks=(_OUTDATED,) * bool(is_sandwich or has_gaps))
