"""A backtest equals a literal loop, sees nothing after an origin, and hides no failure."""

import pickle
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.signal import lfilter
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.performance_metrics.forecasting import (
    mean_absolute_error,
    mean_absolute_scaled_error,
)
from sktime.performance_metrics.forecasting.probabilistic import PinballLoss
from sktime.split import CutoffSplitter, ExpandingWindowSplitter, SlidingWindowSplitter
from sktime.transformations.exponent import ExponentTransformer

from sktime_barfima import (
    BetaARFIMAForecaster,
    BoundWarning,
    DataWarning,
    FallbackWarning,
    backtest,
    simulate,
)
from sktime_barfima._backtest.chance import p_values

LEVELS = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]
MEASURES = ["mae", "mase", "pinball", "coverage", "width"]
MONTHS = pd.period_range("2015-01", periods=60, freq="M", name="month")
NAIVE = "Seasonal naive"
CALLS = []


class Mean(BaseForecaster):
    """The mean of its rows. It takes no gaps, gives no quantiles, and notes what it is given."""

    _tags = {"requires-fh-in-fit": False, "capability:exogenous": True}

    def __init__(self, fewest=0, most=np.inf, warns=False, unknown_columns=None):
        self.fewest, self.most, self.warns = fewest, most, warns
        self.unknown_columns = unknown_columns
        super().__init__()

    def _fit(self, y, X, fh):
        CALLS.append(("fit", y, X))
        if not self.fewest <= len(y) <= self.most:
            raise RuntimeError(f"{len(y)} rows do not suit me.")
        if self.warns:
            warnings.warn("How odd.", RuntimeWarning, stacklevel=1)
        self.mean_, self.name_ = y.mean(), y.name

    def _predict(self, fh, X):
        CALLS.append(("predict", None, X))
        return pd.Series(self.mean_, fh.to_absolute_index(self.cutoff), name=self.name_)


class Pooled(BaseForecaster):
    """The mean of all series, so that a later row of any of them would show."""

    _tags = {"requires-fh-in-fit": False, "y_inner_mtype": "pd-multiindex"}
    _tags["X_inner_mtype"] = "pd-multiindex"

    def _fit(self, y, X, fh):
        self.mean_, self.keys_ = y.mean(), y.index.get_level_values(0).unique()

    def _predict(self, fh, X):
        index = pd.MultiIndex.from_product([self.keys_[::-1], fh.to_absolute_index(self.cutoff)])
        return pd.DataFrame(self.mean_.to_dict(), index)


class Constant(BaseForecaster):
    _tags = {"requires-fh-in-fit": False, "capability:multivariate": True}
    _tags["y_inner_mtype"] = "pd.DataFrame"

    def __init__(self, value):
        self.value = value
        super().__init__()

    def _fit(self, y, X, fh):
        self.columns_ = y.columns

    def _predict(self, fh, X):
        return pd.DataFrame(self.value, fh.to_absolute_index(self.cutoff), self.columns_)


def ours(**options):
    return BetaARFIMAForecaster(p=1, d=0, n_paths=100, random_state=0, **options)


def calls(kind):
    return [call[1:] for call in CALLS if call[0] == kind]


@pytest.fixture(autouse=True)
def _forget_calls():
    CALLS.clear()


@pytest.fixture(scope="module")
def wide():
    table = simulate(60, {"nu": 60, "phi_1": 0.7}, n_series=3, random_state=0)
    return table.set_axis(MONTHS).set_axis(["long", "late", "ended"], axis=1)


@pytest.fixture(scope="module")
def panel(wide):
    """The origins of three windows of 4 are the rows 47, 51 and 55. Two of the gaps span one."""
    series = {
        "long": wide["long"].drop(MONTHS[[5, 30, 46, 47, 48, 57]]),
        "late": wide["late"].mask(MONTHS.isin(MONTHS[[40, 51, 52]]))[20:],
        "ended": wide["ended"][:54],
    }
    return pd.concat(series, names=["ward"]).rename("share")


