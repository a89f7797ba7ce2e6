"""Any sktime forecaster in a backtest: the frames that it gets, and its answers as arrays."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import mtype_to_scitype
from sktime.forecasting.base import BaseForecaster

from .._core.arrays import Floats, Ints
from .._panel.layout import Instance, Key
from .._warnings import FallbackWarning, warn
from .entrant import LEVELS
from .folds import Fold
from .grid import Grid, filled
from .quiet import holding_all_warnings

STRATEGIES = ("refit", "update", "no-update_params")  # as in sktime's `evaluate`
_NO_UPDATE = "NotImplementedWarning"  # starts the text with which sktime ignores new rows


class Rival:
    def __init__(self, forecaster: BaseForecaster, strategy: str) -> None:
        tags, params = forecaster.get_tags(), forecaster.get_params()
        self.updates, self.has_quantiles = strategy != "refit", tags["capability:pred_int"]
        self._given, self._strategy, self._tags = forecaster, strategy, tags
        scitypes = mtype_to_scitype(tags["y_inner_mtype"], coerce_to_list=True)
        self._takes_panels = bool({"Panel", "Hierarchical"} & set(scitypes))
        # Given the future of such a column, a forecaster would use it.
        lists = [value for name, value in params.items() if name.endswith("unknown_columns")]
        self._unknown = [name for names in lists if names is not None for name in names]
        self._last: tuple[list[Key], Fold] | None = None

    def group(self, key: Key) -> Hashable:
        """sktime would take the others apart itself. Apart, one that fails spoils no other."""
        return (
            None if self._takes_panels else key.instance,
            None if self._tags["capability:multivariate"] else key.column,
        )

    def learn(self, past: Grid, fold: Fold) -> None:
        frames = _Frames(past, fold, self._takes_panels, self._tags["capability:missing_values"])
        last, self._last = self._last, None  # after a failure the next fold starts anew
        if not (last and _follows(*last, past.keys, fold) and self._update(frames, last[1])):
            y, X = frames.training(fold.start)
            self._model = self._given.clone().fit(y, X, fh=self._horizon(fold))
        self._frames, self._last = frames, (past.keys, fold)
        self._request = {"fh": self._horizon(fold), "X": frames.future(self._unknown)}

    def points(self) -> Floats:
        return self._frames.to_array(self._model.predict(**self._request))[..., 0]

    def quantiles(self) -> Floats:
        found = self._model.predict_quantiles(**self._request, alpha=LEVELS.tolist())
        return self._frames.to_array(found)

    def _horizon(self, fold: Fold) -> list[int]:
        may_skip = self._tags["capability:non_contiguous_X"]
        return fold.steps.tolist() if may_skip else list(range(1, fold.steps[-1] + 1))

    def _update(self, frames: "_Frames", last: Fold) -> bool:
        """Say whether the forecaster took the new rows in."""
        with holding_all_warnings() as held:
            self._model.update(*frames.training(last.origin + 1), self._strategy == "update")
        if any(one.message.startswith(_NO_UPDATE) for one in held):
            warn("It cannot be updated in this way, so it was fitted anew.", FallbackWarning)
            return False
        for one in held:
            warn(one.message, one.category)
        return True


def _follows(last_keys: list[Key], last: Fold, keys: list[Key], fold: Fold) -> bool:
    same = last_keys == keys and np.array_equal(last.steps, fold.steps)
    return same and fold.start <= last.origin + 1


class _Frames:
    """One fold's rows in the user's layout. Each series runs on to the origin, so fh is shared."""

    def __init__(self, past: Grid, fold: Fold, keyed: bool, takes_gaps: bool) -> None:
        self._past, self._fold = past, fold
        self._layout = past.layout if keyed else past.layout._replace(levels=())
        # sktime takes whole-number times to go in steps of 1.
        skips = past.times.dtype.kind in "iu" and past.timeline.step != 1
        self._times = pd.RangeIndex(len(past.times), name=past.times.name) if skips else past.times
        self._columns = sorted({key.column for key in past.keys})
        self._tables: dict[Instance, Floats] = {}
        for key, values in zip(past.keys, past.values, strict=True):
            blank = np.full((len(values), len(self._columns)), np.nan)
            table = self._tables.setdefault(key.instance, blank)
            table[:, self._columns.index(key.column)] = values
        self._firsts = {
            instance: fold.start + int(np.isfinite(table).any(axis=1).argmax())
            for instance, table in self._tables.items()
        }
        if not takes_gaps:
            self._tables = {k: np.apply_along_axis(filled, 0, v) for k, v in self._tables.items()}

    def training(self, start: int) -> tuple[pd.Series | pd.DataFrame, pd.DataFrame | None]:
        stop = self._fold.origin + 1
        spans = {
            instance: slice(max(first, start), stop) for instance, first in self._firsts.items()
        }
        rows = [self._tables[k][span.start - self._fold.start :] for k, span in spans.items()]
        columns = self._layout.columns[self._columns]
        y = pd.DataFrame(np.concatenate(rows), self._index(spans), columns)
        return y.iloc[:, 0] if y.shape[1] == y.index.nlevels == 1 else y, self._regressors(spans)

    def future(self, unknown: list[Any]) -> pd.DataFrame | None:
        span = slice(self._fold.origin + 1, self._fold.ahead[-1] + 1)
        X = self._regressors(dict.fromkeys(self._tables, span))
        X = X if X is None else X.drop(columns=unknown, errors="ignore")
        return None if X is None or X.columns.empty else X

    def to_array(self, answer: pd.Series | pd.DataFrame) -> Floats:
        """Return an answer by series, step and level. It is matched by label, never by place."""
        wanted = self._index(dict.fromkeys(self._tables, self._fold.ahead))
        rows = answer.index.get_indexer(wanted)
        if (rows < 0).any():
            raise ValueError(
                f"It gave no forecast for {wanted[int(rows.argmin())]}: its answer runs from "
                f"{answer.index[0]} to {answer.index[-1]}."
            )
        if len(self._columns) > 1:
            answer = answer[list(self._layout.columns[self._columns])]
        shape = len(self._tables), len(self._fold.steps), len(self._columns), -1
        cells = answer.to_numpy(dtype=float)[rows].reshape(shape)
        places = {instance: place for place, instance in enumerate(self._tables)}
        return np.array(
            [cells[places[k.instance], :, self._columns.index(k.column)] for k in self._past.keys]
        )

    def _index(self, spans: Mapping[Instance, slice | Ints]) -> pd.Index:
        return self._layout.join_times({k: self._times[span] for k, span in spans.items()})

    def _regressors(self, spans: Mapping[Instance, slice]) -> pd.DataFrame | None:
        if self._past.X is None:
            return None
        rows = [self._past.X[k].loc[span.start : span.stop - 1] for k, span in spans.items()]
        return pd.concat(rows).set_axis(self._index(spans)).copy()
