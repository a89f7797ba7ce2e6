"""Send the series of a panel to sktime's parallel back ends in a few large tasks.

sktime makes two tasks for each series. A fit takes milliseconds, less than scheduling them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.utils.parallel import parallelize

_SERIES_PER_BATCH = 32  # at most; a small panel still spreads over the workers
_FEWEST_BATCHES = 32


class BatchedForecaster(BaseForecaster):
    _y_schema: Any
    forecasters_: pd.DataFrame

    def _vectorize(self, methodname: str, **kwargs: Any) -> Any:
        """Call a method of each series' forecaster. A y may leave some of the series out."""
        y, schema = kwargs.get("y", (None, None))
        schema = self._y_schema if schema is None else schema
        keys, columns = schema.get_iter_indices()
        if keys is None and methodname != "predict_residuals":
            return super()._vectorize(methodname, **kwargs)
        X = kwargs["X"][0]
        arguments = {name: value for name, value in kwargs.items() if name not in ("y", "X")}
        if methodname == "fit":
            table = self._map(methodname, self.clone(), keys, y, X, arguments)
            names = ["forecasters"] if columns is None else columns
            self.forecasters_ = pd.DataFrame(table, keys.set_names([None] * keys.nlevels), names)
            self._y_schema = schema
            return self
        members = self.forecasters_.to_numpy(copy=True)
        rows = slice(None) if keys is None else self.forecasters_.index.get_indexer(keys)
        table = self._map(methodname, members[rows], keys, y, X, arguments)
        if methodname == "update":
            members[rows] = table
            self.forecasters_ = pd.DataFrame(
                members, self.forecasters_.index, self.forecasters_.columns
            )
            return self
        several = "none" if columns is None else "multiindex"
        joined = schema.reconstruct(list(table.flat), overwrite_index=True, col_multiindex=several)
        return joined if columns is None else joined.droplevel(1, axis=1)

    def _map(
        self,
        method: str,
        members: Any,
        keys: pd.Index | None,
        y: pd.DataFrame | None,
        X: pd.DataFrame | None,
        arguments: dict[str, Any],
    ) -> Any:
        """Return the results, one row a series and one column a variable."""
        if keys is None:
            batches = [_Batch(method, arguments, [None], members, y, X)]
        else:
            size = int(np.clip(len(keys) // _FEWEST_BATCHES, 1, _SERIES_PER_BATCH))
            parts = [slice(start, start + size) for start in range(0, len(keys), size)]
            batches = [
                _Batch(
                    method,
                    arguments,
                    list(keys[part]),
                    members if method == "fit" else members[part],
                    *data,
                )
                for part, *data in zip(
                    parts, _split(y, keys, size), _split(X, keys, size), strict=False
                )
            ]
        config = self.get_config()
        backend, options = config["backend:parallel"], config["backend:parallel:params"]
        done = parallelize(_run, batches, backend=backend, backend_params=options)
        results = np.fromiter((result for results in done for result in results), object)
        return results.reshape(1 if keys is None else len(keys), -1)


def name_culprit(error: BaseException, culprit: str) -> None:
    """Add to one of our refusals which of several series it is about."""
    if isinstance(error, ValueError | TypeError) and len(error.args) == 1:
        error.args = (f"{error.args[0]} [{culprit}]",)


@dataclass(frozen=True, eq=False)
class _Batch:
    method: str
    arguments: dict[str, Any]
    keys: list[Any]
    members: Any  # one row a series and one column a variable, or in fit one forecaster to clone
    y: pd.DataFrame | None
    X: pd.DataFrame | None


def _split(panel: pd.DataFrame | None, keys: pd.Index, size: int) -> Iterable[Any]:
    if panel is None:
        return repeat(None)
    return [part for _, part in panel.groupby(keys.get_indexer(panel.index.droplevel(-1)) // size)]


def _series(panel: pd.DataFrame | None) -> Iterable[Any]:
    if panel is None or panel.index.nlevels == 1:
        return repeat(panel)
    levels = list(range(panel.index.nlevels - 1))
    groups = panel.groupby(level=levels if len(levels) > 1 else 0, sort=False, observed=True)
    return (group.droplevel(levels) for _, group in groups)


def _run(batch: _Batch, meta: Any = None) -> list[Any]:
    results = []
    rows = repeat(None) if batch.method == "fit" else batch.members
    for key, row, y, X in zip(batch.keys, rows, _series(batch.y), _series(batch.X), strict=False):
        members = [batch.members.clone() for _ in y.columns] if row is None else row
        for column, member in enumerate(members):
            data = {"X": X} if y is None else {"y": y.iloc[:, [column]], "X": X}
            try:
                results.append(getattr(member, batch.method)(**data, **batch.arguments))
            except Exception as error:
                name_culprit(error, f"series {key!r}")
                raise
    return results
