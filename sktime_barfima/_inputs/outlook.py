"""What a fit has learned of the regressors whose future is not known."""

from typing import Any, NamedTuple

from .._core.arrays import Floats
from .._core.autoregression import Autoregression
from .calendar import Season


class Pattern(NamedTuple):
    """One regressor's season."""

    row: int  # among the unknown regressors
    season: Season
    local_clock: bool
    values: Floats  # by phase


class Outlook(NamedTuple):
    """A regressor is its mean, plus its patterns, plus its scale times the autoregression."""

    columns: tuple[Any, ...]  # of X; a column of categories makes several regressors
    means: Floats
    patterns: tuple[Pattern, ...]  # the shortest first
    scales: Floats
    dynamics: Autoregression

    def to_plain(self) -> dict[str, Any]:
        patterns = [one._asdict() for one in self.patterns]
        return self._asdict() | {"patterns": patterns, "dynamics": self.dynamics._asdict()}

    @classmethod
    def from_plain(cls, state: dict[str, Any]) -> "Outlook":
        parts: dict[str, Any] = {
            "patterns": tuple(Pattern(**one) for one in state["patterns"]),
            "dynamics": Autoregression(**state["dynamics"]),
        }
        return cls(**state | parts)
