"""Tell the rows of data from blank rows, units, notes and totals."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Ints, Mask
from .._warnings import DataWarning, warn
from .column import Column, as_text
from .header import folded
from .numbers import is_number
from .spellings import is_date

_TOTAL = re.compile(
    r"\b((sub|grand)?total[se]?|sum|average|avg|mean|median|overall|gesamt\w*|summe)\b|^all$", re.I
)
_NOTE = re.compile(r"\D*$|\W*[^\W\d]{4,}:|[#*]|.*\b([^\W\d]{2,}\W+){3}")


def data_rows(frame: pd.DataFrame, time: Column, values: list[Column]) -> Mask:
    """Return the rows to read. Whatever may be a mistyped time stays, to be refused later."""
    undated = time.codes < 0
    blank = undated & np.all([column.codes < 0 for column in values], axis=0)
    if time.cells.dtype == object:
        undated |= time.holds(_is_label)
    suspects, dated = np.flatnonzero(undated & ~blank), np.flatnonzero(~undated)
    if not len(dated) or not len(suspects):
        return ~blank
    totals = _total_rows(frame, suspects, dated)
    numbers = np.any([column.take(suspects).holds(is_number) for column in values], axis=0)
    headers = time.take(suspects).holds(lambda cell: folded(cell) == folded(time.name))
    outside = (suspects < dated[0]) | (suspects > dated[-1])
    dropped = suspects[totals | (~numbers & (outside | headers))]
    warn_of_dropped(frame, dropped, "of units, notes or totals")
    blank[dropped] = True
    return ~blank


def warn_of_dropped(frame: pd.DataFrame, rows: Ints, kind: str) -> None:
    if len(rows):
        quotes = "; ".join(_quote(frame, row) for row in rows[:5])
        more = "; and so on" * (len(rows) > 5)
        warn(f"Dropped {len(rows):,} row(s) {kind}: {quotes}{more}.", DataWarning)


def _total_rows(frame: pd.DataFrame, suspects: Ints, dated: Ints) -> Mask:
    """A word that rows of data have too, such as the measure "Average", marks no total."""
    totals = np.zeros(len(suspects), bool)
    for _, cells in frame.reset_index(allow_duplicates=True).items():
        words = set(filter(_is_total, cells.iloc[suspects]))
        if words:
            totals |= cells.iloc[suspects].isin(words - set(cells.iloc[dated].unique())).to_numpy()
    return totals


def _is_label(cell: Any) -> bool:
    # The test of both ends spares nearly every date the patterns.
    if not isinstance(cell, str) or (cell[0].isdigit() and cell[-1] in "0123456789ZM"):
        return False
    return bool(_NOTE.match(cell)) or (_is_total(cell) and not is_date(cell))  # avg. is August


def _is_total(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.search(cell))


def _quote(frame: pd.DataFrame, row: int) -> str:
    label = [frame.index[row]] if frame.index.dtype.kind not in "iu" else []
    return f"row {row}, {[as_text(cell) for cell in [*label, *frame.iloc[row].dropna()]]}"
