"""sktime's checks of y, X and fh, with our input layer in front of them."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes._dtypekind import DtypeKind
from sktime.forecasting.base import ForecastingHorizon

from .._inputs import frames
from .._inputs.limits import check_horizon, check_length
from .._model.model import Model
from .batches import BatchedForecaster

FROM_ARRAY = "sktime_barfima.from_array"  # in the attrs of a frame whose times we supplied


class IntakeForecaster(BatchedForecaster):
    """Holds a Model for one series. For several, sktime keeps one forecaster each."""

    _model: Model
    _converter_store_y: dict[str, Any]

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        was_array = is_table(y)
        if was_array:
            columns = self._get_varnames() if self.is_fitted and self._is_vectorized else None
            y = frames.label_array(y, self._next_times(len(y)), columns)
        y = frames.tidy_target(y)
        if y is not None and self.is_fitted:
            y = self._match_fitted_series(y)
        if is_table(X):
            X = self._label_regressors(X, y)
        X = self._match_instances(frames.tidy_regressors(X), y)
        plain = (
            self._holds_one_series
            if y is None
            else isinstance(y, pd.Series) and y.index.nlevels == 1
        )
        if plain and not options and (X is None or _is_flat_frame(X)):
            # sktime would now try a dozen formats in turn, for a tenth of the time of a fit.
            checked = X, y, None, None
            if y is not None:
                self._record_series(y)
        else:
            checked = super()._check_X_y(X=X, y=y, **options)
        if was_array:
            self._y_metadata["mtype"] = "np.ndarray"
        return checked

    @property
    def _holds_one_series(self) -> bool:
        return self.is_fitted and not self._is_vectorized

    def _record_series(self, y: pd.Series) -> None:
        """Note what sktime's own check notes about a Series of floats."""
        self._y_mtype_last_seen, self._converter_store_y = "pd.Series", {}
        self._y_metadata = {
            "is_univariate": True,
            "n_features": 1,
            "feature_names": [0 if y.name is None else y.name],
            "feature_kind": [DtypeKind.FLOAT],
            "mtype": "pd.Series",
            "scitype": "Series",
        }

    def _check_fh(self, fh: Any, pred_int: bool = False) -> ForecastingHorizon:
        if isinstance(fh, Integral):
            check_horizon(int(fh))
        elif isinstance(fh, range | pd.RangeIndex):
            check_length(len(fh))
        if fh is None:
            return super()._check_fh(None, pred_int=pred_int)
        if isinstance(fh, ForecastingHorizon):
            horizon = self._horizon(fh.to_pandas(), fh.is_relative)
        else:
            horizon = self._horizon(fh)
        if not len(horizon):
            raise ValueError("fh is empty. Ask for at least one step, such as fh=[1].")
        self._fh = horizon
        return horizon

    def _horizon(self, values: Any, is_relative: bool | None = None) -> ForecastingHorizon:
        """Return a new horizon with our cutoff's frequency.

        Left to itself, sktime writes a frequency into the caller's horizon, refuses one that skips
        dates, and resets the FutureWarning filter.
        """
        cutoff = pd.RangeIndex(1) if self.cutoff is None else self.cutoff
        return ForecastingHorizon(values, is_relative=is_relative, freq=cutoff)

    def _set_cutoff_from_y(self, y: Any) -> None:
        """A single series gets its cutoff from the model, once the data are accepted."""
        if not isinstance(y, pd.Series):
            before = self.cutoff if self.is_fitted else None
            super()._set_cutoff_from_y(y)
            if before is not None and before[0] > self.cutoff[0]:
                self._set_cutoff(before)

    def _cutoff_position(self) -> int:
        timeline = self._model.timeline
        if self.cutoff is timeline.anchor:
            return timeline.position
        return int(timeline.locate(self.cutoff, "The cutoff")[0])

    def _one_member(self) -> "IntakeForecaster":
        return self.forecasters_.iat[0, 0] if self._is_vectorized else self

    def _next_times(self, n: int) -> pd.Index:
        """Arrays have no times: their rows start at 0 in fit, and follow the cutoff after it."""
        if not self.is_fitted or not n:
            return pd.RangeIndex(n)
        member = self._one_member()
        return member._model.timeline.labels(member._cutoff_position() + np.arange(1, n + 1))

    def _label_regressors(self, X: Any, y: Any) -> pd.Series | pd.DataFrame:
        fitted = list(self._one_member()._model.design.encoder.columns) if self.is_fitted else []
        times = self._next_times(len(X))
        if isinstance(y, pd.Series | pd.DataFrame) and not y.index.equals(times[: len(y)]):
            if len(X) != len(y):
                raise ValueError(
                    f"X is an array of {len(X)} rows, but y has {len(y)}. Give one row for each, "
                    "or pass X as a DataFrame, which is matched by time."
                )
            times = y.index
        elif y is not None and self.is_fitted:
            self._refuse_whole_array(len(X), len(y))
        labelled = frames.label_array(X, times, fitted or None)
        labelled.attrs[FROM_ARRAY] = y is None
        return labelled

    def _refuse_whole_array(self, n_rows: int, n_needed: int) -> None:
        """An array that could cover the history too would be read from the wrong end."""
        if n_rows >= len(self._one_member()._model.history) + n_needed:
            raise ValueError(
                f"X is an array of {n_rows} rows, but only {n_needed} are needed. An array must "
                "start right after the cutoff: leave out the earlier rows, or pass a DataFrame."
            )

    def _match_fitted_series(self, y: Any) -> Any:
        """Order new data like the fitted series, since sktime pairs them by place."""
        if not isinstance(y, pd.Series | pd.DataFrame) or frames.is_nested(y):
            return y
        fitted = self._get_varnames()
        given = list(y.columns) if y.ndim == 2 else fitted[:1]
        is_panel = self._y_metadata["scitype"] != "Series"
        same_columns = set(given) == set(fitted) or len(given) == len(fitted) == 1
        if not same_columns or is_panel != (y.index.nlevels > 1):
            raise ValueError(
                f"The model was fitted on {'a panel' if is_panel else 'one time index'} with the "
                f"columns {fitted}, but y has {y.index.nlevels} index levels and the columns "
                f"{given}. Pass the same series, or fit again."
            )
        if y.ndim == 1 and y.name is None and fitted != [0]:
            y = y.rename(fitted[0])
        y = y[fitted] if len(fitted) > 1 else y
        if not is_panel:
            return y
        keys, given_keys = self.forecasters_.index, frames.instances(y)
        if keys.nlevels == given_keys.nlevels:
            if len(unknown := given_keys[~given_keys.isin(keys)]):
                raise ValueError(
                    f"y has the new series {list(unknown[:5])}. Drop them, or fit again."
                )
            keys = keys[keys.isin(given_keys)]
        return frames.order_instances(y, keys, "y")

    def _match_instances(self, X: Any, y: Any) -> Any:
        if not isinstance(X, pd.DataFrame) or frames.is_nested(X):
            return X
        if isinstance(y, pd.Series | pd.DataFrame) and y.index.nlevels > 1:
            return frames.order_instances(X, frames.instances(y), "X")
        if y is None and self.is_fitted and self._y_metadata["scitype"] != "Series":
            return frames.order_instances(X, self.forecasters_.index, "X")
        return X


def _is_flat_frame(data: Any) -> bool:
    return isinstance(data, pd.DataFrame) and data.index.nlevels == 1 and not frames.is_nested(data)


def is_table(data: Any) -> bool:
    return isinstance(data, np.ndarray) and data.ndim in (1, 2)
