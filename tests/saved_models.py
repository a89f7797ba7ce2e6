"""The models behind data/format_<n>.pickle. Run this file once for each new format."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster

DATA = Path(__file__).parent / "data"

TIMES = pd.date_range("2024-02-01", periods=90, freq="D", tz="Europe/Berlin")
STEPS = np.arange(90)
X = pd.DataFrame({"load": np.cos(STEPS**1.5), "shift": np.where(STEPS % 3, "day", "night")}, TIMES)
Y = pd.Series(50 + 9 * np.sin(STEPS**2 / 7) + 15 * np.sin(STEPS / 9), TIMES, name="level")
Y = (Y + 5 * X["load"]).drop(TIMES[[20, 21]])


def build():
    shared = {"bounds": (0, 100), "sp": 7, "random_state": 0}
    options = {"centred": True, "half_life": 50, "moving_precision": (0.8, 0.5), "n_harmonics": 1}
    manual = BetaARFIMAForecaster(p=1, q=[2], **options, **shared).fit(Y[:70], X, fh=[1, 2])
    return {
        "manual": manual.update(Y[70:80], X, update_params=False),
        "auto": AutoBetaARFIMAForecaster(point="plugin", **shared).fit(Y[:80], X, fh=[1, 2]),
    }


def figures(model):
    """Numbers that depend on all the saved state, but not on NumPy's random streams."""
    before = [
        model.predict(X=X),
        model.predict_interval([-5, 1], X),
        model.result_.std_errors.dropna(),
    ]
    after = model.update(Y[80:85], X, update_params=False).predict([1, 2], X)
    return np.concatenate([np.ravel(part) for part in (*before, after)]).tolist()


if __name__ == "__main__":
    models = build()
    stem = DATA / f"format_{models['manual'].__getstate__()['format']}"
    with stem.with_suffix(".pickle").open("xb") as file:  # a released file is never replaced
        pickle.dump(models, file, protocol=4)
    expected = {name: figures(model) for name, model in models.items()}
    stem.with_suffix(".json").write_text(json.dumps(expected, indent=1) + "\n")
