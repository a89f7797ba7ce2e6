"""Simulated paths, all advanced together, a block of steps at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, Mask
from .buffers import Allocate, workspace
from .doubt import Doubt
from .jumps import NO_JUMPS, Jumps
from .polynomials import toeplitz_rows
from .precision import MovingPrecision, surprises
from .recursion import Past, inherited_drive
from .spec import ALPHA, Spec

GUARD_MARGIN = 1e-12
_BLOCK = 32
MEDIAN_PATHS = 1001


class Block(NamedTuple):
    """Consecutive steps (rows) of all paths (columns): each step's latent law, and its draw."""

    a: Floats
    b: Floats
    y: Floats
    eta: Floats
    ran_away: Mask  # the guard held the mean
    guarded: Mask  # the guard held the mean or the draw


@dataclass(frozen=True, eq=False)
class Process:
    """A model, the state from which it runs on, and what is known of each step to come."""

    spec: Spec
    params: Floats
    past: Past
    regression: Floats  # x'beta and the sharp seasons
    precision: Floats
    moving: MovingPrecision | None = None
    turbulence: float = 1.0
    doubt: Doubt | None = None
    # By step, what each of some standard normal draws of a path adds to its eta.
    loadings: Floats | None = None
    # For each sharp season, every step's phase, and the share of an error that stays with it.
    echoes: Sequence[tuple[Ints, Floats]] = ()
    jumps: Jumps = NO_JUMPS
    # By step and path, what regressors that each path draws for itself add to x'beta.
    scatter: Floats | None = None


def simulate_paths(
    processes: Sequence[Process], counts: Sequence[int], seed: int, margin: float = GUARD_MARGIN
) -> Iterator[Block]:
    """Yield the steps of so many paths of each process; they share a link and a censoring.

    No step depends on how many follow it. The guard keeps means and draws `margin` inside.
    A block holds only until the next is asked for.
    """
    with workspace() as allocate:
        n, pairs = len(processes[0].regression), zip(processes, counts, strict=True)
        buffer = allocate(6, min(_BLOCK, n), sum(counts))
        recursions = [_Recursion(*pair, allocate) for pair in pairs]
        columns = [slice(*ends) for ends in pairwise(np.cumsum([0, *counts]))]
        rng = np.random.Generator(np.random.SFC64(seed))
        mirrored = recursions[0].first_eta > 0  # so that the paths of 1 - y mirror those of y
        draw = _Sampler(processes, counts, rng, margin, mirrored)
        for recursion, own in zip(recursions, columns, strict=True):
            recursion.draw_estimates(rng, (-1 if mirrored else 1) / np.sqrt(draw.scale[own]))
        precisions = np.array([one.precision for one in processes]).T
        for start in range(0, n, _BLOCK):
            values = buffer[:, : n - start]
            for step, out in enumerate(values.swapaxes(0, 1), start):
                for recursion, own in zip(recursions, columns, strict=True):
                    out[4, own] = recursion.eta(step)
                eta, linked = draw(precisions[step].repeat(counts), out)
                for recursion, own in zip(recursions, columns, strict=True):
                    recursion.record(step, eta[own], linked[own])
            yield draw.block(values)


def median_eta(process: Process) -> Floats:
    """Return the median of eta over paths that are the same at every call."""
    blocks = simulate_paths([process], [MEDIAN_PATHS], seed=0)
    return np.concatenate([np.median(block.eta, axis=1) for block in blocks])


