"""The saved form of a forecaster: its arguments and our state, and nothing of sktime's."""

from typing import Any, NamedTuple

import pandas as pd

from .._auto.pooling.pool import Pool
from .._inputs.timeline import Timeline
from .._model.saving import migrations, storage
from .._model.saving.storage import State
from .._panel.entry import Entry
from .._panel.layout import Key, Layout
from .._panel.panel import Panel
from .containers import Container
from .portable import with_usual_text, without_arrow

_MAY_HOLD_TEXT = ("arguments", "attributes", "container")


class Saved(NamedTuple):
    arguments: dict[str, Any]
    config: dict[str, Any]  # where it differs from the class's own; so too the tags
    tags: dict[str, Any]
    attributes: dict[str, Any]  # public ones that the user added
    fh: dict[str, Any] | None
    panel: Panel | None
    container: Container


def to_plain(saved: Saved) -> State:
    state = saved._asdict() | {"format": storage.FORMAT, "container": saved.container._asdict()}
    if panel := saved.panel:
        series = [
            key._asdict()
            | entry._asdict()
            | {"blend": entry.blend and storage.to_plain(entry.blend)}
            | {"timeline": storage.timeline_to_plain(entry.timeline)}
            for key, entry in panel.entries.items()
        ]
        layout = {"levels": panel.layout.levels, "columns": without_arrow(panel.layout.columns)}
        pools = {kind: [one.to_plain() for one in own] for kind, own in panel.pools.items()}
        state["panel"] = layout | {"seed": panel.seed, "series": series, "pools": pools}
    return state | {name: without_arrow(state[name]) for name in _MAY_HOLD_TEXT}


def from_plain(state: State) -> Saved:
    if (number := storage.format_of(state)) < 3 and "criterion" in state["arguments"]:
        # As an attribute, since a subclass may have a signature of its own.
        state = state | {"attributes": state["attributes"] | {"pooling": False}}
    if number == 1:
        return _from_format_1(state)
    state = state | {name: with_usual_text(state[name]) for name in _MAY_HOLD_TEXT}
    if panel := state["panel"]:
        entries = {
            Key(one["instance"], one["column"]): Entry(
                one["blend"] and migrations.open_blend(one["blend"], number),
                Timeline(**one["timeline"]),
                one["error"],
                one["warnings"],
                one["seed"],
            )
            for one in panel["series"]
        }
        saved_pools = panel["pools"] if number > 2 else {}
        pools = {kind: tuple(map(Pool.from_plain, own)) for kind, own in saved_pools.items()}
        layout = Layout(panel["levels"], with_usual_text(panel["columns"]))
        panel = Panel(layout, entries, panel["seed"], pools)
    fields = {name: state[name] for name in ("arguments", "config", "tags", "attributes", "fh")}
    return Saved(**fields, panel=panel, container=Container(**state["container"]))


def _from_format_1(state: State) -> Saved:
    """Format 1 held the attributes of sktime 1.3, and for several series a forecaster each."""
    old, arguments = state["attributes"], state["arguments"]
    if "criterion" in arguments:  # the automatic forecaster neither blended nor screened
        arguments = arguments | {"n_models": 1, "screen_outliers": False}
    panel, container = None, Container()
    if old.get("_state") == "fitted":
        container = Container(old["_y_metadata"]["mtype"], old["_converter_store_y"])
        panel = _members(old) if old["_is_vectorized"] else _single(state)
    tags = {name: value for name, value in old["_tags_dynamic"].items() if name != "sktime_version"}
    public = {
        name: value for name, value in old.items() if name[0] != "_" and name != "forecasters_"
    }
    return Saved(arguments, old["_config_dynamic"], tags, public, old["_fh"], panel, container)


def _single(state: State) -> Panel:
    columns = pd.Index(state["attributes"]["_y_metadata"]["feature_names"], tupleize_cols=False)
    blend = migrations.open_format_1(state["model"], state.get("leaderboard"))
    entry = Entry.of(blend).at(state["attributes"]["_cutoff"])
    return Panel(Layout((), columns), {Key((), 0): entry}, state["model"]["seed"])


def _members(old: State) -> Panel:
    """The members were opened before the forecaster that holds them, so they are migrated."""
    table, schema = old["forecasters_"], vars(old["_y_schema"])
    levels, columns = tuple(schema["X_mi_index_names"][:-1]), schema["X_mi_columns"]
    entries = {}
    for label, row in zip(table.index.tolist(), table.to_numpy(), strict=True):
        instance = () if not levels else label if len(levels) > 1 else (label,)
        for column, member in enumerate(row):
            (entry,) = member._panel.entries.values()
            entries[Key(instance, column)] = entry._replace(seed=member._panel.seed)
    return Panel(Layout(levels, columns), entries, table.iat[0, 0]._panel.seed)
