"""Write new rows into a series, or drop old ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints, Mask
from ..._inputs.column_bounds import read_row_bounds, to_shares
from ..._inputs.limits import check_length, check_size
from ..._inputs.observations import Observations, Rows
from ..._inputs.regressors import find_rows
from ..._inputs.values import StatedBounds


class Merged(NamedTuple):
    data: Observations
    start: int  # the first position that changed, or the length if none did
    fresh: Floats  # the values that are new or different


def merge(
    data: Observations,
    times: pd.Index,
    readings: Floats,
    X: pd.DataFrame | None,
    n_parameters: int,
    at_bounds: str,
) -> Merged:
    """Return the series with these rows in place of its own at the same times."""
    positions = data.timeline.locate(times, "y")
    check_length(length := max(positions[-1] + 1, len(data)) - min(positions[0], 0))
    check_size(length, n_parameters)
    width, in_shares = len(data.encoder.names), data.in_shares
    if (shift := -int(positions[0])) > 0:
        table = np.hstack([Rows.blank(shift, width, in_shares).table(), data.rows().table()])
        data, positions = data.with_rows(Rows.of(table, in_shares), shift), positions + shift
    start, end = min(int(positions[0]), len(data)), int(positions[-1])
    room = Rows.blank(max(end + 1 - len(data), 0), width, in_shares)
    before = np.hstack([data.rows(start).table(), room.table()])
    after, at = before.copy(), positions - start
    new, span = Rows.of(after, in_shares), slice(end + 1 - start)
    new.given[at] = 1.0
    if stated := data.encoder.bounds:  # a revised bound changes the share of an old reading too
        new.raw[2, at], at = readings, np.arange(span.stop)
        spanned = data.timeline.labels(start + at)
        _merge_bounds(stated, new.raw[:, span], X, spanned)
        readings = to_shares(new.raw[:, span], stated, at_bounds, spanned)
    differs = _differ(new.readings[at], readings)
    new.values[at[differs]], new.aside[at[differs]] = readings[differs], np.nan
    _merge_regressors(data, new.X[:, span], X, start, ~np.isnan(new.readings[span]))

    changed = _differ(before, after).any(axis=0)
    if not changed.any():
        return Merged(data, len(data), readings[differs])
    skip = min(int(changed.argmax()), len(data) - start)
    if end >= len(data):
        anchor = data.timeline.labels(positions[-1:])
        data = replace(data, timeline=data.timeline.anchored_at(anchor, end))
    data = data.replaced_from(start + skip, Rows.of(after[:, skip:], in_shares))
    return Merged(data, start + skip, readings[differs])


def with_new_categories(
    data: Observations, times: pd.Index, X: pd.DataFrame | None
) -> Observations:
    """Make room for the categories that came since the last estimate, or come at these times."""
    columns = dict(data.encoder.columns)
    for (_, column), category in data.waiting.items():
        columns[column] = list(dict.fromkeys([*(columns[column] or ()), category]))
    encoder = replace(data.encoder, columns=columns).extended(X, times)
    if encoder.columns == data.encoder.columns:
        return data
    check_size(len(data), len(encoder.names))
    rows = data.rows()
    known, zeros = dict(zip(data.encoder.names, rows.X, strict=True)), np.zeros(len(data))
    wider = np.array([known.get(name, zeros) for name in encoder.names])
    for (row, column), category in data.waiting.items():
        wider[encoder.names.index(f"{column}_{category}"), data.origin + row] = 1.0
    return replace(data, encoder=encoder, waiting={}).with_rows(rows._replace(X=wider))


def with_waiting(data: Observations, times: pd.Index, X: pd.DataFrame | None) -> Observations:
    """Note the new categories at these times, which have no effect until the next estimate."""
    wider = data.encoder.extended(X, times)
    if X is None or wider is data.encoder and not data.waiting:
        return data
    X = X[X.index.isin(times)]
    rows = (data.timeline.locate(X.index, "X") - data.origin).tolist() if len(X) else []
    passed = set(rows)
    waiting = {key: one for key, one in data.waiting.items() if key[0] not in passed}
    for column, known in data.encoder.columns.items():
        new = (wider.columns[column] or [])[len(known or ()) :]
        values = zip(rows, X[column].tolist(), X[column].isin(new), strict=True) if new else ()
        waiting |= {(row, column): value for row, value, is_new in values if is_new}
    return replace(data, waiting=waiting)


def trimmed(data: Observations, kept: Ints) -> Observations:
    """Return the rows from the first of these positions to the last."""
    start, stop = int(kept[0]), int(kept[-1]) + 1
    timeline = data.timeline.anchored_at(data.timeline.labels(kept[-1:]), stop - 1)
    waiting = {
        key: one for key, one in data.waiting.items() if start <= data.origin + key[0] < stop
    }
    return replace(data, timeline=timeline, waiting=waiting).with_rows(
        data.rows(start, stop), -start
    )


def _differ(old: Floats, new: Floats) -> Mask:
    return (old != new) & ~(np.isnan(old) & np.isnan(new))


def _passed(X: pd.DataFrame | None, times: pd.Index) -> Mask:
    return np.zeros(len(times), bool) if X is None else find_rows(X, times) >= 0


def _merge_bounds(
    stated: StatedBounds, raw: Floats, X: pd.DataFrame | None, times: pd.Index
) -> None:
    """Write X's bounds over those stored, which stand in for rows that X lacks."""
    passed = _passed(X, times)
    needed = ~np.isnan(raw[2]) & (passed | np.isnan(raw[0]))
    np.copyto(raw[:2], read_row_bounds(stated, X, times, needed), where=passed)


def _merge_regressors(
    data: Observations, stored: Floats, X: pd.DataFrame | None, start: int, seen: Mask
) -> None:
    """Write X over the regressors stored from start on, which stand in for rows that X lacks."""
    if X is None and not len(stored):
        return
    times = data.timeline.labels(start + np.arange(len(seen)))
    needed = seen & (_passed(X, times) | np.isnan(stored).any(axis=0))
    encoded = data.encoder.encode(X, times, needed)
    np.copyto(stored, encoded, where=~np.isnan(encoded))
