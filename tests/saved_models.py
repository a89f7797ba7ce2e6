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


def regressors(n):
    steps, times = np.arange(n), pd.date_range(TIMES[0], periods=n, freq="D")
    columns = {"load": np.cos(steps**1.5), "shift": np.where(steps % 3, "day", "night")}
    return pd.DataFrame(columns, times)


X = regressors(90)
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
        "sharp": BetaARFIMAForecaster(
            1,
            sharp_seasons=[7, "month"],
            priors={"d": (0.3, 0.1)},
            parameter_uncertainty=True,
            **shared,
        ).fit(Y[:80], X, fh=[1]),
    }


def figures(model):
    """Numbers that depend on all the saved state, but not on NumPy's random streams."""
    before = [
        model.predict(X=X),
        model.predict_interval([-5, 1], X),
        model.result_.std_errors.dropna(),
    ]
    steps = [1] if is_censored(model) else [1, 2]  # censored, step 2 is simulated
    after = model.update(Y[80:85], X, update_params=False).predict(steps, X)
    return np.concatenate([np.ravel(part) for part in (*before, after)]).tolist()


def is_censored(model):
    board = getattr(model, "leaderboard_", pd.DataFrame())
    has_linear = "scale" in board and board.loc[board["scale"] == "linear", "weight"].any()
    return bool(model.result_.censor_widening or has_linear)


def far_quantiles(model):
    """The 5%, 50% and 95% points 10 and 60 steps ahead, from many paths."""
    paths = model.sample_paths([10, 60], regressors(160), n_paths=40_000)
    return np.quantile(paths, [0.05, 0.5, 0.95], axis=1).tolist()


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


def build_surprised():
    """Models that have followed a shift, set readings aside, or just met a surprise."""
    steps = np.arange(150)
    z = 0.3 * np.sin(steps * np.pi / 6) + 0.08 * np.sin(steps**2 / 7)
    z += 1.5 * (steps >= 120) - 2.0 * (steps == 40) - 1.5 * ((steps >= 70) & (steps < 76))
    y = pd.Series(1 / (1 + np.exp(0.5 - z)))
    options = {"sp": 12, "random_state": 0}
    models = {
        "auto": AutoBetaARFIMAForecaster(**options),
        "plain": BetaARFIMAForecaster(1, moving_precision=True, screen_outliers=True, **options),
    }
    with warnings.catch_warnings(action="ignore"):
        return {
            f"{name}, {case}": model.clone().fit(y[:110]).update(rows, update_params=False)
            for name, model in models.items()
            for case, rows in (
                ("shift", y[110:]),
                ("in doubt", y[110:].mask(steps[110:] > 147, 0.1)),
            )
        }


def describe_surprised(model):
    """The readings set aside, and quantiles 1 and 20 steps ahead from many paths."""
    paths = model.sample_paths([1, 20], n_paths=40_000)
    quantiles = np.quantile(paths, [0.05, 0.5, 0.95], axis=1)
    return {"aside": model.anomalies().index.tolist(), "quantiles": quantiles.tolist()}


def build_unseen():
    """An outage has hidden some phases of the longer season. Only format 2 has this file."""
    steps = np.arange(36)
    y = pd.Series(0.5 + 0.2 * np.cos(steps * np.pi / 2) + 0.02 * np.sin(steps**2))
    model = BetaARFIMAForecaster(d=0, sp=[4, 28], n_harmonics=1)
    return {"plain": model.fit(y.mask((steps > 9) & (steps < 20)))}


def write(name, models, describe):
    with (DATA / f"{name}.pickle").open("xb") as file:  # a released file is never replaced
        pickle.dump(models, file, protocol=4)
    expected = {key: describe(model) for key, model in models.items()}
    (DATA / f"{name}.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    number = BetaARFIMAForecaster().__getstate__()["format"]
    write(f"format_{number}", build(), figures)
    far = {name: far_quantiles(model) for name, model in build().items()}
    (DATA / f"format_{number}_far.json").write_text(json.dumps(far, indent=1) + "\n")
    write(f"format_{number}_several", build_several(), describe)
    write(f"format_{number}_surprised", build_surprised(), describe_surprised)
