"""sktime's tools give the numbers of the same work done by hand."""

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import frozen, regressors
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.preprocessing import StandardScaler
from sktime.forecasting.base._delegate import _DelegatedForecaster
from sktime.forecasting.compose import (
    EnsembleForecaster,
    ForecastingPipeline,
    ForecastX,
    MultiplexForecaster,
    TransformedTargetForecaster,
)
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError, MeanSquaredError
from sktime.performance_metrics.forecasting.probabilistic import PinballLoss
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter
from sktime.transformations.adapt import TabularToSeriesAdaptor
from sktime.transformations.compose import YtoX
from sktime.transformations.exponent import ExponentTransformer
from sktime.transformations.fourier import FourierFeatures

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, simulate

FH = [1, 2, 3]


def base(**options):
    return BetaARFIMAForecaster(**{"p": 1, "random_state": 0} | options)


@pytest.mark.parametrize("metric", [MeanSquaredError(), PinballLoss(alpha=[0.1, 0.5, 0.9])])
@pytest.mark.parametrize("with_X", [False, True])
def test_grid_search_recovers_the_order(metric, with_X):
    X = regressors(500) if with_X else None
    params = {"nu": 100, "phi_1": 0.9, "phi_2": -0.7} | (
        {"beta_a": 0.3, "beta_b": 0} if with_X else {}
    )
    y = simulate(500, params, X=X, random_state=0)
    cv = ExpandingWindowSplitter(fh=[1, 2], initial_window=380, step_length=5)
    grid = [{"p": [0, 1], "q": [0, 1]}, {"p": [2], "q": [0], "link": ["logit", "cloglog"]}]
    search = ForecastingGridSearchCV(base(d=0), cv, grid, scoring=metric, error_score="raise")
    search.fit(y, X)
    assert (search.best_params_["p"], search.best_params_["q"]) == (2, 0)
    by_hand = evaluate(base(d=0, **search.best_params_), cv, y, X, scoring=metric)
    assert search.best_score_ == pytest.approx(by_hand.iloc[:, 0].mean())


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
@pytest.mark.parametrize(
    "cv",
    [
        ExpandingWindowSplitter(fh=FH, initial_window=150, step_length=25),
        SlidingWindowSplitter(fh=FH, window_length=150, step_length=25),
    ],
)
def test_evaluate(y, X, cv, strategy):
    table = evaluate(base(), cv, y, X, strategy, MeanAbsoluteError(), error_score="raise")
    expected = []
    for train, test in cv.split_series(y):
        model = frozen(base().fit(y[:150], X)) if strategy == "no-update_params" else base()
        model.fit(train if strategy == "refit" else y[: train.index[-1]], X)
        expected.append((model.predict(FH, X) - test).abs().mean())
    assert_allclose(table["test_MeanAbsoluteError"], expected, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:The copy keyword is deprecated")  # in sktime's FourierFeatures
def test_pipeline_with_fourier_features_and_a_scaler(y, X):
    fourier = FourierFeatures([12], [2], keep_original_columns=True)
    steps = [fourier, TabularToSeriesAdaptor(StandardScaler()), base()]
    pipeline = ForecastingPipeline(steps).fit(y, X[:240])
    expected = base(sp=12, n_harmonics=2).fit(y, X)
    assert_allclose(pipeline.predict(FH, X[240:243]), expected.predict(FH, X), rtol=1e-6)
    assert_allclose(
        pipeline.predict_interval(FH, X[240:243]), expected.predict_interval(FH, X), rtol=1e-6
    )


def test_pipeline_with_fourier_features_and_no_X(y):
    pipeline = ForecastingPipeline([YtoX(), FourierFeatures([12], [2]), base()]).fit(y)
    assert_allclose(pipeline.predict(FH), base(sp=12, n_harmonics=2).fit(y).predict(FH), rtol=1e-6)


def test_transformed_target(y):
    pipeline = TransformedTargetForecaster([ExponentTransformer(0.5), base()]).fit(y[:200])
    model = base().fit(y[:200] ** 0.5)
    assert_allclose(pipeline.predict_quantiles(FH), model.predict_quantiles(FH) ** 2)
    assert_allclose(
        pipeline.update(y[200:]).predict(FH), model.update(y[200:] ** 0.5).predict(FH) ** 2
    )


def test_forecast_x(y, X):
    composite = ForecastX(base(), NaiveForecaster()).fit(y, X[:240], fh=FH)
    carried = X[:240].reindex(X.index).ffill()
    assert_allclose(composite.predict_interval(), base().fit(y, X).predict_interval(FH, carried))


def test_ensemble_and_multiplexer(y):
    members = [("ours", base()), ("naive", NaiveForecaster())]
    ours = base().fit(y).predict(FH)
    assert_allclose(EnsembleForecaster(members).fit(y).predict(FH), (ours + y.iloc[-1]) / 2)
    assert_allclose(MultiplexForecaster(members, "ours").fit(y).predict(FH), ours)


@pytest.fixture
def panel(y, X):
    """Four series under two levels of keys, not in sorted order, and their regressors."""
    keys = [("s", "b"), ("s", "a"), ("n", "b"), ("n", "a")]
    series = {key: (y ** (0.5 + k / 2)).to_frame() for k, key in enumerate(keys)}
    names = ["region", "site", "month"]
    return pd.concat(series, names=names), pd.concat(
        {key: X + k for k, key in enumerate(keys)}, names=names
    )


@pytest.mark.parametrize("levels", [1, 2])
def test_one_model_a_series(panel, levels):
    y, X = panel if levels == 2 else (part.loc["s"] for part in panel)
    early = y.index.get_level_values(-1) < pd.Period("2018-01", "M")
    model = base().fit(y[early], X[::-1]).update(y[~early].sort_index(), X.sort_index())
    found = model.predict_interval(FH, X.sort_index())
    for key in y.index.droplevel(-1).unique():
        own_y, own_X = y.sort_index().loc[key], X.sort_index().loc[key]
        alone = base().fit(own_y[:"2017-12"], own_X).update(own_y["2018-01":], own_X)
        assert_allclose(found.sort_index().loc[key], alone.predict_interval(FH, own_X))
    with pytest.raises(ValueError, match="no rows for the series"):
        model.predict(FH, X[:260])
    with pytest.raises(AttributeError, match="forecasters_"):
        model.result_  # noqa: B018


def test_a_panel_update_may_leave_series_out(y):
    whole = pd.concat({"a": y, "b": 1 - y[:200], "c": y**2}).to_frame()
    early = whole.index.get_level_values(-1) <= y.index[199]
    model = base().fit(whole[early]).update(whole[~early])
    assert_frame_equal(model.predict(FH), base().fit(whole).predict(FH), rtol=1e-4)
    assert_allclose(
        model.predict_residuals(whole).loc["b"]["share"],
        base().fit(1 - y[:200]).predict_residuals(),
    )


def test_errors_name_the_series(y):
    with pytest.raises(ValueError, match="missing.*column 'bad'"):
        base().fit(pd.DataFrame({"good": y, "bad": np.nan}))
    with pytest.raises(ValueError, match="past bounds.*series 'bad'"):
        base().fit(pd.concat({"good": y, "bad": 100 * y}).to_frame())


def test_multivariate_columns_are_matched_by_name(y, X):
    frame = pd.DataFrame({"y": y, "rest": 1 - y**2})
    model = base().fit(frame[:200], X).update(frame[200:][["rest", "y"]], X, update_params=False)
    for name, column in frame.items():
        alone = base().fit(column[:200], X).update(column[200:], X, update_params=False)
        assert_allclose(model.predict(FH, X)[name], alone.predict(FH, X))
        assert_allclose(model.predict_residuals(frame)[name], alone.predict_residuals())
        assert_allclose(
            model.predict_var(FH, X, cov=True)[name], alone.predict_var(FH, X, cov=True)
        )


def run_on(backend, options, model, y, X):
    model = model.clone().set_config(
        **{"backend:parallel": backend, "backend:parallel:params": options}
    )
    early = y.index.get_level_values(-1) < pd.Period("2019-01", "M")
    model.fit(y[early], X).update(y[~early], X, update_params=False)
    stepped = model.update_predict_single(0.9 * y[~early], FH, X)
    return pd.concat({"point": stepped, "var": model.predict_var(FH, X)}, axis=1)


MODELS = [base(), AutoBetaARFIMAForecaster(random_state=0)]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_joblib_equals_serial(small_batches, panel, backend):
    for model in MODELS:
        serial = run_on(None, None, model, *panel)
        assert_frame_equal(run_on(backend, {"n_jobs": 2}, model, *panel), serial, rtol=1e-9)


class OneByOne(_DelegatedForecaster):
    """Declares a single series only, so that sktime itself takes panels apart."""

    _tags = {
        "requires-fh-in-fit": False,
        "capability:pred_int": True,
        "y_inner_mtype": "pd.DataFrame",
    }

    def _fit(self, y, X, fh):
        self.estimator_ = base().fit(y)

    def _get_fitted_params(self):
        return self.estimator_.get_fitted_params()


@pytest.mark.parametrize("columns", [["u"], ["u", "v"]])
def test_batches_give_what_sktime_would_series_by_series(columns):
    draws = simulate(40, {"nu": 30}, n_series=70, random_state=0).set_axis(range(70, 0, -1), axis=1)
    y = pd.DataFrame({"u": draws.unstack(), "v": draws.unstack() ** 2})[columns]
    batched = base().set_config(**{"backend:parallel": "threading"}).fit(y)
    serial = OneByOne().fit(y)
    assert_frame_equal(batched.predict_interval(FH), serial.predict_interval(FH))
    assert_frame_equal(batched.predict(FH), serial.predict(FH))
    assert batched.forecasters_.index.equals(serial.forecasters_.index)
    assert batched.forecasters_.columns.equals(serial.forecasters_.columns)
    name = f"forecasters.loc[70,{batched.forecasters_.columns[0]!r}]__phi_1"
    assert batched.get_fitted_params()[name] == pytest.approx(
        serial.get_fitted_params()[name], 1e-10
    )


def test_dask_cluster_equals_serial(small_batches, panel):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        for model in MODELS:
            serial = run_on(None, None, model, *panel)
            assert_frame_equal(run_on("dask", {}, model, *panel), serial, rtol=1e-9)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    # Each of the 4 series goes out at least to be fitted, updated and forecast.
    assert sum(executed.values()) >= 4 * 3 * len(MODELS)
