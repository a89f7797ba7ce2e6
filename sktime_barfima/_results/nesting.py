"""The likelihood-ratio test between two fits, of which one must contain the other."""

import numpy as np

from .._core.arrays import Floats
from .._model.fitting.fitter import start_from
from .._model.model import Model
from .._model.scoring import Scored, count_parameters
from .hypotheses import ChiSquaredTest, chi_squared_test, maximum_likelihood


def compare_fits(one: Model, other: Model) -> ChiSquaredTest:
    """Test the smaller of two fits against the larger, in whichever order they come."""
    small, large = sorted([one, other], key=count_parameters)
    (_, restricted), (problem, best) = maximum_likelihood(small), maximum_likelihood(large)
    of_small, of_large = Scored.of(small), Scored.of(large)
    _check_same_rows(small, of_small, large, of_large)
    if reason := _why_not_nested(small, of_small, large, of_large):
        raise ValueError(
            f"The fits are not nested: {reason}. Compare them by their information criteria."
        )
    if best.loglik < restricted.loglik:
        # The larger fit sits on a lower mode. From the smaller one's optimum it can only climb.
        best = problem.estimate([start_from(large.design, small.design.named(restricted.params))])
    df = count_parameters(large) - count_parameters(small)
    return chi_squared_test(max(2 * (best.loglik - restricted.loglik), 0.0), df)


def _check_same_rows(small: Model, of_small: Scored, large: Model, of_large: Scored) -> None:
    first, second = (
        (model.data.timeline.labels(scored.positions), model.data.rows().values[scored.positions])
        for model, scored in [(small, of_small), (large, of_large)]
    )
    if first[0].equals(second[0]) and not np.array_equal(first[1], second[1]):
        raise ValueError("The fits are not on the same rows: the values of y differ. Fit one y.")
    if not first[0].equals(second[0]):
        rows = max(small.design.held_back, large.design.held_back)
        raise ValueError(
            f"The fits are not on the same rows: their likelihoods have {len(first[0])} and "
            f"{len(second[0])} observations, from {first[0][0]} and {second[0][0]}. Fit both to "
            f"the same y, with hold_back={rows}."
        )


def _why_not_nested(small: Model, of_small: Scored, large: Model, of_large: Scored) -> str | None:
    shared = ["bounds", "link", "centred", "difference_lags", "censor_widening", "censor_depth"]
    shared += ["at_bounds"] * any(small.data.n_at_bounds)
    shared += ["truncation"] * (small.settings.fixed.get("d") != 0)
    for name in shared:
        if getattr(small.settings, name) != getattr(large.settings, name):
            return f"they differ in {name.replace('difference_lags', 'differences')}"
    inner, outer = (
        dict(zip(one.design.names, one.design.fixed, strict=True)) for one in (small, large)
    )
    for name in inner | outer:
        if not np.isnan(outer.get(name, 0.0)) and inner.get(name, 0.0) != outer.get(name, 0.0):
            return f"the larger one cannot take the other's {name}"
    if count_parameters(small) == count_parameters(large):
        return "they have the same parameters"
    inside, outside = _regressors(small, of_small), _regressors(large, of_large)
    for name in inside.keys() & outside.keys():
        if not np.allclose(inside[name], outside[name], rtol=1e-9, atol=1e-12):
            return f"the regressor of {name} has other values in each"
    return None


def _regressors(model: Model, scored: Scored) -> dict[str, Floats]:
    sample, names, spec = model.problem.sample, model.design.names, model.spec
    rows = np.vstack([sample.X, sample.Z])[:, scored.positions - model.data.first]
    return dict(zip(names[spec.beta] + names[spec.gamma], rows, strict=True))