@pytest.fixture(scope="module")
def result(panel):
    return backtest({"ours": ours(), "mean": Mean()}, panel, fh=4, n_windows=3)


def literal_loop(panel):
    """One row for each forecaster and reading, from one series and origin at a time."""
    rows = []
    for ward in panel.index.unique("ward"):
        y = panel[ward].reindex(MONTHS)
        for origin in (47, 51, 55):
            past, future = y[: origin + 1].loc[y.first_valid_index() :], y[origin + 1 :][:4]
            scale = past.diff(12).abs().mean()
            models = {
                "ours": ours().fit(past),
                "mean": Mean().fit(past.interpolate()),
                NAIVE: NaiveForecaster(sp=12).fit(past),
            }
            for name, model in models.items():
                point, quantiles = model.predict([1, 2, 3, 4]), np.full((4, 11), np.nan)
                if name != "mean":
                    quantiles = model.predict_quantiles(alpha=LEVELS).to_numpy()
                for step, actual, forecast, q in zip(
                    range(1, 5), future, point, quantiles, strict=True
                ):
                    losses = [
                        max(a * (actual - v), (a - 1) * (actual - v))
                        for a, v in zip(LEVELS, q, strict=True)
                    ]
                    held = np.nan if name == "mean" else float(q[0] <= actual <= q[-1])
                    error = abs(actual - forecast)
                    measures = error, error / scale, np.mean(losses), held, q[-1] - q[0]
                    rows += [(name, ward, origin, step, *measures)] * bool(pd.notna(actual))
    return pd.DataFrame(rows, columns=["forecaster", "ward", "origin", "step", *MEASURES])


def test_scores_equal_a_literal_loops(panel, result):
    rows = literal_loop(panel)
    assert list(result.scores.columns) == [*MEASURES, "seconds"]
    assert list(result.scores.index) == ["ours", "mean", NAIVE]
    assert (result.scores["seconds"] > 0).all()
    for found, by in [
        (result.scores, ["forecaster"]),
        (result.scores_by_series, ["forecaster", "ward"]),
        (result.scores_by_step, ["forecaster", "step"]),
    ]:
        expected = rows.groupby(by)[MEASURES].mean()
        assert_frame_equal(found[MEASURES].sort_index(), expected, rtol=1e-9)
    assert result.forecasts["scored"].sum() == len(rows) == 3 * 26

    totals = rows.groupby(["forecaster", "origin"])["mae"].sum()
    pairs = [("ours", "mean"), ("ours", NAIVE), ("mean", NAIVE)]
    alone = sorted((stats.ttest_rel(totals[a], totals[b]).pvalue, {a, b}) for a, b in pairs)
    holm = np.minimum(np.maximum.accumulate([p * (3 - k) for k, (p, _) in enumerate(alone)]), 1)
    table = result.compare()
    assert table["mae"].is_monotonic_increasing
    for other in table.index[1:]:
        place = [names for _, names in alone].index({table.index[0], other})
        assert table.loc[other, "p_value"] == pytest.approx(holm[place])


def test_scores_equal_sktimes_metrics(wide):
    y = wide["long"]
    past, future, model = y[:-6], y[-6:], ours()
    scores = backtest(model, y, fh=6, n_windows=1).scores.loc["BetaARFIMAForecaster"]
    assert not model.is_fitted
    point = model.fit(past).predict(6)
    assert scores["mae"] == pytest.approx(mean_absolute_error(future, point))
    assert scores["mase"] == pytest.approx(
        mean_absolute_scaled_error(future, point, y_train=past, sp=12)
    )
    assert scores["pinball"] == pytest.approx(
        PinballLoss()(future, model.predict_quantiles(alpha=LEVELS))
    )


