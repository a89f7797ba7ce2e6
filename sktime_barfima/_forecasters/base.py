"""sktime's hooks, shared by both forecasters.

The public methods only tidy their arguments and call sktime's. Without that, sktime would refuse
text numbers and unsorted X, restart an array at time 0, and change the caller's index and horizon.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.split import ExpandingWindowSplitter
from sktime.utils.validation.forecasting import check_cv

from .._extras import require
from .._inputs import arguments as check
from .._inputs.frames import Target, as_frame, columns_of, lightest
from .._inputs.horizon import read_horizon
from .._inputs.undated import counted_from_zero
from .._model.forecasting.forecast import Forecast
from .._model.method import Method
from .._panel.entry import Keeper
from .._panel.layout import Layout, split_regressors, split_target
from .._panel.panel import Panel
from .._panel.runner import Runner
from .._public import Public
from . import answers, internals, rolling, saving
from .containers import FRAMES, Container, read_regressors, read_target
from .residuals import residuals


class BaseBetaARFIMAForecaster(internals.OwnState, BaseForecaster, metaclass=Public):
    _tags = {
        "authors": "sktime_barfima developers",
        "maintainers": "sktime_barfima developers",
        "y_inner_mtype": ["pd.Series", *FRAMES.values()],
        "X_inner_mtype": list(FRAMES.values()),
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
        "capability:non_contiguous_X": True,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }
    _config = {"remember_data": False}  # the panel holds the data

    _panel: Panel
    _container: Container
    # A state for `_fit` to take as it is. sktime's reset spares names with two underscores.
    _handed__over: Panel | None = None

    def _method(self) -> Method:
        """Check the arguments, and return the way from a series to its blend."""
        raise NotImplementedError

    # The hooks

    def _fit(self, y: Target, X: pd.DataFrame | None, fh: Any) -> Self:
        if self._handed__over is not None:
            return self._adopt(self.__dict__.pop("_handed__over"))
        empty = Panel(Layout.of(y), {}, check.draw_seed(self.random_state))
        return self._adopt(self._updated(empty, split_target(y), split_regressors(X), True))

    def _update(self, y: Target, X: pd.DataFrame | None = None, update_params: bool = True) -> Self:
        panel = replace(self._panel, layout=self._panel.layout._replace(columns=columns_of(y)))
        return self._adopt(
            self._updated(panel, split_target(y), split_regressors(X), update_params)
        )

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        return answers.to_frame(self._panel.layout, self._ask(fh, X, Forecast.point))

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: Sequence[float]
    ) -> pd.DataFrame:
        found = self._ask(fh, X, partial(Forecast.quantiles, levels=np.array(alpha, float)))
        return answers.to_frame(self._panel.layout, found, alpha)

    def _predict_interval(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, coverage: Sequence[float]
    ) -> pd.DataFrame:
        found = self._ask(fh, X, partial(Forecast.intervals, coverages=np.array(coverage, float)))
        return answers.to_frame(self._panel.layout, found, coverage, ["lower", "upper"])

    def _predict_var(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        if check.check_flag("cov", cov):
            return answers.to_covariances(self._panel.layout, self._ask(fh, X, Forecast.covariance))
        return answers.to_frame(self._panel.layout, self._ask(fh, X, Forecast.variance))

    def _predict_proba(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, marginal: bool = True
    ) -> Any:
        if not marginal:
            raise NotImplementedError(
                "predict_proba gives marginal laws. For joint ones, use sample_paths."
            )
        found = self._ask(fh, X, answers.law_and_bounds)
        return answers.to_distribution(self._panel.layout, found)

    # sktime's public methods, which keep its docstrings

    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        with internals.all_or_nothing(self):
            y, container = read_target(y)
            super().fit(y, read_regressors(X, y, None))
            self._container = container
            self._remember(fh)
        return self

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        with internals.all_or_nothing(self):
            self.fit(y, X, fh)
            if X_pred is None and X is not None:  # an array starts with y, not after the cutoff
                X_pred = read_regressors(X, None, self._panel)
                X_pred = X_pred if X_pred is None else counted_from_zero(X_pred)
            return self.predict(X=X_pred)

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        self.check_is_fitted()
        if y is None or not len(y):
            return super().update(y)
        with internals.all_or_nothing(self):
            y, self._container = read_target(y, self._panel)
            return super().update(y, read_regressors(X, y, self._panel), update_params)

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        with internals.all_or_nothing(self):
            return self.update(y, X, update_params).predict(fh, X)

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        self.check_is_fitted()
        with warnings.catch_warnings():  # sktime's splitters leave a filter behind
            cv, panel = (
                check_cv(ExpandingWindowSplitter(initial_window=1) if cv is None else cv),
                self._panel,
            )
            frame, container = read_target(y, panel)
            own_X = split_regressors(read_regressors(X, frame, panel))
            rows, own_X = rolling.with_times(panel, split_target(frame), own_X)
            fh, forecasts, cutoffs = self._horizon(cv.get_fh()), [], []
            is_flat = container.mtype == "pd.Series" or isinstance(y, np.ndarray) and y.ndim == 1
            update = partial(self._updated, X=own_X, refit=update_params)
            for panel in rolling.roll(self._panel, rows, cv, update):
                found = answers.to_frame(
                    panel.layout, panel.answers(self._runner(), fh, own_X, Forecast.point)
                )
                forecasts.append(Container("pd.Series").fill(found) if is_flat else found)
                cutoffs.append(panel.cutoff[0])
        if not reset_forecaster:
            self._adopt(panel)
        return rolling.side_by_side(forecasts, cutoffs)

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        frame = as_frame(self._request(super().predict, fh, X))
        return self._container.fill(frame.set_axis(self._panel.layout.columns, axis=1))

    def predict_quantiles(self, fh: Any = None, X: Any = None, alpha: Any = None) -> pd.DataFrame:
        levels = None if alpha is None else check.check_probabilities("alpha", alpha)
        return self._request(super().predict_quantiles, fh, X, alpha=levels)

    def predict_interval(self, fh: Any = None, X: Any = None, coverage: Any = 0.9) -> pd.DataFrame:
        levels = check.check_probabilities("coverage", coverage)
        return self._request(super().predict_interval, fh, X, coverage=levels)

    def predict_var(self, fh: Any = None, X: Any = None, cov: bool = False) -> pd.DataFrame:
        return self._request(super().predict_var, fh, X, cov=cov)

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        require("skpro", "proba")  # sktime would replace this error with one that names no extra
        return self._request(super().predict_proba, fh, X, marginal=marginal)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Give y less its prediction.

        Parameters
        ----------
        y : time series, optional
            The default is the history, which gives its one-step errors. So does an array.
        X : time series, optional
            The regressors, for times after the cutoff.

        Returns
        -------
        time series
            In the type and shape of y.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> print(BetaARFIMAForecaster().fit(y).predict_residuals().std().round(2))
        0.07
        """
        self.check_is_fitted()
        return residuals(self._panel, self._container, y, X)

    # From arguments to the panel

    def _adopt(self, panel: Panel) -> Self:
        self._panel = panel
        internals.set_cutoff(self, panel.cutoff)
        return self

    def _take_over(self, panel: Panel, container: Container, fh: Any) -> Self:
        """Become fitted with a state that exists already. sktime sees a fit on one row."""
        self._handed__over = panel
        keys = panel.layout.join_times({next(iter(panel.entries)).instance: pd.RangeIndex(1)})
        super().fit(lightest(pd.DataFrame(0.0, keys, panel.layout.columns)))
        self._container = container
        self._remember(fh)
        return self

    def _keeper(self) -> Keeper:
        policy = check.check_choice("on_error", self.on_error, ("raise", "fallback"))
        return Keeper(self._method(), fallback=policy == "fallback")

    def _runner(self) -> Runner:
        config, progress = self.get_config(), check.check_flag("progress", self.progress)
        return Runner(config["backend:parallel"], config["backend:parallel:params"], progress)

    def _updated(self, panel: Panel, y: Any, X: Any, refit: bool) -> Panel:
        refit = check.check_flag("update_params", refit)
        return panel.updated(self._keeper(), self._runner(), y, X, refit)

    def _ask(
        self, fh: ForecastingHorizon, X: Any, ask: Callable[[Forecast], Any]
    ) -> answers.Answers:
        return self._panel.answers(self._runner(), fh, split_regressors(X), ask)

    def _horizon(self, fh: Any) -> ForecastingHorizon:
        """Return the given horizon, checked, or else the one remembered."""
        step = next(iter(self._panel.entries.values())).timeline
        return self.fh if fh is None else read_horizon(fh, self.cutoff, step)

    def _remember(self, fh: Any) -> None:
        if fh is not None:
            internals.set_horizon(self, self._horizon(fh))

    def _request(self, method: Callable[..., Any], fh: Any, X: Any, **options: Any) -> Any:
        """Call one of sktime's predictions. As there, the horizon is remembered."""
        self.check_is_fitted()
        with internals.all_or_nothing(self):
            self._remember(fh)
            return method(X=read_regressors(X, None, self._panel), **options)

    # Saving

    def __getstate__(self) -> dict[str, Any]:
        arguments, fh, cls = self.get_params(deep=False), internals.get_horizon(self), type(self)
        fresh = cls(**arguments)
        saved = saving.Saved(
            arguments=arguments,
            config=_changes(self.get_config(), fresh.get_config()),
            tags=_changes(self.get_tags(), fresh.get_tags()),
            attributes={k: v for k, v in vars(self).items() if k[0] != "_" and k not in arguments},
            fh=None if fh is None else {"values": fh.to_pandas(), "is_relative": fh.is_relative},
            panel=self._panel if self.is_fitted else None,
            container=self._container if self.is_fitted else Container(),
        )
        return saving.to_plain(saved)

    def __setstate__(self, state: dict[str, Any]) -> None:
        saved = saving.from_plain(state)
        type(self).__init__(self, **saved.arguments)  # it supplies arguments that came later
        self.set_config(**saved.config)
        if saved.panel is not None:
            fh = saved.fh and ForecastingHorizon(**saved.fh, freq=saved.panel.cutoff)
            self._take_over(saved.panel, saved.container, fh)
        self.set_tags(**saved.tags)
        self.__dict__.update(saved.attributes)


def _changes(own: dict[str, Any], usual: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in own.items() if name not in usual or value != usual[name]}
