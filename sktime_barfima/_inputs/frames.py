"""Put y and X into a form that sktime's own checks accept, without touching the originals."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .values import TABLE_REMEDY, to_numbers

Target: TypeAlias = pd.Series | pd.DataFrame

_INDEX_REMEDIES = {
    "f": "Convert it with astype(int) if it counts years or steps, or else to periods.",
    "m": "Add a start date to it.",
    "O": "Convert it with pd.to_datetime (utc=True for mixed offsets), or give read_csv "
    "parse_dates and date_format.",
}


def from_polars_column(column: Any) -> pd.Series:
    """Convert by way of NumPy, since polars' own to_pandas needs pyarrow."""
    series, zone = pd.Series(column.to_numpy()), getattr(column.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def tidy_target(y: Target) -> Target:
    """Return floats on a checked index; the series of a panel are each sorted by time.

    One series comes as a Series: sktime takes twice as long to check a frame.
    """
    if not y.size:
        raise ValueError(
            f"y is empty: its shape is {y.shape}. If it comes from read_csv, check the separator."
        )
    if y.index.nlevels == 1 and y.index.hasnans:  # a spreadsheet's blank rows hold nothing
        blank = y.index.isna() & as_frame(y).isna().all(axis=1).to_numpy()
        y = y if blank.all() else y[~blank]
    index = _checked_index(y, "y")
    if index.nlevels == 1 and not index.is_monotonic_increasing:
        first = int(np.argmax(index[1:] < index[:-1]))
        raise ValueError(
            f"The times of y must be sorted in increasing order, but {index[first + 1]} follows "
            f"{index[first]}. Check that the dates were parsed as meant, then use y.sort_index(). "
            + TABLE_REMEDY
        )
    if index.nlevels == 1 and isinstance(y := lightest(y), pd.Series):
        return pd.Series(to_numbers(y, "y"), index, name=series_name(y.name))
    y = as_frame(y)
    what = "y" if y.shape[1] == 1 else "y column {!r}"
    values = np.column_stack([to_numbers(one, what.format(name)) for name, one in y.items()])
    return in_time_order(pd.DataFrame(values, index, y.columns))


def lightest(y: Target) -> Target:
    """Return one series as a Series."""
    return y.iloc[:, 0] if y.shape[1:] == (1,) and y.index.nlevels == 1 else y


def as_frame(y: Target) -> pd.DataFrame:
    if isinstance(y, pd.DataFrame):
        return y
    frame = y.to_frame()
    return frame.set_axis(columns_of(y), axis=1) if isinstance(y.name, tuple) else frame


def columns_of(y: Target) -> pd.Index:
    if isinstance(y, pd.DataFrame):
        return y.columns
    return pd.RangeIndex(1) if y.name is None else pd.Index([y.name], tupleize_cols=False)


def series_name(column: Any) -> Any:
    """sktime gives a series with no name the column 0."""
    return None if isinstance(column, int | np.integer) and column == 0 else column


def tidy_regressors(X: pd.DataFrame) -> pd.DataFrame | None:
    """Return a frame sorted by time, or None if it has no columns."""
    return None if X.columns.empty else in_time_order(X.set_axis(_checked_index(X, "X")))


def number_series(index: pd.MultiIndex) -> Ints:
    """Number each row's series, in the order in which the series first appear."""
    numbers = np.zeros(len(index), np.int64)
    for codes, level in zip(index.codes[:-1], index.levels, strict=False):
        numbers = pd.factorize(numbers * len(level) + codes)[0]
    return numbers


def in_time_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort each series by time, and leave the series in their order."""
    index = frame.index
    if index.nlevels == 1:
        return frame if index.is_monotonic_increasing else frame.sort_index()
    ranks = index.levels[-1].argsort().argsort()[index.codes[-1]]
    places = number_series(index) * len(index.levels[-1]) + ranks
    return frame if (np.diff(places) > 0).all() else frame.iloc[places.argsort()]


def _checked_index(frame: Target, what: str) -> pd.Index:
    """Return a copy of an index of distinct times, since sktime may set its frequency."""
    index = frame.index
    if isinstance(frame, pd.DataFrame) and not (columns := frame.columns).is_unique:
        raise ValueError(
            f"{what} repeats the columns {list(columns[columns.duplicated()])}. Rename them."
        )
    if index.nlevels > 1 and any((codes < 0).any() for codes in index.codes[:-1]):
        raise ValueError(f"A row of {what} has no key (NaN) for its series. Drop or correct it.")
    times = index.get_level_values(-1) if index.nlevels > 1 else index
    if index.nlevels == 1 and index.dtype == object and index.inferred_type == "date":
        index = times = pd.DatetimeIndex(index)
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) and times.dtype.kind not in "iuM":
        example = f", from {times[:1].tolist()} to {times[-1:].tolist()}"
        remedy = _INDEX_REMEDIES.get(times.dtype.kind, _INDEX_REMEDIES["O"])
        raise TypeError(
            f"The index of {what} must hold dates, periods or whole numbers, but has type "
            f"{times.dtype}{example}. {remedy}"
            + " In a panel, time must be the last level." * (index.nlevels > 1)
            + f" {TABLE_REMEDY}"
        )
    if times.hasnans:
        raise ValueError(
            f"Row {int(times.isna().argmax())} of {what} has no time. Drop or correct it. "
            + TABLE_REMEDY
        )
    if not index.is_unique:
        twice = index[index.duplicated()]
        raise ValueError(
            f"{what} has duplicate times ({len(twice)} in all); the first is {twice[0]}. Keep one "
            "row a time or average them. If the clocks went back, give the index its time zone. "
            + TABLE_REMEDY
        )
    if index.nlevels == 1 and not isinstance(index.dtype, np.dtype):
        if index.dtype.kind in "iu":
            return index.astype(np.int64)
        if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            return pd.DatetimeIndex(index)
    return index.copy(deep=index.nlevels == 1 and not isinstance(index, pd.RangeIndex))
