"""Seasonal periods on a series' own grid, and the harmonics that the data support."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.arrays import Floats
from .._core.seasons import SeasonalRegression
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._inputs.timeline import Timeline
from .._warnings import DataWarning, warn

_FEWEST_CYCLES = 1.2  # part of the cycle must have come round again
_WAVE_PENALTY = 2.0  # as in AIC
_SOFTENING = 0.03  # times the mean distance from the nearer bound
_IN_BUSINESS_DAYS = {7.0: 5.0, 365.0: 260.89, 365.25: 260.89}


def on_business_days(settings: Settings, timeline: Timeline) -> Settings:
    """Read a week or a year of calendar days as such, where the rows skip the weekends."""
    periods = tuple(_IN_BUSINESS_DAYS.get(period, period) for period in settings.periods)
    named = any(f"beta_{wave.name}" in settings.fixed for wave in settings.waves)
    if not timeline.skips_weekends or periods == settings.periods or named:
        return settings
    warn(
        f"y steps by business days, so the periods {list(settings.periods)} in sp are read as "
        f"{list(periods)} steps. Give those, or put y on calendar days with asfreq('D').",
        DataWarning,
    )
    pairs = zip(settings.harmonics, periods, strict=True)
    harmonics = tuple(min(count, int(period // 2)) for count, period in pairs)
    return replace(settings, periods=periods, harmonics=harmonics)


def softening(data: Observations) -> float:
    """Return the widening of a logit that suits quick regressions, whatever is on the bounds.

    It is at least a usual step, or in a series of small counts every zero would be an outlier.
    """
    (lower, upper), values = data.bounds, data.rows().values[data.seen]
    step = np.abs(np.diff(values)).sum() / len(values)
    return float(max(_SOFTENING * min(values.mean() - lower, upper - values.mean()), step, 1e-300))


def soft_logit(values: Floats, data: Observations, widening: float) -> Floats:
    return np.log(values - data.bounds[0] + widening) - np.log(data.bounds[1] - values + widening)


def seasonal_regression(
    data: Observations, local_clock: bool, half_life: float | None = None
) -> SeasonalRegression:
    rows, times = data.rows(), data.clock(np.arange(len(data)), local_clock)
    linked = soft_logit(rows.values, data, softening(data))
    return SeasonalRegression(linked, rows.X, times, half_life)


def choose_harmonics(
    data: Observations, periods: Sequence[float], local_clock: bool, half_life: float | None = None
) -> tuple[int, ...]:
    """Choose each period's harmonics in turn, shortest period first."""
    if not periods:
        return ()
    regression, (start, stop) = seasonal_regression(data, local_clock, half_life), data.span
    counts: dict[float, int] = {}
    for period in sorted(periods):
        found = regression.best_harmonics([*counts, period], [*counts.values()], _WAVE_PENALTY)
        counts[period] = found[0] if stop - start >= _FEWEST_CYCLES * period else 0
    return tuple(counts[period] for period in periods)
