"""The public function: check the arguments, run the folds, and say what failed."""

from collections.abc import Mapping
from typing import Any

from sktime.forecasting.base import BaseForecaster
from sktime.utils.parallel import backend_dict

from .._extras import require
from .._inputs.arguments import check_choice, check_flag, check_integer
from .._panel.runner import Runner
from .._warnings import DataWarning, FallbackWarning, warn
from .baselines import make_baselines, usual_season
from .bounds import with_column_bounds
from .entrant import Entrant
from .folds import FEWEST_READINGS, Fold, read_folds
from .grid import Grid, read_grid
from .quiet import holding_all_warnings
from .result import BacktestResult
from .rival import STRATEGIES, Rival
from .trials import run_trials


def backtest(
    forecasters: BaseForecaster | Mapping[str, BaseForecaster],
    y: Any,
    X: Any = None,
    fh: Any = None,
    n_windows: int | None = None,
    *,
    baselines: bool = False,
    sp: int | None = None,
    cv: Any = None,
    strategy: str = "refit",
    backend: str | None = None,
    backend_params: dict[str, Any] | None = None,
    progress: bool = False,
) -> BacktestResult:
    """Forecast the past from several origins, and score each forecaster on the same readings.

    An origin is a time that all series share, and no fit sees a reading of any series after it. A
    forecaster that takes no gaps gets them filled from its training rows. The seasonal naive
    forecast always takes part. Folds that fail give one ``FallbackWarning``, and the forecasters'
    own warnings are kept in the result.

    Parameters
    ----------
    forecasters : sktime forecaster, or a dict of them by name
        Ours or anyone's. They are cloned, and stay as they are.
    y : time series
        One series, columns or a panel, on one grid of times. It may be ragged, and have gaps.
    X : time series, optional
        Regressors, with a row for each reading. Their values after an origin count as known,
        except in a forecaster's ``unknown_columns``. The baselines ignore them, but are clipped to
        ``bounds`` that name a column.
    fh : int or list of int
        The number of steps ahead, or the steps to score.
    n_windows : int, optional
        The number of origins. They lie one horizon apart, and the last window ends on the last
        row. The default is 8, or as many as fit into the later half of y.
    baselines : bool, default=False
        Add Holt-Winters and ARIMA. Needs the extra ``compare``.
    sp : int, optional
        The season of the baselines and of the MASE, in steps. The default is the calendar's: a day
        for hours, a week for days, a year for weeks and months, and 1 without a calendar.
    cv : sktime splitter, optional
        In place of fh and n_windows. It counts the steps of the grid, absent rows included.
    strategy : {"refit", "update", "no-update_params"}, default="refit"
        Fit anew at each origin, or fit once and then update, with or without new estimates. The
        baselines, and a forecaster that cannot update, are fitted anew.
    backend : str, optional
        One of sktime's parallel back ends, such as "loky" or "dask".
    backend_params : dict, optional
        Its options, such as ``{"n_jobs": 4}``.
    progress : bool, default=False
        Show a bar. Needs the extra ``progress``.

    Returns
    -------
    BacktestResult

    Examples
    --------
    >>> from sktime_barfima import AutoBetaARFIMAForecaster, backtest, datasets
    >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100), random_state=0)
    >>> result = backtest({"ours": model}, datasets.load_us_unemployment(), fh=6, n_windows=4)
    >>> print(result.scores["mae"].idxmin())
    ours
    """
    given, strategy = _named(forecasters), check_choice("strategy", strategy, STRATEGIES)
    runner, grid = _runner(backend, backend_params, progress), read_grid(y, X)
    sp = usual_season(grid.timeline) if sp is None else check_integer("sp", sp, 1)
    with holding_all_warnings():  # sktime's splitters and the peers' imports leave filters behind
        folds = read_folds(grid.times, fh, n_windows, cv)
        added = make_baselines(sp, check_flag("baselines", baselines))
    if taken := [name for name in given if name in added]:
        raise ValueError(f"{taken[0]!r} is the name of a baseline. Give your forecaster another.")
    rivals = {name: Rival(forecaster, strategy) for name, forecaster in given.items()}
    entrants: dict[str, Entrant] = {**rivals, **added}
    grid, folds = with_column_bounds(grid, given.values()), _with_readings(grid, folds)
    trials = run_trials(entrants, grid, folds, runner)
    result = BacktestResult(list(entrants), grid, folds, trials, sp)
    _report_failures(result, list(given), len(folds))
    return result


def _named(forecasters: Any) -> dict[str, BaseForecaster]:
    if isinstance(forecasters, BaseForecaster):
        return {type(forecasters).__name__: forecasters}
    if not isinstance(forecasters, Mapping) or not forecasters:
        raise TypeError(
            "forecasters must be an sktime forecaster, such as AutoBetaARFIMAForecaster(), or a "
            f"dict of them by name, but is {forecasters!r:.200}."
        )
    for name, forecaster in forecasters.items():
        if not isinstance(name, str):
            raise TypeError(f"The keys of forecasters must be names as text, but one is {name!r}.")
        if not isinstance(forecaster, BaseForecaster):
            raise TypeError(
                f"forecasters[{name!r}] must be an sktime forecaster, such as NaiveForecaster(), "
                f"but is {forecaster!r:.200}."
            )
    return dict(forecasters)


def _runner(backend: Any, options: Any, progress: Any) -> Runner:
    if backend is not None and check_choice("backend", backend, backend_dict).startswith("dask"):
        require("dask", "dask")
    if options is not None and not isinstance(options, dict):
        raise TypeError(
            f"backend_params must be a dict, such as {{'n_jobs': 2}}, but is {options!r}."
        )
    if options and backend is None:
        raise ValueError("backend_params has no effect without a back end. Add backend='loky'.")
    return Runner(backend, options, check_flag("progress", progress))


def _with_readings(grid: Grid, folds: list[Fold]) -> list[Fold]:
    empty = [fold.origin for fold in folds if not grid.is_tested(fold).any()]
    cause = f"no series has both {FEWEST_READINGS} readings to fit and one to forecast"
    if len(empty) == len(folds):
        raise ValueError(
            f"There is nothing to score: at each origin, {cause}. Drop the blank rows at the end "
            "of y, or choose other windows."
        )
    if empty:
        warn(
            f"{len(empty)} of {len(folds)} origins are left out, the first at "
            f"{grid.times[empty[0]]}: there, {cause}.",
            DataWarning,
        )
    return [fold for fold in folds if fold.origin not in empty]


def _report_failures(result: BacktestResult, given: list[str], n_folds: int) -> None:
    if result.failures.empty:
        return
    lines = [
        f"{name} failed at {rows['origin'].nunique()} of {n_folds} origins, first at "
        f"{rows['origin'].iloc[0]}. {rows['error'].iloc[0]}"
        for name, rows in result.failures.groupby("forecaster", sort=False)
    ]
    table = result.forecasts.dropna(subset="actual")
    if table.loc[table["forecaster"].isin(given), "forecast"].isna().all():
        raise ValueError("\n".join(["There is no forecast to score.", *lines]))
    scored = table.loc[table["forecaster"] == given[0], "scored"]
    lines.append(
        f"The scores rest on {scored.sum():,} of {len(scored):,} readings, the same for all. See "
        "the result's `failures`."
    )
    warn("\n".join(lines), FallbackWarning)
