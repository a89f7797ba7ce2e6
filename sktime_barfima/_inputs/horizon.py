"""Times that the user asks about, as positions on a series' grid."""

from contextlib import suppress
from datetime import date
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from sktime.forecasting.base import ForecastingHorizon

from .._core.arrays import Ints, Mask
from .limits import MAX_LENGTH, check_horizon, check_limit
from .timeline import OffGridError, Timeline, length_in_days

_TIMES = (str, date, np.datetime64, pd.Period)


def read_horizon(fh: Any, cutoff: pd.Index, grid: Timeline) -> ForecastingHorizon:
    """Return a new horizon with the cutoff's frequency.

    Left to itself, sktime writes a frequency into the caller's horizon, refuses one that skips
    dates, and resets the FutureWarning filter.
    """
    is_relative = None
    if isinstance(fh, Integral):
        check_horizon(int(fh))
    elif isinstance(fh, range | pd.RangeIndex):
        check_limit(len(fh), MAX_LENGTH, "The number of steps in fh", "Ask for a shorter fh.")
    elif isinstance(fh, ForecastingHorizon):
        _check_unit(fh, grid)
        fh, is_relative = fh.to_pandas(), fh.is_relative
    elif isinstance(fh, list) and fh and all(isinstance(one, _TIMES) for one in fh):
        fh = _as_times(fh, cutoff)
    horizon = ForecastingHorizon(fh, is_relative=is_relative, freq=cutoff)
    if not len(horizon):
        raise ValueError("fh is empty. Ask for at least one step, such as fh=[1].")
    return horizon


def horizon_positions(fh: ForecastingHorizon, cutoff: Timeline) -> Ints:
    times, anchor = fh.to_pandas(), cutoff.anchor
    if fh.is_relative and times.dtype.kind in "iu":
        check_horizon(int(times[-1]))
        return cutoff.position + times.to_numpy(dtype=np.int64)
    if fh.is_relative:
        times = pd.Index([anchor[0] + step for step in times])
    elif isinstance(times, pd.PeriodIndex) and isinstance(anchor, pd.DatetimeIndex):
        return _period_positions(times, cutoff)
    return cutoff.locate(times, "fh")


def within(before: Any, after: Any, times: pd.Index) -> Mask:
    """Say which times are neither before the one nor after the other. Text counts as in `loc`."""
    kept = np.zeros(len(times), bool)
    try:
        kept[times.slice_indexer(_like(before, times), _like(after, times))] = True
    except (TypeError, KeyError, ValueError) as error:
        raise ValueError(
            f"before and after must be times like those of y, such as {times[-1]!s}, but are "
            f"{before!r} and {after!r}."
        ) from error
    return kept


def _like(time: Any, times: pd.Index) -> Any:
    time = time[0] if isinstance(time, pd.Index) and len(time) == 1 else time  # a cutoff
    if time is not None and isinstance(time, Integral) != (times.dtype.kind in "iu"):
        raise TypeError
    if isinstance(time, pd.Timestamp) and time.tz is None and getattr(times, "tz", None):
        return time.tz_localize(times.tz)
    return time


def _as_times(times: list[Any], cutoff: pd.Index) -> pd.Index:
    """Text must be ISO, so that day and month cannot be swapped."""
    if all(isinstance(one, pd.Period) for one in times):
        return pd.PeriodIndex(times)
    try:
        dates = pd.to_datetime(times, format="ISO8601")
    except (TypeError, ValueError):
        raise ValueError(
            f"fh must list steps, or times such as '2024-03-01', but starts with {times[0]!r}."
        ) from None
    if isinstance(cutoff, pd.PeriodIndex):
        return dates.tz_localize(None).to_period(cutoff.freq)
    return dates if dates.tz else dates.tz_localize(getattr(cutoff, "tz", None))


def _check_unit(fh: ForecastingHorizon, grid: Timeline) -> None:
    counts_steps = fh.is_relative and fh.to_pandas().dtype.kind in "iu"
    if not (counts_steps and fh.freq and (step_days := grid.step_days)):
        return
    try:
        step = pd.Period("2001", fh.freq).freq if fh.freq[-1] in "MQY" else to_offset(fh.freq)
    except ValueError:  # an alias that this pandas no longer reads
        return
    if not 0.9 < length_in_days(step) / step_days < 1.1:
        raise ValueError(
            f"fh counts steps of {fh.freq}, but a step of y is {step_days:.4g} days. Give fh in "
            "y's own steps, or as times."
        )


def _period_positions(periods: pd.PeriodIndex, cutoff: Timeline) -> Ints:
    """A period stands for the one date of the grid that starts or ends it."""
    if cutoff.keeps_pace_with(periods) or cutoff.skips_weekends:
        for dates in (periods.start_time, periods.end_time.normalize()):
            with suppress(OffGridError):
                return cutoff.locate(dates.tz_localize(cutoff.anchor.tz), "fh")
    raise ValueError(
        f"fh has periods of {periods.freqstr}, which do not match y's dates in steps of "
        f"{cutoff.step_name}. Give fh as dates, or as steps."
    )
