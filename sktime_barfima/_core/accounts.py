"""The rival accounts of a surprising reading, weighed by the readings that follow it.

This is a multi-process model in the manner of Harrison and Stevens (1976).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Mask
from .jumps import FREAK_RATE, Jumps, freak_density
from .sample import Readings, Sample
from .tracking import Run, State, Tracker
from .verdicts import EPISODE, KINDS, LEVEL, ORDINARY, SHOCK, Verdict

WINDOW = 8  # readings, after which the likeliest account of a surprise is kept
NEWEST = 3  # readings, among which a surprise is news
_KIND_PRIOR = np.array([2.2, 0.8, 1.0])  # of the KINDS, in surprises
_NOTABLE = 0.1  # the odds of a freak from which accounts are opened
_RETURN = 0.4  # over the readings that a series has been away: the chance that it is back next
_HUGE = 30.0  # standard deviations
_DEPARTURES = 3  # how many earlier courses it may return to
_NEGLIGIBLE = 0.002
_ROUNDING = 1e-10  # on the link scale: a smaller step leaves no trace in eta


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


class Judge(NamedTuple):
    """A model, and how surprised it may be."""

    tracker: Tracker
    jumps: Jumps
    df: float  # of the estimated spread, whose doubt gives errors a Student law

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

    def is_notable(self, readings: Readings, run: Run) -> Mask:
        ordinary, freak = self.densities(readings, run.eta, run.nu)
        return freak - ordinary > np.log(_NOTABLE / FREAK_RATE)

    def is_back(self, course: State, at: int, sample: Sample, run: Run) -> Mask:
        """Say which rows from this one on are likelier a return to a course than ordinary."""
        laws = zip(run[:2], self.follow(course, at, sample), strict=True)
        ordinary, on_course = self.densities(sample.readings, *map(np.stack, laws))[0]
        away = at - course.position + np.arange(len(sample))
        return (np.log(_RETURN / away) + on_course > ordinary) & (away <= _longest(course.position))

    def follow(self, course: State, at: int, sample: Sample) -> tuple[Floats, Floats]:
        """Return eta and nu from a row on, had no reading come since the series left its course."""
        tracker, age = self.tracker, at - course.position
        spec, params, recursion = tracker.spec, tracker.params, tracker.recursion
        drive = recursion.inherited_drive(course.past, age + len(sample))
        eta = recursion.plugin_levels(drive)[age:] + course.offset
        eta += params[spec.beta] @ sample.X + sum(tracker.sharp_ahead(course, sample.cycles))
        missing = course.missing + age + np.arange(len(sample))
        factor = tracker.factor(np.array(course.turbulence), np.array(course.unrest))
        return eta, tracker.precisions_ahead(course, sample.Z, missing) / factor


def _freak_rate(memory: Memory) -> float:
    """Return the chance that a reading is a freak, learnt from those so far."""
    count = sum(sum(one.chances) for one in memory.verdicts)
    return (1 + count) / (1 / FREAK_RATE + max(memory.state.position, 0))


def is_passing(start: int, row: int) -> bool:
    return row - start <= _longest(start)


def _longest(start: int) -> float:
    """An episode is short beside what came before it."""
    return max(start / 3, WINDOW)


class Surprise:
    """The accounts of a window's first reading, weighed anew by each reading after it.

    They are the KINDS, and then a return to each course that the series left not long ago.
    """

    def __init__(self, judge: Judge, memory: Memory, window: Sample) -> None:
        self._judge, self._memory, self._window = judge, memory, window
        self._at, self._seen = memory.state.position, ~window.gaps
        self._counts, self._rate = self._seen.cumsum(), _freak_rate(memory)
        self._courses = [one for one in memory.departures if is_passing(one.position, self._at)]
        self._n_earlier = len(self._courses)
        if not (memory.alert and self._courses):
            self._courses.append(memory.state)
        laws = [judge.follow(one, self._at, window) for one in self._courses]
        self._course_laws = np.array(laws).swapaxes(0, 1)
        self._on_course = judge.densities(window.readings, *self._course_laws)[0]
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

    def _run_accounts(self) -> Floats:
        """Return eta and nu, by account and row."""
        run, state, window = self._judge.tracker.run, self._memory.state, self._window
        shock = run(state, window)
        bad = run(state, window, np.arange(len(window)) == 0)
        # The size of a step is its least-squares estimate from the readings so far.
        errors = shock.errors - self._judge.jumps.shifts[0]
        size = self._error = float(errors[0]) if abs(errors[0]) > _ROUNDING else 1.0
        level = run(state, window, steps=size)
        response = (level.eta - shock.eta) / size
        energy = np.where(self._seen, response**2, 0.0).cumsum()
        self._sizes = np.where(self._seen, response * errors, 0.0).cumsum() / energy
        level.eta[1:] += (self._sizes[:-1] - size) * response[1:]
        level.nu[1:] /= 1 + np.fmax(response[1:] ** 2, 0.0) / energy[:-1]
        self._runs = [bad, shock, level, *self._returns(shock)]
        return np.array([one[:2] for one in self._runs]).swapaxes(0, 1)

    def _returns(self, shock: Run) -> Iterator[Run]:
        judge, window = self._judge, self._window
        for place, course in enumerate(self._courses[: self._n_earlier]):
            chance = self._hazards[place, 0] * np.exp(self._on_course[place, 0])
            if chance * judge.tracker.spec.family.spreads(shock.eta, shock.nu)[0] < 1e-8:
                self._hazards[place, 0] = 0.0  # not worth a run
                yield shock
            else:
                yield judge.tracker.run(self._away(course, self._at), window)

    def _away(self, course: State, stop: int) -> State:
        # Nothing of a row that is set aside matters, so any stands in. The real may be forgotten.
        rows = self._window.take(np.zeros(stop - course.position, int))
        return self._judge.tracker.run(course, rows, aside=True).trail.after()

    def _weigh(self) -> None:
        """Find each account's probability after each row, and the row of the next surprise."""
        ordinary, freak = self._judge.densities(self._window.readings, *self._laws)
        freak += np.log(self._rate)
        either = np.logaddexp(ordinary, freak)
        terms = np.where(self._seen, either, 0.0)
        learnt = _KIND_PRIOR + np.sum([one.chances for one in self._memory.verdicts], axis=0)
        # A huge shock that the dynamics would amplify cannot fade: its share goes to a new level.
        size = self._error / self._judge.tracker.spec.family.spreads(*self._laws[:, 1, 0]) / _HUGE
        learnt += (
            learnt[1] * (1 - self._judge.tracker.overshoot ** -(size**2)) * np.array([0, -1, 1])
        )
        of_kinds, shock = freak[1, 0] + np.log(learnt / learnt.sum()), KINDS.index(SHOCK)
        returns = np.log(self._hazards[:, :-1]) + self._on_course
        terms[:, 0] = np.append(of_kinds, returns[: self._n_earlier, 0])
        # An ordinary reading enters the recursion as a shock does, so the two share an account.
        terms[shock, 0] = np.logaddexp(of_kinds[shock], ordinary[shock, 0])
        self._freak_share = float(np.exp(of_kinds[shock] - terms[shock, 0]))
        totals = terms.cumsum(axis=1)
        self._weights = weights = np.exp(totals - np.logaddexp.reduce(totals))
        away = weights[shock] * self._freak_share + weights[KINDS.index(LEVEL)]

        top = either.max(axis=0)[1:]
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
        at, known = self._at, known or self._at + n
        if place >= len(self._weights):
            course = self._courses[place - len(self._weights)]
            return self._away(course, at + n), (Verdict(EPISODE, course.position, at + n, known),)
        if place >= len(KINDS):
            course = self._courses[place - len(KINDS)]
            verdict = Verdict(EPISODE, course.position, at, known)
            return self._runs[place].trail.after(n), (verdict,)
        kind, chances = KINDS[place], self._last_weights[: len(KINDS)] * [1, self._freak_share, 1]
        step, run = 0.0, self._runs[place]
        if kind == LEVEL:
            step = float(self._sizes[n - 1])
            run = self._judge.tracker.run(self._memory.state, self._window, steps=step)
        kind = ORDINARY if kind == SHOCK and self._freak_share < 0.5 else kind
        expected = float(self._laws[0, 1, 0])
        return run.trail.after(n), (
            Verdict(kind, at, at + 1, known, step, tuple(chances.tolist()), expected, self._error),
        )
