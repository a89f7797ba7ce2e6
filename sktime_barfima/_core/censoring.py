"""The censored law: a latent beta on a wider range, clipped to the bounds."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .links import Link


class Censoring(NamedTuple):
    """The latent variable lives on (-lower, 1 + upper). A bound that is not widened has no mass.

    A reading on a bound enters the recursion ``depth`` beyond it, on the link scale.
    """

    lower: float = 0.0
    upper: float = 0.0
    depth: float = 0.0

    @property
    def active(self) -> bool:
        return self.lower > 0 or self.upper > 0

    @property
    def span(self) -> float:
        return 1 + self.lower + self.upper

    def widen(self, y: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """Map y and 1 - y to the latent variable's own unit scale."""
        if not self.active:
            return y, rest
        return (y + self.lower) / self.span, (rest + self.upper) / self.span

    def clip(self, latent: Floats) -> Floats:
        """Map latent values back to y."""
        return np.clip(latent * self.span - self.lower, 0.0, 1.0) if self.active else latent

    def thresholds(self, link: Link) -> Floats:
        """Return where the two bounds lie on the link scale; infinite if they are not widened."""
        with np.errstate(divide="ignore"):
            return link.forward(*self.widen(np.array([0.0, 1.0]), np.array([1.0, 0.0])))


NO_CENSORING = Censoring()
