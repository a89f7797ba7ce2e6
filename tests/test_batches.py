"""Many problems at once give what each gives alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, simulate
from sktime_barfima._core import climbing, paths
from sktime_barfima._core.linear_filter import LinearFilters

PARAMS = {"nu": 40, "d": 0.2, "phi_1": 0.3}


@pytest.mark.parametrize(("n", "width"), [(30, 2), (80, 40)], ids=["joined", "apart"])
def test_both_filter_kernels_solve_the_literal_system(n, width):
    rng, count = np.random.default_rng(0), 5
    ma, ar = (np.c_[np.ones(count), rng.uniform(-0.8, 0.8, (count, k)) / k] for k in (width, 3))
    gaps, rows = rng.random((count, n)) < 0.2, rng.normal(size=(count, 2, n))
    found = LinearFilters(ma, ar, gaps).solve(rows.copy())
    for k in range(count):
        by_ma, by_ar = (
            linalg.toeplitz(np.r_[one[k], np.zeros(n)][:n], np.zeros(n)) for one in (ma, ar)
        )
        assert_allclose(found[k].T, np.linalg.solve(np.where(gaps[k], by_ar, by_ma), rows[k].T))


def test_a_filter_that_overflows_spoils_no_other():
    ma, rows = np.array([[1, -1e30], [1, -0.5]]), np.ones((2, 1, 30))
    with np.errstate(all="ignore"):
        found = LinearFilters(ma, ma, np.zeros((2, 30), bool)).solve(rows)
    assert np.isinf(found[0, 0, -1])
    assert_allclose(found[1, 0], 2 - 0.5 ** np.arange(30))


def ragged(count=12):
    """Series of different lengths, with gaps, and each with its own number of categories."""
    rng = np.random.default_rng(0)
    wide = simulate(90, PARAMS, n_series=count, random_state=0)
    y = {k: wide[k].mask(rng.random(90) < 0.1 * (k % 2))[3 * k :] for k in wide}
    X = {
        k: pd.DataFrame({"z": rng.normal(size=90), "kind": rng.choice([*"abcd"][: 2 + k % 3], 90)})
        for k in wide
    }
    return y, X


@pytest.mark.filterwarnings("ignore:.* was expected")
@pytest.mark.parametrize(
    "options",
    [
        {"p": 1, "q": 1},
        {"p": 2, "sp": 6, "sharp_seasons": [6], "precision_columns": ["z"]},
        {"q": 1, "d": 0, "differences": 1, "half_life": 40, "screen_outliers": True},
        {"p": 1, "at_bounds": "censor", "censor_widening": 0.3, "censor_depth": 0.2},
        {"q": [1, 3], "d": 0, "fixed_params": {"theta_3": 0.2}, "n_starts": 2},
    ],
    ids=["long memory", "seasons", "differences", "censored", "partly fixed"],
)
def test_ragged_series_with_gaps_fit_as_they_do_alone(options):
    y, X = ragged()
    if "at_bounds" in options:
        y = {key: (4 * one - 1.5).clip(0, 1) for key, one in y.items()}
    model = BetaARFIMAForecaster(**options).fit(pd.concat(y), pd.concat(X))
    for key, member in model.forecasters_.iloc[:, 0].items():
        alone = BetaARFIMAForecaster(**options).fit(y[key], X[key]).result_
        assert_allclose(member.result_.params, alone.params, rtol=1e-6, atol=1e-7)


def test_a_panel_climbs_in_few_batches_of_bounded_size(monkeypatch):
    climb, sizes = climbing._climb, []
    monkeypatch.setattr(climbing, "_climb", lambda own: sizes.append(len(own)) or climb(own))
    y = simulate(50, PARAMS, n_series=30, random_state=0)
    BetaARFIMAForecaster(p=1).fit(y)
    assert sizes == [30]
    monkeypatch.setattr(climbing, "_MOST_CELLS", 50 * 4 * 12)
    BetaARFIMAForecaster(p=1).fit(y)
    assert sizes[1:] == [12, 12, 6]


def unlike_series():
    """Low, high, on either bound, with jumps, and with a gap at the end."""
    wide = simulate(150, PARAMS, n_series=8, random_state=1)
    jumps = 0.2 * (np.random.default_rng(0).random(150) < 0.1)
    shapes = [wide[0] / 5, 1 - wide[1] / 5, wide[2] / 8 + jumps, wide[3].where(wide.index < 147)]
    shapes += [3 * wide[4] - 1.3, 2 * wide[5] - 0.9, 3 * wide[6] - 0.7, 8 * wide[7] - 3.5]
    return pd.concat(dict(enumerate(shapes))).clip(0, 1).to_frame("y")


@pytest.mark.filterwarnings("ignore:.* was expected")
@pytest.mark.parametrize("fh", [5, [2, 31, 32, 40]], ids=["one block", "two"])
@pytest.mark.parametrize(
    "model",
    [
        BetaARFIMAForecaster(p=1, at_bounds="censor", censor_depth=0.3, point="median"),
        AutoBetaARFIMAForecaster(),
    ],
    ids=["plain", "automatic"],
)
def test_unlike_series_are_forecast_together_as_they_are_alone(model, fh):
    model = model.clone().set_params(n_paths=200, random_state=0).fit(unlike_series())
    together = model.forecast_table(fh, coverage=[0.5, 0.99])
    for key, member in model.forecasters_.iloc[:, 0].items():
        alone = member.forecast_table(fh, coverage=[0.5, 0.99])
        own = together[together.iloc[:, 0] == key]
        assert_allclose(own.iloc[:, -5:], alone.iloc[:, -5:], rtol=1e-12)


def test_a_panel_is_simulated_in_few_batches_of_bounded_size(monkeypatch):
    run, sizes = paths.simulate_paths, []
    monkeypatch.setattr(paths, "simulate_paths", lambda own: sizes.append(len(own)) or run(own))
    model = BetaARFIMAForecaster(p=1).fit(simulate(50, PARAMS, n_series=24, random_state=0))
    model.predict_interval(12)
    assert sizes == [21, 3]
    model.predict_interval(200)
    assert sizes[2:] == [1] * 24
