"""The saved form of a blend: built-in types, arrays and pandas objects, and none of our classes.

To change it, raise FORMAT, add a step to `migrations`, and keep the old files in the tests.
"""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from ..._core import tracking
from ..._core.accounts import Account, Memory
from ..._core.censoring import Censoring
from ..._core.doubt import Doubt
from ..._core.estimation import Estimate
from ..._core.inference import Covariance
from ..._core.jumps import Jumps
from ..._core.precision import MovingPrecision
from ..._core.recursion import Past
from ..._core.sharp import Tally
from ..._core.verdicts import Verdict
from ..._inputs.observations import Observations, Rows
from ..._inputs.regressors import Encoder
from ..._inputs.settings import Settings
from ..._inputs.timeline import Timeline
from ..._inputs.values import model_bounds
from ..blend import Blend, Choice
from ..design import Design
from ..model import Model, Progress

FORMAT = 3

_OF_DESIGN = (
    "chosen",
    "unseen",
    "night",
    "idle",
    "widens_after_gaps",
    "spread",
    "reserve",
    "hides_all_waves",
)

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
    data = blend.data
    return {
        "name": data.name,
        "timeline": timeline_to_plain(data.timeline),
        **data.encoder.to_plain(),
        "origin": data.origin,
        "rows": data.rows()._asdict(),
        "shocks": data.shocks,
        "waiting": data.waiting,
        "models": [_model_to_plain(model) for model in blend.models],
        "weights": blend.weights,
        "choice": blend.choice and blend.choice._asdict(),
        "simple": blend.simple,
        "provisional": blend.provisional,
    }


def from_plain(state: State) -> Blend:
    bounds = model_bounds(state["models"][0]["settings"]["bounds"])
    timeline, encoder = Timeline(**state["timeline"]), Encoder.from_plain(state)
    rows = Rows.blank(len(state["rows"]["given"]), 0)._replace(**state["rows"])
    data = Observations.of(state["name"], bounds, timeline, encoder, state["origin"], rows)
    data = replace(data, shocks=state["shocks"], waiting=state["waiting"])
    models = tuple(_model_from_plain(model, data) for model in state["models"])
    choice = state["choice"] and Choice(**state["choice"])
    return Blend(models, state["weights"], choice, state["simple"], state.get("provisional", False))


def timeline_to_plain(timeline: Timeline) -> State:
    return {one.name: getattr(timeline, one.name) for one in fields(timeline)}


def _model_to_plain(model: Model) -> State:
    design = model.design
    return {
        **{name: getattr(model.estimate, name) for name in ("loglik", "status", "n_evaluations")},
        "settings": asdict(design.settings),
        "design": {name: getattr(design, name) for name in _OF_DESIGN}
        | {"censoring": design.censoring._asdict(), "jumps": tuple(design.jumps)},
        "params": model.named_params,
        "moving_precision": model.moving and model.moving._asdict(),
        "progress": _progress_to_plain(model.progress),
        "df": model.df,
        "jumps": tuple(model.jumps),
        "reach": model.reach,
        "doubt": model.doubt and model.doubt._asdict(),
        "recorded": model.recorded and model.recorded._asdict(),
        "remarks": model.remarks,
        "forgotten": model.forgotten,
        # Needed only when the data behind the estimates are no longer the saved rows.
        "covariance": model.basis and model.covariance._asdict(),
    }


def _model_from_plain(state: State, data: Observations) -> Model:
    decided = state["design"] | {"censoring": Censoring(**state["design"]["censoring"])}
    decided["jumps"] = Jumps(*decided["jumps"])
    design = Design(Settings(**state["settings"]), data.encoder, **decided)
    moving, basis = state["moving_precision"], state["covariance"]
    params = np.array([state["params"][name] for name in design.names])
    return Model(
        design=design,
        data=data,
        estimate=Estimate(params, state["loglik"], state["status"], state["n_evaluations"]),
        moving=moving and MovingPrecision(**moving),
        progress=_progress_from_plain(state["progress"]),
        df=state["df"],
        jumps=Jumps(*state["jumps"]),
        reach=state["reach"],
        doubt=state["doubt"] and Doubt(**state["doubt"]),
        recorded=state["recorded"] and Covariance(**state["recorded"]),
        remarks=state["remarks"],
        forgotten=state["forgotten"],
        basis=basis and Covariance(**basis),
    )


def _progress_to_plain(progress: Progress) -> State:
    def state(one: tracking.State) -> State:
        return one._asdict() | {"past": tuple(one.past), "tallies": [*map(tuple, one.tallies)]}

    memory = progress.memory
    return {
        "start": state(progress.start),
        "since": progress.since,
        "settled": state(memory.state),
        "verdicts": [*map(tuple, memory.verdicts)],
        "departures": [*map(state, memory.departures)],
        "alert": memory.alert,
        "accounts": [
            (one.weight, state(one.state), [*map(tuple, one.verdicts)]) for one in progress.accounts
        ],
    }


def _progress_from_plain(saved: State) -> Progress:
    def state(one: State) -> tracking.State:
        tallies = tuple(Tally(*tally) for tally in one["tallies"])
        return tracking.State(**one)._replace(past=Past(*one["past"]), tallies=tallies)

    def verdicts(rows: list[tuple[Any, ...]]) -> tuple[Verdict, ...]:
        return tuple(Verdict(*one) for one in rows)

    departures = tuple(map(state, saved["departures"]))
    memory = Memory(
        state(saved["settled"]), verdicts(saved["verdicts"]), departures, saved["alert"]
    )
    accounts = (
        Account(weight, state(one), verdicts(own)) for weight, one, own in saved["accounts"]
    )
    return Progress(state(saved["start"]), saved["since"], memory, tuple(accounts))


BLANK_PROGRESS = _progress_to_plain(Progress.before(0))
