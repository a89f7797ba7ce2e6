"""Simulated paths, of many series at once, a block of steps at a time."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .buffers import Allocate, workspace
from .lockstep import by_kind
from .polynomials import toeplitz_rows
from .process import BLOCK, Ensemble, Process
from .sampler import Block, Sampler, Stream, spans

MEDIAN_PATHS = 1001


class Simulation(NamedTuple):
    ensemble: Ensemble
    steps: Ints  # those that are wanted, in order
    read: Callable[[Block, Ints], Any]  # what to keep of a block, given those steps' places in it


class Simulated(NamedTuple):
    parts: list[Any]  # what was read of each block with a step that is wanted
    ran_away: Mask  # by path


def simulate_all(simulations: list[Simulation]) -> list[Simulated]:
    return by_kind(_simulate, simulations, lambda one: one.ensemble.kind)


def _simulate(simulations: list[Simulation]) -> list[Simulated]:
    ensembles = [one.ensemble for one in simulations]
    found = [Simulated([], np.zeros(one.size, bool)) for one in ensembles]
    for start, blocks in zip(count(0, BLOCK), simulate_paths(ensembles)):
        for (_, steps, read), block, own in zip(simulations, blocks, found, strict=True):
            low, high = steps.searchsorted([start, start + BLOCK])
            if high > low:
                own.parts.append(read(block, steps[low:high] - start))
            own.ran_away[block.ran_away] = True
    return found


def simulate_paths(ensembles: Sequence[Ensemble]) -> Iterator[list[Block]]:
    """Yield the steps of ensembles of one kind. Blocks hold only until the next are asked for.

    No step depends on how many follow it, and no ensemble on those beside it.
    """
    with workspace() as allocate:
        counts = [n for one in ensembles for n in one.counts.values()]
        n, columns = ensembles[0].n_steps, spans(counts)
        buffer, means, streams = allocate(6, min(BLOCK, n), sum(counts)), [], []
        for ensemble in ensembles:
            own = [_Means(*pair, allocate) for pair in ensemble.counts.items()]
            streams.append(Stream(ensemble, mirrored=own[0].first_eta > 0))
            means += own
        sampler, normals = Sampler(ensembles, streams), [z for one in streams for z in one.normals]
        owned = list(zip(ensembles, spans(one.size for one in ensembles), strict=True))
        precisions = np.array([own.precision for one in ensembles for own in one.counts]).T
        for start in range(0, n, BLOCK):
            values = buffer[:, : n - start]
            for step, out in enumerate(values.swapaxes(0, 1), start):
                for mean, paths, z in zip(means, columns, normals, strict=True):
                    mean.set_eta(step, z, out[4, paths])
                sampler.set_laws(precisions[step].repeat(counts), out)
                if step == n - 1 and not ensembles[0].needs_draws:
                    break
                errors = (linked := sampler.draw(out)) - out[5]
                for mean, paths in zip(means, columns, strict=True):
                    mean.record(step, errors[paths], linked[paths])
            yield [Block(values[..., paths], ensemble) for ensemble, paths in owned]


def median_eta(process: Process) -> Floats:
    """Return the median of eta over paths that are the same at every call."""
    blocks = simulate_paths([Ensemble({process: MEDIAN_PATHS}, seed=0, needs_draws=False)])
    return np.concatenate([np.median(block.eta, axis=1) for (block,) in blocks])


class _Means:
    """The mean of some paths of one process. Steps must be taken in order."""

    def __init__(self, process: Process, n_paths: int, allocate: Allocate) -> None:
        self._drive, n, recursion = process.drive, len(process.drive), process.recursion
        ar, ma = recursion.ar, recursion.ma(len(process.past.errors) + n)
        self._regression = process.regression
        self._loadings = np.zeros((n, 0)) if process.loadings is None else process.loadings
        self._scatter = process.scatter
        self._seasons = [_Echo(*echo, n_paths) for echo in process.echoes]
        self._errors, self._levels = (_Memory(one, n, n_paths, allocate) for one in (ma, -ar))
        self.first_eta = self._drive[0] + self._regression[0]

    def set_eta(self, step: int, normals: Floats, out: Floats) -> None:
        k = step % BLOCK
        if not k:
            self._errors.open_block()
            self._levels.open_block()
            self._offsets = self._regression[step : step + BLOCK, None]
            if len(normals):
                self._offsets = self._offsets + self._loadings[step : step + BLOCK] @ normals
            if self._scatter is not None:
                self._offsets = self._offsets + self._scatter[step : step + BLOCK]
        self._offset = self._offsets[k]
        for season in self._seasons:
            self._offset = self._offset + season.at(step)
        np.add(self._drive[step] + self._offset, self._errors.at(k), out)
        out += self._levels.at(k)

    def record(self, step: int, errors: Floats, linked: Floats) -> None:
        self._errors.record(step % BLOCK, errors)
        self._levels.record(step % BLOCK, linked - self._offset)
        for season in self._seasons:
            season.record(step, errors)


class _Echo:
    """What a path's own errors have added to a sharp season, at each phase."""

    def __init__(self, labels: Ints, gains: Floats, n_paths: int) -> None:
        phases, self._places = np.unique(labels, return_inverse=True)
        self._gains, self._added = gains, np.zeros((len(phases), n_paths))

    def at(self, step: int) -> Floats:
        return self._added[self._places[step]]

    def record(self, step: int, errors: Floats) -> None:
        self._added[self._places[step]] += self._gains[step] * errors


class _Memory:
    """The sum of coefficient k times a path's own value k steps ago, for k from 1."""

    def __init__(self, polynomial: Floats, n: int, n_paths: int, allocate: Allocate) -> None:
        self._depth = depth = min(len(polynomial) - 1, n)
        # Row k weighs the `depth` values before the block and then the block's own; its own by 1.
        self._weights = toeplitz_rows(np.append(1.0, polynomial[1 : depth + 1]), BLOCK)
        self._values = allocate(min(2 * depth + BLOCK, n), n_paths)
        self._start = -BLOCK

    def open_block(self) -> None:
        """Move on one block. Until a step is recorded, its row holds what earlier blocks add."""
        self._start += BLOCK
        self._known = known = min(self._depth, self._start)
        if self._start + BLOCK > len(self._values):
            self._values[:known] = self._values[self._start - known : self._start]
            self._start = known
        if known:
            past, block = np.split(self._values[self._start - known :][: known + BLOCK], [known])
            np.matmul(self._weights[:, self._depth - known : self._depth], past, out=block)

    def at(self, k: int) -> Floats | float:
        """Return the sum at a step of the block."""
        first, stop = max(k - self._depth, 0), k + bool(self._known)
        if first == stop:
            return 0.0
        weights = self._weights[k, self._depth + first : self._depth + stop]
        return weights.dot(self._values[self._start + first : self._start + stop])

    def record(self, k: int, values: Floats) -> None:
        self._values[self._start + k] = values
