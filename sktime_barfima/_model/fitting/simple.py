"""Simple laws, for series that leave next to nothing to fit."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._core.censoring import NO_CENSORING, Censoring
from ..._core.lockstep import alone
from ..._core.stuck import LAUNCHED, SHORTEST
from ..._inputs.observations import Observations
from ..._inputs.settings import Settings
from ..._inputs.values import describe_value
from ..._warnings import FallbackWarning, warn
from ..blend import Blend
from ..design import Design
from ..filtering import Lead
from .fitter import Fitter

FEW = 3  # with no more readings than this, nothing is known about their spread
_CERTAIN = 1e24  # a precision that leaves twelve digits
_WIDEST_SHAPE, _SHAPE_A_READING = 0.5, 1.3  # the smaller shape of a wide law, and its most

Recipe = tuple[str, dict[str, float], Censoring]  # what happened, fixed values, the censoring


def count_inside(data: Observations) -> int:
    return len(data.seen) - sum(data.n_at_bounds)


def is_threadbare(data: Observations) -> bool:
    """Say whether a series is constant, or has too few readings inside for any model."""
    values = data.observed
    return len(values) <= FEW or count_inside(data) < FEW or values.min() == values.max()


def is_switch(data: Observations) -> bool:
    """Say whether the series is nearly always on one bound or the other, and often on each."""
    return min(data.n_at_bounds) >= FEW > count_inside(data)


def simple_law(data: Observations, shared: Settings, cause: str = "") -> Blend:
    """Return one law for all times, which ignores X, and warn that it is one."""
    lead = Lead.none(data)
    return law_on(before_a_change(lead) if shared.screen_outliers else lead, shared, cause)


def before_a_change(lead: Lead) -> Lead:
    """Keep the newest readings out of a constant's law. What they mean is still in doubt."""
    data, values = lead.data, lead.data.observed
    steady = int(np.append(values != values[0], True).argmax())
    is_recent = len(values) - steady < min(LAUNCHED, steady / FEW)
    if steady < SHORTEST or values[-1] == values[0] or not is_recent:
        return lead
    at = int(data.seen[steady])
    return Lead(data, data.marked(np.arange(len(data)) >= at), (), at - data.origin)


def law_on(lead: Lead, shared: Settings, cause: str = "") -> Blend:
    data = lead.accepted
    reason, fixed, censoring = _recipe(data)
    if len(data.seen) < len(lead.data.seen):
        reason += " Its newest readings differ, and the forecast allows for them."
    if slips := np.count_nonzero(~np.isnan(lead.data.rows().aside)):
        reason += f" Readings set aside as outliers: {slips}. anomalies() lists them."
    settings = Settings(
        bounds=shared.bounds,
        point=shared.point,
        n_paths=shared.n_paths,
        screen_outliers=lead.accepted is not lead.data or bool(lead.verdicts),
        fixed={"d": 0.0} | {f"beta_{name}": 0.0 for name in data.encoder.names} | fixed,
    )
    if censoring.active:
        settings = replace(settings, at_bounds="censor", censor_widening=censoring[:2])
    model = alone(Fitter(lead).fit(Design(settings, data.encoder, censoring)))
    warn(f"{reason} {cause}".strip(), FallbackWarning, topic=reason.partition(" ")[0])
    return Blend((model,), simple=reason)


def _recipe(data: Observations) -> Recipe:
    (lower, upper), values = data.bounds, data.observed
    y, n, inside = (values - lower) / (upper - lower), len(values), count_inside(data)
    low, high = (count > 0 for count in data.n_at_bounds)
    if values.min() == values.max() and (n > FEW or not inside):
        constant = describe_value(values[0], data.encoder.bounds or data.bounds, 15)
        reason = f"y is constant, so the forecast is that constant, {constant}."
        if inside:
            alpha = np.log((values[0] - lower) / (upper - values[0]))
            return reason, {"nu": _CERTAIN, "alpha": float(alpha)}, NO_CENSORING
        return reason, {"nu": 1e4, "alpha": 2.0 if high else -2.0}, Censoring(low * 1.0, high * 1.0)
    if not inside or (n > FEW and inside < FEW):
        reason = (
            f"Only {inside} of the {n} readings of y lie inside the bounds, so the forecast is a "
            "simple law that keeps their share on the bound."
        )
        widening = (data.margin if inside else np.full(2, 0.01)) * [low, high]
        fixed = {} if inside else {"nu": 1e-3, "alpha": float(special.logit(y.mean()))}
        return reason, fixed, Censoring(*widening.tolist())
    reason = (
        f"No model could be fitted to the {n} reading{'s' * (n > 1)} of y, so the forecast is a "
        "simple, wide law around their mean."
    )
    mean = float(y.mean())
    nearness = min(mean, 1 - mean)
    # Four times the variance that was seen, and never narrow: two readings may agree by chance.
    shape = nearness * mean * (1 - mean) / (4 * y.var() + 1e-300)
    nu = min(max(shape, _WIDEST_SHAPE), _SHAPE_A_READING * min(n, FEW)) / nearness
    widening = 0.02 * nearness * np.array([low, high])
    return (
        reason,
        {"nu": float(nu), "alpha": float(special.logit(mean))},
        Censoring(*widening.tolist()),
    )
