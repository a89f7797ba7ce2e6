"""Seasons of any sharpness: at each phase, running averages of what earlier cycles showed there.

They average u = g(y) - x'beta, less its mean over the last cycle. That is linear in u and uses
earlier rows only, so it acts as a seasonal lag that reaches back over many cycles.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .linear_filter import divide

DECAYS = {"slow": 0.95, "fast": 0.5}  # what a reading's weight keeps from one cycle to the next
PRIORS = {"slow": (0.3, 0.3), "fast": (0.1, 0.2)}  # of their coefficients, as mean and sd
_DECAYS = np.array(list(DECAYS.values()))[:, None]
_SHRINKAGE = 0.5  # readings of zero that each average starts with


class Phases(NamedTuple):
    """Where each row falls in a cycle. A phase can be any label of the calendar."""

    labels: Ints
    size: int  # how many labels there can be
    span: int  # the rows in a cycle


class Tally(NamedTuple):
    """What the rows so far have shown of one cycle, for one or several series (first axis)."""

    sums: Floats  # by series, decay and phase
    counts: Ints  # the readings at each phase
    recent: Floats  # the values of the last cycle, NaN in the gaps

    @classmethod
    def empty(cls, phases: Phases, n_series: int) -> "Tally":
        sums = np.zeros((n_series, len(DECAYS), phases.size))
        return cls(sums, np.zeros(phases.size, int), np.zeros((n_series, 0)))

    def averages(self, labels: Ints) -> Floats:
        """Return the averages as they stand, by series, decay and row."""
        return self.sums[..., labels] / _weights(self.counts[labels])

    def gains(self, labels: Ints) -> Floats:
        """Return the share of one more reading in each average, by decay and row."""
        return 1 / _weights(self.counts[labels] + 1)

    def advance(self, values: Floats, phases: Phases) -> tuple[Floats, "Tally"]:
        """Return the averages that each of these rows finds, and the tally after them."""
        labels, n = phases.labels, len(phases.labels)
        values = np.hstack([self.recent, values])
        # Phase by phase and then in time, so that one pass of a filter serves all the phases.
        order = np.argsort(labels, kind="stable")
        is_seen = ~np.isnan(values[0, -n:])[order]
        added = np.bincount(labels[order[is_seen]], minlength=phases.size)
        starts, before = added.cumsum() - added, np.empty(n, int)
        before[order] = is_seen.cumsum() - is_seen - starts[labels[order]]
        drive = np.zeros((len(values), added.sum() + 1))
        drive[:, 1:] = _swings(values, phases.span)[:, -n:][:, order[is_seen]]
        totals = np.stack([divide(drive.copy(), np.array([1, -one])) for one in _DECAYS[:, 0]], 1)
        inherited = self.sums - totals[..., starts]
        found = totals[..., starts[labels] + before] + inherited[..., labels] * _DECAYS**before
        found /= _weights(self.counts[labels] + before)
        sums = totals[..., starts + added] + inherited * _DECAYS**added
        return found, Tally(sums, self.counts + added, values[:, -phases.span :].copy())


def advance_all(
    values: Floats, cycles: Sequence[Phases], tallies: Sequence[Tally]
) -> tuple[list[Floats], tuple[Tally, ...]]:
    """Advance each season over the series (rows). With no tallies, the seasons start here."""
    tallies = tallies or [Tally.empty(one, len(values)) for one in cycles]
    found = [tally.advance(values, one) for tally, one in zip(tallies, cycles, strict=True)]
    return [averages for averages, _ in found], tuple(tally for _, tally in found)


def running_averages(values: Floats, cycles: Sequence[Phases]) -> Floats:
    """Return the averages of series that start here, by series, coefficient and row."""
    found = advance_all(values, cycles, ())[0]
    return np.concatenate([np.zeros((len(values), 0, values.shape[1])), *found], axis=1)


def _weights(counts: Ints) -> Floats:
    return (1 - _DECAYS**counts) / (1 - _DECAYS) + _SHRINKAGE


def _swings(values: Floats, span: int) -> Floats:
    """Return each value less the mean of the last `span` rows, its own included."""
    seen = ~np.isnan(values[0])
    values = np.where(seen, values - values[:, seen.argmax(), None], 0.0)
    sums, counts = values.cumsum(axis=1), seen.cumsum()
    sums[:, span:] -= sums[:, :-span].copy()
    counts[span:] -= counts[:-span].copy()
    return values - sums / np.maximum(counts, 1)
