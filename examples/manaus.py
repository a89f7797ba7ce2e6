"""Repeat the paper's application: daily relative humidity in Manaus.

    python examples/manaus.py CSV [--plot manaus.png]

The CSV has the columns date and humidity (in percent), from 2010-01-01 to 2017-05-29. The readings
come from INMET, Brazil's meteorological institute, station 82331. Needs the extra `compare`.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from statsmodels.tsa.seasonal import seasonal_decompose

from sktime_barfima import BetaARFIMAForecaster

LAST_TRAINING_DAY = "2016-05-29"
YEAR = 365
ORDERS = {"βARFIMA(0,d,1)": {"q": 1}, "βARMA(1,2)": {"p": 1, "q": 2, "d": 0}}

# From tables 5 to 8 of Pumi et al. (2019): estimate and standard error, then RMSE, MAE and MAPE.
PUBLISHED_ESTIMATES = {
    "βARFIMA(0,d,1)": {
        "nu": (30.2799, 0.8772),
        "d": (0.2869, 0.0190),
        "alpha": (1.0700, 0.0526),
        "beta_season": (1.1606, 0.1904),
        "theta_1": (0.0854, 0.0268),
    },
    "βARMA(1,2)": {
        "nu": (30.5091, 0.8845),
        "alpha": (0.0247, 0.0067),
        "beta_season": (1.0785, 0.1909),
        "phi_1": (0.9757, 0.0054),
        "theta_1": (-0.6252, 0.0201),
        "theta_2": (-0.2346, 0.0194),
    },
}
PUBLISHED_ERRORS = {
    "βARFIMA(0,d,1)": [0.0690, 0.0563, 7.36, 0.0891, 0.0705, 9.86],
    "βARMA(1,2)": [0.6887, 0.0559, 7.29],
    "Holt-Winters": [0.0841, 0.0648, 8.54, 0.1703, 0.1404, 17.47],
}


def holt_winters(train: pd.Series, days: pd.Index) -> tuple[pd.Series, pd.DataFrame]:
    """Return the predictions of an additive fit, and the seasonal state behind each.

    As in R, the first two years give the initial state and the first is not predicted.
    """
    y = train.interpolate().to_numpy()
    first = seasonal_decompose(y[: 2 * YEAR], period=YEAR)
    trend = first.trend[~np.isnan(first.trend)]
    slope, level = np.polyfit(np.arange(1, len(trend) + 1), trend, 1)
    fit = ExponentialSmoothing(
        y[YEAR:],
        trend="add",
        seasonal="add",
        seasonal_periods=YEAR,
        initialization_method="known",
        initial_level=level,
        initial_trend=slope,
        initial_seasonal=first.seasonal[:YEAR],
    ).fit()
    predictions = np.r_[np.full(YEAR, np.nan), fit.fittedvalues, fit.forecast(len(days) - len(y))]
    season = np.r_[np.zeros(YEAR), first.seasonal[:YEAR], fit.season][: len(days)]
    return pd.Series(predictions, days), pd.DataFrame({"season": season}, days)


def errors(y: pd.Series, predicted: pd.Series) -> list[float]:
    error = (y - predicted).dropna()
    return [np.sqrt((error**2).mean()), error.abs().mean(), 100 * (error / y).abs().mean()]


def report_fit(name: str, model: BetaARFIMAForecaster, published: dict) -> None:
    result = model.result_
    print(
        f"\n### {name}\n\n| | Estimate | Std. error |"
        + " Paper | Distance in its s.e. |" * bool(published)
    )
    print("| --- " * (5 if published else 3) + "|")
    for key, error in result.std_errors.dropna().items():
        line = f"| {key} | {result.params[key]:.4f} | {error:.4f} |"
        if published:
            value, spread = published[key]
            line += f" {value:.4f} | {(result.params[key] - value) / spread:+.2f} |"
        print(line)
    print(f"\nLog-likelihood {result.loglik:.1f}, AIC {result.aic:.1f}, BIC {result.bic:.1f}.")
    print(f"Ljung-Box on 20 degrees of freedom: p = {result.ljung_box(20, model_df=0).pvalue:.3f}.")
    if model.d is None:
        test = result.long_memory_test()
        print(f"LR test of d = 0: {test.statistic:.1f}, p = {test.pvalue:.0e}.")


def report_errors(predictions: dict[str, pd.Series], train: pd.Series, test: pd.Series) -> None:
    print("\n### Errors on the unit scale (the paper's in brackets)\n")
    print("| Model | RMSE in | MAE in | MAPE % in | RMSE out | MAE out | MAPE % out |")
    print("| --- " * 7 + "|")
    for name, predicted in predictions.items():
        cells, published = [], PUBLISHED_ERRORS.get(name, [])
        for k, value in enumerate(errors(train, predicted) + errors(test, predicted)):
            form = ".2f" if k % 3 == 2 else ".4f"
            cells.append(
                f"{value:{form}}" + (f" ({published[k]:{form}})" if k < len(published) else "")
            )
        print(f"| {name} | {' | '.join(cells)} |")


def plot(predictions: dict[str, pd.Series], y: pd.Series, path: Path) -> None:
    figure, axes = plt.subplots(
        len(predictions), figsize=(11, 11), sharex=True, sharey=True, layout="constrained"
    )
    for ax, (name, predicted) in zip(axes, predictions.items(), strict=True):
        ax.plot(y, color="0.75", linewidth=0.5, label="Observed")
        ax.plot(predicted[:LAST_TRAINING_DAY], linewidth=0.7, label="One step ahead")
        ax.plot(predicted[LAST_TRAINING_DAY:].iloc[1:], color="C3", linewidth=0.9, label="Forecast")
        ax.set(title=name, ylabel="Humidity")
    axes[0].legend(ncols=3, loc="lower left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("csv", type=Path)
    parser.add_argument("--plot", type=Path, default=Path("manaus.png"))
    arguments = parser.parse_args()
    y = pd.read_csv(arguments.csv, index_col="date", parse_dates=True)["humidity"] / 100
    y = y["2010-01-01":"2017-05-29"].asfreq("D")
    train, test = y[:LAST_TRAINING_DAY], y[LAST_TRAINING_DAY:].iloc[1:]

    baseline, season = holt_winters(train, y.index)
    predictions = {"Holt-Winters": baseline}
    for name, order in ORDERS.items():
        model = BetaARFIMAForecaster(**order).fit(train, X=season)
        report_fit(f"{name} with the Holt-Winters season", model, PUBLISHED_ESTIMATES[name])
        predictions[name] = model.predict(y.index, X=season)
    for name, order in ORDERS.items():
        model = BetaARFIMAForecaster(**order, sp=365.25, n_harmonics=2).fit(train)
        report_fit(f"{name} with Fourier terms", model, {})
        predictions[f"{name}, Fourier"] = model.predict(y.index)
    report_errors(predictions, train, test)
    plot(predictions, y, arguments.plot)
    print(f"\nSaved {arguments.plot}")


if __name__ == "__main__":
    main()
