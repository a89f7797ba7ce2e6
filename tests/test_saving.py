"""Saved models open in a new process, and in later versions."""

import copy
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import joblib
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from saved_models import DATA, X, Y, build, figures

from sktime_barfima import BetaARFIMAForecaster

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
    assert len(found) == 6
    for file, values in found.items():
        assert_allclose(values, expected[Path(file).stem], rtol=1e-12)


@pytest.mark.parametrize("name", ["manual", "auto"])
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


def test_files_name_no_private_class():
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    models = build()
    Recorder(io.BytesIO(pickle.dumps([models, models["auto"].result_]))).load()
    assert {name for name in named if name.startswith("sktime")} == {
        "sktime_barfima.AutoBetaARFIMAForecaster",
        "sktime_barfima.BetaARFIMAForecaster",
        "sktime_barfima.BetaARFIMAResult",
    }


@pytest.mark.parametrize("number", range(1, BetaARFIMAForecaster().__getstate__()["format"] + 1))
def test_every_released_format_opens(number):
    models = pickle.loads((DATA / f"format_{number}.pickle").read_bytes())
    expected = json.loads((DATA / f"format_{number}.json").read_text())
    assert set(models) == {"manual", "auto"}
    for name, model in models.items():
        assert_allclose(figures(model), expected[name], rtol=1e-7)
        assert model.update(Y[85:], X).result_.converged


def test_a_newer_format_gets_a_clear_message(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sktime_barfima._model.storage.FORMAT", 99)
        saved = pickle.dumps(build()["manual"])
    with pytest.raises(ValueError, match="format 99 by a newer.*Upgrade"):
        pickle.loads(saved)
