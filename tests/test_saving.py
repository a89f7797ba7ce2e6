"""Saved models open in a new process, and in later versions."""

import copy
import io
import json
import pickle
import re
import subprocess
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from saved_models import (
    DATA,
    X,
    Y,
    build,
    build_several,
    describe,
    describe_surprised,
    far_quantiles,
    figures,
)

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster

pytestmark = pytest.mark.filterwarnings("ignore::sktime_barfima.InferenceWarning")

REOPEN = """
import json, pickle, sys, joblib
from pathlib import Path
from sktime.base import load
from saved_models import X, figures
found = {}
for path in Path(sys.argv[1]).iterdir():
    opener = {".zip": load, ".joblib": joblib.load}.get(path.suffix)
    model = opener(path) if opener else pickle.loads(path.read_bytes())
    found[path.name] = figures(model) + model.predict_quantiles([3], X).iloc[0].tolist()
print(json.dumps(found))
"""


def test_round_trips_into_a_new_process(tmp_path):
    expected = {}
    for name, model in build().items():
        model.save(tmp_path / name).close()
        joblib.dump(model, tmp_path / f"{name}.joblib")
        (tmp_path / f"{name}.pickle").write_bytes(pickle.dumps(model))
        expected[name] = figures(model) + model.predict_quantiles([3], X).iloc[0].tolist()
    output = subprocess.check_output(
        [sys.executable, "-c", REOPEN, tmp_path], cwd=Path(__file__).parent
    )
    found = json.loads(output)
    assert len(found) == 3 * len(expected)
    for file, values in found.items():
        assert_allclose(values, expected[Path(file).stem], rtol=1e-12)


@pytest.mark.parametrize("name", ["manual", "auto", "censored", "blend", "sharp"])
def test_a_deep_copy_is_whole_and_separate(name):
    model = build()[name]
    twin, before = copy.deepcopy(model), model.sample_paths(3, X)
    assert twin == model
    assert str(twin.summary()) == str(model.summary())
    assert_frame_equal(twin.sample_paths(3, X), before, check_exact=True)
    if name == "auto":
        assert_frame_equal(twin.leaderboard_, model.leaderboard_)
        assert twin.best_forecaster_ == model.best_forecaster_
    twin.update(Y[80:], X)
    assert_frame_equal(model.sample_paths(3, X), before, check_exact=True)


def test_panels_results_and_unfitted_models_round_trip():
    panel = pd.concat({"a": Y, "b": 100 - Y}).to_frame()
    model = BetaARFIMAForecaster(p=1, bounds=(0, 100))
    assert pickle.loads(pickle.dumps(model)) == model
    twin = pickle.loads(pickle.dumps(model.fit(panel)))
    assert_frame_equal(twin.predict_interval(3), model.predict_interval(3))
    result = model.forecasters_.iat[0, 0].result_
    assert str(pickle.loads(pickle.dumps(result)).summary()) == str(result.summary())


def test_files_name_no_class_of_sktime_and_no_private_one():
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module.partition(".")[0])
            return super().find_class(module, name)

    models = build() | build_several()
    saved = pickle.dumps([models, models["auto"].result_, type(models["auto"])])
    Recorder(io.BytesIO(saved)).load()
    assert named <= {
        "builtins",
        "datetime",
        "zoneinfo",
        "pytz",
        "numpy",
        "pandas",
        "pyarrow",
        "pkgutil",
    }
    assert set(re.findall(rb"sktime_barfima[:.]\w+?(?:Forecaster|Result)|sktime\w*\.", saved)) == {
        b"sktime_barfima:AutoBetaARFIMAForecaster",
        b"sktime_barfima:BetaARFIMAForecaster",
        b"sktime_barfima:BetaARFIMAResult",
    }


every_format = pytest.mark.parametrize(
    "number", range(1, BetaARFIMAForecaster().__getstate__()["format"] + 1)
)


def released(name):
    return pickle.loads((DATA / f"{name}.pickle").read_bytes()), json.loads(
        (DATA / f"{name}.json").read_text()
    )


@every_format
def test_every_released_format_opens(number):
    models, expected = released(f"format_{number}")
    assert {"manual", "auto"} <= set(models)
    for name, model in models.items():
        assert_allclose(figures(model), expected[name], rtol=1e-7)
        assert model.update(Y[85:], X).result_.converged


