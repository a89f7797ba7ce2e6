"""A structure for the dynamics, with its priors."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from .._inputs.settings import Settings

Normal = tuple[float, float]  # mean and standard deviation; a spread of 0 fixes a term

TERMS = ("d", "alpha", "phi_1", "phi_2", "theta_1", "theta_2")


class Candidate(NamedTuple):
    """It has the terms for which it has a prior. Without differences it has a level too."""

    name: str  # a saved panel knows it by this
    differences: int = 0
    phi: tuple[Normal, ...] = ()  # by lag; beside a difference it must be fixed
    theta: tuple[Normal, ...] = ()
    d: Normal | None = None
    drift: Normal = (0.0, 0.0)
    centred: bool = True
    doubt: float = 0.0  # the log odds against it
    starts_afar: bool = False  # the first reading says little of its level

    def terms(self, step: float) -> dict[str, Normal]:
        """Return its priors. The step is the series' usual one on the link scale."""
        alpha = (step * self.drift[0], step * self.drift[1]) if self.differences else (0.0, inf)
        phi = {f"phi_{lag}": one for lag, one in enumerate(self.phi, 1)}
        theta = {f"theta_{lag}": one for lag, one in enumerate(self.theta, 1)}
        return {"d": self.d or (0.0, 0.0), "alpha": alpha} | phi | theta

    def in_levels(self, step: float) -> dict[str, Normal]:
        """Return them for all the TERMS, with a difference multiplied into the AR terms."""
        terms = dict.fromkeys(TERMS, (0.0, 0.0)) | self.terms(step)
        if self.differences:
            phi = terms["phi_1"][0]
            terms |= {"phi_1": (1 + phi, 0.0), "phi_2": (-phi, 0.0)}
        return terms

    def settings(self, shared: Settings, step: float) -> Settings:
        """Return it as the plain forecaster would state it."""
        terms = self.terms(step).items()
        return replace(
            shared,
            ar_lags=tuple(range(1, len(self.phi) + 1)),
            ma_lags=tuple(range(1, len(self.theta) + 1)),
            differences=self.differences,
            centred=self.centred,
            # At least the row that the others start from, so that they share one sample.
            hold_back=max(self.differences + len(self.phi), 1),
            fixed=shared.fixed | {name: mean for name, (mean, sd) in terms if not sd},
            priors=shared.priors | {name: one for name, one in terms if 0 < one[1] < inf},
        )
