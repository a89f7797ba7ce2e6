"""Before any pilot, find the far readings that could hide a season or each other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..._core.arrays import Mask
from ..._core.season_evidence import SeasonRegression
from ..._core.stuck import LAUNCHED, LEAST_LAUNCH
from ..._inputs.observations import Observations
from .survey import Seasons, standard_logit

_FEW_TYPOS = 3  # the bulk of a series lacks so many readings at each end, or a tenth
_BY_CHANCE = 0.2  # far readings on each side of a normal series
_FINEST = 0.05  # of the series' spread: X may leave only what the softened logit bends


def find_suspects(
    data: Observations, seasons: Seasons, survey: Callable[[Observations], Seasons]
) -> tuple[Mask, Seasons]:
    """Return the far readings and the seasons without them, unless they are part of a season."""
    is_far = _is_far(data, is_off := _only_outage(data))
    if (is_far := is_far & ~sole_witnesses(data, is_far)).any():
        near = data.marked(~np.isin(np.arange(len(data)), data.seen[~is_far]))
        # After a run of them the series may go on from another level, which no wave may explain.
        returns = data.seen[2:][is_far[:-2] & is_far[1:-1] & ~is_far[2:]] - data.origin
        others = survey(replace(near, shocks=dict.fromkeys(returns.tolist())))
        # Had opening zeros been part of a season, they would have come again. Any other opening
        # passes in the survey for a curve, and so adds to a season of which it is no part.
        if is_off[0] or others.log_odds >= seasons.log_odds / (2 if is_far[0] else 1):
            return is_far & (np.count_nonzero(~is_off) >= LAUNCHED), others
    return np.zeros_like(is_far), seasons


def sole_witnesses(data: Observations, is_out: Mask) -> Mask:
    """Say which of these readings are all that shows some effect, and are no dropout."""
    X = data.rows().X[:, data.seen]
    differs = X[:, [is_out.argmin()]] != X
    is_needed = differs[~differs[:, ~is_out].any(axis=1)].any(axis=0)
    return is_needed & ~np.isin(data.observed, data.bounds)


def _only_outage(data: Observations) -> Mask:
    """Say which readings are the series' only run of zeros, if it ended with a clear step."""
    heights = data.observed - data.bounds[0]
    zeros = np.flatnonzero(is_zero := heights == 0)
    is_over = len(zeros) > 1 and np.ptp(zeros) < len(zeros) and not is_zero[-1]
    return is_zero & (is_over and heights[zeros[-1] + 1] > LEAST_LAUNCH * heights[~is_zero].mean())


def _is_far(data: Observations, is_off: Mask) -> Mask:
    """Add the readings that, net of X, are rare under a normal law that fits the bulk."""
    logits, X = standard_logit(data), data.rows().X[:, data.seen]
    if (n := int(np.count_nonzero(~is_off))) < 4 * _FEW_TYPOS:
        return is_off
    logits = SeasonRegression(X).net_of_X(logits) if len(X) else logits
    tail = max(n // 10, _FEW_TYPOS)
    low, high = np.sort(logits[~is_off])[[tail, -1 - tail]]
    spread = (high - low) / 2 / special.ndtri(1 - (tail + 1) / (n + 1))
    reach = max(spread, _FINEST) * special.stdtrit(n, 1 - _BY_CHANCE / n)
    return is_off | (np.abs(logits - (low + high) / 2) > reach) & (high > low)
