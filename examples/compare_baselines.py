"""Backtest us beside Holt-Winters, ARIMA, ARIMA on the logit and a seasonal naive forecast.

    python examples/compare_baselines.py [--quick] [--plot compare_baselines.png]

Every model goes through sktime's `evaluate`, refitted on a sliding window at each origin, and
forecasts one season ahead. Needs the extra `compare`.
"""

import argparse
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.statsforecast import StatsForecastAutoARIMA
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.performance_metrics.forecasting.probabilistic import PinballLoss
from sktime.split import SlidingWindowSplitter
from sktime.transformations.func_transform import FunctionTransformer

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster
from sktime_barfima.datasets import load_jfk_humidity, load_us_unemployment

LEVELS = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]


def to_logit(y: pd.DataFrame) -> pd.DataFrame:
    return logit(y.clip(upper=99) / 100)  # a humidity of 100 has no logit


def from_logit(z: pd.DataFrame) -> pd.DataFrame:
    return 100 * expit(z)


def models(sp: int) -> dict[str, BaseForecaster]:
    ours = {"sp": sp, "bounds": (0, 100), "random_state": 0}
    arima = StatsForecastAutoARIMA(sp=sp, approximation=True)
    on_logit = FunctionTransformer(to_logit, from_logit, check_inverse=False)
    return {
        "AutoBetaARFIMA": AutoBetaARFIMAForecaster(**ours),
        "βARFIMA(1,d,1) with waves": BetaARFIMAForecaster(p=1, q=1, **ours),
        "Holt-Winters, damped": AutoETS(trend="add", damped_trend=True, seasonal="add", sp=sp),
        "AutoARIMA": arima,
        "AutoARIMA on the logit": on_logit * arima,
        "Seasonal naive": NaiveForecaster(sp=sp),
    }


def backtest(model: BaseForecaster, y: pd.Series, cv: SlidingWindowSplitter) -> dict[str, float]:
    scoring = [MeanAbsoluteError(), PinballLoss(alpha=LEVELS)]
    with warnings.catch_warnings(record=True):  # every fold would repeat the same few
        folds = evaluate(model, cv, y, scoring=scoring, return_data=True, error_score="raise")
    actual = np.concatenate(folds["y_test"].tolist()).ravel()
    quantiles = np.concatenate(folds["y_pred_quantiles"].tolist())
    lower, upper = quantiles[:, 0], quantiles[:, -1]
    return {
        "MAE": folds["test_MeanAbsoluteError"].mean(),
        "Pinball loss": folds["test_PinballLoss"].mean(),
        "90% coverage": np.mean((lower <= actual) & (actual <= upper)),
        "Out of bounds": np.mean((lower < 0) | (upper > 100)),
        "Seconds a fold": folds.filter(like="_time").sum(axis=1).mean(),
    }


def compare(name: str, y: pd.Series, sp: int, window: int, origins: int) -> pd.DataFrame:
    step = (len(y) - window - sp) // (origins - 1)
    cv = SlidingWindowSplitter(fh=list(range(1, sp + 1)), window_length=window, step_length=step)
    rows = {}
    for k, (label, model) in enumerate(models(sp).items(), 1):
        print(f"{name}: model {k} of 6, {label}", file=sys.stderr, flush=True)
        rows[label] = backtest(model, y, cv)
    table = pd.DataFrame(rows).T
    print(f"\n### {name}: {cv.get_n_splits(y)} origins, windows of {window}, {sp} steps ahead\n")
    print(f"| Model | {' | '.join(table.columns)} |\n" + "| --- " * 6 + "|")
    for label, mae, pinball, coverage, outside, seconds in table.itertuples():
        print(
            f"| {label} | {mae:.3f} | {pinball:.3f} | {coverage:.0%} | {outside:.0%} | "
            f"{seconds:.2f} |"
        )
    print(
        f"\nLowest MAE: {table['MAE'].idxmin()}. Lowest pinball loss: "
        f"{table['Pinball loss'].idxmin()}."
    )
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one series, two short windows")
    parser.add_argument("--plot", type=Path, default=Path("compare_baselines.png"))
    arguments = parser.parse_args()
    studies = {"US unemployment": (load_us_unemployment(), 12, 360, 24)}
    if arguments.quick:
        studies = {"US unemployment": (load_us_unemployment(), 12, 60, 2)}
    else:
        # The baselines and sktime's metrics take no gaps, so all models get the same filled series.
        humidity = load_jfk_humidity().interpolate().tz_localize(None).to_period("h")
        studies["JFK humidity"] = (humidity, 24, 672, 24)

    size = (6 * len(studies), 3.5)
    figure, (axes,) = plt.subplots(
        1, len(studies), figsize=size, squeeze=False, layout="constrained"
    )
    for ax, (name, study) in zip(axes, studies.items(), strict=True):
        losses = compare(name, *study)["Pinball loss"].sort_values(ascending=False)
        ax.barh(
            losses.index,
            losses,
            color=["C0" if "ARFIMA" in label else "0.7" for label in losses.index],
        )
        ax.set(title=name, xlabel="Pinball loss in percentage points (lower is better)")
    figure.savefig(arguments.plot, dpi=120)
    print(f"\nSaved {arguments.plot}")


if __name__ == "__main__":
    main()
