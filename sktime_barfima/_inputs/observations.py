"""One series and its regressors, laid out on their grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Ints, Mask
from .._core.history import History
from .column_bounds import read_row_bounds, to_shares
from .frequency import Grids
from .regressors import Categories, Encoder
from .settings import Settings
from .timeline import Timeline
from .values import (
    Bounds,
    RowBounds,
    bound_columns,
    check_finite,
    check_within,
    count_at_bounds,
    margins,
    model_bounds,
    snap_to_bounds,
)

# By row from the origin: if the level shifted there, the value expected and the one it went to.
Shifts = dict[int, tuple[float, float] | None]


class Rows(NamedTuple):
    """A stretch of a series, with NaN for what is absent or missing."""

    given: Floats  # 1 where the user's index has the row
    values: Floats  # between the series' `bounds`; those on a bound are still there
    aside: Floats  # readings that are set aside, and are therefore not among the values
    raw: Floats  # the lower bound, the upper one and the reading, if the values are shares
    X: Floats

    @classmethod
    def blank(cls, n: int, n_regressors: int, in_shares: bool = False) -> "Rows":
        table = np.full((3 + 3 * in_shares + n_regressors, n), np.nan)
        table[0] = 0.0
        return cls.of(table, in_shares)

    @classmethod
    def of(cls, table: Floats, in_shares: bool) -> "Rows":
        edge = 6 if in_shares else 3
        return cls(table[0], table[1], table[2], table[3:edge], table[edge:])

    def table(self) -> Floats:
        return np.concatenate([self[:3], self.raw, self.X])

    @property
    def readings(self) -> Floats:
        """All that was seen, outliers included."""
        return np.fmax(self.values, self.aside)

    def marked(self, aside: Mask | bool) -> "Rows":
        """Return the rows with these readings set aside, and no others."""
        readings = self.readings
        values, others = np.where(aside, np.nan, readings), np.where(aside, readings, np.nan)
        return self._replace(values=values, aside=others)


@dataclass(frozen=True, eq=False)
class Observations:
    """Every row of the grid from position 0. It grows at a cost independent of its length."""

    name: Any
    bounds: Bounds  # of the values; for the data's own, see `bounds_at`
    timeline: Timeline
    encoder: Encoder
    origin: int  # the position at which the seasonal waves start
    history: History
    # These follow from the history.
    first: int  # the position of the first observation
    n_at_bounds: tuple[int, int]
    margin: Floats  # how far inside each bound its readings go, if they are moved
    shocks: Shifts = field(default_factory=dict)  # they enter the recursion, but no likelihood
    # Categories that came after the estimates, by row from the origin and column of X.
    waiting: dict[tuple[int, Any], Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        name: Any,
        bounds: Bounds,
        timeline: Timeline,
        encoder: Encoder,
        origin: int,
        rows: Rows,
    ) -> "Observations":
        values = rows.values
        if np.isnan(values).all():
            raise ValueError(
                f"All {int(rows.given.sum())} values of y are missing (NaN). Check how it was read."
            )
        derived = int(np.isnan(values).argmin()), count_at_bounds(values, bounds)
        history = History((rows.table(),))
        return cls(
            name, bounds, timeline, encoder, origin, history, *derived, margins(values, bounds)
        )

    def __len__(self) -> int:
        return self.history.length

    def rows(self, start: int = 0, stop: int | None = None) -> Rows:
        return Rows.of(self.history.window(start, stop), self.in_shares)

    @property
    def mean_share(self) -> float:
        return float((self.observed.mean() - self.bounds[0]) / (self.bounds[1] - self.bounds[0]))

    @property
    def in_shares(self) -> bool:
        """If a bound is a column, each value is a share of the range of its own row."""
        return self.encoder.bounds is not None

    def bounds_at(self, positions: Ints) -> RowBounds:
        """Return the bounds in the data's unit. A row with no reading may have NaN."""
        if not self.in_shares:
            return self.bounds
        lower, upper, _ = self._rows_at(positions).raw
        return lower, upper

    def readings_at(self, positions: Ints) -> Floats:
        """Return all that was seen, in the data's unit."""
        rows = self._rows_at(positions)
        return rows.raw[2] if self.in_shares else rows.readings

    def _rows_at(self, positions: Ints) -> Rows:
        """The older rows are left alone, so that the cost does not grow with them."""
        start = int(positions.min(initial=len(self)))
        return Rows.of(self.history.window(start)[:, positions - start], self.in_shares)

    def quote(self, position: int, style: str = "") -> str:
        reading = float(self.readings_at(np.array([position]))[0])
        return f"{reading:{style}} at {self.timeline.label(position)}"

    @cached_property
    def seen(self) -> Ints:
        """The positions of the observations."""
        return np.isfinite(self.rows().values).nonzero()[0]

    @cached_property
    def observed(self) -> Floats:
        """The values at those positions."""
        return self.rows().values[self.seen]

    @property
    def span(self) -> tuple[int, int]:
        """From the first observation to just after the last."""
        return self.first, int(self.seen[-1]) + 1

    @property
    def extent(self) -> tuple[int, int]:
        """The first row and the one after the last, counted from the origin."""
        return -self.origin, len(self) - self.origin

    def shocked(self, start: int, stop: int) -> Mask:
        """Say which of these positions are among the shocks."""
        out, first = np.zeros(stop - start, bool), start - self.origin
        out[[at - first for at in self.shocks if 0 <= at - first < len(out)]] = True
        return out

    def with_rows(self, rows: Rows, shift: int = 0) -> "Observations":
        """Return other rows on the same grid, among which the present position 0 is `shift`."""
        timeline = self.timeline.anchored_at(self.timeline.anchor, self.timeline.position + shift)
        origin = self.origin + shift
        data = Observations.of(self.name, self.bounds, timeline, self.encoder, origin, rows)
        return replace(data, shocks=self.shocks, waiting=self.waiting)

    def marked(self, aside: Mask | bool) -> "Observations":
        rows = self.rows()
        same = (np.isnan(rows.aside) == (np.isnan(rows.readings) | np.logical_not(aside))).all()
        return self if same else self.with_rows(rows.marked(aside))

    def replaced_from(self, start: int, rows: Rows) -> "Observations":
        """Return the rows before start, followed by the given ones."""
        history, old = self.history.replace_from(start, rows.table()), self.rows(start).values
        lost = old[old != rows.values[: len(old)]]
        if start <= self.first or (margins(lost, self.bounds) <= self.margin).any():
            return self.with_rows(Rows.of(history.window(), self.in_shares))
        added, removed = (
            count_at_bounds(rows.values, self.bounds),
            count_at_bounds(old, self.bounds),
        )
        low, high = (self.n_at_bounds[side] + added[side] - removed[side] for side in (0, 1))
        margin = np.minimum(self.margin, margins(rows.values, self.bounds))
        return replace(self, history=history, n_at_bounds=(low, high), margin=margin)

    def last_observed(self, stop: int, among: str = "values") -> int:
        """Return the position of the last observation before stop, or -1."""
        depth = 16
        while True:
            start = max(stop - depth, 0)
            (seen,) = np.isfinite(getattr(self.rows(start, stop), among)).nonzero()
            if seen.size or start == 0:
                return start + int(seen[-1]) if seen.size else -1
            depth *= 16

    @cached_property
    def end(self) -> int:
        return self.end_before(len(self))

    def end_before(self, stop: int) -> int:
        """Return the row after the last reading of any kind, counted from the origin."""
        return self.last_observed(stop, "readings") + 1 - self.origin

    def clock(self, positions: Ints, local: bool) -> Floats:
        """Return the steps since the origin, as they elapsed or as the local clock counts them."""
        steps = (positions - self.origin) * 1.0
        if not local:
            return steps
        shifts = self.timeline.clock_shifts(np.append(positions, self.origin))
        return steps + shifts[:-1] - shifts[-1]

    def on_index(self, values: Floats) -> pd.Series:
        """Label one value a position, keeping the rows that the user's index has."""
        given = np.flatnonzero(self.rows().given)
        return pd.Series(values[given], self.timeline.labels(given), name=self.name)


