"""Put y and X into a form that sktime's own checks accept, without touching the originals."""

from typing import Any

import numpy as np
import pandas as pd

from .values import to_numbers

_INDEX_REMEDIES = {
    "f": "Convert it with astype(int) if it counts years or steps, or else to periods.",
    "m": "Add a start date to it.",
    "O": "Convert it with pd.to_datetime (utc=True for mixed offsets), or give read_csv "
    "parse_dates and date_format.",
}


def tidy_target(y: Any) -> Any:
    """Return pandas data as floats on a checked index. Other types are left to sktime."""
    if not isinstance(y, pd.Series | pd.DataFrame) or is_nested(y):
        return y
    if not y.size:
        raise ValueError(
            f"y is empty: its shape is {y.shape}. If it comes from read_csv, check the separator."
        )
    if y.index.nlevels == 1 and y.index.hasnans:  # a spreadsheet's blank rows hold nothing
        blank = y.index.isna() & pd.DataFrame(y).isna().all(axis=1).to_numpy()
        y = y if blank.all() else y[~blank]
    index = _checked_index(y.index, "y")
    if not isinstance(index, pd.MultiIndex) and not index.is_monotonic_increasing:
        first = int(np.argmax(index[1:] < index[:-1]))
        raise ValueError(
            f"The times of y must be sorted in increasing order, but {index[first + 1]} follows "
            f"{index[first]}. Check that the dates were parsed as meant, then use y.sort_index()."
        )
    if isinstance(y, pd.Series):
        return pd.Series(to_numbers(y, "y"), index, name=y.name, copy=False)
    columns = [to_numbers(column, f"y column {name!r}") for name, column in y.items()]
    return pd.DataFrame(np.column_stack(columns), index, y.columns)


def tidy_regressors(X: Any) -> Any:
    """Return pandas data as a frame sorted by time, or None if it has no columns."""
    if isinstance(X, pd.Series):
        X = X.to_frame()
    if not isinstance(X, pd.DataFrame) or is_nested(X):
        return X
    if X.columns.empty:
        return None
    if not X.columns.is_unique:
        raise ValueError(
            f"X repeats the columns {list(X.columns[X.columns.duplicated()])}. Rename them."
        )
    X = X.set_axis(_checked_index(X.index, "X"))
    return X if X.index.nlevels > 1 or X.index.is_monotonic_increasing else X.sort_index()


def label_array(values: Any, index: pd.Index, columns: Any = None) -> pd.Series | pd.DataFrame:
    """Return an array's rows on the given times; masked entries are missing."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    if values.ndim == 1 and columns is None:
        return pd.Series(values, index)
    values = values.reshape(len(values), -1)
    if columns is not None and len(columns) != values.shape[1]:
        raise ValueError(
            f"The array has {values.shape[1]} columns, but the model was fitted with "
            f"{len(columns)}: {list(columns)}."
        )
    return pd.DataFrame(values, index, columns)


def instances(panel: pd.Series | pd.DataFrame) -> pd.Index:
    return panel.index.droplevel(-1).unique()


def order_instances(panel: pd.DataFrame, wanted: pd.Index, what: str) -> pd.DataFrame:
    """Return the wanted series of a panel in order, each sorted: sktime pairs them by place."""
    if panel.index.nlevels - 1 != wanted.nlevels:
        raise TypeError(
            f"{what} has {panel.index.nlevels} index levels, but the panel needs "
            f"{wanted.nlevels + 1}: the series' keys, then the time."
        )
    places = wanted.get_indexer(panel.index.droplevel(-1))
    lacking = wanted[np.bincount(places[places >= 0], minlength=len(wanted)) == 0]
    if len(lacking):
        raise ValueError(f"{what} has no rows for the series {list(lacking[:5])}. Add them.")
    ranks = pd.factorize(panel.index.get_level_values(-1), sort=True)[0]
    order = np.lexsort((ranks, places))
    return panel.iloc[order[places[order] >= 0]]


def is_nested(data: pd.Series | pd.DataFrame) -> bool:
    return data.ndim == 2 and data.size > 0 and isinstance(data.iat[0, 0], pd.Series)


def _checked_index(index: pd.Index, what: str) -> pd.Index:
    """Return a copy of an index of distinct times, since sktime may set its frequency."""
    times = index.get_level_values(-1) if index.nlevels > 1 else index
    if index.nlevels == 1 and index.dtype == object and index.inferred_type == "date":
        index = times = pd.DatetimeIndex(index)
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) and times.dtype.kind not in "iuM":
        example = f", from {times[:1].tolist()} to {times[-1:].tolist()}"
        remedy = _INDEX_REMEDIES.get(times.dtype.kind, _INDEX_REMEDIES["O"])
        raise TypeError(
            f"The index of {what} must hold dates, periods or whole numbers, but has type "
            f"{times.dtype}{example}. {remedy}"
            + " In a panel, time must be the last level."
            * (index.nlevels > 1)
        )
    if times.hasnans:
        raise ValueError(
            f"Row {int(times.isna().argmax())} of {what} has no time. Drop or correct it."
        )
    if not index.is_unique:
        twice = index[index.duplicated()]
        raise ValueError(
            f"{what} has duplicate times ({len(twice)} in all); the first is {twice[0]}. Keep one "
            "row a time or average them. If the clocks went back, give the index its time zone."
        )
    if index.nlevels == 1 and not isinstance(index.dtype, np.dtype):
        if index.dtype.kind in "iu":
            return index.astype(np.int64)
        if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            return pd.DatetimeIndex(index)
    return index.copy(deep=index.nlevels == 1 and not isinstance(index, pd.RangeIndex))
