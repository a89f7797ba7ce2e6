"""A forecaster's arguments, checked together."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._core.links import LINKS
from .._core.seasons import Wave, make_waves
from . import arguments as check
from .calendar import MONTH
from .holiday_dates import Days, read_holidays
from .limits import MAX_LAG, MAX_LENGTH, MAX_PARAMETERS, MAX_PATHS, check_limit
from .values import StatedBounds, bound_columns

LOG_NU = "log_nu"  # the name of the prior on nu

_DEFAULT_HARMONICS = 3
_TAKES_PRIOR = re.compile(
    r"log_nu|d|alpha|(phi|theta)_\d+|(beta|gamma)_.*|sharp_.+_(slow|fast)", re.DOTALL
)


@dataclass(frozen=True)
class Settings:
    """Plain values only: the fields are part of the saved format."""

    ar_lags: tuple[int, ...] = ()
    ma_lags: tuple[int, ...] = ()
    link: str = "logit"
    truncation: int | None = 200
    bounds: StatedBounds = (0.0, 1.0)
    fixed: dict[str, float] = field(default_factory=dict)
    hold_back: int | None = None
    periods: tuple[float, ...] = ()
    harmonics: tuple[int, ...] = ()
    differences: int = 0
    seasonal_differences: int = 0
    centred: bool = False
    half_life: float | None = None
    moving_precision: bool | tuple[float, float] = False
    ridge: float = 0.0
    n_starts: int = 1
    max_iter: int = 200
    at_bounds: str = "move"
    point: str = "plugin"
    n_paths: int = 1000
    censor_widening: tuple[float, float] | None = None
    censor_depth: float | None = None
    precision_columns: tuple[Any, ...] = ()
    screen_outliers: bool = False
    local_clock: bool = False
    parameter_uncertainty: bool = False
    sharp_seasons: tuple[float | str, ...] = ()
    priors: dict[str, tuple[float, float]] = field(default_factory=dict)
    holidays: Days = ()
    unknown_columns: tuple[Any, ...] = ()
    bridge_gaps: bool = False

    @cached_property
    def seasonal_lag(self) -> int | None:
        return int(min(self.periods)) if self.seasonal_differences else None

    @cached_property
    def waves(self) -> tuple[Wave, ...]:
        return make_waves(self.periods, self.harmonics, self.seasonal_lag)

    @property
    def sandwich_reasons(self) -> list[str]:
        """The options under which the estimates do not maximize a true likelihood."""
        options = {
            "half_life": self.half_life is not None,
            "moving_precision": self.moving_precision is not False,
            "ridge": self.ridge > 0,
        }
        return [name for name, is_on in options.items() if is_on]

    @cached_property
    def difference_lags(self) -> tuple[int, ...]:
        seasonal = (self.seasonal_lag,) * self.seasonal_differences if self.seasonal_lag else ()
        return (1,) * self.differences + seasonal

    @property
    def start_up(self) -> int:
        return max(self.ar_lags, default=0) + sum(self.difference_lags)

    def arguments(self) -> dict[str, Any]:
        """Undo read_settings."""
        fixed = dict(self.fixed)
        periods = [_whole(period) for period in self.periods]
        return {name: getattr(self, name) for name in _READERS} | {
            "p": check.order_or_lags(self.ar_lags),
            "q": check.order_or_lags(self.ma_lags),
            "d": fixed.pop("d", None),
            "fixed_params": fixed or None,
            "sp": check.one_or_list(periods),
            "n_harmonics": check.one_or_list(self.harmonics),
            "precision_columns": list(self.precision_columns) or None,
            "sharp_seasons": [_whole(one) for one in self.sharp_seasons] or None,
            "priors": dict(self.priors) or None,
            "holidays": self.holidays or None,
            "unknown_columns": list(self.unknown_columns) or None,
        }


def _whole(period: float | str) -> float | str:
    return int(period) if isinstance(period, float) and period.is_integer() else period


def read_settings(given: Mapping[str, Any]) -> Settings:
    """Check arguments named as in BetaARFIMAForecaster. Those left out take its defaults."""
    fields = {name: read(given[name]) for name, read in _READERS.items() if name in given}
    periods = check.check_periods(given.get("sp"))
    settings = Settings(
        ar_lags=check.check_lags("p", given.get("p", 0)),
        ma_lags=check.check_lags("q", given.get("q", 0)),
        fixed=_read_fixed(given.get("d"), given.get("fixed_params")),
        periods=periods,
        harmonics=_read_harmonics(given.get("n_harmonics"), periods),
        **fields,
    )
    _check_together(settings)
    return settings


def _read_moving_precision(value: Any) -> bool | tuple[float, float]:
    if not check.is_sequence(value):
        return check.check_flag("moving_precision, unless a pair (decay, weight),", value)
    if len(value) != 2:
        raise ValueError(f"moving_precision must be a pair (decay, weight), but is {value!r}.")
    decay = check.check_number("The decay in moving_precision", value[0], 0, 1)
    return decay, check.check_number(
        "The weight in moving_precision", value[1], 0, 0.999, strict=False
    )


def _read_widening(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    given = list(value) if check.is_sequence(value) else [value, value]
    if len(given) != 2:
        raise ValueError(f"censor_widening must be a number or a pair, but is {value!r}.")
    lower, upper = (
        check.check_number("censor_widening", one, 0, 1e4, strict=False) for one in given
    )
    return lower, upper


def _read_columns(name: str, value: Any) -> tuple[Any, ...]:
    given = check.as_list(value)
    if not all(isinstance(one, Hashable) for one in given) or len(set(given)) < len(given):
        raise ValueError(f"{name} must list distinct columns of X, but is {value!r}.")
    return tuple(given)


def _read_sharp_seasons(value: Any) -> tuple[float | str, ...]:
    given = check.as_list(value)
    what = f"Each of sharp_seasons, unless {MONTH!r},"
    seasons = [
        MONTH
        if isinstance(one, str) and one == MONTH
        else check.check_number(what, one, 2, MAX_LAG, strict=False)
        for one in given
    ]
    if len(set(seasons)) < len(seasons):
        raise ValueError(f"sharp_seasons lists a season twice: {value!r}. Give each once.")
    return tuple(seasons)


def _read_priors(value: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(value, Mapping | None):
        raise TypeError(f"priors must map parameter names to (mean, sd), but is {value!r}.")
    priors = {}
    for name, pair in (value or {}).items():
        if not (isinstance(name, str) and _TAKES_PRIOR.fullmatch(name)):
            raise ValueError(
                f"priors names {name!r}. Use the names in result_.params, such as 'd', 'alpha', "
                "'phi_1' or 'beta_<column>', or 'log_nu' for nu."
            )
        if not check.is_sequence(pair) or len(pair) != 2:
            raise TypeError(f"priors[{name!r}] must be a pair (mean, sd), but is {pair!r}.")
        priors[name] = (
            check.check_number(f"The mean in priors[{name!r}]", pair[0]),
            check.check_number(f"The sd in priors[{name!r}]", pair[1], 1e-150, 1e150),
        )
    return priors


_READERS: dict[str, Callable[[Any], Any]] = {
    "link": lambda value: check.check_choice("link", value, LINKS),
    "truncation": lambda value: (
        None if value is None else check.check_integer("truncation", value, 1)
    ),
    "bounds": check.read_bounds,
    "hold_back": lambda value: (
        None if value is None else check.check_integer("hold_back", value, 0, MAX_LENGTH)
    ),
    "differences": lambda value: check.check_integer("differences", value, 0, 2),
    "seasonal_differences": lambda value: check.check_integer("seasonal_differences", value, 0, 2),
    "centred": lambda value: check.check_flag("centred", value),
    "half_life": lambda value: None if value is None else check.check_number("half_life", value, 0),
    "moving_precision": _read_moving_precision,
    "ridge": lambda value: check.check_number("ridge", value, 0, strict=False),
    "n_starts": lambda value: check.check_integer("n_starts", value, 1, 10_000),
    "max_iter": lambda value: check.check_integer("max_iter", value, 1),
    "at_bounds": lambda value: check.check_choice("at_bounds", value, ("censor", "move", "raise")),
    "point": lambda value: check.check_choice("point", value, ("plugin", "mean", "median")),
    "n_paths": lambda value: check.check_integer("n_paths", value, 1, MAX_PATHS),
    "censor_widening": _read_widening,
    "censor_depth": lambda value: (
        None if value is None else check.check_number("censor_depth", value, 0, 100, strict=False)
    ),
    "precision_columns": lambda value: _read_columns("precision_columns", value),
    "screen_outliers": lambda value: check.check_flag("screen_outliers", value),
    "local_clock": lambda value: check.check_flag("local_clock", value),
    "bridge_gaps": lambda value: check.check_flag("bridge_gaps", value),
    "parameter_uncertainty": lambda value: check.check_flag("parameter_uncertainty", value),
    "sharp_seasons": _read_sharp_seasons,
    "priors": _read_priors,
    "holidays": read_holidays,
    "unknown_columns": lambda value: _read_columns("unknown_columns", value),
}


def _read_fixed(d: Any, fixed_params: Any) -> dict[str, float]:
    fixed = (
        {} if fixed_params is None else check.check_parameter_values("fixed_params", fixed_params)
    )
    if d is not None:
        d = check.check_number("d (whole differences go in `differences`)", d, -0.5, 0.5)
        if fixed.setdefault("d", d) != d:
            raise ValueError(f"d is {d}, but fixed_params sets it to {fixed['d']}. Give it once.")
    return fixed


def _read_harmonics(value: Any, periods: tuple[float, ...]) -> tuple[int, ...]:
    if value is None:
        return tuple(min(_DEFAULT_HARMONICS, int(period // 2)) for period in periods)
    given = list(value) if check.is_sequence(value) else [value] * max(len(periods), 1)
    counts = [check.check_integer("n_harmonics", count, 0, MAX_PARAMETERS // 2) for count in given]
    if not periods and not any(counts):
        return ()
    if len(counts) != len(periods):
        raise ValueError(
            f"n_harmonics is {value!r}, but sp gives {len(periods)} seasonal periods. "
            "Set sp, and give one count for all periods or one for each."
        )
    for count, period in zip(counts, periods, strict=True):
        if count > period / 2:
            raise ValueError(
                f"n_harmonics is {count}, but a period of {period:g} has at most "
                f"{int(period // 2)}."
            )
    return tuple(counts)


def _check_together(settings: Settings) -> None:
    if settings.centred and settings.link != "logit":
        raise ValueError(f"centred=True needs link='logit', but link is {settings.link!r}.")
    if both := [one for one in settings.unknown_columns if one in settings.precision_columns]:
        raise ValueError(
            f"unknown_columns and precision_columns both name {both}, but only regressors of the "
            "mean can be drawn. Give the forecast a usual value for those of the precision."
        )
    for name in ("unknown_columns", "precision_columns"):
        if both := [
            one for one in bound_columns(settings.bounds) if one in getattr(settings, name)
        ]:
            raise ValueError(
                f"bounds and {name} both name {both}, but a bound is no regressor, and must be "
                f"known for each forecast. Take it out of {name}, or name a copy of the column."
            )
    given = settings.censor_widening is not None or settings.censor_depth is not None
    if given and settings.at_bounds != "censor":
        raise ValueError(
            "censor_widening and censor_depth need at_bounds='censor', but at_bounds is "
            f"{settings.at_bounds!r}."
        )
    if settings.seasonal_differences:
        if not settings.periods or not min(settings.periods).is_integer():
            raise ValueError(
                "seasonal_differences needs sp, with a whole number as its shortest period, "
                f"but the periods are {list(settings.periods)}."
            )
        check_limit(
            min(settings.periods), MAX_LAG, "The seasonal lag sp", "Use n_harmonics instead."
        )
    start_up = settings.start_up
    if settings.hold_back is not None and settings.hold_back < start_up:
        raise ValueError(
            f"hold_back is {settings.hold_back}, but the AR lags and differences take {start_up} "
            f"start-up rows. Use hold_back={start_up} or more, or None."
        )
