"""Simulated paths, all advanced together, a block of steps at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Mask
from .polynomials import toeplitz_rows
from .precision import MovingPrecision, surprises
from .recursion import Past, inherited_drive
from .spec import ALPHA, NU, Spec

GUARD_MARGIN = 1e-12
_BLOCK = 32


class Block(NamedTuple):
    """Consecutive steps (rows) of all paths (columns): each step's law, and its draw."""

    a: Floats
    b: Floats
    y: Floats
    ran_away: Mask  # the guard held the mean
    guarded: Mask  # the guard held the mean or the draw


@dataclass(frozen=True, eq=False)
class Process:
    """A model and the state from which it runs on."""

    spec: Spec
    params: Floats
    past: Past
    moving: MovingPrecision | None = None
    turbulence: float = 1.0
    margin: float = GUARD_MARGIN  # the guard keeps means and draws this far inside the bounds

    def run(self, regression: Floats, n_paths: int, seed: int) -> Iterator[Block]:
        """Yield one step for each value of x'beta. No step depends on how many follow it."""
        spec, n = self.spec, len(regression)
        # Whole blocks only, so that even the rounding is the same for every horizon.
        padded = -(-n // _BLOCK) * _BLOCK
        ar = spec.ar_polynomial(self.params)
        ma = spec.ma_polynomial(self.params, len(self.past.errors) + padded)
        drive = inherited_drive(self.params[ALPHA], ar, ma, self.past, padded)
        rng = np.random.Generator(np.random.SFC64(seed))
        draw = _Sampler(self, n_paths, rng, mirrored=drive[0] + regression[0] > 0)
        errors, levels = _Memory(ma, padded, n_paths), _Memory(-ar, padded, n_paths)
        for start in range(0, n, _BLOCK):
            size = min(_BLOCK, n - start)
            base = drive[start : start + _BLOCK, None] + errors.open_block() + levels.open_block()
            values = np.empty((6, size, n_paths))
            for k in range(size):
                free_eta = base[k] + errors.within_block(k) + levels.within_block(k)
                free_eta += regression[start + k]
                eta, linked = draw(free_eta, values[:, k])
                errors.record(k, linked - eta)
                levels.record(k, linked - regression[start + k])
            a, b, y, rest, wanted, held = values
            ran_away = wanted != held
            yield Block(a, b, y, ran_away, ran_away | (np.minimum(y, rest) <= self.margin))


class _Memory:
    """The sum of coefficient k times a path's own value k steps ago, for k from 1."""

    def __init__(self, polynomial: Floats, n: int, n_paths: int) -> None:
        self._depth = depth = min(len(polynomial) - 1, n)
        # Row k weighs the `depth` values before the block and then the block's own.
        self._weights = toeplitz_rows(polynomial[: depth + 1], _BLOCK)
        self._values = np.empty((min(2 * depth + _BLOCK, n), n_paths))
        self._start = -_BLOCK

    def open_block(self) -> Floats | float:
        """Move on one block, and return what earlier blocks add to each of its steps."""
        self._start += _BLOCK
        known = min(self._depth, self._start)
        if self._start + _BLOCK > len(self._values):
            self._values[:known] = self._values[self._start - known : self._start]
            self._start = known
        weights = self._weights[:, self._depth - known : self._depth]
        return weights @ self._values[self._start - known : self._start] if known else 0.0

    def within_block(self, k: int) -> Floats | float:
        first = max(k - self._depth, 0)
        if first == k:
            return 0.0
        weights = self._weights[k, self._depth + first : self._depth + k]
        return weights @ self._values[self._start + first : self._start + k]

    def record(self, k: int, values: Floats) -> None:
        self._values[self._start + k] = values


class _Sampler:
    """One guarded beta draw for every path."""

    def __init__(
        self, process: Process, n_paths: int, rng: np.random.Generator, mirrored: bool
    ) -> None:
        self._family, self._nu = process.spec.family, float(process.params[NU])
        self._moving, self._margin, self._rng = process.moving, process.margin, rng
        self._low, self._high = self._family.link.span(process.margin)
        self._turbulence: Floats = np.full(n_paths, process.turbulence)
        # The smaller shape draws first, so that the paths of 1 - y mirror those of y.
        self._order = (1, 0) if mirrored else (0, 1)

    def __call__(self, free_eta: Floats, out: Floats) -> tuple[Floats, Floats]:
        """Return eta and g(y). Fill ``out`` with a, b, y, 1 - y, and eta unguarded and guarded."""
        eta = np.minimum(np.maximum(free_eta, self._low), self._high)
        nu = self._nu / self._moving.factor(self._turbulence) if self._moving else self._nu
        out[0], out[1] = self._family.shapes(eta, nu)
        out[4], out[5] = free_eta, eta
        pair = out[2:4]
        for side in self._order:
            self._rng.standard_gamma(out[side], out=pair[side])
        total = pair[0] + pair[1]
        if not total.all():
            # Both gammas underflowed. The law is then a coin toss between the two bounds.
            lost = total == 0
            heads = self._rng.random(lost.sum()) * (out[0] + out[1])[lost] < out[0, lost]
            pair[:, lost], total[lost] = [heads, ~heads], 1.0
        pair /= total
        np.maximum(pair, self._margin, out=pair)
        if self._moving:
            surprise = surprises(self._family, self._nu, eta, np.log(pair[0] / pair[1]))
            self._turbulence = self._moving.advance(self._turbulence, surprise)
        return eta, self._family.link.forward(*pair)
