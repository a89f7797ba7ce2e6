"""Bring a model up to date with its data, and say what it expected of each row."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.accounts import Account, Memory, Outlook
from .._core.arrays import Ints
from .._core.law import Law
from .._core.linear_filter import ExplosiveFilterError
from .._core.stuck import judge_runs, overrules
from .._core.verdicts import LEVEL, Verdict, marks, until
from .._core.watch import Reading
from .._inputs.observations import Observations
from .model import Model, Progress

LOOK_BACK = 5000  # rows among which a run of one value is judged


class Lead(NamedTuple):
    """What hindsight made of a series, for its models to start from."""

    data: Observations
    accepted: Observations  # the same without the newest readings, if those are in doubt
    verdicts: tuple[Verdict, ...]
    since: int  # from this row on, counted from the origin, each model judges for itself

    @classmethod
    def none(cls, data: Observations) -> "Lead":
        """Every reading counts."""
        data = replace(data.marked(False), shocks={})
        return cls(data, data, (), data.extent[1])

    @classmethod
    def unjudged(cls, data: Observations) -> "Lead":
        """Every reading counts, and each model judges them all itself."""
        return cls.none(data)._replace(since=data.extent[0])

    def with_only(self, verdicts: tuple[Verdict, ...]) -> "Lead":
        """Keep these verdicts, of which none is a new level. Its row remains a shock."""
        data = replace(self.data, shocks=dict.fromkeys(self.data.shocks))
        aside = marks(verdicts, *data.extent)[0]
        doubted = np.isnan(self.accepted.rows().values) ^ np.isnan(data.rows().values)
        return Lead(data.marked(aside), data.marked(aside | doubted), verdicts, self.since)


@contextmanager
def divergence_explained() -> Iterator[None]:
    try:
        yield
    except ExplosiveFilterError:
        raise ValueError(
            "The recursion diverges on these data: the MA terms are not invertible, or the AR "
            "terms explode across a gap. Fit with other fixed_params, fewer lags or a ridge "
            "penalty."
        ) from None


def led(model: Model, lead: Lead) -> Model:
    """Return a model that was just estimated, run over all rows."""
    data, steps = lead.data, model.design.steps(lead.data)
    progress = Progress.before(data.first - data.origin, -sum(steps.values()))
    verdicts = (
        one._replace(step=steps.get(one.start, 0.0) * (one.kind == LEVEL)) for one in lead.verdicts
    )
    model = replace(model, data=data, progress=progress, reach=len(data) - data.origin)
    return _judged_from(model, tuple(verdicts), lead.since)


def refiltered(model: Model, data: Observations, start: int) -> Model:
    """Return the model run over data that differ from its own from start on."""
    progress, first = model.progress, data.first - data.origin
    if first != progress.start.position:
        # Rows before the first are judged anew, and the steps of later ones with them.
        offset = model.watch.recall(progress.memory.verdicts, progress.start.position).offset
        progress = Progress.before(first, offset)
    model, changed = replace(model, data=data, progress=progress), max(start - data.origin, first)
    if changed >= progress.accounts[0].state.position:
        return _read_on(model, progress.memory, progress.since)
    if changed >= progress.since:
        return rerun(model)
    return _judged_from(model, until(progress.memory.verdicts, changed), changed)


def rerun(model: Model) -> Model:
    """Return the model after it has read all its rows again."""
    return _judged_from(model, model.progress.memory.verdicts, model.progress.since)


def trimmed_to(model: Model, data: Observations) -> Model:
    """Return the model on data that lack its first rows. What it learnt from them stays."""
    progress, first = model.progress, data.first - data.origin
    verdicts = progress.memory.verdicts
    start = model.watch.recall(verdicts, first)._replace(offset=progress.start.offset)
    # Those rows cannot be read again, so their verdicts count as known from the start.
    known = (
        one._replace(known=min(one.known, first)) if one.start < first else one for one in verdicts
    )
    memory = progress.memory._replace(verdicts=tuple(known))
    progress = Progress(start, max(progress.since, first), memory, progress.accounts)
    low, high = (np.add(model.forgotten, model.data.n_at_bounds) - data.n_at_bounds).tolist()
    return replace(model, data=data, progress=progress, forgotten=(low, high))


def accounts_before(model: Model, stop: int) -> tuple[Account, ...]:
    """Return the accounts of the rows before a position, as they stood then."""
    data, progress = model.data, model.progress
    if stop >= len(data):
        return progress.accounts
    start = progress.since if stop - data.origin >= _handover(model) else progress.start.position
    memory = _recalled(model, progress.memory.verdicts, start)
    return _read(model, memory, data.end_before(stop)).accounts


def one_step_law(model: Model, positions: Ints) -> Law:
    """Return the law of each of these rows, as the rows before it left it; NaN in the start-up."""
    rows, progress = positions - model.data.origin, model.progress
    later, outlooks = rows >= _handover(model), list[Outlook]()
    for start, own in ((progress.start.position, rows[~later]), (progress.since, rows[later])):
        if own.size:
            memory = _recalled(model, progress.memory.verdicts, start)
            outlooks += _read(model, memory, int(own[-1]) + 1).outlooks
    table = np.zeros((3, max((len(one.eta) for one in outlooks), default=1), len(rows)))
    table[:2], table[2, 0] = np.nan, 1.0
    for start, *laws in reversed(outlooks):
        places = slice(*rows.searchsorted([start, start + laws[0].shape[1]]))
        table[:, :, places] = 0.0
        table[:, : len(laws[0]), places] = np.array(laws)[..., rows[places] - start]
    eta, nu, weights = table[:, table[2].any(axis=1)].swapaxes(1, 2)
    likeliest = weights.argmax(axis=1)[:, None]
    eta, nu = (np.where(weights, one, np.take_along_axis(one, likeliest, 1)) for one in (eta, nu))
    return model.law(eta, nu, weights)


def _handover(model: Model) -> int:
    """Return the first row whose prediction may use what hindsight made of the fit's rows.

    For earlier ones the model reads the series from its start, as it would have at the time.
    """
    return max(model.progress.since, model.reach)


def _judged_from(model: Model, verdicts: tuple[Verdict, ...], since: int) -> Model:
    since = max(min(since, model.data.end), model.progress.start.position)
    return _read_on(model, _recalled(model, verdicts, since), since)


def _recalled(model: Model, verdicts: tuple[Verdict, ...], row: int) -> Memory:
    with divergence_explained():
        return model.watch.resume(tuple(one for one in verdicts if one.known <= row), row)


def _read_on(model: Model, memory: Memory, since: int) -> Model:
    memory, accounts, _ = _read(model, memory, model.data.end)
    return model.with_progress(Progress(model.progress.start, since, memory, accounts))


def _read(model: Model, memory: Memory, stop: int) -> Reading:
    """Read on, and go back over each run of one value once it shows what it was."""
    watch, outlooks = model.watch, list[Outlook]()
    with divergence_explained():
        for found in _runs(model, memory, stop) if model.settings.screen_outliers else ():
            memory, accounts, more = watch.read(memory, found.known)
            outlooks += more
            if overrules(found, memory.verdicts + accounts[0].verdicts, model.data.timeline.week):
                verdicts = (*(one for one in memory.verdicts if one.start < found.stop), found)
                memory = Memory(watch.recall(verdicts, found.stop), verdicts)
        memory, accounts, more = watch.read(memory, stop)
    return Reading(memory, accounts, outlooks + more)


def _runs(model: Model, memory: Memory, stop: int) -> Iterator[Verdict]:
    """Yield the verdicts on runs that come to be known after the memory, and are not yet in it."""
    data, position = model.data, memory.state.position
    first = max(position - LOOK_BACK, model.progress.start.position)
    readings = data.rows(data.origin + first, data.origin + max(stop, first)).readings
    seen, judged = np.flatnonzero(~np.isnan(readings)), {one[:4] for one in memory.verdicts}
    for one in judge_runs(readings[seen], first + seen, LOOK_BACK, position):
        one = one._replace(start=max(one.start, model.progress.start.position + 1))
        if one[:4] not in judged:
            yield one
