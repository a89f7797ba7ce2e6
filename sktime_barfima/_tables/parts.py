"""Join a time that is spread over columns, such as a year and a month, into one column of text."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from .cells import RANGES, SAMPLE, Cells
from .clock import read_clock
from .column import Column, as_text
from .patterns import YEARS, full_year
from .spellings import read_serial
from .words import FIELDS, fields_named

_CLOCK = ("hour", "minute", "second")


def joined(parts: list[Column], as_given: bool) -> Column:
    """Return the parts with spaces between: as given, or else in the order of their meanings."""
    name = " ".join(str(part.name) for part in parts)
    roles = ["" if as_given else _role(part, parts) for part in parts]
    if {"year", "day"} <= set(roles) and len(set(roles) - set(_CLOCK)) == 2:
        raise ValueError(
            f"The columns {[part.name for part in parts]} have no month. Add it to time, or for "
            "days of the year give date_format='%Y %j'."
        )
    order = list(FIELDS) if "year" in roles and all(roles) else list(_CLOCK)
    places = [order.index(role) if role in order else -1 for role in roles]
    text = np.full(len(parts[0].codes), "", object)
    for k in np.argsort(places, kind="stable"):
        text += parts[k].spread(np.array(_spelled(parts[k], roles[k], roles), object), "")
    is_whole = np.all([part.codes >= 0 for part in parts], axis=0)
    return Column.read(name, pd.Series(text, dtype=object).where(is_whole))


def _role(part: Column, parts: list[Column]) -> str:
    """Say which field a column holds, by its cells if they show it and else by its name."""
    texts = [_text(cell) for cell in part.cells[:SAMPLE]]
    numbers = [int(text) for text in texts if text.isdecimal()]
    named = next(iter(fields_named(part.name)), "")
    if 2 * len(numbers) <= len(texts):
        if 2 * sum(read_clock(text)[0] >= 0 for text in texts) > len(texts):
            return "hour"
        return named if named in ("quarter", "month", "week") else ""
    if np.median(numbers) >= RANGES["serial"][0]:
        return ""
    if part is parts[-1] and not named and max(numbers) in (23, 24):
        return "hour" if len(_text(parts[0].cells[0])) > 4 else ""
    return named or ("year" if int(np.median(numbers)) in YEARS else "")


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        return "{}:{:02}:{:02}".format(cell // timedelta(hours=1), *divmod(cell.seconds % 3600, 60))
    return re.sub(
        r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", as_text(cell)
    )  # a date's midnight


def _spelled(part: Column, role: str, roles: list[str]) -> list[str]:
    """Return each distinct cell after its separator, with a label where a number needs one."""
    texts = list(map(_text, part.cells))
    if (
        not role
        and "hour" in roles
        and texts
        and (days := read_serial(Cells(part.cells))) is not None
    ):
        texts = [
            text if pd.isna(day) else _text(day) for day, text in zip(days, texts, strict=True)
        ]
    # As in 1430. The median decides, since a slip or a row of totals may be as large.
    has_minutes = np.median([int(text) for text in texts if text.isdecimal()] or 0) >= 100

    def number(text: str) -> str:
        if role == "hour" and has_minutes:
            return " {}:{:02}".format(*divmod(int(text), 100))
        return {
            "year": f" {full_year(text.zfill(2))}",
            "quarter": f" Q{text}",
            "month": f" {text}" if "day" in roles or "" in roles else f" M{text}",
            "week": f" W{text}",
            "hour": f" {text}" if "minute" in roles else f" {text}:00",
            "minute": f":{text:0>2}",
            "second": f":{text:0>2}",
        }.get(role, f" {text}")

    return [number(text) if text.isdecimal() else f" {text}" for text in texts]
