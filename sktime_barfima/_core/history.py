"""An immutable table that grows at a cost independent of its length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class History:
    """Time runs along the columns, held in chunks that more than halve from one to the next."""

    chunks: tuple[Floats, ...]

    @cached_property
    def length(self) -> int:
        return sum(chunk.shape[1] for chunk in self.chunks)

    def window(self, start: int = 0, stop: int | None = None) -> Floats:
        """Return a copy of the times from start to stop."""
        if len(self.chunks) == 1:
            return self.chunks[0][:, max(start, 0) : None if stop is None else max(stop, 0)].copy()
        stop = self.length if stop is None else stop
        parts, offset = [], 0
        for chunk in self.chunks:
            parts.append(chunk[:, max(start - offset, 0) : max(stop - offset, 0)])
            offset += chunk.shape[1]
        return np.concatenate(parts, axis=1)

    def replace_from(self, start: int, block: Floats) -> "History":
        """Return the times before start, followed by the block."""
        kept, offset = [], 0
        for chunk in self.chunks:
            if offset < start:
                kept.append(chunk[:, : start - offset])
            offset += chunk.shape[1]
        while kept and kept[-1].shape[1] <= 2 * block.shape[1]:
            block = np.hstack([kept.pop(), block])
        return History((*kept, block))
