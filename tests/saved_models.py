"""The models behind data/format_<n>.pickle. Run this file once for each new format."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, BoundWarning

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
        "censored": BetaARFIMAForecaster(
            1, at_bounds="censor", precision_columns=["load"], **shared
        ).fit((2 * Y[:80] - 30).clip(upper=100), X, fh=[1]),
        "blend": AutoBetaARFIMAForecaster(point="plugin", **shared).fit(
            Y[:80].mask(Y.index[:80] == TIMES[40], 0.1), X, fh=[1]
        ),
    }


def figures(model):
    """Numbers that depend on all the saved state, but not on NumPy's random streams."""
    before = [
        model.predict(X=X),
        model.predict_interval([-5, 1], X),
        model.result_.std_errors.dropna(),
    ]
    steps = [1] if model.result_.censor_widening else [1, 2]  # censored, step 2 is simulated
    after = model.update(Y[80:85], X, update_params=False).predict(steps, X)
    return np.concatenate([np.ravel(part) for part in (*before, after)]).tolist()


def build_several():
    """Models of several series, or of containers other than a Series."""
    options = {"bounds": (0, 100), "random_state": 0}
    manual, auto = BetaARFIMAForecaster(p=1, **options), AutoBetaARFIMAForecaster(**options)
    panel = pd.concat({"b": Y[:80], "a": (130 - Y[:75]).clip(upper=100)}, names=["site", "day"])
    tree = pd.concat({"north": panel, "south": panel / 2}, names=["region"]).to_frame("level")
    values = Y[20:].to_numpy()
    with warnings.catch_warnings(action="ignore", category=BoundWarning):
        return {
            "panel": auto.clone().fit(panel.to_frame("level"), fh=[1]),
            "hierarchy": manual.clone().fit(tree, fh=[1]),
            "columns": manual.clone().fit(pd.DataFrame({"u": Y, "v": Y / 2}), fh=[1]),
            "array": manual.clone().fit(values, fh=[1]),
            "cube": manual.clone().fit(np.array([[values], [values / 2]]), fh=[1]),
        }


def describe(model):
    """The next forecast and its interval, with their type and labels."""
    point, interval = model.predict(), model.predict_interval()
    labels = [interval.index.names, interval.index, interval.columns, model.cutoff]
    return {
        "labels": [type(point).__name__, *([str(one) for one in part] for part in labels)],
        "numbers": [*np.ravel(point), *np.ravel(interval)],
    }


def write(name, models, describe):
    with (DATA / f"{name}.pickle").open("xb") as file:  # a released file is never replaced
        pickle.dump(models, file, protocol=4)
    expected = {key: describe(model) for key, model in models.items()}
    (DATA / f"{name}.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    number = BetaARFIMAForecaster().__getstate__()["format"]
    write(f"format_{number}", build(), figures)
    write(f"format_{number}_several", build_several(), describe)
