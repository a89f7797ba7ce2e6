"""Bounds that are columns of X. The models see each reading as a share of its own row's range."""

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Mask
from .regressors import find_rows, list_times, refuse_absent
from .timeline import describe_index
from .values import StatedBounds, bound_columns, describe_bounds, parse_numbers, snap_to_bounds

_EXEMPT = "A row needs no bounds if its y is NaN or, except for thresholds, if fh leaves it out."


def read_row_bounds(
    stated: StatedBounds, X: pd.DataFrame | None, times: pd.Index, needed: Mask
) -> Floats:
    """Return the lower bounds above the upper ones. A time that lacks a usable pair has NaN."""
    ends = np.array([_read_end(bound, X, times, needed) for bound in stated])
    with np.errstate(all="ignore"):
        width = ends[1] - ends[0]
    usable = (width > 0) & (width < np.inf)
    if (wrong := needed & ~usable).any():
        lower, upper = ends[:, wrong.argmax()]
        raise ValueError(
            f"bounds={describe_bounds(stated)} must be finite, with the upper above the lower, but "
            f"are not at {list_times(times[wrong])}; the first pair is ({lower:g}, {upper:g}). "
            f"Correct X there. {_EXEMPT}"
        )
    return np.where(usable, ends, np.nan)


def to_shares(raw: Floats, stated: StatedBounds, at_bounds: str, times: pd.Index) -> Floats:
    """Take the lower bounds, the upper ones and the readings. Refuse as `check_within` does."""
    lower, upper, readings = raw
    readings = snap_to_bounds(readings, (lower, upper))
    shares = (readings - lower) / (upper - lower)
    # A y that is always 30% of its cap is constant, however each division rounds.
    shares = np.where(np.abs(shares - shares.round(6)) < 1e-15, shares.round(6), shares)

    def refuse(wrong: Mask, where: str, remedy: str) -> None:
        if wrong.any():
            first = int(wrong.argmax())
            raise ValueError(
                f"y is {where} bounds={describe_bounds(stated)} in {wrong.sum()} of its readings; "
                f"the first is {float(readings[first])!r} at {times[first]}, where the bounds are "
                f"({lower[first]:.12g}, {upper[first]:.12g}). {remedy}, or set those readings to "
                "NaN."
            )

    refuse((shares < 0) | (shares > 1), "past", f"Correct {bound_columns(stated)} in X")
    if at_bounds == "raise":
        refuse(np.isin(shares, (0, 1)), "exactly on one of", "Use at_bounds='censor' or 'move'")
    return shares


def _read_end(bound: float | str, X: pd.DataFrame | None, times: pd.Index, needed: Mask) -> Floats:
    if not isinstance(bound, str):
        return np.full(len(times), bound)
    if X is None or bound not in X.columns:
        if needed.any():
            found = "X is absent" if X is None else f"X has the columns {list(X.columns)}"
            raise ValueError(
                f"bounds names the column {bound!r}, but {found}. Pass X with that column for "
                f"{list_times(times[needed])}."
            )
        return np.full(len(times), np.nan)
    rows = find_rows(X, times)
    found_rows, values = rows >= 0, np.full(len(times), np.nan)
    values[found_rows] = parse_numbers(X[bound].iloc[rows[found_rows]])[0]
    if (missing := needed & np.isnan(values)).any():
        if describe_index(X.index) != describe_index(times):
            refuse_absent(X, times, missing & ~found_rows)
        raise ValueError(
            f"The bound {bound!r} is missing, or is no number, at {list_times(times[missing])}. "
            f"Give X a number in that column there. {_EXEMPT}"
        )
    return values
