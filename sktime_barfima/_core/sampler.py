"""One guarded beta draw for every path. Each ensemble has its own stream of random numbers."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .arrays import Floats, Mask
from .precision import STILL, MovingPrecision, surprises
from .process import Ensemble, Process


class Block:
    """Consecutive steps (rows) of all paths (columns): each step's latent law, and its draw."""

    def __init__(self, values: Floats, ensemble: Ensemble) -> None:
        self.a, self.b, self._y, self._rest, self._wanted, self.eta = values
        self._censoring, self._margin = ensemble.spec.censoring, ensemble.margin

    @property
    def y(self) -> Floats:
        censoring = self._censoring
        return censoring.clip(self._y if censoring.upper else np.minimum(self._y, 1 - self._margin))

    @property
    def ran_away(self) -> Mask:
        """By path, whether the guard held the mean."""
        return self._either(self._wanted < self.eta, self._wanted > self.eta)

    @property
    def guarded(self) -> Mask:
        """By path, whether it held the mean or the draw."""
        return self.ran_away | self._either(self._y <= self._margin, self._rest <= self._margin)

    def _either(self, low: Mask, high: Mask) -> Mask:
        """Beyond a censored bound the guard changes no reading, so there it does not count."""
        lower, upper, _ = self._censoring
        return np.logical_or(low.any(axis=0) & (not lower), high.any(axis=0) & (not upper))


class Stream:
    """The random numbers of one ensemble. Mirrored, they give 1 - y the mirror image of y."""

    def __init__(self, ensemble: Ensemble, mirrored: bool) -> None:
        self._sign, counts = -1 if mirrored else 1, ensemble.counts
        self.rng = rng = np.random.Generator(np.random.SFC64(ensemble.seed))
        # By path: what multiplies nu, and what is added to every error.
        self.doubts, parts = np.zeros((2, ensemble.size)), spans(counts.values())
        for (one, n), own in zip(counts.items(), parts, strict=True):
            self.doubts[0, own] = one.doubt.draw_scales(rng, n) if one.doubt else 1.0
            if one.doubt:
                self.doubts[1, own] = self._sign * rng.normal(0, one.doubt.bias, n)
        # By process, the errors of its estimates.
        sizes, self.normals = self._sign / np.sqrt(self.doubts[0]), list[Floats]()
        for (one, n), own in zip(counts.items(), parts, strict=True):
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
        self._usual = list[Floats]()  # the shapes without turbulence, by which a draw surprises
        self._jump_share = by_path(lambda one: 1 - one.jumps.weights[0])
        self._jumps = bool(self._jump_share.any())
        if self._jumps:  # the shift and the scale of each path's calm component, and of its jumps
            self._calm, self._jump = by_path(lambda one: np.take(one.jumps[1:3], [0, -1], axis=1))

    def set_laws(self, nu: Floats, out: Floats) -> None:
        """Of a, b, y, 1 - y, eta and guarded eta, ``out`` comes with eta. Add all but the draw."""
        eta = np.minimum(np.maximum(out[4], self._low), self._high, out=out[5])
        means, nu = self._link.inverse(eta), nu * self._scale
        if self._moves:
            self._usual = [nu * mean + self._shift for mean in means]
            nu /= self._moving.factor(self._turbulence)
        if self._jumps:
            chances = [stream.rng.random(own.stop - own.start) for stream, own in self._streams]
            jumped = np.concatenate(chances) < self._jump_share
            shift, scale = np.where(jumped, self._jump, self._calm)
            means, nu = self._link.inverse(eta + shift), nu * scale
        for shapes, mean in zip(out, means, strict=False):
            np.add(nu * mean, self._shift, shapes)

    def draw(self, out: Floats) -> Floats:
        """Draw from those laws, and return g(y)."""
        pair = self._draw(out[:2], out[2:4])
        linked, sides = self._link.forward(*pair), None
        if self._censors:
            low, high = self._thresholds
            sides = (linked >= high).view(np.int8) - (linked <= low).view(np.int8)
            linked = np.minimum(np.maximum(linked, low), high)
            pair = np.array(self._link.inverse(linked)) if self._moves else pair
            linked += self._depth * sides
        if self._moves:
            surprise = surprises(np.log(pair[0] / pair[1]), sides, *self._usual)
            self._turbulence = self._moving.advance(self._turbulence, surprise)
        return linked + self._bias

    def _draw(self, shapes: Floats, pair: Floats) -> Floats:
        for stream, own in self._streams:
            pair[:, own] = stream.gammas(shapes[:, own])
        pair /= pair[0] + pair[1]
        return np.maximum(pair, self._margin, out=pair)


def spans(sizes: Iterable[int]) -> list[slice]:
    """Return the places of consecutive parts."""
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
