"""Many series: bad ones among them, their warnings, new ones, and forgetting."""

import pickle
import sys
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import frozen
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.split import ExpandingWindowSplitter

from sktime_barfima import (
    AutoBetaARFIMAForecaster,
    BetaARFIMAForecaster,
    BoundWarning,
    DataWarning,
    FallbackWarning,
    simulate,
)

DAYS = pd.date_range("2020-01-01", periods=80, name="day")
both = pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
backends = pytest.mark.parametrize("backend", [None, "threading", "loky", "dask"])


def series(seed=0):
    return simulate(80, {"nu": 80, "phi_1": 0.6}, random_state=seed).set_axis(DAYS)


def stacked(parts):
    return pd.concat(parts, names=["site", "day"]).to_frame("y")


def panel(keys):
    return stacked({key: series(seed) for seed, key in enumerate(keys)})


def model(backend=None, **options):
    forecaster = BetaARFIMAForecaster(p=1, d=0, random_state=0, **options)
    options = {"n_jobs": 2} if backend in ("threading", "loky") else {}
    return forecaster.set_config(
        **{"backend:parallel": backend, "backend:parallel:params": options}
    )


def split(y):
    early = y.index.get_level_values(-1) < DAYS[70]
    return y[early], y[~early].copy()


@pytest.fixture
def messy():
    y = series()
    parts = {"good": y, "one": y[-1:], "three": y.iloc[[40, 42, 44]]}
    parts |= {"empty": y * np.nan, "percent": 100 * y, "infinite": y.mask(y > 0.55, np.inf)}
    return stacked(parts | {"constant": 0 * y + 0.3})


def test_the_error_names_every_bad_series():
    y = panel(range(20))
    y.loc[y.index.get_level_values("site") % 2 == 1] *= 100
    with pytest.raises(ValueError, match="10 of 20.*on_error='fallback'") as caught:
        model().fit(y)
    assert "past bounds" in str(caught.value)
    assert all(f"[series {key}]" in str(caught.value) for key in range(1, 10, 2))
    assert "11, 13, 15, 17, 19" in str(caught.value)


@both
def test_fallback_lets_the_others_go_on(cls, messy):
    with pytest.warns(FallbackWarning) as caught:
        fitted = cls(on_error="fallback", random_state=0).fit(messy)
    assert len(caught) == 3  # no data, few readings, and constant
    table = fitted.forecast_table([2]).set_index("site")
    alone = cls(random_state=0).fit(series()).forecast_table([2])
    assert table.loc["good"].tolist() == alone.iloc[0].tolist()
    assert table.loc[["empty", "percent", "infinite"], "forecast":].isna().all(axis=None)
    assert ((table["upper_90"] - table["lower_90"])[["one", "three"]] > 0.3).all()
    assert table.at["constant", "forecast"] == pytest.approx(0.3)
    assert table["day"].drop("three").eq("2020-03-22").all()
    assert table.at["three", "day"] == DAYS[46]

    status = fitted.status_
    assert status["observations"].tolist() == [80, 1, 3, 0, 0, 0, 80]
    assert status["converged"].tolist() == [True] + [False] * 6
    assert status.loc["good", ["warning", "error"]].tolist() == [None, None]
    assert "past bounds" in status.at["percent", "error"]
    twin = pickle.loads(pickle.dumps(fitted))
    assert_frame_equal(twin.status_, status)
    assert_frame_equal(twin.predict_var(2), fitted.predict_var(2))
    assert len(fitted.predict_residuals()) == 80 + 1 + 3 + 3 + 80
    assert fitted.predict_proba([1]).mean()["y"].isna().sum() == 3

    fitted.update(panel(["one", "empty"]))
    assert fitted.status_.loc[["one", "empty"], "converged"].all()
    assert fitted.status_.loc[["one", "empty"], "error"].isna().all()


def test_old_rows_for_an_unusable_series_leave_its_cutoff():
    with pytest.warns(FallbackWarning, match="no usable data"):
        fitted = model(on_error="fallback").fit(100 * series())
    assert fitted.update(series()[:40]).predict([1]).index[0] == pd.Timestamp("2020-03-21")


