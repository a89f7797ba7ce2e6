"""Find the surprises of a series that is too young for a pilot of its own."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.accounts import NEWEST
from ..._core.arrays import Floats
from ..._core.jumps import FEWEST_JUMPS
from ..._core.stuck import LEAST_LAUNCH
from ..._core.verdicts import BAD, EPISODE, KINDS, ORDINARY, Verdict, is_alike, until
from ..._inputs.observations import Observations
from ..filtering import Lead
from ..model import Model
from .pilot import Verdicts, hindsight
from .screen import lead_of
from .survey import standard_logit


def after_a_launch(data: Observations, unusual: Floats, mean: float) -> Lead:
    """Set aside a first run on a bound that is unusual in the panel, if the series leaves for good.

    One reading off the bound may be a typo, so it takes two. They must head for the panel's mean.
    """
    values, rows = data.observed, data.seen - data.origin
    run = int((values != values[0]).argmax())
    if values[0] not in unusual or values[0] in values[run:] or run == len(values) - 1:
        return Lead.unjudged(data)
    way = data.bounds[0] + mean * np.ptp(data.bounds) - values[0]
    if (np.median(values[run:]) - values[0]) / way < LEAST_LAUNCH:
        return Lead.unjudged(data)
    start, stop = rows[[0, run]].tolist()
    data = data.marked(np.arange(*data.extent) < stop)
    return Lead(data, data, (Verdict(EPISODE, start, stop, stop),), stop)


def for_young_pilots(whole: Lead, unusual: Floats) -> Iterator[Lead]:
    """Yield what a pilot may be fitted on. Each finds typos that the other misses.

    Without its readings on an unusual bound, or else the odder end of its largest step, a series
    shows its own noise. But that step may be a season's or a regressor's, so next the first
    reading alone leaves the noise to the panel.
    """
    data, logits, rows = whole.data, standard_logit(whole.data), np.arange(len(whole.data))
    if (on_bound := np.isin(data.rows().values, unusual)).any() and not on_bound[data.first]:
        yield whole._replace(accepted=data.marked(on_bound | (rows < data.first)))
    elif len(logits) > 2:
        step, oddness = int(np.abs(np.diff(logits)).argmax()), np.abs(logits - np.median(logits))
        odd = data.seen[step + int(oddness[step + 1] >= oddness[step])]
        yield whole._replace(accepted=data.marked((rows == odd) | (rows < data.first)))
    if len(logits) > 1:
        yield whole._replace(accepted=data.marked(rows != data.first))


def young_leads(whole: Lead, by_pilot: Sequence[Verdicts]) -> Iterator[Lead]:
    """Yield the ways to read a series: all readings count, or a pilot's surprises are freaks.

    The models still judge those for themselves. No forecast expects more freaks, so surprises
    that keep coming must count.
    """
    yield whole
    data, first = whole.data, whole.data.first - whole.data.origin
    for found in {tuple(one[:3] for one in own): own for own in by_pilot}.values():
        if 0 < len(freaks := [one for one in found if one.kind in KINDS]) < FEWEST_JUMPS:
            # So short a series cannot spare the good readings after a bad one.
            lead = lead_of(data, found, whole.verdicts, {}, 1 if freaks[-1].kind == BAD else NEWEST)
            # No model can judge the first reading, so a verdict on that one stands.
            yield lead._replace(verdicts=until(lead.verdicts, first + 1), since=first + 1)


def events(pilot: Model) -> Verdicts:
    return tuple(one._replace(step=0.0) for one in hindsight(pilot) if one.kind != ORDINARY)


def recurs(pilot: Model, verdicts: Verdicts, lags: Sequence[int]) -> bool:
    """Say whether a surprise had come before, by one of these numbers of rows.

    Nothing predicts the first reading, so it is held against what was expected a season later.
    """
    data, errors = pilot.data, {one.start: one.error for one in verdicts if one.error}
    first = float(pilot.design.readings(data, data.observed[:1]).linked[0])
    return any(
        is_alike(one.error, errors.get(at, 0.0))
        or (at == data.first - data.origin and is_alike(one.error, first - one.expected))
        for one in verdicts
        for at in (one.start - lag for lag in lags)
    )
