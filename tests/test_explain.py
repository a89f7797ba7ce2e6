"""Tables out, the parts of a forecast, and regressors as backtests and calendars give them."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import OPTIONS, literal_filter, literal_model, wander, with_gaps
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter
from statsmodels.tsa.arima_process import arma2ma

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, DataWarning
from sktime_barfima.datasets import load_us_unemployment

both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])


@both
def test_forecast_table_of_one_series(y, X, cls):
    model = cls(random_state=0).fit(y, X)
    table = model.forecast_table([1, 5], X, coverage=[0.5, 0.975])
    assert ",".join(table) == "time,forecast,lower_50,upper_50,lower_97.5,upper_97.5"
    assert table["time"].tolist() == X.index[[240, 244]].tolist()
    assert_allclose(table["forecast"], model.predict([1, 5], X))
    assert_allclose(table.iloc[:, 2:], model.predict_interval([1, 5], X, [0.5, 0.975]))


def test_forecast_table_of_a_hierarchy_with_two_columns(y):
    frame = pd.DataFrame({"u": y, "v": 1 - y})
    tree = pd.concat({("n", 1): frame, ("s", 2): frame**2}, names=["region", "site", "month"])
    model = BetaARFIMAForecaster(p=1).fit(tree)
    table = pd.read_csv(io.StringIO(model.forecast_table(2).to_csv(index=False)))
    assert list(table)[:5] == ["region", "site", "variable", "month", "forecast"]
    assert_allclose(table.query("variable == 'v'")["forecast"], model.predict(2)["v"])
    assert model.components(2).index.names == model.anomalies().index.names == list(table)[:4]


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_components_add_up_to_eta(y, X, options):
    y = with_gaps(y)
    model = BetaARFIMAForecaster(p=1, q=1, **options).fit(y, X)
    parts, eta = model.components(20, X), literal_model(model, y.reindex(X.index), X).eta
    assert parts.index.equals(X.index)
    assert_allclose(parts.sum(axis=1, skipna=False), eta, atol=1e-9)
    assert_allclose(parts["a"], model.result_.params["beta_a"] * X["a"])
    assert ("b" in parts) == ("precision_columns" not in options)
    assert_frame_equal(model.components(), parts[:240])


@pytest.mark.parametrize(
    "model",
    [
        AutoBetaARFIMAForecaster(bounds=(0, 100)),
        BetaARFIMAForecaster(1, [12], sp=12, seasonal_differences=1, bounds=(0, 100)),
    ],
)
def test_the_season_shows_even_where_it_lives_in_the_lags(model):
    parts = model.fit(load_us_unemployment()).components(12)[-120:]
    assert list(parts) == ["level", "season_12"]
    by_month = parts.diff().groupby(parts.index.month).mean()
    assert by_month["season_12"].idxmax() == 1
    assert by_month["level"].std() < 0.3 * by_month["season_12"].std()


@pytest.fixture
def holidays():
    days = pd.date_range("2022-01-01", periods=760)
    names = pd.Series(None, days, dtype=object)
    names[days.day == 1], names[days.day == 15] = "first", "middle"
    z = wander(760, 0.3, 0.05) + names.map({"first": -0.8, "middle": 0.4}).fillna(0).astype(float)
    return special.expit(z)[:730], names.to_frame("holiday")


@both
@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        lambda X: X.fillna(""),
        lambda X: X.astype("category"),
        lambda X: X.astype("string"),
    ],
)
def test_holiday_names_with_blanks(holidays, cls, form):
    y, X = holidays
    model = cls(random_state=0).fit(y, form(X))
    params = model.result_.params
    assert_allclose(params[["beta_holiday_first", "beta_holiday_middle"]], [-0.8, 0.4], atol=0.05)
    assert model.predict(30, form(X)).idxmin().day == 1
    assert model.components()["holiday"].nunique() == 3
    none_ahead = pd.DataFrame({"holiday": np.nan}, X.index[732:740])
    assert_allclose(model.predict(none_ahead.index, none_ahead), 0.5, atol=0.01)


def test_a_single_holiday_and_one_that_is_new(holidays):
    y, X = holidays
    model = BetaARFIMAForecaster(d=0).fit(y[:14], X)
    with pytest.warns(DataWarning, match="'middle' at 2022-01-15.*no effect"):
        assert model.predict(2, X).nunique() == 1
    assert model.update(y[14:], X).result_.params["beta_holiday_middle"] == pytest.approx(
        0.4, abs=0.05
    )


def test_a_rare_blank_among_categories_is_a_missing_value(y):
    X = pd.DataFrame({"kind": [None, *["u", "v"] * 119, "u"]}, y.index)
    with pytest.raises(ValueError, match="'kind' is missing"):
        BetaARFIMAForecaster().fit(y, X)


@both
def test_a_dummy_that_is_still_zero_has_no_effect(y, X, cls):
    promo = X.assign(promo=np.arange(260) % 10 == 3).assign(
        promo=lambda X: X["promo"] & (X.index > y.index[150])
    )
    with pytest.warns(DataWarning, match=r"\['promo'\] never vary") as caught:
        model = cls(random_state=0).fit(y[:150], promo)
    assert len(caught) == 1
    assert_allclose(
        model.predict(9, promo), cls(random_state=0).fit(y[:150], X).predict(9, X), atol=2e-3
    )
    assert "no effect" in str(model.summary())
    assert model.update(y[150:], promo).result_.std_errors["beta_promo"] > 0
    cv = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=140, step_length=40)
    with pytest.warns(DataWarning, match="never vary"):
        assert evaluate(cls(), cv, y, promo, error_score="raise").iloc[:, 0].notna().all()


def test_regressors_only_at_the_times_asked_for(y, X):
    model = AutoBetaARFIMAForecaster(random_state=0).fit(y, X)
    sparse, whole = (model.predict_interval([2, 5], one) for one in (X.iloc[[241, 244]], X))
    assert_allclose(sparse, whole, atol=0.01)
    cv = ExpandingWindowSplitter(fh=[2, 5], initial_window=200, step_length=15)
    assert evaluate(model, cv, y, X, error_score="raise").iloc[:, 0].notna().all()
    grid = ForecastingGridSearchCV(model, cv, {"n_models": [1, 2]}, error_score="raise")
    assert np.isfinite(grid.fit(y, X).best_score_)


def test_the_coefficient_table(y, X):
    result = BetaARFIMAForecaster(p=1, d=0).fit(y, X).result_
    table = result.table(alpha=0.1)
    assert_allclose(
        table.iloc[:, :4].T, [result.params, result.std_errors, result.zvalues, result.pvalues]
    )
    assert_allclose(table["upper"], result.params + stats.norm.ppf(0.95) * result.std_errors)


def test_impulse_response(y):
    result = BetaARFIMAForecaster(p=2, q=1, d=0).fit(y).result_
    ar, ma = [1, *-result.params[["phi_1", "phi_2"]]], [1, result.params["theta_1"]]
    assert_allclose(result.impulse_response(20)["response"], arma2ma(ar, ma, 21), atol=1e-12)
    result = BetaARFIMAForecaster(q=1, d=-0.3, differences=1).fit(y).result_
    base, shocked = (
        literal_filter(
            [0.5, special.expit(size), *[np.nan] * 9], result.params, difference_lags=[1]
        )
        for size in (0, 1)
    )
    assert_allclose(result.impulse_response(9)["response"][1:], (shocked.eta - base.eta)[2:])


def test_lr_test_against_another_fit(y, X):
    large = BetaARFIMAForecaster(p=2).fit(y, X)
    small = BetaARFIMAForecaster(p=1, d=0, hold_back=2).fit(y, X[["a"]])
    expected = large.result_.lr_test({"d": 0, "phi_2": 0, "beta_b": 0})
    for test in (large.result_.lr_test(small.result_), small.result_.lr_test(large)):
        assert (test.statistic, test.df) == (pytest.approx(expected.statistic, abs=1e-4), 3)


@pytest.mark.parametrize(
    ("options", "spoil", "message"),
    [
        ({"p": 0}, None, "not on the same rows.*hold_back=1"),
        ({"d": 0}, lambda y, X: (y**2, X), "not on the same rows"),
        ({"p": 0, "q": 1, "d": 0, "hold_back": 1}, None, "not nested.*theta_1"),
        ({"d": 0, "link": "probit"}, None, "not nested.*link"),
        ({"d": 0}, lambda y, X: (y, X**2), "not nested.*other values"),
        ({}, None, "not nested.*same parameters"),
        ({"d": 0, "half_life": 50}, None, "half_life"),
    ],
)
def test_lr_test_refuses_other_fits(y, X, options, spoil, message):
    other = BetaARFIMAForecaster(**{"p": 1} | options).fit(*(spoil(y, X) if spoil else (y, X)))
    with pytest.raises(ValueError, match=message):
        BetaARFIMAForecaster(p=1).fit(y, X).result_.lr_test(other.result_)
