"""Find, with hindsight, the readings that the estimates should not rest on."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import special

from ..._core.accounts import NEWEST, WINDOW
from ..._core.edges import with_edges
from ..._core.jumps import FREAK_RATE
from ..._core.lockstep import Steps
from ..._core.stuck import SHORTEST, judge_runs, overrules
from ..._core.verdicts import BAD, EPISODE, KINDS, SEASON, Verdict, marks, until
from ..._inputs.observations import Observations, Shifts
from ..filtering import Lead
from .pilot import Verdicts, read_by_pilot
from .survey import Seasons
from .suspects import find_suspects, sole_witnesses


def screen_series(
    whole: Lead, survey: Callable[[Observations], Seasons]
) -> Steps[tuple[Lead, Seasons]]:
    """Return what the models start from, and the seasons of the readings that count.

    Outliers can hide a season and a season can hide outliers, so the two take turns.
    """
    data = whole.data
    runs = tuple(judge_runs(data.observed, data.seen - data.origin))
    lead = lead_of(data, (), runs, {})
    readings, first = lead.accepted, survey(lead.accepted)
    is_suspect, seasons = find_suspects(readings, first, survey)
    rows, opening = readings.seen - data.origin, int(is_suspect.argmin())
    verdicts = tuple(Verdict(BAD, at, at + 1, at + 1) for at in rows[is_suspect].tolist())
    if 0 < opening < SHORTEST:  # nothing predicts the first readings, so no pilot could judge them
        start, stop = rows[[0, opening]].tolist()
        runs, verdicts = (*runs, Verdict(EPISODE, start, stop, stop)), verdicts[opening:]
        readings = (lead := lead_of(data, (), runs, {})).accepted
    if verdicts and seasons.periods:  # in case the waves leave too few rows for a pilot
        lead = lead_of(data, verdicts, runs, {})
    given = seasons.seen_twice(readings)
    for _ in range(2):
        before, earlier = lead, given
        if not (found := (yield from read_by_pilot(readings, given.beside(first), verdicts))):
            break
        verdicts = with_edges(
            _spared(readings, found[0]), first.periods, readings.seen - data.origin
        )
        lead = lead_of(data, verdicts, runs, found[1])
        has_same_shocks = lead.data.shocks.keys() == before.data.shocks.keys()
        if not has_same_shocks or not np.array_equal(lead.accepted.seen, before.accepted.seen):
            seasons = survey(lead.accepted)
            given = seasons.in_outline(readings)
        if (given.waves, [*given.sharp]) == (earlier.waves, [*earlier.sharp]):
            break
    return lead, seasons


def lead_of(
    data: Observations, verdicts: Verdicts, runs: Verdicts, shifts: Shifts, n_newest: int = NEWEST
) -> Lead:
    """The latest surprises are left to the models, and the very newest out of their estimates."""
    verdicts += tuple(one for one in runs if overrules(one, verdicts, data.timeline.week))
    rows = data.seen - data.origin
    recent, newest = (int(rows[-min(count, len(rows))]) for count in (WINDOW, n_newest))
    freaks = [one.start for one in verdicts if one.kind in KINDS]
    unsure = min(
        [one.start for one in verdicts if one.start >= newest and one.kind != SEASON],
        default=data.extent[1],
    )
    ended = [one.stop for one in verdicts if one.kind in (BAD, EPISODE) and one.start < unsure]
    since = max([min([newest, *(at for at in freaks if at >= recent)]), *ended])
    settled = until(verdicts, since)
    aside, steps = marks(settled, *data.extent)
    again = {at for one in settled if one.kind == SEASON for at in range(one.start, one.stop)}
    shocks: Shifts = dict.fromkeys([*sorted({*freaks} - again), *rows[rows >= unsure].tolist()])
    taken = np.flatnonzero(np.diff(steps, prepend=0.0)) - data.origin
    data = replace(data, shocks=shocks | {at: shifts[at] for at in taken.tolist()})
    doubted = np.arange(*data.extent) >= unsure
    return Lead(data.marked(aside), data.marked(aside | doubted), settled, since)


def _spared(data: Observations, verdicts: Verdicts) -> Verdicts:
    """If all readings that show an effect surprise, its size varies, and none of them is wrong."""
    rows, is_out = data.seen - data.origin, np.zeros(len(data.seen), bool)
    spans = [slice(*rows.searchsorted([one.start, one.stop])) for one in verdicts]
    for one, span in zip(verdicts, spans, strict=True):
        is_out[span] = one.kind in (*KINDS, EPISODE)
    is_needed = sole_witnesses(data, is_out)
    return tuple(compress(verdicts, [not is_needed[span].all() for span in spans]))


def log_chance(lead: Lead, whole: Observations) -> float:
    """Return that of what the estimates leave out, as freaks anywhere in the series' range."""
    is_out = np.isnan(lead.accepted.rows().values) | lead.data.shocked(0, len(whole))
    is_out, values, mean = is_out[whole.seen], whole.observed, whole.mean_share
    room = max(np.ptp(values) / np.ptp(whole.bounds), min(mean, 1 - mean))
    # Evidence takes the first reading as given, so it hardly pays for the step from there. A run
    # from the start hides more steps than that, and counts as an event.
    n_events = np.count_nonzero(is_out[2:] > is_out[1:-1]) + is_out[:2].all()
    n_inside = np.count_nonzero(is_out & ~np.isin(values, whole.bounds))
    return float(n_events * np.log(FREAK_RATE) - special.xlogy(n_inside, room))
