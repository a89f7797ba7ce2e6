"""From an exported table to a series or a panel."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Mask
from .._inputs.keys import plain_key
from .._warnings import DataWarning, warn
from .column import Column, as_text
from .dates import read_times
from .header import find_column, folded, to_pandas
from .numbers import read_values
from .parts import joined
from .rows import data_rows
from .wide import stacked

_COMBINATIONS = ("mean", "median", "sum", "min", "max", "first", "last")


def from_table(
    table: Any,
    time: Hashable | list[Any],
    value: Hashable | list[Any],
    by: Hashable | list[Any] | None = None,
    date_format: str | None = None,
    duplicates: str | None = None,
    decimal: str | None = None,
) -> pd.Series | pd.DataFrame:
    """Return the series, panel or regressors in a table, in the form that the forecasters take.

    Rows may come in any order. Names match whatever their case and surrounding spaces. Messages
    count rows from 0, as ``table.iloc`` does. The table is not changed.

    Parameters
    ----------
    table : pandas or polars DataFrame
        As it comes from ``read_csv`` or ``read_excel``.
    time : str or list of str
        The column or index level of times: dates, ISO weeks, months, quarters, years, spreadsheet
        serial numbers, Unix times or step counts. A list names the parts of a time, such as
        ``["year", "month"]`` or ``["date", "hour"]``. ``"columns"`` reads a table with one column
        for each time, whose result ``value`` names. Names of months in other languages than
        English need the extra ``languages``.
    value : str or list of str
        The column of numbers, such as ``83.5``, ``83,5`` or ``83.5%``, which are all 83.5. The
        columns of a list may also hold text or booleans.
    by : str or list of str, optional
        The columns that tell the series of a panel apart.
    date_format : str, optional
        A ``strptime`` pattern such as ``"%d/%m/%Y"``, which may also be a year with a quarter
        (``"%Y%q"``) or an ISO week (``"%G%V"``). Or what numbers count: ``"serial"`` for a
        spreadsheet's days, ``"unix"``, ``"unix_ms"``, or ``"steps"`` to keep whole numbers. It sees
        the parts of a time with spaces between. By default, the reading that makes a regular grid.
    duplicates : {"mean", "median", "sum", "min", "max", "first", "last"}, optional
        How to combine the rows of one series and time. By default they are refused.
    decimal : {".", ","}, optional
        The decimal mark, for text such as ``1,234`` that the rest of its column does not settle.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        A float Series for one ``value`` and no ``by``, and otherwise a DataFrame. The index is
        sorted: the keys, if any, then periods, dates or whole numbers. Times from several
        columns are named ``"time"``.

    Raises
    ------
    TypeError
        If ``table`` is not a data frame.
    ValueError
        If a column is not found, a cell is unreadable or ambiguous, or a time is repeated.

    Warns
    -----
    DataWarning
        If rows of units, notes or totals are dropped, if marks such as ``#DIV/0!`` become gaps,
        if the header repeats a name or has a time that cannot be read, if keys are nearly alike,
        or if times with several UTC offsets lose their local clock.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_barfima import from_table
    >>> table = pd.DataFrame({"Month ": ["Feb 2024", "Jan 2024"], "Rate": ["83,5 %", "81 %"]})
    >>> from_table(table, time="month", value="rate")
    month
    2024-01    81.0
    2024-02    83.5
    Freq: M, Name: rate, dtype: float64
    >>> table = pd.DataFrame({"year": [2023, 2024], "quarter": [4, 1], "rate": [61.5, 63.0]})
    >>> from_table(table, time=["year", "quarter"], value="rate").index
    PeriodIndex(['2023Q4', '2024Q1'], dtype='period[Q-DEC]', name='time')
    >>> table = pd.DataFrame({"country": ["Chile"], "2023": [55.9], "2024": [56.8]})
    >>> from_table(table, time="columns", value="rate", by="country").loc["Chile", "rate"].tolist()
    [55.9, 56.8]
    """
    several = pd.api.types.is_list_like(value)
    value_names, key_names = _names(value), [] if by is None else _names(by)
    frame = to_pandas(table)
    time_names = _names([time] if isinstance(time, tuple) and time in frame else time)
    is_wide = time_names == ["columns"] and "columns" not in map(
        folded, [*frame, *frame.index.names]
    )
    _check_arguments(time_names, key_names, value_names, is_wide, duplicates, decimal)
    if is_wide:
        times, keys, values = stacked(frame, key_names, value_names[0], date_format)
        _check_filled(keys, np.ones(len(times.rows), bool))
    else:
        times, keys, values = _data_columns(frame, time_names, key_names, value_names, date_format)
    index = read_times(times, date_format).take(times.codes)
    index = index.rename("time" if is_wide or len(time_names) > 1 else time_names[0])
    if keys:
        index = pd.MultiIndex.from_arrays([*map(_read_keys, keys), index])
    result = _read_frame(values, decimal, several).set_axis(index)
    if not index.is_unique:
        result = _combined(result, times, duplicates)
    result = result.sort_index()
    return result if several or keys else result.iloc[:, 0]


def _names(names: Any) -> list[Hashable]:
    return list(names) if pd.api.types.is_list_like(names) else [names]


def _check_arguments(
    times: list[Hashable],
    keys: list[Hashable],
    values: list[Hashable],
    is_wide: bool,
    duplicates: str | None,
    decimal: str | None,
) -> None:
    names = times + keys + values
    if not times or not values or len(set(names)) < len(names):
        raise ValueError(f"time, by and value must name different columns and a value: {names}.")
    if is_wide and len(values) > 1:
        raise ValueError(
            f"With time='columns', value is one name for the result, not {values}. If the rows "
            "hold several measures, add the column that names them to by."
        )
    if duplicates not in (None, *_COMBINATIONS):
        raise ValueError(f"duplicates must be one of {_COMBINATIONS}, not {duplicates!r}.")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")


def _data_columns(
    frame: pd.DataFrame,
    time_names: list[Hashable],
    key_names: list[Hashable],
    value_names: list[Hashable],
    date_format: str | None,
) -> tuple[Column, list[Column], list[Column]]:
    parts = [find_column(frame, name, is_time=len(time_names) == 1) for name in time_names]
    times = parts[0] if len(parts) == 1 else joined(parts, as_given=date_format is not None)
    keys = [find_column(frame, name) for name in key_names]
    values = [find_column(frame, name) for name in value_names]
    keep = data_rows(frame, times, values)
    _check_filled([*parts, *keys], keep)
    keys = [_kept_keys(key, keep) for key in keys]
    return times.take(keep), keys, [one.take(keep) for one in values]


def _check_filled(labels: list[Column], keep: Mask) -> None:
    if not keep.any():
        raise ValueError("The table has no rows of data. Check the file or the sheet.")
    for column in labels:
        if (blank := keep & (column.codes < 0)).any():
            raise ValueError(
                f"Column {column.name!r} is blank in row {column.rows[blank.argmax()]}, which has "
                "data. Fill it in or remove the row. For merged cells use ffill(); to keep a key "
                "such as 'NA', give read_csv keep_default_na=False."
            )


def _kept_keys(column: Column, keep: Mask) -> Column:
    """A word such as Total makes the reader take numbers for text, which other files' are not."""
    kept = column.take(keep)
    whole = all(re.fullmatch(r"0|[1-9]\d{0,17}", as_text(cell)) for cell in kept.cells)
    if whole and len(kept.cells) < len(column.cells):
        return replace(kept, cells=kept.cells.map(int))
    return kept


