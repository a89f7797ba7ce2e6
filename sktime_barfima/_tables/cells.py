"""The cells of a column of times, seen as numbers or as text. Each view is made once."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints
from .clock import STAMP, read_clock, split_clock
from .column import as_text
from .grid import REGULAR, filled_share
from .patterns import YEARS
from .words import standard

SAMPLE = 99  # cells enough to tell which spellings are worth trying
RANGES = {
    "years": (YEARS[0], YEARS[-1]),
    "serial": (10_000, 73_050),  # 1927 to 2099
    **{  # 1979 to 2099
        f"unix{unit}": (3e8 * 1000**power, 4.1e9 * 1000**power)
        for power, unit in enumerate(["", "_ms", "_us", "_ns"])
    },
}


class Texts(NamedTuple):
    days: list[str]  # distinct, and in the standard spelling
    day_codes: Ints  # each cell's place in days
    seconds: Floats  # since midnight, or NaN if unreadable
    offsets: Floats


@dataclass(frozen=True)
class Cells:
    raw: pd.Index
    asked: str | None = None  # the kind of numbers that date_format names

    @cached_property
    def texts(self) -> Texts:
        pieces = np.array([split_clock(as_text(cell)) for cell in self.raw.tolist()], object)
        (day_codes, days), (clock_codes, clocks) = map(pd.factorize, pieces.T)
        seconds, offsets = np.array(list(map(read_clock, clocks)))[clock_codes].T
        return Texts(list(map(standard, days)), day_codes, seconds, offsets)

    @cached_property
    def numbers(self) -> Floats:
        if self.raw.dtype.kind in "iuf":
            return self.raw.to_numpy(float)
        texts = (as_text(cell).replace(",", ".") for cell in self.raw)
        return np.array([float(t) if re.fullmatch(r"-?\d+(\.\d+)?", t) else np.nan for t in texts])

    @cached_property
    def kind(self) -> str:
        """Say what the numbers count, or "text". The median decides, whatever one slip says."""
        if self.asked:
            return self.asked
        sample = self.raw[:SAMPLE]
        is_spelled = [_is_spelled(cell) for cell in sample]
        if (np.isfinite(Cells(sample).numbers) & ~np.array(is_spelled)).mean() <= 0.5:
            return "text"
        numbers = self.numbers[np.isfinite(self.numbers)]
        low, middle, high = np.quantile(numbers, [0, 0.5, 1])
        is_whole = not (numbers % 1).any() and max(high, -low) < 2**62
        counting = is_whole and filled_share(numbers.astype(np.int64)) >= REGULAR
        if middle >= 100_000 and counting and low < 100_000:
            return "steps"
        for kind, (first, last) in RANGES.items():
            if first <= middle <= last and (first <= low <= high <= last or not counting):
                return kind
        return "steps" if middle < 100_000 else "text"


def _is_spelled(cell: object) -> bool:
    """2024031500 and the text "03.2024" only look like numbers."""
    is_month = isinstance(cell, str) and re.fullmatch(r"\d{4}\.(?!00)\d\d|\d\d?\.(19|20)\d\d", cell)
    return bool(is_month or STAMP.fullmatch(as_text(cell)))
