"""Beta ARFIMA forecasters for time series that live between two bounds."""

from ._backtest.result import BacktestResult
from ._backtest.run import backtest
from ._forecasters.auto import AutoBetaARFIMAForecaster
from ._forecasters.manual import BetaARFIMAForecaster
from ._results.hypotheses import ChiSquaredTest
from ._results.plots import plot_long_memory
from ._results.result import BetaARFIMAResult
from ._results.summary import Summary
from ._simulate import simulate
from ._tables.table import from_table
from ._warnings import BoundWarning, DataWarning, FallbackWarning, InferenceWarning

__version__ = "0.1.0"

__all__ = [
    "AutoBetaARFIMAForecaster",
    "BacktestResult",
    "BetaARFIMAForecaster",
    "BetaARFIMAResult",
    "BoundWarning",
    "ChiSquaredTest",
    "DataWarning",
    "FallbackWarning",
    "InferenceWarning",
    "Summary",
    "backtest",
    "from_table",
    "plot_long_memory",
    "simulate",
]
