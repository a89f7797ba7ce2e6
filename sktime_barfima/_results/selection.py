"""Choose a structure for a series: fit the candidates on one sample, and rank them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.polynomials import is_stable
from .._core.seasons import choose_harmonics
from .._inputs.observations import Observations
from .._inputs.settings import Settings, read_settings
from .._inputs.values import margins, to_unit
from .._model.candidates import Candidate, forecasting_candidates, paper_candidates
from .._model.fitting import fit_model
from .._model.model import Model
from .._warnings import InferenceWarning, warn
from .notes import inference_notes
from .result import BetaARFIMAResult

CRITERIA = ("bic", "aic", "hq", "paper")

_OK = "ok"
_ROWS_PER_PARAMETER = 3
_ROWS_FOR_MOVING_PRECISION = 30
_LEVEL, _LJUNG_BOX_LAGS = 0.05, 20

Arguments = dict[str, Any]


class _Entry(NamedTuple):
    arguments: Arguments
    status: str
    n_params: int
    nobs: float = np.nan
    loglik: float = np.nan
    criterion: float = np.nan


def select(
    shared: Mapping[str, Any], data: Observations, criterion: str
) -> tuple[Arguments, pd.DataFrame]:
    """Return the winner's arguments and the leaderboard. ``shared`` goes to every candidate."""
    settings = read_settings(shared)
    common = {**shared, **_common_options(settings, data, plain=criterion == "paper")}
    n_observed = int(np.count_nonzero(~np.isnan(data.values)))
    candidates = (
        paper_candidates()
        if criterion == "paper"
        else forecasting_candidates(settings.periods, n_observed)
    )
    entries = _compete([common | _specific(one, settings) for one in candidates], data, criterion)

    def rank(entry: _Entry) -> tuple[bool, int, float]:
        size = entry.n_params if criterion == "paper" and entry.status == _OK else 0
        return entry.status != _OK, size, np.nan_to_num(entry.criterion, nan=np.inf)

    entries.sort(key=rank)
    best = entries[0]
    if best.status != _OK and np.isfinite(best.criterion):
        warn(
            f"No candidate passed the checks of criterion={criterion!r}, so the one with the "
            "lowest information criterion was kept. The status column of leaderboard_ has the "
            "reasons.",
            InferenceWarning,
        )
    return best.arguments, _leaderboard(entries)


def _common_options(settings: Settings, data: Observations, plain: bool) -> Arguments:
    seen = np.flatnonzero(~np.isnan(data.values))
    span = slice(seen[0], seen[-1] + 1)
    # A quarter of the sample, but enough seasons and readings to estimate from.
    spacing = (seen[-1] - seen[0] + 1) / len(seen)
    half_life = spacing * max(len(seen) / 4, 60, 4 * len(data.X))
    half_life = round(max(half_life, 4 * max(settings.periods, default=0)))
    options: Arguments = {
        "centred": not plain,
        "half_life": None if plain else half_life,
        "moving_precision": not plain and len(seen) >= _ROWS_FOR_MOVING_PRECISION,
    }
    if settings.periods:
        y, rest = to_unit(data.values[span], settings.bounds, margins(data.values, settings.bounds))
        counts = choose_harmonics(
            np.log(y / rest), data.X[:, span], settings.periods, options["half_life"]
        )
        options["n_harmonics"] = counts[0] if len(counts) == 1 else list(counts)
    return options


def _specific(candidate: Candidate, settings: Settings) -> Arguments:
    arguments = candidate.arguments()
    if candidate.seasonal_differences and len(settings.periods) == 1:
        arguments["n_harmonics"] = 0  # the difference cancels them
    return arguments


def _compete(contestants: list[Arguments], data: Observations, criterion: str) -> list[_Entry]:
    """Fit every candidate that the sample can carry; the first is the simplest, and always runs."""
    seen = np.flatnonzero(~np.isnan(data.values))
    entries: list[_Entry] = []
    running: list[tuple[Arguments, int, int]] = []
    for arguments in contestants:
        settings = read_settings(arguments)
        spec = settings.spec(len(data.X))
        size = spec.size - len(settings.fixed)
        rows = np.count_nonzero(seen >= seen[0] + spec.start_up)
        # X costs every candidate the same, so it counts once.
        needed = _ROWS_PER_PARAMETER * (size - len(data.X)) + len(data.X)
        if running and rows < needed:
            entries.append(_Entry(arguments, "skipped: too few observations", size))
        else:
            running.append((arguments, size, spec.start_up))
    hold_back = max(start_up for *_, start_up in running)
    for arguments, size, _ in running:
        try:
            model = fit_model(read_settings(arguments | {"hold_back": hold_back}), data, 0, None)
        except (ValueError, ArithmeticError) as error:
            entries.append(_Entry(arguments, f"failed: {error}", size))
            continue
        result = BetaARFIMAResult(model)
        value = getattr(result, "bic" if criterion == "paper" else criterion)
        status = _judge(model, result, paper=criterion == "paper")
        entries.append(_Entry(arguments, status, size, result.nobs, result.loglik, value))
    # If all fail, the simplest comes first, and fitting it shows the user why.
    return sorted(entries, key=lambda entry: entry.arguments is not contestants[0])


def _judge(model: Model, result: BetaARFIMAResult, paper: bool) -> str:
    if not result.converged:
        return f"not converged: {result.message}"
    if not is_stable(model.spec.phi_polynomial(model.params)):
        return "explosive AR terms"
    if not paper:
        return _OK
    if inference_notes(model):
        return "no standard errors"
    waves = [f"beta_{wave.name}" for wave in model.settings.waves]
    pvalues = result.pvalues.drop(waves)
    if (pvalues >= _LEVEL).any():
        return f"not significant: {', '.join(pvalues.index[pvalues >= _LEVEL])}"
    try:
        passes = result.ljung_box(_LJUNG_BOX_LAGS).pvalue >= _LEVEL
    except ValueError:
        return "too short for Ljung-Box"
    return _OK if passes else "fails Ljung-Box"


def _leaderboard(entries: list[_Entry]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "p": entry.arguments["p"],
            "q": entry.arguments["q"],
            "long_memory": entry.arguments["d"] is None,
            "differences": entry.arguments["differences"],
            "seasonal_differences": entry.arguments["seasonal_differences"],
            "intercept": entry.arguments["fixed_params"] is None,
            "n_harmonics": entry.arguments.get("n_harmonics", 0),
            "n_params": entry.n_params,
            "nobs": entry.nobs,
            "loglik": entry.loglik,
            "criterion": entry.criterion,
            "status": entry.status,
        }
        for entry in entries
    )
