"""What a panel has taught: its seasons, and for each candidate a prior and a probability."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Floats, Ints, Mask
from ..._core.hierarchy import Lesson, Normal
from ..._core.season_evidence import Finding
from ..._core.verdicts import LEVEL
from ..._inputs.observations import Observations
from ..._inputs.regressors import Categories
from ..._inputs.timeline import Timeline
from ..._model.filtering import Lead
from ..._model.fitting.simple import is_threadbare
from ..._model.fitting.survey import Seasons
from ..._model.saving.storage import timeline_to_plain
from .. import tuning

Names = NDArray[Any]  # of parameters, with one row a candidate; empty where one is fixed

_HARDLY = 1e-3  # mean distances: enough to take a first reading on that bound


class SharedSeason(NamedTuple):
    harmonics: int
    size: float  # as in a survey's finding
    share: float  # of the series that were long enough to show it


class Teaching(NamedTuple):
    """A lesson with its labels, by which it stays valid if the candidates change."""

    candidates: tuple[str, ...]
    names: tuple[str, ...]
    has: Mask  # by candidate, the parameters that it learned
    lesson: Lesson
    n_series: int

    def select(self, candidates: list[str], names: Names) -> tuple[Lesson, Mask]:
        """Return the lesson for other labels, and where it says anything."""
        rows, columns = places(self.candidates, np.array(candidates)), places(self.names, names)
        (means, covariance), probabilities, apart = self.lesson
        known = self.has[at := (rows[:, None], columns)] & (rows[:, None] >= 0) & (columns >= 0)
        prior = Normal(means[at], covariance[pairs(rows, columns)])
        return Lesson(
            prior, np.where(rows < 0, probabilities.min(), probabilities[rows]), apart
        ), known


@dataclass(frozen=True, eq=False)
class Pool:
    timeline: Timeline  # the grid of its series; the waves start at the anchor
    seasons: dict[float, SharedSeason] = field(default_factory=dict)
    local_clock: bool = False
    mean: float = 0.5  # of a typical series, as a share of its range
    touches: tuple[bool, ...] = (False, False)  # by bound: most series have readings on it
    categories: Categories = field(default_factory=dict)
    teaching: Teaching | None = None  # None while the series are yet to be heard
    depths: dict[str, float] = field(default_factory=dict)  # by scale, of readings on a bound
    closing: tuple[str, ...] = ()  # the regressors that put a series there

    @cached_property
    def taught(self) -> frozenset[str]:
        return frozenset(self.teaching.names if self.teaching else ())

    def start_of(self, data: Observations) -> float | None:
        """Return the steps from the anchor to a series' origin, or None if its grid is another."""
        own = data.timeline
        if own.step_name != self.timeline.step_name:
            return None
        try:
            later = int(self.timeline.locate(own.anchor, "y")[0]) - self.timeline.position
        except ValueError:
            return None
        return -float(data.clock(np.array([own.position - later]), self.local_clock)[0])

    def is_young(self, data: Observations) -> bool:
        """Say whether a series has yet to show its ways. A constant may be one quiet night."""
        cycle = max(self.seasons, default=0)
        return len(data.seen) < tuning.YOUNG or (np.ptp(data.span) < cycle and is_threadbare(data))

    def rivals_of(self, lead: Lead) -> list[Lead]:
        """Until it has seen two, a pilot may take the panel's season for new levels and outages."""
        if np.ptp((data := lead.data).span) >= 2 * max(self.seasons, default=0):
            return []
        rests = np.isin(data.rows().readings, np.compress(self.touches, data.bounds))
        kept = (
            one
            for one in lead.verdicts
            if one.kind != LEVEL
            and not rests[data.origin + one.start : data.origin + one.stop].all()
        )
        rival = lead.with_only(tuple(kept))
        return [rival] if any(data.shocks.values()) or len(rival.data.seen) > len(data.seen) else []

    def unusual(self, data: Observations) -> Floats:
        """Return those of a series' bounds that most of the others never reach."""
        return np.compress(np.logical_not(self.touches), data.bounds)

    def widening(self, data: Observations) -> tuple[float, float] | None:
        """Return the logit's for a series that may yet reach a bound, as the others do.

        It is young, or has yet to meet what closes them, such as a holiday.
        """
        touches, is_young = np.logical_or(self.touches, data.n_at_bounds), self.is_young(data)
        if not touches.any() or not (is_young or set(self.closing) - switches(data).keys()):
            return None
        mean = self.mean if is_young else data.mean_share
        distances = np.array([mean, 1 - mean])
        lower, upper = distances * np.where(touches, tuning.LOGIT_WIDENING, _HARDLY)
        return float(lower), float(upper)

    def added_to(self, own: Seasons) -> Seasons:
        smooth = dict(own.smooth)
        for period, (harmonics, size, _) in self.seasons.items():
            found = smooth.get(period) or Finding(0.0, np.zeros(0), 0, size)
            smooth[period] = found._replace(harmonics=max(harmonics, found.harmonics))
        clock = self.local_clock if self.seasons else own.local_clock
        return Seasons(dict(sorted(smooth.items())), own.sharp, clock)

    def to_plain(self) -> dict[str, Any]:
        state = {one.name: getattr(self, one.name) for one in fields(self)}
        state["timeline"] = timeline_to_plain(self.timeline)
        state["seasons"] = {period: one._asdict() for period, one in self.seasons.items()}
        if teaching := self.teaching:
            lesson = teaching.lesson._asdict() | {"prior": tuple(teaching.lesson.prior)}
            state["teaching"] = teaching._asdict() | {"lesson": lesson}
        return state

    @classmethod
    def from_plain(cls, state: dict[str, Any]) -> "Pool":
        saved = state["teaching"]["lesson"]
        lesson = Lesson(**saved | {"prior": Normal(*saved["prior"])})
        parts: dict[str, Any] = {
            "timeline": Timeline(**state["timeline"]),
            "seasons": {period: SharedSeason(**one) for period, one in state["seasons"].items()},
            "teaching": Teaching(**state["teaching"] | {"lesson": lesson}),
        }
        return cls(**state | parts)


def switches(data: Observations) -> dict[str, Mask]:
    """Return the regressors that are 0 at some readings only, and where they are not."""
    rows = zip(data.encoder.names, data.rows().X[:, data.seen] != 0, strict=True)
    return {name: is_on for name, is_on in rows if is_on.any() and not is_on.all()}


def places(among: tuple[str, ...], names: Names) -> Ints:
    """Return -1 for a name that is not there."""
    found = {name: place for place, name in enumerate(among)}
    return np.array([found.get(name, -1) for name in names.ravel().tolist()]).reshape(names.shape)


def pairs(rows: Ints, columns: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the index of a square block in each of these rows."""
    return rows[:, None, None], columns[:, :, None], columns[:, None]