def test_fallback_in_an_update_keeps_the_earlier_model():
    early, late = split(panel("ab"))
    late.loc[("a", DAYS[75])] = 2.0
    fitted = model(on_error="fallback").fit(early)
    before = fitted.predict(2)
    with pytest.warns(FallbackWarning, match="keeps its earlier model.*past bounds.*series 'a'"):
        after = fitted.update(late).predict(2)
    assert_frame_equal(after.loc["a"], before.loc["a"])
    assert after.loc["b"].index[0] == pd.Timestamp("2020-03-21")
    assert fitted.status_["error"].notna().tolist() == [True, False]


@backends
def test_a_refused_update_changes_nothing(small_batches, backend):
    early, late = split(panel(range(8)))
    late.loc[(3, DAYS[75])] = 2.0
    fitted = model(backend).fit(early)
    before = fitted.predict_interval(2)
    with pytest.raises(ValueError, match="past bounds"):
        fitted.update(late)
    assert [one.cutoff[0] for one in fitted.forecasters_.iloc[:, 0]] == [DAYS[69]] * 8
    assert_frame_equal(fitted.predict_interval(2), before, check_exact=True)


@backends
def test_warnings_reach_the_caller_together(small_batches, backend):
    y = panel(["north", *range(40)])
    y.iloc[85::80] = 1.0
    with pytest.warns(BoundWarning, match=r"\[series 0\] Likewise for 39 more: 1, 2") as caught:
        status = model(backend).fit(y).status_
    assert [one.filename for one in caught] == [__file__]
    assert status["on_bound"].tolist() == [0] + [1] * 40
    assert status["warning"].notna().tolist() == [False] + [True] * 40


def test_threads_find_their_rows_in_a_shared_X(small_batches):
    days = pd.date_range(end=DAYS[-1] + pd.Timedelta(days=1), periods=100_000)
    X = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(days))}, days)
    y = pd.DataFrame({seed: series(seed) for seed in range(6)})
    expected = model().fit(y, X).predict(1, X)
    for _ in range(5):
        fresh = X.set_axis(days.copy(deep=True))  # an index builds its lookup table on first use
        assert_frame_equal(model("threading").fit(y, fresh).predict(1, fresh), expected)


def test_threads_keep_their_own_warnings():
    touching, fitted = series().mask(DAYS[9] == DAYS, 1.0), {}

    def work(name, y):
        fitted[name] = model().fit(pd.DataFrame(dict.fromkeys(range(20), y)))

    threads = [threading.Thread(target=work, args=pair) for pair in enumerate([series(), touching])]
    with pytest.warns(BoundWarning):
        [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert [fitted[name].status_["warning"].notna().sum() for name in (0, 1)] == [0, 20]


@backends
def test_progress(small_batches, backend, capsys):
    y = panel(range(10))
    expected = model().fit(y).predict(2)
    assert capsys.readouterr() == ("", "")
    assert_frame_equal(model(backend, progress=True).fit(y).predict(2), expected)
    assert "10/10" in capsys.readouterr().err


def test_progress_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"\[progress\]"):
        model(progress=True).fit(panel("ab"))


@both
def test_an_update_brings_new_series(cls):
    y = panel(["b", "c", "a"])
    apart = cls(random_state=0, **({"pooling": False} if cls is AutoBetaARFIMAForecaster else {}))
    grown = apart.clone().fit(y.loc[["b", "c"]]).update(y.loc[["a"]], update_params=False)
    assert_frame_equal(grown.predict_interval(3), apart.fit(y).predict_interval(3))


@pytest.mark.parametrize(("known", "new"), [("coal", "Coal"), (101, "101")])
def test_a_new_key_that_resembles_a_known_one_warns(known, new):
    with pytest.warns(DataWarning, match=f"{new!r} from {known!r}"):
        model().fit(panel([known])).update(panel([new]))


