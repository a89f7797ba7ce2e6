"""A structure for the dynamics, with its priors."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from .._inputs.settings import Settings

Normal = tuple[float, float]  # mean and standard deviation

TERMS = ("d", "alpha", "phi_1", "theta_1")


class Candidate(NamedTuple):
    """It has the terms for which it has a prior. Without differences it has a level too."""

    name: str  # a saved panel knows it by this
    differences: int = 0
    phi: Normal | None = None
    theta: Normal | None = None
    d: Normal | None = None
    drift: Normal = (0.0, 0.0)
    centred: bool = True
    doubt: float = 0.0  # the log odds against it

    @property
    def start_up(self) -> int:
        """At least the row that the others start from, so that they share one sample."""
        return max(self.differences + bool(self.phi), 1)

    def terms(self, step: float) -> tuple[Normal, ...]:
        """Return it as priors on the TERMS of an ARFIMA(1,d,1), where a spread of 0 fixes one.

        The step is the series' usual one on the link scale. A difference is a phi of 1,
        unless the candidate has a phi beside it.
        """
        alpha = (step * self.drift[0], step * self.drift[1]) if self.differences else (0.0, inf)
        return self.d or (0, 0), alpha, self.phi or (self.differences, 0), self.theta or (0, 0)

    def settings(self, shared: Settings, step: float) -> Settings:
        """Return it as the plain forecaster would state it."""
        terms = dict(zip(TERMS, self.terms(step), strict=True))
        has = ["d", "alpha", *["phi_1"] * bool(self.phi)]
        return replace(
            shared,
            ar_lags=(1,) if self.phi else (),
            ma_lags=(1,) if self.theta else (),
            differences=self.differences,
            centred=self.centred,
            hold_back=self.start_up,
            fixed=shared.fixed | {name: terms[name][0] for name in has if not terms[name][1]},
            priors=shared.priors | {name: one for name, one in terms.items() if 0 < one[1] < inf},
        )