@every_format
def test_released_quantiles_hold_far_ahead(number):
    """The figures are those of the release that wrote each file."""
    expected = json.loads((DATA / f"format_{number}_far.json").read_text())
    for name, model in released(f"format_{number}")[0].items():
        low, _, high = before = np.array(expected[name])
        assert_allclose((far_quantiles(model) - before) / (high - low), 0, atol=0.02, err_msg=name)


@every_format
def test_released_panels_and_arrays_open(number):
    if number < 3 and pd.__version__ < "3":
        pytest.skip("These files hold the text type of pandas 3, under which they were saved.")
    models, expected = released(f"format_{number}_several")
    assert len(models) == 5
    for name, model in models.items():
        for one in (model, copy.deepcopy(model)):
            assert describe(one)["labels"] == expected[name]["labels"]
            assert_allclose(describe(one)["numbers"], expected[name]["numbers"], rtol=1e-7)
    later = pd.concat({"b": Y[80:]}, names=["site", "day"]).to_frame("level")
    assert models["panel"].pooling == (number > 2) == (not models["panel"].panel_params_.empty)
    assert models["panel"].update(later).cutoff[0] == Y.index[-1]


@pytest.mark.parametrize("number", [2, 3])
def test_released_shifts_and_readings_set_aside_hold(number):
    """Format 1 had neither. The figures are those of the release that wrote each file."""
    models, expected = released(f"format_{number}_surprised")
    for name, model in models.items():
        low, _, high = before = np.array(expected[name]["quantiles"])
        for one in (model, copy.deepcopy(model)):
            found = describe_surprised(one)
            assert found["aside"] == expected[name]["aside"]
            assert_allclose((found["quantiles"] - before) / (high - low), 0, atol=0.02)
        later = pd.Series([0.72, 0.7, 0.67], range(150, 153))
        with warnings.catch_warnings(action="ignore"):
            assert model.update(later, update_params=False).predict([1]).item() > 0.55


def test_released_waves_stay_straight_at_unseen_phases_until_the_next_estimate():
    models, expected = released("format_2_unseen")
    model = copy.deepcopy(models["plain"])
    assert_allclose(model.predict(12), expected["plain"], rtol=1e-7)
    cycle = 0.5 + 0.2 * np.cos(np.arange(36, 49) * np.pi / 2)
    assert_allclose(model.update(pd.Series(cycle[0], [36])).predict(12), cycle[1:], atol=0.05)


def test_format_1_forecasts_with_its_one_model_and_says_what_is_outdated():
    model = released("format_1")[0]["auto"]
    assert (model.n_models, model.screen_outliers, model.at_bounds) == (1, False, "move")
    assert model.leaderboard_["weight"].tolist()[:2] == [1, 0]
    assert "earlier version" in str(model.summary())
    assert "earlier version" not in str(model.update(Y[80:], X).summary())


class Custom(BetaARFIMAForecaster):
    pass


def test_a_subclass_keeps_its_config_tags_and_attributes():
    model = Custom(bounds=(0, 100)).set_config(**{"backend:parallel": "threading"}).fit(Y, fh=[2])
    model.set_tags(authors="us").owner = "sales"
    twin = pickle.loads(pickle.dumps(model))
    assert (type(twin), twin.owner, twin.get_tag("authors")) == (Custom, "sales", "us")
    assert twin.get_config() == model.get_config()
    assert twin.predict().equals(model.predict())


class Narrow(AutoBetaARFIMAForecaster):
    def __init__(self, criterion="bic"):
        super().__init__(bounds=(0, 100), criterion=criterion)


def test_a_subclass_of_format_2_needs_no_newer_argument():
    twin = Narrow.__new__(Narrow)
    twin.__setstate__(Narrow().__getstate__() | {"format": 2})
    assert not copy.deepcopy(twin).pooling


def test_a_newer_format_gets_a_clear_message(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sktime_barfima._model.saving.storage.FORMAT", 99)
        saved = pickle.dumps(build()["manual"])
    with pytest.raises(ValueError, match="format 99 by a newer.*Upgrade"):
        pickle.loads(saved)
