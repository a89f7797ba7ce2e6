"""Merge new rows into a fitted model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Mask
from .._core.history import History
from .._inputs.limits import check_length
from .._inputs.observations import read_values
from .._inputs.values import count_at_bounds, margins, warn_of_moved, warn_of_strays
from .filtering import divergence_explained, filter_all, filter_from
from .fitting import check_sample_size, fit_model, warn_unless_converged
from .model import Model, Rows


def update_model(model: Model, y: pd.Series, X: pd.DataFrame | None, refit: bool) -> Model:
    """Return the model over the merged data."""
    readings = read_values(y, model.settings)
    positions = model.timeline.locate(y.index, "y")
    check_length(max(positions[-1] + 1, len(model.history)) - min(positions[0], 0))
    if positions[0] < 0:
        model, positions = _extend_back(model, -int(positions[0])), positions - positions[0]
    start, end = min(int(positions[0]), len(model.history)), int(positions[-1])
    old = _padded(model.rows(start), max(end + 1, len(model.history)) - start)
    new = Rows.of(old.table())
    new.given[positions - start], new.values[positions - start] = 1.0, readings
    span = slice(end + 1 - start)
    _merge_regressors(model, new.X[:, span], X, start, ~np.isnan(new.values[span]))

    if end >= len(model.history):
        anchor = model.timeline.labels(positions[-1:])
        model = replace(model, timeline=model.timeline.anchored_at(anchor, end))
    margin = model.design.margin
    with divergence_explained():
        merged = _absorb(model, start, old, new)
    if merged is not model and model.estimation.basis is None:
        merged = replace(merged, estimation=model.estimation._replace(basis=model))
    model = merged
    if refit:
        model = fit_model(
            model.settings, model.observations(), model.seed, model.name, model.params
        )
        warn_unless_converged(model.estimation.status)
    warn_of_moved(new.values[new.values != old.values], model.settings.bounds, model.design.margin)
    if (model.design.margin < margin).any():
        warn_of_strays(
            model.rows().values, model.settings.bounds, model.design.margin, model.timeline.label
        )
    return model


def _blank(n_regressors: int, n: int) -> Floats:
    missing = np.full(n, np.nan)
    X = np.full((n_regressors, n), np.nan)
    return Rows(np.zeros(n), missing, np.zeros(n), missing, np.ones(n), X).table()


def _padded(rows: Rows, n: int) -> Rows:
    return Rows.of(np.hstack([rows.table(), _blank(len(rows.X), n - len(rows.values))]))


def _extend_back(model: Model, n: int) -> Model:
    """Make room for n rows before the first."""
    rows, timeline = model.rows(), model.timeline
    return replace(
        model,
        design=replace(model.design, origin=model.design.origin + n),
        timeline=timeline.anchored_at(timeline.anchor, timeline.position + n),
        history=History((np.hstack([_blank(len(rows.X), n), rows.table()]),)),
        first=model.first + n,
    )


def _merge_regressors(
    model: Model, stored: Floats, X: pd.DataFrame | None, start: int, seen: Mask
) -> None:
    """Write X over the regressors stored from start on, which stand in for rows that X lacks."""
    if X is None and not len(stored):
        return
    times = model.timeline.labels(start + np.arange(len(seen)))
    passed = np.zeros(len(times), bool) if X is None else X.index.get_indexer(times) >= 0
    needed = seen & (passed | np.isnan(stored).any(axis=0))
    encoded = model.design.encoder.encode(X, times, needed)
    np.copyto(stored, encoded, where=~np.isnan(encoded))


def _absorb(model: Model, start: int, old: Rows, new: Rows) -> Model:
    """Filter again from the first row that changed, or from the start if that must be."""
    before, after = old.table(), new.table()
    changed = ((before != after) & ~(np.isnan(before) & np.isnan(after))).any(axis=0)
    if not changed.any():
        return model
    skip = min(int(changed.argmax()), len(model.history) - start)
    start, tail = start + skip, Rows.of(after[:, skip:])
    removed, added = old.values[changed], new.values[changed]
    settings, margin = model.settings, model.design.margin
    counts = np.array(model.n_at_bounds) + count_at_bounds(added, settings.bounds)
    counts -= count_at_bounds(removed, settings.bounds)
    if (margins(removed, settings.bounds) <= margin).any():
        merged = np.concatenate([model.rows(0, start).values, tail.values])
        new_margin = margins(merged, settings.bounds)
    else:
        new_margin = np.minimum(margin, margins(added, settings.bounds))
    moved_again = ((new_margin != margin) & (np.array(model.n_at_bounds) > 0)).any()
    model = replace(
        model,
        design=replace(model.design, margin=new_margin),
        n_at_bounds=(int(counts[0]), int(counts[1])),
    )
    # Unless a reading that the likelihood uses stays, the sample must be checked again.
    settled = model.first + model.design.held_back
    if model.last_observed(start) >= settled and not moved_again:
        rows = filter_from(model, start, tail.given, tail.values, tail.X)
        return replace(model, history=model.history.replace_from(start, rows.table()))
    data = replace(model, history=model.history.replace_from(start, tail.table())).observations()
    check_sample_size(model.design, data.values)
    rows, _ = filter_all(model.design, model.params, data, model.moving)
    return replace(model, history=History((rows.table(),)), first=data.first)
