"""Numbers, however they are stored, and their place between the bounds."""

from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats, Mask
from .._core.censoring import NO_CENSORING, Censoring
from .._warnings import BoundWarning, warn

TABLE_REMEDY = (
    "Or let sktime_barfima.from_table(table, time=..., value=..., by=...) read the table."
)
_STRAY_MARGIN = 1e-4
_SMALL_MOVE = 0.02  # of the range

Bounds = tuple[float, float]
RowBounds = tuple[float | Floats, float | Floats]  # for all rows, or for each
StatedBounds = tuple[float | str, float | str]  # text names a column of X
Labeller = Callable[[int], Any]  # a row, for messages


def bound_columns(stated: StatedBounds) -> list[str]:
    return [bound for bound in stated if isinstance(bound, str)]


def model_bounds(stated: StatedBounds) -> Bounds:
    """Return the pair that the models see. If a bound is a column, they work on shares."""
    lower, upper = stated
    return (0.0, 1.0) if isinstance(lower, str) or isinstance(upper, str) else (lower, upper)


def describe_bounds(stated: StatedBounds) -> str:
    return "({}, {})".format(*map(_describe_bound, stated))


def _describe_bound(bound: float | str) -> str:
    return repr(bound) if isinstance(bound, str) else f"{bound:g}"


def describe_value(value: float, stated: StatedBounds, digits: int) -> str:
    """Quote a value of the models that belongs to no one row."""
    if bound_columns(stated):
        return f"{100 * value:.{min(digits, 12)}g}% of the range"
    return f"{value:.{digits}g}"


