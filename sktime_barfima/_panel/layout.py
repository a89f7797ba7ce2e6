"""Take a frame apart into its series, and put answers together in the same shape."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._inputs.frames import Target, columns_of, in_time_order, number_series, series_name

Instance = tuple[Any, ...]  # the values of the index levels before the time; () if there are none


class Key(NamedTuple):
    instance: Instance
    column: int  # its place among the columns


class Layout(NamedTuple):
    levels: tuple[Any, ...]  # the names of the index levels before the time
    columns: pd.Index

    @classmethod
    def of(cls, y: Target) -> "Layout":
        return cls(tuple(y.index.names[:-1]), columns_of(y))

    @property
    def is_single(self) -> bool:
        return not self.levels and len(self.columns) == 1

    def kind(self, key: Key) -> int:
        """Series of a kind learn from each other. Within instances, each column is a kind."""
        return key.column if self.levels else 0

    def label(self, key: Key) -> Any:
        """Return the series' name as the user knows it."""
        several = len(self.columns) > 1 or not self.levels
        parts = (*key.instance, *self.columns[key.column : key.column + 1].tolist() * several)
        return parts[0] if len(parts) == 1 else parts

    def describe(self, key: Key) -> str:
        return f"{'series' if self.levels else 'column'} {self.label(key)!r}"

    def instances(self, instances: list[Instance]) -> pd.Index:
        index = pd.MultiIndex.from_tuples(instances, names=self.levels)
        return index if index.nlevels > 1 else index.get_level_values(0)

    def join(self, answers: Mapping[Key, tuple[pd.Index, Floats]]) -> pd.DataFrame:
        """Set the series' rows under one another, and the columns' answers side by side."""
        frames = []
        for column in range(len(self.columns)):
            own = {key.instance: answer for key, answer in answers.items() if key.column == column}
            index = self.join_times({instance: times for instance, (times, _) in own.items()})
            frames.append(pd.DataFrame(np.concatenate([one for _, one in own.values()]), index))
        if len(frames) == 1:
            return frames[0]
        return in_time_order(pd.concat(frames, axis=1, sort=False))  # their cutoffs may differ

    def stack(self, tables: Mapping[Key, pd.DataFrame]) -> pd.DataFrame:
        """Set tables under one another. Several columns of y get an index level of their own."""
        if self.is_single:
            return next(iter(tables.values()))
        names = [*self.levels, *["variable"] * (len(self.columns) > 1)]
        labels = [self.label(key) for key in tables]
        parts = labels if len(names) > 1 else [(label,) for label in labels]
        keys = pd.MultiIndex.from_tuples(parts, names=names)
        table = pd.concat(tables.values(), sort=False)
        keys = keys.repeat([len(one) for one in tables.values()])
        return table.set_axis(with_time_level(keys, table.index))

    def join_times(self, times: Mapping[Instance, pd.Index]) -> pd.Index:
        first, *others = times.values()
        if not self.levels:
            return first
        keys = self.instances(list(times)).repeat([len(one) for one in times.values()])
        return with_time_level(keys, first.append(others))


def with_time_level(keys: pd.Index, times: pd.Index) -> pd.MultiIndex:
    levels = [keys.get_level_values(level) for level in range(keys.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, times])


def split_instances(frame: pd.DataFrame) -> dict[Instance, tuple[pd.Index, slice]]:
    """Return each instance's times and rows, of a tidy frame. Equal times are one object."""
    index = frame.index
    if index.nlevels == 1:
        return {(): (index, slice(None))}
    starts = np.flatnonzero(np.diff(number_series(index), prepend=-1))
    ends, codes = np.append(starts[1:], len(index)), index.codes[-1]
    out, known = {}, {}
    for key, rows in zip(index[starts].tolist(), map(slice, starts, ends), strict=True):
        if (which := codes[rows].tobytes()) not in known:
            known[which] = index.levels[-1].take(codes[rows]).rename(index.names[-1])
        out[key[:-1]] = known[which], rows
    return out


def split_target(y: Target) -> dict[Key, pd.Series]:
    if isinstance(y, pd.Series):
        return {Key((), 0): y}
    values, names = y.to_numpy(), [series_name(name) for name in y.columns]
    return {
        Key(instance, column): pd.Series(values[rows, column], times, name=name, copy=False)
        for instance, (times, rows) in split_instances(y).items()
        for column, name in enumerate(names)
    }


def split_regressors(X: pd.DataFrame | None) -> dict[Instance, pd.DataFrame] | None:
    if X is None or X.index.nlevels == 1:
        return None if X is None else {(): X}
    flat = X.reset_index(drop=True)
    return {
        key: flat.iloc[rows].set_axis(times) for key, (times, rows) in split_instances(X).items()
    }
