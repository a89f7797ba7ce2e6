"""Fit the one structure that the user gave."""

from dataclasses import dataclass, replace

from ..._inputs.observations import Observations
from ..._inputs.settings import Settings
from ..._inputs.values import check_varies
from ..blend import Blend
from ..screening.screen import screen_series
from .fitter import Fitter, warn_of_idle, warn_unless_converged
from .periods import on_business_days
from .widening import choose_censoring


@dataclass(frozen=True)
class GivenStructure:
    settings: Settings

    def fit(self, data: Observations) -> Blend:
        return _fit(on_business_days(self.settings, data.timeline), data, None)

    def refit(self, blend: Blend, data: Observations) -> Blend:
        model = blend.leader
        return _fit(replace(model.settings, as_format_1=False), data, model.named_params)


def _fit(settings: Settings, data: Observations, earlier: dict[str, float] | None) -> Blend:
    screen = None
    if settings.screen_outliers:
        screen, screened = screen_series(data, settings.periods, settings.local_clock)
        data = screened.data
    if not {"nu", "alpha", "d"} <= settings.fixed.keys():
        check_varies(data.rows().values)
    fitter = Fitter(data)
    model = fitter.fit(choose_censoring(fitter, settings, refine=True), earlier)
    warn_of_idle(model.design)
    warn_unless_converged(model.estimate.status)
    return Blend((model,), screen=screen)
