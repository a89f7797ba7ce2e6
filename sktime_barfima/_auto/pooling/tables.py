"""What pools have learned, as rows of tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .pool import Pool

SEASON_COLUMNS = ["step", "period", "n_harmonics", "share"]
PARAMETER_COLUMNS = ["step", "n_series", "candidate", "probability", "parameter", "mean", "sd"]


def season_rows(pool: Pool) -> Iterator[tuple[Any, ...]]:
    for period, season in pool.seasons.items():
        yield pool.timeline.step_name, period, season.harmonics, season.share


def parameter_rows(pool: Pool) -> Iterator[tuple[Any, ...]]:
    """The likeliest candidate comes first."""
    if not (teaching := pool.teaching):
        return
    prior, probabilities, _ = teaching.lesson
    stems = [name.partition("_")[0] for name in teaching.names]
    for row in np.argsort(-probabilities, kind="stable"):
        head = (
            pool.timeline.step_name,
            teaching.n_series,
            teaching.candidates[row],
            probabilities[row],
        )
        for at in sorted(np.flatnonzero(teaching.has[row]), key=lambda at: stems.index(stems[at])):
            yield *head, teaching.names[at], prior.means[row, at], np.sqrt(prior.variances[row, at])