def test_levels_in_another_order_go_by_name():
    y = pd.concat({"north": panel("ab")}, names=["region"])
    X = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(y))}, y.index)
    (early, late), swapped = split(y), X.swaplevel(0, 1)
    found = model().fit(early, swapped).update(late.swaplevel(0, 1), swapped)
    expected = model().fit(early, X).update(late, X)
    assert_frame_equal(found.predict([0]), expected.predict([0]))


def test_a_series_on_a_coarser_grid_than_the_others_warns():
    with pytest.warns(DataWarning, match="steps of 3D, but other series have steps of D.*'b'"):
        model().fit(stacked({"a": series(), "b": series()[::3]}))
    # Here pandas gives the times of the new key a frequency.
    with pytest.warns(DataWarning, match="steps of 3D, but other series have steps of D.*'b'"):
        model().fit(pd.concat({"a": series()})).update(pd.concat({"b": series()[::3]}))


@pytest.mark.parametrize("keys", ["ab", "ba"])
def test_that_warning_does_not_depend_on_the_order_of_the_keys(keys):
    both = {"a": series()[:20], "b": series()[::3][:20]}
    with pytest.warns(DataWarning, match="steps of 3D, but other series have steps of D.*'b'"):
        model().fit(stacked({key: both[key] for key in keys}))


@pytest.mark.parametrize(
    "to_index", [lambda y: y, pd.Series.to_period, lambda y: y.tz_localize("CET")]
)
def test_a_horizon_may_list_times(to_index):
    fitted = model().fit(to_index(series()))
    expected = fitted.forecast_table([2, 5])
    for fh in (["2020-03-22", "2020-03-25"], list(expected["day"])):
        assert_frame_equal(fitted.forecast_table(fh), expected)
    with pytest.raises(ValueError, match="such as '2024-03-01'"):
        fitted.forecast_table(["01/04/2020"])


def test_rows_in_any_order():
    y = panel("ab")
    shuffled = model().fit(y.sample(frac=1, random_state=0))
    assert_frame_equal(shuffled.predict(2).sort_index(), model().fit(y).predict(2))


def test_members_are_whole_forecasters():
    fitted = model().fit(panel("ab"), fh=[1, 2])
    member = fitted.forecasters_.loc["b", "forecasters"]
    assert_frame_equal(member.predict(), fitted.forecasters_.iloc[1, 0].predict())
    assert_frame_equal(member.predict(), fitted.predict().loc["b"], check_freq=False)
    assert member.result_.params.equals(model().fit(series(1)).result_.params)
    assert not hasattr(member, "forecasters_")


@pytest.mark.parametrize("y", [pd.DataFrame({"a": series(), "b": series(1)}), panel("ab")])
def test_update_predict_over_rows_already_seen(y):
    fitted = model().fit(y)
    found = fitted.update_predict(split(y)[1], update_params=False)
    assert found.index.get_level_values(-1).unique().tolist() == DAYS[71:].tolist()
    expected = fitted.predict(range(-8, 1))
    assert_allclose(found.sum(axis=1), expected.sum(axis=1))


def test_update_predict_keeps_a_ragged_panel_in_step():
    y = stacked({"a": series(), "b": series(1).drop(DAYS[[68, 69, 73]])})
    early, late = split(y)
    found = model().fit(early).update_predict(late, update_params=False)
    for cutoff in DAYS[70:79]:
        assert found[cutoff].dropna().index.tolist() == [(key, cutoff + DAYS.freq) for key in "ab"]


@both
@pytest.mark.parametrize("refit", [False, True])
def test_forget_undoes_a_mistyped_date(cls, refit):
    fitted = cls(random_state=0).fit(series())
    before, summary = fitted.predict_interval(3), str(fitted.summary())
    with pytest.warns(DataWarning, match=r"gap of 3,652 steps.*forget\(after='2020-03-20"):
        fitted.update(pd.Series([0.5], pd.DatetimeIndex(["2030-03-21"])), update_params=refit)
    assert fitted.cutoff[0].year == 2030
    assert fitted.forget(after="2020-03-20").cutoff[0] == DAYS[-1]
    assert_frame_equal(fitted.predict_interval(3), before)
    assert str(fitted.summary()) == summary


