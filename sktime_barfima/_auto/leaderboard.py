"""The record of each candidate."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.estimation import Estimate
from .._core.polynomials import is_stable
from .._core.solver import CONVERGED, HOPELESS
from .._inputs.arguments import one_or_list, order_or_lags
from .._model.design import Design
from .candidates import Candidate

OK = "ok"


class Attempt(NamedTuple):
    design: Design
    estimate: Estimate

    @property
    def params(self) -> dict[str, float]:
        return dict(zip(self.design.names, self.estimate.params.tolist(), strict=True))

    @property
    def status(self) -> str:
        if self.estimate.status != CONVERGED:
            verdict = "dropped" if self.estimate.status == HOPELESS else "not converged"
            return f"{verdict}: {self.estimate.status}"
        stable = is_stable(self.design.spec.phi_polynomial(self.estimate.params))
        return OK if stable else "explosive AR terms"


@dataclass(eq=False)
class Standing:
    """A row of the leaderboard."""

    candidate: Candidate
    n_params: int
    status: str = "skipped: too few observations"
    attempt: Attempt | None = None
    nobs: float = np.nan
    criterion: float = np.nan
    weight: float = 0.0

    def row(self) -> dict[str, Any]:
        candidate = self.candidate
        return {
            "p": order_or_lags(candidate.p),
            "q": order_or_lags(candidate.q),
            "long_memory": candidate.long_memory,
            "differences": candidate.differences,
            "seasonal_differences": candidate.seasonal_differences,
            "intercept": candidate.has_alpha,
            "n_harmonics": one_or_list(candidate.harmonics) or 0,
            "n_params": self.n_params,
            "nobs": self.nobs,
            "loglik": self.attempt.estimate.loglik if self.attempt else np.nan,
            "criterion": self.criterion,
            "status": self.status,
            "centred": candidate.centred,
            "weight": self.weight,
        }


def leaderboard(standings: list[Standing]) -> dict[str, list[Any]]:
    """Return the columns of the leaderboard."""
    rows = [standing.row() for standing in standings]
    return {name: [row[name] for row in rows] for name in rows[0]}
