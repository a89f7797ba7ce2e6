"""The saved form of a model: built-in types, arrays and pandas objects, and none of our classes.

To change it, raise FORMAT, migrate older states in `upgrade`, and keep the old files in the tests.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._core.history import History
from .._core.inference import Covariance
from .._core.precision import MovingPrecision
from .._inputs.regressors import Encoder
from .._inputs.settings import Settings
from .._inputs.timeline import Timeline
from .model import Design, Estimation, Model, Rows

FORMAT = 1

State = dict[str, Any]


def upgrade(state: State) -> State:
    """Return a saved state in today's format."""
    number = state.get("format")
    if not isinstance(number, int) or number < 1:
        raise ValueError(f"This is no saved sktime_barfima model: its format number is {number!r}.")
    if number > FORMAT:
        raise ValueError(
            f"This model was saved in format {number} by a newer sktime_barfima; this version "
            f"reads formats up to {FORMAT}. Upgrade sktime_barfima to open it."
        )
    return state


def to_plain(model: Model) -> State:
    design, timeline = model.design, model.timeline
    return {
        "settings": asdict(design.settings),
        "columns": design.encoder.columns,
        "origin": design.origin,
        "margin": design.margin,
        "timeline": dict(vars(timeline)),
        "rows": model.rows()._asdict(),
        "first": model.first,
        "n_at_bounds": model.n_at_bounds,
        "params": dict(zip(design.names, model.params.tolist(), strict=True)),
        "moving_precision": None if model.moving is None else model.moving._asdict(),
        "status": model.estimation.status,
        "n_evaluations": model.estimation.n_evaluations,
        # Needed only when the data behind the estimates are no longer the saved rows.
        "covariance": None if model.estimation.basis is None else model.covariance._asdict(),
        "seed": model.seed,
        "name": model.name,
    }


def from_plain(state: State) -> Model:
    settings, moving = Settings(**state["settings"]), state["moving_precision"]
    basis = None if state["covariance"] is None else Covariance(**state["covariance"])
    design = Design(settings, Encoder(state["columns"]), state["origin"], state["margin"])
    return Model(
        design=design,
        timeline=Timeline(**state["timeline"]),
        history=History((Rows(**state["rows"]).table(),)),
        first=state["first"],
        n_at_bounds=state["n_at_bounds"],
        params=np.array([state["params"][name] for name in design.names]),
        moving=None if moving is None else MovingPrecision(**moving),
        estimation=Estimation(state["status"], state["n_evaluations"], basis),
        seed=state["seed"],
        name=state["name"],
    )
