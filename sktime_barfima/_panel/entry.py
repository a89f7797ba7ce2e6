"""One series of a panel: fit it, update it or trim it, falling back if that is allowed."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._auto.contest import Hearing
from .._auto.estimator import ChosenStructure
from .._auto.pooling.pool import Pool
from .._core.arrays import Mask
from .._core.lockstep import Steps
from .._inputs.frequency import Grids
from .._inputs.observations import Observations, read_observations
from .._inputs.timeline import Timeline
from .._inputs.undated import give_times, is_undated
from .._model.blend import Blend
from .._model.fitting.simple import simple_law
from .._model.method import Method
from .._model.news import warn_of_surprise
from .._model.updating.renewal import forget_rows, update_blend, warn_of_bounds
from .._warnings import FallbackWarning, warn
from .prepared import Prepared
from .together import REFUSALS


class Entry(NamedTuple):
    blend: Blend | None  # None if the series has no usable data
    timeline: Timeline  # anchored at the series' cutoff
    error: str | None = None  # of the last fit or update
    warnings: tuple[str, ...] = ()
    seed: int | None = None  # if not the panel's: in format 1 each series drew its own

    @classmethod
    def of(cls, blend: Blend, error: str | None = None) -> "Entry":
        return cls(blend, blend.data.timeline, error)

    @classmethod
    def emptied(cls, timeline: Timeline) -> "Entry":
        return cls(None, timeline, "All its readings were forgotten. Give it new ones in update.")

    def at(self, time: pd.Index) -> "Entry":
        """Return the entry with its cutoff at this time."""
        position = int(self.timeline.locate(time, "y")[0])
        return self._replace(timeline=self.timeline.anchored_at(time, position))


class Keeper(NamedTuple):
    """Makes a series' next entry from its last. It travels to the workers."""

    method: Method
    fallback: bool
    pools: tuple[Pool, ...] = ()

    def read(self, y: pd.Series, X: pd.DataFrame | None, grids: Grids) -> Observations:
        return read_observations(*give_times(y, X, None, 0), self.method.settings, grids)

    def within(self, pools: tuple[Pool, ...], heard: Hearing | None = None) -> "Keeper":
        """Return the keeper of a series whose panel has learned these pools."""
        if not isinstance(self.method, ChosenStructure):
            return self
        return self._replace(method=replace(self.method, pools=pools, heard=heard), pools=pools)

    def fit(self, y: pd.Series, X: pd.DataFrame | None, grids: Grids) -> Steps[Entry]:
        data = None
        try:
            y, X = give_times(y, X, None, 0)
            known = {one.timeline.step_name: one.categories for one in self.pools}
            data = read_observations(y, X, self.method.settings, grids, known)
            blend = yield from Prepared(self.method, self.pools).fit(data)
            warn_of_surprise(blend)
            warn_of_bounds(blend, data.rows().values, strays=True)
        except REFUSALS as error:
            if not self.fallback:
                raise
            if data is not None:
                return Entry.of(simple_law(data, self.method.settings, str(error)), str(error))
            warn(f"y has no usable data, so its forecast is NaN. {error}", FallbackWarning)
            return Entry(None, grids.rough(y.index), str(error))
        return Entry.of(blend)

    def update(
        self, entry: Entry | None, y: pd.Series, X: pd.DataFrame | None, grids: Grids, refit: bool
    ) -> Steps[Entry]:
        if entry is None:
            return (yield from self.fit(y, X, grids))
        entry, undated = entry._replace(warnings=()), is_undated(y)
        y, X = give_times(y, X, entry.timeline, len(entry.blend.data) if entry.blend else 0)
        try:
            if entry.blend is None:
                updated = entry if y.isna().all() else (yield from self.fit(y, X, grids))
            else:
                blend = yield from update_blend(self._lenient(entry), entry.blend, y, X, refit)
                updated = Entry.of(blend, entry.error if blend.simple else None)
            # Revising old rows leaves the cutoff where it is.
            last = y.index[-1:] if y.index[-1] > entry.timeline.anchor[0] else entry.timeline.anchor
            updated = updated if last[0] == updated.timeline.anchor[0] else updated.at(last)
        except REFUSALS as error:
            if undated and self.fallback:  # the next rows follow the cutoff, so these become a gap
                entry = yield from self.update(entry, y * np.nan, None, grids, refit=False)
            return self._kept(entry, error)
        return updated._replace(seed=entry.seed)

    def forget(self, entry: Entry, keep: Callable[[pd.Index], Mask]) -> Steps[Entry | None]:
        if entry.blend is None:
            return entry if np.all(keep(entry.timeline.anchor)) else None
        try:
            blend = yield from forget_rows(self._lenient(entry), entry.blend, keep)
        except REFUSALS as error:
            return self._kept(entry, error)
        if blend is None:
            return Entry.emptied(entry.timeline) if np.all(keep(entry.timeline.anchor)) else None
        if blend is entry.blend:
            return entry
        if blend.data.timeline.anchor[0] < entry.blend.data.timeline.anchor[0]:
            entry = entry._replace(warnings=())  # they were of the last rows, which are gone
        return entry._replace(blend=blend, timeline=blend.data.timeline)

    def _lenient(self, entry: Entry) -> Method:
        """A series that fell back to a simple law keeps one until its model can be fitted."""
        simple, method = (
            entry.blend is not None and entry.blend.simple,
            Prepared(self.method, self.pools),
        )
        return _OrSimple(method) if simple and self.fallback else method

    def _kept(self, entry: Entry, error: Exception) -> Entry:
        if not self.fallback:
            raise error
        warn(f"The change was refused, so y keeps its earlier model. {error}", FallbackWarning)
        return entry._replace(error=str(error))


class _OrSimple:
    def __init__(self, method: Method) -> None:
        self._method, self.settings, self.refit = method, method.settings, method.refit

    def fit(self, data: Observations) -> Steps[Blend]:
        try:
            return (yield from self._method.fit(data))
        except REFUSALS:
            return simple_law(data, self.settings)
