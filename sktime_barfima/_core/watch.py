"""Read a series forward in time, and keep several accounts of a surprise until it is settled.

This is a multi-process model in the manner of Harrison and Stevens (1976). Each decision rests on
the rows up to it, so the result is the same however the rows are cut into calls.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Floats
from .jumps import FREAK_RATE, Jumps, freak_density
from .precision import row_precisions
from .recursion import plugin_levels
from .sample import Readings, Sample
from .tracking import Run, State, Tracker
from .verdicts import BAD, EPISODE, KINDS, LEVEL, ORDINARY, SEASON, SHOCK, Verdict, marks

WINDOW = 8  # readings, after which the likeliest account of a surprise is kept
NEWEST = 3  # readings, among which a surprise is news
_KIND_PRIOR = np.array([1.6, 0.6, 0.8])  # of the KINDS, in surprises
_NOTABLE = 0.03  # the odds of a freak from which accounts are opened
_RETURN = 0.4  # over the readings that a series has been away: the chance that it is back next
_DEPARTURES = 3  # how many earlier courses it may return to
_NEGLIGIBLE = 0.002
_FIRST_CHUNK = 256  # rows filtered on the chance that none surprises


class Memory(NamedTuple):
    """What is settled."""

    state: State
    verdicts: tuple[Verdict, ...] = ()
    departures: tuple[State, ...] = ()  # just before the series last left its course
    alert: bool = False  # the next reading is known to surprise


class Account(NamedTuple):
    """One way to read all the rows so far."""

    weight: float
    state: State
    verdicts: tuple[Verdict, ...] = ()  # beyond the settled ones


class Outlook(NamedTuple):
    """The one-step laws of consecutive rows (columns), by account (rows)."""

    start: int
    eta: Floats
    nu: Floats
    weights: Floats


class Reading(NamedTuple):
    memory: Memory
    accounts: tuple[Account, ...]  # the likeliest first
    outlooks: list[Outlook]  # where they overlap, the earlier one holds


@dataclass(frozen=True, eq=False)
class Watch:
    tracker: Tracker
    jumps: Jumps
    df: float  # of the estimated spread, whose doubt gives errors a Student law
    lags: tuple[int, ...]  # what comes again after so many rows is a season
    start: State  # before the first row that there is
    rows: Callable[[int, int], Sample]

    def recall(self, verdicts: tuple[Verdict, ...], stop: int) -> State:
        """Return the state before a row, with these verdicts taken as they are."""
        first = self.start.position
        if stop <= first:
            return self.start
        sample = self.rows(first, stop)
        return self.tracker.run(self.start, sample, *marks(verdicts, first, stop)).after

    def resume(self, verdicts: tuple[Verdict, ...], row: int) -> Memory:
        """Return the memory before a row, with the course that the series last left."""
        left = row
        for one in reversed(verdicts):
            if one.kind in (EPISODE, SEASON) or left < row and left - one.start > WINDOW:
                break
            left = one.start if one.kind in (SHOCK, LEVEL) else left
        is_away = self.start.position < left < row and _is_passing(left, row)
        departures = (self.recall(verdicts, left),) if is_away else ()
        return Memory(self.recall(verdicts, row), verdicts, departures)

    @np.errstate(all="ignore")  # gaps are NaN throughout
    def read(self, memory: Memory, stop: int) -> Reading:
        """Read the rows from the memory's state to stop."""
        first, outlooks, chunk = memory.state.position, [], _FIRST_CHUNK
        if stop <= first:
            return Reading(memory, (Account(1.0, memory.state),), [])
        sample = self.rows(first, stop)
        ends = np.append(np.flatnonzero(~sample.gaps) + 1, len(sample))
        while (at := memory.state.position - first) < len(sample):
            if not memory.alert:
                part = sample.take(at, at + chunk if self.tracker.follows_noise else len(sample))
                run = self.tracker.run(memory.state, part)
                calm = self._calm_rows(memory, part, run)
                shown = slice(calm + 1)
                laws = run.eta[None, shown], run.nu[None, shown]
                outlooks.append(Outlook(first + at, *laws, np.ones_like(laws[0])))
                if calm == len(part):
                    memory, chunk = memory._replace(state=run.after), 4 * chunk
                    continue
                memory = memory._replace(state=self._after(memory.state, part.take(0, calm)))
                at, chunk = at + calm, _FIRST_CHUNK
            if season := self._as_season(memory):
                memory = season
                continue
            end = int(ends[ends.searchsorted(at, "right") :][:WINDOW][-1])
            surprise = _Surprise(self, memory, sample.take(at, end))
            outlooks.append(surprise.outlook())
            if not surprise.is_settled:
                return Reading(memory, surprise.accounts(), outlooks)
            memory = surprise.settled()
        return Reading(memory, (Account(1.0, memory.state),), outlooks)

    def densities(self, readings: Readings, eta: Floats, nu: Floats) -> tuple[Floats, Floats]:
        """Return the log densities on the link scale: of an ordinary reading, and of a freak."""
        family, jumps = self.tracker.spec.family, self.jumps
        scores, spreads = family.scores(readings, eta, nu)
        own = (scores[..., None] - jumps.shifts / spreads[..., None]) ** 2 * jumps.scales
        heights = np.log(jumps.weights * np.sqrt(np.divide(jumps.scales, 2 * np.pi)))
        parts = heights - (self.df + 1) / 2 * np.log1p(own / self.df)
        # A reading on a bound has a probability, which no narrower law raises.
        widths = np.log(spreads) * (readings.sides == 0)
        return np.logaddexp.reduce(parts, axis=-1) - widths, np.log(freak_density(scores)) - widths

    def rate(self, memory: Memory) -> float:
        """Return the chance that a reading is a freak, learnt from those so far."""
        count = sum(sum(one.chances) for one in memory.verdicts)
        return (1 + count) / (1 / FREAK_RATE + max(memory.state.position, 0))

    def _after(self, state: State, sample: Sample) -> State:
        return self.tracker.run(state, sample).after if len(sample) else state

    def _calm_rows(self, memory: Memory, sample: Sample, run: Run) -> int:
        """Count the rows before the first surprise."""
        if not self.tracker.follows_noise:
            return len(sample)
        ordinary, freak = self.densities(sample.readings, run.eta, run.nu)
        notable, first = freak - ordinary > np.log(_NOTABLE / FREAK_RATE), memory.state.position
        for one in memory.verdicts[-1:]:
            notable[: max(one.stop - first, 0)] = False  # the rest of what came again
        return int(np.append(notable, True).argmax())

    def _as_season(self, memory: Memory) -> Memory | None:
        """Take a surprise as it is, if another began one season before. That one counts again."""
        at, verdicts = memory.state.position, memory.verdicts
        events = [one for one in verdicts if one.kind != ORDINARY]
        for first in (one for one in events if one.stop < at and at - one.start in self.lags):
            # The verdicts soon after it belong to the same event.
            soon = first.start + (at - first.start) / 4
            own = [one for one in events if first.start <= one.start <= soon and one.stop < at]
            stop = max(one.stop for one in own)
            # The reading after a stretch is as unexpected as its first.
            again = Verdict(SEASON, at, at + stop - first.start + (own[-1].kind != SEASON), at + 1)
            if own[-1].kind == SEASON:
                return Memory(memory.state, (*verdicts, again), memory.departures)
            verdicts = (*verdicts, Verdict(SEASON, first.start, stop, at + 1), again)
            return Memory(self.recall(verdicts, at), verdicts)
        return None


