"""The forecaster whose structure the user chooses."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .._inputs.settings import read_settings
from .._model.fitting.given import GivenStructure
from .plotted import PlottedForecaster


class BetaARFIMAForecaster(PlottedForecaster):
    """The βARFIMA model of Pumi et al. (2019), for a series between two bounds.

    Given the past, y follows a beta law whose mean, through a link, follows regressors and
    ARFIMA(p, d, q) dynamics. With the defaults of all options it is the paper's model.

    Parameters
    ----------
    p, q : int or list of int, default=0
        The AR and MA orders, or lists of lags such as ``[1, 12]``.
    d : float or None, default=None
        The fractional order. None estimates it, a number in (-0.5, 0.5) fixes it, and 0 gives
        βARMA.
    link : {"logit", "probit", "cloglog", "loglog"}, default="logit"
        The map from the mean to the real line.
    truncation : int or None, default=200
        The number of past errors that enter the mean; never fewer than the longest MA lag.
        None keeps them all.
    bounds : pair of float or str, default=(0, 1)
        The range that y can take. Text names a column of X that holds each row's bound, and is no
        regressor. Every output is in the data's own unit.
    fixed_params : mapping, optional
        Values by name. With all of them given, ``fit`` only filters.
    hold_back : int, optional
        Start-up rows left out of the likelihood, so that different orders share one sample.
    sp : float or list of float, optional
        Seasonal periods, in steps, for Fourier terms and seasonal differences.
    n_harmonics : int or list of int, optional
        Sine and cosine pairs for each period. The default is 3, or as many as the period has.
    differences, seasonal_differences : int, default=0
        Differences on the link scale, at lag 1 and at the shortest period. They make alpha a
        drift; ``fixed_params={"alpha": 0}`` removes it.
    centred : bool, default=False
        Add ½ to both shapes, so that errors average zero and paths do not drift into a bound.
        Needs the logit.
    half_life : float, optional
        The age, in steps, at which an observation's weight in the likelihood halves.
    moving_precision : bool or pair of float, default=False
        Let the precision follow recent errors. True chooses (decay, weight); a pair fixes them.
    ridge : float, default=0.0
        Subtract ridge / 2 times the squares of d, phi and theta from the log-likelihood.
    n_starts : int, default=1
        Keep the best optimum of this many starts, the first of them least squares.
    max_iter : int, default=200
        The solver's limit on steps from each start.
    at_bounds : {"move", "censor", "raise"}, default="move"
        Move readings on a bound halfway to the nearest reading inside; or give the bound its own
        probability, by clipping a latent beta on a wider range [2]_; or refuse them.
    point : {"plugin", "mean", "median"}, default="plugin"
        What ``predict`` returns: the paper's forecast, or the predictive mean or median.
    n_paths : int, default=1000
        Simulated paths behind the predictive law after step 1.
    random_state : int or NumPy generator, optional
        The seed of those paths. The estimates do not depend on it.
    censor_widening : float or pair of float, optional
        How far the latent range goes past both bounds or each, as a share of the range. By default
        it is chosen from the data, for each bound that has readings on it.
    censor_depth : float, optional
        How far past its bound a reading on it enters the recursion, on the link scale. The deeper,
        the longer the series stays there. By default it is chosen from the data.
    precision_columns : list, optional
        Columns of X that move log nu, with the parameters ``gamma_<column>``, and not the mean.
    screen_outliers : bool, default=False
        Allow for bad readings, shocks, new levels and recurring jumps. ``anomalies`` lists the
        readings that are set aside, and a surprise among the newest gives a ``DataWarning``.
    local_clock : bool, default=False
        With a time zone and steps of less than a day, let the waves follow the local clock.
    parameter_uncertainty : bool, default=False
        Widen forecasts for the error in the estimates, which matters on short series, with a
        drift, and where a regressor leaves the range that was seen.
    on_error : {"raise", "fallback"}, default="raise"
        With "fallback", a series that is refused gets a simple forecast, its earlier one or NaN,
        and the others go on.
    progress : bool, default=False
        Show a bar over the series. Needs the extra ``progress``.
    sharp_seasons : float, "month" or a list of them, optional
        Cycles in which each phase learns its own value from earlier cycles, so that the season
        can have any shape, and change. Give periods in steps, or "month" for the day of the month.
    priors : mapping, optional
        Normal priors by name, as (mean, standard deviation), such as ``{"d": (0.3, 0.15)}``. The
        estimates are then the posterior mode. Those of fixed terms and absent lags are ignored.
        The precision's is on its logarithm, and is named ``"log_nu"``.
    holidays : list of dates or str, optional
        Days with a level and a daily shape of their own, past and future. Or a country code such
        as "DE" or "DE-BY", which needs the extra ``holidays``.
    unknown_columns : list, optional
        Columns of X whose future is not known. A forecast uses the values that it is given, and
        each path draws the others, with the columns' own persistence and seasons.
    bridge_gaps : bool, default=False
        Spread the error of a reading after a gap over the missing rows, so that forecasts do not
        take the whole change for one step's.

    Attributes
    ----------
    result_ : BetaARFIMAResult
        The estimates of one series, with their tests and diagnostics.
    status_ : DataFrame
        One row a series: ``structure``, ``observations``, ``on_bound``, ``set_aside``,
        ``converged``, and the ``warning`` and ``error`` of the last fit or update.
    forecasters_ : DataFrame
        For several series, a fitted copy of the forecaster for each.

    See Also
    --------
    AutoBetaARFIMAForecaster : Chooses the structure and the options from the data.
    simulate : Draws series from the model.

    References
    ----------
    .. [1] Pumi, Valk, Bisognin, Bayer and Prass (2019), "Beta autoregressive fractionally
       integrated moving average models", doi:10.1016/j.jspi.2018.10.001.
    .. [2] Kosmidis and Zeileis, extended-support beta regression, arXiv:2409.07233.

    Examples
    --------
    >>> from sktime_barfima import BetaARFIMAForecaster
    >>> from sktime_barfima.datasets import load_us_unemployment
    >>> model = BetaARFIMAForecaster(p=1, sp=12, bounds=(0, 100)).fit(load_us_unemployment())
    >>> model.predict_interval(fh=[1, 2, 3], coverage=0.9).shape
    (3, 2)
    """

    def __init__(
        self,
        p: int | Sequence[int] = 0,
        q: int | Sequence[int] = 0,
        d: float | None = None,
        link: str = "logit",
        truncation: int | None = 200,
        bounds: tuple[float | str, float | str] = (0, 1),
        fixed_params: Mapping[str, float] | pd.Series | None = None,
        hold_back: int | None = None,
        sp: float | Sequence[float] | None = None,
        n_harmonics: int | Sequence[int] | None = None,
        differences: int = 0,
        seasonal_differences: int = 0,
        centred: bool = False,
        half_life: float | None = None,
        moving_precision: bool | tuple[float, float] = False,
        ridge: float = 0.0,
        n_starts: int = 1,
        max_iter: int = 200,
        at_bounds: str = "move",
        point: str = "plugin",
        n_paths: int = 1000,
        random_state: Any = None,
        censor_widening: float | tuple[float, float] | None = None,
        censor_depth: float | None = None,
        precision_columns: Sequence[Any] | None = None,
        screen_outliers: bool = False,
        local_clock: bool = False,
        parameter_uncertainty: bool = False,
        on_error: str = "raise",
        progress: bool = False,
        sharp_seasons: float | str | Sequence[float | str] | None = None,
        priors: Mapping[str, tuple[float, float]] | None = None,
        holidays: Any = None,
        unknown_columns: Sequence[Any] | None = None,
        bridge_gaps: bool = False,
    ) -> None:
        self.p = p
        self.q = q
        self.d = d
        self.link = link
        self.truncation = truncation
        self.bounds = bounds
        self.fixed_params = fixed_params
        self.hold_back = hold_back
        self.sp = sp
        self.n_harmonics = n_harmonics
        self.differences = differences
        self.seasonal_differences = seasonal_differences
        self.centred = centred
        self.half_life = half_life
        self.moving_precision = moving_precision
        self.ridge = ridge
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.at_bounds = at_bounds
        self.point = point
        self.n_paths = n_paths
        self.random_state = random_state
        self.censor_widening = censor_widening
        self.censor_depth = censor_depth
        self.precision_columns = precision_columns
        self.screen_outliers = screen_outliers
        self.local_clock = local_clock
        self.parameter_uncertainty = parameter_uncertainty
        self.on_error = on_error
        self.progress = progress
        self.sharp_seasons = sharp_seasons
        self.priors = priors
        self.holidays = holidays
        self.unknown_columns = unknown_columns
        self.bridge_gaps = bridge_gaps
        super().__init__()

    def _method(self) -> GivenStructure:
        return GivenStructure(read_settings(self.get_params(deep=False)))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's conformance tests, whose data run from 0 to 24."""
        shared = {"bounds": (-10, 40), "n_paths": 50}
        return [
            shared | {"q": 1},
            shared | {"p": 1, "d": 0, "sp": 4, "n_harmonics": 1, "centred": True, "point": "mean"},
        ]
