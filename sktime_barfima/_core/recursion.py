"""Run the model's recursion over data, and on into the future."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .linear_filter import ExplosiveFilterError, LinearFilter, divide
from .polynomials import convolve, spill
from .sample import carry_forward
from .sharp import Phases, Tally
from .spec import ALPHA, Spec

LARGEST_ERROR = 1e8  # on the link scale; only a diverging recursion gets there


class Past(NamedTuple):
    """What the recursion remembers, oldest first."""

    errors: Floats  # r = g(y) - eta, zero in the gaps and the start-up rows
    levels: Floats  # g(y) less x'beta and the sharp seasons, with stand-ins in the gaps


class Split(NamedTuple):
    """What is left of g(y) for the recursion, and what the sharp seasons took."""

    levels: Floats
    sharp: Floats  # what each season adds to eta
    tallies: tuple[Tally, ...]  # after these rows


def split_levels(
    spec: Spec, params: Floats, net: Floats, cycles: Sequence[Phases], tallies: Sequence[Tally]
) -> Split:
    """Take the sharp seasons out of g(y) - x'beta. With no tallies, the seasons start here."""
    effects, after = np.empty((len(cycles), len(net))), []
    for k, phases in enumerate(cycles):
        tally = tallies[k] if tallies else Tally.empty(phases, 1)
        averages, tally = tally.advance(net[None], phases)
        effects[k] = params[spec.sharp].reshape(len(effects), -1)[k] @ averages[0]
        after.append(tally)
    return Split(net - effects.sum(axis=0), effects, tuple(after))


def filter_more(spec: Spec, params: Floats, past: Past, levels: Floats) -> Past:
    """Return the errors and levels of rows that follow the past."""
    n, gaps = len(levels), np.isnan(levels)
    if not n:
        return Past(levels, levels)
    ar, ma = spec.ar_polynomial(params), spec.ma_polynomial(params, len(past.errors) + n)
    known = np.where(gaps, 0.0, levels)
    with np.errstate(all="ignore"):
        drive = convolve(ar, known) - inherited_drive(params[ALPHA], ar, ma, past, n)
        solution = LinearFilter(ma, ar, gaps).solve(drive[None])[0]
    if not np.abs(solution).max() < LARGEST_ERROR * max(1.0, np.abs(known).max()):
        raise ExplosiveFilterError
    return Past(np.where(gaps, 0.0, solution), np.where(gaps, -solution, levels))


def inherited_drive(alpha: float, ar: Floats, ma: Floats, past: Past, n: int) -> Floats:
    """Return the share of the next n levels that alpha and the past supply directly."""
    return alpha + spill(ma, past.errors, n) - spill(ar, past.levels, n)


def plugin_levels(spec: Spec, params: Floats, past: Past, n: int) -> Floats:
    """Return the next n levels with all future errors at zero: the paper's forecast."""
    ar, ma = spec.ar_polynomial(params), spec.ma_polynomial(params, len(past.errors) + n)
    drive = inherited_drive(params[ALPHA], ar, ma, past, n)
    with np.errstate(all="ignore"):
        levels = divide(drive[None], ar)[0]
    # An explosive autoregression reaches a bound long before it overflows. Hold it there.
    overflown = np.logical_or.accumulate(~(np.abs(levels) < 1e100))
    return carry_forward(np.where(overflown, np.nan, levels)) if overflown.any() else levels