def test_the_flat_table(panel, result):
    table = result.forecasts.query("forecaster == 'ours' and ward == 'long'")
    assert list(table.columns[:8]) == [
        *("forecaster", "ward", "origin", "step", "month", "actual", "scored", "forecast")
    ]
    assert list(table["origin"].unique()) == list(MONTHS[[47, 51, 55]])
    assert list(table["month"]) == list(MONTHS[48:])
    assert_array_equal(table["actual"], panel["long"].reindex(MONTHS[48:]))
    expected = ours().fit(panel["long"][: MONTHS[55]]).forecast_table(4, coverage=[0.2, 0.8, 0.9])
    assert_allclose(table[expected.columns[1:]][-4:], expected.iloc[:, 1:])
    assert "Readings scored: 26. Series: 3 of 3. Origins: 3." in str(result)
    assert_frame_equal(pickle.loads(pickle.dumps(result)).scores, result.scores)


@pytest.mark.parametrize("strategy", ["refit", "no-update_params"])
def test_rows_after_an_origin_change_no_forecast(panel, strategy):
    later = panel.index.get_level_values("month") > MONTHS[51]
    changed = panel.mask(later, 1 - panel / 2).drop(("long", MONTHS[53]))
    changed = pd.concat([changed, pd.concat({"new": changed["late"][-8:]}, names=["ward"]) / 3])
    models = {"ours": ours(on_error="fallback"), "mean": Mean(), "pooled": Pooled()}
    before, after = (
        backtest(models, y, fh=4, n_windows=3, strategy=strategy).forecasts.drop(
            columns=["actual", "scored"]
        )
        for y in (panel, changed)
    )
    early, same = (t[t["origin"] <= MONTHS[51]].reset_index(drop=True) for t in (before, after))
    assert len(early) == 4 * 3 * 2 * 4
    assert_frame_equal(early, same, check_exact=True)
    last = before.merge(after, on=["forecaster", "ward", "origin", "step"])
    last = last[(last["origin"] == MONTHS[55]) & (last["forecaster"] != NAIVE)]
    assert len(last) and (last["forecast_x"] != last["forecast_y"]).all()


def test_columns_and_hierarchies_score_as_a_panel_does(panel, result):
    expected = result.scores_by_series.sort_index()
    models = {"ours": ours(), "mean": Mean()}
    columns = backtest(models, panel.unstack("ward").sort_index(), fh=4, n_windows=3)
    assert_allclose(columns.scores_by_series.sort_index(), expected)
    nested = backtest(models, pd.concat({"north": panel}, names=["origin"]), fh=4, n_windows=3)
    assert nested.scores_by_series.index.names == ["forecaster", "key_0", "ward"]
    assert_allclose(nested.scores_by_series.sort_index(), expected)


@pytest.mark.parametrize(
    ("index", "sp"),
    [
        (pd.date_range("2020-01-01", periods=60, freq="D"), 7),
        (pd.bdate_range("2020-01-01", periods=60), 5),
        (pd.date_range("2021-03-26", periods=60, freq="h", tz="Europe/Berlin"), 24),
        (pd.date_range("2020-01-15", periods=60, freq=pd.DateOffset(months=1)), 12),
        (pd.period_range("2000Q1", periods=60, freq="Q"), 4),
        (pd.Index(1700 + 5 * np.arange(60)), 1),
    ],
)
def test_any_index_with_a_pipeline_that_claims_to_take_gaps(wide, index, sp):
    values = wide["long"].to_numpy()
    y = pd.Series(values, index).drop(index[20])
    pipeline = ExponentTransformer(0.5) * ThetaForecaster(deseasonalize=False)
    table = backtest({"theta": pipeline}, y, fh=[1, 3], n_windows=1).forecasts
    past = y.reindex(index).reset_index(drop=True)[:57].interpolate()
    assert list(table["time"]) == 2 * list(index[[57, 59]])
    assert_allclose(table["forecast"][:2], pipeline.fit(past).predict([1, 3]))
    assert_array_equal(table["forecast"][2:], values[[57 - sp, 57 - sp + 2 % sp]])


