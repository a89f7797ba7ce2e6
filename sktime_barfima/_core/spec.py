"""The structure of a model, and the layout of its parameter vector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats
from .censoring import NO_CENSORING, Censoring
from .family import BetaFamily
from .jumps import NO_JUMPS, Jumps
from .links import LINKS
from .polynomials import convolve, fractional_weights, lag_polynomial
from .sharp import DECAYS

NU, D, ALPHA = 0, 1, 2
_STEP = 2.0**-100  # an imaginary step in d gives its derivatives, exact to rounding


@dataclass(frozen=True)
class Spec:
    """A model whose parameters are ordered nu, d, alpha, beta, sharp, phi, theta, gamma."""

    ar_lags: tuple[int, ...] = ()
    ma_lags: tuple[int, ...] = ()
    n_regressors: int = 0
    link: str = "logit"
    truncation: int | None = 200
    difference_lags: tuple[int, ...] = ()
    centred: bool = False
    n_precision_regressors: int = 0
    censoring: Censoring = NO_CENSORING
    widens_after_gaps: bool = True
    n_sharp_seasons: int = 0
    jumps: Jumps = NO_JUMPS
    bridges_gaps: bool = False

    @cached_property
    def family(self) -> BetaFamily:
        return BetaFamily(
            LINKS[self.link], 0.5 if self.centred else 0.0, self.censoring, self.jumps
        )

    @cached_property
    def beta(self) -> slice:
        return slice(ALPHA + 1, ALPHA + 1 + self.n_regressors)

    @cached_property
    def sharp(self) -> slice:
        return slice(self.beta.stop, self.beta.stop + len(DECAYS) * self.n_sharp_seasons)

    @cached_property
    def phi(self) -> slice:
        return slice(self.sharp.stop, self.sharp.stop + len(self.ar_lags))

    @cached_property
    def theta(self) -> slice:
        return slice(self.phi.stop, self.phi.stop + len(self.ma_lags))

    @cached_property
    def gamma(self) -> slice:
        return slice(self.theta.stop, self.theta.stop + self.n_precision_regressors)

    @cached_property
    def size(self) -> int:
        return self.gamma.stop

    @property
    def dynamics(self) -> list[int]:
        """The places of d, phi and theta."""
        return [D, *range(self.phi.start, self.theta.stop)]

    @cached_property
    def start_up(self) -> int:
        """The number of rows that only feed the autoregression."""
        return max(self.ar_lags, default=0) + sum(self.difference_lags)

    @cached_property
    def differencing(self) -> Floats:
        out: Floats = np.ones(1)
        for lag in self.difference_lags:
            out = convolve(lag_polynomial([lag], -np.ones(1)), out, len(out) + lag)
        return out

    def memory(self, n: int) -> int:
        """Return how many earlier errors can enter the mean, in a series of n rows."""
        return max((n if self.truncation is None else min(self.truncation, n), *self.ma_lags))

    # Parameters with one row a problem give polynomials with one row each.

    def phi_polynomial(self, params: Floats) -> Floats:
        return lag_polynomial(self.ar_lags, -params[..., self.phi])

    def theta_polynomial(self, params: Floats) -> Floats:
        return lag_polynomial(self.ma_lags, params[..., self.theta])

    def ar_polynomial(self, params: Floats) -> Floats:
        """Return phi(z) times the differencing."""
        phi = self.phi_polynomial(params)
        return convolve(self.differencing, phi, self.start_up + 1) if self.difference_lags else phi

    def ma_table(self, params: Floats, n: int, moves_d: bool = False) -> Floats:
        """Return c(z) = (1 - z)^(-d) theta(z), truncated, for a series of n rows.

        Below it are its derivatives in d and in each theta. The one in d is whole if d moves.
        """
        d = params[..., D, None]
        is_long = moves_d or bool(np.count_nonzero(d))
        length = 1 + self.memory(n * is_long)
        weights = fractional_weights(d + 1j * _STEP * is_long, length)
        table, whole = np.zeros((*d.shape[:-1], 2 + len(self.ma_lags), length)), weights.copy()
        for place, lag in enumerate(self.ma_lags):
            lagged = weights[..., : length - lag]
            whole[..., lag:] += params[..., self.theta.start + place, None] * lagged
            table[..., 2 + place, lag:] = lagged.real
        table[..., 0, :], table[..., 1, :] = whole.real, whole.imag / _STEP
        return table
