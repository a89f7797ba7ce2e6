"""A fitted model's estimates, tests and diagnostics, labelled with names and times."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from .._core.arrays import Floats
from .._core.autocorrelation import Autocorrelation, autocorrelation
from .._core.family import log_density
from .._core.solver import CONVERGED
from .._inputs.arguments import check_integer, check_number, order_or_lags
from .._inputs.limits import MAX_LAG
from .._inputs.values import from_unit
from .._model import storage
from .._model.model import Model
from .._model.scoring import Fit, count_parameters, information_criterion
from .._warnings import InferenceWarning, warn
from . import notes, plots
from .hypotheses import ChiSquaredTest, Hypothesis, Restriction, chi_squared_test
from .residuals import residuals_on_grid
from .summary import Summary, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BetaARFIMAResult:
    """What a forecaster's ``result_`` holds. It is read-only, and later updates leave it as it is.

    Vectors and matrices are labelled with every parameter, fixed ones included.
    """

    __module__ = "sktime_barfima"

    def __init__(self, model: Model) -> None:
        self._model = model

    def __getstate__(self) -> dict[str, Any]:
        return {"format": storage.FORMAT, "model": storage.to_plain(self._model)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._model = storage.from_plain(storage.upgrade(state)["model"])

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"BetaARFIMAResult({values})"

    @property
    def params(self) -> pd.Series:
        """nu, d, alpha, beta_<column>, phi_<lag> and theta_<lag>."""
        return self._series(self._model.params)

    @property
    def moving_precision(self) -> tuple[float, float] | None:
        """The decay and weight of the moving precision, or None without it."""
        moving = self._model.moving
        return None if moving is None else (moving.decay, moving.weight)

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of the data on the unit scale, weighted under a half-life."""
        return self._fit.loglik()

    @property
    def score(self) -> pd.Series:
        """The gradient of the log-likelihood at constant precision."""
        return self._series(self._derivatives[0])

    @property
    def information(self) -> pd.DataFrame:
        """The Fisher information of the whole sample, at constant precision."""
        return self._frame(self._derivatives[1])

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return len(self._fit.y)

    @property
    def converged(self) -> bool:
        """Whether the solver reached an optimum."""
        return self._model.estimation.status == CONVERGED

    @property
    def message(self) -> str:
        """Why the solver stopped."""
        return self._model.estimation.status

    @property
    def n_evaluations(self) -> int:
        """How often the solver evaluated the likelihood."""
        return self._model.estimation.n_evaluations

    @property
    def notes(self) -> list[str]:
        """What to know before trusting the estimates, such as d on its bound."""
        return notes.all_notes(self._model)

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance of the estimates. NaN marks a parameter with no standard error.

        It warns with the reason, unless the parameter is simply fixed.
        """
        if reasons := notes.inference_notes(self._model):
            warn(" ".join(reasons), InferenceWarning)
        return self._frame(self._cov)

    @property
    def std_errors(self) -> pd.Series:
        """The square roots of the diagonal of ``cov``."""
        return self._series(np.sqrt(self.cov.to_numpy().diagonal()))

    @property
    def zvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return self.params / self.std_errors

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of ``zvalues``."""
        return 2 * special.ndtr(-self.zvalues.abs())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals of level 1 - alpha, in the columns lower and upper."""
        half = _critical_value(alpha) * self.std_errors
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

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
        fit = self._fit
        total = fit.a + fit.b
        saturated = log_density(fit.y, fit.rest, total * fit.y, total * fit.rest)
        return 2 * (float(fit.weights @ saturated) - self.loglik)

    def deviance_test(self) -> ChiSquaredTest:
        """Compare the deviance with χ² on nobs - k degrees of freedom."""
        if self._model.settings.half_life is not None:
            raise ValueError(
                "The deviance is not χ² under a half_life. Fit without one to test it."
            )
        return chi_squared_test(self.deviance, max(self.nobs - count_parameters(self._model), 1))

    def lr_test(self, restriction: Restriction) -> ChiSquaredTest:
        """Test a restriction by the likelihood ratio.

        Give values by name, such as ``{"d": 0}``, or a function of the ``params`` Series that
        returns one or several numbers, all zero under the null hypothesis.
        """
        return Hypothesis(self._model, restriction).likelihood_ratio()

    def wald_test(self, restriction: Restriction) -> ChiSquaredTest:
        """Test a restriction, given as for ``lr_test``, by Wald's statistic."""
        return Hypothesis(self._model, restriction).wald()

    def score_test(self, restriction: Restriction) -> ChiSquaredTest:
        """Test a restriction, given as for ``lr_test``, by Rao's score statistic."""
        return Hypothesis(self._model, restriction).score()

    def long_memory_test(self) -> ChiSquaredTest:
        """Test d = 0 by the likelihood ratio."""
        return self.lr_test({"d": 0.0})

    @property
    def fitted_values(self) -> pd.Series:
        """The one-step means in the data's unit, with NaN in the start-up rows."""
        model = self._model
        a, b = model.spec.family.shapes(*model.one_step(0, len(model.history)))
        return model.on_index(from_unit(a / (a + b), model.settings.bounds))

    def residuals(self, kind: str = "standardized") -> pd.Series:
        """Return residuals on the data's index, with NaN on rows outside the likelihood.

        The kinds are "response" (in the data's unit), "link", "standardized", "weighted" and
        "quantile".
        """
        return self._model.on_index(residuals_on_grid(self._model, self._fit, kind))

    def residual_acf(
        self, lags: int = 20, kind: str = "standardized", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return the residuals' autocorrelations from lag 1, with bands for white noise."""
        found = self._autocorrelation(lags, kind)
        band = _critical_value(alpha) * found.standard_errors()
        index = pd.RangeIndex(1, lags + 1, name="lag")
        return pd.DataFrame({"acf": found.values, "lower": -band, "upper": band}, index)

    def ljung_box(
        self, lags: int = 20, kind: str = "standardized", model_df: int | None = None
    ) -> ChiSquaredTest:
        """Test the residuals for autocorrelation, on lags - model_df degrees of freedom.

        By default model_df counts the estimated d, phi and theta. The paper uses 0.
        """
        found = self._autocorrelation(lags, kind)
        used = self._n_dynamics if model_df is None else check_integer("model_df", model_df, 0)
        df = int(np.count_nonzero(found.variances)) - used
        if df < 1:
            raise ValueError(
                f"lags={lags} leaves no degree of freedom after the model's {used}. Use more lags."
            )
        return chi_squared_test(found.ljung_box(), df)

    def plot_diagnostics(self, lags: int | None = None) -> "Figure":
        """Draw the quantile residuals over time, their ACF, a Q-Q plot and the PIT histogram."""
        lags = max(min(40, self.nobs // 2), 1) if lags is None else lags
        return plots.draw_diagnostics(
            self.residuals("quantile"), self.residual_acf(lags, "quantile")
        )

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, with intervals of level 1 - alpha."""
        model, critical = self._model, _critical_value(alpha)
        withheld, rows = notes.withheld_errors(model), []
        errors = np.sqrt(self._cov.diagonal())
        for name, value, error in zip(model.design.names, model.params, errors, strict=True):
            cells = [withheld.get(name, ""), "", "", "", ""]
            if name not in withheld:
                z, half = value / max(error, 1e-300), critical * error
                tests = [f"{z:.3f}", f"{2 * special.ndtr(-abs(z)):.3f}"]
                cells = [number(error), *tests, number(value - half), number(value + half)]
            rows.append([name, number(value), *cells])
        return Summary(_title(model), self._facts(), rows, alpha, self.notes)

    def _facts(self) -> list[tuple[str, str]]:
        model, settings = self._model, self._model.settings
        facts = {
            "Dep. variable:": "y" if model.name is None else str(model.name),
            "Bounds:": "({:g}, {:g})".format(*settings.bounds),
            "Link:": settings.link + ", centred" * settings.centred,
            "Truncation:": str(settings.truncation),
        }
        if settings.half_life is not None:
            facts["Half-life:"] = f"{settings.half_life:g}"
        if model.moving:
            facts["Moving precision:"] = "({:g}, {:g})".format(*model.moving)
        facts["Converged:"] = "yes" if self.converged else "no"
        facts["No. observations:"] = str(self.nobs)
        criteria = {
            "Log likelihood:": self.loglik,
            "AIC:": self.aic,
            "BIC:": self.bic,
            "HQ:": self.hq,
        }
        facts |= {name: f"{value:.3f}" for name, value in criteria.items()}
        lags = max(20, self._n_dynamics + 5)
        if self.nobs >= 2 * lags and self._autocorrelation(lags, "standardized").variances.all():
            test = self.ljung_box(lags)
            facts[f"Ljung-Box ({lags} lags, {test.df} df):"] = f"{test.statistic:.2f}"
            facts["Prob(Ljung-Box):"] = f"{test.pvalue:.3f}"
        return list(facts.items())

    @cached_property
    def _fit(self) -> Fit:
        return Fit.of(self._model)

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
        n = float(self._fit.weights.sum())
        return information_criterion(kind, self.loglik, count_parameters(self._model), n)

    def _autocorrelation(self, lags: int, kind: str) -> Autocorrelation:
        if check_integer("lags", lags, 1, MAX_LAG) >= self.nobs:
            raise ValueError(
                f"lags is {lags}, but there are {self.nobs} residuals. Use fewer lags."
            )
        residuals = residuals_on_grid(self._model, self._fit, kind)
        return autocorrelation(residuals, lags, self._model.settings.half_life)

    def _series(self, values: Floats) -> pd.Series:
        return pd.Series(values, self._model.design.names, copy=True)

    def _frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._model.design.names, self._model.design.names, copy=True)


def _critical_value(alpha: float) -> float:
    return float(-special.ndtri(check_number("alpha", alpha, 0, 1) / 2))


def _title(model: Model) -> str:
    spec, d = model.spec, model.settings.fixed.get("d")
    memory = "d" if d is None else f"{d:g}"
    title = f"Beta ARFIMA({order_or_lags(spec.ar_lags)}, {memory}, {order_or_lags(spec.ma_lags)})"
    differences = " and ".join(map(str, spec.difference_lags))
    return f"{title}, differenced at lag {differences}" if differences else title
