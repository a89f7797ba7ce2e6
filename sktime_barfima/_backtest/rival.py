"""Any sktime forecaster as an entrant: fitted or updated on the rows in a form that it takes."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from sktime.datatypes import mtype_to_scitype
from sktime.forecasting.base import BaseForecaster

from .._core.arrays import Floats
from .._forecasters.base import BaseBetaARFIMAForecaster
from .._inputs.arguments import is_sequence
from .._panel.layout import Key
from .._warnings import DataWarning, FallbackWarning, warn
from .entrant import LEVELS
from .folds import Fold
from .frames import Form, Frames
from .grid import Grid
from .quiet import holding_all_warnings

STRATEGIES = ("refit", "update", "no-update_params")  # as in sktime's `evaluate`
_NO_UPDATE = "NotImplementedWarning"  # starts the text with which sktime ignores new rows


class _Stand(NamedTuple):
    """What a model was last fitted on or updated with."""

    keys: list[Key]
    fold: Fold
    form: Form

    def leads_to(self, other: "_Stand") -> bool:
        same = (self.keys, self.form) == (other.keys, other.form)
        unbroken = other.fold.start <= self.fold.origin + 1
        return same and unbroken and np.array_equal(self.fold.steps, other.fold.steps)


class Rival:
    def __init__(self, forecaster: BaseForecaster, strategy: str) -> None:
        tags, params = forecaster.get_tags(), forecaster.get_params()
        self.updates, self.has_quantiles = strategy != "refit", tags["capability:pred_int"]
        self._given, self._strategy, self._tags = forecaster, strategy, tags
        scitypes = mtype_to_scitype(tags["y_inner_mtype"], coerce_to_list=True)
        self._takes_panels = bool({"Panel", "Hierarchical"} & set(scitypes))
        # Given the future of such a column, a forecaster would use it.
        lists = [value for name, value in params.items() if name.endswith("unknown_columns")]
        self._unknown = [name for names in lists if is_sequence(names) for name in names]
        self._is_ours = isinstance(forecaster, BaseBetaARFIMAForecaster)  # so its tags are true
        self._stand: _Stand | None = None
        self._points: Floats
        self._model: BaseForecaster

    def group(self, key: Key) -> Hashable:
        """sktime would take the others apart itself. Apart, one that fails spoils no other."""
        return (
            None if self._takes_panels else key.instance,
            None if self._tags["capability:multivariate"] else key.column,
        )

    def learn(self, past: Grid, fold: Fold) -> None:
        last, self._stand = self._stand, None  # after a failure the next fold starts anew
        form = last.form if last else self._first_form(past)
        error = self._try(past, _Stand(past.keys, fold, form), last)
        for plainer, change in () if self._is_ours else _plainer(form, past, fold):
            if not (error or np.isnan(self._points).any()):
                break
            again = self._try(past, _Stand(past.keys, fold, plainer), None)
            if again is None:
                error = None
                warn(f"It failed on the rows as they are, so {change}.", DataWarning)
            elif error and not plainer.numbered:
                error = again  # what remains once the gaps are filled is for the user to mend
        if error:
            raise error

    def points(self) -> Floats:
        return self._points

    def quantiles(self) -> Floats:
        found = self._model.predict_quantiles(**self._request, alpha=LEVELS.tolist())
        return self._frames.to_array(found)

    def _first_form(self, past: Grid) -> Form:
        # sktime takes whole-number times to go in steps of 1.
        skips = past.times.dtype.kind in "iu" and past.timeline.step != 1
        return Form(self._takes_panels, not self._tags["capability:missing_values"], skips)

    def _try(self, past: Grid, stand: _Stand, last: _Stand | None) -> Exception | None:
        try:
            self._forecast(past, stand, last)
        except Exception as error:
            return error
        return None

    def _forecast(self, past: Grid, stand: _Stand, last: _Stand | None) -> None:
        frames, steps = Frames(past, stand.fold, stand.form), stand.fold.steps.tolist()
        fh = steps if self._tags["capability:non_contiguous_X"] else list(range(1, steps[-1] + 1))
        if last and last.leads_to(stand) and self._update(frames, last.fold):
            model = self._model
        else:
            model = self._given.clone().fit(*frames.training(stand.fold.start), fh=fh)
        request = {"fh": fh, "X": frames.future(self._unknown)}
        self._points = frames.to_array(model.predict(**request))[..., 0]
        self._model, self._frames, self._request, self._stand = model, frames, request, stand

    def _update(self, frames: Frames, last: Fold) -> bool:
        """Say whether the forecaster took the new rows in."""
        estimates = self._strategy == "update"
        with holding_all_warnings() as held:
            self._model.update(*frames.training(last.origin + 1), estimates)
        # One that remembers its data, as all do in sktime 1.2, can ignore rows without a word.
        is_mute = not estimates and self._given.get_config()["remember_data"]
        if any(one.message.startswith(_NO_UPDATE) for one in held) or (
            is_mute and not self._tags["capability:update"]
        ):
            warn("It cannot be updated in this way, so it was fitted anew.", FallbackWarning)
            return False
        for one in held:
            warn(one.message, one.category)
        return True


def _plainer(form: Form, past: Grid, fold: Fold) -> Iterator[tuple[Form, str]]:
    """Pipelines and reducers claim to take gaps, and much of sktime miscounts some dates."""
    changes = []
    if not form.gapless and Frames(past, fold, form).has_gaps:
        form, changes = form._replace(gapless=True), ["its gaps were filled"]
        yield form, changes[0]
    if isinstance(past.times, pd.DatetimeIndex) and not _has_periods(past):
        yield form._replace(numbered=True), " and ".join([*changes, "its rows were numbered"])


def _has_periods(past: Grid) -> bool:
    """sktime counts dates by way of periods, which have no time zone and no month starts."""
    try:
        pd.Period(past.times[0], freq=past.timeline.step)
    except (TypeError, ValueError, AttributeError):
        return False
    return past.times.tz is None
