"""An update equals a fresh filter over the merged data, and a refused one changes nothing."""

import numpy as np
import pandas as pd
import pytest
from helpers import OPTIONS, frozen, with_gaps
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.split import ExpandingWindowSplitter

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, BoundWarning, simulate
from sktime_barfima._core.linear_filter import LinearFilter

FH = [-30, -1, 0, 1, 6]


def assert_same(model, fresh, X=None):
    assert model.cutoff.equals(fresh.cutoff)
    assert_frame_equal(model.predict_quantiles(FH, X), fresh.predict_quantiles(FH, X), rtol=1e-9)
    assert model.result_.loglik == pytest.approx(fresh.result_.loglik, abs=1e-8)
    pd.testing.assert_series_equal(model.result_.residuals(), fresh.result_.residuals(), atol=1e-9)


@pytest.mark.parametrize("truncation", [20, None])
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_updates_in_pieces(y, X, options, truncation):
    y = with_gaps(y, 0.15)
    model = BetaARFIMAForecaster(2, 1, truncation=truncation, random_state=0, **options)
    fresh = frozen(model.fit(y[:150], X)).fit(y, X)
    for start, stop in [(150, 151), (151, 152), (152, 190), (180, 200), (0, 220), (220, 240)]:
        model.update(y[start:stop], X, update_params=False)
    assert_same(model, fresh, X)


EDITS = {
    "overlap": lambda y: 0.9 * y[190:],
    "revision": lambda y: 0.9 * y[100:110],
    "start_up": lambda y: 0.9 * y[10:12],
    "earlier": lambda y: y[2:8],
    "after_a_gap": lambda y: y[230:],
    "blanked": lambda y: y[195:205] * np.nan,
    "first_blanked": lambda y: y[10:13] * np.nan,
    "sparse": lambda y: 0.9 * y.iloc[[150, 170, 210]],
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_new_rows_replace_old_ones(y, X, edit):
    model = BetaARFIMAForecaster(p=2, q=1, moving_precision=True, random_state=0).fit(y[10:200], X)
    new = edit(y)
    merged = pd.concat([y[10:200].drop(new.index, errors="ignore"), new]).sort_index()
    fresh = frozen(model).fit(merged, X)
    assert_same(model.update(new, X, update_params=False), fresh, X)


def test_regressors_are_replaced_or_kept(y, X):
    model = BetaARFIMAForecaster(p=1, random_state=0).fit(y[:200], X)
    revised = X.copy()
    revised[195:] += 1
    fresh = frozen(model).fit(y, revised)
    assert_same(model.update(y[100:], revised[195:], update_params=False), fresh, revised)


def test_waves_keep_their_phase_when_earlier_rows_arrive(y):
    model = BetaARFIMAForecaster(d=0, sp=12).fit(y[5:])
    before = model.predict(12)
    assert_allclose(model.update(y[:5], update_params=False).predict(12), before)


def test_refit_reaches_the_fresh_optimum(y, X):
    model = BetaARFIMAForecaster(p=1).fit(y[:230], X).update(y[230:], X)
    fresh = BetaARFIMAForecaster(p=1).fit(y, X).result_
    assert_allclose((model.result_.params - fresh.params) / fresh.std_errors, 0, atol=1e-3)
    assert model.result_.notes == []


@pytest.mark.parametrize("seed", [21, 22, 23])
def test_refit_is_not_trapped_by_estimates_from_a_few_rows(seed):
    y = simulate(600, {"nu": 80, "phi_1": 0.5, "d": 0.2, "theta_1": 0.2}, random_state=seed)
    updated = BetaARFIMAForecaster(q=1).fit(y[:25]).update(y[25:])
    assert updated.result_.loglik > BetaARFIMAForecaster(q=1).fit(y).result_.loglik - 1e-5


def test_rule_at_the_bounds_is_that_of_a_fresh_fit(y):
    y = y.copy()
    y.iloc[[50, 210]], y.iloc[225] = 0.0, 0.01
    with pytest.warns(BoundWarning):
        model = BetaARFIMAForecaster(p=1, random_state=0).fit(y[:200])
    with pytest.warns(BoundWarning, match="^1 reading of y") as caught:
        model.update(y[:220], update_params=False)
    assert len(caught) == 1
    for new in (y[220:], y[225:226] + 0.4):  # the nearest reading comes, and goes again
        y[new.index] = new
        with pytest.warns(BoundWarning):
            assert_same(model.update(new, update_params=False), frozen(model).fit(y))


def test_work_depends_on_the_new_rows_only(monkeypatch):
    y = simulate(5001, {"nu": 40, "d": 0.2}, random_state=0)
    model = BetaARFIMAForecaster(p=1).fit(y[:5000])
    solve, lengths = LinearFilter.solve, []

    def counting(self, rows):
        lengths.append(rows.shape[1])
        return solve(self, rows)

    monkeypatch.setattr(LinearFilter, "solve", counting)
    model.update(y[4000:], update_params=False).predict([1])
    assert lengths == [1]


def test_arrays_continue_the_series(y, X):
    values, columns = y.to_numpy(), X.to_numpy()
    model = BetaARFIMAForecaster(p=1).fit(values[:200], columns[:200])
    expected = frozen(model).fit(values, columns).predict(3, columns[240:])
    model.update(values[200:], columns[200:240], update_params=False)
    assert_allclose(model.predict(3, columns[240:243]), expected)


@pytest.mark.parametrize("start", [200, 180])
@pytest.mark.parametrize("dates", [False, True])
def test_update_predict_forecasts_from_each_cutoff(y, X, start, dates):
    if dates:
        X = X.set_axis(pd.DatetimeIndex(pd.bdate_range("2020", periods=260), freq=None))
        y = y.set_axis(X.index[:240])
    model = BetaARFIMAForecaster(p=1).fit(y[:200], X)
    cv = ExpandingWindowSplitter(fh=[1, 3], initial_window=2, step_length=10)
    table = model.update_predict(y[start:], cv, X, update_params=False)
    assert table.shape[1] >= 4
    for cutoff, column in table.items():
        assert_allclose(column.dropna(), frozen(model).fit(y[:cutoff], X).predict([1, 3], X))
    assert model.cutoff[0] == y.index[199]


@pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
@pytest.mark.parametrize("method", ["fit", "update", "update_predict_single", "fit_predict"])
@pytest.mark.parametrize("remember", [False, True])
def test_refused_calls_change_nothing(y, X, cls, method, remember):
    model = cls().set_config(remember_data=remember).fit(y[:200], X, fh=[1, 2])
    before = model.predict_quantiles(X=X)
    for bad_y, bad_X in [(100 * y[200:].rename("other"), X), (y[200:], X[:220])]:
        with pytest.raises(ValueError, match="past bounds|no row"):
            getattr(model, method)(bad_y, X=bad_X, **({"fh": [3]} if "predict" in method else {}))
        assert model.cutoff[0] == y.index[199]
        assert_frame_equal(model.predict_quantiles(X=X), before, check_exact=True)


def test_a_refused_first_fit_leaves_it_unfitted(y):
    model = BetaARFIMAForecaster()
    with pytest.raises(ValueError, match="past bounds"):
        model.fit(100 * y)
    assert not model.is_fitted
    assert model.cutoff is None


def test_one_refused_series_undoes_the_others(y):
    frame = pd.DataFrame({"good": y, "bad": y})
    model = BetaARFIMAForecaster().fit(frame[:200])
    before = model.predict([1])
    with pytest.raises(ValueError, match="past bounds"):
        model.update(frame[200:] * [1, 100])
    assert_frame_equal(model.predict([1]), before, check_exact=True)