def test_sktimes_seasonal_naive_forecast_on_month_starts(wide):
    table = backtest({"theirs": NaiveForecaster(sp=12)}, wide["long"].to_timestamp(), fh=12).scores
    assert_allclose(table.loc["theirs", MEASURES], table.loc[NAIVE, MEASURES])


def test_arrays(wide):
    y, X = wide["long"], wide[["late"]]
    expected = backtest(ours(), y, X, fh=2, n_windows=1, sp=1).scores[MEASURES]
    for target in (y, y.to_numpy()):
        found = backtest(ours(), target, X.to_numpy(), fh=2, n_windows=1, sp=1)
        assert_frame_equal(found.scores[MEASURES], expected)


def test_the_default_windows_leave_half_of_the_rows(wide):
    for fh, origins in [(2, range(43, 58, 2)), (12, [35, 47]), (40, [19])]:
        table = backtest(Mean(), wide["long"], fh=fh).forecasts
        assert list(table["origin"].unique()) == list(MONTHS[list(origins)])


def test_a_splitter_counts_absent_rows(panel):
    cv = SlidingWindowSplitter(fh=[2], window_length=10, step_length=24)
    table = backtest(Mean(), panel["long"], cv=cv).forecasts
    spans = [(0, 10), (24, 34), (49, 58)]  # the last window starts in a gap
    assert [list(y.index) for y, _ in calls("fit")] == [list(MONTHS[a:b]) for a, b in spans]
    assert list(table["month"][:3]) == list(MONTHS[[11, 35, 59]])


@pytest.mark.parametrize("strategy", ["update", "no-update_params"])
def test_updating(panel, strategy):
    y = panel["long"].reindex(MONTHS)
    found = backtest({"ours": ours(), "mean": Mean()}, y, fh=4, n_windows=3, strategy=strategy)
    model = ours().fit(y[:48])
    expected = [model.predict(4)]
    for start in (48, 52):
        expected.append(model.update(y[start : start + 4], None, strategy == "update").predict(4))
    forecasts = found.forecasts.set_index("forecaster")["forecast"]
    assert_allclose(forecasts["ours"], pd.concat(expected))
    # sktime's default update would leave the mean as it was.
    assert_allclose(forecasts["mean"][::4], [y[:n].interpolate().mean() for n in (48, 52, 56)])
    assert found.warnings["message"].str.contains("fitted anew").sum() == 2


def test_regressors_need_rows_only_where_there_are_readings(panel):
    X = pd.DataFrame({"load": np.random.default_rng(0).normal(size=len(panel))}, panel.index)
    y = panel * np.exp(X["load"] / 10)
    X = X.mask(y.isna())
    table = backtest({"ours": ours()}, y, X, fh=4, n_windows=3).forecasts
    found = table.query("forecaster == 'ours' and ward == 'long'")["forecast"][-4:]
    own = X.loc["long"].reindex(MONTHS).ffill()
    assert_allclose(found, ours().fit(y["long"][: MONTHS[55]], own).predict(4, own))


def test_the_future_of_unknown_columns_is_withheld(wide):
    backtest(Mean(unknown_columns=["late"]), wide["long"], wide[["late", "ended"]], 4, 1)
    ((_, past),), ((_, future),) = calls("fit"), calls("predict")
    assert_frame_equal(past, wide[["late", "ended"]][:56])
    assert_frame_equal(future, wide[["ended"]][56:])


