"""A fitted model's estimates, tests and diagnostics, labelled with names and times."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from .._core.arrays import Floats
from .._core.autocorrelation import Autocorrelation, autocorrelation
from .._core.solver import CONVERGED
from .._inputs.arguments import check_integer, check_number
from .._inputs.limits import MAX_HORIZON, MAX_LAG, check_size
from .._inputs.values import from_unit
from .._model.blend import Blend
from .._model.filtering import one_step_law
from .._model.saving import migrations, storage
from .._model.scoring import Scored, count_parameters, penalty_per_parameter
from .._public import Public
from .._warnings import InferenceWarning, warn
from . import explain, notes, plots
from .hypotheses import ChiSquaredTest, Hypothesis, Restriction, chi_squared_test
from .nesting import compare_fits
from .residuals import residuals_on_grid
from .summary import Summary, describe_settings, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BetaARFIMAResult(metaclass=Public):
    """What a forecaster's ``result_`` holds. It is read-only, and later updates leave it as it is.

    Vectors and matrices are labelled with every parameter, fixed ones included.

    Parameters
    ----------
    blend : object
        The forecaster's own record of the fit. Take a result from ``result_``.

    Attributes
    ----------
    params : Series
        ``nu``, ``d``, ``alpha``, ``beta_<column>``, ``beta_<sin or cos>_<period>_<harmonic>``,
        ``sharp_<season>_<slow or fast>``, ``phi_<lag>``, ``theta_<lag>`` and ``gamma_<column>``.
    moving_precision : pair of float or None
        The decay and the weight.
    censor_widening : pair of float or None
        How far the latent range goes past each bound, as a share of the range.
    censor_depth : float or None
        How far past its bound a reading enters the recursion, on the link scale.
    loglik : float
        The log-likelihood on the unit scale, with any weights and moving precision.
    nobs : int
        The number of observations in it.
    score : Series
        Its gradient, without the moving precision.
    information : DataFrame
        The Fisher information of the whole sample, without the moving precision.
    aic, bic, hq : float
        -2 ``loglik`` plus 2k, k log n or 2k log log n. k counts the estimated parameters, those of
        a chosen censoring or moving precision too. Under a half-life n is the sum of the weights.
    deviance : float
        Twice the log-likelihood lost against a model with mean y and the same precision.
    cov : DataFrame
        The covariance of the estimates; NaN for a parameter with no standard error.
    std_errors, zvalues, pvalues : Series
        Wald inference from ``cov``. Tests leave out the priors of the parameters that they test.
    fitted_values : Series
        The one-step means in the data's unit, with NaN in the start-up rows.
    converged : bool
        Whether the solver reached an optimum.
    message : str
        Why it stopped.
    n_evaluations : int
        How often it evaluated the likelihood.
    notes : list of str
        What to know before trusting the fit.

    See Also
    --------
    BetaARFIMAForecaster, AutoBetaARFIMAForecaster : The forecasters that give a result.

    References
    ----------
    .. [1] Pumi, Valk, Bisognin, Bayer and Prass (2019), doi:10.1016/j.jspi.2018.10.001.

    Examples
    --------
    >>> from sktime_barfima import BetaARFIMAForecaster, simulate
    >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
    >>> result = BetaARFIMAForecaster().fit(y).result_
    >>> print(result.params["d"].round(1))
    0.3
    """

    def __init__(self, blend: Blend) -> None:
        self._blend, self._model = blend, blend.leader

    def __getstate__(self) -> dict[str, Any]:
        return {"format": storage.FORMAT, "blend": storage.to_plain(self._blend)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (number := storage.format_of(state)) == 1:
            blend = migrations.open_format_1(state["model"])
        else:
            blend = migrations.open_blend(state["blend"], number)
        self._blend, self._model = blend, blend.leader

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"BetaARFIMAResult({values})"

    @property
    def params(self) -> pd.Series:
        """The estimates, and the values of fixed parameters."""
        return self._series(self._model.params)

    @property
    def moving_precision(self) -> tuple[float, float] | None:
        """The decay and weight of the moving precision, or None without it."""
        moving = self._model.moving
        return None if moving is None else (moving.decay, moving.weight)

    @property
    def censor_widening(self) -> tuple[float, float] | None:
        """The widening below and above, or None if the law is not censored."""
        censoring = self._model.design.censoring
        return (censoring.lower, censoring.upper) if censoring.active else None

    @property
    def censor_depth(self) -> float | None:
        """The depth of a reading on a bound, or None if the law is not censored."""
        censoring = self._model.design.censoring
        return censoring.depth if censoring.active else None

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of the data on the unit scale, weighted under a half-life."""
        return self._scored.loglik()

    @property
    def score(self) -> pd.Series:
        """The gradient of the log-likelihood, as estimated: without the moving precision."""
        return self._series(self._derivatives[0])

    @property
    def information(self) -> pd.DataFrame:
        """The Fisher information of the whole sample, without the moving precision."""
        return self._frame(self._derivatives[1])

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return len(self._scored.eta)

    @property
    def converged(self) -> bool:
        """Whether the solver reached an optimum."""
        return self._model.estimate.status == CONVERGED

    @property
    def message(self) -> str:
        """Why the solver stopped."""
        return self._model.estimate.status

    @property
    def n_evaluations(self) -> int:
        """How often the solver evaluated the likelihood."""
        return self._model.estimate.n_evaluations

    @property
    def notes(self) -> list[str]:
        """What to know before trusting the estimates, such as d on its bound."""
        return notes.all_notes(self._blend, self._scored)

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance of the estimates. NaN marks a parameter with no standard error.

        It warns with the reason, unless the parameter is simply fixed.
        """
        if reasons := notes.inference_notes(self._model, advise=self._blend.choice is None):
            warn(" ".join(reasons), InferenceWarning)
        return self._frame(self._cov)

    @property
    def std_errors(self) -> pd.Series:
        """The square roots of the diagonal of ``cov``."""
        return self._series(np.sqrt(self.cov.to_numpy().diagonal()))

    @property
    def zvalues(self) -> pd.Series:
        """Each estimate over its standard error, both without the pull of its own prior."""
        return self._series(self._zvalues(self.std_errors.to_numpy()))

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of ``zvalues``."""
        return 2 * special.ndtr(-self.zvalues.abs())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give Wald intervals for the parameters.

        Parameters
        ----------
        alpha : float, default=0.05
            The intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            The columns ``lower`` and ``upper``.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> lower, upper = result.conf_int(alpha=0.01).loc["d"]
        >>> lower < 0.3 < upper
        True
        """
        return self.table(alpha)[["lower", "upper"]]

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give the coefficient table as numbers, ready for ``to_csv`` or ``to_latex``.

        Parameters
        ----------
        alpha : float, default=0.05
            The intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            One row a parameter: ``coef``, ``std_error``, ``z``, ``pvalue``, ``lower``, ``upper``.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> list(result.table().index)
        ['nu', 'd', 'alpha']
        """
        return self._table(self.std_errors.to_numpy(), alpha)

    @property
    def aic(self) -> float:
        """-2 loglik + 2k, for k estimated parameters."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """-2 loglik + k log n. Under a half-life, n is the sum of the weights."""
        return self._criterion("bic")

    @property
    def hq(self) -> float:
        """-2 loglik + 2k log log n."""
        return self._criterion("hq")

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood lost against a model with mean y and the same precision."""
        return 2 * (self._scored.saturated_loglik() - self.loglik)

    def deviance_test(self) -> ChiSquaredTest:
        """Compare the deviance with χ² on nobs - k degrees of freedom.

        Returns
        -------
        ChiSquaredTest

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> result.deviance_test().df
        497
        """
        if self._model.settings.half_life is not None:
            raise ValueError(
                "The deviance is not χ² under a half_life. Fit without one to test it."
            )
        if self._scored.readings.sides.any():
            raise ValueError(
                "The deviance is not χ² when readings are censored. Check the quantile residuals."
            )
        return chi_squared_test(self.deviance, max(self.nobs - count_parameters(self._model), 1))

    def lr_test(self, restriction: "Restriction | BetaARFIMAResult | Any") -> ChiSquaredTest:
        """Test a restriction, or another fit, by the likelihood ratio.

        Parameters
        ----------
        restriction : mapping, callable, result or fitted forecaster
            Values by name, such as ``{"d": 0}``; or a function of the ``params`` Series whose
            values are all zero under the null hypothesis; or a fit on the same rows that contains
            this one or is contained in it.

        Returns
        -------
        ChiSquaredTest

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> smaller = BetaARFIMAForecaster(d=0).fit(y)
        >>> result.lr_test(smaller).pvalue < 0.01
        True
        """
        if hasattr(type(restriction), "result_"):
            restriction = restriction.result_  # type: ignore[union-attr]
        if isinstance(restriction, BetaARFIMAResult):
            return compare_fits(self._model, restriction._model)
        return Hypothesis(self._model, restriction).likelihood_ratio()

    def wald_test(self, restriction: Restriction) -> ChiSquaredTest:
        """Test a restriction by Wald's statistic.

        Parameters
        ----------
        restriction : mapping or callable
            As in ``lr_test``.

        Returns
        -------
        ChiSquaredTest

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> result.wald_test({"d": 0, "alpha": 0}).df
        2
        """
        return Hypothesis(self._model, restriction).wald()

    def score_test(self, restriction: Restriction) -> ChiSquaredTest:
        """Test a restriction by Rao's score statistic.

        Parameters
        ----------
        restriction : mapping or callable
            As in ``lr_test``.

        Returns
        -------
        ChiSquaredTest

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> result.score_test(lambda params: params["d"] - 0.3).pvalue > 0.01
        True
        """
        return Hypothesis(self._model, restriction).score()

    def long_memory_test(self) -> ChiSquaredTest:
        """Test d = 0 by the likelihood ratio.

        Returns
        -------
        ChiSquaredTest

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> result.long_memory_test().pvalue < 0.01
        True
        """
        return self.lr_test({"d": 0.0})

    @property
    def fitted_values(self) -> pd.Series:
        """The one-step means in the data's unit, with NaN in the start-up rows."""
        data, positions = self._model.data, np.arange(len(self._model.data))
        mean, bounds = one_step_law(self._model, positions).mean(), data.bounds_at(positions)
        return data.on_index(from_unit(mean, bounds, self._model.design.censoring))

    def residuals(self, kind: str = "standardized") -> pd.Series:
        """Give the residuals of the one-step laws.

        Parameters
        ----------
        kind : str, default="standardized"
            - "response": y less its mean, in the data's unit.
            - "standardized": the same, over the standard deviation of y.
            - "link": g(y) - eta, the error that feeds the recursion.
            - "weighted": logit(y) less its mean, over its standard deviation. For a censored
              reading it is the value expected beyond the bound.
            - "quantile": the normal score of P(Y <= y), which is standard normal if the model is
              right. A censored reading gets a repeatable draw within the mass on its bound.

        Returns
        -------
        Series
            On the data's index, with NaN on rows outside the likelihood.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> print(result.residuals("quantile").std().round(1))
        1.0
        """
        return self._model.data.on_index(residuals_on_grid(self._model, self._scored, kind))

    def residual_acf(
        self, lags: int = 20, kind: str = "standardized", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Give the residuals' autocorrelations, with bands for white noise.

        Parameters
        ----------
        lags : int, default=20
            The longest lag.
        kind : str, default="standardized"
            As in ``residuals``.
        alpha : float, default=0.05
            The bands have the level 1 - alpha.

        Returns
        -------
        DataFrame
            The columns ``acf``, ``lower`` and ``upper``, from lag 1.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> result.residual_acf(lags=10).shape
        (10, 3)
        """
        found = self._autocorrelation(lags, kind)
        band = _critical_value(alpha) * found.standard_errors()
        index = pd.RangeIndex(1, lags + 1, name="lag")
        return pd.DataFrame({"acf": found.values, "lower": -band, "upper": band}, index)

    def ljung_box(
        self, lags: int = 20, kind: str | None = None, model_df: int | None = None
    ) -> ChiSquaredTest:
        """Test the residuals for autocorrelation, on lags - model_df degrees of freedom.

        Parameters
        ----------
        lags : int, default=20
            The longest lag.
        kind : str, optional
            As in ``residuals``. The default is "standardized", or "quantile" under censoring.
        model_df : int, optional
            By default it counts the estimated d, phi and theta. The paper uses 0.

        Returns
        -------
        ChiSquaredTest

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> result.ljung_box(lags=20).df
        19
        """
        usual = "quantile" if self._model.design.censoring.active else "standardized"
        found = self._autocorrelation(lags, usual if kind is None else kind)
        used = self._n_dynamics if model_df is None else check_integer("model_df", model_df, 0)
        df = int(np.count_nonzero(found.variances)) - used
        if df < 1:
            raise ValueError(
                f"lags={lags} leaves no degree of freedom after the model's {used}. Use more lags."
            )
        return chi_squared_test(found.ljung_box(), df)

    def impulse_response(self, steps: int = 50, alpha: float = 0.05) -> pd.DataFrame:
        """Give the effect on g(y) of a shock of 1. Under long memory it fades like a power.

        Parameters
        ----------
        steps : int, default=50
            The last step after the shock.
        alpha : float, default=0.05
            The bands, by the delta method, have the level 1 - alpha at each step.

        Returns
        -------
        DataFrame
            The columns ``response``, ``lower`` and ``upper``, from step 0.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> result.impulse_response(steps=2)["response"].round(1).tolist()
        [1.0, 0.3, 0.2]
        """
        if reasons := notes.inference_notes(self._model, advise=False):
            warn(f"{' '.join(reasons)} The bands are only a rough guide.", InferenceWarning)
        steps = check_integer("steps", steps, 1, MAX_HORIZON)
        check_size(steps, self._model.spec.size)
        return explain.impulse_table(self._model, steps, _critical_value(alpha))

    def plot_impulse_response(self, steps: int = 50, alpha: float = 0.05) -> "Figure":
        """Draw the impulse response with its band.

        Parameters
        ----------
        steps, alpha
            As in ``impulse_response``.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> figure = result.plot_impulse_response(steps=100)
        """
        return plots.draw_impulse_response(self.impulse_response(steps, alpha), 1 - alpha)

    def plot_diagnostics(self, lags: int | None = None) -> "Figure":
        """Draw the quantile residuals over time, their ACF, a Q-Q plot and the PIT histogram.

        Parameters
        ----------
        lags : int, optional
            The longest lag of the ACF. The default is 40, or half the observations.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> figure = result.plot_diagnostics()
        """
        lags = max(min(40, self.nobs // 2), 1) if lags is None else lags
        return plots.draw_diagnostics(
            self.residuals("quantile"), self.residual_acf(lags, "quantile")
        )

    def summary(self, alpha: float = 0.05) -> Summary:
        """Give the table of estimates, with the facts of the fit and its notes.

        Parameters
        ----------
        alpha : float, default=0.05
            The intervals have the level 1 - alpha.

        Returns
        -------
        Summary

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, simulate
        >>> y = simulate(500, {"nu": 50, "d": 0.3}, random_state=0)
        >>> result = BetaARFIMAForecaster().fit(y).result_
        >>> "Ljung-Box" in str(result.summary(alpha=0.1))
        True
        """
        withheld, rows = notes.withheld_errors(self._model), []
        table = self._table(np.sqrt(self._cov.diagonal()), alpha)
        for name, value, error, z, pvalue, lower, upper in table.itertuples():
            cells = [number(error), f"{z:.3f}", f"{pvalue:.3f}", number(lower), number(upper)]
            cells = [withheld[name], "", "", "", ""] if name in withheld else cells
            rows.append([name, number(value), *cells])
        facts = describe_settings(self._blend) | self._facts()
        return Summary(
            explain.describe_structure(self._blend), [*facts.items()], rows, alpha, self.notes
        )

    def _table(self, errors: Floats, alpha: float) -> pd.DataFrame:
        params, half = self._model.params, _critical_value(alpha) * errors
        z = self._zvalues(errors)
        table = {"coef": params, "std_error": errors, "z": z, "pvalue": 2 * special.ndtr(-abs(z))}
        table |= {"lower": params - half, "upper": params + half}
        return pd.DataFrame(table, self._model.design.names, copy=True)

    def _zvalues(self, errors: Floats) -> Floats:
        model = self._model
        z = model.params / np.maximum(errors, 1e-150)
        for place in np.flatnonzero((model.design.prior.precisions > 0) & ~np.isnan(errors)):
            params, cov = model.without_priors_on(np.arange(len(z)) == place)
            z[place] = params[place] / np.sqrt(cov[place, place])
        return z

    def _facts(self) -> dict[str, str]:
        facts = {
            "Converged:": "yes" if self.converged else "no",
            "No. observations:": str(self.nobs),
        }
        if self._blend.simple:
            return facts
        weighted = " (weighted)" * (self._model.settings.half_life is not None)
        criteria = {"Log likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic, "HQ": self.hq}
        facts |= {f"{name}{weighted}:": f"{value:.3f}" for name, value in criteria.items()}
        lags = max(20, self._n_dynamics + 5)
        if self.nobs >= 2 * lags and self._autocorrelation(lags, "link").variances.all():
            test = self.ljung_box(lags)
            facts[f"Ljung-Box ({lags} lags, {test.df} df):"] = f"{test.statistic:.2f}"
            facts["Prob(Ljung-Box):"] = f"{test.pvalue:.3f}"
        return facts

    @cached_property
    def _scored(self) -> Scored:
        return Scored.of(self._model)

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats]:
        evaluation = self._model.problem.evaluate(self._model.params)
        score, information = evaluation.derivatives(np.ones(self._model.spec.size, bool))
        jacobian = self._model.problem.likelihood.working_jacobian(evaluation.working)
        return score @ jacobian, jacobian.T @ information @ jacobian

    @property
    def _cov(self) -> Floats:
        lacking = np.isin(self._model.design.names, list(notes.withheld_errors(self._model)))
        return np.where(lacking | lacking[:, None], np.nan, self._model.covariance.matrix)

    @property
    def _n_dynamics(self) -> int:
        return int(self._model.design.free[self._model.spec.dynamics].sum())

    def _criterion(self, kind: str) -> float:
        n = float(self._scored.weights.sum())
        return -2 * self.loglik + count_parameters(self._model) * penalty_per_parameter(kind, n)

    def _autocorrelation(self, lags: int, kind: str) -> Autocorrelation:
        if check_integer("lags", lags, 1, MAX_LAG) >= self.nobs:
            remedy = "Use fewer lags." if self.nobs > 1 else "Wait for more readings."
            raise ValueError(f"lags is {lags}, but there are {self.nobs} residuals. {remedy}")
        residuals = residuals_on_grid(self._model, self._scored, kind)
        return autocorrelation(residuals, lags, self._model.settings.half_life)

    def _series(self, values: Floats) -> pd.Series:
        return pd.Series(values, self._model.design.names, copy=True)

    def _frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._model.design.names, self._model.design.names, copy=True)


def _critical_value(alpha: float) -> float:
    return float(-special.ndtri(check_number("alpha", alpha, 0, 1) / 2))