def wide():
    swing = 0.1 * np.sin(np.arange(80) * np.pi / 2)
    return pd.DataFrame({key: series(seed) / 2 + swing for seed, key in enumerate("abc")})


def cube(frame):
    return frame.to_numpy().T[:, None]


@pytest.mark.parametrize("container", [cube, pd.DataFrame.to_numpy])
def test_a_refused_row_of_an_array_is_a_gap(container):
    y, wrong = wide(), np.outer(np.arange(80) == 70, [0, 1, 0]) > 0
    found, expected = (model(sp=4, on_error="fallback").fit(container(y[:70])) for _ in range(2))
    with pytest.warns(FallbackWarning, match="refused"):
        found.update(container(y.mask(wrong, 4)[70:71]), update_params=False)
    expected.update(container(y.mask(wrong)[70:71]), update_params=False)
    for rows in (y[71:72], y[72:]):
        assert_allclose(found.predict(3), expected.predict(3))
        for one in (found, expected):
            one.update(container(rows), update_params=False)


def test_columns_with_different_cutoffs_are_forecast_in_time_order():
    y = wide()
    with pytest.warns(FallbackWarning, match="refused"):
        fitted = model(on_error="fallback").fit(y[:70]).update(y[70:71].assign(b=4))
    found = fitted.predict([1])
    assert found.index.equals(DAYS[70:72])
    assert found.notna().to_numpy().tolist() == [[False, True, False], [True, False, True]]


@pytest.mark.parametrize("container", [pd.DataFrame, cube, pd.DataFrame.to_numpy])
def test_a_forgotten_column_keeps_its_place(container):
    y = wide()
    dead = y.mask(np.outer(np.arange(80) >= 20, [0, 1, 0]) > 0)
    fitted = model().fit(container(dead[:50]))
    fitted.forget(before=DAYS[30] if container is pd.DataFrame else 30)
    assert np.isnan(np.ravel(fitted.predict([1]))).tolist() == [False, True, False]
    fitted.update(container(dead[50:55])).update(container(y[55:]))
    assert fitted.forecast_table([1]).iloc[:, 1].nunique() == 1
    assert np.isfinite(np.ravel(fitted.predict([1]))).all()


def test_forget_renews_estimates_that_rest_on_the_dropped_rows():
    y = panel("ab")
    fitted = model().fit(y).forget(after=DAYS[69])
    assert_frame_equal(fitted.predict(3), model().fit(split(y)[0]).predict(3), rtol=1e-4)


def test_forget_trims_the_history():
    y = simulate(50_000, {"nu": 80, "phi_1": 0.6}, random_state=0)
    tracemalloc.start()
    fitted = model().fit(y)
    errors, held = fitted.result_.std_errors, tracemalloc.get_traced_memory()[0]
    fitted.forget(before=49_900)
    assert tracemalloc.get_traced_memory()[0] < held / 5
    tracemalloc.stop()
    assert fitted.result_.std_errors.equals(errors)
    assert fitted.result_.fitted_values.index[0] == 49_900
    assert_allclose(fitted.predict_interval(3), frozen(fitted).fit(y[49_900:]).predict_interval(3))


def test_forget_keeps_the_phase_of_the_waves_and_drops_emptied_series():
    y = stacked({"old": series()[:30], "new": series(1)})
    fitted = model(sp=7).fit(y)
    before = fitted.predict(7).loc[["new"]]
    assert_frame_equal(fitted.forget(before=DAYS[33]).predict(7), before)


def test_forget_keeps_the_few_rows_that_the_model_needs():
    fitted = model().fit(series())
    before = fitted.predict(7)
    assert 0 < fitted.forget(before=DAYS[-2]).result_.nobs < 6
    assert_allclose(fitted.predict(7), before)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"before": "2031"}, "every reading"),
        ({"after": 5}, "times like those of y"),
        ({"after": "soon"}, "times like those of y"),
    ],
)
def test_a_refused_forget_loses_nothing(limits, message):
    fitted = model().fit(series())
    with pytest.raises(ValueError, match=message):
        fitted.forget(**limits)
    assert fitted.result_.nobs == 79