def test_a_failed_fold_is_reported_and_left_out_for_all(panel):
    models = {"mean": Mean(), "picky": Mean(fewest=30), "broken": Mean(most=0)}
    with pytest.warns(FallbackWarning, match="picky failed at 1 of 3 origins") as caught:
        found = backtest(models, panel, fh=4, n_windows=3)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert "23 of 26 readings" in str(caught[0].message)
    assert found.failures.iloc[0].tolist() == [
        *("picky", "late", MONTHS[47], "RuntimeError: 28 rows do not suit me.")
    ]
    assert found.failures["forecaster"].value_counts().to_dict() == {"broken": 8, "picky": 1}
    table = found.forecasts.query("forecaster == 'mean'")
    table = table[(table["ward"] != "late") | (table["origin"] != MONTHS[47])]
    expected = (table["actual"] - table["forecast"]).abs().mean()
    assert_allclose(found.scores["mae"][:3], [expected, expected, np.nan])
    assert found.compare().loc["broken"].isna().all()


def test_a_series_without_a_forecast_points_to_the_warning(panel):
    y = panel.copy()
    y.iloc[0] = 1.5
    with pytest.warns(FallbackWarning, match="`warnings` may say why"):
        found = backtest(BetaARFIMAForecaster(on_error="fallback"), y, fh=4, n_windows=1)
    assert found.warnings["message"].str.contains("1.5").any()


def test_forecasters_that_share_no_fold_have_no_scores(wide):
    models = {"early": Mean(most=52), "late": Mean(fewest=53)}
    with pytest.warns(FallbackWarning, match="0 of 8 readings"):
        found = backtest(models, wide["long"], fh=4, n_windows=2)
    assert found.scores[MEASURES].isna().all(axis=None) and found.scores_by_step.empty
    assert "no verdict" in str(found)


def test_no_forecast_at_all_is_an_error(wide):
    with pytest.raises(ValueError, match=r"(?s)no forecast to score.*bounds=\(0, 100\)"):
        backtest(ours(), 100 * wide["long"], fh=4)


def test_an_origin_with_nothing_to_score_is_reported(wide):
    y = wide["long"].drop(MONTHS[52:56])
    with pytest.warns(DataWarning, match="1 of 3 origins are left out, the first at 2019-04"):
        assert backtest(Mean(), y, fh=4, n_windows=3).forecasts["origin"].nunique() == 2


@pytest.mark.parametrize("backend", [None, "threading", "loky"])
def test_back_ends_agree_and_keep_the_warnings(wide, backend, capsys):
    y = wide["long"].mask(MONTHS[9] == MONTHS, 1)
    filters, show = list(warnings.filters), warnings.showwarning
    options = {"backend": backend, "backend_params": backend and {"n_jobs": 2}, "progress": True}
    found = backtest(ours(at_bounds="move"), y, fh=4, n_windows=3, **options)
    assert "6/6" in capsys.readouterr().err
    assert list(found.warnings["category"]) == ["BoundWarning"] * 3
    assert list(found.warnings["origin"]) == list(MONTHS[[47, 51, 55]])
    assert warnings.filters == filters
    assert warnings.showwarning is show
    with pytest.warns(BoundWarning):
        expected = ours(at_bounds="move").fit(y[:56]).predict(4)
    assert_allclose(found.forecasts["forecast"][8:12], expected)


def test_anothers_warnings_are_kept_with_their_series(wide):
    options = {"backend": "threading", "backend_params": {"n_jobs": 2}}
    found = backtest({"odd": Mean(warns=True), "calm": Mean()}, wide, fh=4, n_windows=2, **options)
    assert set(found.warnings["forecaster"]) == {"odd"}
    assert list(found.warnings["message"]) == [f"How odd. [column {c!r}]" for c in wide] * 2


def test_holt_winters_equals_sktimes(panel):
    y = panel["long"].reindex(MONTHS)
    table = backtest(Mean(), y, fh=4, n_windows=1, sp=3, baselines=True).forecasts
    model = AutoETS(trend="add", damped_trend=True, seasonal="add", sp=3)
    with warnings.catch_warnings(action="ignore"):
        expected = model.fit(y[:56].interpolate()).predict_interval([1, 2, 3, 4], coverage=0.9)
    found = table.loc[table["forecaster"] == "Holt-Winters", ["lower_90", "upper_90"]]
    assert_allclose(found, expected.to_numpy(float), rtol=1e-3)


