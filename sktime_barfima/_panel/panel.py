"""The fitted state: a mapping from each series to its entry. One series has one entry."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from .._auto.contest import Hearing
from .._auto.estimator import ChosenStructure
from .._auto.pooling.pool import Pool
from .._core.arrays import Ints, Mask
from .._core.solver import CONVERGED
from .._inputs.frequency import Grids
from .._inputs.horizon import horizon_positions
from .._inputs.keys import plain_key
from .._inputs.undated import give_future_times
from .._model.forecasting.forecast import Forecast
from .._model.forecasting.skipped import warn_of_made_up_regressors
from .._model.news import open_doubt
from .._results.explain import describe_seasons, describe_structure
from .._warnings import DataWarning, warn
from .entry import Entry, Keeper
from .layout import Instance, Key, Layout
from .pooling import Pools, learn_pools
from .runner import Runner, report
from .together import Task

Regressors = Mapping[Instance, pd.DataFrame] | None

_PATHS_A_ROW = 32  # a step of so many takes the memory of one row of a fit
_REMEDY = " With on_error='fallback' the others go on, and status_ lists these."


@dataclass(frozen=True, eq=False)
class Panel:
    """It never changes: every method builds a new one, which the forecaster swaps in at the end."""

    layout: Layout
    entries: Mapping[Key, Entry]
    seed: int
    pools: Pools = field(default_factory=dict)  # learned in the first fit, and then kept

    @property
    def instances(self) -> list[Instance]:
        return list(dict.fromkeys(key.instance for key in self.entries))

    @cached_property
    def cutoff(self) -> pd.Index:
        """The latest of the series' cutoffs."""
        timelines = {id(entry.timeline): entry.timeline for entry in self.entries.values()}
        latest = max(timelines.values(), key=lambda timeline: timeline.anchor[0])
        return latest.cutoff(latest.position)

    @cached_property
    def views(self) -> dict[str, Any]:
        """Results and forecasters that were built from this state on request."""
        return {}

    def updated(
        self, keeper: Keeper, runner: Runner, y: Mapping[Key, pd.Series], X: Regressors, refit: bool
    ) -> "Panel":
        """Return the panel with these rows. Series that it lacks are fitted."""
        self._warn_of_twins([key for key in y if key not in self.entries])
        grids = Grids(
            [own.index for key, own in y.items() if not self._length(key)],
            [entry.timeline for entry in self.entries.values() if entry.blend],
        )
        pools, heard, method = self.pools, dict[Key, Hearing](), keeper.method
        if (
            not self.entries
            and len(y) > 1
            and isinstance(method, ChosenStructure)
            and method.pooling
        ):
            readers = {
                key: partial(keeper.read, rows, _own(X, key), grids) for key, rows in y.items()
            }
            pools, heard = learn_pools(method, runner, self.layout, readers)
        panel, tasks = replace(self, pools=pools), {}
        for key, own in y.items():
            update = keeper.within(panel.pools_of(key), heard.get(key)).update
            tasks[key] = partial(update, self.entries.get(key), own, _own(X, key), grids, refit)
        rows = {key: len(own) + self._length(key) for key, own in y.items()}
        order = sorted(y, key=lambda key: (rows[key], y[key].to_numpy().tobytes()))
        what = "Updating" if self.entries else "Fitting"
        return panel._changed(runner, tasks, what, {key: rows[key] for key in order})

    def pools_of(self, key: Key) -> tuple[Pool, ...]:
        return self.pools.get(self.layout.kind(key), ())

    def without(self, keeper: Keeper, runner: Runner, keep: Callable[[pd.Index], Mask]) -> "Panel":
        """Return the panel without the other times, and without the series that this empties."""
        tasks = {
            key: partial(keeper.within(self.pools_of(key)).forget, entry, keep)
            for key, entry in self.entries.items()
        }
        left = self._changed(runner, tasks, "Forgetting").entries
        if not any(entry.blend for entry in left.values()):
            raise ValueError("That would forget every reading. Check before and after.")
        # Columns share their rows, so one stays for as long as another of its instance does.
        timelines = {key.instance: entry.timeline for key, entry in left.items()}
        entries = {
            key: left.get(key) or Entry.emptied(timelines[key.instance])
            for key in self.entries
            if key.instance in timelines
        }
        return replace(self, entries=entries)

    def at(self, time: pd.Index) -> "Panel":
        """Return the panel with every series' cutoff at this time."""
        return replace(self, entries={key: one.at(time) for key, one in self.entries.items()})

    def only(self, key: Key) -> "Panel":
        layout = Layout((), self.layout.columns[key.column : key.column + 1])
        return Panel(layout, {Key((), 0): self.entries[key]}, self.seed, {0: self.pools_of(key)})

    def forecast(self, key: Key, positions: Ints, X: Regressors) -> Any:
        """Return one series' forecast, or None if it has no model."""
        return _forecast(self.entries[key], positions, _own(X, key), self.seed)

    def check_reach(self, asked: Mapping[Key, Ints]) -> None:
        """Refuse a time that none of these series had reached. Later ones have NaN there."""
        firsts = {key: positions[0] for key, positions in asked.items() if self.entries[key].blend}
        if firsts and (steps := -firsts[eldest := max(firsts, key=firsts.__getitem__)]) > 0:
            raise ValueError(
                f"fh reaches {steps} steps before the data, which start at "
                f"{self.entries[eldest].timeline.label(0)}. Ask for times from there on."
            )

    def answers(
        self, runner: Runner, fh: ForecastingHorizon, X: Regressors, ask: Callable[[Forecast], Any]
    ) -> dict[Key, tuple[pd.Index, Any]]:
        """Return each series' times and what its forecast answers; None if it has no model."""
        timelines = dict.fromkeys(entry.timeline for entry in self.entries.values())
        asked = {one: horizon_positions(fh, one) for one in timelines}
        self.check_reach({key: asked[one.timeline] for key, one in self.entries.items()})
        labels = {one: one.labels(positions) for one, positions in asked.items()}
        tasks, times, rows = {}, {}, {}
        for key, entry in self.entries.items():
            positions, times[key] = asked[entry.timeline], labels[entry.timeline]
            tasks[key] = partial(_answer, ask, entry, positions, _own(X, key), self.seed)
            rows[key] = _size_in_rows(entry, positions)
        outcomes = runner.run(tasks, "Forecasting", rows=rows)
        report(outcomes, self.layout)
        return {key: (times[key], outcome.value) for key, outcome in outcomes.items()}

    def status(self) -> pd.DataFrame:
        labels, layout = [self.layout.label(key) for key in self.entries], self.layout
        names = [*layout.levels, *["variable"] * (len(layout.columns) > 1 or not layout.levels)]
        index = (
            pd.Index(labels, name=names[0], tupleize_cols=False)
            if len(names) == 1
            else pd.MultiIndex.from_tuples(labels, names=names)
        )
        table = pd.DataFrame(
            [_status(entry) for entry in self.entries.values()], index, dtype=object
        )
        return table.astype(
            {"observations": int, "on_bound": int, "set_aside": int, "converged": bool}
        )

    def _warn_of_twins(self, new: list[Key]) -> None:
        known = {_spelling(key): key for key in self.entries} if new else {}
        if twins := [key for key in new if known and _spelling(key) in known]:
            first, old = (self.layout.label(key) for key in (twins[0], known[_spelling(twins[0])]))
            warn(
                f"{len(twins):,} new series differ from known ones only in the case, type or "
                f"punctuation of their key, such as {first!r} from {old!r}. They are fitted apart. "
                "If they are the same series, spell them alike and fit again.",
                DataWarning,
            )

    def _length(self, key: Key) -> int:
        entry = self.entries.get(key)
        return len(entry.blend.data) if entry and entry.blend else 0

    def _changed(
        self,
        runner: Runner,
        tasks: Mapping[Key, Task],
        what: str,
        rows: dict[Key, int] | None = None,
    ) -> "Panel":
        outcomes, entries = runner.run(tasks, what, rows=rows), dict(self.entries)
        report(outcomes, self.layout, _REMEDY)
        for key, (entry, held, _) in outcomes.items():
            if entry is None:
                del entries[key]
            else:
                said = [*entry.warnings, *(one.message for one in held)]
                entries[key] = entry._replace(warnings=tuple(dict.fromkeys(said)))
        return replace(self, entries=entries)


