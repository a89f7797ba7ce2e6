"""The paper's rule: the smallest plain model with significant parameters and white residuals."""

import numpy as np

from .._inputs.settings import Settings
from .._model.blend import Blend
from .._model.design import Design
from .._model.fitting.fitter import Fitter
from .._results.notes import inference_notes
from .._results.result import BetaARFIMAResult
from .._warnings import InferenceWarning, warn
from .candidates import paper_candidates
from .leaderboard import OK, Attempt, Standing

_LEVEL, _LJUNG_BOX_LAGS = 0.05, 20
_ROWS_PER_PARAMETER = 3


def rank_by_paper(fitter: Fitter, shared: Settings, base: Design) -> list[Standing]:
    """Return all candidates, the chosen one first. BIC breaks ties, and decides if none passes."""
    data, standings, running = fitter.data, [], list[Standing]()
    for candidate in paper_candidates(shared):
        own = 2 + candidate.long_memory + len(shared.waves) + len(candidate.p + candidate.q)
        standings.append(Standing(candidate, own + len(data.encoder.names)))
        needed = _ROWS_PER_PARAMETER * own + len(data.encoder.names) + len(candidate.p)
        if not running or len(data.seen) >= needed:
            running.append(standings[-1])
    hold_back = max(len(standing.candidate.p) for standing in running)
    for standing in running:
        _examine(standing, fitter, base, standing.candidate.settings(shared, hold_back))

    def rank(standing: Standing) -> tuple[bool, int, float]:
        size = standing.n_params if standing.status == OK else 0
        return standing.status != OK, size, np.nan_to_num(standing.criterion, nan=np.inf)

    standings.sort(key=rank)
    if standings[0].status != OK and standings[0].attempt is not None:
        warn(
            "No candidate passed the checks of criterion='paper', so the one with the lowest "
            "information criterion was kept. The status column of leaderboard_ has the reasons.",
            InferenceWarning,
        )
    standings[0].weight = 1.0
    return standings


def _examine(standing: Standing, fitter: Fitter, base: Design, settings: Settings) -> None:
    try:
        design = fitter.design(settings, base.censoring, base.chosen)
        estimate = fitter.problem(design).estimate()
        model = fitter.model(design, estimate)
    except (ValueError, ArithmeticError) as error:
        standing.status = f"failed: {error}"
        return
    result = BetaARFIMAResult(Blend((model,)))
    standing.attempt = Attempt(design, estimate)
    standing.nobs, standing.criterion, standing.status = (
        result.nobs,
        result.bic,
        standing.attempt.status,
    )
    if standing.status == OK:
        standing.status = "no standard errors" if inference_notes(model) else _test(result, design)


def _test(result: BetaARFIMAResult, design: Design) -> str:
    pvalues = result.pvalues.drop(design.names[design.waves])
    if (pvalues >= _LEVEL).any():
        return f"not significant: {', '.join(pvalues.index[pvalues >= _LEVEL])}"
    try:
        passes = result.ljung_box(_LJUNG_BOX_LAGS).pvalue >= _LEVEL
    except ValueError:
        return "too short for Ljung-Box"
    return OK if passes else "fails Ljung-Box"
