"""A fitted forecaster as an object: copied, carried to another machine, and asked for too much."""

import pickle
import pickletools
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, simulate


@pytest.fixture
def wide():
    return simulate(90, {"nu": 70, "phi_1": 0.5}, n_series=2, random_state=2).add_prefix("site ")


def plain(**options):
    return BetaARFIMAForecaster(**{"p": 1, "d": 0, "random_state": 0} | options)


def test_a_change_to_a_member_stays_with_that_copy(wide):
    model = plain(fixed_params={"alpha": 0}).fit(wide[:80])
    before, member = model.predict(3), model.forecasters_.iat[0, 1]
    member.update(wide["site 1"][80:]).set_config(print_changed_only=False)
    member.fixed_params["alpha"] = 1
    again = model.forecasters_.iat[0, 1]
    assert (member.cutoff[0], again.cutoff[0], again.fixed_params) == (89, 79, {"alpha": 0})
    assert again.get_config()["print_changed_only"]
    assert again.predict(3).equals(before[["site 1"]])


def test_a_change_to_the_best_forecaster_stays_with_that_copy(wide):
    model = AutoBetaARFIMAForecaster().fit(wide["site 0"])
    assert not model.best_forecaster_.set_params(p=5).is_fitted
    assert model.best_forecaster_.is_fitted
    assert model.best_forecaster_.p < 5


@pytest.mark.parametrize("shape", ["columns", "two levels", "panel", "list", "categories"])
def test_a_saved_model_needs_no_pyarrow(wide, shape):
    panel = pd.concat({"east": wide, "west": wide}, names=["side", "t"])
    y = {
        "columns": wide,
        "two levels": pd.concat({"east": wide}, axis=1),
        "panel": panel,
        "list": [wide, wide],
        "categories": wide.set_axis(wide.columns.astype("category"), axis=1),
    }[shape]
    model = plain(fixed_params=pd.Series({"alpha": 0.0})).fit(y)
    saved = pickle.dumps(model)
    assert not [text for _, text, _ in pickletools.genops(saved) if "arrow" in str(text).lower()]
    assert_frame_equal(pickle.loads(saved).predict_interval(2), model.predict_interval(2))


@pytest.mark.parametrize("is_panel", [False, True])
def test_columns_with_two_levels(wide, is_panel):
    y = pd.concat({"east": wide}, axis=1)
    y.iloc[40, 0] = 0.01
    model = plain(screen_outliers=True).fit(pd.concat({"a": y, "b": y}) if is_panel else y)
    columns = model.status_.index.get_level_values("variable").unique().tolist()
    assert columns == [("east", "site 0"), ("east", "site 1")]
    assert sum(name.endswith("__phi_1") for name in model.get_fitted_params()) == 2 + 2 * is_panel
    assert model.anomalies().index[0][-2:] == (("east", "site 0"), 40)
    assert set(model.components(2).index.get_level_values("variable")) == set(columns)
    assert set(model.forecast_table(2)["variable"]) == set(columns)
    assert model.plot_forecast(2, key=model.status_.index[1]).axes


def test_update_predict_leaves_the_warning_filters_alone(wide):
    model, before = plain().fit(wide[:80]), list(warnings.filters)
    model.update_predict(wide[85:])
    assert warnings.filters == before


def test_status_names_only_seasons_that_are_used(wide):
    y = wide.assign(**{"site 1": wide["site 1"] + 0.15 * np.sin(np.pi * wide.index / 3)})
    structures = AutoBetaARFIMAForecaster(sp=6).fit(y).status_["structure"]
    assert structures.str.contains("season 6").tolist() == [False, True]


def requests(y):
    waves = plain(p=0, sp=400, n_harmonics=80).fit(y)
    lags = plain(p=120).fit(y).result_
    censored = plain(at_bounds="censor").fit((y - 0.4).clip(0))
    names = pd.DataFrame(
        {"name": [None, None, "fair", None] * 200 + [*map("n{}".format, range(4000))]}
    )
    named, later = plain().fit(y, names), pd.Series(0.5, names.index[800:])
    many = {f"{kind}_{lag}": 0.0 for kind in ("phi", "theta") for lag in range(1, 502)}
    few = {f"phi_{lag}": 0.0 for lag in range(1, 100)}
    return {
        "horizon": lambda: waves.predict([900_000]),
        "components": lambda: waves.components([900_000]),
        "update": lambda: waves.update(pd.Series(0.5, range(800, 900_000, 900))),
        "impulse": lambda: lags.impulse_response(900_000),
        "censored": lambda: censored.predict([900_000]),
        "categories": lambda: named.update(later, names),
        "parameters": lambda: simulate(5, {"nu": 50} | many),
        "burn-in": lambda: simulate(5, {"nu": 50} | few, burn_in=2_000_000),
    }


@pytest.mark.filterwarnings("ignore::sktime_barfima.DataWarning")
def test_a_product_past_its_limit_is_refused_before_memory_is_taken():
    for name, request in requests(simulate(800, {"nu": 70, "phi_1": 0.5}, random_state=0)).items():
        tracemalloc.start()
        try:
            with pytest.raises(ValueError, match="past the limit"):
                request()
            assert tracemalloc.get_traced_memory()[1] < 1e8, name
        finally:
            tracemalloc.stop()