def test_arima_finds_the_true_laws():
    noise, steps = np.random.default_rng(0).normal(size=(2, 604)), np.arange(1, 5)
    y = pd.DataFrame(
        {"ar": 50 + lfilter([1], [1, -0.5], noise[0]), "drift": (1 + noise[1]).cumsum()}
    )
    table = backtest(Mean(), y, fh=4, n_windows=1, baselines=True).forecasts
    table, last = table[table["forecaster"] == "ARIMA"], y.iloc[-5]
    means = np.r_[50 + (last["ar"] - 50) * 0.5**steps, last["drift"] + steps]
    variances = np.r_[(1 - 0.25**steps) / 0.75, steps]
    assert_allclose(table["forecast"], means, atol=0.3)
    assert_allclose(table["upper_90"] - table["forecast"], 1.645 * variances**0.5, rtol=0.1)


def test_the_baselines_follow_a_long_season_and_take_a_young_series():
    wave = 0.5 + 0.3 * np.sin(2 * np.pi * np.arange(100) / 30)
    y = pd.DataFrame({"old": wave + np.random.default_rng(0).normal(0, 0.01, 100)})
    y["young"], y["flat"] = y["old"][-18:], 0.5
    found = backtest(Mean(), y, fh=15, n_windows=1, sp=30, baselines=True)
    assert found.failures.empty
    assert (found.scores_by_series.xs("old", level="variable")["mae"][1:] < 0.02).all()


def test_the_baselines_name_their_extra(wide, monkeypatch):
    monkeypatch.setitem(sys.modules, "statsforecast.models", None)
    with pytest.raises(ImportError, match=r"sktime_barfima\[compare\]"):
        backtest(Mean(), wide, fh=4, baselines=True)
    assert not CALLS


@pytest.mark.parametrize(
    ("count", "n", "overlap"), [(2, 4, 1), (4, 8, 1), (2, 48, 6), (3, 100, 12)]
)
def test_equal_forecasters_are_seldom_told_apart(count, n, overlap):
    """Each loss is skewed, and shares its parts with the windows that it overlaps."""
    parts = np.random.default_rng(0).exponential(size=(1000, count, n + overlap - 1))
    losses = np.lib.stride_tricks.sliding_window_view(parts, overlap, axis=-1).sum(axis=-1)
    rate = np.mean([(p_values(one, overlap) < 0.05).any() for one in losses])
    assert 0.01 < rate < 0.07  # Holm's correction errs on the safe side


def test_many_series_are_not_many_witnesses():
    """The series share their shocks. Two constants, either side of their mean, are equally good."""
    rng, told = np.random.default_rng(0), []
    for _ in range(20):
        shocks = np.r_[np.zeros(2), rng.normal(size=6)]
        y = pd.DataFrame(np.repeat(shocks, 5)[:, None] + rng.normal(0, 0.01, (40, 4)))
        models = {"above": Constant(0.5), "below": Constant(-0.5)}
        table = backtest(models, y, fh=5, n_windows=6).compare()
        told.append(not table["could_be_chance"][["above", "below"]].all())
    assert np.mean(told) <= 0.15


def test_the_verdict(wide):
    y = wide["long"]
    found = backtest({"same": NaiveForecaster(), "far": Constant(3.0)}, y, fh=2, n_windows=4, sp=1)
    assert found.verdict == (
        f"same has the lowest MAE. Its lead over far is more than chance. Its lead over {NAIVE} "
        "could be chance."
    )
    for options in ({"fh": 2, "n_windows": 1}, {"cv": ExpandingWindowSplitter(range(1, 7), 47)}):
        assert "too few origins" in backtest(Constant(3.0), y, **options).verdict


