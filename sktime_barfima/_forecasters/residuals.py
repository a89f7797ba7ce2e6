"""y less its prediction, for the history or for a y that is given."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.lockstep import alone
from .._inputs.undated import is_undated
from .._panel.layout import Key, split_regressors, split_target
from .._panel.panel import Panel
from .answers import naming_the_series, to_frame
from .containers import Container, read_regressors, read_target


def residuals(panel: Panel, container: Container, y: Any, X: Any) -> Any:
    if y is None:
        series = {key: _history(panel, key) for key in panel.entries}
    else:
        frame, container = read_target(y, panel)
        series = {key: _dated(panel, key, rows) for key, rows in split_target(frame).items()}
    own_X, errors = split_regressors(read_regressors(X, None, panel)), {}
    asked = {key: panel.entries[key].timeline.locate(one.index, "y") for key, one in series.items()}
    panel.check_reach(asked)
    for key, rows in series.items():
        forecast = panel.forecast(key, asked[key], own_X)
        with naming_the_series(panel.layout, key):
            errors[key] = rows.index, forecast and rows.to_numpy() - alone(forecast.point())
    out = container.fill(to_frame(panel.layout, errors))
    return out.reshape(y.shape) if isinstance(y, np.ndarray) else out


def _history(panel: Panel, key: Key) -> pd.Series:
    blend, timeline, *_ = panel.entries[key]
    if blend is None:
        return pd.Series(np.nan, timeline.anchor)
    return blend.data.on_index(blend.data.readings_at(np.arange(len(blend.data))))


def _dated(panel: Panel, key: Key, y: pd.Series) -> pd.Series:
    if key not in panel.entries:
        raise ValueError(
            f"The {panel.layout.describe(key)} was not fitted. Drop it, or update first."
        )
    if not is_undated(y) or panel.entries[key].blend is None:
        return y
    times = _history(panel, key).index
    if len(y) != len(times):
        raise ValueError(
            f"y is an array of {len(y)} values, but the history has {len(times)}. Pass a Series, "
            "so that its times are known."
        )
    return y.set_axis(times)
