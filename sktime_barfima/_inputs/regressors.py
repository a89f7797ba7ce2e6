"""Regressors, matched by column name and by time, and encoded as numbers."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints, Mask
from .._warnings import DataWarning, warn
from .holidays import Holidays
from .limits import check_size
from .outlook import Outlook
from .timeline import describe_index
from .values import StatedBounds, bound_columns, check_finite, parse_numbers, to_numbers

Categories = dict[Any, list[Any]]  # by column

_LOOKUP = threading.Lock()
_WRITTEN_NUMBER = re.compile(r"\s*[-+]?([\d.,]+\s*%|[\d.]*\d,\d[\d.,]*)\s*")


@dataclass(frozen=True, eq=False)
class Encoder:
    """Each column's categories, the baseline first, or None for a numeric column.

    A baseline of None stands for blanks, as in a column of holiday names. A bound's column has an
    empty list: it keeps its place in X, but makes no regressor.
    """

    columns: dict[Any, list[Any] | None]
    holidays: Holidays | None = None  # their regressors follow those of X
    outlook: Outlook | None = None
    bounds: StatedBounds | None = None  # if either is a column

    @classmethod
    def learn(
        cls,
        X: pd.DataFrame | None,
        needed: pd.Index,
        bounds: StatedBounds | None = None,
        known: Categories | None = None,
    ) -> "Encoder":
        """Learn from the rows at which y is observed. Categories that are known come first."""
        if X is None:
            return cls({})
        rows = find_rows(X, needed)
        refuse_absent(X, needed, rows < 0)
        taken = bound_columns(bounds) if bounds else []
        columns = {
            name: [] if name in taken else _categories(one, (known or {}).get(name))
            for name, one in X.iloc[rows].items()
        }
        encoder = cls(columns, bounds=bounds)
        check_size(len(needed), len(encoder.names))
        return encoder

    @classmethod
    def from_plain(cls, state: dict[str, Any]) -> "Encoder":
        holidays, outlook = state.get("holidays"), state.get("outlook")
        return cls(
            state["columns"],
            holidays and Holidays(**holidays),
            outlook and Outlook.from_plain(outlook),
            state.get("bounds"),
        )

    def to_plain(self) -> dict[str, Any]:
        return {
            "columns": self.columns,
            "holidays": self.holidays and self.holidays._asdict(),
            "outlook": self.outlook and self.outlook.to_plain(),
            "bounds": self.bounds,
        }

    def extended(self, X: pd.DataFrame | None, needed: pd.Index) -> "Encoder":
        """Add the categories that are new at these times, to the columns that take new ones."""
        columns = dict(self.columns)
        for name, known in self.columns.items():
            if known and X is not None and name in X and _takes_new(X[name], known):
                columns[name] = _categories(X[name][X.index.isin(needed)], known)
        return self if columns == self.columns else replace(self, columns=columns)

    @cached_property
    def names(self) -> list[str]:
        names: list[str] = []
        for column, categories in self.columns.items():
            if categories is None:
                names.append(str(column))
            else:
                names.extend(f"{column}_{category}" for category in categories[1:])
        return names + list(self.holidays.priors if self.holidays else ())

    @cached_property
    def sources(self) -> list[Any]:
        """The column of X behind each of the names, as far as they come from X."""
        return [
            column
            for column, categories in self.columns.items()
            for _ in range(1 if categories is None else len(categories) - 1)
        ]

    @property
    def required(self) -> list[Any]:
        """The columns of X that a forecast cannot do without."""
        unknown = self.outlook.columns if self.outlook else ()
        return [column for column in self.columns if column not in unknown]

    def has_no_use_for(self, X: pd.DataFrame) -> bool:
        return not self.required and self.columns.keys().isdisjoint(X.columns)

    def places(self, columns: Sequence[Any]) -> Ints:
        """Return the regressors that come from these columns."""
        return np.flatnonzero([source in columns for source in self.sources])

    def encode(self, X: pd.DataFrame | None, times: pd.Index, needed: Mask) -> Floats:
        """Return one row a regressor and one column a time, with NaN where it is not needed."""
        return self._encode(X, times, needed, list(self.columns))

    def encode_future(self, X: pd.DataFrame | None, times: pd.Index, needed: Mask) -> Floats:
        """Do the same, but let the columns whose future is not known be absent or missing."""
        return self._encode(X, times, needed, self.required)

    def _encode(
        self, X: pd.DataFrame | None, times: pd.Index, needed: Mask, required: list[Any]
    ) -> Floats:
        check_size(len(times), len(self.names))
        required = [column for column in required if self.columns[column] != []]
        out = np.full((len(self.names), len(times)), np.nan)
        if self.holidays:
            out[len(self.sources) :] = self.holidays.encode(times)
        if X is not None and not required and self.has_no_use_for(X):
            fitted = f"with the columns {list(self.columns)}" if self.columns else "without it"
            warn(f"X is ignored, because the model was fitted {fitted}.", DataWarning)
            return out
        if X is None:
            if required and needed.any():
                raise ValueError(
                    f"The model was fitted with regressors {required}, but X is absent. "
                    f"Pass X with those columns for {list_times(times[needed])}."
                )
            return out
        if lacking := [column for column in required if column not in X.columns]:
            raise ValueError(
                f"X lacks the columns {lacking}, which the model was fitted with. "
                f"It has {list(X.columns)}. Add or rename them."
            )
        rows = find_rows(X, times)
        found = rows >= 0
        # Times of another kind match no row, which must not pass for a future left open.
        if required or describe_index(X.index) != describe_index(times):
            refuse_absent(X, times, needed & ~found)
        for name, categories in self.columns.items():
            if name in X.columns and categories != []:
                column = X[name].iloc[rows[found]]
                wanted = needed[found] if name in required else ~_blanks(column)
                out[np.ix_(self.places([name]), found)] = _encode_column(column, categories, wanted)
        return out


def _categories(column: pd.Series, known: list[Any] | None) -> list[Any] | None:
    if known:
        return known + sorted({*column[~_blanks(column)].unique().tolist()} - {*known}, key=str)
    if column.dtype.kind in "fiub":
        return None
    if column.dtype.kind in "mMc" or isinstance(column.dtype, pd.PeriodDtype):
        raise TypeError(
            f"X column {column.name!r} has type {column.dtype}. Regressors must be numbers, "
            "booleans or categories: make it the index, or derive numbers from it."
        )
    blanks = _blanks(column)
    names, declared = column[~blanks], isinstance(column.dtype, pd.CategoricalDtype)
    if declared:
        categories = column.cat.remove_unused_categories().cat.categories.tolist()
    else:
        # Mostly numbers, or numbers with a unit, are a numeric column that was misread.
        text = names[parse_numbers(names)[1]]
        words = sum(not _WRITTEN_NUMBER.fullmatch(str(value)) for value in text)
        if len(names) and 2 * words <= len(names):
            return None
        categories = sorted(column.dropna().unique().tolist(), key=str)
    # Blanks that are commoner than any name mean "none". Rarer ones are missing values.
    if blanks.sum() >= max(names.value_counts().tolist(), default=0):
        return [None, *(category for category in categories if str(category).strip())]
    if len(categories) == 1 and not (declared and len(column.cat.categories) > 1):
        raise ValueError(
            f"X column {column.name!r} is constant ({categories[0]!r}) where y is observed. Drop "
            "it."
        )
    return categories


def _blanks(column: pd.Series) -> Mask:
    empty = [value for value in column.unique() if isinstance(value, str) and not value.strip()]
    return (column.isna() | column.isin(empty)).to_numpy()


def _takes_new(column: pd.Series, categories: list[Any]) -> bool:
    """A new holiday or a declared category is ordinary. Any other new text may be a mistake."""
    return categories[0] is None or isinstance(column.dtype, pd.CategoricalDtype)


def _encode_column(column: pd.Series, categories: list[Any] | None, needed: Mask) -> Floats:
    what = f"X column {column.name!r}"
    if categories is None:
        encoded = check_finite(to_numbers(column, what), what, column.index)[None]
        missing = np.isnan(encoded[0])
    else:
        codes = _category_codes(column, categories, needed)
        missing = codes < 0
        encoded = np.where(missing, np.nan, codes == np.arange(1, len(categories))[:, None])
    if (missing & needed).any():
        raise ValueError(
            f"{what} is missing (NaN) at {list_times(column.index[missing & needed])}, where it is "
            "needed. Fill it in. Only a row whose y is also missing may lack a regressor."
        )
    return encoded


def _category_codes(column: pd.Series, categories: list[Any], needed: Mask) -> Ints:
    """Return each value's place among the categories, or -1 if it is missing."""
    codes = pd.Index(categories, dtype=object).get_indexer(column.astype(object))
    if categories[0] is None:
        codes[_blanks(column)] = 0
    unseen = (codes < 0) & column.notna().to_numpy()
    if (unseen & needed).any():
        first = int((unseen & needed).argmax())
        found = (
            f"X column {column.name!r} has the category {column.iloc[first]!r} at "
            f"{column.index[first]}, which the fit never saw"
        )
        if not _takes_new(column, categories):
            raise ValueError(
                f"{found}; it knows {categories}. Map it to one of those, or fit again."
            )
        warn(f"{found}, so it has no effect until a fit sees it.", DataWarning)
    return np.where(unseen & _takes_new(column, categories), 0, codes)


def find_rows(X: pd.DataFrame, times: pd.Index) -> Ints:
    """Return the row of each time, or -1.

    Series share their index, and pandas 2 lets a thread read its lookup table half built.
    """
    with _LOOKUP:
        rows: Ints = X.index.get_indexer(times)
    return rows


def refuse_absent(X: pd.DataFrame, times: pd.Index, absent: Mask) -> None:
    if not absent.any():
        return
    if X.index.empty:
        raise ValueError("X has no rows for the series. Add them.")
    remedy = "Add those rows."
    if describe_index(X.index) != describe_index(times):
        remedy = f"X has {describe_index(X.index)}, but y has {describe_index(times)}: convert it."
    raise ValueError(f"X has no row for {list_times(times[absent])}. {remedy}")


def list_times(times: pd.Index) -> str:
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
