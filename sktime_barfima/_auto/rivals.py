"""The candidates on one scale, as restrictions of one model. Arrays have one row a candidate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats, Mask
from .._core.estimation import Problem
from .._core.prior import Prior
from .._core.spec import ALPHA
from .._model.design import Design
from . import tuning
from .candidate import TERMS, Candidate
from .scales import Scale


class Rivals(NamedTuple):
    scale: Scale
    candidates: Sequence[Candidate]
    differenced: Mask
    fixed: Floats  # NaN where a parameter is free
    prior: Prior  # that of a series alone

    @classmethod
    def of(cls, scale: Scale, candidates: Sequence[Candidate]) -> "Rivals":
        widest, terms = scale.widest, [one.in_levels(scale.step) for one in candidates]
        places = [place for place, name in enumerate(widest.names) if name in TERMS]
        table = np.array([widest.fixed, *widest.prior])[:, None].repeat(len(candidates), axis=1)
        means, sds = np.array([[one[widest.names[k]] for one in terms] for k in places]).T
        precisions = np.where(sds, sds, np.inf) ** -2.0
        table[..., places] = np.where(sds, np.nan, means), means, precisions
        differenced = np.array([one.differences for one in candidates], bool)
        return cls(scale, candidates, differenced, table[0], Prior(*table[1:]))

    def take(self, rows: list[int]) -> "Rivals":
        candidates, prior = [self.candidates[row] for row in rows], self.prior.take(rows)
        return Rivals(self.scale, candidates, self.differenced[rows], self.fixed[rows], prior)

    @property
    def labels(self) -> list[str]:
        return [f"{one.name}, {self.scale.widest.scale_name}" for one in self.candidates]

    def design(self, row: int) -> Design:
        """Return a candidate on its own, without the terms that it lacks."""
        shared, widest, _, step = self.scale
        return replace(widest, settings=self.candidates[row].settings(shared, step))

    def own(self, row: int, params: Floats) -> Floats:
        """Return the parameters that that design has."""
        candidate, spec = self.candidates[row], self.scale.widest.spec
        phi = [mean for mean, _ in candidate.phi] if candidate.differences else params[spec.phi]
        theta = params[spec.theta][: len(candidate.theta)]
        parts = params[: spec.phi.start], phi[: len(candidate.phi)], theta, params[spec.gamma]
        return np.concatenate(parts)

    def problems(self, widest: Problem, prior: Prior) -> list[Problem]:
        """Those with one law share a likelihood. At a phi of 1, no mean moves alpha."""
        strictest = prior.precisions.max(axis=0)
        strictest[ALPHA] = prior.precisions[~self.differenced, ALPHA].max()
        # The curvature of a closer fit would leave no digits for the priors beside it.
        shape = min(widest.largest_shape, 1 / (tuning.EXACT * self.scale.spread**2))
        centred = replace(widest, prior=Prior(widest.prior.means, strictest), largest_shape=shape)
        laws = replace(centred, spec=replace(widest.spec, centred=False)), centred
        rows = zip(self.candidates, self.fixed, map(Prior, *prior), strict=True)
        return [laws[one.centred].rival(fixed, own) for one, fixed, own in rows]
