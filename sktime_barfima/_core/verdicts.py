"""The record of a series' surprises. Positions count from its origin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Mask

# A surprising reading is a bad one, a shock that fades by the dynamics, or a new level.
BAD, SHOCK, LEVEL = "bad", "shock", "level"
KINDS = (BAD, SHOCK, LEVEL)
# Hindsight adds a stretch that was off the series' course, and what came again a season later.
EPISODE, SEASON = "episode", "season"
ORDINARY = "ordinary"

ALIKE = 3.0  # the ratio of two errors, within which one may be the other come again


class Verdict(NamedTuple):
    """What became of the rows from start to stop. It overrules earlier verdicts on them."""

    kind: str
    start: int
    stop: int
    known: int  # it rests on the rows before this one
    step: float = 0.0  # what a new level adds to eta
    chances: tuple[float, ...] = (0.0, 0.0, 0.0)  # of the KINDS, for later surprises to learn from
    expected: float = np.nan  # eta
    error: float = 0.0  # of its first reading, on the link scale


def is_alike(error: float, earlier: float) -> bool:
    return bool(earlier) and 1 / ALIKE < error / earlier < ALIKE


def marks(verdicts: Sequence[Verdict], start: int, stop: int) -> tuple[Mask, Floats]:
    """Return which of these rows are set aside, and the sum of the steps taken since the start."""
    aside, steps = np.zeros(stop - start, bool), np.zeros(stop - start)
    for one in verdicts:
        if one.stop > start and one.start < stop:
            rows = slice(max(one.start - start, 0), one.stop - start)
            aside[rows], steps[rows] = one.kind in (BAD, EPISODE), one.step
    return aside, steps.cumsum()


def until(verdicts: Sequence[Verdict], row: int) -> tuple[Verdict, ...]:
    """Return the verdicts on the rows before this one, as settled there."""
    earlier = (one for one in verdicts if one.start < row)
    return tuple(
        one._replace(stop=min(one.stop, row), known=min(one.known, row)) for one in earlier
    )
