"""A shock may fade at a pace of its own, from which a model's dynamics should learn nothing."""

import numpy as np
from scipy import special

from .accounts import NEWEST, longest_episode
from .arrays import Floats, Ints
from .season_evidence import SeasonRegression
from .verdicts import EPISODE, LEVEL, SEASON, SHOCK, Verdict

_PACES = np.array([0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.93])  # the share that is left after a row
# It is as likely to fade at any of them as to last, or to fade by the dynamics.
_PRIOR = np.log([*np.full(len(_PACES), 1 / len(_PACES)), 1, 1])
_AROUND = 32  # readings on each side


def with_fades(
    verdicts: tuple[Verdict, ...], rows: Ints, levels: Floats, spreads: Floats
) -> tuple[Verdict, ...]:
    """Add an episode for each step that most likely faded so, until it was lost in the noise.

    The levels are those of the readings that count, on the link scale and net of seasons and X.
    """
    starts = np.array([one.start for one in verdicts if one.kind in (SHOCK, LEVEL)])
    judged = {*rows.tolist()} - {one.start for one in verdicts if one.kind == SEASON}
    counts, found, fades = np.ones(len(rows), bool), list[Verdict](), list[Verdict]()
    for one in verdicts:
        while fades and fades[0].stop <= one.start:  # it overrules the verdicts within it
            found.append(fades.pop(0))
        found.append(one)
        at = int(rows.searchsorted(one.start))
        if one.kind in (SHOCK, LEVEL) and one.start in judged and counts[at]:
            near = np.arange(max(at - _AROUND, 0), min(at + _AROUND, len(rows)))
            near = near[counts[near]]
            lengths = np.ceil(np.log(spreads[at] / abs(one.error)) / np.log(_PACES))
            room = min(longest_episode(rows[-1]), rows[-NEWEST:][0] - one.start)
            is_over = (lengths > 0) & (lengths <= room)
            chances = _chances(one.start, starts, rows[near], levels[near]) * is_over
            if chances.sum() > 0.5:
                stop = one.start + int(lengths[chances.argmax()])
                fades.append(Verdict(EPISODE, one.start, stop, stop + 1))
                counts[at : rows.searchsorted(stop)] = False
    return (*found, *fades)


def _chances(start: int, starts: Ints, rows: Ints, levels: Floats) -> Floats:
    """Return the chance of each pace. Other shocks are steps, unless they may be its return."""
    is_own = (starts >= start) & (starts <= start + longest_episode(start))
    others = starts[(starts > rows[0]) & (starts <= rows[-1]) & ~is_own]
    pulses = (rows >= start) * np.append(_PACES, 1.0)[:, None] ** np.abs(rows - start)
    regression = SeasonRegression(1.0 * (rows >= others[:, None]))
    return special.softmax(_PRIOR + regression.rivals(levels, pulses, rows == start))[: len(_PACES)]
