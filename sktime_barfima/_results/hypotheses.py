"""Likelihood-ratio, Wald and score tests of a restriction on the parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._core import inference
from .._core.arrays import Floats
from .._core.estimation import D_LIMIT, Estimate, Problem
from .._core.solver import CONVERGED
from .._core.spec import D
from .._inputs.arguments import check_names, check_parameter_values
from .._model.filtering import divergence_explained
from .._model.fitting.fitter import warn_unless_converged
from .._model.model import Model
from .._public import Public
from .._warnings import InferenceWarning, warn

Restriction = Mapping[str, float] | Callable[[pd.Series], Any]


@dataclass(frozen=True)
class ChiSquaredTest(metaclass=Public):
    """The outcome of a test.

    Parameters
    ----------
    statistic : float
        The test statistic.
    df : int
        Its degrees of freedom.
    pvalue : float
        Its upper-tail χ² probability.

    See Also
    --------
    BetaARFIMAResult : Its tests return this.

    References
    ----------
    .. [1] Pumi, Valk, Bisognin, Bayer and Prass (2019), doi:10.1016/j.jspi.2018.10.001.

    Examples
    --------
    >>> from sktime_barfima import BetaARFIMAForecaster, simulate
    >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
    >>> test = BetaARFIMAForecaster().fit(y).result_.long_memory_test()
    >>> test.df, test.pvalue < 0.01
    (1, True)
    """

    statistic: float
    df: int
    pvalue: float


def chi_squared_test(statistic: float, df: int) -> ChiSquaredTest:
    return ChiSquaredTest(float(statistic), df, float(special.chdtrc(df, max(statistic, 0.0))))


def d_on_bound(model: Model) -> bool:
    return bool(model.design.free[D] and abs(model.params[D]) > D_LIMIT - 1e-9)


def check_true_likelihood(model: Model) -> None:
    if reasons := model.settings.sandwich_reasons:
        raise ValueError(
            f"The likelihood ratio is not χ² under {' and '.join(reasons)}. Use score_test or "
            "wald_test, which allow for that, or fit a BetaARFIMAForecaster without."
        )


def check_one_sample(model: Model) -> None:
    if model.basis is not None:
        raise ValueError(
            "The data changed after the parameters were estimated, so this test would mix two "
            "samples. Call update with update_params=True, or use wald_test."
        )


def maximum_likelihood(model: Model) -> tuple[Problem, Estimate]:
    """Return the model's problem and its optimum without priors, as a likelihood ratio needs."""
    check_true_likelihood(model)
    check_one_sample(model)
    problem, params = model.problem_without_priors_on(model.design.free), model.params
    if model.design.prior.precisions.any():
        return problem, problem.estimate([params])
    return problem, Estimate(params, problem.evaluate(params).loglik, CONVERGED, 0)


class Hypothesis:
    """A restriction T(params) = 0 on one fitted model. A prior must not testify for itself."""

    def __init__(self, model: Model, restriction: Restriction) -> None:
        self._model, self._given = model, restriction
        names = model.design.names
        self._values: dict[int, float] = {}
        if not callable(restriction):
            values = check_parameter_values("The restriction", restriction)
            check_names("The restriction", values, names)
            self._values = {names.index(name): value for name, value in values.items()}
        if model.settings.ridge:
            raise ValueError("Tests do not hold under a ridge penalty. Fit with ridge=0 to test.")
        self._jacobian = self._jacobian_at(model.params)
        self._df, self._involved = len(self._jacobian), np.abs(self._jacobian).sum(axis=0) > 0
        scaled = self._jacobian * self._steps
        scaled /= np.linalg.norm(scaled, axis=1, keepdims=True) + 1e-300
        if not self._df or np.linalg.matrix_rank(scaled, tol=1e-6) < self._df:
            raise ValueError(
                "The restriction is empty, repeats itself, or concerns only fixed parameters. Give "
                f"independent conditions on {np.compress(model.problem.free, names).tolist()}; to "
                "test d, fit with d=None."
            )

    def wald(self) -> ChiSquaredTest:
        model, involved = self._model, self._involved
        params, covariance = model.without_priors_on(involved)
        jacobian = self._jacobian_at(params)
        variance = jacobian @ covariance @ jacobian.T
        if (involved & model.covariance.unidentified).any() or np.isnan(variance).any():
            variance[:] = 0.0
        if involved[D] and d_on_bound(model):
            warn("d is on its bound, where the Wald test is only a rough guide.", InferenceWarning)
        return self._test(inference.quadratic_form(self._function(params), variance))

    def likelihood_ratio(self) -> ChiSquaredTest:
        problem, best = maximum_likelihood(self._model)
        restricted, loglik = self._restricted(problem, best.params), best.loglik
        if loglik < restricted.loglik:
            # The fit sits on a lower mode. From the restricted optimum it can only climb.
            loglik = problem.estimate([restricted.params]).loglik
        return self._test(max(2 * (loglik - restricted.loglik), 0.0))

    def score(self) -> ChiSquaredTest:
        model = self._model
        check_one_sample(model)
        problem = model.problem_without_priors_on(self._involved)
        params = self._restricted(problem, model.params).params
        jacobian = self._jacobian_at(params)
        return self._test(
            inference.score_statistic(problem, params, jacobian, model.score_variance)
        )

    def _test(self, statistic: float) -> ChiSquaredTest:
        if np.isnan(statistic):
            raise ValueError(
                "The information matrix is singular along this restriction, so the test does not "
                "exist. Drop the terms that cancel, or use lr_test."
            )
        return chi_squared_test(statistic, self._df)

    def _function(self, params: Floats) -> Floats:
        if not callable(self._given):
            return params[list(self._values)] - list(self._values.values())
        values = self._given(pd.Series(params, self._model.design.names))
        return np.asarray(values, dtype=float).ravel()

    @cached_property
    def _steps(self) -> Floats:
        errors = np.sqrt(np.maximum(self._model.covariance.matrix.diagonal(), 0.0))
        floor = 1e-8 * np.abs(self._model.params) + np.where(errors > 0, 0.0, 1e-6)
        return np.where(self._model.design.free, 1e-4 * errors + floor, 0.0)

    def _jacobian_at(self, params: Floats) -> Floats:
        if not callable(self._given):
            return np.diag(self._model.design.free * 1.0)[list(self._values)]
        jacobian = inference.restriction_jacobian(self._function, params, self._steps)
        if not np.isfinite(jacobian).all():
            raise ValueError("The restriction is not finite near the estimates. Check its formula.")
        return jacobian

    def _restricted(self, problem: Problem, start: Floats) -> Estimate:
        if callable(self._given):
            estimate = inference.estimate_restricted(problem, start, self._function)
            if estimate.status != CONVERGED:
                raise ValueError(
                    "No optimum that satisfies the restriction was found. Check that it can hold, "
                    "or use wald_test, which needs no second fit."
                )
            return estimate
        with divergence_explained():
            estimate = problem.fixing(self._values).estimate([None, start])
        warn_unless_converged(estimate.status, "The restricted fit")
        return estimate
