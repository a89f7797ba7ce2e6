"""Fit the one structure that the user gave."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._core.lockstep import Steps
from ..._inputs.observations import Observations
from ..._inputs.settings import Settings
from ..._inputs.values import check_varies
from ..._warnings import DataWarning, warn
from ..blend import Blend
from ..design import Design
from ..filtering import Lead
from ..sizes import fewest_readings
from .fitter import Fitter, warn_of_idle, warn_unless_converged
from .periods import on_business_days
from .screen import screen_series
from .survey import survey_seasons
from .widening import choose_censoring


@dataclass(frozen=True)
class GivenStructure:
    settings: Settings

    def fit(self, data: Observations) -> Steps[Blend]:
        return _fit(on_business_days(self.settings, data.timeline), data, None)

    def refit(self, blend: Blend, data: Observations) -> Steps[Blend]:
        model = blend.leader
        return _fit(model.settings, data, model.named_params)


def _fit(settings: Settings, data: Observations, earlier: dict[str, float] | None) -> Steps[Blend]:
    lead = Lead.none(data)
    given = {"nu", "alpha", "d"} <= settings.fixed.keys()
    if given and not Design(settings, data.encoder).free.any():
        lead = Lead.unjudged(data)  # there are no estimates to protect
    elif settings.screen_outliers:
        seasons = [*dict.fromkeys([*settings.periods, *settings.sharp_seasons])]
        survey = partial(survey_seasons, seasons=seasons, local_clock=settings.local_clock)
        screened, _ = yield from screen_series(lead, survey)
        left, fewest = screened.accepted.observed, fewest_readings(Design(settings, data.encoder))
        if np.ptp(left) and len(left) >= fewest:  # what is left must carry the model
            lead = screened
    if not given:
        check_varies(lead.accepted.rows().values, settings.bounds)
    fitter = Fitter(lead)
    design = yield from choose_censoring(fitter, settings, refine=True)
    model = yield from fitter.fit(design, earlier)
    warn_of_idle(model.design)
    _warn_of_unused_priors(model.design)
    warn_unless_converged(model.estimate.status)
    return Blend((model,))


def _warn_of_unused_priors(design: Design) -> None:
    """Those of lags may be meant for other orders in a grid search. Others are likely misspelt."""
    unused = [name for name in design.settings.priors if name not in design.prior_names]
    if unused := [name for name in unused if not name.startswith(("phi_", "theta_"))]:
        warn(
            f"priors names {unused}, which have no effect, since the parameters are "
            f"{design.names}. Correct the names, or leave them out.",
            DataWarning,
        )
