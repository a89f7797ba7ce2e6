"""Learn the seasons and the persistence of the regressors whose future is not known."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.autoregression import Autoregression
from ..._core.sample import carry_forward
from ..._core.sharp import Phases
from ..._inputs.calendar import Season, season_phases
from ..._inputs.observations import Observations, Rows
from ..._inputs.outlook import Outlook, Pattern
from ..._inputs.regressors import Encoder
from .survey import Seasons

Survey = Callable[[Observations], Seasons]

_LINEAR = 100  # bounds so many ranges away leave a survey's logit straight


def with_outlook(data: Observations, columns: tuple[Any, ...], survey: Survey) -> Observations:
    if not columns:
        return data
    if lacking := [column for column in columns if column not in data.encoder.columns]:
        raise ValueError(
            f"unknown_columns names {lacking}, but X has the columns "
            f"{list(data.encoder.columns)}. Pass X with the past of those columns."
        )
    X = data.rows().X[data.encoder.places(columns)]
    seen = np.flatnonzero(~np.isnan(X).any(axis=0))
    means = X[:, seen].mean(axis=1, keepdims=True)
    left, patterns, costs = X[:, seen] - means, [], [0]
    for row, values in enumerate(left):
        found, cost = _take_patterns(data, row, values, seen, survey)
        patterns += found
        costs.append(cost)
    patterns.sort(key=lambda one: len(one.values))
    scales = left.std(axis=1, keepdims=True) + 1e-9 * X[:, seen].std(axis=1, keepdims=True)
    scales[scales == 0] = 1.0
    on_grid = np.full(X.shape, np.nan)
    on_grid[:, seen] = left / scales
    dynamics = Autoregression.fit(
        carry_forward(on_grid[:, seen[0] :]),
        seen - seen[0],
        seasonal_part(data, patterns, len(X), seen)[1],
        max(costs),
    )
    outlook = Outlook(columns, means, tuple(patterns), scales, dynamics)
    return replace(data, encoder=replace(data.encoder, outlook=outlook))


def seasonal_part(
    data: Observations, patterns: Sequence[Pattern], n_regressors: int, positions: Ints
) -> tuple[Floats, Ints]:
    """Return what the patterns add to each regressor, and the phases in the shortest of them."""
    total, shortest = np.zeros((n_regressors, len(positions))), np.zeros(len(positions), int)
    for pattern in reversed(patterns):
        shortest = _cycle(data, pattern.season, pattern.local_clock, positions).labels
        total[pattern.row] += pattern.values[shortest]
    return total, shortest


def _cycle(data: Observations, season: Season, local_clock: bool, positions: Ints) -> Phases:
    return season_phases(season, data.timeline, positions, partial(data.clock, local=local_clock))


def _take_patterns(
    data: Observations, row: int, values: Floats, seen: Ints, survey: Survey
) -> tuple[list[Pattern], int]:
    """Take a regressor's seasons out of its values. Return them, and how many numbers they hold."""
    if not np.ptp(values):
        return [], 0
    rows, reach = Rows.blank(len(data), 0), _LINEAR * float(np.ptp(values))
    rows.given[:], rows.values[seen] = 1.0, values
    found = survey(
        Observations.of(None, (-reach, reach), data.timeline, Encoder({}), data.origin, rows)
    )
    patterns, cost, spread = [], 0, values.std()

    def take(season: Season, cycle: Phases, effect: Floats) -> None:
        counts = np.bincount(cycle.labels)
        known = np.flatnonzero(counts)
        means = np.bincount(cycle.labels, effect)[known] / counts[known]
        table = np.interp(np.arange(cycle.size), known, means, period=cycle.size)
        values[:] -= table[cycle.labels]
        patterns.append(Pattern(row, season, found.local_clock, table))

    for period, finding in found.smooth.items():
        take(period, _cycle(data, period, found.local_clock, seen), spread * finding.effect)
        cost += 2 * finding.harmonics
    for season in found.sharp:
        cycle = _cycle(data, season, found.local_clock, seen)
        level = pd.Series(values).rolling(cycle.span, min_periods=1, center=True).mean()
        take(season, cycle, values - level.to_numpy())
        cost += len(set(cycle.labels))
    return patterns, cost
