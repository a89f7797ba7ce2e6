"""Run one task a series on sktime's back ends, and report their warnings and errors together."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sktime.utils.parallel import parallelize

from .._extras import require
from .._warnings import warn
from .layout import Key, Layout
from .together import Outcome, Task, run_together

_SERIES_PER_BATCH = 32  # at most: a task takes less time than scheduling it
_FEWEST_BATCHES = 32  # so that a small panel still spreads over the workers
_ROWS_IN_STEP, _LEAST_ROWS = 8192, 64  # of the series that are fitted together, and of each
_SHOWN = 5


@dataclass(frozen=True)
class Runner:
    backend: str | None = None
    options: dict[str, Any] | None = None
    progress: bool = False

    def run(
        self,
        tasks: Mapping[Key, Task],
        what: str,
        unit: str = "series",
        rows: Mapping[Key, int] | None = None,
    ) -> dict[Key, Outcome]:
        """Tasks that come with their rows are batched by those, and in their order.

        A batch's rounding depends on who is in it, so that must not depend on the back end.
        """
        size = min(max(len(tasks) // _FEWEST_BATCHES, 1), _SERIES_PER_BATCH)
        shares = dict.fromkeys(tasks, _ROWS_IN_STEP // size) if rows is None else rows
        batches, room = list[_Batch](), 0
        for key, share in shares.items():
            if (room := room - (share := max(share, _LEAST_ROWS))) < 0:
                batches.append(_Batch([]))
                room = _ROWS_IN_STEP - share
            batches[-1].tasks.append(tasks[key])
        done = (
            self._with_bar(batches, len(tasks), what, unit) if self.progress else self._map(batches)
        )
        outcomes = dict(zip(shares, done, strict=True))
        return {key: outcomes[key] for key in tasks}

    def _map(self, batches: list["_Batch"]) -> list[Outcome]:
        backend = None if len(batches) == 1 else self.backend
        backend = "dask" if backend == "dask_lazy" else backend
        done = parallelize(_run, batches, backend=backend, backend_params=self.options)
        return [outcome for outcomes in done for outcome in outcomes]

    def _with_bar(
        self, batches: list["_Batch"], total: int, what: str, unit: str
    ) -> Iterator[Outcome]:
        """`parallelize` reports nothing until it ends, so it is called in rounds."""
        size = 1 if self.backend is None else max(2 * (os.cpu_count() or 1), len(batches) // 25)
        with require("tqdm.auto", "progress").tqdm(total=total, desc=what, unit=unit) as bar:
            for start in range(0, len(batches), size):
                outcomes = self._map(batches[start : start + size])
                bar.update(len(outcomes))
                yield from outcomes


class _Batch:
    """A plain class, because dask would search a list or a dataclass for its own objects."""

    def __init__(self, tasks: list[Task]) -> None:
        self.tasks = tasks


def _run(batch: _Batch, meta: Any = None) -> list[Outcome]:
    return run_together(batch.tasks)


def report(outcomes: Mapping[Key, Outcome], layout: Layout, remedy: str = "") -> None:
    """Raise one error for all the series that failed, or else one warning a topic."""
    several = not layout.is_single
    errors = {key: one.error for key, one in outcomes.items() if one.error is not None}
    if errors:
        first = next(iter(errors.values()))
        raise _joint_error(errors, layout, len(outcomes), remedy) if several else first
    topics: dict[Any, dict[Key, list[str]]] = defaultdict(lambda: defaultdict(list))
    for key, outcome in outcomes.items():
        for held in dict.fromkeys(outcome.warnings):
            topics[held.category, held.topic][key].append(held.message)
    for (category, _), messages in topics.items():
        key, message = next((key, " ".join(texts)) for key, texts in messages.items())
        if several:
            message = f"{message} [{layout.describe(key)}]"
        if len(messages) > 1:
            names = [repr(layout.label(key)) for key in list(messages)[1 : _SHOWN + 1]]
            more = ", ..." * (len(messages) > _SHOWN + 1)
            message += f" Likewise for {len(messages) - 1:,} more: {', '.join(names)}{more}."
        warn(message, category)


def _joint_error(
    errors: Mapping[Key, Exception], layout: Layout, total: int, remedy: str
) -> Exception:
    keys, alike = list(errors), defaultdict(list)
    lines = [f"{len(keys):,} of {total:,} series failed.{remedy}"]
    for key in keys[:_SHOWN]:
        alike[str(errors[key])].append(f"[{layout.describe(key)}]")
    lines += [" ".join([message, *names]) for message, names in alike.items()]
    if keys[_SHOWN:]:
        lines.append(f"The others: {', '.join(repr(layout.label(key)) for key in keys[_SHOWN:])}.")
    joint = (TypeError if isinstance(errors[keys[0]], TypeError) else ValueError)("\n".join(lines))
    joint.__cause__ = errors[keys[0]]
    return joint