def parse_numbers(column: pd.Series) -> tuple[Floats, Mask]:
    """Return floats, with NaN for blanks, and a mask of the entries that are no numbers."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), bool)
    parsed = [_parse_number(value) for value in column.to_numpy(dtype=object)]
    return np.array(parsed, dtype=float), np.array([value is None for value in parsed], bool)


def _parse_number(value: Any) -> float | None:
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    if isinstance(value, str):
        try:
            return None if "_" in value else float(value.strip() or "nan")
        except ValueError:
            return None
    return np.nan if value is None or value is pd.NA or value is pd.NaT else None


def to_numbers(column: pd.Series, what: str) -> Floats:
    """Return the column as floats, or name its first entry that is no number."""
    if column.dtype.kind == "M":
        raise TypeError(
            f"{what} holds dates, not numbers. Make it the index, with set_index. {TABLE_REMEDY}"
        )
    numbers, text = parse_numbers(column)
    if text.any():
        first = int(text.argmax())
        raise TypeError(
            f"{what} must hold numbers, not text or categorical values, but has "
            f"{column.iloc[first]!r} at {column.index[first]} ({text.sum()} such in all). "
            "If these are the times, make them the index (index_col in read_csv). Otherwise strip "
            f"units such as '%', or give read_csv decimal=',' or na_values. {TABLE_REMEDY}"
        )
    return numbers


def check_finite(numbers: Floats, what: str, times: pd.Index) -> Floats:
    if np.isinf(numbers).any():
        first = int(np.isinf(numbers).argmax())
        raise ValueError(
            f"{what} is infinite ({numbers[first]}) at {times[first]}. "
            "Correct the value, or set it to NaN."
        )
    return numbers


def snap_to_bounds(values: Floats, bounds: RowBounds) -> Floats:
    """Put readings on a bound that miss it only by rounding, in arithmetic or to float32."""
    tolerance = 8 * np.finfo(float).eps * np.abs(np.array(bounds)).max(axis=0)
    for bound in bounds:
        with np.errstate(over="ignore"):
            single = np.asarray(bound, np.float32)
        values = np.where((np.abs(values - bound) <= tolerance) | (values == single), bound, values)
    return values


def check_within(values: Floats, bounds: Bounds, at_bounds: str, label: Labeller) -> None:
    """Refuse values past the bounds, and those on them if so asked."""
    lower, upper = bounds
    outside = (values < lower) | (values > upper)
    if outside.any():
        low, high, first = np.nanmin(values), np.nanmax(values), int(outside.argmax())
        remedy = "Set bounds to the range that y can take, or set faulty readings to NaN."
        if bounds == (0, 1) and low >= 0 and 1.01 < high <= 100:
            remedy = f"If y is in percent, use bounds=(0, 100). Otherwise s{remedy[1:]}"
        raise ValueError(
            f"y runs from {low:g} to {high:g}, past bounds=({lower:g}, {upper:g}), in "
            f"{outside.sum()} of its readings; the first is {float(values[first])!r} at "
            f"{label(first)}. {remedy}"
        )
    touching = on_bounds(values, bounds).any(axis=0)
    if at_bounds == "raise" and touching.any():
        first = int(touching.argmax())
        raise ValueError(
            f"y is exactly on a bound in {touching.sum()} of its readings; the first is "
            f"{values[first]:g} at {label(first)}. Use at_bounds='censor' or 'move', widen the "
            "bounds, or set them to NaN."
        )


def check_varies(values: Floats, stated: StatedBounds) -> None:
    seen = values[~np.isnan(values)]
    if len(seen) > 1 and seen.min() == seen.max():
        raise ValueError(
            f"y is constant: all {len(seen)} readings are {describe_value(seen[0], stated, 15)}, "
            "so there is no spread to estimate. AutoBetaARFIMAForecaster forecasts that value."
        )


def on_bounds(values: Floats, bounds: Bounds) -> Mask:
    """Return one row for the lower bound and one for the upper."""
    return values == np.array(bounds)[:, None]


def count_at_bounds(values: Floats, bounds: Bounds) -> tuple[int, int]:
    low, high = on_bounds(values, bounds).sum(axis=1)
    return int(low), int(high)


def margins(values: Floats, bounds: Bounds) -> Floats:
    """Return how far inside each bound its readings go, on the unit scale.

    That is halfway to the nearest reading inside. With no reading inside, it is infinite.
    """
    lower, upper = bounds
    inside = values[(values > lower) & (values < upper)]
    nearest = [inside.min(initial=np.inf) - lower, upper - inside.max(initial=-np.inf)]
    return np.array(nearest) / (2 * (upper - lower))


def to_unit(values: Floats, bounds: Bounds, margin: Floats) -> tuple[Floats, Floats]:
    """Return y and 1 - y on the unit scale, with readings on a bound moved inside by the margin."""
    lower, upper = bounds
    # Nearer than this, the ratio y / (1 - y) would overflow.
    y = np.maximum((values - lower) / (upper - lower), 1e-300)
    rest = np.maximum((upper - values) / (upper - lower), 1e-300)
    low, high = values == lower, values == upper
    if not np.count_nonzero(low | high):
        return y, rest
    y[low], rest[low] = margin[0], 1 - margin[0]
    y[high], rest[high] = 1 - margin[1], margin[1]
    if np.isinf(y).any():
        raise ValueError(
            "y has no reading strictly between its bounds: all are missing or on a "
            "bound. A beta law needs values inside. Check the data and the bounds, or use "
            "AutoBetaARFIMAForecaster."
        )
    return y, rest


def from_unit(y: Floats, bounds: RowBounds, censoring: Censoring = NO_CENSORING) -> Floats:
    """Return values in the data's unit. Only a censored bound can be reached, and then exactly.

    Bounds by row go with the first axis of y.
    """
    lower, upper = bounds
    lowest = lower if censoring.lower else np.nextafter(lower, upper)
    highest = upper if censoring.upper else np.nextafter(upper, lower)
    values = np.where(y.T >= 1, upper, lower + (upper - lower) * y.T)
    return np.minimum(np.maximum(values, lowest), highest).T


def warn_of_strays(values: Floats, bounds: Bounds, margin: Floats, quote: Labeller) -> None:
    """Warn of a reading so much nearer to a bound than the rest that it rules the fit."""
    if not 0 < margin.min() <= _STRAY_MARGIN:
        return
    logits = np.log(np.divide(*to_unit(values, bounds, margin)))
    low, middle, high = np.nanquantile(logits, [0.05, 0.5, 0.95])
    worst = int(np.nanargmax(np.abs(logits - middle)))
    if abs(logits[worst] - middle) > max(-np.log(_STRAY_MARGIN), 8 * (high - low)):
        warn(
            f"The reading {quote(worst)} is far nearer to a bound than the rest of y, which makes "
            "it a huge outlier to the model. Unless it is meant, round it to the bound or set it "
            "to NaN.",
            BoundWarning,
        )


def describe_moves(counts: tuple[int, int], stated: StatedBounds, margin: Floats) -> str | None:
    """Say what became of the readings on a bound that is not censored, if there are any."""
    sides = [side for side in (0, 1) if counts[side] and margin[side]]
    if not sides:
        return None
    total = sum(counts[side] for side in sides)
    targets = from_unit(abs([0, 1] - margin), model_bounds(stated))
    moves = ", ".join(
        f"{counts[k]} from {_describe_bound(stated[k])} to {describe_value(targets[k], stated, 12)}"
        for k in sides
    )
    text = (
        f"{total} reading{'s' * (total > 1)} of y lay exactly on a bound and moved halfway to the "
        f"nearest reading inside: {moves}."
    )
    if (largest := margin[sides].max()) > _SMALL_MOVE:
        text += f" That is {largest:.0%} of the range, enough to distort the forecast."
    return f"{text} Use at_bounds='censor' to give the bound its own probability."


def warn_of_moved(values: Floats, stated: StatedBounds, margin: Floats) -> None:
    if text := describe_moves(count_at_bounds(values, model_bounds(stated)), stated, margin):
        warn(text, BoundWarning)
