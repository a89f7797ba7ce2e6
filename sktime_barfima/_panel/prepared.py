"""What both forecasters learn of a series' regressors before they model the series."""

from functools import partial
from typing import NamedTuple

from .._auto.pooling.pool import Pool
from .._auto.season import find_seasons
from .._core.lockstep import Steps
from .._inputs.holidays import HOLIDAYS
from .._inputs.observations import Observations
from .._inputs.settings import Settings
from .._model.blend import Blend
from .._model.fitting.holidays import with_holidays
from .._model.fitting.outlook import with_outlook
from .._model.method import Method


class Prepared(NamedTuple):
    """A method whose every estimate starts with that step."""

    method: Method
    pools: tuple[Pool, ...]

    @property
    def settings(self) -> Settings:
        return self.method.settings

    def fit(self, data: Observations) -> Steps[Blend]:
        return self.method.fit(prepared(data, self.settings, self.pools))

    def refit(self, blend: Blend, data: Observations) -> Steps[Blend]:
        return self.method.refit(blend, prepared(data, self.settings, self.pools))


def prepared(data: Observations, settings: Settings, pools: tuple[Pool, ...] = ()) -> Observations:
    survey = partial(find_seasons, given=None)
    data = with_outlook(data.marked(False), settings.unknown_columns, survey)
    taught = any(f"beta_{HOLIDAYS}" in one.taught for one in pools)
    return with_holidays(data, settings.holidays, taught)
