"""Turn whatever holds y or X into one pandas frame, and point forecasts back."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sktime.datatypes import check_is_scitype, convert

from .._inputs.frames import (
    Target,
    as_frame,
    from_polars_column,
    series_name,
    tidy_regressors,
    tidy_target,
)
from .._inputs.regressors import Encoder
from .._inputs.undated import UNDATED
from .._inputs.values import TABLE_REMEDY
from .._panel.layout import Key, split_instances, with_time_level
from .._panel.panel import Panel

FRAMES = {"Series": "pd.DataFrame", "Panel": "pd-multiindex", "Hierarchical": "pd_multiindex_hier"}
_POLARS = {"Series": "pl.DataFrame", "Panel": "polars_panel", "Hierarchical": "polars_hierarchical"}
_INDEX_PREFIX = "__index__"  # sktime's mark of an index column in polars


class Container(NamedTuple):
    """The type in which y came: sktime's name for it, and what sktime needs to convert back."""

    mtype: str = "pd.DataFrame"
    store: dict[str, Any] | None = None

    def fill(self, frame: pd.DataFrame) -> Any:
        if self.mtype in FRAMES.values():
            return frame
        if self.mtype == "pd.Series":
            if frame.shape[1] > 1:
                return frame
            return pd.Series(
                frame.to_numpy()[:, 0], frame.index, name=series_name(frame.columns.tolist()[0])
            )
        scitype = _scitype(frame.index.nlevels)
        return convert(frame, FRAMES[scitype], self.mtype, scitype, self.store, "freeze")


def read_target(y: Any, fitted: Panel | None = None) -> tuple[Target, Container]:
    """Return y tidied, with its columns in the order of the fitted ones."""
    frame, container = _to_pandas(y, "y")
    if fitted is not None:
        frame = _in_fitted_order(as_frame(frame), fitted.layout.levels)
        frame = _like_fitted(frame, fitted, by_place=isinstance(y, np.ndarray))
    return _on_fitted_dates(tidy_target(frame), fitted), container


def read_regressors(X: Any, y: Target | None, fitted: Panel | None) -> pd.DataFrame | None:
    """Return X as a tidy frame. An array takes the keys of the series and the fitted names."""
    if X is None:
        return None
    frame = as_frame(_to_pandas(X, "X")[0])
    levels = (
        fitted.layout.levels if fitted else tuple(y.index.names[:-1]) if y is not None else None
    )
    frame, n_keys = _in_fitted_order(frame, levels or ()), None if levels is None else len(levels)
    if isinstance(X, np.ndarray):
        blends = (entry.blend for entry in fitted.entries.values() if entry.blend) if fitted else ()
        encoder = next((blend.data.encoder for blend in blends), Encoder({}))
        is_future = y is None and frame.shape[1] == len(encoder.required)
        columns = encoder.required if is_future else list(encoder.columns)
        frame = _with_columns(frame, columns) if columns else frame
        if X.ndim == 3 and n_keys:
            frame = _with_instances(
                frame, _instances(fitted) if y is None else y.index.droplevel(-1).unique()
            )
    if n_keys is not None and frame.index.nlevels != n_keys + 1:
        raise TypeError(
            f"X has {frame.index.nlevels} index levels, but y needs {n_keys + 1}: the keys, "
            "if there are several, and then the time. To give all series the same X, repeat it: "
            "pd.concat({key: X for key in keys})."
        )
    tidy = tidy_regressors(frame)
    return None if tidy is None else _on_fitted_dates(tidy, fitted)


def _to_pandas(data: Any, what: str) -> tuple[Target, Container]:
    if isinstance(data, pd.Series):
        return data, Container("pd.Series")
    if isinstance(data, pd.DataFrame) and not (data.size and isinstance(data.iat[0, 0], pd.Series)):
        return data, Container()
    if isinstance(data, np.ndarray) and data.ndim in (1, 2, 3):
        return _from_array(data), Container("numpy3D" if data.ndim == 3 else "np.ndarray")
    if type(data).__module__.startswith("polars."):
        frame = _from_polars(data if hasattr(data, "lazy") else data.to_frame())
        return frame, Container(_POLARS[_scitype(frame.index.nlevels)])
    valid, _, found = check_is_scitype(data, list(FRAMES), return_metadata=[])
    if not valid:
        raise TypeError(
            f"{what} must be a pandas Series or DataFrame, a NumPy array or another of sktime's "
            f"containers of time series, but has the type {type(data).__name__}. {TABLE_REMEDY}"
        )
    store: dict[str, Any] = {}
    frame = convert(
        data, found["mtype"], FRAMES[found["scitype"]], found["scitype"], store, "update"
    )
    return frame, Container(found["mtype"], store)


