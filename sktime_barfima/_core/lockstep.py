"""Work that pauses to hand in array problems, so that those of many series are solved together.

The code of one series reads from top to bottom, as a generator. Whoever runs it may run others
beside it, and gather their requests.
"""

from collections.abc import Callable, Generator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Turn(IntEnum):
    """Earlier turns are served first, so that series which need more of them catch up."""

    PILOT = 0
    FIRST = 1
    SECOND = 2
    LAST = 3
    ROBUST = 4


class Request(NamedTuple):
    turn: Turn
    serve: Callable[[list[Any]], list[Any]]  # gives one answer an item, whatever the others are
    items: Sequence[Any]


Steps = Generator[Request, list[Any], T]


def alone(steps: Steps[T]) -> T:
    """Run the steps to their end."""
    try:
        request = next(steps)
        while True:
            request = steps.send(request.serve(list(request.items)))
    except StopIteration as end:
        return end.value
