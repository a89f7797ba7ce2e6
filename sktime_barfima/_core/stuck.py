"""Runs of one value: a stuck sensor, zeros before a launch, or closures that recur."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from .arrays import Floats, Ints
from .verdicts import EPISODE, SEASON, Verdict, marks

SHORTEST = 12  # readings
_RESUMED = 3  # other values that must follow the run
LAUNCHED = 8  # readings after one with nothing before it, since fewer may be a first outage
LEAST_LAUNCH = 0.1  # of the way to the mean; a model can take a smaller step as it comes
_CHANCE = 1e-4  # that a series with such a share of repeats has so long a run anywhere
_ALIKE = 4  # another run at its value is its like if at least this fraction as long


def judge_runs(
    readings: Floats, rows: Ints, look_back: int = 0, since: float = -np.inf
) -> Iterator[Verdict]:
    """Yield a verdict on each long run after which the readings, at these rows, vary again.

    It rests on so many rows up to then, or else on all. Those known by `since` are left out.
    """
    starts, lengths = _runs(readings)
    for place in np.flatnonzero(lengths[:-1] >= SHORTEST).tolist():
        start, stop = starts[place : place + 2].tolist()
        # Where each new value first comes. Rounded readings may take a while to show three.
        news = np.sort(np.unique(readings[stop - 1 : stop + SHORTEST], return_index=True)[1])
        if len(news) <= _RESUMED:
            continue
        end = stop + max(int(news[_RESUMED]), 0 if start else LAUNCHED)
        if end > len(readings) or (known := int(rows[end - 1]) + 1) <= since:
            continue
        if not start and readings[0] in readings[stop:end]:
            continue
        first, last = 0, len(readings)
        if look_back:
            first, last = int(rows.searchsorted(known - look_back)), end
        start = max(start, first)
        if kind := _kind(readings[first:last], readings[start], stop - start):
            yield Verdict(kind, int(rows[start]), int(rows[stop]), known)


def frozen(readings: Floats) -> int:
    """Count the equal readings at the end, if they would be set aside once others followed."""
    length = int(_runs(readings)[1][-1])
    is_odd = 1 < length < len(readings) and _kind(readings, readings[-1], length) == EPISODE
    return length * is_odd


def overrules(verdict: Verdict, earlier: Sequence[Verdict], week: float) -> bool:
    """A closure needs its verdict only if it has been set aside.

    If it began as expected, say at night, and is over within a week, it held a holiday.
    """
    aside = marks(earlier, verdict.start, verdict.stop)[0]
    return verdict.kind == EPISODE or bool(aside[0] if len(aside) < week else aside.any())


def _kind(readings: Floats, value: float, length: int) -> str | None:
    starts, lengths = _runs(readings)
    # At the end of its range a series may rest, so there even a short run shows that it does.
    least = min(length / _ALIKE, _RESUMED if value in (readings.min(), readings.max()) else np.inf)
    if (count := np.count_nonzero(lengths[readings[starts] == value] >= least)) > 1:
        return SEASON if count > 2 else None  # two may be chance
    # The chance of a repeat has a beta law, learnt from the other readings.
    changes = len(starts) - 1
    repeats = len(readings) - length - changes + 1
    log_chance = special.betaln(repeats + length - 1, changes) - special.betaln(repeats, changes)
    return EPISODE if log_chance < np.log(_CHANCE / len(readings)) else None


def _runs(readings: Floats) -> tuple[Ints, Ints]:
    edges = np.flatnonzero(np.concatenate([[True], readings[1:] != readings[:-1], [True]]))
    return edges[:-1], np.diff(edges)
