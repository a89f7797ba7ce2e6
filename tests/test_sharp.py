"""Sharp seasons, held to a literal loop."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import frozen, literal_filter, wander, with_gaps
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from sktime_barfima import BetaARFIMAForecaster


def literal_averages(values, period):
    """Return the slow and the fast average that each row finds at its phase."""
    out = np.zeros((len(values), 2))
    sums, weights = np.zeros((2, period, 2))
    for t, value in enumerate(values):
        phase = t % period
        out[t] = sums[phase] / (weights[phase] + 0.5)
        if not np.isnan(value):
            swing = value - np.nanmean(values[max(t - period + 1, 0) : t + 1])
            sums[phase] = sums[phase] * [0.95, 0.5] + swing
            weights[phase] = weights[phase] * [0.95, 0.5] + 1
    return out


def literal(y, X, params, n_future=0):
    """The averages are two more regressors, made from what the real one leaves."""
    x = X["a"].to_numpy()[: len(y)]
    averages = literal_averages(logit(np.asarray(y)) - params["beta_a"] * x, 7)
    renamed = {name.replace("sharp", "beta"): value for name, value in params.items()}
    return literal_filter(y, renamed, np.column_stack([x, averages]), n_future=n_future)


@pytest.fixture(params=[False, True], ids=["whole", "gaps"])
def data(request):
    X = pd.DataFrame({"a": wander(160, 0, 1, 1)})
    y = pd.Series(expit(0.2 * X["a"] + (X.index % 7 == 2) + wander(160, 0.5, 0.15)))[:150]
    return with_gaps(y) if request.param else y, X


def test_the_estimates_maximize_the_literal_likelihood(data):
    result = BetaARFIMAForecaster(p=1, d=0, q=1, sharp_seasons=7).fit(*data).result_
    assert result.loglik == pytest.approx(literal(*data, result.params).loglik, rel=1e-9)
    for name, error in result.std_errors.dropna().items():
        step = 1e-3 * error * (result.params.index == name)
        up, down = (literal(*data, result.params + k * step).loglik for k in (1, -1))
        assert abs(up - down) / 2e-3 < 0.01, name


def test_forecasts_within_one_cycle(data):
    y, X = data
    model = BetaARFIMAForecaster(p=1, sharp_seasons=7).fit(y, X)
    expected = literal(np.append(y, [np.nan] * 7), X, model.result_.params, 7).mean[-7:]
    assert_allclose(model.predict(7, X), expected, rtol=1e-9)


def test_update_carries_the_averages(data):
    y, X = data
    model = BetaARFIMAForecaster(p=1, sharp_seasons=7, random_state=0).fit(y[:100], X)
    whole = frozen(model).fit(y, X)
    for start, stop in [(100, 101), (101, 130), (120, 150)]:
        model.update(y[start:stop], X, update_params=False)
    assert_allclose(model.predict_interval(10, X), whole.predict_interval(10, X), rtol=1e-6)


def test_paths_feed_the_averages():
    """With no other memory, an error comes back one cycle on by its share in the average."""
    fixed = {"nu": 400, "alpha": 0, "sharp_7_slow": 0, "sharp_7_fast": 1}
    model = BetaARFIMAForecaster(d=0, sharp_seasons=7, fixed_params=fixed, random_state=0)
    paths = model.fit(pd.Series(expit(wander(140, 0, 0.1)))).sample_paths([1, 8], n_paths=20_000)
    assert np.polyfit(*logit(paths.to_numpy()), 1)[0] == pytest.approx(1 / 2.5, abs=0.03)


def test_the_month_needs_a_calendar():
    with pytest.raises(ValueError, match="month"):
        BetaARFIMAForecaster(sharp_seasons="month").fit(pd.Series(expit(wander(99, 0, 0.1))))


def test_forgetting_old_rows_keeps_what_they_taught(data):
    y, X = data
    model = BetaARFIMAForecaster(p=1, d=0, sharp_seasons=7).fit(y[:140], X)
    trimmed = pickle.loads(pickle.dumps(copy.deepcopy(model).forget(before=110).forget(before=125)))
    assert_allclose(trimmed.predict(9, X), model.predict(9, X), rtol=1e-9)
    for one in (model, trimmed):
        one.update(0.9 * y[135:], X, update_params=False)
    assert_allclose(trimmed.predict(9, X), model.predict(9, X), rtol=1e-9)
    assert_allclose(trimmed.components()[-9:], model.components()[-9:], rtol=1e-9)
    for one in (model, trimmed):
        one.update(y[:125], X, update_params=False)
    assert_allclose(trimmed.predict(9, X), model.predict(9, X), rtol=1e-9)