def _spelling(key: Key) -> tuple[str, ...]:
    return tuple(map(plain_key, key.instance))


def _own(X: Regressors, key: Key) -> pd.DataFrame | None:
    """Return a series' regressors. If X lacks the series, it lacks each of its rows."""
    if X is None:
        return None
    return X[key.instance] if key.instance in X else next(iter(X.values()))[:0]


def _forecast(entry: Entry, positions: Ints, X: pd.DataFrame | None, seed: int) -> Forecast | None:
    if entry.blend is None:
        return None
    cutoff, n = entry.timeline.position, len(entry.blend.data)
    X = give_future_times(X, entry.timeline, n, int(positions[-1]) - cutoff)
    seed = seed if entry.seed is None else entry.seed
    forecast = Forecast(entry.blend, min(cutoff, n - 1), positions, X, seed)
    warn_of_made_up_regressors(forecast)
    return forecast


def _size_in_rows(entry: Entry, positions: Ints) -> int:
    """Return how much of a batch a forecast fills, which bounds the memory of the paths."""
    steps = max(int(positions[-1]) - entry.timeline.position, 0)
    n_paths = entry.blend.leader.settings.n_paths if entry.blend else 0
    return len(positions) + steps * n_paths // _PATHS_A_ROW


def _answer(ask: Callable[[Forecast], Any], *request: Any) -> Any:
    forecast = _forecast(*request)
    return None if forecast is None else ask(forecast)


def _status(entry: Entry) -> dict[str, Any]:
    blend = entry.blend
    doubt = open_doubt(blend) if blend else None
    aside = int(np.count_nonzero(~np.isnan(blend.leader.rows().aside))) if blend else 0
    return {
        "structure": blend and describe_structure(blend) + describe_seasons(blend),
        "observations": int(np.count_nonzero(~np.isnan(blend.data.rows().readings)))
        if blend
        else 0,
        "on_bound": sum(blend.data.n_at_bounds) if blend else 0,
        "set_aside": aside,
        "converged": bool(blend and not blend.simple and blend.leader.estimate.status == CONVERGED),
        "warning": " ".join(dict.fromkeys([*entry.warnings, *filter(None, [doubt])])) or None,
        "error": entry.error,
    }
