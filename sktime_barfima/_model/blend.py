"""All that is fitted to one series: one model or several, with their weights."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._core.censoring import Censoring
from .._inputs.observations import Observations
from .model import Model


class Choice(NamedTuple):
    """The record of an automatic choice."""

    leaderboard: dict[str, list[Any]]  # by column
    found_season: bool  # the periods came from the data, and not from the user


@dataclass(frozen=True, eq=False)
class Blend:
    """The models share their data, link and bounds. The leading one comes first."""

    models: tuple[Model, ...]
    weights: tuple[float, ...] = (1.0,)
    choice: Choice | None = None
    simple: str | None = None  # why the series has a simple law in place of a model
    provisional: bool = False  # the estimates are hardly the series' own, so updates renew them

    @property
    def leader(self) -> Model:
        return self.models[0]

    @property
    def data(self) -> Observations:
        return self.leader.data

    @property
    def n_parameters(self) -> int:
        return max(model.spec.size for model in self.models)

    @property
    def widest(self) -> Censoring:
        """How far past each bound any of the models reaches."""
        censorings = [model.censoring_before(len(self.data)) for model in self.models]
        return Censoring(max(one.lower for one in censorings), max(one.upper for one in censorings))
