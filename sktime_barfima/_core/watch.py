"""Read a series forward in time, and open the accounts of each surprise.

Each decision rests on the rows up to it, so the result is the same however the rows are cut.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .accounts import WINDOW, Account, Judge, Memory, Outlook, Surprise, is_passing
from .sample import Sample
from .tracking import Run, State
from .verdicts import EPISODE, LEVEL, ORDINARY, SEASON, SHOCK, Verdict, is_alike, marks

_FIRST_CHUNK = 256  # rows filtered on the chance that none surprises


class Reading(NamedTuple):
    memory: Memory
    accounts: tuple[Account, ...]  # the likeliest first
    outlooks: list[Outlook]  # where they overlap, the earlier one holds


@dataclass(frozen=True, eq=False)
class Watch:
    judge: Judge
    lags: tuple[int, ...]  # what comes again after so many rows is a season
    start: State  # before the first row that there is, and without the steps of any verdict
    rows: Callable[[int, int], Sample]  # from one row of the series to another

    def rerun(self, verdicts: tuple[Verdict, ...], stop: int) -> Run:
        """Return the recursion up to a row, with these verdicts taken as they are."""
        first = self.start.position
        start, sample = self.recall(verdicts, first), self.rows(first, stop)
        return self.judge.tracker.run(start, sample, *marks(verdicts, first, stop))

    def recall(self, verdicts: tuple[Verdict, ...], stop: int) -> State:
        """Return the state that it leaves."""
        first = self.start.position
        if stop > first:
            return self.rerun(verdicts, stop).trail.after()
        forgotten = marks(verdicts, min([first, *(one.start for one in verdicts)]), first)[1]
        return self.start._replace(offset=self.start.offset + forgotten[-1:].sum())

    def resume(self, verdicts: tuple[Verdict, ...], row: int) -> Memory:
        """Return the memory before a row, with the course that the series last left."""
        left = row
        for one in reversed(verdicts):
            if one.kind in (EPISODE, SEASON) or left < row and left - one.start > WINDOW:
                break
            left = one.start if one.kind in (SHOCK, LEVEL) else left
        if not ((first := self.start.position) < left < row and is_passing(left, row)):
            return Memory(self.recall(verdicts, row), verdicts)
        trail = self.rerun(verdicts, row).trail
        return Memory(trail.after(), verdicts, (trail.after(left - first),))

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
                part = sample.take(
                    slice(at, at + chunk if self.judge.tracker.follows_noise else None)
                )
                run = self.judge.tracker.run(memory.state, part)
                calm = self._calm_rows(memory, part, run)
                shown = slice(calm + 1)
                laws = run.eta[None, shown], run.nu[None, shown]
                outlooks.append(Outlook(first + at, *laws, np.ones_like(laws[0])))
                memory = memory._replace(state=run.trail.after(calm))
                if calm == len(part):
                    chunk *= 4
                    continue
                at, chunk = at + calm, _FIRST_CHUNK
            if season := self._as_season(memory, sample.take(slice(at, at + 1))):
                memory = season
                continue
            end = int(ends[ends.searchsorted(at, "right") :][:WINDOW][-1])
            surprise = Surprise(self.judge, memory, sample.take(slice(at, end)))
            outlooks.append(surprise.outlook())
            if not surprise.is_settled:
                return Reading(memory, surprise.accounts(), outlooks)
            memory = surprise.settled()
        return Reading(memory, (Account(1.0, memory.state),), outlooks)

    def _calm_rows(self, memory: Memory, sample: Sample, run: Run) -> int:
        """Count the rows before the first surprise."""
        if not self.judge.tracker.follows_noise:
            return len(sample)
        notable, at = self.judge.is_notable(sample.readings, run), memory.state.position
        for course in (one for one in memory.departures if is_passing(one.position, at)):
            notable |= self.judge.is_back(course, at, sample, run)
        for one in memory.verdicts[-1:]:  # it may reach ahead, over the rest of what came again
            notable[: max(one.stop - at, 0)] = False
        return int(np.append(notable, True).argmax())

    def _as_season(self, memory: Memory, row: Sample) -> Memory | None:
        """Take a surprise as it is, if its like began one season before. That one counts again."""
        at, verdicts = memory.state.position, memory.verdicts
        events = [one for one in verdicts if one.kind != ORDINARY and one.stop < at]
        for last in self._a_season_before(at, events):
            error, lag = float(self.judge.tracker.run(memory.state, row).errors[0]), at - last.start
            if not is_alike(error, last.error):
                continue
            stop, is_news = _end_of(last, events, lag)
            # The reading after a stretch is as unexpected as its first.
            again = Verdict(SEASON, at, stop + lag + is_news, at + 1, error=error)
            if not is_news:
                return Memory(memory.state, (*verdicts, again), memory.departures)
            earlier = self._a_season_before(last.start, events)
            run = [one for one in (*earlier, last) if is_alike(last.error, one.error)]
            # Two may be chance, unless they fill half the cycles: New Year follows Christmas.
            if len(run) > 1 or last.start // lag <= 2:
                for one in run:
                    verdicts += (Verdict(SEASON, one.start, _end_of(one, events, lag)[0], at + 1),)
                return Memory(self.recall((*verdicts, again), at), (*verdicts, again))
        return None

    def _a_season_before(self, at: int, events: list[Verdict]) -> list[Verdict]:
        return [one for one in events if one.error and at - one.start in self.lags]


def _end_of(first: Verdict, events: list[Verdict], lag: int) -> tuple[int, bool]:
    """Return the end of an event with the verdicts soon after it, and whether it is still news."""
    own = [one for one in events if 0 <= one.start - first.start <= lag / 4]
    return max(one.stop for one in own), own[-1].kind != SEASON
