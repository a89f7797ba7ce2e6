"""Rows that came without times, as those of an array do."""

from typing import Any

import numpy as np
import pandas as pd

from .timeline import Timeline

UNDATED = "<row>"  # starts the name of a time level that only counts the rows


def is_undated(data: pd.Series | pd.DataFrame | None) -> bool:
    return data is not None and str(data.index.names[-1]).startswith(UNDATED)


def give_times(
    y: pd.Series, X: pd.DataFrame | None, cutoff: Timeline | None, n_known: int
) -> tuple[pd.Series, pd.DataFrame | None]:
    """Undated rows count from 0 in a new series, and else follow the cutoff. X goes with y."""
    if is_undated(y):
        y = y.set_axis(_next_times(cutoff, len(y))) if cutoff else counted_from_zero(y)
    if X is None or not is_undated(X):
        return y, X
    times = _next_times(cutoff, len(X))
    if y.index.equals(times[: len(y)]):
        if cutoff is not None:
            _refuse_whole_array(len(X), n_known, len(y))
    elif len(X) == len(y):
        times = y.index
    else:
        raise ValueError(
            f"X is an array of {len(X)} rows, but y has {len(y)}. Give one row for each, or pass "
            "X as a DataFrame, which is matched by time."
        )
    return y, X.set_axis(times)


def give_future_times(
    X: pd.DataFrame | None, cutoff: Timeline, n_known: int, n_needed: int
) -> pd.DataFrame | None:
    if X is None or not is_undated(X):
        return X
    if n_needed > 0:
        _refuse_whole_array(len(X), n_known, n_needed)
    return X.set_axis(_next_times(cutoff, len(X)))


def counted_from_zero(frame: Any) -> Any:
    """Return undated rows with their numbers as their times."""
    if not is_undated(frame):
        return frame
    *keys, time = frame.index.names
    return frame.rename_axis([*keys, time.removeprefix(UNDATED) or None])


def _next_times(cutoff: Timeline | None, n: int) -> pd.Index:
    if cutoff is None or not n:
        return pd.RangeIndex(n)
    return cutoff.labels(cutoff.position + np.arange(1, n + 1))


def _refuse_whole_array(n_rows: int, n_known: int, n_needed: int) -> None:
    """An array that could cover the history too would be read from the wrong end."""
    if n_known and n_rows >= n_known + n_needed:
        raise ValueError(
            f"X is an array of {n_rows} rows, but only {n_needed} are needed. An array must "
            "start right after the cutoff: leave out the earlier rows, or pass a DataFrame."
        )
