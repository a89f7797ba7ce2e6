"""Add the holidays to a series' regressors."""

from dataclasses import replace

import numpy as np

from ..._inputs.holiday_dates import Days
from ..._inputs.holidays import Holidays
from ..._inputs.observations import Observations
from ..._warnings import DataWarning, warn
from .survey import soft_logit, softening


def with_holidays(data: Observations, days: Days) -> Observations:
    """Return the series with holiday regressors learned from it, in place of any earlier ones."""
    if not days:
        return data
    holidays, rows = Holidays.on(data.timeline, days), data.rows()
    times, X = data.timeline.labels(np.arange(len(data))), rows.X[: len(data.encoder.sources)]
    is_off = holidays.encode(times[data.seen]).any(axis=0)
    if not is_off.any():
        warn(
            "No reading of y falls on one of the holidays, so they have no effect until a fit "
            "sees one. A list must have the holidays of the past too.",
            DataWarning,
        )
        return replace(data, encoder=replace(data.encoder, holidays=None)).with_rows(
            rows._replace(X=X)
        )
    linked = soft_logit(data.observed, data, softening(data))
    linked = (linked - linked.mean()) / (linked.std() + 1e-300)
    holidays = holidays.with_usual(times[data.seen[~is_off]], linked[~is_off])
    data = replace(data, encoder=replace(data.encoder, holidays=holidays))
    return data.with_rows(rows._replace(X=np.vstack([X, holidays.encode(times)])))
