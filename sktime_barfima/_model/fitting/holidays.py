"""Add the holidays to a series' regressors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._inputs.holiday_dates import Days
from ..._inputs.holidays import Holidays
from ..._inputs.observations import Observations
from ..._warnings import DataWarning, warn
from .survey import standard_logit


def with_holidays(data: Observations, days: Days, taught: bool) -> Observations:
    """Return the series with holiday regressors learned from it, in place of any earlier ones.

    If a panel has taught their effects, it need not have seen a holiday.
    """
    if not days:
        return data
    times, rows = data.timeline.labels(np.arange(len(data))), data.rows()
    holidays = _learned(Holidays.on(data.timeline, days), data, times[data.seen], taught)
    X = rows.X[: len(data.encoder.sources)]
    X = np.vstack([X, holidays.encode(times)]) if holidays else X
    encoder = replace(data.encoder, holidays=holidays)
    return replace(data, encoder=encoder).with_rows(rows._replace(X=X))


def _learned(
    holidays: Holidays, data: Observations, times: pd.Index, taught: bool
) -> Holidays | None:
    counts = holidays.encode(times)[0]
    if not (np.ptp(counts) or taught):
        warn(
            f"{'Every' if counts[0] else 'No'} reading of y falls on one of the holidays, so they "
            "have no effect until a fit can compare them with other days. A list needs the "
            "holidays of the past too.",
            DataWarning,
        )
        return None
    return holidays.with_usual(times[counts == 0], standard_logit(data)[counts == 0])
