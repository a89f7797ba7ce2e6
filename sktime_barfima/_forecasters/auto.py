"""The forecaster that chooses its own structure."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd

from .._inputs.arguments import check_choice, draw_seed
from .._inputs.observations import read_observations
from .._inputs.settings import read_settings
from .._inputs.values import check_varies
from .._model.model import Model
from .._results.selection import CRITERIA, select
from .base import BaseBetaARFIMAForecaster
from .manual import BetaARFIMAForecaster

# What sktime's fit records about the data, and a fitted forecaster needs.
_SKTIME_STATE = ("_cutoff", "_fh", "_y_metadata", "_y_mtype_last_seen", "_is_vectorized")


class AutoBetaARFIMAForecaster(BaseBetaARFIMAForecaster):
    """Choose a βARFIMA model's harmonics, lags, differencing and long memory from the data.

    Candidates are compared on one common sample, and the best is fitted again on all the data.
    They have centred errors, a half-life and moving precision, unless the criterion is "paper".
    ``update`` keeps the chosen structure; call ``fit`` to choose again.

    Parameters
    ----------
    sp : float or list of float, optional
        Seasonal periods in steps, such as 12, 365.25 or ``[24, 168]``. None or 1 means no season.
    bounds : pair of float, default=(0, 1)
        The range that y can take. Every output is in the data's own unit.
    criterion : {"bic", "aic", "hq", "paper"}, default="bic"
        An information criterion, or the paper's rule: the smallest plain model whose parameters
        are all significant and whose residuals pass Ljung-Box at 20 lags.
    at_bounds : {"move", "raise"}, default="move"
        Move readings on a bound halfway to the nearest reading inside, or refuse them.
    point : {"mean", "median", "plugin"}, default="mean"
        What ``predict`` returns.
    n_paths : int, default=1000
        Simulated paths behind the predictive law after step 1.
    random_state : int or NumPy generator, optional
        The seed of those paths. The choice of model does not depend on it.

    Attributes
    ----------
    best_forecaster_ : BetaARFIMAForecaster
        The chosen model, fitted. It gives the same forecasts.
    leaderboard_ : DataFrame
        Every candidate with its criterion and status, the chosen one first.
    result_ : BetaARFIMAResult
        The chosen model's estimates, tests and diagnostics.

    Examples
    --------
    >>> from sktime_barfima import AutoBetaARFIMAForecaster
    >>> from sktime_barfima.datasets import load_us_unemployment
    >>> model = AutoBetaARFIMAForecaster(sp=12, bounds=(0, 100)).fit(load_us_unemployment())
    >>> model.predict(fh=[1, 2, 3]).shape
    (3,)
    """

    __module__ = "sktime_barfima"

    _derived = (*BaseBetaARFIMAForecaster._derived, "best_forecaster_", "leaderboard_", "_chosen")

    def __init__(
        self,
        sp: float | Sequence[float] | None = None,
        bounds: tuple[float, float] = (0, 1),
        criterion: str = "bic",
        at_bounds: str = "move",
        point: str = "mean",
        n_paths: int = 1000,
        random_state: Any = None,
    ) -> None:
        self.sp = sp
        self.bounds = bounds
        self.criterion = criterion
        self.at_bounds = at_bounds
        self.point = point
        self.n_paths = n_paths
        self.random_state = random_state
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        shared = self.get_params(deep=False)
        criterion = check_choice("criterion", shared.pop("criterion"), CRITERIA)
        seed = shared["random_state"] = draw_seed(self.random_state)
        data = read_observations(y, X, read_settings(shared))
        check_varies(data.values)
        self._chosen, self.leaderboard_ = select(shared, data, criterion)
        self._fit_settings(read_settings(self._chosen), data, seed)
        return self

    def _adopt(self, model: Model) -> None:
        super()._adopt(model)
        best = BetaARFIMAForecaster(**self._chosen)
        best.__dict__.update(
            {key: value for key, value in vars(self).items() if key in _SKTIME_STATE}
        )
        best._converter_store_y, best._is_fitted = dict(self._converter_store_y), True
        best._adopt(model)
        self.best_forecaster_ = best

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if state["model"] is not None:
            state |= {"chosen": self._chosen, "leaderboard": self.leaderboard_.to_dict("list")}
        return state

    def _restore(self, state: dict[str, Any]) -> None:
        if state["model"] is not None:
            self._chosen, self.leaderboard_ = state["chosen"], pd.DataFrame(state["leaderboard"])
        super()._restore(state)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance tests, whose data run from 0 to 24."""
        shared = {"bounds": (-10, 40), "n_paths": 50}
        return [shared, shared | {"sp": 12, "criterion": "aic", "point": "median"}]
