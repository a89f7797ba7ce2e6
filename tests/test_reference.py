"""The numbers of the R packages BTSR 1.0.0 and betaARMA 1.1.0, and the Manaus reference fit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import literal_filter
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.othermod.betareg import BetaModel

from sktime_barfima import BetaARFIMAForecaster

CASES = json.loads((Path(__file__).parent / "data" / "reference_cases.json").read_text())
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def fit_case(case, **options):
    X = None
    if case["X"] is not None:
        X = pd.DataFrame(case["X"] + case["X_future"]).rename(columns=lambda k: k + 1)
    model = BetaARFIMAForecaster(
        p=case["ar_lags"],
        q=case["ma_lags"],
        d=None if case["estimate_d"] else 0,
        link=case["link"],
        truncation=case["truncation"],
        **options,
    )
    return model.fit(pd.Series(case["y"]), X=X), X


@every_case
def test_values_at_given_parameters(case):
    model, X = fit_case(case, fixed_params=case["params"])
    result, names = model.result_, list(case["params"])
    assert result.loglik == pytest.approx(case["loglik"], abs=1e-8)
    assert_allclose(result.score[names], case["score"], rtol=1e-6)
    assert_allclose(result.information.loc[names, names], case["information"], rtol=1e-6)
    if "mu" in case:
        in_sample = model.predict(np.arange(1 - len(case["mu"]), 1))
        assert_allclose(in_sample, case["mu"], rtol=0, atol=1e-8)
        assert_allclose(result.fitted_values.dropna(), case["mu"], rtol=0, atol=1e-8)
        assert_allclose(model.predict(range(1, 13), X), case["forecast"], rtol=0, atol=1e-8)


@every_case
def test_optimum_is_as_high_in_about_ten_evaluations(case):
    result = fit_case(case)[0].result_
    assert result.converged
    assert result.loglik > case["fit"]["loglik"] - 1e-3
    assert result.n_evaluations <= 15


def test_without_dynamics_it_is_beta_regression(y, X):
    ours = BetaARFIMAForecaster(d=0).fit(y, X).result_
    theirs = BetaModel(y, X[: len(y)].assign(one=1.0)).fit(disp=0, method="newton")
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(ours.params[["beta_a", "beta_b", "alpha"]], theirs.params[:3], atol=1e-5)
    assert_allclose(ours.std_errors[["beta_a", "beta_b", "alpha"]], theirs.bse[:3], rtol=0.01)


def test_precision_case():
    case = json.loads((Path(__file__).parent / "data" / "precision_case.json").read_text())
    y, X = pd.Series(case["y"]), pd.DataFrame({"x": case["x"], "z": case["z"]})
    model = BetaARFIMAForecaster(q=1, truncation=case["truncation"], precision_columns=["z"])
    given = model.clone().set_params(fixed_params=case["params"]).fit(y, X).result_
    assert given.loglik == pytest.approx(case["loglik"], abs=1e-8)
    found = model.fit(y, X).result_
    assert found.loglik == pytest.approx(case["fit"]["loglik"], abs=1e-5)
    assert_allclose(found.params, pd.Series(case["fit"]["params"]), rtol=2e-3)


def test_without_dynamics_precision_columns_are_beta_regression(y, X):
    X = X[: len(y)].assign(one=1.0, b=5 + X["b"])
    ours = BetaARFIMAForecaster(d=0, precision_columns=["b"]).fit(y, X[["a", "b"]]).result_
    model = BetaModel(y, X[["one", "a"]], exog_precision=X[["one", "b"]])
    theirs = model.fit(disp=0, method="newton")
    table = ours.table().loc[["alpha", "beta_a", "nu", "gamma_b"]]
    table.loc["nu", ["coef", "std_error"]] = np.log(ours.params["nu"]), 1 / ours.zvalues["nu"]
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-8)
    assert_allclose(table["coef"], theirs.params, atol=1e-4)
    expected = np.linalg.inv(-model.hessian(theirs.params, observed=False))
    assert_allclose(table["std_error"], np.sqrt(expected.diagonal()), rtol=1e-4)


def test_manaus(manaus):
    days = pd.date_range(manaus.index[0], manaus.index[-1])
    angle = 2 * np.pi * np.arange(len(days)) / 365.25
    waves = [wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)]
    X = pd.DataFrame(np.column_stack(waves), days)
    train, test = manaus[:"2016-05-29"], manaus["2016-05-30":]
    model = BetaARFIMAForecaster(q=1, bounds=(0, 100)).fit(train, X)
    assert model.result_.nobs == 2340
    seen = train.asfreq("D").to_numpy() / 100
    literal = literal_filter(seen, model.result_.params, X)
    assert model.result_.loglik == pytest.approx(literal.loglik, abs=1e-7)
    # The reference scores the reading after the one gap as a one-step error, and we do not.
    (after,) = np.flatnonzero(np.isnan(seen[:-1]) & ~np.isnan(seen[1:])) + 1
    mean, nu = literal.mean[after], model.result_.params["nu"]
    widened = stats.beta.logpdf(seen[after], literal.a[after], literal.b[after])
    plain = stats.beta.logpdf(seen[after], mean * nu, (1 - mean) * nu)
    assert model.result_.loglik - widened + plain == pytest.approx(2920.444, abs=1e-3)
    expected = [30.997, 0.1965, 1.1596, 0.3421, 0.1702, -0.0438, 0.0210, 0.1470]
    assert_allclose(model.result_.params, expected, rtol=2e-4, atol=3e-4)  # moved by that reading
    forecast = model.predict(range(1, 366), X)
    assert np.sqrt(((forecast - test) ** 2).mean()) / 100 == pytest.approx(0.0782, abs=5e-5)

    built_in = BetaARFIMAForecaster(q=1, bounds=(0, 100), sp=365.25, n_harmonics=2).fit(train)
    assert_allclose(built_in.predict(range(1, 366)), forecast)
