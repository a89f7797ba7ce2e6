"""What a backtest found."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._inputs.arguments import check_choice
from .._public import Public
from . import tables
from .chance import p_values
from .folds import Fold, overlap
from .grid import Grid
from .plots import METRIC_NAMES, draw_backtest
from .record import Record
from .trials import Trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNIFICANCE = 0.05


class BacktestResult(metaclass=Public):
    """The forecasts and scores of a backtest. It prints as the scores and the verdict.

    Get one from ``backtest``.

    Parameters
    ----------
    names, grid, folds, trials, sp
        Private: the forecasters' names, the data, the windows, what came of them, and the season.

    Attributes
    ----------
    scores : DataFrame
        One row a forecaster. ``mae`` and ``mase`` are of its point forecasts, ``pinball`` is over
        11 quantiles from 0.05 to 0.95, and ``coverage`` and ``width`` are of the 90% interval. All
        are means over the scored readings. ``seconds`` is the time of all its fits and forecasts.
    scores_by_series, scores_by_step : DataFrame
        The same means, by forecaster and series, and by forecaster and step.
    verdict : str
        Which forecaster has the lowest loss, and over which others its lead could be chance.
    forecasts : DataFrame
        A flat table: ``forecaster``, the series' keys, ``origin``, ``step``, the time, ``actual``,
        whether it is ``scored``, the point ``forecast``, the ``median``, and the intervals' ends
        from ``lower_20`` to ``upper_90``.
    failures : DataFrame
        The ``error`` for each forecaster, series and origin that lacks its forecast or quantiles.
    warnings : DataFrame
        The ``category`` and ``message`` of what the forecasters warned of at each origin.

    See Also
    --------
    backtest : Makes it.

    References
    ----------
    .. [1] Hyndman and Koehler (2006), "Another look at measures of forecast accuracy".
    .. [2] Lazarus, Lewis, Stock and Watson (2018), "HAR inference: recommendations for practice".

    Examples
    --------
    >>> from sktime_barfima import BetaARFIMAForecaster, backtest, simulate
    >>> y = simulate(200, {"nu": 50, "d": 0.3}, random_state=0)
    >>> result = backtest(BetaARFIMAForecaster(), y, fh=3)
    >>> list(result.scores.columns)
    ['mae', 'mase', 'pinball', 'coverage', 'width', 'seconds']
    """

    def __init__(
        self, names: list[str], grid: Grid, folds: list[Fold], trials: Trials, sp: int
    ) -> None:
        self._names, self._grid = pd.Index(names, name="forecaster"), grid
        self._record = Record.of(grid, folds, trials.answers, sp)
        self._seconds, self._overlap = trials.seconds, overlap(folds)
        self.failures = tables.failure_rows(self._names, grid, folds, trials.failures)
        self.warnings = tables.warning_rows(self._names, grid, folds, trials.warnings)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast beside what happened."""
        return tables.forecast_rows(self._names, self._grid, self._record)

    @property
    def scores(self) -> pd.DataFrame:
        """Each forecaster's means over all scored readings, and its time."""
        table = self._record.means(np.zeros_like(self._record.step))[1]
        table = table.reindex(range(len(self._names)))  # it is empty if nothing could be scored
        return table.set_axis(self._names).assign(seconds=self._seconds)

    @property
    def scores_by_series(self) -> pd.DataFrame:
        """The means for each forecaster and series."""
        return tables.by_series(self._names, self._grid, self._record)

    @property
    def scores_by_step(self) -> pd.DataFrame:
        """The means for each forecaster and step ahead."""
        return tables.by_step(self._names, self._record)

    @property
    def verdict(self) -> str:
        """The default comparison, in words."""
        if not self._record.scored.any():
            return "No reading was forecast by all, so there is no verdict."
        metric = self._metric(None)
        table = self.compare(metric).dropna(subset=metric)
        others, chance = table.index[1:], table["could_be_chance"].to_numpy(bool)[1:]
        words = [f"{table.index[0]} has the lowest {METRIC_NAMES[metric]}."]
        if len(others) and table["p_value"].isna().all():
            return f"{words[0]} There are too few origins to tell whether that is chance."
        for which, claim in ((~chance, "is more than chance"), (chance, "could be chance")):
            if which.any():
                words.append(f"Its lead over {_listed(others[which])} {claim}.")
        return " ".join(words)

    def compare(self, metric: str | None = None) -> pd.DataFrame:
        """Rank the forecasters, and test whether each one's distance from the best could be chance.

        The units are the origins, since the errors of one origin's steps and series go together.
        The test is a paired t test that allows for overlapping windows, with Holm's correction
        over all pairs of forecasters.

        Parameters
        ----------
        metric : {"pinball", "mae", "mase"}, optional
            The default is "pinball" if all give quantiles, and else "mae". With "mase", series of
            different sizes count alike.

        Returns
        -------
        DataFrame
            The best first: the loss, its ``difference`` from the best, the ``p_value``, and
            ``could_be_chance``, which is false if that is below 0.05. With too few origins the
            p-value is NaN.

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, backtest, simulate
        >>> y = simulate(300, {"nu": 50, "d": 0.1}, random_state=0)
        >>> table = backtest(BetaARFIMAForecaster(), y, fh=6, n_windows=20).compare("mae")
        >>> print(table.loc["Seasonal naive", "could_be_chance"])
        False
        """
        metric = self._metric(metric)
        table = self.scores[[metric]].assign(difference=np.nan, p_value=np.nan)
        if (ranked := table[metric].notna().to_numpy()).any():
            losses = table[metric].to_numpy()[ranked]
            totals, sizes = self._record.totals(metric, self._record.origin)
            tests = p_values(totals[ranked][:, sizes > 0], self._overlap)
            table.loc[ranked, "difference"] = losses - losses.min()
            table.loc[ranked, "p_value"] = tests[losses.argmin()]
        chance = (~(table["p_value"] < _SIGNIFICANCE)).astype("boolean").where(ranked)
        return table.assign(could_be_chance=chance).sort_values(metric, kind="stable")

    def plot(self, key: Any = None, metric: str | None = None) -> "Figure":
        """Draw the loss by step, the intervals' calibration, and forecasts beside what happened.

        Parameters
        ----------
        key : optional
            The series whose forecasts are drawn; the default is the first. The loss and the
            calibration are of all series.
        metric : {"pinball", "mae", "mase"}, optional
            The loss, as in ``compare``.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from sktime_barfima import BetaARFIMAForecaster, backtest, simulate
        >>> y = simulate(200, {"nu": 50, "d": 0.3}, random_state=0)
        >>> figure = backtest(BetaARFIMAForecaster(), y, fh=6).plot()
        """
        grid, record = self._grid, self._record
        if not record.scored.any():
            raise ValueError("No reading was forecast by all, so there is no loss. See failures.")
        series = {grid.layout.label(grid.keys[row]): row for row in np.unique(record.series)}
        labels = list(series)
        if key is not None and key not in labels:
            raise ValueError(
                f"key must name a series that was tested, such as {labels[0]!r}, but is {key!r}."
            )
        chosen = series[labels[0] if key is None else key]
        return draw_backtest(self._names, grid, record, self._metric(metric), chosen)

    def __repr__(self) -> str:
        record = self._record
        counts = (len(np.unique(part[record.scored])) for part in (record.series, record.origin))
        lines = [
            "Readings scored: {:,}. Series: {:,} of {total:,}. Origins: {:,}.".format(
                record.scored.sum(), *counts, total=len(self._grid.keys)
            ),
            self.scores.rename_axis(None).to_string(float_format="{:.4g}".format),
            self.verdict,
        ]
        for name, table in (("failures", self.failures), ("warnings", self.warnings)):
            if len(table):
                lines.append(f"See `{name}` for {_listed(table['forecaster'].unique())}.")
        return "\n".join(lines)

    def _metric(self, metric: str | None) -> str:
        if metric is not None:
            return check_choice("metric", metric, METRIC_NAMES)
        losses = self._record.measures["pinball"][self._record.answered]
        return "mae" if np.isnan(losses).any() else "pinball"


def _listed(names: Any) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last
