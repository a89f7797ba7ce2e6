"""What both forecasters offer beyond sktime: results, tables and forgetting."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.lockstep import alone
from .._inputs import arguments as check
from .._inputs.horizon import horizon_positions, within
from .._inputs.limits import MAX_PATHS
from .._inputs.thresholds import read_thresholds
from .._model.blend import Blend
from .._model.forecasting.components import split_eta
from .._model.forecasting.crossing import crossing_chances
from .._model.forecasting.forecast import Forecast
from .._panel.layout import Key, split_regressors
from .._results import explain
from .._results.result import BetaARFIMAResult
from .._results.summary import Summary
from . import answers, internals
from .base import BaseBetaARFIMAForecaster
from .containers import Container, read_regressors


class ExplainedForecaster(BaseBetaARFIMAForecaster):
    @property
    def result_(self) -> BetaARFIMAResult:
        """The estimates, with their tests and diagnostics."""
        return self._result(self._only("result_"), AttributeError)

    @property
    def status_(self) -> pd.DataFrame:
        """One row a series, with what the last fit or update made of it."""
        self.check_is_fitted()
        return self._panel.status()

    @property
    def forecasters_(self) -> pd.DataFrame:
        """For several series, a fitted copy of the forecaster for each, new at each access."""
        self.check_is_fitted()
        if self._panel.layout.is_single:
            raise AttributeError("forecasters_ is for several series, but there is one.")
        return self._view("members", self._members).map(internals.twin, na_action="ignore")

    def summary(self, alpha: float = 0.05, key: Any = None) -> Summary:
        """Give the table of estimates, with the facts of the fit and its notes.

        Parameters
        ----------
        alpha : float, default=0.05
            The intervals have the level 1 - alpha.
        key : label, optional
            Which of several series, as in the index of ``status_``.

        Returns
        -------
        Summary

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> "Half-life" in str(model.summary())
        True
        """
        return self._result(self._find(key, "summary")).summary(alpha)

    def forecast_table(
        self, fh: Any = None, X: Any = None, coverage: float | Sequence[float] = 0.9
    ) -> pd.DataFrame:
        """Give the point forecasts and intervals of all series as one flat table.

        Parameters
        ----------
        fh, X
            As in ``predict``.
        coverage : float or list of float, default=0.9
            The probability of each interval.

        Returns
        -------
        DataFrame
            The series' keys, the time, ``forecast``, and ends such as ``lower_90`` and
            ``upper_90``. Several columns of y are told apart by the key ``variable``.

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> list(model.forecast_table(fh=6, coverage=0.8).columns[1:])
        ['forecast', 'lower_80', 'upper_80']
        """
        self.check_is_fitted()
        coverages = check.check_probabilities("coverage", coverage)
        ask = partial(answers.point_and_intervals, np.array(coverages))
        found = self._ask(self._horizon(fh), read_regressors(X, None, self._panel), ask)
        ends = [f"{end}_{100 * one:g}" for one in coverages for end in ("lower", "upper")]
        return answers.to_table(self._panel.layout, found, ["forecast", *ends])

    def threshold_table(
        self, fh: Any = None, X: Any = None, above: Any = None, below: Any = None
    ) -> pd.DataFrame:
        """Give each series' chance of reaching a threshold, as one flat table.

        Parameters
        ----------
        fh, X
            As in ``predict``, for future steps only. X is needed at every step up to the last.
        above, below : float or column of X, optional
            The threshold, in the unit of y. With both, a reading counts if it is at or past either.

        Returns
        -------
        DataFrame
            The series' keys and the time, as in ``forecast_table``; the ``probability`` that the
            reading at that step is at or past the threshold; and ``by_then``, that any reading
            after the cutoff and up to that step is, whether or not ``fh`` lists it.

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> table = model.threshold_table(fh=12, above=10)
        >>> print(table["by_then"].iloc[-1] < 0.05)  # the chance of reaching 10% within a year
        True
        """
        self.check_is_fitted()
        if above is None and below is None:
            raise ValueError("threshold_table needs a threshold. Give above, below or both.")
        X = read_regressors(X, None, self._panel)
        thresholds = read_thresholds(above, below, X, check.read_bounds(self.bounds))
        found = self._ask(self._horizon(fh), X, partial(crossing_chances, thresholds))
        return answers.to_table(self._panel.layout, found, ["probability", "by_then"])

    def sample_paths(
        self, fh: Any = None, X: Any = None, n_paths: int | None = None, key: Any = None
    ) -> pd.DataFrame:
        """Draw the future of one series jointly. Calls repeat exactly.

        Parameters
        ----------
        fh, X
            As in ``predict``, for future steps only.
        n_paths : int, optional
            The default gives the paths behind the intervals.
        key : label, optional
            Which of several series, as in the index of ``status_``.

        Returns
        -------
        DataFrame
            One row a time, and one column a path.

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> paths = model.sample_paths(fh=12, n_paths=500)
        >>> print((paths > 10).any().mean() < 0.05)  # the chance of passing 10% within a year
        True
        """
        which = self._find(key, "sample_paths")
        forecast, times = next(self._forecasts([which], fh, X))
        count = forecast.blend.leader.settings.n_paths if n_paths is None else n_paths
        count = check.check_integer("n_paths", count, 1, MAX_PATHS)
        with answers.naming_the_series(self._panel.layout, which):
            paths = alone(forecast.paths(count))
        return pd.DataFrame(paths, times, pd.RangeIndex(count, name="path"))

    def anomalies(self) -> pd.DataFrame:
        """List the readings that ``screen_outliers`` has set aside.

        Returns
        -------
        DataFrame
            By series and time, the ``observed`` reading and the one ``expected``.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> y[200] = 0.001
        >>> BetaARFIMAForecaster(screen_outliers=True).fit(y).anomalies()["observed"].to_dict()
        {200: 0.001}
        """
        return self._panel.layout.stack(
            {key: explain.anomalies(self._blend(key)) for key in self._usable()}
        )

    def components(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Split the prediction on the link scale, eta, into parts that add up to it.

        Over the history eta is one step ahead, and over the horizon it is the plug-in forecast.
        That of a blend is the weighted mean of its models', each converted to one scale: the logit
        of y or, if y has readings on a bound, of the range widened by ``result_.censor_widening``.

        Parameters
        ----------
        fh : horizon, optional
            Future steps to add to the history.
        X : time series, optional
            The regressors at those steps.

        Returns
        -------
        DataFrame
            By series and time: ``level``, which holds alpha and the dynamics and is NaN in the
            start-up rows; ``season_<period>``, smooth and sharp together; ``holidays``; and each
            column of X that moves the mean.

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> list(model.components(fh=12).columns)
        ['level', 'season_12']
        """
        keys = self._usable()
        forecasts = self._forecasts(keys, fh, X)
        tables = {key: self._parts(key, None if fh is None else next(forecasts)[0]) for key in keys}
        table = self._panel.layout.stack(tables)
        return table.fillna(dict.fromkeys(table.columns[1:], 0.0))

    def forget(self, before: Any = None, after: Any = None) -> Self:
        """Drop old rows to save memory, or late ones to undo a mistyped time.

        The estimates, the state of the filter and the status stay, and so do the rows of a surprise
        that is still in doubt. Estimates that rest on rows which ``after`` drops are renewed.
        The cutoff goes back to the last row that is left, and a series with none is dropped.
        One that keeps only missing rows, or is a column beside others, stays and forecasts NaN.

        Parameters
        ----------
        before, after : time, optional
            Rows before the one and after the other are dropped; these times themselves stay.

        Returns
        -------
        self

        Examples
        --------
        >>> from sktime_barfima import AutoBetaARFIMAForecaster, datasets
        >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(datasets.load_us_unemployment())
        >>> print(model.forget(before="2000-01").components().index[0])
        2000-01
        """
        self.check_is_fitted()
        keep = partial(within, before, after)
        keep(self.cutoff)  # a bad argument is no fault of any series
        return self._adopt(self._panel.without(self._keeper(), self._runner(), keep))

    def _get_fitted_params(self) -> dict[str, Any]:
        if self._panel.layout.is_single:
            (entry,) = self._panel.entries.values()
            return {} if entry.blend is None else self._params_of(entry.blend)
        table = self.forecasters_
        params: dict[str, Any] = {"forecasters": table}
        for (row, column), member in zip(product(*table.axes), table.to_numpy().flat, strict=True):
            if member is not None:
                name = f"forecasters.loc[{row!r},{column!r}]"
                own = member.get_fitted_params()
                params |= {name: member} | {f"{name}__{k}": v for k, v in own.items()}
        return params

    def _params_of(self, blend: Blend) -> dict[str, Any]:
        model, censoring = blend.leader, blend.leader.design.censoring
        params: dict[str, Any] = model.named_params
        if model.moving:
            params |= {
                "precision_decay": model.moving.decay,
                "precision_weight": model.moving.weight,
            }
        if censoring.active:
            params |= {"censor_widening": censoring[:2], "censor_depth": censoring.depth}
        return params

    def _view(self, name: str, build: Any) -> Any:
        views = self._panel.views
        return views[name] if name in views else views.setdefault(name, build())

    def _result(self, key: Key, error: type[Exception] = ValueError) -> BetaARFIMAResult:
        blend = self._blend(key, error)
        return self._view(f"result of {key}", lambda: BetaARFIMAResult(blend))

    def _members(self) -> pd.DataFrame:
        panel, fh = self._panel, internals.get_horizon(self)
        members = {
            key: self.clone()._take_over(panel.only(key), Container(), fh) for key in panel.entries
        }
        return answers.to_members(panel, members)

    def _only(self, what: str) -> Key:
        self.check_is_fitted()
        if not self._panel.layout.is_single:
            raise AttributeError(
                f"{what} is for one series, but this forecaster was fitted on several. Take it "
                "from one of forecasters_, such as forecasters_.iloc[0, 0]."
            )
        return Key((), 0)

    def _find(self, label: Any, what: str) -> Key:
        self.check_is_fitted()
        keys = {self._panel.layout.label(key): key for key in self._panel.entries}
        if label is None and len(keys) == 1:
            return next(iter(keys.values()))
        label = tuple(label) if isinstance(label, list) else label
        if not isinstance(label, Hashable) or label not in keys:
            raise ValueError(
                f"{what} is for one series, but key={label!r} names none. Give one of the index of "
                f"status_, such as key={next(iter(keys))!r}, or take the series from forecasters_."
            )
        return keys[label]

    def _usable(self) -> list[Key]:
        self.check_is_fitted()
        entries = self._panel.entries
        return [key for key, entry in entries.items() if entry.blend] or list(entries)

    def _blend(self, key: Key, error: type[Exception] = ValueError) -> Blend:
        entry = self._panel.entries[key]
        if entry.blend is None:
            raise error(f"This series has no model. {entry.error}")
        return entry.blend

    def _forecasts(self, keys: list[Key], fh: Any, X: Any) -> Iterator[tuple[Forecast, pd.Index]]:
        """Yield each series' forecast and its times. fh and X are read once for them all."""
        for key in keys:
            self._blend(key)  # refuses a series that has no model
        horizon = self._horizon(fh)
        regressors = split_regressors(read_regressors(X, None, self._panel))
        panel = self._panel
        asked = {key: horizon_positions(horizon, panel.entries[key].timeline) for key in keys}
        panel.check_reach(asked)
        for key, positions in asked.items():
            times = panel.entries[key].timeline.labels(positions)
            yield panel.forecast(key, positions, regressors), times

    def _parts(self, key: Key, forecast: Forecast | None) -> pd.DataFrame:
        blend, cutoff = self._blend(key), self._panel.entries[key].timeline.position
        positions, parts = split_eta(blend, min(cutoff, len(blend.data) - 1), forecast)
        return parts.set_axis(blend.data.timeline.labels(positions))
