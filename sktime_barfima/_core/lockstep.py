"""Work that pauses to hand in array problems, so that those of many series are solved together.

The code of one series reads from top to bottom, as a generator. Whoever runs it may run others
beside it, and gather their requests.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")
Item = TypeVar("Item")


class Turn(IntEnum):
    """Earlier turns are served first, so that series which need more of them catch up."""

    PILOT = 0
    FIRST = 1
    SECOND = 2
    LAST = 3
    ROBUST = 4
    PATHS = 5
    QUANTILES = 6


class Request(NamedTuple):
    turn: Turn
    serve: Callable[[list[Any]], list[Any]]  # gives one answer an item, whatever the others are
    items: Sequence[Any]


Steps = Generator[Request, list[Any], T]


def by_kind(
    serve: Callable[[list[Item]], list[T]], items: list[Item], kind: Callable[[Item], Hashable]
) -> list[T]:
    """Serve the items of each kind together, and answer in the order of the items."""
    kinds, answers = defaultdict[Hashable, list[int]](list), dict[int, T]()
    for place, item in enumerate(items):
        kinds[kind(item)].append(place)
    for places in kinds.values():
        answers |= zip(places, serve([items[k] for k in places]), strict=True)
    return [answers[place] for place in range(len(items))]


def alone(steps: Steps[T]) -> T:
    """Run the steps to their end."""
    try:
        request = next(steps)
        while True:
            request = steps.send(request.serve(list(request.items)))
    except StopIteration as end:
        return end.value
