"""A column held as its distinct cells, so that each is parsed once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Ints, Mask


def trimmed(cell: Any) -> Any:
    """Return text with plain single spaces and no invisible marks, or None if nothing is left."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        for mark in ("\ufeff", "ï»¿", "\u200b", "\u200e", "\u200f"):
            cell = cell.replace(mark, "")
    return " ".join(cell.split()) or None


def as_text(cell: Any) -> str:
    """Spell a cell. A blank row makes pandas read a column of whole numbers as floats."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


@dataclass(frozen=True)
class Column:
    name: Hashable
    cells: pd.Index  # distinct, in order of appearance
    codes: Ints  # each row's place in cells, or -1 if it is blank
    rows: Ints  # each row's place in the caller's table
    categorical: bool
    headers: Any = None  # each row's column, if several were stacked; None for a header itself

    @classmethod
    def read(cls, name: Hashable, series: pd.Series) -> "Column":
        codes, cells = pd.factorize(series)
        if cells.dtype.kind not in "iufM" and not isinstance(cells, pd.PeriodIndex):
            raw = cells.tolist()
            cells = pd.Index(list(map(trimmed, raw)), dtype=object)
            if cells.tolist() != raw:
                merged, cells = cells.factorize()
                codes = np.append(merged, -1)[codes]
        return cls(name, cells, codes, np.arange(len(codes)), series.dtype == "category")

    def take(self, keep: Ints | Mask) -> "Column":
        codes = self.codes[keep]
        codes[codes >= 0], used = pd.factorize(codes[codes >= 0])
        return replace(self, cells=self.cells[used], codes=codes, rows=self.rows[keep])

    def spread(self, per_cell: Any, blank: Any) -> Any:
        """Return one entry a row, from one entry a distinct cell."""
        return np.append(per_cell, blank)[self.codes]

    def holds(self, test: Callable[[Any], Any]) -> Mask:
        return self.spread(
            np.array([bool(test(cell)) for cell in self.cells.tolist()], bool), False
        )

    def quote(self, chosen: Any) -> str:
        """Name the first of the chosen cells, and where it is."""
        code = int(np.argmax(chosen))
        first = np.argmax(self.codes == code)
        name = self.name if self.headers is None else self.headers[first]
        place = "the header" if name is None else f"row {self.rows[first]} of column {name!r}"
        return f"{as_text(self.cells[code])!r} in {place}"

    def refuse(self, wrong: Any, problem: str) -> None:
        if np.any(wrong):
            raise ValueError(f"{self.quote(wrong)} {problem}")
