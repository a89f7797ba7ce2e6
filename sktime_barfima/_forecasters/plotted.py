"""The plots that both forecasters offer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.lockstep import alone
from .._inputs import arguments as check
from .._inputs.thresholds import Thresholds, read_thresholds
from .._inputs.timeline import describe_index
from .._inputs.undated import is_undated
from .._model.forecasting.forecast import Forecast
from .._panel.layout import Key, split_target
from .._results import explain, plots
from .answers import naming_the_series
from .containers import read_regressors, read_target
from .explained import ExplainedForecaster

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 12


class PlottedForecaster(ExplainedForecaster):
    def plot_forecast(
        self,
        fh: Any = None,
        X: Any = None,
        coverage: float | Sequence[float] = (0.5, 0.8, 0.95),
        history: int | None = None,
        ax: Any = None,
        actual: Any = None,
        key: Any = None,
        above: Any = None,
        below: Any = None,
    ) -> "Figure":
        """Draw the history with its anomalies, the forecast and a fan of intervals.

        Parameters
        ----------
        fh, X
            As in ``predict``.
        coverage : float or list of float, default=(0.5, 0.8, 0.95)
            The probability of each interval.
        history : int, optional
            The rows to show. The default is four times the forecast's, and at least 50.
        ax : matplotlib axes, optional
            Where to draw.
        actual : time series, optional
            What came to pass, of this series or of the whole panel.
        key : label, optional
            Which of several series to draw, as in the index of ``status_``. The default is a grid
            of the first 12 that have a model.
        above, below : float or column of X, optional
            Thresholds to draw, as in ``threshold_table``.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> figure = model.plot_forecast(fh=24, coverage=[0.5, 0.9])
        """
        self.check_is_fitted()
        total, bounds = len(self._panel.entries), check.read_bounds(self.bounds)
        is_grid = key is None and ax is None and total > 1
        keys = self._usable()[:_MOST_DRAWN] if is_grid else [self._find(key, "plot_forecast")]
        coverages = check.check_probabilities("coverage", coverage)
        thresholds = read_thresholds(above, below, read_regressors(X, None, self._panel), bounds)
        fans, actuals = [], self._actuals(actual, keys)
        for which, (forecast, times) in zip(keys, self._forecasts(keys, fh, X), strict=True):
            past, aside = self._recent(which, history, len(times))
            ranges = self._bounds_over(which, past.index.union(times), forecast)
            lines = _lines(thresholds, forecast, past.index, times)
            own_X = thresholds.regressors(forecast.X, forecast.blend.data.encoder)
            forecast = replace(forecast, X=own_X)
            ends = alone(forecast.intervals(np.array(coverages))).T.reshape(len(coverages), 2, -1)
            point, bands = (
                pd.Series(alone(forecast.point()), times),
                dict(zip(coverages, ends, strict=True)),
            )
            marks = {"Set aside": aside.dropna(), "Actual": _at_times(actuals.get(which), times)}
            lower, upper = (
                own if isinstance(bound, str) else bound
                for bound, own in zip(bounds, ranges, strict=True)
            )
            fans.append(plots.Fan(past, point, bands, marks, lines, (lower, upper)))
        return plots.draw_grid(fans, total) if is_grid else plots.draw_forecast(fans[0], ax)

    def plot_components(
        self, fh: Any = None, X: Any = None, history: int | None = None, key: Any = None
    ) -> "Figure":
        """Draw the parts of ``components`` in the data's unit: the level, and what each adds.

        Parameters
        ----------
        fh, X
            As in ``components``.
        history : int, optional
            The rows to show. The default is all, up to 500.
        key : label, optional
            Which of several series to draw, as in the index of ``status_``.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> figure = model.plot_components(fh=12, history=120)
        """
        which = self._find(key, "plot_components")
        past, aside = self._recent(which, 500 if history is None else history, 0)
        forecast = None if fh is None else next(self._forecasts([which], fh, X))[0]
        linked = self._parts(which, forecast)
        lower, upper = (one.to_numpy() for one in self._bounds_over(which, linked.index, forecast))
        total, parts = explain.in_unit_of_data(self._blend(which), linked, (lower, upper))
        shown = parts.index >= past.index[0]
        return plots.draw_components(past, aside.dropna(), total[shown], parts[shown])

    def plot_diagnostics(self, lags: int | None = None, key: Any = None) -> "Figure":
        """Draw the quantile residuals over time, their ACF, a Q-Q plot and the PIT histogram.

        Parameters
        ----------
        lags : int, optional
            The longest lag of the ACF.
        key : label, optional
            Which of several series to draw, as in the index of ``status_``.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> figure = model.plot_diagnostics(lags=24)
        """
        which = self._find(key, "plot_diagnostics")
        return plots.titled(self._result(which).plot_diagnostics(lags), self._name(which))

    def _name(self, key: Key) -> Any:
        layout = self._panel.layout
        if layout.is_single:
            return self._blend(key).data.name
        label = layout.label(key)
        return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)

    def _recent(self, key: Key, history: int | None, n_ahead: int) -> tuple[pd.Series, pd.Series]:
        """Return the last readings that count, and those set aside."""
        data = self._blend(key).data
        count = (
            max(4 * n_ahead, 50) if history is None else check.check_integer("history", history, 1)
        )
        stop = min(self._panel.entries[key].timeline.position + 1, len(data))
        rows, times = self._blend(key).leader.rows(), np.arange(max(stop - count, 0), stop)
        index = data.timeline.labels(times)
        readings, is_aside = pd.Series(data.readings_at(times), index), ~np.isnan(rows.aside[times])
        return readings.mask(is_aside).rename(self._name(key)), readings.where(is_aside)

    def _bounds_over(self, key: Key, times: pd.Index, forecast: Forecast | None) -> list[pd.Series]:
        """Return both bounds at times of the history or of the forecast."""
        data = self._blend(key).data
        positions = data.timeline.locate(times, "y")
        ends, stored = np.full((2, len(times)), np.nan), positions < len(data)
        ends[0, stored], ends[1, stored] = data.bounds_at(positions[stored])
        if forecast is not None:
            asked = np.isin(positions, forecast.positions)
            with naming_the_series(self._panel.layout, key):
                ends[0, asked], ends[1, asked] = forecast.bounds
        return [pd.Series(end, times) for end in ends]

    def _actuals(self, actual: Any, keys: list[Key]) -> dict[Key, pd.Series]:
        if actual is None:
            return {}
        if len(keys) == 1 and isinstance(y := read_target(actual)[0], pd.Series):
            return {keys[0]: y}
        return split_target(read_target(actual, self._panel)[0])


def _at_times(actual: pd.Series | None, times: pd.Index) -> pd.Series:
    if actual is None:
        return pd.Series([], dtype=float)
    if is_undated(actual):
        return actual[: len(times)].set_axis(times[: len(actual)])
    if describe_index(actual.index) != describe_index(times):
        raise TypeError(
            f"actual has {describe_index(actual.index)}, but the model was fitted on "
            f"{describe_index(times)}. Convert it to the same kind of index."
        )
    return actual[actual.index.isin(times)]


def _lines(
    thresholds: Thresholds, forecast: Forecast, past: pd.Index, times: pd.Index
) -> list[pd.Series]:
    """Return each threshold over the forecast, and over the history as far as it is known."""
    shown = past.union(times)
    lines = thresholds.at(forecast.X, shown, shown.isin(times))
    return [pd.Series(line, shown) for line in lines if np.isfinite(line).any()]
