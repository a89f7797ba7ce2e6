"""One guarded beta draw for every path. Each ensemble has its own stream of random numbers."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Mask
from .precision import STILL, MovingPrecision, surprises
from .process import Ensemble, Process


class Block(NamedTuple):
    """Consecutive steps (rows) of all paths (columns): each step's latent law, and its draw."""

    a: Floats
    b: Floats
    y: Floats
    eta: Floats
    ran_away: Mask  # the guard held the mean
    guarded: Mask  # the guard held the mean or the draw


class Stream:
    """The random numbers of one ensemble. Mirrored, they give 1 - y the mirror image of y."""

    def __init__(self, ensemble: Ensemble, mirrored: bool) -> None:
        self._ensemble, self._sign, counts = ensemble, -1 if mirrored else 1, ensemble.counts
        self.rng = rng = np.random.Generator(np.random.SFC64(ensemble.seed))
        # By path: what multiplies nu, and what is added to every error.
        self.doubts = np.hstack(
            [
                [one.doubt.draw_scales(rng, n), self._sign * rng.normal(0, one.doubt.bias, n)]
                if one.doubt
                else np.tile([[1.0], [0.0]], n)
                for one, n in counts.items()
            ]
        )
        # By process, the errors of its estimates.
        sizes, self.normals = self._sign / np.sqrt(self.doubts[0]), list[Floats]()
        for (one, n), own in zip(counts.items(), spans(counts.values()), strict=True):
            rank = 0 if one.loadings is None else one.loadings.shape[1]
            self.normals.append(sizes[own] * rng.standard_normal((rank, n)))

    def gammas(self, shapes: Floats) -> Floats:
        """The smaller shape draws first."""
        pair = self.rng.standard_gamma(shapes[:: self._sign])[:: self._sign]
        if not pair.all():
            # Where both underflowed, the law is a coin toss between the two bounds.
            lost = ~pair.any(axis=0)
            heads = self.rng.random(lost.sum()) * shapes[:, lost].sum(axis=0) < shapes[0, lost]
            pair[:, lost] = heads, ~heads
        return pair

    def block(self, values: Floats) -> Block:
        """Beyond a censored bound the guard changes no reading, so there it does not count."""
        a, b, y, rest, wanted, held = values
        censoring, margin = self._ensemble.spec.censoring, self._ensemble.margin
        ran_away, near = np.zeros((2, *y.shape), bool)
        if not censoring.lower:
            ran_away, near = wanted < held, y <= margin
        if not censoring.upper:
            ran_away, near = ran_away | (wanted > held), near | (rest <= margin)
            y = np.minimum(y, 1 - margin)
        return Block(a, b, censoring.clip(y), held, ran_away, ran_away | near)


class Sampler:
    """The paths of ensembles of one kind lie side by side, along the last axis of every array."""

    def __init__(self, ensembles: Sequence[Ensemble], streams: Sequence[Stream]) -> None:
        processes = [own for one in ensembles for own in one.counts]
        counts = [n for one in ensembles for n in one.counts.values()]
        sizes, spec = [one.size for one in ensembles], processes[0].spec

        def by_path(read: Callable[[Process], Any]) -> Any:
            return np.array([read(one) for one in processes]).T.repeat(counts, axis=-1)

        self._streams = list(zip(streams, spans(sizes), strict=True))
        self._link, self._censors = spec.family.link, spec.censoring.active
        guards = np.array([(one.margin, *self._link.span(one.margin)) for one in ensembles])
        self._margin, self._low, self._high = guards.T.repeat(sizes, axis=1)
        if self._censors:
            self._thresholds = by_path(lambda one: one.spec.censoring.thresholds(self._link))
            self._depth = by_path(lambda one: one.spec.censoring.depth)
        self._scale, self._bias = np.hstack([one.doubts for one in streams])
        self._shift = by_path(lambda one: one.spec.family.shift)
        self._turbulence = by_path(lambda one: one.turbulence)
        self._moving = MovingPrecision(*by_path(lambda one: one.moving or STILL))
        self._moves = bool(np.any(self._moving.weight))
        self._jump_share = by_path(lambda one: 1 - one.jumps.weights[0])
        self._jumps = bool(self._jump_share.any())
        if self._jumps:  # the shift and the scale of each path's calm component, and of its jumps
            self._calm, self._jump = by_path(lambda one: np.take(one.jumps[1:3], [0, -1], axis=1))

    def __call__(self, nu: Floats, out: Floats) -> tuple[Floats, Floats]:
        """Return eta and g(y). Of a, b, y, 1 - y, eta and guarded eta, ``out`` comes with eta."""
        eta = np.minimum(np.maximum(out[4], self._low), self._high, out=out[5])
        means, nu = np.array(self._link.inverse(eta)), nu * self._scale
        moved = nu / self._moving.factor(self._turbulence) if self._moves else nu
        if self._jumps:
            chances = [stream.rng.random(own.stop - own.start) for stream, own in self._streams]
            jumped = np.concatenate(chances) < self._jump_share
            shift, scale = np.where(jumped, self._jump, self._calm)
            out[:2] = moved * scale * np.array(self._link.inverse(eta + shift)) + self._shift
        else:
            out[:2] = moved * means + self._shift
        pair = self._draw(out[:2], out[2:4])
        linked, sides = self._link.forward(*pair), None
        if self._censors:
            low, high = self._thresholds
            sides = (linked >= high).view(np.int8) - (linked <= low).view(np.int8)
            linked = np.minimum(np.maximum(linked, low), high)
            pair = np.array(self._link.inverse(linked)) if self._moves else pair
            linked += self._depth * sides
        if self._moves:
            surprise = surprises(np.log(pair[0] / pair[1]), sides, *(nu * means + self._shift))
            self._turbulence = self._moving.advance(self._turbulence, surprise)
        return eta, linked + self._bias

    def blocks(self, values: Floats) -> list[Block]:
        return [stream.block(values[..., own]) for stream, own in self._streams]

    def _draw(self, shapes: Floats, pair: Floats) -> Floats:
        for stream, own in self._streams:
            pair[:, own] = stream.gammas(shapes[:, own])
        pair /= pair[0] + pair[1]
        return np.maximum(pair, self._margin, out=pair)


def spans(sizes: Iterable[int]) -> list[slice]:
    """Return the places of consecutive parts."""
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