def _from_array(values: Any) -> pd.DataFrame:
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    if values.ndim < 3:
        return pd.DataFrame(values, pd.RangeIndex(len(values), name=UNDATED))
    count, width, n = values.shape
    index = pd.MultiIndex.from_product(
        [range(count), range(n)], names=["instances", f"{UNDATED}timepoints"]
    )
    columns = [f"var_{column}" for column in range(width)]
    return pd.DataFrame(values.swapaxes(1, 2).reshape(count * n, width), index, columns)


def _from_polars(data: Any) -> pd.DataFrame:
    """sktime's own conversion needs three rows, and cannot say whether there were times."""
    table = data.lazy().collect()
    frame = pd.DataFrame({name: from_polars_column(table[name]) for name in table.columns})
    marked = [name for name in frame.columns if name.startswith(_INDEX_PREFIX)]
    if not marked:
        return frame.rename_axis(UNDATED)
    names = [name.removeprefix(_INDEX_PREFIX) for name in marked]
    return frame.set_index(marked).rename_axis([None if one.isdigit() else one for one in names])


def _in_fitted_order(frame: pd.DataFrame, levels: tuple[Any, ...]) -> pd.DataFrame:
    """Levels that have the same names in another order go by their names."""
    names = tuple(frame.index.names[:-1])
    if names == levels or set(names) != set(levels) or len(set(names)) != len(levels):
        return frame
    return frame.reorder_levels([*map(names.index, levels), len(names)])


def _like_fitted(y: pd.DataFrame, fitted: Panel, by_place: bool) -> pd.DataFrame:
    levels, columns = fitted.layout
    if by_place or (len(columns) == y.shape[1] == 1 and series_name(y.columns.tolist()[0]) is None):
        y = _with_columns(y, columns)
    same_columns = set(y.columns) == set(columns) or len(columns) == y.shape[1] == 1
    if not same_columns or y.index.nlevels != len(levels) + 1:
        raise ValueError(
            f"The model was fitted on {len(levels) + 1} index levels and the columns "
            f"{list(columns)}, but y has {y.index.nlevels} and the columns {list(y.columns)}. Pass "
            "the same series, or fit again."
        )
    if by_place and levels:
        y = _with_instances(y, _instances(fitted))
    return y[columns] if len(columns) > 1 else y


def _on_fitted_dates(frame: Target, fitted: Panel | None) -> Target:
    """Give the times in the fitted zone, or as the fitted dates."""
    if not (fitted and len(first := frame.index[:1].get_level_values(-1))):
        return frame
    anchor = next(iter(fitted.entries.values())).timeline.anchor
    if isinstance(first, pd.PeriodIndex) and isinstance(anchor, pd.DatetimeIndex):
        return _periods_as_dates(frame, fitted)
    own, zone = (getattr(one, "tz", None) for one in (first, anchor))
    differs = frame.index.nlevels > 1 and own and zone and str(own) != str(zone)
    return frame.tz_convert(zone, level=-1) if differs else frame


def _periods_as_dates(frame: Target, fitted: Panel) -> Target:
    """A label such as Sep 2025 stands for that month's date in a series fitted on monthly dates."""
    usual, dates = next(iter(fitted.entries.values())), []
    for instance, (periods, _) in split_instances(frame).items():
        own = fitted.entries.get(Key(instance, 0), usual).timeline.dates_within(periods)
        if own is None:
            return frame  # to be refused as another kind of index
        dates.append(own)
    times = dates[0].append(dates[1:])
    keys = frame.index.droplevel(-1) if frame.index.nlevels > 1 else None
    return frame.set_axis(times if keys is None else with_time_level(keys, times))


def _with_columns(frame: pd.DataFrame, columns: Any) -> pd.DataFrame:
    if len(columns) != frame.shape[1]:
        raise ValueError(
            f"The array has {frame.shape[1]} columns, but the model was fitted with "
            f"{len(columns)}: {list(columns)}."
        )
    return frame.set_axis(columns, axis=1)


def _instances(fitted: Any) -> pd.Index:
    return fitted.layout.instances(fitted.instances)


def _with_instances(frame: pd.DataFrame, instances: pd.Index) -> pd.DataFrame:
    count, n = frame.index.levshape
    if count != len(instances):
        raise ValueError(
            f"The array has {count} series, but there are {len(instances)}, and an array goes "
            "by place. Give them all, or pass a DataFrame."
        )
    return frame.set_axis(with_time_level(instances.repeat(n), frame.index.get_level_values(-1)))


def _scitype(n_levels: int) -> str:
    return list(FRAMES)[min(n_levels, 3) - 1]
