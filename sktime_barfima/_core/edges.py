"""Steps that are a season's edges: a resort opens every spring, though not on the same day."""

from collections.abc import Sequence

import numpy as np

from .arrays import Ints, Mask
from .verdicts import BAD, EPISODE, SEASON, Verdict, is_alike

_SLACK = 0.04  # of a period: by so much an edge may come early or late


def with_edges(
    verdicts: tuple[Verdict, ...], periods: Sequence[float], rows: Ints
) -> tuple[Verdict, ...]:
    """Return the verdicts on the readings at these rows, in which the seasons' edges count."""
    for period in periods:
        if not (edges := _edges(verdicts, period, rows)).size:
            continue
        # A step whose time has yet to come again may be an edge too.
        verdicts = tuple(
            Verdict(SEASON, one.start, one.start + 1, one.known, error=one.error)
            if one.kind not in (BAD, SEASON)
            and (_is_near(edges - one.start, period).any() or _cycles(one.start, period, rows) < 2)
            else one
            for one in verdicts
        )
    return verdicts


def _edges(verdicts: Sequence[Verdict], period: float, rows: Ints) -> Ints:
    """Return the rows of the steps that most of the cycles have, and two at least."""
    steps = {one.start: one.error for one in verdicts if one.error and one.kind != BAD}
    for one in (one for one in verdicts if one.kind == EPISODE):
        if (error := steps.pop(one.start, 0.0)) and one.stop - one.start > _SLACK * period:
            steps |= {one.start: error, one.stop: -error}
    times, edges = np.array([*steps], int), []
    for at, error in steps.items():
        near = times[_is_near(times - at, period)].tolist()
        cycles = {round((one - at) / period) for one in near if is_alike(error, steps[one])}
        if len(cycles) > max(_cycles(at, period, rows) / 2, 1):
            edges.append(at)
    return np.array(edges, int)


def _is_near(lags: Ints, period: float) -> Mask:
    return np.abs(lags - period * np.round(lags / period)) < _SLACK * period + 0.5


def _cycles(at: int, period: float, rows: Ints) -> int:
    """Count the cycles that would have shown a step near this row, its own included."""
    before, after = (max(one / period - _SLACK, 0) for one in (at - rows[0], rows[-1] - at))
    return 1 + int(before) + int(after)
