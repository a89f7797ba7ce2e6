"""Run some tasks in step, so that their array problems are solved together."""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from .._core.lockstep import Request, Steps
from .._warnings import Held, holding_warnings

REFUSALS = (ValueError, TypeError, ArithmeticError)  # what one series' data can cause

Task = Callable[[], Any]  # it gives its value, or steps that do


class Outcome(NamedTuple):
    value: Any
    warnings: list[Held]
    error: Exception | None


def run_together(tasks: Sequence[Task]) -> list[Outcome]:
    runs = [_Run(task) for task in tasks]
    while waiting := [(run, run.request) for run in runs if run.request]:
        turn, served = min(request.turn for _, request in waiting), defaultdict(list)
        for run, request in waiting:
            if request.turn == turn:
                served[request.serve].append((run, request.items))
        for serve, requests in served.items():
            answers = iter(serve([item for _, items in requests for item in items]))
            for run, items in requests:
                run.resume(list(islice(answers, len(items))))
    return [run.outcome for run in runs]


class _Run:
    """A task, with its own warnings."""

    def __init__(self, task: Task) -> None:
        self._steps, self.outcome = _as_steps(task), Outcome(None, [], None)
        self.resume(None)

    def resume(self, answers: Any) -> None:
        self.request: Request | None = None
        with holding_warnings(self.outcome.warnings):
            try:
                self.request = self._steps.send(answers)
            except StopIteration as end:
                self.outcome = self.outcome._replace(value=end.value)
            except REFUSALS as error:
                self.outcome = self.outcome._replace(error=error)


def _as_steps(task: Task) -> Steps[Any]:
    value = task()
    return (yield from value) if isinstance(value, Generator) else value
