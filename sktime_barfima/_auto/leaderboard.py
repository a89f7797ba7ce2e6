"""The record of each candidate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.doubt import interpolates
from .._core.estimation import Estimate, Problem
from .._core.polynomials import is_stable
from .._core.solver import CONVERGED
from .._inputs.arguments import one_or_list, order_or_lags
from .._model.design import Design

OK, SKIPPED = "ok", "skipped: too few observations"


@dataclass(eq=False)
class Standing:
    """A row of the leaderboard."""

    design: Design
    n_params: int
    label: str = ""  # its candidate and scale, in a pool
    status: str = SKIPPED
    estimate: Estimate | None = None
    nobs: float = np.nan
    criterion: float = np.inf
    weight: float = 0.0
    handicap: float = 0.0  # what is taken off its log-likelihood, to compare it with the others

    @classmethod
    def of(cls, design: Design) -> "Standing":
        return cls(design, int(design.free.sum()))

    @property
    def fitted(self) -> Estimate:
        if self.estimate is None:
            raise ValueError(f"This candidate has no estimates: {self.status}")
        return self.estimate

    def record(self, problem: Problem, estimate: Estimate | None) -> None:
        self.estimate, self.nobs, self.status = estimate, len(problem.likelihood.weights), OK
        has_level = not self.design.settings.differences
        if estimate is None:
            self.status = "failed: the recursion diverges"
        elif estimate.status != CONVERGED:
            self.status = f"not converged: {estimate.status}"
        elif has_level and not is_stable(problem.spec.phi_polynomial(estimate.params)):
            self.status = "explosive AR terms"
        elif interpolates(problem, estimate):
            self.status = SKIPPED

    def row(self) -> dict[str, Any]:
        settings = self.design.settings
        return {
            "p": order_or_lags(settings.ar_lags),
            "q": order_or_lags(settings.ma_lags),
            "long_memory": "d" not in settings.fixed,
            "differences": settings.differences,
            "seasonal_differences": settings.seasonal_differences,
            "intercept": settings.fixed.get("alpha") != 0 or not settings.differences,
            "n_harmonics": one_or_list(settings.harmonics) or 0,
            "n_params": self.n_params,
            "nobs": self.nobs,
            "loglik": self.estimate.loglik if self.estimate else np.nan,
            "criterion": self.criterion if np.isfinite(self.criterion) else np.nan,
            "status": self.status,
            "centred": settings.centred,
            "weight": self.weight,
            "scale": self.design.scale_name,
        }


def leaderboard(standings: list[Standing]) -> dict[str, list[Any]]:
    """Return the columns of the leaderboard."""
    rows = [standing.row() for standing in standings]
    return {name: [row[name] for row in rows] for name in rows[0]}