@both
def test_a_late_series_has_nan_before_its_start(cls):
    y = stacked({"old": series(0), "late": series(1)[50:]})
    fitted = cls(random_state=0).fit(y)
    table = fitted.predict_quantiles([-40, -30, -5, 1])
    assert table.loc["old"].notna().all(axis=None)
    assert table.loc["late"][:2].isna().all(axis=None)
    assert_frame_equal(table.loc["late"][2:], fitted.predict_quantiles([-5, 1]).loc["late"])
    with pytest.raises(ValueError, match="1 steps before the data, which start at 2020-01-01"):
        fitted.predict([-80])


def test_update_predict_waits_for_a_late_series():
    y = stacked({"old": series(0), "late": series(1)[50:]})
    cv = ExpandingWindowSplitter(fh=1, initial_window=30, step_length=40)
    found = model().fit(y).update_predict(y, cv, update_params=False).loc["late"]
    assert found.loc[DAYS[30]].isna().all()
    assert_allclose(found.iloc[1, 1], model().fit(y).predict(DAYS[[70]]).loc["late"].iloc[0])


def test_an_error_that_series_share_is_given_once():
    y = panel("abc")
    fitted = model().fit(y, y.assign(y=np.sin(np.arange(len(y)))).add_prefix("x"))
    with pytest.raises(ValueError, match=r"\[series 'a'\] \[series 'b'\] \[series 'c'\]") as error:
        fitted.predict(1)
    assert str(error.value).count("X is absent") == 1


def on_dates(*grids):
    return {
        k: series(k).set_axis(pd.date_range("2010", periods=80, freq=one))
        for k, one in enumerate(grids)
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize(
    ("grids", "seen", "ahead"),
    [
        (["W-SAT"], ["2011-06-05"], ["2011-06-12", "2011-06-19"]),
        (["W-SAT"], ["2011-05-15", "2011-06-05"], ["2011-06-12", "2011-06-19"]),
        (["MS"], ["2015-01-15"], ["2015-02-15", "2015-03-15"]),
        (["MS"], ["2015-01-31"], ["2015-02-28", "2015-03-31"]),
        (["QS"], ["2015-02-01"], ["2015-05-01", "2015-08-01"]),
        (["MS", "MS", "QS"], ["2015-04-01", "2015-07-01"], ["2015-10-01", "2016-01-01"]),
        (["QS", "QS", "MS"], ["2015-06-01", "2015-07-01"], ["2015-08-01", "2015-09-01"]),
        (["QS", "MS", "MS"], ["2015-07-01"], ["2015-08-01", "2015-09-01"]),
    ],
)
def test_a_few_rows_take_the_step_of_the_panel_on_their_own_day(grids, seen, ahead, later):
    old, new = on_dates(*grids), {9: pd.Series(0.4, pd.to_datetime(seen))}
    fitted = model(on_error="fallback").fit(stacked(old if later else old | new))
    fitted = fitted.update(stacked(new)) if later else fitted
    assert fitted.predict(2).loc[9].index.strftime("%Y-%m-%d").tolist() == ahead


@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize("n", [4, 5, 10])
def test_the_first_weeks_of_a_series_are_the_business_days_of_its_panel(n, later):
    old = on_dates("B", "B")
    new = {9: series(9)[:n].set_axis(pd.bdate_range(end="2010-04-16", periods=n))}
    fitted = AutoBetaARFIMAForecaster(screen_outliers=False).fit(
        stacked(old if later else old | new)
    )
    fitted = fitted.update(stacked(new)) if later else fitted
    assert fitted.predict(2).loc[9].index.day_name().tolist() == ["Monday", "Tuesday"]


def test_a_new_series_may_come_in_another_time_zone():
    hours = pd.date_range("2024-06-01", periods=80, freq="h", tz="Europe/Berlin")
    old, new = (stacked({k: series(k).set_axis(hours)}) for k in (0, 1))
    found = model().fit(old).update(new.tz_convert("UTC", level=-1)).predict(2)
    assert_frame_equal(found, model().fit(old).update(new).predict(2))
