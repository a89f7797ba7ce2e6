"""One fold's rows as the frames that an sktime forecaster takes, and its answers as arrays."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .._inputs.frames import lightest
from .._panel.layout import Instance, with_time_level
from .folds import Fold
from .grid import Grid, filled


class Form(NamedTuple):
    """How a forecaster gets the rows."""

    keyed: bool  # with the panel's keys in the index
    gapless: bool
    numbered: bool  # with row numbers for times


class Frames:
    """One fold's rows in the user's layout. Each series runs on to the origin, so fh is shared."""

    def __init__(self, past: Grid, fold: Fold, form: Form) -> None:
        self._past, self._fold = past, fold
        self._layout = past.layout if form.keyed else past.layout._replace(levels=())
        numbers = pd.RangeIndex(len(past.times), name=past.times.name)
        self._times = numbers if form.numbered else past.times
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
        if form.gapless:
            self._tables = {k: np.apply_along_axis(filled, 0, v) for k, v in self._tables.items()}

    @property
    def has_gaps(self) -> bool:
        rows = (self._tables[k][first - self._fold.start :] for k, first in self._firsts.items())
        return any(np.isnan(table).any() for table in rows)

    def training(self, start: int) -> tuple[pd.Series | pd.DataFrame, pd.DataFrame | None]:
        stop = self._fold.origin + 1
        spans = {
            instance: slice(max(first, start), stop) for instance, first in self._firsts.items()
        }
        rows = [self._tables[k][span.start - self._fold.start :] for k, span in spans.items()]
        columns = self._layout.columns[self._columns]
        y = pd.DataFrame(np.concatenate(rows), self._index(spans), columns)
        return lightest(y), self._regressors(spans)

    def future(self, unknown: list[Any]) -> pd.DataFrame | None:
        span = slice(self._fold.origin + 1, self._fold.ahead[-1] + 1)
        X = self._regressors(dict.fromkeys(self._tables, span))
        X = X if X is None else X.drop(columns=unknown, errors="ignore")
        return None if X is None or X.columns.empty else X

    def to_array(self, answer: pd.Series | pd.DataFrame) -> Floats:
        """Return an answer by series, step and level. It is matched by label, never by place."""
        rows = answer.index.get_indexer(self._wanted)
        if (rows < 0).any():
            raise ValueError(
                f"It gave no forecast for {self._wanted[int(rows.argmin())]}: its answer runs from "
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

    @cached_property
    def _wanted(self) -> pd.Index:
        return self._index(dict.fromkeys(self._tables, self._fold.ahead))

    def _index(self, spans: Mapping[Instance, slice | Ints]) -> pd.Index:
        if not self._layout.levels:
            return self._times[next(iter(spans.values()))]  # a slice keeps the frequency
        rows = [np.r_[span] for span in spans.values()]
        keys = self._layout.instances(list(spans)).repeat([len(one) for one in rows])
        return with_time_level(keys, self._times[np.concatenate(rows)])

    def _regressors(self, spans: Mapping[Instance, slice]) -> pd.DataFrame | None:
        if self._past.X is None:
            return None
        rows = [self._past.X[k].loc[span.start : span.stop - 1] for k, span in spans.items()]
        return pd.concat(rows).set_axis(self._index(spans)).copy()
