"""Find, with hindsight, the readings that the estimates should not rest on.

The estimates do not exist yet, so a pilot model reads the history. It is a first-order
autoregression with the seasons and X, fitted without its largest errors.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..._core.accounts import NEWEST, WINDOW, Judge
from ..._core.jumps import FREAK_RATE, NO_JUMPS, centre_and_scale, fit_jumps, median
from ..._core.lockstep import Steps, Turn
from ..._core.solver import Effort
from ..._core.spec import NU
from ..._core.stuck import judge_runs, overrules
from ..._core.tracking import State, Tracker
from ..._core.verdicts import BAD, EPISODE, KINDS, LEVEL, SEASON, Verdict, marks, recurs, until
from ..._inputs.calendar import recurrence_lags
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
_PHI = (0.8, 0.25)

Verdicts = tuple[Verdict, ...]


def screen_series(
    whole: Lead, survey: Callable[[Observations], Seasons]
) -> Steps[tuple[Lead, Seasons]]:
    """Return what the models start from, and the seasons of the readings that count.

    Outliers can hide a season and a season can hide outliers, so the two take turns. A step
    that comes again a season later is that season's edge, and the other steps may be too.
    """
    data = whole.data
    runs = tuple(judge_runs(data.observed, data.seen - data.origin))
    lead = lead_of(data, (), runs, {})
    readings, seasons = lead.accepted, (first := survey(lead.accepted))
    given, verdicts = first.seen_twice(readings), Verdicts()
    lags = recurrence_lags(tuple({*first.periods} - {*given.periods}), data.timeline)
    for _ in range(2):
        before, earlier = lead, given
        if not (found := (yield from _read(readings, given.beside(first), verdicts))):
            break
        verdicts, shifts = found
        if recurs([one for one in verdicts if one.kind != BAD], lags):
            verdicts, shifts = (yield from _read(readings, first, ())) or ((), {})
            return lead_of(data, verdicts, runs, shifts), first
        lead = lead_of(data, verdicts, runs, shifts)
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


def log_chance(lead: Lead, whole: Observations) -> float:
    """Return that of what the estimates leave out, as freaks anywhere in the series' range."""
    is_out = np.isnan(lead.accepted.rows().values) | lead.data.shocked(0, len(whole))
    is_out, values, mean = is_out[whole.seen], whole.observed, whole.mean_share
    room = max(np.ptp(values) / np.ptp(whole.bounds), min(mean, 1 - mean))
    # Evidence takes the first reading as given, so it hardly pays for the step from there.
    n_events = np.count_nonzero(is_out[2:] > is_out[1:-1])
    n_inside = np.count_nonzero(is_out & ~np.isin(values, whole.bounds))
    return float(n_events * np.log(FREAK_RATE) - special.xlogy(n_inside, room))


def _read(
    data: Observations, seasons: Seasons, earlier: Verdicts
) -> Steps[tuple[Verdicts, Shifts] | None]:
    """Return the pilot's verdicts, and its level shifts in the data's unit."""
    data = data.with_rows(data.rows()._replace(aside=np.full(len(data), np.nan)))
    try:
        pilot = yield from _pilot(data, seasons, earlier)
        verdicts = hindsight(pilot)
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
    design = fitter.design(replace(settings, priors={"phi_1": _PHI, **sharp_priors(settings)}))
    inside[0] = False
    df = int(inside.sum()) - (n_free := int(design.free.sum()))
    if df < max(_FEWEST_SPARE_ROWS, n_free):
        raise ValueError("Too few readings.")
    problem = fitter.problem(design, Effort(tolerance=0.1))
    sample, start = problem.sample, State(data.first - data.origin)
    finest = _FINEST * float(np.diff(sample.readings.linked[~sample.gaps]).std())
    # A bad reading spoils the next row too, and none can tell whether the first is one.
    second = np.arange(len(sample)) == data.seen[1] - data.first
    trimmed, seen = second.copy(), np.append(False, ~sample.gaps[1:])
    trimmed[-1] = True  # or the dynamics could bend to hide it
    for one in earlier:  # and so could new waves
        trimmed[one.start - start.position : one.stop + 1 - start.position] = True
    # Readings on a bound show the course. The first of each run may also widen the spread.
    landing = inside | seen & np.append(False, inside[:-1])
    for _ in range(_ROUNDS):
        problem = replace(problem, sample=replace(sample, shocks=trimmed))
        estimate = yield from problem.estimation(turn=Turn.PILOT)
        run = (tracker := Tracker(design.spec, estimate.params)).run(start, sample)
        scores, spreads = design.spec.family.scores(sample.readings, run.eta, run.nu)
        gauge = max(inside, landing, key=lambda rows: centre_and_scale(scores[rows])[1]).copy()
        middle, size = centre_and_scale(scores[gauge])
        size = max(size, floor := finest / median(spreads[gauge]))
        large = np.abs(scores - middle) > size * special.stdtrit(df, 1 - _TRIMMED / 2)
        if np.sum(scores[large & ~trimmed] ** 2) < _HARMLESS * size**2 * df:
            break
        trimmed = second | large | np.append(False, large[:-1])
    gauge[data.seen[-NEWEST] - data.first :] = False  # the newest are yet to be judged
    size = max(np.sqrt(np.mean(scores[gauge & ~large] ** 2) * (1 + n_free / df)), floor)
    estimate.params[NU] /= size**2
    # Large errors close together are one event, which must not become its own excuse.
    gauge &= np.convolve(large, [0, 1, 1, 1, 1])[: len(large)] == 0
    laws = scores[gauge] / size, size * spreads[gauge], np.ones(gauge.sum())
    if (jumps := fit_jumps(*laws, centred=False)[0]).active and inside.sum() < seen.sum():
        # A law of the readings inside may make a surprise of each one on a bound.
        run = run._replace(eta=run.eta[seen], nu=run.nu[seen] / size**2)
        judges = [Judge(tracker, one, df) for one in (jumps, NO_JUMPS)]
        readings = sample.readings.take(seen)
        jumps = min(judges, key=lambda one: one.is_notable(readings, run).sum()).jumps
    return Model(design, data, estimate, Progress.before(start.position), df, jumps=jumps)
