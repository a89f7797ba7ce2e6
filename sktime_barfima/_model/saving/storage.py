"""The saved form of a blend: built-in types, arrays and pandas objects, and none of our classes.

To change it, raise FORMAT, migrate the older states, and keep the old files in the tests.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..._core.censoring import Censoring
from ..._core.estimation import Estimate
from ..._core.history import History
from ..._core.inference import Covariance
from ..._core.outliers import Judge
from ..._core.precision import MovingPrecision
from ..._core.seasons import Wave
from ..._inputs.observations import Observations, Rows
from ..._inputs.regressors import Encoder
from ..._inputs.settings import Settings
from ..._inputs.timeline import Timeline
from ..blend import Blend, Choice
from ..design import Design
from ..model import Model, States
from ..screening.screen import Screen

FORMAT = 2

State = dict[str, Any]


def format_of(state: State) -> int:
    """Return the format number of a saved state, or refuse one that cannot be read."""
    number = state.get("format")
    if not isinstance(number, int) or number < 1:
        raise ValueError(f"This is no saved sktime_barfima model: its format number is {number!r}.")
    if number > FORMAT:
        raise ValueError(
            f"This model was saved in format {number} by a newer sktime_barfima; this version "
            f"reads formats up to {FORMAT}. Upgrade sktime_barfima to open it."
        )
    return number


def to_plain(blend: Blend) -> State:
    data, screen = blend.data, blend.screen
    return {
        "name": data.name,
        "timeline": timeline_to_plain(data.timeline),
        "columns": data.encoder.columns,
        "origin": data.origin,
        "rows": data.rows()._asdict(),
        "models": [_model_to_plain(model) for model in blend.models],
        "weights": blend.weights,
        "screen": screen
        and screen._asdict()
        | {"judge": screen.judge._asdict(), "waves": [*map(tuple, screen.waves)]},
        "choice": blend.choice and blend.choice._asdict(),
        "simple": blend.simple,
    }


def from_plain(state: State) -> Blend:
    bounds, timeline = state["models"][0]["settings"]["bounds"], Timeline(**state["timeline"])
    encoder, rows = Encoder(state["columns"]), Rows(**state["rows"])
    data = Observations.of(state["name"], bounds, timeline, encoder, state["origin"], rows)
    if screen := state["screen"]:
        waves = tuple(Wave(*wave) for wave in screen["waves"])
        screen = Screen(**screen | {"judge": Judge(**screen["judge"]), "waves": waves})
    models = tuple(_model_from_plain(model, data) for model in state["models"])
    choice = state["choice"] and Choice(**state["choice"])
    return Blend(models, state["weights"], screen, choice, state["simple"])


def timeline_to_plain(timeline: Timeline) -> State:
    return {name: getattr(timeline, name) for name in ("anchor", "step", "position", "wall_clock")}


def from_format_1(model: State, leaderboard: dict[str, list[Any]] | None = None) -> State:
    """Return the blend of format 2 that a model of format 1 amounts to."""
    rows, n = model["rows"], len(model["rows"]["given"])
    member = {
        "settings": model["settings"] | {"as_format_1": True},
        "design": {"censoring": {}},
        "states": {name: rows[name] for name in ("errors", "levels", "turbulence")},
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
        "screen": None,
        "choice": Choice(leaderboard, found_season=False)._asdict() if leaderboard else None,
        "simple": None,
    }


def _model_to_plain(model: Model) -> State:
    design = model.design
    return model.estimate._asdict() | {
        "settings": asdict(design.settings),
        "design": {name: getattr(design, name) for name in ("chosen", "unseen", "night", "idle")}
        | {"censoring": design.censoring._asdict()},
        "params": model.named_params,
        "moving_precision": model.moving and model.moving._asdict(),
        "states": model.states()._asdict(),
        "reach": model.reach,
        "steps": model.steps,
        "weight": model.weight,
        # Needed only when the data behind the estimates are no longer the saved rows.
        "covariance": model.basis and model.covariance._asdict(),
    }


def _model_from_plain(state: State, data: Observations) -> Model:
    fields = state["design"] | {"censoring": Censoring(**state["design"]["censoring"])}
    design = Design(Settings(**state["settings"]), data.encoder, **fields)
    moving, basis = state["moving_precision"], state["covariance"]
    params = np.array([state["params"][name] for name in design.names])
    return Model(
        design=design,
        data=data,
        estimate=Estimate(params, state["loglik"], state["status"], state["n_evaluations"]),
        moving=moving and MovingPrecision(**moving),
        history=History((np.array(States(**state["states"])),)),
        reach=state["reach"],
        steps=state["steps"],
        weight=state["weight"],
        basis=basis and Covariance(**basis),
    )
