"""Before there are estimates, a pilot model reads the history.

It is a first-order autoregression with the seasons and X, fitted without its largest errors.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ..._core.accounts import NEWEST, Judge
from ..._core.arrays import Floats, Mask
from ..._core.jumps import (
    NO_JUMPS,
    Jumps,
    centre_and_scale,
    fit_jumps,
    is_mostly_inside,
    median,
    one_sided_size,
)
from ..._core.lockstep import Steps, Turn
from ..._core.solver import Effort
from ..._core.spec import NU
from ..._core.tracking import State, Tracker
from ..._core.verdicts import ALIKE, BAD, KINDS, LEVEL, SHOCK, Verdict, marks
from ..._inputs.observations import Observations, Shifts
from ..._inputs.settings import Settings
from ..._inputs.values import from_unit
from ..design import sharp_priors
from ..filtering import Lead
from ..model import Model, Progress
from .fitter import Fitter
from .survey import Seasons, softening, standard_logit

_FEWEST_SPARE_ROWS = 8
_ROUNDS, _TRIMMED = 3, 0.0005  # the share of ordinary errors that the pilot's fit leaves out
_HARMLESS = 0.1  # of the variance: large errors that add less need no further round
_FINEST = 0.01  # of the usual step: the least noise, for readings that mostly repeat
_CLOSE = 4  # rows
_PHI = (0.8, 0.25)

Verdicts = tuple[Verdict, ...]


def read_by_pilot(
    data: Observations, seasons: Seasons, earlier: Verdicts
) -> Steps[tuple[Verdicts, Shifts] | None]:
    """Return the pilot's verdicts, and its level shifts in the data's unit."""
    data = data.with_rows(data.rows()._replace(aside=np.full(len(data), np.nan)))
    try:
        pilot = yield from _pilot(data, seasons, earlier)
        verdicts = _borne_out(pilot, hindsight(pilot))
    except (ValueError, ArithmeticError):  # too few rows, or a mistake in X that the fit reports
        return None
    shifts: Shifts = {}
    for one in (one for one in verdicts if one.kind == LEVEL):
        ends = from_unit(special.expit(one.expected + np.array([0, one.step])), pilot.data.bounds)
        before, after = np.clip(ends, data.observed.min(), data.observed.max()).tolist()
        shifts[one.start] = before, after
    return verdicts, shifts


def hindsight(pilot: Model) -> Verdicts:
    """Nothing predicts the first reading. If it is a bad one, the second looks like a shock."""
    first, seen = pilot.progress.start.position, pilot.data.seen
    verdicts, second = _verdicts(pilot, first), int(seen[1]) - pilot.data.origin
    if len(seen) > 2 and verdicts and verdicts[0].kind in KINDS and verdicts[0].start == second:
        one, two, three = standard_logit(pilot.data)[:3]
        is_odder = abs(one - three) > abs(two - three)
        if is_odder and len(others := _verdicts(pilot, second)) < len(verdicts):
            return Verdict(BAD, first, first + 1, verdicts[0].known), *others
    return verdicts


def _verdicts(pilot: Model, first: int) -> Verdicts:
    pilot = pilot.with_progress(Progress.before(first))
    reading = pilot.watch.read(pilot.progress.memory, pilot.data.end)
    return reading.memory.verdicts + reading.accounts[0].verdicts


def _borne_out(pilot: Model, verdicts: Verdicts) -> Verdicts:
    """A new level was a shock, if less than half of its step shows in the whole series.

    The dynamics can hide a return, and the estimates would then take it for a rise.
    """
    first, stop = pilot.progress.start.position, pilot.data.end
    aside, steps = marks(verdicts, first, stop)
    if not (starts := np.flatnonzero(steps := np.diff(steps, prepend=0.0))).size:
        return verdicts
    # The recursion needs a first reading, even a bad one.
    flat = tuple(one._replace(step=0.0) for one in verdicts if one.start > first)
    run = pilot.watch.rerun(flat, stop)
    levels = run.trail.net - run.sharp.sum(axis=0)
    rows = np.flatnonzero(~np.isnan(levels) & ~aside)
    # Parallel lines by least squares, without a column for each step: there may be thousands.
    counts = np.bincount(part := starts.searchsorted(rows, "right")).clip(1)
    middles, heights = (np.bincount(part, one) / counts for one in (rows, levels[rows]))
    times = rows - middles[part]
    slope = times @ levels[rows] / max(times @ times, 1.0)
    faded = first + starts[np.diff(heights - slope * middles) / steps[starts] < 0.5]
    return tuple(
        one._replace(kind=SHOCK, step=0.0) if one.kind == LEVEL and one.start in faded else one
        for one in verdicts
    )


def _pilot(data: Observations, seasons: Seasons, earlier: Verdicts) -> Steps[Model]:
    (lower, upper), widening, values = data.bounds, softening(data), data.rows().values
    inside = ((values > lower) & (values < upper))[data.first : data.span[1]]
    data = replace(data, bounds=(lower - widening, upper + widening)).with_rows(data.rows())
    smooth, sharp, _ = seasons
    settings = Settings(
        ar_lags=(1,),
        fixed={"d": 0.0},
        centred=True,
        periods=tuple(smooth),
        harmonics=tuple(one.harmonics for one in smooth.values()),
        sharp_seasons=tuple(sharp),
        local_clock=seasons.local_clock,
        screen_outliers=True,
    )
    fitter = Fitter(Lead.none(data))
    priors = {"phi_1": _PHI, **sharp_priors(settings, [1.0] * len(sharp))}
    design = fitter.design(replace(settings, priors=priors))
    inside[0] = False
    df = int(inside.sum()) - (n_free := int(design.free.sum()))
    if df < max(_FEWEST_SPARE_ROWS, n_free) or not np.ptp(data.observed):
        raise ValueError("Too few readings that vary.")
    problem = fitter.problem(design, Effort(tolerance=0.1))
    sample, start = problem.sample, State(data.first - data.origin)
    finest = _FINEST * float(np.diff(sample.readings.linked[~sample.gaps]).std())
    # A bad reading spoils the next row too, and none can tell whether the first is one.
    second = np.arange(len(sample)) == data.seen[1] - data.first
    trimmed, seen = second.copy(), np.append(False, ~sample.gaps[1:])
    trimmed[-1] = True  # or the dynamics could bend to hide it
    spoilt = np.zeros_like(second)  # in a short series, these would swamp even a robust scale
    for one in earlier:  # new waves could hide these too
        rows = slice(one.start - start.position, one.stop + 1 - start.position)
        trimmed[rows], spoilt[rows] = True, one.kind == BAD
    # Readings on a bound show the course. The first of each run may also widen the spread.
    landing = inside | seen & np.append(False, inside[:-1])
    for _ in range(_ROUNDS):
        problem = replace(problem, sample=replace(sample, shocks=trimmed))
        estimate = yield from problem.estimation(turn=Turn.PILOT)
        run = (tracker := Tracker(design.spec, estimate.params)).run(start, sample)
        scores, spreads = design.spec.family.scores(sample.readings, run.eta, run.nu)
        gauge = max(inside, landing, key=lambda rows: centre_and_scale(scores[rows])[1]).copy()
        middle, size = centre_and_scale(scores[calm if (calm := gauge & ~spoilt).any() else gauge])
        size = max(size, floor := finest / median(spreads[gauge]))
        large = np.abs(scores - middle) > size * special.stdtrit(df, 1 - _TRIMMED / 2)
        if np.sum(scores[large & ~trimmed] ** 2) < _HARMLESS * size**2 * df:
            break
        trimmed = second | large | np.append(False, large[:-1])
    gauge[data.seen[-NEWEST] - data.first :] = False  # the newest are yet to be judged
    size = max(np.sqrt(np.mean(scores[gauge & ~large] ** 2) * (1 + n_free / df)), floor)
    estimate.params[NU] /= size**2
    jumps = _usual_jumps(scores / size, spreads * size, gauge, large, inside)
    if jumps.active and inside.sum() < seen.sum():
        # A law of the readings inside may make a surprise of each one on a bound.
        run = run._replace(eta=run.eta[seen], nu=run.nu[seen] / size**2)
        judges = [Judge(tracker, one, df) for one in (jumps, NO_JUMPS)]
        readings = sample.readings.take(seen)
        jumps = min(judges, key=lambda one: one.is_notable(readings, run).sum()).jumps
    return Model(design, data, estimate, Progress.before(start.position), df, jumps=jumps)


def _usual_jumps(scores: Floats, spreads: Floats, rows: Mask, large: Mask, inside: Mask) -> Jumps:
    """Return the law of these rows' errors, under which a habit is no surprise."""
    # Large errors close together are one event, which must not become its own excuse. One that
    # dwarfs its neighbours is an event of its own.
    sizes = np.where(large, np.abs(scores), 0.0)
    tops = sliding_window_view(np.pad(sizes, _CLOSE), _CLOSE).max(axis=1)
    begins, stands_alone = ALIKE * np.array([tops[: len(sizes)], tops[_CLOSE + 1 :]]) <= sizes
    rows = rows & begins
    least = one_sided_size(scores[rows & stands_alone])

    def law(rows: Mask) -> Jumps:
        weights = np.ones(rows.sum())
        return fit_jumps(scores[rows], spreads[rows], weights, centred=False, least=least)[0]

    spikes = rows & large & np.append(large[1:] & (scores[1:] * scores[:-1] < 0), False)
    if is_mostly_inside(inside[rows]):  # then no model's law expects a dropout to a bound
        rows &= inside | ~spikes
    jumps = law(rows)
    # If spikes are a habit then so are their ends, or each would open an episode.
    ends = np.append(False, (spikes & rows)[:-1])
    return law(rows | ends) if jumps.active and ends.any() else jumps
