"""Whether a series is long enough for a model."""

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.sample import age_weights
from .design import Design


def used_weights(design: Design, seen: Ints) -> Floats:
    """Return the weight of each observation in the likelihood."""
    used = seen[seen.searchsorted(seen[0] + design.held_back) :]
    return age_weights(used, design.settings.half_life) if used.size else np.zeros(0)


def fewest_readings(design: Design) -> int:
    """A parameter with a prior needs none."""
    return design.held_back + int((design.free & (design.prior.precisions == 0)).sum()) + 1


def check_sample_size(design: Design, seen: Ints) -> None:
    held, weights = design.held_back, used_weights(design, seen)
    free = fewest_readings(design) - held - 1
    if len(weights) <= free:
        raise ValueError(
            f"Too few observations: y has {len(seen)}, of which {len(weights)} follow the {held} "
            f"start-up rows. This model needs at least {held + free + 1}: the start-up rows, and "
            f"one more than its {free} free parameters. Give more data, or use a smaller model."
        )
    if weights.sum() <= free:
        raise ValueError(
            f"half_life={design.settings.half_life:g} leaves the weight of {weights.sum():.3g} "
            f"observations for {free} free parameters. Use a longer half_life."
        )
