"""The paper's rule: the smallest plain model with significant parameters and white residuals."""

from dataclasses import replace
from itertools import product

import numpy as np

from .._core.lockstep import alone
from .._inputs.settings import Settings
from .._model.blend import Blend
from .._model.design import Design
from .._model.fitting.fitter import Fitter
from .._model.fitting.widening import choose_censoring
from .._results.notes import inference_notes
from .._results.result import BetaARFIMAResult
from .._warnings import InferenceWarning, warn
from .leaderboard import OK, Standing

_ORDERS = [(), (1,), (1, 2), (1, 2, 3)]
_LEVEL, _LJUNG_BOX_LAGS = 0.05, 20
_ROWS_PER_PARAMETER = 3


def rank_by_paper(fitter: Fitter, shared: Settings) -> list[Standing]:
    """Return all candidates, the chosen one first. BIC breaks ties, and decides if none passes."""
    data = fitter.data
    structures = [
        replace(shared, ar_lags=p, ma_lags=q, fixed=fixed)
        for p, q, fixed in product(_ORDERS, _ORDERS, ({"d": 0.0}, {}))
    ]
    standings = [Standing.of(Design(one, data.encoder)) for one in structures]
    running = [one for one in standings if _rows_needed(one.design) <= len(data.seen)]
    running = running or standings[:1]
    hold_back = max(one.design.settings.start_up for one in running)
    pilot = replace(structures[0], ar_lags=(1,) * bool(hold_back))
    base = alone(choose_censoring(fitter, pilot, refine=False))
    for standing in running:
        _examine(standing, fitter, base, replace(standing.design.settings, hold_back=hold_back))
    standings.sort(key=lambda one: (one.n_params if one.status == OK else np.inf, one.criterion))
    if standings[0].estimate is None:
        return standings
    if standings[0].status != OK:
        warn(
            "No candidate passed the checks of criterion='paper', so the one with the lowest "
            "information criterion was kept. The status column of leaderboard_ has the reasons.",
            InferenceWarning,
        )
    standings[0].weight = 1.0
    return standings


def _rows_needed(design: Design) -> int:
    width = len(design.encoder.names)
    return _ROWS_PER_PARAMETER * (int(design.free.sum()) - width) + width + design.held_back


def _examine(standing: Standing, fitter: Fitter, base: Design, settings: Settings) -> None:
    try:
        standing.design = design = fitter.design(settings, base.censoring, base.chosen)
        problem, standing.n_params = fitter.problem(design), int(design.free.sum())
        model = alone(fitter.model(design, problem, problem.estimate()))
    except (ValueError, ArithmeticError) as error:
        standing.status = f"failed: {error}"
        return
    result = BetaARFIMAResult(Blend((model,)))
    standing.record(problem, model.estimate)
    standing.criterion = result.bic
    if standing.status == OK:
        standing.status = "no standard errors" if inference_notes(model) else _test(result, design)


def _test(result: BetaARFIMAResult, design: Design) -> str:
    pvalues = result.pvalues.drop(design.names[design.calendar])
    if (pvalues >= _LEVEL).any():
        return f"not significant: {', '.join(pvalues.index[pvalues >= _LEVEL])}"
    try:
        passes = result.ljung_box(_LJUNG_BOX_LAGS).pvalue >= _LEVEL
    except ValueError:
        return "too short for Ljung-Box"
    return OK if passes else "fails Ljung-Box"