def read_observations(
    y: pd.Series,
    X: pd.DataFrame | None,
    settings: Settings,
    grids: Grids | None = None,
    known: Mapping[str, Categories] | None = None,
) -> Observations:
    """A panel may know the categories of X already, for each step of its series."""
    readings = read_values(y, settings)
    seen = ~np.isnan(readings)
    timeline, positions = (grids or Grids([y.index])).infer(y.index)
    stated = settings.bounds if bound_columns(settings.bounds) else None
    encoder = Encoder({}, bounds=stated)
    if X is not None and seen.any():
        encoder = Encoder.learn(X, y.index[seen], stated, (known or {}).get(timeline.step_name))
    rows = Rows.blank(positions[-1] + 1, len(encoder.names), bool(stated))
    rows.given[positions], rows.values[positions] = 1.0, readings
    if encoder.columns or stated:
        times = y.index if rows.given.all() else timeline.labels(np.arange(len(rows.given)))
        needed = ~np.isnan(rows.values)
        if stated:
            rows.raw[:2], rows.raw[2] = read_row_bounds(stated, X, times, needed), rows.values
            rows.values[:] = to_shares(rows.raw, stated, settings.at_bounds, times)
        if encoder.columns:
            rows.X[:] = encoder.encode(X, times, needed)
    origin = int(positions[seen.argmax()])
    return Observations.of(y.name, model_bounds(settings.bounds), timeline, encoder, origin, rows)


def read_values(y: pd.Series, settings: Settings) -> Floats:
    """Return the readings in the data's unit. Bounds that are columns are left to `to_shares`."""
    values = check_finite(y.to_numpy(dtype=float), "y", y.index)
    if bound_columns(settings.bounds):
        return values
    values = snap_to_bounds(values, bounds := model_bounds(settings.bounds))
    check_within(values, bounds, settings.at_bounds, lambda row: y.index[row])
    return values
