"""Hard series give finite, bounded, ordered forecasts, and no NumPy warning leaks out."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import LINKS, frozen, literal_model, with_gaps
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster

pytestmark = pytest.mark.filterwarnings(
    "ignore::sktime_barfima.BoundWarning",
    "ignore::sktime_barfima.FallbackWarning",
    "ignore:.* was expected",
    "ignore::sklearn.exceptions.ConvergenceWarning",
)


def check_invariants(model, fh=(1, 2, 30)):
    lower, upper = model.bounds
    quantiles = model.predict_quantiles(list(fh), alpha=[0.001, 0.3, 0.5, 0.999]).to_numpy()
    for values in (model.predict(list(fh)).to_numpy(), quantiles):
        inside = (lower < values) & (values < upper)
        assert (inside | np.isin(values, model.bounds) & (model.at_bounds == "censor")).all()
    assert (np.diff(quantiles) >= 0).all()
    assert (model.predict_var(list(fh)) >= 0).all(axis=None)
    assert np.isfinite([model.result_.loglik, *model.result_.params]).all()


def hard_series(kind, n, seed=0):
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, n)
    noise = rng.normal(size=n)
    makers = {
        "noise": lambda: special.expit(0.5 * noise),
        "walk": lambda: special.expit(0.3 * noise.cumsum()),
        "trend": lambda: special.expit(12 * t - 6 + 0.05 * noise),
        "line": lambda: 0.1 + 0.8 * t,
        "shift": lambda: special.expit(np.where(t < 0.7, -3, 3) + 0.02 * noise),
        "outliers": lambda: np.where(np.arange(n) % 17 == 5, 1e-9, 0.6 + 0.01 * noise),
        "nearly_constant": lambda: 0.4 + 1e-9 * noise,
        "one_blip": lambda: np.where(np.arange(n) == n - 1, 0.51, 0.5),
        "u_shaped": lambda: rng.beta(0.15, 0.15, n),
        "tiny": lambda: 1e-10 * np.exp(0.3 * noise),
        "alternating": lambda: np.where(np.arange(n) % 2, 0.2, 0.8),
        "many_zeros": lambda: np.clip(0.1 + 0.3 * noise, 0, 1),
    }
    return pd.Series(makers[kind]())


KINDS = "noise walk trend line shift outliers nearly_constant one_blip u_shaped tiny alternating many_zeros".split()  # noqa: E501, SIM905


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [19, 150])
def test_hard_series(kind, n):
    y = hard_series(kind, n)
    models = [BetaARFIMAForecaster(1, 1, link=link) for link in LINKS]
    models += [BetaARFIMAForecaster(q=5), BetaARFIMAForecaster(q=5, ridge=2.0, n_starts=3)]
    models += [BetaARFIMAForecaster(1, 1, at_bounds="censor", screen_outliers=True)]
    for model in [*models, AutoBetaARFIMAForecaster(sp=4)]:
        check_invariants(model.set_params(n_paths=100, random_state=0).fit(y))
        assert "coef" in str(model.summary())


def test_u_shaped_data_give_nu_below_one():
    y = pd.Series(np.random.default_rng(0).beta(0.3, 0.3, 3000))
    assert BetaARFIMAForecaster(d=0).fit(y).result_.params["nu"] == pytest.approx(0.6, rel=0.06)


lags = st.lists(st.integers(1, 13), max_size=3, unique=True)
structures = st.fixed_dictionaries(
    {
        "p": lags,
        "q": lags,
        "d": st.sampled_from([None, 0, -0.3]),
        "link": st.sampled_from(list(LINKS)),
        "truncation": st.sampled_from([5, 200, None]),
        "differences": st.integers(0, 1),
        "half_life": st.sampled_from([None, 60]),
        "moving_precision": st.booleans(),
        "at_bounds": st.sampled_from(["move", "censor"]),
        "parameter_uncertainty": st.booleans(),
        "bridge_gaps": st.booleans(),
    }
)
scales = st.sampled_from([(0, 1), (0, 100), (-5, 5), (1e6, 3e6), (0, 1e-8)])
gaps = st.tuples(st.sampled_from([0.0, 0.1, 0.5]), st.integers(0, 40))


def punctured(y, pattern, seed):
    share, run = pattern
    y = with_gaps(y, share, seed)
    y.iloc[20 : 20 + run] = np.nan
    return y


@settings(max_examples=150)
@given(structures, st.sampled_from(KINDS), scales, gaps, st.booleans(), st.integers(0, 999))
def test_invariants(structure, kind, bounds, pattern, centred, seed):
    y = bounds[0] + (bounds[1] - bounds[0]) * punctured(hard_series(kind, 160, seed), pattern, seed)
    centred = centred and structure["link"] == "logit"
    model = BetaARFIMAForecaster(
        bounds=bounds, centred=centred, n_paths=40, random_state=0, **structure
    )
    check_invariants(model.fit(y))


@settings(max_examples=80)
@given(structures, st.sampled_from([120, 1300]), gaps, st.integers(0, 999))
def test_fast_filter_equals_the_literal_loop(structure, n, pattern, seed):
    y = punctured(hard_series("noise", n, seed), pattern, seed)
    structure = structure | {"parameter_uncertainty": False, "bridge_gaps": False}
    model = frozen(BetaARFIMAForecaster(max_iter=3, **structure).fit(y)).fit(y)
    loop = literal_model(model, np.append(y, [np.nan] * 5), n_future=5)
    assert_allclose(model.predict(range(1 - n, 6)), loop.mean, atol=1e-9)
    assert model.result_.loglik == pytest.approx(loop.loglik, abs=1e-6)


@pytest.mark.parametrize("link", LINKS)
def test_every_real_series_fits(data_folder, link):
    uppers = pd.read_csv(data_folder / "panel" / "index.csv", index_col="name")["upper"]
    files = {data_folder / "panel" / f"{name}.csv": upper for name, upper in uppers.items()}
    files |= dict.fromkeys(data_folder.glob("manaus*.csv"), 100)
    assert len(files) == 16
    unconverged = []
    for path, upper in files.items():
        y = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]
        for p, q in product(range(3), repeat=2):
            model = BetaARFIMAForecaster(
                p, q, link=link, bounds=(0, upper), n_paths=50, random_state=0
            )
            check_invariants(model.fit(y), fh=(1, 12))
            if not model.result_.converged:
                unconverged.append((path.stem, p, q, model.result_.message))
    assert unconverged == []
