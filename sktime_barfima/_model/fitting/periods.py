"""Seasonal periods on a series' own grid, and the harmonics that the data support."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core.arrays import Floats
from ..._core.seasons import SeasonalRegression
from ..._inputs.observations import Observations
from ..._inputs.settings import Settings
from ..._inputs.timeline import Timeline
from ..._warnings import DataWarning, warn

_FEWEST_CYCLES = 1.2  # part of the cycle must have come round again
WAVE_PENALTY = 2.0  # as in AIC
_SOFTENING = 0.03  # times the mean distance from the nearer bound
BUSINESS_WEEK, BUSINESS_YEAR = 5.0, 260.89  # in business days
_IN_BUSINESS_DAYS = {7.0: BUSINESS_WEEK, 365.0: BUSINESS_YEAR, 365.25: BUSINESS_YEAR}


def on_business_days(settings: Settings, timeline: Timeline) -> Settings:
    """Read the calendar's periods as such, where the grid skips weekends or nights."""
    hours = timeline.business_hours
    steps = (
        {24.0: hours, 168.0: 5 * hours}
        if hours
        else _IN_BUSINESS_DAYS
        if timeline.skips_weekends
        else {}
    )
    periods = tuple(steps.get(period, period) for period in settings.periods)
    if periods == settings.periods or any(
        f"beta_{one.name}" in settings.fixed for one in settings.waves
    ):
        return settings
    warn(
        f"y steps by business {'hours' if hours else 'days'}, so the periods "
        f"{list(settings.periods)} in sp are read as {list(periods)} steps. Give those, or put y "
        "on the whole calendar with asfreq.",
        DataWarning,
    )
    pairs = zip(settings.harmonics, periods, strict=True)
    harmonics = tuple(min(count, int(period // 2)) for count, period in pairs)
    return replace(settings, periods=periods, harmonics=harmonics)


def softening(data: Observations) -> float:
    """Return the widening of a logit that suits quick regressions, whatever is on the bounds.

    It is at least a usual step, or in a series of small counts every zero would be an outlier.
    """
    (lower, upper), values = data.bounds, data.observed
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
        found = regression.best_harmonics([*counts, period], [*counts.values()], WAVE_PENALTY)
        counts[period] = found[0] if stop - start >= _FEWEST_CYCLES * period else 0
    return tuple(counts[period] for period in periods)
