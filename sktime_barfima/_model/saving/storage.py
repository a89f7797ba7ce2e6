"""The saved form of a blend: built-in types, arrays and pandas objects, and none of our classes.

To change it, raise FORMAT, add a step to `migrations`, and keep the old files in the tests.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..._core.censoring import Censoring
from ..._core.doubt import Doubt
from ..._core.estimation import Estimate
from ..._core.history import History
from ..._core.inference import Covariance
from ..._core.outliers import Judge
from ..._core.precision import MovingPrecision
from ..._core.seasons import Wave
from ..._core.sharp import Tally
from ..._inputs.observations import Observations, Rows
from ..._inputs.regressors import Encoder
from ..._inputs.settings import Settings
from ..._inputs.timeline import Timeline
from ..blend import Blend, Choice
from ..design import Design
from ..model import Model, States
from ..screening.screen import Screen

FORMAT = 3

_OF_DESIGN = ("chosen", "unseen", "night", "idle", "widens_after_gaps", "spread")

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
        **data.encoder.to_plain(),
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
    encoder, rows = Encoder.from_plain(state), Rows(**state["rows"])
    data = Observations.of(state["name"], bounds, timeline, encoder, state["origin"], rows)
    if screen := state["screen"]:
        waves = tuple(Wave(*wave) for wave in screen["waves"])
        screen = Screen(**screen | {"judge": Judge(**screen["judge"]), "waves": waves})
    models = tuple(_model_from_plain(model, data) for model in state["models"])
    choice = state["choice"] and Choice(**state["choice"])
    return Blend(models, state["weights"], screen, choice, state["simple"])


def timeline_to_plain(timeline: Timeline) -> State:
    return {name: getattr(timeline, name) for name in ("anchor", "step", "position", "wall_clock")}


def _model_to_plain(model: Model) -> State:
    design = model.design
    return {
        **{name: getattr(model.estimate, name) for name in ("loglik", "status", "n_evaluations")},
        "settings": asdict(design.settings),
        "design": {name: getattr(design, name) for name in _OF_DESIGN}
        | {"censoring": design.censoring._asdict()},
        "params": model.named_params,
        "moving_precision": model.moving and model.moving._asdict(),
        "states": model.states()._asdict(),
        "reach": model.reach,
        "steps": model.steps,
        "doubt": model.doubt and model.doubt._asdict(),
        "tallies": [one._asdict() for one in model.tallies],
        "inherited": [one._asdict() for one in model.inherited],
        "recorded": model.recorded and model.recorded._asdict(),
        "remarks": model.remarks,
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
        doubt=state["doubt"] and Doubt(**state["doubt"]),
        tallies=tuple(Tally(**one) for one in state["tallies"]),
        inherited=tuple(Tally(**one) for one in state["inherited"]),
        recorded=state["recorded"] and Covariance(**state["recorded"]),
        remarks=state["remarks"],
        basis=basis and Covariance(**basis),
    )
