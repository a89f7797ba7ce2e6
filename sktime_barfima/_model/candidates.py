"""The structures that the automatic forecaster tries."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from .._inputs.arguments import order_or_lags

_LONGEST_LAGGED_SEASON = 53  # longer seasons are left to the waves
_FEWEST_LAGGED_CYCLES = 3
_PAPER_ORDER = 3


class Candidate(NamedTuple):
    p: tuple[int, ...] = ()
    q: tuple[int, ...] = ()
    long_memory: bool = False
    differences: int = 0
    seasonal_differences: int = 0
    drift: bool = False

    @property
    def has_alpha(self) -> bool:
        return self.drift or not (self.differences or self.seasonal_differences)

    def arguments(self) -> dict[str, Any]:
        """Return this structure as arguments of BetaARFIMAForecaster."""
        return {
            "p": order_or_lags(self.p),
            "q": order_or_lags(self.q),
            "d": None if self.long_memory else 0,
            "differences": self.differences,
            "seasonal_differences": self.seasonal_differences,
            "fixed_params": None if self.has_alpha else {"alpha": 0.0},
        }


def forecasting_candidates(periods: Sequence[float], n_observed: int) -> Iterator[Candidate]:
    one, two = (1,), (1, 2)
    yield Candidate()
    yield Candidate(p=one)
    yield Candidate(p=one, q=one)
    yield Candidate(p=two, q=one)
    for p, q in [((), ()), (one, ()), ((), one), (one, one), (two, ())]:
        yield Candidate(p, q, long_memory=True)
    # The leanest differenced models are left out. They win on their size, but unlike the larger
    # ones that contain them they cannot turn back towards a level, and forecast worse.
    for p, q in [(one, one), (two, ()), (one, two)]:
        yield Candidate(p, q, differences=1)
    yield Candidate(q=one, differences=1, drift=True)
    yield Candidate(p=one, q=one, differences=1, drift=True)
    yield Candidate(p=one, long_memory=True, differences=1)
    yield Candidate(q=one, long_memory=True, differences=1)

    season = min(periods, default=0.5)
    if not season.is_integer() or season > _LONGEST_LAGGED_SEASON:
        return
    s = int(season)
    if n_observed <= _FEWEST_LAGGED_CYCLES * s + 8:
        return
    around = (1, s, s + 1)
    yield Candidate(p=around, long_memory=True)
    yield Candidate(p=around, q=around)
    yield Candidate(p=(s,), q=around, differences=1)
    yield Candidate(p=one, q=around, seasonal_differences=1)
    yield Candidate(p=one, q=around, long_memory=True, seasonal_differences=1)
    yield Candidate(q=around, differences=1, seasonal_differences=1)
    yield Candidate(p=one, q=around, differences=1, seasonal_differences=1)


def paper_candidates() -> Iterator[Candidate]:
    orders = [tuple(range(1, order + 1)) for order in range(_PAPER_ORDER + 1)]
    for p, q, long_memory in product(orders, orders, (True, False)):
        yield Candidate(p, q, long_memory)
