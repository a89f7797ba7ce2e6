"""A structure for the dynamics, with its priors."""

from dataclasses import replace
from typing import NamedTuple

from .._inputs.settings import Settings

Normal = tuple[float, float]  # mean and standard deviation


class Candidate(NamedTuple):
    """It has the terms for which it has a prior. Without differences it has a level too."""

    name: str  # a saved panel knows it by this
    differences: int = 0
    phi: Normal | None = None
    theta: Normal | None = None
    d: Normal | None = None
    drift: Normal | None = None
    centred: bool = True

    def settings(self, shared: Settings, step: float) -> Settings:
        """Return it as settings, for a series with this usual step on the link scale."""
        drift = self.drift and (step * self.drift[0], step * self.drift[1])
        priors = {"d": self.d, "alpha": drift, "phi_1": self.phi, "theta_1": self.theta}
        absent = ["d"] * (not self.d) + ["alpha"] * bool(self.differences and not drift)
        return replace(
            shared,
            ar_lags=(1,) if self.phi else (),
            ma_lags=(1,) if self.theta else (),
            differences=self.differences,
            centred=self.centred,
            hold_back=1,  # the row that the others start from, so that all share one sample
            fixed=shared.fixed | dict.fromkeys(absent, 0.0),
            priors=shared.priors | {name: one for name, one in priors.items() if one},
        )
