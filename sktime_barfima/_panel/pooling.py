"""Choose the series that a panel learns from, and learn a pool for each kind of them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._auto import tuning
from .._auto.contest import Hearing, typical_depths
from .._auto.estimator import ChosenStructure
from .._auto.pooling.learning import taught, vote
from .._auto.pooling.pool import Pool
from .._inputs.observations import Observations
from .layout import Key, Layout
from .prepared import prepared
from .runner import Runner
from .together import Task

Pools = Mapping[int, tuple[Pool, ...]]  # by the kind of the series, one for each grid


def learn_pools(
    method: ChosenStructure, runner: Runner, layout: Layout, readers: Mapping[Key, Task]
) -> tuple[Pools, dict[Key, Hearing]]:
    """Return the pools, and the work on their series that a fit need not do again.

    A series that is refused is left out here. Its own fit reports it, and gives its warnings.
    """
    read = _values(Runner().run(readers, "Reading"))
    groups: dict[tuple[int, str], dict[Key, Observations]] = defaultdict(dict)
    for key, data in _in_order(read).items():
        groups[layout.kind(key), data.timeline.step_name][key] = data
    pools, hearings = defaultdict[int, tuple[Pool, ...]](tuple), dict[Key, Hearing]()
    for (kind, _), series in groups.items():
        if len(series) > 1 and (found := _learn(method, runner, _sample(series))):
            pools[kind] += (found[0],)
            hearings |= found[1]
    return dict(pools), hearings


def _in_order(series: Mapping[Key, Observations]) -> dict[Key, Observations]:
    """Order the series by their data alone, and leave out copies and those with nothing to say."""
    distinct = {}
    for key, data in sorted(series.items(), key=lambda item: item[1].timeline.anchor[0]):
        if len(values := data.observed) >= tuning.FEWEST_TO_TEACH and np.ptp(values):
            distinct[values.mean(), data.rows().table().tobytes()] = key
    return {key: series[key] for _, key in sorted(distinct.items())}


def _sample(series: dict[Key, Observations]) -> dict[Key, Observations]:
    """Take series evenly through the order, each with a chance in proportion to its readings."""
    if len(series) <= tuning.SAMPLE_SIZE:
        return series
    keys, edges = list(series), np.cumsum([len(data.seen) for data in series.values()])
    picks = edges.searchsorted(
        edges[-1] * (np.arange(tuning.SAMPLE_SIZE) + 0.5) / tuning.SAMPLE_SIZE
    )
    return {keys[place]: series[keys[place]] for place in picks}


def _learn(
    method: ChosenStructure, runner: Runner, sample: dict[Key, Observations]
) -> tuple[Pool, dict[Key, Hearing]] | None:
    def run(what: str, work: Callable[[Any], Any], items: Mapping[Key, Any]) -> dict[Key, Any]:
        tasks = {key: partial(work, item) for key, item in items.items()}
        return _values(runner.run(tasks, what, rows={key: len(sample[key]) for key in items}))

    ends = Counter(data.timeline.anchor[0] for data in sample.values())
    timeline = max((data.timeline for data in sample.values()), key=lambda one: ends[one.anchor[0]])
    grid = Pool(timeline)
    on_grid = {key: data for key, data in sample.items() if grid.start_of(data) is not None}
    surveys = run("Surveying", partial(_survey, method), on_grid)
    if len(surveys) < 2:
        return None
    pool = vote(timeline, [(one.lead.accepted, one.seasons) for one in surveys.values()])
    heard = run("Learning", partial(method.hear, pool=pool), surveys)
    heard = {key: one for key, one in heard.items() if one.can_teach}
    if len(heard) < 2:
        return None
    pool = replace(pool, depths=typical_depths(heard.values()))
    return taught(pool, [one.testimony for one in heard.values()]), heard


def _survey(method: ChosenStructure, data: Observations) -> Any:
    return method.survey(prepared(data, method.settings))


def _values(outcomes: Mapping[Key, Any]) -> dict[Key, Any]:
    return {key: one.value for key, one in outcomes.items() if one.value is not None}
