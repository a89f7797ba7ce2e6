"""sktime's hooks, shared by both forecasters: turn times into positions, compute, and label."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from .._extras import require
from .._inputs import arguments as check
from .._inputs.frames import tidy_target
from .._inputs.limits import MAX_PATHS, check_horizon
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._inputs.values import warn_of_moved, warn_of_strays
from .._model import storage
from .._model.fitting import fit_model, warn_unless_converged
from .._model.forecasting import Forecast
from .._model.model import Model
from .._model.updating import update_model
from .._results import plots
from .._results.result import BetaARFIMAResult
from .._results.summary import Summary
from .guards import GuardedForecaster
from .intake import FROM_ARRAY

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BaseBetaARFIMAForecaster(GuardedForecaster):
    _tags = {
        "authors": "sktime_barfima developers",
        "maintainers": "sktime_barfima developers",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
        # The plug-in forecast can skip steps, but paths need X at every one.
        "capability:non_contiguous_X": False,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    # Attributes that _adopt rebuilds from the model, and that are therefore not saved.
    _derived: tuple[str, ...] = ("_model", "_result")

    @property
    def result_(self) -> BetaARFIMAResult:
        """The estimates, with their tests and diagnostics."""
        self._check_one_series("result_", AttributeError)
        return self._result

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, with intervals of level 1 - alpha."""
        return self.result_.summary(alpha)

    def plot_diagnostics(self, lags: int | None = None) -> "Figure":
        """Draw the quantile residuals over time, their ACF, a Q-Q plot and the PIT histogram."""
        return self.result_.plot_diagnostics(lags)

    def sample_paths(
        self, fh: Any = None, X: Any = None, n_paths: int | None = None
    ) -> pd.DataFrame:
        """Return joint draws of the future: one row a time in ``fh``, and one column a path.

        By default these are the ``n_paths`` paths behind the intervals. Calls repeat exactly.
        """
        forecast = self._public_forecast("sample_paths", fh, X)
        count = self._model.settings.n_paths if n_paths is None else n_paths
        paths = forecast.paths(check.check_integer("n_paths", count, 1, MAX_PATHS))
        return pd.DataFrame(paths, forecast.index, pd.RangeIndex(count, name="path"))

    def plot_forecast(
        self,
        fh: Any = None,
        X: Any = None,
        coverage: float | Sequence[float] = (0.5, 0.8, 0.95),
        history: int | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the last ``history`` rows, the forecast and a fan of intervals; return the figure.

        By default the history is four times as long as the forecast, and at least 50 rows.
        """
        forecast = self._public_forecast("plot_forecast", fh, X)
        coverages = np.array(check.check_probabilities("coverage", coverage))
        quantiles = forecast.quantiles(np.concatenate([1 - coverages, 1 + coverages]) / 2)
        bands = {value: quantiles.T[k :: len(coverages)] for k, value in enumerate(coverages)}
        if history is None:
            history = max(4 * len(forecast.positions), 50)
        start = max(forecast.cutoff + 1 - check.check_integer("history", history, 1), 0)
        model, times = self._model, np.arange(start, forecast.cutoff + 1)
        values = model.rows(start, forecast.cutoff + 1).values
        past = pd.Series(values, model.timeline.labels(times), name=model.name)
        point = pd.Series(forecast.point(), forecast.index)
        return plots.draw_forecast(past, point, bands, model.settings.bounds, ax)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return y less its prediction. Without y, return the one-step errors of the history."""
        self.check_is_fitted()
        if self._is_vectorized:
            return self._residuals_of_members(y, X)
        model = self._model
        if not isinstance(y, pd.Series | pd.DataFrame):
            own = model.on_index(model.rows().values)
            if y is None:
                return self.predict_residuals(own)
            if np.size(y) != len(own):
                raise ValueError(
                    f"y is an array of {np.size(y)} values, but the history has {len(own)}. Pass "
                    "a Series, so that its times are known."
                )
            errors = self.predict_residuals(pd.Series(np.ravel(y), own.index))
            return errors.to_numpy().reshape(np.shape(y))
        y = tidy_target(y)
        forecast = self._forecast(self._horizon(y.index, is_relative=False), self._check_X(X)[0])
        return y.sub(forecast.point(), axis=0)

    def _residuals_of_members(self, y: Any, X: Any) -> pd.DataFrame:
        if not isinstance(y, pd.Series | pd.DataFrame):
            raise TypeError("For several series, predict_residuals needs y as a DataFrame.")
        X, y, X_schema, y_schema = self._check_X_y(X=X, y=y)
        return self._vectorize("predict_residuals", y=(y, y_schema), X=(X, X_schema))

    def _fit_settings(self, settings: Settings, data: Observations, seed: int) -> None:
        model = fit_model(settings, data, seed, self._name())
        warn_of_moved(data.values, settings.bounds, model.design.margin)
        warn_of_strays(data.values, settings.bounds, model.design.margin, model.timeline.label)
        warn_unless_converged(model.estimation.status)
        self._set_cutoff(model.timeline.cutoff(model.timeline.position))
        self._adopt(model)

    def _adopt(self, model: Model) -> None:
        self._model, self._result = model, BetaARFIMAResult(model)

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        refit = check.check_flag("update_params", update_params)
        model = update_model(self._model, y, X, refit)
        # Revising old rows leaves the cutoff where it is.
        if y.index[-1] > self.cutoff[0]:
            end = model.timeline.locate(y.index[-1:], "y")
            self._set_cutoff(model.timeline.cutoff(int(end[0])))
        self._adopt(model)
        return self

    def _update_predict_single(
        self,
        y: pd.Series,
        fh: ForecastingHorizon,
        X: pd.DataFrame | None = None,
        update_params: bool = True,
    ) -> pd.Series:
        # sktime goes through the public methods again, and forgets the type of y on the way.
        return self._update(y, X, update_params)._predict(fh, X)

    def _predict_moving_cutoff(self, y: Any, cv: Any, *args: Any, **kwargs: Any) -> Any:
        if not self._is_vectorized:
            # The splitter counts rows, so absent ones must be there, and sktime needs a frequency.
            positions = self._model.timeline.locate(y.index, "y")
            y = y.reindex(self._model.timeline.labels(np.arange(positions[0], positions[-1] + 1)))
        return super()._predict_moving_cutoff(y, cv, *args, **kwargs)

    def _get_fitted_params(self) -> dict[str, Any]:
        model = self._model
        params = dict(zip(model.design.names, model.params.tolist(), strict=True))
        if model.moving:
            params |= {
                "precision_decay": model.moving.decay,
                "precision_weight": model.moving.weight,
            }
        return params

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.Series:
        forecast = self._forecast(fh, X)
        return pd.Series(forecast.point(), forecast.index, name=self._name())

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: Sequence[float]
    ) -> pd.DataFrame:
        forecast = self._forecast(fh, X)
        columns = self._get_columns("predict_quantiles", alpha=alpha)
        return pd.DataFrame(forecast.quantiles(np.array(alpha, float)), forecast.index, columns)

    def _predict_var(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        forecast = self._forecast(fh, X)
        if not check.check_flag("cov", cov):
            return pd.DataFrame(forecast.variance(), forecast.index, self._get_varnames())
        columns = pd.MultiIndex.from_product([self._get_varnames(), forecast.index])
        return pd.DataFrame(forecast.covariance(), forecast.index, columns)

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        """Return each step's predictive law as an skpro distribution (the extra ``proba``)."""
        self._check_one_series("predict_proba", NotImplementedError)
        require("skpro", "proba")  # sktime would replace this error with one that names no extra
        return super().predict_proba(fh, X, marginal)

    def _predict_proba(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, marginal: bool = True
    ) -> Any:
        from .._results.distribution import BoundedBetaMixture

        if not marginal:
            raise NotImplementedError(
                "predict_proba gives marginal laws. For joint ones, use sample_paths."
            )
        forecast = self._forecast(fh, X)
        a, b, weights = (values[:, None, :] for values in forecast.law)
        lower, upper = self._model.settings.bounds
        return BoundedBetaMixture(
            a, b, weights, lower, upper, forecast.index, pd.Index(self._get_varnames())
        )

    def _name(self) -> Any:
        """The name of the series last seen, which sktime reads as 0 if there is none."""
        name = self._get_varnames()[0]
        return None if name == 0 and self._y_metadata["mtype"] != "pd.DataFrame" else name

    def _forecast(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> Forecast:
        model, cutoff, times = self._model, self._cutoff_position(), fh.to_pandas()
        if not fh.is_relative:
            positions = model.timeline.locate(times, "fh")
        elif times.dtype.kind in "iu":
            check_horizon(int(times[-1]))
            positions = cutoff + times.to_numpy(dtype=np.int64)
        else:
            positions = model.timeline.locate(
                pd.Index([self.cutoff[0] + step for step in times]), "fh"
            )
        if X is not None and X.attrs.get(FROM_ARRAY) and positions[-1] > cutoff:
            self._refuse_whole_array(len(X), int(positions[-1]) - cutoff)
        return Forecast(model, min(cutoff, len(model.history) - 1), positions, X)

    def _public_forecast(self, method: str, fh: Any, X: Any) -> Forecast:
        self._check_one_series(method, ValueError)
        remembered = self._fh
        horizon, self._fh = self._check_fh(fh), remembered
        return self._forecast(horizon, self._check_X(X)[0])

    def _check_one_series(self, what: str, error: type[Exception]) -> None:
        self.check_is_fitted()
        if self._is_vectorized:
            raise error(
                f"{what} is for one series, but this forecaster was fitted on several. Take it "
                "from one of forecasters_, such as forecasters_.iloc[0, 0]."
            )

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data: our state under "model", and sktime's under "attributes"."""
        attributes = {key: value for key, value in vars(self).items() if key not in self._derived}
        if (fh := attributes["_fh"]) is not None:
            attributes["_fh"] = {"values": fh.to_pandas(), "is_relative": fh.is_relative}
        if metadata := attributes.get("_y_metadata"):
            kinds = [int(kind) for kind in metadata["feature_kind"]]
            attributes["_y_metadata"] = metadata | {"feature_kind": kinds}
        return {
            "format": storage.FORMAT,
            "arguments": {name: attributes.pop(name) for name in self.get_param_names()},
            "attributes": attributes,
            "model": storage.to_plain(self._model) if "_model" in vars(self) else None,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(storage.upgrade(state))

    def _restore(self, state: dict[str, Any]) -> None:
        # The constructor supplies whatever was added since the model was saved.
        type(self).__init__(self, **state["arguments"])
        self.__dict__.update(state["attributes"])
        if (fh := state["attributes"]["_fh"]) is not None:
            self._fh = self._horizon(fh["values"], fh["is_relative"])
        if state["model"] is not None:
            self._adopt(storage.from_plain(state["model"]))
