"""Find spikes and passing episodes, with a robust first-order autoregression as the judge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from .arrays import Floats, Ints, Mask

_FALSE_ALARMS = 0.001  # the chance that a whole series of normal errors has any
_FEWEST_SPARE_ROWS = 8
_ROUNDS = 4
_TRIM = 3.5  # standard deviations
_PROVISIONAL = 2  # readings at the end that are set aside until it shows where they lead
_FEW_CYCLES = 20  # with more, what recurs is frequent anyway
_NEAR = 4  # large errors this close belong to one event


class Findings(NamedTuple):
    aside: Mask
    shifts: list[int]  # where the series left its course, and did not come back


class Judge(NamedTuple):
    """z - x'beta follows u' = drift + phi u, with errors of the given scale."""

    beta: Floats
    centre: Floats  # the mean of x, and the inverse of its scatter, where the judge learnt
    spread: Floats
    drift: float
    phi: float
    scale: float
    threshold: float  # the smallest one-step error that counts as an event
    stride: float  # the usual number of rows from one reading to the next
    longest: int  # rows; what lasts longer is no episode

    @classmethod
    def learn(
        cls, z: Floats, X: Floats, times: Ints, inside: Mask, periods: Sequence[float]
    ) -> "Judge | None":
        """Learn by trimmed Cochrane-Orcutt steps, if there are enough readings."""
        steps = np.diff(times)
        stride = float(np.sort(steps)[len(steps) // 2]) if len(steps) else 1.0
        close = keep = steps <= stride
        usable = close & inside[1:]  # readings on a bound show the course, but not the spread
        df = int(usable.sum()) - len(X) - 2
        if df < max(_FEWEST_SPARE_ROWS, len(X)):
            return None
        phi, centre = 0.5, X.mean(axis=1, keepdims=True)
        sizes = np.abs(X - centre).max(axis=1, keepdims=True, initial=0.0) + 1e-100
        data = np.vstack([(X - centre) / sizes, z])
        for _ in range(_ROUNDS):
            beta = _regress((data[:, 1:] - phi * data[:, :-1])[:, keep]) / sizes[:, 0]
            kept = data[:-1, np.append(False, keep) | np.append(keep, False)]
            spread = _inverse(kept @ kept.T) / sizes / sizes.T
            levels, known = z - beta @ X, _is_familiar(X, centre, spread)
            errors = levels[1:] - phi * levels[:-1]
            errors = np.abs(errors - _quantile(errors[usable], 0.5))
            large = errors > _TRIM * _quantile(errors[usable], 0.75) / special.ndtri(0.875)
            large &= known[1:] & known[:-1]
            before, keep = (keep, phi), close & ~large & ~np.append(False, large[:-1])
            phi = float(np.clip(_regress(np.array([levels[:-1], levels[1:]])[:, keep])[0], 0, 1))
            if (keep == before[0]).all() and abs(phi - before[1]) < 0.1:
                break
        errors = (levels[1:] - phi * levels[:-1])[keep & usable]
        if len(errors) < _FEWEST_SPARE_ROWS or known.sum() < len(known) / 2:
            return None
        scale = max(float(errors.std() * np.sqrt(usable.sum() / df)), 1e-12)
        limit = -scale * special.stdtrit(df, _FALSE_ALARMS / (2 * usable.sum()))
        longest = int(min(max((times[-1] - times[0]) / 5, 6 * stride), 5000))
        judge = cls(beta, centre, spread, float(errors.mean()), phi, scale, limit, stride, longest)
        errors = judge._errors(levels[known], times[known])
        seasonal = (_seasonal_habit(errors, times[known], period) for period in periods)
        return judge._replace(threshold=max(limit, judge._habit(errors), *seasonal))

    def find(self, z: Floats, X: Floats, times: Ints, trust_first: bool) -> Findings:
        """Set aside what jumps off the series' course and comes back, or has only just jumped."""
        rows = np.flatnonzero(_is_familiar(X, self.centre, self.spread))
        aside = np.zeros(len(z), bool)
        if len(rows) < 2:
            return Findings(aside, [])
        aside[rows], shifts = self._scan(
            z[rows], (z - self.beta @ X)[rows], times[rows], trust_first
        )
        return Findings(aside, rows[shifts].tolist())

    def _scan(self, z: Floats, levels: Floats, times: Ints, trust_first: bool) -> Findings:
        found = Findings(np.zeros(len(levels), bool), [])
        events, at = self._events(levels, times), int(trust_first)
        while (events := events[events >= at]).size:
            at = int(events[0])
            deviations, back = self._follow(levels, times, at)
            fresh = not found.shifts or at - found.shifts[-1] > _NEAR
            if back or (fresh and at and len(levels) - at <= _PROVISIONAL):
                found.aside[at : at + (back or _PROVISIONAL)] = True
                at += (back or _PROVISIONAL) + 1
            else:
                found.shifts.append(at)
                levels[at:] -= _quantile(deviations[: _NEAR + 1], 0.5)
                # A series that has stopped has lost its season too, which is no further event.
                unchanged = int(np.append(z[at:] != z[at], True).argmax())
                events, at = self._events(levels, times), at + unchanged
        return found

    def _forecast(self, level: float | Floats, rows: Ints) -> tuple[Floats, Floats]:
        """Return the mean so many rows on, and its error as a multiple of one step's."""
        steps = np.maximum(rows / self.stride, 1.0)
        if self.phi > 1 - 1e-9:
            return level + self.drift * steps, np.sqrt(steps)
        power = self.phi**steps
        mean = power * level + self.drift * (1 - power) / (1 - self.phi)
        return mean, np.sqrt((1 - power**2) / (1 - self.phi**2))

    def _errors(self, levels: Floats, times: Ints) -> Floats:
        mean, growth = self._forecast(levels[:-1], np.diff(times))
        # The first reading has none before it, so the next few judge it.
        reach = self._forecast(levels[0], np.array([_NEAR * self.stride]))[1]
        first = (levels[0] - _quantile(levels[: _NEAR + 1], 0.5)) / reach
        return np.abs(np.concatenate([first, (levels[1:] - mean) / growth]))

    def _events(self, levels: Floats, times: Ints) -> Ints:
        return np.flatnonzero(self._errors(levels, times) > self.threshold)

    def _habit(self, errors: Floats) -> float:
        """Return twice the size of error that is too frequent to be an accident."""
        large = errors > self.threshold
        runs = np.flatnonzero(~(large & np.append(False, large[:-1])))
        errors = np.maximum.reduceat(errors, runs)  # an unbroken run of large errors is one event
        for _ in range(3 + min(len(errors) // 200, 200)):
            worst = int(errors.argmax())
            errors[max(worst - _NEAR, 0) : worst + _NEAR + 1] = 0.0
        return 2 * float(errors.max())

    def _follow(self, levels: Floats, times: Ints, at: int) -> tuple[Floats, int]:
        """Return the deviations from the course before an event, and how many until it is back."""
        stop = int(times.searchsorted(times[at] + self.longest, "right"))
        if at:
            mean, growth = self._forecast(levels[at - 1], times[at:stop] - times[at - 1])
        else:
            mean, growth = np.array(_quantile(levels[: _NEAR + 1], 0.5)), np.ones(stop)
        deviations = levels[at:stop] - mean
        sizes = np.abs(deviations)
        peaks, near = np.maximum.accumulate(sizes)[:-1], max(3 * self.scale, self.threshold / 2)
        back = sizes[1:] < np.minimum(np.clip(peaks / 6, near, near * growth[1:]), peaks / 2)
        # A persistent series may wander back by itself. An episode is too far out for that.
        back &= peaks > self.threshold * growth[:-1]
        if not at or times[at] - times[at - 1] > _NEAR * self.stride:
            back = back[:_PROVISIONAL]  # nobody saw it jump, so it may have come there gradually
        return deviations, int(back.argmax()) + 1 if back.any() else 0


def _seasonal_habit(errors: Floats, times: Ints, period: float) -> float:
    """Return twice the size of error that comes at about one phase in most cycles."""
    elapsed = times - times[0]
    cycles = int(elapsed[-1] / period + 0.5)
    if not 2 <= cycles <= _FEW_CYCLES:
        return 0.0
    on_grid = np.zeros(int((cycles + 2) * period))
    on_grid[elapsed] = errors
    nearby = ndimage.maximum_filter1d(on_grid, 2 * int(period / 10) + 1)
    by_cycle = nearby[
        (period * np.arange(cycles + 1)).astype(int)[:, None] + np.arange(int(period))
    ]
    return 2 * float(np.sort(by_cycle, axis=0)[-(cycles // 2 + 1)].max())


def _regress(data: Floats) -> Floats:
    """Return the slopes of the last row on the others and a constant; zero where there is none."""
    data = data - data.sum(axis=1, keepdims=True) / max(data.shape[1], 1)
    gram = data @ data.T
    return _inverse(gram[:-1, :-1]) @ gram[-1, :-1]


def _inverse(gram: Floats) -> Floats:
    return np.linalg.inv(gram + (1e-10 * gram.trace() + 1e-50) * np.eye(len(gram)))


def _is_familiar(X: Floats, centre: Floats, spread: Floats) -> Mask:
    """Say where the leverage is below 1. Elsewhere x'beta is a guess, which convicts no reading."""
    return np.einsum("ij,ij->j", spread @ (X - centre), X - centre) < 1 + 1e-6


def _quantile(values: Floats, level: float) -> float:
    """Return an order statistic, in a tenth of the time of NumPy's own function."""
    return float(np.sort(values)[int(level * len(values))])