class _Recursion:
    """The mean of some paths of one process. Steps must be taken in order."""

    def __init__(self, process: Process, n_paths: int, allocate: Allocate) -> None:
        spec, params, past = process.spec, process.params, process.past
        # Whole blocks only, so that even the rounding is the same for every horizon.
        n = -(-len(process.regression) // _BLOCK) * _BLOCK
        ar, ma = spec.ar_polynomial(params), spec.ma_polynomial(params, len(past.errors) + n)
        self._drive = inherited_drive(params[ALPHA], ar, ma, past, n)
        self._regression, self._n_paths = process.regression, n_paths
        self._loadings = np.zeros((n, 0)) if process.loadings is None else process.loadings
        self._scatter = process.scatter
        self._seasons = [_Echo(*echo, n_paths) for echo in process.echoes]
        self._errors, self._levels = (_Memory(one, n, n_paths, allocate) for one in (ma, -ar))
        self.first_eta = self._drive[0] + self._regression[0]

    def draw_estimates(self, rng: np.random.Generator, sizes: Floats) -> None:
        self._normals = sizes * rng.standard_normal((self._loadings.shape[1], self._n_paths))

    def eta(self, step: int) -> Floats:
        k = step % _BLOCK
        if not k:
            self._errors.open_block()
            self._levels.open_block()
            self._offsets = self._regression[step : step + _BLOCK, None]
            if len(self._normals):
                self._offsets = self._offsets + self._loadings[step : step + _BLOCK] @ self._normals
            if self._scatter is not None:
                self._offsets = self._offsets + self._scatter[step : step + _BLOCK]
        self._offset = sum((season.at(step) for season in self._seasons), self._offsets[k])
        return self._drive[step] + self._offset + self._errors.at(k) + self._levels.at(k)

    def record(self, step: int, eta: Any, linked: Any) -> None:
        errors = linked - eta
        self._errors.record(step % _BLOCK, errors)
        self._levels.record(step % _BLOCK, linked - self._offset)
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
        self._weights = toeplitz_rows(np.append(1.0, polynomial[1 : depth + 1]), _BLOCK)
        self._values = allocate(min(2 * depth + _BLOCK, n), n_paths)
        self._start = -_BLOCK

    def open_block(self) -> None:
        """Move on one block. Until a step is recorded, its row holds what earlier blocks add."""
        self._start += _BLOCK
        self._known = known = min(self._depth, self._start)
        if self._start + _BLOCK > len(self._values):
            self._values[:known] = self._values[self._start - known : self._start]
            self._start = known
        if known:
            past, block = np.split(self._values[self._start - known :][: known + _BLOCK], [known])
            np.matmul(self._weights[:, self._depth - known : self._depth], past, out=block)

    def at(self, k: int) -> Floats | float:
        """Return the sum at a step of the block."""
        first, stop = max(k - self._depth, 0), k + bool(self._known)
        if first == stop:
            return 0.0
        weights = self._weights[k, self._depth + first : self._depth + stop]
        return weights @ self._values[self._start + first : self._start + stop]

    def record(self, k: int, values: Floats) -> None:
        self._values[self._start + k] = values


class _Sampler:
    """One guarded beta draw for every path."""

    def __init__(
        self,
        processes: Sequence[Process],
        counts: Sequence[int],
        rng: np.random.Generator,
        margin: float,
        mirrored: bool,
    ) -> None:
        def by_path(read: Callable[[Process], float]) -> Any:
            return np.array([read(process) for process in processes]).repeat(counts)

        family = processes[0].spec.family
        self._link, self._censoring = family.link, family.censoring
        self._margin, self._rng = margin, rng
        self._low, self._high = self._link.span(margin)
        self._thresholds = self._censoring.thresholds(self._link)
        self._shift = by_path(lambda one: one.spec.family.shift)
        self._turbulence = by_path(lambda one: one.turbulence)
        self._moving = MovingPrecision(
            by_path(lambda one: one.moving.decay if one.moving else 0.5),
            by_path(lambda one: one.moving.weight if one.moving else 0.0),
        )
        self._moves = bool(np.any(self._moving.weight))
        self.scale, self._bias = np.hstack(
            [
                [one.doubt.draw_scales(rng, n), rng.normal(0, one.doubt.bias, n)]
                if one.doubt
                else np.tile([[1.0], [0.0]], n)
                for one, n in zip(processes, counts, strict=True)
            ]
        )
        self._bias *= -1 if mirrored else 1
        self._jump_share = by_path(lambda one: 1 - one.jumps.weights[0])
        # The shift and the scale of each path's calm component, and of its jumps.
        laws = np.array([np.take(one.jumps[1:3], [0, -1], axis=1) for one in processes])
        self._calm, self._jump = laws.repeat(counts, axis=0).T
        self._jumps = bool(self._jump_share.any())
        self._order = slice(None, None, -1 if mirrored else 1)  # the smaller shape draws first

    def __call__(self, nu: Floats, out: Floats) -> tuple[Floats, Floats]:
        """Return eta and g(y). Fill ``out`` with a, b, y, 1 - y, then a given eta, guarded too."""
        eta = np.minimum(np.maximum(out[4], self._low), self._high, out=out[5])
        means, nu = np.array(self._link.inverse(eta)), nu * self.scale
        moved = nu / self._moving.factor(self._turbulence) if self._moves else nu
        if self._jumps:
            jumped = self._rng.random(len(eta)) < self._jump_share
            shift, scale = np.where(jumped, self._jump, self._calm)
            out[:2] = moved * scale * np.array(self._link.inverse(eta + shift)) + self._shift
        else:
            out[:2] = moved * means + self._shift
        pair = self._draw(out[:2], out[2:4])
        linked, sides = self._link.forward(*pair), None
        if self._censoring.active:
            low, high = self._thresholds
            sides = (linked >= high).view(np.int8) - (linked <= low).view(np.int8)
            linked = np.minimum(np.maximum(linked, low), high)
            pair = np.array(self._link.inverse(linked)) if self._moves else pair
            linked += self._censoring.depth * sides
        if self._moves:
            surprise = surprises(np.log(pair[0] / pair[1]), sides, *(nu * means + self._shift))
            self._turbulence = self._moving.advance(self._turbulence, surprise)
        return eta, linked + self._bias

    def _draw(self, shapes: Floats, pair: Floats) -> Floats:
        pair[self._order] = self._rng.standard_gamma(shapes[self._order])
        total = pair[0] + pair[1]
        if not total.all():
            # Both gammas underflowed. The law is then a coin toss between the two bounds.
            lost = total == 0
            heads = self._rng.random(lost.sum()) * shapes[:, lost].sum(axis=0) < shapes[0, lost]
            pair[:, lost], total[lost] = [heads, ~heads], 1.0
        pair /= total
        return np.maximum(pair, self._margin, out=pair)

    def block(self, values: Floats) -> Block:
        """Beyond a censored bound the guard changes no reading, so there it does not count."""
        a, b, y, rest, wanted, held = values
        ran_away, near = np.zeros((2, *y.shape), bool)
        if not self._censoring.lower:
            ran_away, near = wanted < held, y <= self._margin
        if not self._censoring.upper:
            ran_away, near = ran_away | (wanted > held), near | (rest <= self._margin)
            y = np.minimum(y, 1 - self._margin)
        return Block(a, b, self._censoring.clip(y), held, ran_away, ran_away | near)
