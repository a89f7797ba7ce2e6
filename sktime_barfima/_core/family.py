"""The law of one observation, with no notion of time."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .beta import log_kernel
from .censoring import NO_CENSORING, Censoring
from .jumps import NO_JUMPS, Jumps
from .links import Link
from .sample import Readings


@dataclass(frozen=True)
class BetaFamily:
    """Beta(nu mu + shift, nu (1 - mu) + shift), with mu the inverse link of eta.

    A shift of 0 is the paper's law. A shift of ½ centres logit(y) on eta.
    Wherever nu is an array, it holds one value for all rows, or one for each.
    """

    link: Link
    shift: float | Floats
    censoring: Censoring = NO_CENSORING
    jumps: Jumps = NO_JUMPS  # they enter the likelihood terms

    def shapes(self, eta: Floats, nu: float | Floats) -> tuple[Floats, Floats]:
        mu, rest = self.link.inverse(eta)
        return nu * mu + self.shift, nu * rest + self.shift

    def blurred(self, eta: Floats, nu: Floats, variance: Floats) -> Floats:
        """Return the precision of a law that takes in this variance of eta."""
        mu, rest, slope = self.link.inverse_with_slope(eta)
        return nu / (1 + nu * variance * slope**2 / (mu * rest))

    def spreads(self, eta: Floats, nu: Floats) -> Floats:
        """Return about the standard deviation of g(y)."""
        return self._shapes_and_spreads(eta, nu)[2]

    def scores(self, readings: Readings, eta: Floats, nu: Floats) -> tuple[Floats, Floats]:
        """Return the signed roots of the deviance, which are nearly normal, and the spreads.

        A reading on a bound scores 0 where the law is centred beyond it.
        """
        (a, b, spreads), logit = self._shapes_and_spreads(eta, nu), readings.logit
        signs = np.sign(logit - np.log(a / b))
        sizes = np.sqrt(np.abs(2 * log_kernel(logit, a, b))) * (signs * readings.sides >= 0)
        return signs * sizes, spreads

    def _shapes_and_spreads(self, eta: Floats, nu: Floats) -> tuple[Floats, Floats, Floats]:
        mu, rest, slope = self.link.inverse_with_slope(eta)
        a, b = nu * mu + self.shift, nu * rest + self.shift
        return a, b, np.sqrt(1 / a + 1 / b) * mu * rest / slope
