"""Arrays that are used again. The system clears fresh memory, which is a third of a forecast."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue

import numpy as np

from .arrays import Floats

Allocate = Callable[..., Floats]  # takes a shape, and gives an array with any contents

_ENTRIES = 3 * 2**20  # enough for a batch of forecasts
_SPARE = SimpleQueue[Floats]()


@contextmanager
def workspace() -> Iterator[Allocate]:
    """Hand out parts of one buffer, which another may have next. What does not fit is fresh."""
    try:
        buffer = _SPARE.get_nowait()
    except Empty:
        buffer = np.empty(_ENTRIES)
    free = buffer

    def allocate(*shape: int) -> Floats:
        nonlocal free
        if (size := math.prod(shape)) > len(free):
            return np.empty(shape)
        part, free = free[:size], free[size:]
        return part.reshape(shape)

    try:
        yield allocate
    finally:
        _SPARE.put(buffer)
