"""Label what each series' forecast answers, as sktime and our own tables want it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.law import Law
from .._core.lockstep import Steps
from .._inputs.values import RowBounds
from .._model.forecasting.forecast import Forecast
from .._panel.layout import Key, Layout
from .._panel.panel import Panel

Answers = Mapping[Key, tuple[pd.Index, Any]]  # each series' times, and None if it has no model


def to_frame(layout: Layout, answers: Answers, *inner: Sequence[Any]) -> pd.DataFrame:
    """Return one column for each column of y and each combination of the inner labels."""
    width = int(np.prod([len(labels) for labels in inner]))
    frame = layout.join(_as_tables(answers, width))
    columns = (
        pd.MultiIndex.from_product([list(layout.columns), *inner]) if inner else layout.columns
    )
    return frame.set_axis(columns, axis=1)


def to_covariances(layout: Layout, answers: Answers) -> pd.DataFrame:
    frames = []
    for column in range(len(layout.columns)):
        own = {
            key.instance: pd.DataFrame(np.nan if values is None else values, times, times)
            for key, (times, values) in answers.items()
            if key.column == column
        }
        index = layout.join_times({instance: table.index for instance, table in own.items()})
        frames.append(pd.concat(own.values(), sort=False).set_axis(index))
    return pd.concat(frames, axis=1, keys=list(layout.columns), sort=False)


def to_distribution(layout: Layout, answers: Answers) -> Any:
    """Each answer is a law with its bounds."""
    from .._results.distribution import BoundedBetaMixture

    # Join row numbers into the laws stacked end to end. The last row stands for no law.
    laws, ends, numbers, count = [], [], {}, 0
    for key, (times, answer) in answers.items():
        numbers[key] = times, None if answer is None else count + np.arange(len(times))
        if answer is not None:
            laws.append(answer[0])
            ends.append(answer[1])
            count += len(times)
    frame = to_frame(layout, numbers)
    rows = frame.fillna(-1).to_numpy(int)
    cells = Law.stack([*laws, Law.single(*np.full((2, 1), np.nan))]).take(rows)
    widening = np.stack(cells[3:], axis=-1)
    lower, upper = ends[0] if ends else (0.0, 1.0)
    if np.ndim(lower):
        lower, upper = np.hstack([*ends, np.full((2, 1), np.nan)])[:, rows]
    a, b, weights = cells[:3]
    return BoundedBetaMixture(a, b, weights, lower, upper, frame.index, frame.columns, widening)


@contextmanager
def naming_the_series(layout: Layout, key: Key) -> Iterator[None]:
    """For answers that are worked out here, and not as tasks of the panel."""
    try:
        yield
    except ValueError as error:
        if layout.is_single:
            raise
        raise ValueError(f"{error} [{layout.describe(key)}]") from error


def point_and_intervals(coverages: Floats, forecast: Forecast) -> Steps[Floats]:
    """Both come from one simulation."""
    point = yield from forecast.point()
    return np.column_stack([point, (yield from forecast.intervals(coverages))])


def law_and_bounds(forecast: Forecast) -> Steps[tuple[Law, RowBounds]]:
    return (yield from forecast.law()), forecast.bounds


def to_table(layout: Layout, answers: Answers, columns: Sequence[str]) -> pd.DataFrame:
    tables = _as_tables(answers, len(columns))
    several = len(layout.columns) > 1
    names = [f"key_{k}" if name is None else name for k, name in enumerate(layout.levels)]
    long = Layout((*names, *["variable"] * several), pd.RangeIndex(1))
    keyed = {
        Key((*key.instance, *[layout.columns[key.column]] * several), 0): one
        for key, one in tables.items()
    }
    frame = long.join(keyed).set_axis(columns, axis=1)
    time = frame.index.names[-1]
    frame = frame.rename_axis([*long.levels, "time" if time is None else time])
    return frame.reset_index(allow_duplicates=True)


def to_members(panel: Panel, members: Mapping[Key, Any]) -> pd.DataFrame:
    """Lay one forecaster a series out as sktime's own `forecasters_` would be."""
    layout, instances = panel.layout, panel.instances
    cells = np.empty((len(instances), len(layout.columns)), object)
    for row, instance in enumerate(instances):
        for column in range(len(layout.columns)):
            cells[row, column] = members.get(Key(instance, column))
    index = layout.instances(instances) if layout.levels else pd.Index(["forecasters"])
    columns = layout.columns if len(layout.columns) > 1 else ["forecasters"]
    return pd.DataFrame(cells, index.set_names([None] * index.nlevels), columns)


def _as_tables(answers: Answers, width: int) -> dict[Key, tuple[pd.Index, Floats]]:
    return {
        key: (
            times,
            np.full((len(times), width), np.nan) if one is None else one.reshape(-1, width),
        )
        for key, (times, one) in answers.items()
    }
