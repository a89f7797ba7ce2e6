"""Link functions. Each carries 1 - y beside y, so both bounds keep full precision."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from .arrays import Floats

# Means stay this far inside the bounds, so that squared reciprocals of shapes are finite.
_SMALLEST_MEAN = 1e-100


class Link(ABC):
    """A map from (0, 1) onto the real line."""

    @abstractmethod
    def forward(self, y: Floats, rest: Floats) -> Floats:
        """Return g(y), given y and rest = 1 - y."""

    @abstractmethod
    def _inverse(self, eta: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _slope(self, eta: Floats, mu: Floats, rest: Floats) -> Floats: ...

    def inverse(self, eta: Floats) -> tuple[Floats, Floats]:
        """Return mu and 1 - mu."""
        return self._inverse(self._clip(eta))

    def inverse_with_slope(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Return mu, 1 - mu and the derivative of mu."""
        eta = self._clip(eta)
        mu, rest = self._inverse(eta)
        return mu, rest, self._slope(eta, mu, rest)

    def span(self, margin: float) -> tuple[float, float]:
        """Return g(margin) and g(1 - margin)."""
        edges = np.array([margin, 1 - margin])
        low, high = self.forward(edges, edges[::-1])
        return float(low), float(high)

    @cached_property
    def _range(self) -> tuple[float, float]:
        return self.span(_SMALLEST_MEAN)

    def _clip(self, eta: Floats) -> Floats:
        return np.minimum(np.maximum(eta, self._range[0]), self._range[1])


class Logit(Link):
    def forward(self, y: Floats, rest: Floats) -> Floats:
        return np.log(y / rest)

    def _inverse(self, eta: Floats) -> tuple[Floats, Floats]:
        odds = np.exp(eta)
        total = 1 + odds
        return odds / total, 1 / total

    def _slope(self, eta: Floats, mu: Floats, rest: Floats) -> Floats:
        return mu * rest


class Probit(Link):
    def forward(self, y: Floats, rest: Floats) -> Floats:
        return np.copysign(special.ndtri(np.minimum(y, rest)), y - rest)

    def _inverse(self, eta: Floats) -> tuple[Floats, Floats]:
        return special.ndtr(eta), special.ndtr(-eta)

    def _slope(self, eta: Floats, mu: Floats, rest: Floats) -> Floats:
        return np.exp(-0.5 * eta**2) / np.sqrt(2 * np.pi)


class CLogLog(Link):
    def forward(self, y: Floats, rest: Floats) -> Floats:
        return np.log(np.log1p(y / rest))

    def _inverse(self, eta: Floats) -> tuple[Floats, Floats]:
        log_rest = -np.exp(eta)
        return -np.expm1(log_rest), np.exp(log_rest)

    def _slope(self, eta: Floats, mu: Floats, rest: Floats) -> Floats:
        return np.exp(eta) * rest


class LogLog(CLogLog):
    """The mirror image of the complementary log-log."""

    def forward(self, y: Floats, rest: Floats) -> Floats:
        return -super().forward(rest, y)

    def _inverse(self, eta: Floats) -> tuple[Floats, Floats]:
        rest, mu = super()._inverse(-eta)
        return mu, rest

    def _slope(self, eta: Floats, mu: Floats, rest: Floats) -> Floats:
        return super()._slope(-eta, rest, mu)


LINKS: dict[str, Link] = {
    "logit": Logit(),
    "probit": Probit(),
    "cloglog": CLogLog(),
    "loglog": LogLog(),
}
