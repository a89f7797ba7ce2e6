"""The way from observations to a blend, which is all that differs between the two forecasters."""

from typing import Protocol

from .._core.lockstep import Steps
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .blend import Blend


class Method(Protocol):
    @property
    def settings(self) -> Settings:
        """The arguments that hold for every model, such as the bounds."""

    def fit(self, data: Observations) -> Steps[Blend]: ...

    def refit(self, blend: Blend, data: Observations) -> Steps[Blend]:
        """Estimate again, on other data. The blend's settings and estimates may be of use."""
