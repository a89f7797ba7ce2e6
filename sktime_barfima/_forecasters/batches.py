"""Send many series to sktime's parallel back ends in a few large tasks.

sktime makes two tasks for each series. A fit takes milliseconds, less than scheduling them.
"""

from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.utils.parallel import parallelize

_BACKENDS = ("loky", "multiprocessing", "threading", "joblib", "dask")

_SERIES_PER_BATCH = 32  # at most; a small panel still spreads over the workers
_FEWEST_BATCHES = 32


class BatchedForecaster(BaseForecaster):
    _y_schema: Any
    forecasters_: pd.DataFrame

    def _vectorize(self, methodname: str, **kwargs: Any) -> Any:
        if methodname == "update_predict_single":
            # Workers change copies, so the updated members must come back before they predict.
            fh = kwargs.pop("fh")
            self._vectorize("update", **kwargs)
            return self._vectorize("predict", X=kwargs["X"], fh=fh)
        config, (y, schema) = self.get_config(), kwargs.get("y", (None, None))
        schema = self._y_schema if schema is None else schema
        keys, columns = schema.get_iter_indices()
        if keys is None or config["backend:parallel"] not in _BACKENDS:
            return super()._vectorize(methodname, **kwargs)
        X, _ = kwargs.pop("X")
        kwargs.pop("y", None)
        members = self.clone() if methodname == "fit" else self.forecasters_.to_numpy()
        results = _map_panel(methodname, members, keys, y, X, kwargs, config)
        self._y_schema = schema
        if methodname in ("fit", "update"):
            table = np.fromiter(results, object).reshape(len(keys), -1)
            names = ["forecasters"] if columns is None else columns
            self.forecasters_ = pd.DataFrame(table, keys.set_names([None] * keys.nlevels), names)
            return self
        several = "none" if columns is None else "multiindex"
        joined = schema.reconstruct(results, overwrite_index=True, col_multiindex=several)
        return joined if columns is None else joined.droplevel(1, axis=1)


@dataclass(frozen=True, eq=False)
class _Batch:
    method: str
    arguments: dict[str, Any]
    members: Any  # one row a series and one column a variable, or one forecaster to clone
    y: pd.DataFrame | None
    X: pd.DataFrame | None


def _map_panel(
    method: str,
    members: Any,
    keys: pd.Index,
    y: pd.DataFrame | None,
    X: pd.DataFrame | None,
    arguments: dict[str, Any],
    config: dict[str, Any],
) -> list[Any]:
    """Call a method for each series of a panel and each of its variables, in that order."""
    size = int(np.clip(len(keys) // _FEWEST_BATCHES, 1, _SERIES_PER_BATCH))
    starts = range(0, len(keys), size)
    parts = zip(starts, _split(y, keys, size), _split(X, keys, size), strict=True)
    batches = [
        _Batch(method, arguments, members if method == "fit" else members[k : k + size], *data)
        for k, *data in parts
    ]
    backend, options = config["backend:parallel"], config["backend:parallel:params"]
    done = parallelize(_run, batches, backend=backend, backend_params=options)
    return [result for results in done for result in results]


def _split(panel: pd.DataFrame | None, keys: pd.Index, size: int) -> list[pd.DataFrame | None]:
    if panel is None:
        return [None] * -(-len(keys) // size)
    batch = keys.get_indexer(panel.index.droplevel(-1)) // size
    return [part for _, part in panel.groupby(batch)]


def _series(panel: pd.DataFrame | None) -> Any:
    if panel is None:
        return repeat(None)
    levels = list(range(panel.index.nlevels - 1))
    groups = panel.groupby(level=levels if len(levels) > 1 else 0, sort=False)
    return (group.droplevel(levels) for _, group in groups)


def _run(batch: _Batch, meta: Any = None) -> list[Any]:
    results = []
    rows = repeat(None) if batch.method == "fit" else batch.members
    for row, y, X in zip(rows, _series(batch.y), _series(batch.X), strict=False):
        members = [batch.members.clone() for _ in y.columns] if row is None else row
        for column, member in enumerate(members):
            data = {"X": X} if y is None else {"y": y.iloc[:, [column]], "X": X}
            results.append(getattr(member, batch.method)(**data, **batch.arguments))
    return results
