"""sktime's public methods, wrapped so that a refused call leaves nothing half changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import pandas as pd

from .._inputs import frames
from .._inputs.arguments import check_probabilities
from .batches import name_culprit
from .intake import IntakeForecaster, is_table


class GuardedForecaster(IntakeForecaster):
    def fit(self, y: Any, X: Any = None, fh: Any = None) -> Self:
        with self._all_or_nothing(y):
            return super().fit(y, X=X, fh=fh)

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        with self._all_or_nothing():
            if X_pred is None and is_table(X):  # its rows start with y's, not after the cutoff
                X_pred = frames.label_array(X, pd.RangeIndex(len(X)))
            return self.fit(y, X=X, fh=fh).predict(X=X if X_pred is None else X_pred)

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        with self._all_or_nothing(y):
            return super().update(y, X=X, update_params=update_params)

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        with self._all_or_nothing():
            if is_table(y) and self._holds_one_series:  # the result needs times
                y = frames.label_array(y, self._next_times(len(y)))
            return super().update_predict(y, cv, X, update_params, reset_forecaster)

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        with self._all_or_nothing():
            if self.is_fitted and self._is_vectorized:
                # Workers change copies, so the updated members must come back before they predict.
                return self.update(y, X, update_params).predict(fh, X)
            return super().update_predict_single(y, fh, X, update_params)

    def predict_interval(self, fh: Any = None, X: Any = None, coverage: Any = 0.9) -> pd.DataFrame:
        return super().predict_interval(fh, X, check_probabilities("coverage", coverage))

    def predict_quantiles(self, fh: Any = None, X: Any = None, alpha: Any = None) -> pd.DataFrame:
        levels = None if alpha is None else check_probabilities("alpha", alpha)
        return super().predict_quantiles(fh, X, levels)

    @contextmanager
    def _all_or_nothing(self, y: Any = None) -> Iterator[None]:
        """Models are immutable, so shallow copies of the attributes are a full snapshot."""
        members = self.forecasters_.to_numpy().ravel() if "forecasters_" in vars(self) else []
        snapshots = [
            (one, vars(one) | {"_converter_store_y": dict(one._converter_store_y)})
            for one in (self, *members)
        ]
        try:
            yield
        except BaseException as error:
            if isinstance(y, pd.DataFrame) and y.shape[1] == 1 and y.index.nlevels == 1:
                name_culprit(error, f"column {y.columns[0]!r}")
            for one, attributes in snapshots:
                one.__dict__ = attributes
            raise