def _is_passing(start: int, row: int) -> bool:
    """An episode is short beside what came before it."""
    return row - start <= max(start / 3, WINDOW)


class _Surprise:
    """The accounts of a window's first reading, weighed anew by each reading after it.

    They are the KINDS, and then a return to each course that the series left not long ago.
    """

    def __init__(self, watch: Watch, memory: Memory, window: Sample) -> None:
        self._watch, self._memory, self._window = watch, memory, window
        self._at, self._seen = memory.state.position, ~window.gaps
        self._counts, self._rate = self._seen.cumsum(), watch.rate(memory)
        self._courses = [one for one in memory.departures if _is_passing(one.position, self._at)]
        self._n_earlier = len(self._courses)
        if not (memory.alert and self._courses):
            self._courses.append(memory.state)
        self._course_laws = np.array([self._follow(one) for one in self._courses]).swapaxes(0, 1)
        self._on_course = watch.densities(window.readings, *self._course_laws)[0]
        self._hazards = np.array([self._hazard(one) for one in self._courses])
        self._laws = self._run_accounts()
        self._weigh()

    @property
    def is_settled(self) -> bool:
        return self._read < len(self._window) or self._counts[-1] == WINDOW

    def outlook(self) -> Outlook:
        rows = slice(1, self._read + 1)
        eta, nu = np.concatenate([self._laws, self._course_laws], axis=1)[..., rows]
        return Outlook(self._at + 1, eta, nu, self._shares[:, : eta.shape[1]])

    def accounts(self) -> tuple[Account, ...]:
        weights = self._shares[:, -1]
        order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        return tuple(Account(float(weights[k]), *self._account(k, self._read)) for k in order)

    def settled(self) -> Memory:
        """Keep the likeliest account, up to the next surprise or the window's end."""
        alert, best = self._read < len(self._window), int(self._last_weights.argmax())
        state, verdicts = self._account(best, self._read, self._at + self._read + alert)
        departures = self._courses
        if best >= len(KINDS):
            departures = [one for one in departures if one.position < verdicts[0].start]
        elif verdicts[0].kind not in (SHOCK, LEVEL) and not alert:
            departures = departures[: self._n_earlier]
        verdicts = self._memory.verdicts + verdicts
        return Memory(state, verdicts, tuple(departures[-_DEPARTURES:]), alert)

    @property
    def _last_weights(self) -> Floats:
        return self._weights[:, min(self._read, len(self._window) - 1)]

    def _hazard(self, course: State) -> Floats:
        """Return the chance of a return at each row, and after the last."""
        away = self._at - course.position + np.append(0, self._counts)
        return np.where(away > (course is self._memory.state), _RETURN / np.maximum(away, 1), 0.0)

    def _follow(self, course: State) -> tuple[Floats, Floats]:
        """Return eta and nu in the window, had no reading come since the series left its course."""
        tracker, window, age = self._watch.tracker, self._window, self._at - course.position
        spec, params = tracker.spec, tracker.params
        eta = plugin_levels(spec, params, course.past, age + len(window))[age:] + course.offset
        eta += params[spec.beta] @ window.X + sum(tracker.sharp_ahead(course, window.cycles))
        missing = course.missing + age + np.arange(len(window))
        factor = tracker.factor(np.array(course.turbulence), np.array(course.unrest))
        return eta, row_precisions(spec, params, window.Z, missing) / factor

    def _run_accounts(self) -> Floats:
        """Return eta and nu, by account and row."""
        run, state, window = self._watch.tracker.run, self._memory.state, self._window
        shock = run(state, window)
        bad = run(state, window, np.arange(len(window)) == 0)
        # The size of a step is its least-squares estimate from the readings so far.
        errors = shock.errors - self._watch.jumps.shifts[0]
        size = errors[0] or 1.0
        level = run(state, window, steps=size)
        response = (level.eta - shock.eta) / size
        energy = np.where(self._seen, response**2, 0.0).cumsum()
        self._sizes = np.where(self._seen, response * errors, 0.0).cumsum() / energy
        level.eta[1:] += (self._sizes[:-1] - size) * response[1:]
        level.nu[1:] /= 1 + np.nan_to_num(response[1:]) ** 2 / energy[:-1]
        laws = [bad[:2], shock[:2], level[:2], *self._returns(shock)]
        return np.array(laws).swapaxes(0, 1)

    def _returns(self, shock: Run) -> Iterator[tuple[Floats, Floats]]:
        watch, window = self._watch, self._window
        for place, course in enumerate(self._courses[: self._n_earlier]):
            chance = self._hazards[place, 0] * np.exp(self._on_course[place, 0])
            if chance * watch.tracker.spec.family.spreads(shock.eta, shock.nu)[0] < 1e-8:
                self._hazards[place, 0] = 0.0  # not worth a run
                yield shock[:2]
            else:
                yield watch.tracker.run(self._away(course, self._at), window)[:2]

    def _away(self, course: State, stop: int) -> State:
        rows = self._watch.rows(course.position, stop)
        return self._watch.tracker.run(course, rows, aside=True).after

    def _weigh(self) -> None:
        """Find each account's probability after each row, and the row of the next surprise."""
        ordinary, freak = self._watch.densities(self._window.readings, *self._laws)
        freak += np.log(self._rate)
        terms = np.where(self._seen, np.logaddexp(ordinary, freak), 0.0)
        learnt = _KIND_PRIOR + np.sum([one.chances for one in self._memory.verdicts], axis=0)
        of_kinds, shock = freak[1, 0] + np.log(learnt / learnt.sum()), KINDS.index(SHOCK)
        returns = np.log(self._hazards[:, :-1]) + self._on_course
        terms[:, 0] = np.append(of_kinds, returns[: self._n_earlier, 0])
        # An ordinary reading enters the recursion as a shock does, so the two share an account.
        terms[shock, 0] = np.logaddexp(of_kinds[shock], ordinary[shock, 0])
        self._freak_share = float(np.exp(of_kinds[shock] - terms[shock, 0]))
        self._weights = weights = special.softmax(terms.cumsum(axis=1), axis=0)
        away = weights[shock] * self._freak_share + weights[KINDS.index(LEVEL)]

        top = np.logaddexp(ordinary, freak).max(axis=0)[1:]
        usual, odd = (
            (weights[:, :-1] * np.exp(one[:, 1:] - top)).sum(0) for one in (ordinary, freak)
        )
        back = away[:-1] * np.exp(np.minimum(returns[:, 1:] - top, 50.0)).sum(axis=0)
        self._read = 1 + int(np.append(odd / _NOTABLE + back > usual, True).argmax())

        # While the series is away it may be back at any row, which a forecast must allow for.
        hazards = self._hazards[:, 1:] / np.maximum(self._hazards[:, 1:].sum(axis=0), 1.0)
        stays = np.ones_like(weights)
        stays[shock] -= hazards.sum(axis=0) * self._freak_share
        stays[KINDS.index(LEVEL)] -= hazards.sum(axis=0)
        shares = np.vstack([weights * stays, away * hazards])
        shares[shares < _NEGLIGIBLE] = 0.0
        self._shares = shares / shares.sum(axis=0)

    def _account(self, place: int, n: int, known: int = 0) -> tuple[State, tuple[Verdict, ...]]:
        """Return an account's state after n rows, and its verdict."""
        at, state, window = self._at, self._memory.state, self._window.take(0, n)
        run, known = self._watch.tracker.run, known or at + n
        if place >= len(self._weights):
            course = self._courses[place - len(self._weights)]
            return self._away(course, at + n), (Verdict(EPISODE, course.position, at + n, known),)
        if place >= len(KINDS):
            course = self._courses[place - len(KINDS)]
            verdict = Verdict(EPISODE, course.position, at, known)
            return run(self._away(course, at), window).after, (verdict,)
        kind, chances = KINDS[place], self._last_weights[: len(KINDS)] * [1, self._freak_share, 1]
        step = float(self._sizes[n - 1]) * (kind == LEVEL)
        after = run(state, window, (np.arange(n) == 0) & (kind == BAD), step).after
        kind = ORDINARY if kind == SHOCK and self._freak_share < 0.5 else kind
        expected = float(self._laws[0, 1, 0])
        return after, (Verdict(kind, at, at + 1, known, step, tuple(chances.tolist()), expected),)
