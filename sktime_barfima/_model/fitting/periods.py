"""Seasonal periods on a series' own grid."""

from dataclasses import replace

from ..._inputs.calendar import BUSINESS_WEEK, BUSINESS_YEAR
from ..._inputs.settings import Settings
from ..._inputs.timeline import Timeline
from ..._warnings import DataWarning, warn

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