def _read_keys(column: Column) -> pd.Index:
    keys = pd.Index(column.cells.tolist())
    if keys.dtype.kind == "f" and (keys % 1 == 0).all():
        keys = keys.astype(np.int64)
    elif keys.inferred_type.startswith("mixed"):  # numbers and text cannot be sorted together
        keys = keys.map(as_text)
    if (alike := column.cells.map(plain_key).duplicated()).any():
        warn(
            f"{column.quote(alike)} differs from another key only in case, type or punctuation. If "
            "they are one series, spell them alike.",
            DataWarning,
        )
    return keys.take(column.codes).rename(column.name)


def _read_frame(columns: list[Column], decimal: str | None, several: bool) -> pd.DataFrame:
    gaps: Counter[str] = Counter()
    frame = pd.DataFrame({one.name: read_values(one, decimal, several, gaps) for one in columns})
    if not several and frame.isna().all(axis=None):
        raise ValueError(
            f"Column {columns[0].name!r} has no numbers. If the rows end in a separator, give "
            "read_csv index_col=False; if it holds formulas, save the workbook with their results."
        )
    if gaps:
        marks = ", ".join(f"{mark!r} ({count:,})" for mark, count in gaps.most_common(10))
        warn(f"{gaps.total():,} cell(s) marked as missing became gaps: {marks}.", DataWarning)
    return frame


def _combined(frame: pd.DataFrame, times: Column, how: str | None) -> pd.DataFrame:
    groups = frame.groupby(level=list(range(frame.index.nlevels)))
    if how is None:
        repeats, group = frame.index.duplicated(), groups.ngroup().to_numpy()
        first, second = times.rows[group == group[repeats.argmax()]][:2]
        raise ValueError(
            f"The table has duplicate times ({repeats.sum():,} in all): rows {first} and {second} "
            f"are both {frame.index[repeats.argmax()]}. If it holds several series, name their "
            f"key in by=. To combine the rows, give duplicates= one of {_COMBINATIONS}. If the "
            "clocks went back, give the column its time zone first."
        )
    texts = [name for name in frame if frame[name].dtype.kind not in "fb"]
    for name in texts:
        if how not in ("first", "last") and groups[name].nunique().max() > 1:
            raise ValueError(
                f"Duplicate times differ in the text of column {name!r}, which has no {how}. Give "
                "duplicates='first' or 'last'."
            )
    ways = {name: "first" if name in texts and how != "last" else how for name in frame}
    return groups.agg(ways).where(groups.count() > 0)  # a sum of gaps is a gap, not zero
