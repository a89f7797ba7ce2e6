"""Find columns by name, and say how to read a file whose header came out wrong."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from .._inputs.frames import from_polars_column
from .._warnings import DataWarning, warn
from .column import Column, trimmed
from .spellings import is_date


def to_pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame | pd.Series):
        return pd.DataFrame(table)
    if not hasattr(table, "get_columns"):
        raise TypeError(
            f"table must be a pandas or polars DataFrame, not {type(table).__name__}. Read a file "
            "with read_csv or read_excel first, pick one sheet, and collect() a lazy frame."
        )
    return pd.DataFrame({column.name: _from_polars(column) for column in table.get_columns()})


def _from_polars(column: Any) -> pd.Series:
    if column.dtype.is_numeric() or column.dtype.is_temporal():
        return from_polars_column(column)
    return pd.Series(column.to_list(), dtype=object)


def folded(name: Any) -> str:
    return (trimmed(str(name)) or "").strip('"').casefold()


def find_column(frame: pd.DataFrame, name: Hashable, is_time: bool = False) -> Column:
    """Return the column or index level of that name; an exact spelling beats a loose one."""
    labels = list(frame.columns)
    labels += [None if level in labels else level for level in frame.index.names]
    places = [k for k, label in enumerate(labels) if label == name]
    places = places or [k for k, label in enumerate(labels) if folded(label) == folded(name)]
    dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    if not places and is_time and dated and frame.index.name is None:
        places = [frame.shape[1]]
    if not places:
        raise ValueError(f"No column {name!r} among {list(frame)[:20]}. {_remedy(frame, name)}")
    if len(places) > 1:
        raise ValueError(f"The columns {[labels[k] for k in places]} all match. Rename them.")
    label, level = labels[places[0]], places[0] - frame.shape[1]
    if {f"{label}.1", f"{label}_duplicated_0"} & set(labels):  # how the readers rename a repeat
        warn(f"The header seems to repeat {label!r}. The first such column is used.", DataWarning)
    if level >= 0:
        return Column.read(name, pd.Series(frame.index.get_level_values(level)))
    if is_time:
        _check_alignment(frame, frame.iloc[:20, places[0]])
    return Column.read(name, frame.iloc[:, places[0]])


def _remedy(frame: pd.DataFrame, name: Hashable) -> str:
    top = frame.head(50)
    lines = [list(top), *(row for row in top.reset_index(allow_duplicates=True).to_numpy())]
    for number, line in enumerate(lines):
        arguments = [f"header={number}"] if number else []
        if folded(name) in map(folded, line):
            return (
                f"The header is not the first row: give read_csv or read_excel header={number}, "
                "or skiprows= the number of lines above it (skip_rows= in polars)."
            )
        for separator in ";\t|, ":
            parts = [part for cell in line for part in str(cell).split(separator)]
            if folded(name) in map(folded, parts) and (separator != " " or len(lines[0]) == 1):
                arguments.append(f"sep={separator!r}")
                return f"Give read_csv {', '.join(arguments)} (separator= in polars)."
    if re.search("ÿþ|þÿ|Ã|\0|\ufffd", "".join(map(str, top))):
        return "The header is garbled: give read_csv the file's encoding=."
    return "Check the name and any sheet_name=. With no header, give read_csv header=None, names=."


def _check_alignment(frame: pd.DataFrame, times: pd.Series) -> None:
    """Given more fields than names, read_csv makes the first the index and shifts the rest."""
    if any(frame.index.names) or frame.index.dtype.kind in "iuM":
        return
    labels = times.index.get_level_values(0)
    if any(isinstance(label, str) and is_date(label) for label in labels) and not any(
        map(is_date, times)
    ):
        raise ValueError(
            f"The index holds dates and column {times.name!r} does not, so the rows seem to have "
            "more fields than the header. If they end in a separator, give read_csv "
            "index_col=False; if they have unquoted decimal commas, save the file with semicolons."
        )
