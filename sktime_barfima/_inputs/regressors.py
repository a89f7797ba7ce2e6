"""Regressors, matched by column name and by time, and encoded as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Mask
from .._warnings import warn
from .limits import MAX_CELLS, MAX_PARAMETERS, check_limit
from .timeline import describe_index
from .values import parse_numbers, to_numbers

_WRITTEN_NUMBER = re.compile(r"\s*[-+]?([\d.,]+\s*%|[\d.]*\d,\d[\d.,]*)\s*")


@dataclass(frozen=True, eq=False)
class Encoder:
    """Each column's categories, the baseline first, or None for a numeric column."""

    columns: dict[Any, list[Any] | None]

    @classmethod
    def learn(cls, X: pd.DataFrame | None, needed: pd.Index) -> "Encoder":
        """Learn from the rows at which y is observed."""
        if X is None:
            return cls({})
        rows = X.index.get_indexer(needed)
        _refuse_absent(X, needed, rows < 0)
        encoder = cls({name: _categories(column) for name, column in X.iloc[rows].items()})
        remedy = "Drop columns, or categorical ones with many values."
        check_limit(len(encoder.names), MAX_PARAMETERS, "The number of regressors in X", remedy)
        return encoder

    @property
    def names(self) -> list[str]:
        names: list[str] = []
        for column, categories in self.columns.items():
            if categories is None:
                names.append(str(column))
            else:
                names.extend(f"{column}_{category}" for category in categories[1:])
        return names

    def encode(self, X: pd.DataFrame | None, times: pd.Index, needed: Mask) -> Floats:
        """Return one row a regressor and one column a time, with NaN where it is not needed."""
        width = len(self.names)
        check_limit(width * len(times), MAX_CELLS, "Rows times regressors", "Use fewer of either.")
        out = np.full((width, len(times)), np.nan)
        if not self.columns:
            if X is not None:
                warn("X is ignored, because the model was fitted without it.", UserWarning)
            return out
        if X is None:
            if needed.any():
                raise ValueError(
                    f"The model was fitted with regressors {list(self.columns)}, but X is absent. "
                    f"Pass X with those columns for {_listed(times[needed])}."
                )
            return out
        lacking = [column for column in self.columns if column not in X.columns]
        if lacking:
            raise ValueError(
                f"X lacks the columns {lacking}, which the model was fitted with. "
                f"It has {list(X.columns)}. Add or rename them."
            )
        rows = X.index.get_indexer(times)
        found = rows >= 0
        _refuse_absent(X, times, needed & ~found)
        out[:, found] = np.vstack(
            [
                _encode_column(X[name].iloc[rows[found]], categories, needed[found])
                for name, categories in self.columns.items()
            ]
        )
        return out


def _categories(column: pd.Series) -> list[Any] | None:
    if column.dtype.kind in "fiub":
        return None
    if column.dtype.kind in "mMc" or isinstance(column.dtype, pd.PeriodDtype):
        raise TypeError(
            f"X column {column.name!r} has type {column.dtype}. Regressors must be numbers, "
            "booleans or categories: make it the index, or derive numbers from it."
        )
    values = column.dropna()
    if isinstance(column.dtype, pd.CategoricalDtype):
        categories = values.cat.remove_unused_categories().cat.categories.tolist()
    else:
        # Mostly numbers, or numbers with a unit, are a numeric column that was misread.
        text = values[parse_numbers(values)[1]]
        words = sum(not _WRITTEN_NUMBER.fullmatch(str(value)) for value in text)
        if 2 * words <= len(values):
            return None
        categories = sorted(values.unique().tolist(), key=str)
    if len(categories) == 1:
        raise ValueError(
            f"X column {column.name!r} is constant ({categories[0]!r}) where y is observed. Drop "
            "it."
        )
    return categories or None


def _encode_column(column: pd.Series, categories: list[Any] | None, needed: Mask) -> Floats:
    what = f"X column {column.name!r}"
    if categories is None:
        encoded = to_numbers(column, what)[None]
    else:
        codes = pd.Index(categories, dtype=object).get_indexer(column.astype(object))
        unseen = (codes < 0) & column.notna().to_numpy() & needed
        if unseen.any():
            first = int(unseen.argmax())
            raise ValueError(
                f"{what} has the category {column.iloc[first]!r} at {column.index[first]}, which "
                f"the fit never saw; it knows {categories}. Map it to one of those, or fit again."
            )
        encoded = np.where(codes < 0, np.nan, codes == np.arange(1, len(categories))[:, None])
    missing = np.isnan(encoded[0]) & needed
    if missing.any():
        raise ValueError(
            f"{what} is missing (NaN) at {_listed(column.index[missing])}, where it is needed. "
            "Fill it in. Only a row whose y is also missing may lack a regressor."
        )
    return encoded


def _refuse_absent(X: pd.DataFrame, times: pd.Index, absent: Mask) -> None:
    if not absent.any():
        return
    remedy = "Add those rows. Intervals and simulated forecasts need every step up to the last."
    if describe_index(X.index) != describe_index(times):
        remedy = f"X has {describe_index(X.index)}, but y has {describe_index(times)}: convert it."
    raise ValueError(f"X has no row for {_listed(times[absent])}. {remedy}")


def _listed(times: pd.Index) -> str:
    shown = ", ".join(str(time) for time in times[:5])
    return (
        shown if len(times) <= 5 else f"{shown} and {len(times) - 5} more times up to {times[-1]}"
    )


def check_independent(X: Floats, names: Sequence[str], where: str, *, intercept: bool) -> None:
    """Refuse regressors (rows) that are constant, or follow from the others."""
    deviations = X - X.mean(axis=1, keepdims=True) if intercept else X
    sizes = np.abs(deviations).max(axis=1)
    constant = sizes <= 1e-13 * np.abs(X).max(axis=1)
    if constant.any():
        raise ValueError(
            f"The regressors {np.compress(constant, names).tolist()} are constant {where}, "
            "so their effect cannot be estimated. Drop them."
        )
    scaled = deviations / sizes[:, None]
    values, vectors = np.linalg.eigh(scaled @ scaled.T)
    involved = (vectors[:, values < 1e-12 * values[-1]] ** 2).sum(axis=1) > 1e-6
    if involved.any():
        raise ValueError(
            f"The regressors {np.compress(involved, names).tolist()} are collinear {where}: one "
            "follows from the others and the intercept. Drop one of them."
        )
