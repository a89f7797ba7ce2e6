"""Stack a table that has one column for each time."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._warnings import DataWarning, warn
from .column import Column, as_text, trimmed
from .dates import COUNTS
from .header import find_column, folded
from .numbers import is_number
from .patterns import read_pattern
from .rows import warn_of_dropped
from .spellings import is_date
from .words import language_remedy

# "2020 [YR2020]", "Y2020", "F2020" and "X2020" are how the World Bank, FAO, IMF and R head a year.
_DRESSING = re.compile(r" \[YR\w+\]$|^(YR|[XYF])_?(?=\d{4})")


def stacked(
    frame: pd.DataFrame, key_names: list[Hashable], value: Hashable, date_format: str | None
) -> tuple[Column, list[Column], list[Column]]:
    """Return the times, keys and values, with an entry for each cell of the table."""
    keys = [find_column(frame, name) for name in key_names]
    headers = _time_headers(frame, key_names, date_format)
    cells = frame.iloc[:, list(headers)].to_numpy(object)
    values = Column.read(value, pd.Series(cells.ravel()).infer_objects())
    has_key = np.any([key.codes >= 0 for key in keys], axis=0)
    is_filled = (values.codes >= 0).reshape(cells.shape).any(axis=1)
    keep = values.holds(is_number).reshape(cells.shape).any(axis=1) | (has_key & is_filled)
    warn_of_dropped(frame, np.flatnonzero(~keep & (has_key | is_filled)), "with no values")
    rows, places = np.divmod(np.flatnonzero(keep.repeat(len(headers))), len(headers))
    times = Column.read("the header", pd.Series(list(headers.values())))
    times = replace(times.take(places), rows=rows, headers=np.full(len(rows), None))
    values = values.take(rows * len(headers) + places)
    values = replace(values, rows=rows, headers=frame.columns.to_numpy()[list(headers)][places])
    return times, [key.take(rows) for key in keys], [values]


def _time_headers(
    frame: pd.DataFrame, key_names: list[Hashable], date_format: str | None
) -> dict[int, object]:
    """Return the headers that are times, by their places."""
    headers = {
        place: trimmed(label)
        for place, label in enumerate(frame.columns)
        if folded(label) not in map(folded, key_names) and trimmed(label) is not None
    }
    if date_format is None or date_format in COUNTS:
        bare = {k: _DRESSING.sub("", h) if isinstance(h, str) else h for k, h in headers.items()}
        times = {k: h for k, h in bare.items() if is_number(h) or is_date(h)}
    else:
        fits = read_pattern(pd.Index(list(headers.values()), dtype=object), date_format).notna()
        times = {k: h for (k, h), is_time in zip(headers.items(), fits, strict=True) if is_time}
    doubtful = [
        as_text(header)
        for place, header in headers.items()
        if place not in times
        and not str(header).startswith("Unnamed: ")
        and (
            re.search(r"\d{4}|\W\d\d\b", str(header))
            or min(times, default=0) < place <= max(times, default=0) + 1
        )
        and frame.iloc[:, place].map(trimmed).dropna().map(is_number).any()
    ]
    remedy = language_remedy(doubtful[0]) if doubtful else ""
    if not times:
        raise ValueError(
            f"time='columns', but no header among {list(frame)[:20]} is a time. Give date_format, "
            f"or give read_csv the file's sep=, or skiprows= if it has a title.{remedy}"
        )
    if doubtful:
        warn(
            f"Ignored {len(doubtful):,} column(s) of numbers whose headers are not times: "
            f"{doubtful[:5]}. If they are meant as times, spell them like the others.{remedy}",
            DataWarning,
        )
    return times
