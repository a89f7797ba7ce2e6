"""Read a column of values: percent signs, decimal commas, marks for missing, or plain text."""

import re
from collections import Counter
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._core.arrays import Floats, Mask
from .column import Column, as_text

_ERROR = re.compile(r"#[\w/¡¿ ]+[!?]|#N/[AD]|#NV|#{2,}|Err:\d+", re.I)
_MISSING = re.compile(
    r"[-–—.?:*]+|…|x|n[./]?[ad]\.?|-?nan|<na>|null|none|nil|missing|not available|no data|\\N", re.I
)
_TRUTHS = {"true": 1.0, "false": 0.0}
_NUMBER = {
    mark: re.compile(
        rf"%? ?[-+−]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?"
        r"([eE][-+]?\d+)? ?%?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(mark + "−", ".-", other + " '’%") for mark, other in (".,", ",.")}


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())
    return isinstance(cell, Real | Decimal)


def read_values(column: Column, decimal: str | None, allow_text: bool, gaps: Counter[str]) -> Any:
    """Return a value for each row, and count in ``gaps`` the marks that became NaN."""
    if column.cells.dtype.kind in "iuf":
        return column.spread(column.cells.to_numpy(float), np.nan)
    cells = column.cells.to_numpy(object)
    if decimal != "," and (plain := _read_plain(cells)) is not None:
        return column.spread(plain, np.nan)
    truths = np.array([str(cell).lower() in _TRUTHS for cell in cells], bool)
    if allow_text and truths.all() and column.codes.min() >= 0:
        return column.holds(lambda cell: str(cell).lower() == "true")
    point, comma = _read(cells, "."), _read(cells, ",")
    words = np.isnan(point) & np.isnan(comma)
    marks = _matching(cells, words, _ERROR) | _matching(cells, words, _MISSING)
    if allow_text and words.all():  # with no number to be missing from, an x is a tick
        marks &= [str(cell).lower() != "x" for cell in cells]
    counts = np.bincount(column.codes + 1)[1:]
    # A column of names may hold the odd number, but one of numbers holds no names.
    textual = column.categorical or counts[words & ~marks].sum() > 9 * counts[~words].sum()
    if allow_text and textual and (words & ~marks).any():
        marks = _matching(cells, words, _ERROR)
        values = np.where(marks, np.nan, np.array(list(map(as_text, cells)), object))
    else:
        column.refuse(
            words & ~marks,
            "is not a number. Correct it, or give it to read_csv in na_values= if it marks a gap."
            + " If the column holds names, convert it with astype('category')." * allow_text,
        )
        values = _settle_decimal(column, point, comma, decimal)
        _check_percents(column, values)
        column.refuse(
            truths & (not np.isin(values[~np.isnan(values)], [0, 1]).all()),
            "is a truth value among numbers. Correct it, or blank it if it marks a gap.",
        )
    gaps.update(dict(zip(cells[marks], counts[marks].tolist(), strict=True)))
    return column.spread(values, np.nan)


def _matching(cells: Any, among: Mask, pattern: re.Pattern[str]) -> Mask:
    found = among.copy()
    found[among] = [bool(pattern.fullmatch(str(cell))) for cell in cells[among]]
    return found


def _read_plain(cells: Any) -> Floats | None:
    """Take the quick way if every cell is a bare number."""
    try:
        return None if re.search(r"[^-0-9.]", "".join(cells)) else cells.astype(float)
    except (TypeError, ValueError):
        return None


def _read(cells: Any, mark: str) -> Floats:
    """Return the numbers that the cells are with this decimal mark, and NaN for the rest."""
    matches, plain = _NUMBER[mark].fullmatch, _PLAIN[mark]

    def number(cell: Any) -> float:
        if isinstance(cell, str) and matches(cell):
            return float(cell.translate(plain))
        if not isinstance(cell, str) and is_number(cell):
            return float(cell)
        return _TRUTHS.get(str(cell).lower(), np.nan)

    return np.fromiter(map(number, cells), float, len(cells))


def _settle_decimal(column: Column, point: Floats, comma: Floats, decimal: str | None) -> Floats:
    """Decide cells such as 1,234 by the column's other cells."""
    no_point, no_comma = np.isnan(point), np.isnan(comma)
    if decimal:
        values = point if decimal == "." else comma
        column.refuse(np.isnan(values) & ~(no_point & no_comma), f"does not fit {decimal=}.")
        return values
    values = np.where(no_point, comma, point)
    doubtful = ~no_point & ~no_comma & (point != comma)
    if not doubtful.any():
        return values
    uses_point, uses_comma = (no_comma & ~no_point).any(), (no_point & ~no_comma).any()
    values = np.where(doubtful & uses_comma, comma, values)
    # Thousands need the proof of a cell such as 1,234.5: a lone 83,125 may be a slip for 83.125.
    grouped = any(re.search(r"[.,]\d{3}[.,]", str(cell)) for cell in column.cells)
    thousands = abs(values) > np.fmin(abs(point), abs(comma))
    column.refuse(
        doubtful & ((uses_point and uses_comma) | (thousands & (not grouped))),
        "may have a decimal mark or a thousands separator. Give decimal=',' or decimal='.'.",
    )
    return values


def _check_percents(column: Column, values: Floats) -> None:
    percents = np.array([isinstance(cell, str) and "%" in cell for cell in column.cells], bool)
    if percents.any():
        sizes = np.abs(values)
        column.refuse(
            ~percents & (sizes > 0) & (sizes <= max(1, sizes[percents].max() / 50)),
            f"may be a fraction, but {column.quote(percents)} is a percentage. Write the whole "
            "column in one unit.",
        )
