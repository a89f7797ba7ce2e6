"""Backtest us beside Holt-Winters, ARIMA, ARIMA on the logit and a seasonal naive forecast.

    python examples/compare_baselines.py [--quick]

Every model is fitted on a sliding window at each origin, and forecasts one season ahead. Each
series' figure is saved under its name. Needs the extra `compare`.
"""

import argparse

from scipy.special import expit, logit
from sktime.forecasting.statsforecast import StatsForecastAutoARIMA
from sktime.split import SlidingWindowSplitter
from sktime.transformations.func_transform import FunctionTransformer

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, backtest, datasets

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--quick", action="store_true", help="one series, two short windows")
unemployment, humidity = datasets.load_us_unemployment(), datasets.load_jfk_humidity()
studies = [(unemployment, 12, 360, 24), (humidity, 24, 672, 24)]  # season, window and origins
if parser.parse_args().quick:
    studies = [(unemployment, 12, 60, 2)]

# A humidity of 100 has no logit.
on_logit = FunctionTransformer(
    lambda y: logit(y.clip(upper=99) / 100), lambda z: 100 * expit(z), check_inverse=False
)
for y, sp, window, origins in studies:
    ours = {"sp": sp, "bounds": (0, 100), "random_state": 0}
    models = {
        "AutoBetaARFIMA": AutoBetaARFIMAForecaster(**ours),
        "βARFIMA(1,d,1) with waves": BetaARFIMAForecaster(p=1, q=1, **ours),
        "ARIMA on the logit": on_logit * StatsForecastAutoARIMA(sp=sp, approximation=True),
    }
    cv = SlidingWindowSplitter(range(1, sp + 1), window, (len(y) - window - sp) // (origins - 1))
    result = backtest(models, y, cv=cv, baselines=True)
    print(f"{y.name}, {sp} steps ahead from windows of {window}\n{result}\n", flush=True)
    result.plot().savefig(f"{y.name}.png", dpi=120)
