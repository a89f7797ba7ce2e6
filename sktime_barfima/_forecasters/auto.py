"""The forecaster that chooses its own structure."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from .._auto.estimator import CRITERIA, ChosenStructure
from .._auto.pooling import tables
from .._auto.pooling.pool import Pool
from .._inputs.arguments import check_choice, check_flag, check_integer
from .._inputs.settings import read_settings
from .._model.blend import Blend
from .._panel.layout import Key
from . import internals
from .manual import BetaARFIMAForecaster
from .plotted import PlottedForecaster

_MOST_MODELS = 50


class AutoBetaARFIMAForecaster(PlottedForecaster):
    """Forecast bounded series with a blend of βARFIMA models that are chosen from the data.

    For each series it finds the seasons, sets outliers aside, and fits a few structures with priors
    on two scales. Their evidence sets their weights, and the paths of the leading ones are pooled.
    A series that leaves next to nothing to fit gets a simple law and a ``FallbackWarning``.
    ``update`` weighs them anew, unless it is told ``update_params=False``.

    Parameters
    ----------
    sp : "auto", float, list of float or None, default="auto"
        Seasonal periods in steps, such as 12, 365.25 or ``[24, 168]``. "auto" keeps those of the
        calendar's periods that the data bear out. None or 1 means no season.
    bounds : pair of float or str, default=(0, 1)
        The range that y can take. Text names a column of X that holds each row's bound, and is no
        regressor. Every output is in the data's own unit.
    criterion : {"evidence", "bic", "aic", "hq", "paper"}, default="evidence"
        What sets the weights: the marginal likelihood, or an information criterion. "paper" is the
        paper's rule: the one smallest plain model whose parameters are all significant and whose
        residuals pass Ljung-Box at 20 lags.
    at_bounds : {"censor", "move", "raise"}, default="censor"
        Give a bound with readings on it its own probability, move those readings halfway to the
        nearest one inside, or refuse them. Only "censor" lets a trend run into a bound.
    point : {"mean", "median", "plugin"}, default="mean"
        What ``predict`` returns.
    n_paths : int, default=1000
        Simulated paths behind the predictive law after step 1.
    random_state : int or NumPy generator, optional
        The seed of those paths. The choice of models does not depend on it.
    n_models : int, default=6
        The most models in the blend. With 1, the leading model forecasts alone.
    screen_outliers : bool, default=True
        Allow for bad readings, shocks, new levels and recurring jumps. ``anomalies`` lists the
        readings that are set aside, and a surprise among the newest gives a ``DataWarning``.
    precision_columns : list, optional
        Columns of X that move log nu, and not the mean, such as the log of a rate's trials.
    on_error : {"raise", "fallback"}, default="raise"
        With "fallback", a series that is refused gets a simple forecast, its earlier one or NaN,
        and the others go on.
    progress : bool, default=False
        Show a bar over the series. Needs the extra ``progress``.
    holidays : list of dates or str, optional
        Days with a level and a daily shape of their own, past and future. Or a country code such
        as "DE" or "DE-BY", which needs the extra ``holidays``.
    unknown_columns : list, optional
        Columns of X whose future is not known. A forecast uses the values that it is given, and
        each path draws the others, with the columns' own persistence and seasons.
    pooling : bool, default=True
        Let several series learn their priors from each other in ``fit``: seasons, dynamics,
        effects, precision and the candidates' chances. ``update`` keeps what was learned, and a
        new series starts from it. With False, or ``criterion="paper"``, each is fitted alone.

    Attributes
    ----------
    best_forecaster_ : BetaARFIMAForecaster
        The leading model, fitted. With ``n_models=1`` it gives the same forecasts.
    leaderboard_ : DataFrame
        Every candidate with its scale, criterion, status and weight, the leading one first.
    result_ : BetaARFIMAResult
        The leading model's estimates, tests and diagnostics.
    status_ : DataFrame
        One row a series: ``structure``, ``observations``, ``on_bound``, ``set_aside``,
        ``converged``, and the ``warning`` and ``error`` of the last fit or update.
    forecasters_ : DataFrame
        For several series, a fitted copy of the forecaster for each. The first three attributes
        then belong to these.
    panel_seasons_, panel_params_ : DataFrame
        What the series learned from each other. They are empty if nothing was pooled.

    See Also
    --------
    BetaARFIMAForecaster : One model, whose structure you choose.
    from_table : Read y and X from an exported table.

    References
    ----------
    .. [1] Pumi, Valk, Bisognin, Bayer and Prass (2019), "Beta autoregressive fractionally
       integrated moving average models", doi:10.1016/j.jspi.2018.10.001.

    Examples
    --------
    >>> from sktime_barfima import AutoBetaARFIMAForecaster
    >>> from sktime_barfima.datasets import load_us_unemployment
    >>> model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(load_us_unemployment())
    >>> list(model.forecast_table(fh=3).columns[1:])
    ['forecast', 'lower_90', 'upper_90']
    """

    def __init__(
        self,
        sp: str | float | Sequence[float] | None = "auto",
        bounds: tuple[float | str, float | str] = (0, 1),
        criterion: str = "evidence",
        at_bounds: str = "censor",
        point: str = "mean",
        n_paths: int = 1000,
        random_state: Any = None,
        n_models: int = 6,
        screen_outliers: bool = True,
        precision_columns: Sequence[Any] | None = None,
        on_error: str = "raise",
        progress: bool = False,
        holidays: Any = None,
        unknown_columns: Sequence[Any] | None = None,
        pooling: bool = True,
    ) -> None:
        self.sp = sp
        self.bounds = bounds
        self.criterion = criterion
        self.at_bounds = at_bounds
        self.point = point
        self.n_paths = n_paths
        self.random_state = random_state
        self.n_models = n_models
        self.screen_outliers = screen_outliers
        self.precision_columns = precision_columns
        self.on_error = on_error
        self.progress = progress
        self.holidays = holidays
        self.unknown_columns = unknown_columns
        self.pooling = pooling
        super().__init__()

    def _method(self) -> ChosenStructure:
        finds_season = isinstance(self.sp, str) and self.sp == "auto"
        return ChosenStructure(
            read_settings(self.get_params(deep=False) | ({"sp": None} if finds_season else {})),
            finds_season,
            check_choice("criterion", self.criterion, CRITERIA),
            check_integer("n_models", self.n_models, 1, _MOST_MODELS),
            check_flag("pooling", self.pooling) and self.criterion != "paper",
        )

    @property
    def leaderboard_(self) -> pd.DataFrame:
        """Every candidate with its criterion, status and weight in the blend."""
        choice = self._blend(self._only("leaderboard_"), AttributeError).choice
        return pd.DataFrame(choice and choice.leaderboard)

    @property
    def best_forecaster_(self) -> BetaARFIMAForecaster:
        """The leading model, as a fitted forecaster. Each access gives a new copy."""
        key = self._only("best_forecaster_")
        return internals.twin(self._view("best", lambda: self._leader(key)))

    @property
    def panel_seasons_(self) -> pd.DataFrame:
        """The panel's seasons, with the share of the series that showed each on their own."""
        return self._learned(tables.season_rows, tables.SEASON_COLUMNS)

    @property
    def panel_params_(self) -> pd.DataFrame:
        """Each candidate's probability, and its typical parameters with their spread."""
        return self._learned(tables.parameter_rows, tables.PARAMETER_COLUMNS)

    def _learned(self, rows: Callable[[Pool], Iterable[Any]], columns: list[str]) -> pd.DataFrame:
        self.check_is_fitted()
        layout, pools = self._panel.layout, sorted(self._panel.pools.items())
        found = [
            (layout.columns[kind], *row) for kind, own in pools for one in own for row in rows(one)
        ]
        table = pd.DataFrame(found, columns=["variable", *columns])
        return table if layout.levels and len(layout.columns) > 1 else table[columns]

    def _leader(self, key: Key) -> BetaARFIMAForecaster:
        blend, panel = self._blend(key, AttributeError), self._panel
        settings, censoring = blend.leader.settings, blend.leader.design.censoring
        if censoring.active:
            settings = replace(
                settings, censor_widening=censoring[:2], censor_depth=censoring.depth
            )
        alone = Blend((blend.leader,), simple=blend.simple)
        panel = replace(panel, entries={key: panel.entries[key]._replace(blend=alone)}, pools={})
        best = BetaARFIMAForecaster(**settings.arguments(), random_state=panel.seed)
        return best._take_over(panel, self._container, internals.get_horizon(self))

    def _params_of(self, blend: Blend) -> dict[str, Any]:
        params = super()._params_of(blend)
        return params | {f"best_forecaster__{name}": value for name, value in params.items()}

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance tests, whose data run from 0 to 24."""
        shared = {"bounds": (-10, 40), "n_paths": 50}
        return [shared, shared | {"sp": 12, "criterion": "aic", "point": "median", "n_models": 1}]