def test_the_plot(result):
    figure = result.plot(key="late", metric="mase")
    steps, calibration, series = figure.axes
    assert_allclose(steps.lines[1].get_ydata(), result.scores_by_step.loc["mean", "mase"])
    own = result.forecasts.query("forecaster == 'ours' and scored")
    held = [own["actual"].between(own[f"lower_{c}"], own[f"upper_{c}"]).mean() for c in (20, 90)]
    assert_allclose(calibration.lines[1].get_ydata()[[0, -1]] / 100, held)
    last = own.query("ward == 'late'")["forecast"][-4:]
    assert_allclose(series.lines[-1].get_ydata(), last)
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == ["ours", "mean"]
    figure.canvas.draw()
    with pytest.raises(ValueError, match="such as 'long', but is 'lost'"):
        result.plot(key="lost")
    with pytest.raises(ValueError, match="metric must be one of"):
        result.compare("rmse")


WEEKS = {day: pd.date_range("2020", periods=9, freq=f"W-{day}") for day in ("MON", "TUE")}


@pytest.mark.parametrize(
    ("change", "error", "match"),
    [
        ({"forecasters": [Mean()]}, TypeError, "or a dict of them"),
        ({"forecasters": {}}, TypeError, "or a dict of them"),
        ({"forecasters": {"a": Mean(), "b": Mean}}, TypeError, r"forecasters\['b'\] must be"),
        ({"forecasters": {1: Mean()}}, TypeError, "names as text"),
        ({"forecasters": {NAIVE: Mean()}}, ValueError, "name of a baseline"),
        ({"fh": None}, TypeError, "fh must count steps"),
        ({"fh": ["2020-01"]}, TypeError, "fh must count steps"),
        ({"fh": [0, 1]}, ValueError, "at least 1"),
        ({"n_windows": 15}, ValueError, "spans 60 steps, too few"),
        ({"cv": 3}, TypeError, "give n_windows"),
        ({"cv": ExpandingWindowSplitter()}, ValueError, "leave out fh"),
        ({"fh": None, "cv": SlidingWindowSplitter([0, 1])}, ValueError, "later ones only"),
        ({"fh": None, "cv": CutoffSplitter(np.array([20, 20]))}, ValueError, "same origin twice"),
        ({"strategy": "keep"}, ValueError, "strategy must be one of"),
        ({"sp": 365.25}, TypeError, "sp must be a whole number"),
        ({"baselines": "yes"}, TypeError, "True or False"),
        ({"backend": "spark"}, ValueError, "backend must be one of"),
        ({"backend_params": {"n_jobs": 2}}, ValueError, "without a back end"),
        ({"X": pd.DataFrame({"a": 1}, MONTHS[:-1])}, ValueError, "X has no row for 2019-12"),
        ({"X": pd.DataFrame({"a": range(60)})}, TypeError, "same kind of index"),
        ({"y": pd.Series(np.nan, MONTHS)}, ValueError, "nothing to score"),
        ({"y": pd.Series(np.inf, MONTHS)}, ValueError, "infinite"),
        (
            {"y": pd.concat({k: pd.Series(0.5, v) for k, v in WEEKS.items()})},
            ValueError,
            "one grid",
        ),
    ],
)
def test_bad_arguments_are_refused_before_any_fit(wide, change, error, match):
    with pytest.raises(error, match=match):
        backtest(**{"forecasters": Mean(), "y": wide["long"], "fh": 4} | change)
    assert not CALLS


def test_the_grid_is_the_finest_of_the_longest_whatever_their_order():
    times = {"every other": np.arange(0, 40, 2), "all": np.arange(20, 40)}
    y = {key: pd.Series(0.5 + np.sin(own) / 9, own) for key, own in times.items()}
    first, second = (
        backtest(Mean(), pd.concat(y, keys=keys), fh=2, n_windows=2).scores
        for keys in (list(y), list(y)[::-1])
    )
    assert_frame_equal(first.drop(columns="seconds"), second.drop(columns="seconds"))
