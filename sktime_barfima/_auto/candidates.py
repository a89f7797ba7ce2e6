"""The structures that the automatic forecaster tries."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from .._inputs.settings import Settings

_LONGEST_LAGGED_SEASON = 53  # longer seasons are left to the waves
_FEWEST_LAGGED_CYCLES = 3
_SHORT = 60  # observations
_PAPER_ORDER = 3
_ONE, _TWO = (1,), (1, 2)


class Candidate(NamedTuple):
    p: tuple[int, ...] = ()
    q: tuple[int, ...] = ()
    long_memory: bool = False
    differences: int = 0
    seasonal_differences: int = 0
    drift: bool = False
    harmonics: tuple[int, ...] = ()
    centred: bool = True

    @property
    def has_alpha(self) -> bool:
        return self.drift or not (self.differences or self.seasonal_differences)

    @property
    def has_seasonal_lags(self) -> bool:
        return max(self.p + self.q, default=0) > max(_TWO)

    @property
    def family(self) -> tuple[object, ...]:
        """Candidates of one family forecast much alike."""
        return self.differences, self.seasonal_differences, self.harmonics, self.has_seasonal_lags

    def extends(self, other: "Candidate") -> bool:
        """Say whether this is the other with more MA terms or a drift."""
        same = other._replace(q=self.q, drift=self.drift) == self
        return same and set(other.q) <= set(self.q) and other.drift <= self.drift

    def foretells(self, other: "Candidate") -> bool:
        """Say whether the other cannot fit much better: it adds one term at most, and no lag."""
        if (self.family, self.centred) != (other.family, other.centred):
            return False
        is_flexible = self.long_memory or bool(self.p and self.q)
        has_its_lags = set(other.p) <= set(self.p) and set(other.q) <= set(self.q)
        return bool(self.seasonal_differences) or (is_flexible and has_its_lags)

    def settings(self, shared: Settings, hold_back: int | None = None) -> Settings:
        fixed = ({} if self.long_memory else {"d": 0.0}) | (
            {} if self.has_alpha else {"alpha": 0.0}
        )
        return replace(
            shared,
            ar_lags=self.p,
            ma_lags=self.q,
            differences=self.differences,
            seasonal_differences=self.seasonal_differences,
            harmonics=self.harmonics,
            centred=self.centred,
            fixed=shared.fixed | fixed,
            hold_back=hold_back,
        )


def pilot(shared: Settings, centred: bool) -> Candidate:
    """Return the small model on which the censoring is chosen."""
    return Candidate(p=_ONE, harmonics=shared.harmonics, centred=centred)


def forecasting_candidates(shared: Settings, n_observed: int) -> Iterator[Candidate]:
    """Yield the candidates, each after the smaller ones from which it can start."""
    none = (0,) * len(shared.periods)
    if n_observed < _SHORT:
        for harmonics in _rival_harmonics(shared):
            yield from (one._replace(harmonics=harmonics) for one in _lean())
    else:
        yield from (one._replace(harmonics=shared.harmonics) for one in _full())
    for one in _seasonal(shared, n_observed):
        cancelled = one.seasonal_differences and len(shared.periods) == 1
        yield one._replace(harmonics=none if cancelled else shared.harmonics)


def paper_candidates(shared: Settings) -> Iterator[Candidate]:
    orders = [tuple(range(1, order + 1)) for order in range(_PAPER_ORDER + 1)]
    for p, q, long_memory in product(orders, orders, (True, False)):
        yield Candidate(p, q, long_memory, harmonics=shared.harmonics, centred=False)


def _rival_harmonics(shared: Settings) -> list[tuple[int, ...]]:
    """On a short series a regression cannot tell waves from dynamics, so the counts compete."""
    if not shared.periods:
        return [()]
    shortest = min(shared.periods)
    counts = {0, 1, 2, 3, int(shortest // 2), shared.harmonics[shared.periods.index(shortest)]}
    return [
        tuple(count * (period == shortest) for period in shared.periods)
        for count in sorted(counts)
        if count <= shortest / 2
    ]


def _lean() -> Iterator[Candidate]:
    yield Candidate()
    yield Candidate(p=_ONE)
    yield Candidate(long_memory=True)
    for q, drift in product([(), _ONE], [False, True]):
        yield Candidate(q=q, differences=1, drift=drift)
    yield Candidate(p=_ONE, differences=1)


def _full() -> Iterator[Candidate]:
    yield Candidate()
    yield Candidate(p=_ONE)
    # The leanest differenced models are left out. They win on their size, but unlike the larger
    # ones that contain them they cannot turn back towards a level, and forecast worse.
    for p, q in [(_ONE, _ONE), (_TWO, ()), (_ONE, _TWO)]:
        yield Candidate(p, q, differences=1)
    yield Candidate(p=_ONE, q=_ONE)
    yield Candidate(p=_TWO, q=_ONE)
    for p, q in [(_ONE, ()), ((), ()), ((), _ONE), (_ONE, _ONE), (_TWO, ())]:
        yield Candidate(p, q, long_memory=True)
    yield Candidate(q=_ONE, differences=1, drift=True)
    yield Candidate(p=_ONE, q=_ONE, differences=1, drift=True)
    yield Candidate(p=_ONE, long_memory=True, differences=1)
    yield Candidate(q=_ONE, long_memory=True, differences=1)


def _seasonal(shared: Settings, n_observed: int) -> Iterator[Candidate]:
    season = min(shared.periods, default=0.5)
    if not season.is_integer() or season > _LONGEST_LAGGED_SEASON:
        return
    s = int(season)
    if n_observed <= _FEWEST_LAGGED_CYCLES * s + 8:
        return
    around = (1, s, s + 1)
    yield Candidate(p=around, long_memory=True)
    yield Candidate(p=around, q=around)
    yield Candidate(p=(s,), q=around, differences=1)
    yield Candidate(p=_ONE, q=around, seasonal_differences=1)
    yield Candidate(p=_ONE, q=around, long_memory=True, seasonal_differences=1)
    yield Candidate(q=around, differences=1, seasonal_differences=1)
    yield Candidate(p=_ONE, q=around, differences=1, seasonal_differences=1)
