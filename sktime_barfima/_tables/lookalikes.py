"""Refuse times that can be read, but that as a column look like something else."""

import re

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .column import Column, as_text
from .grid import REGULAR, regularity


def check_weeks(column: Column, mondays: pd.DatetimeIndex) -> None:
    """S1 is also a half-year and KW1 a Dutch quarter, but those never get past 4."""
    calendar, label = mondays.isocalendar(), as_text(column.cells[0]).lower()
    is_shared = re.search(r"(?<![a-z])(s|sem|kw)(?![a-z])", label)
    column.refuse(
        is_shared and calendar.week.max() <= 4 and ("s" in label or calendar.year.nunique() > 1),
        "may be a half-year or a quarter. If so, write its first month, or a quarter like "
        "2024-Q1. If it is a week, give date_format, such as '%G-S%V'.",
    )


def check_months(column: Column, months: pd.DatetimeIndex, short_years: bool) -> None:
    """Days without a year, dates with a short one and fiscal years can all pass for months."""
    years = months.year.to_numpy() % 100
    # Mar 01 to Mar 19 make few months in many years, or the years 01 to 31.
    if short_years and years.min() >= 1 and years.max() <= 31:
        column.refuse(
            len(months) < REGULAR * 12 * (np.ptp(years) - 1) or np.ptp(years) == 30,
            "may be a day without a year. Add the year, or give date_format, such as '%b-%y'.",
        )
    column.refuse(
        len(months) > 1 and (months.month == years + 1).all(),
        "may be a fiscal year. If so, keep its first four digits. If not, give date_format.",
    )
    column.refuse(
        as_text(column.cells[0]).isdigit() and regularity(months) < REGULAR,
        f"starts months that are scattered from {months.min():%Y} to {months.max():%Y}. Correct "
        "them, or give date_format, such as '%y%m%d' or '%Y%m'.",
    )


def check_century(column: Column, times: pd.DatetimeIndex) -> None:
    column.refuse(
        times.year > times.year.min() + 95,
        "may belong to either of two centuries. Write the years with four digits.",
    )


def check_not_spans(column: Column, seconds: Floats, offsets: Floats) -> None:
    """The end of 08:00-09:00 reads as a UTC offset, but it moves with the time of day."""
    lengths = -offsets - seconds
    column.refuse(
        np.ptp(offsets) > 0 and np.ptp(lengths) == 0 and lengths[0] > 0,
        "is a span of time. Keep only its start or its end.",
    )
