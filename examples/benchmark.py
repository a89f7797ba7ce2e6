"""Time us beside statsmodels and statsforecast, and print ratios of medians from this one run.

    python examples/benchmark.py [--quick] [--only GROUP ...] [--panel WIDE.csv] [--hourly WIDE.csv]

Everything goes through public interfaces, on one thread, after a warm-up. The two sides of a
ratio take turns, so that a drifting machine affects both. Needs the extras `compare` and `dask`.
"""

import os

# One thread a process, here and in the workers. BLAS reads these when NumPy is imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import cProfile
import platform
import pstats
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from importlib.metadata import version
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.special import logit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, backtest, simulate
from sktime_barfima.datasets import load_jfk_humidity, load_us_unemployment

PARAMS = {"nu": 40, "d": 0.3, "alpha": 0.05, "phi_1": 0.2, "theta_1": -0.3}
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
TURNS = 10

Work = Callable[[int], Any]  # called with the number of the round
Row = tuple[str, str, str, str]  # what, times, ratio, target


def medians(rounds: int, *works: Work, warm_up: bool = True) -> list[float]:
    if warm_up:
        for work in works:
            work(0)
    seconds = np.empty((rounds, len(works)))
    for turn in np.array_split(np.arange(rounds), TURNS):
        for column, work in enumerate(works):
            for k in turn.tolist():
                started = time.perf_counter()
                work(k)
                seconds[k, column] = time.perf_counter() - started
    return list(np.median(seconds, axis=0))


def peak_megabytes(work: Work) -> float:
    tracemalloc.start()
    work(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def _target(text: str, met: bool) -> str:
    return f"{text}: {'met' if met else 'MISSED'}"


def faster(what: str, ours: float, theirs: float, target: float) -> Row:
    ratio, times = theirs / ours, f"{_duration(ours)}, {_duration(theirs)}"
    return what, times, f"{ratio:.2f}× faster", _target(f"{target:g}×", ratio >= target)


def at_most(what: str, ours: float, base: float, target: float) -> Row:
    ratio, times = ours / base, f"{_duration(ours)}, {_duration(base)}"
    return what, times, f"{ratio:.3g}× the time", _target(f"at most {target:g}×", ratio <= target)


def more_memory(what: str, large: float, small: float, target: float) -> Row:
    ratio, sizes = large / small, f"{large:.1f} MB, {small:.1f} MB"
    return what, sizes, f"{ratio:.2f}× the memory", _target(f"at most {target:g}×", ratio <= target)


def fit(y: pd.Series, **options: Any) -> BetaARFIMAForecaster:
    return BetaARFIMAForecaster(p=1, q=1, random_state=0, **options).fit(y)


def with_gaps(y: Any) -> Any:
    return y.mask(np.random.default_rng(0).random(y.shape) < 0.1)


def fits(quick: bool) -> Iterator[Row]:
    for n in (1000, 5000):
        yield from _fits_at(n, rounds=1 if quick else 100)


def _fits_at(n: int, rounds: int) -> Iterator[Row]:
    """Each round has its own series, since the number of iterations varies with the data."""
    from statsforecast.models import ARIMA as FastARIMA
    from statsmodels.tsa.arima.model import ARIMA

    table = simulate(n, PARAMS, n_series=rounds, random_state=0)
    whole, punctured = ([frame[k].copy() for k in frame] for frame in (table, with_gaps(table)))
    logits = [logit(y.to_numpy()) for y in whole]

    def ours(k: int) -> Any:
        return fit(whole[k])

    peers: dict[str, tuple[Work, float]] = {
        "statsmodels": (lambda k: ARIMA(logits[k], order=(1, 0, 1)).fit(), 15),
        "statsforecast": (lambda k: FastARIMA(order=(1, 0, 1)).fit(logits[k]), 2),
    }
    for name, (peer, target) in peers.items():
        yield faster(
            f"Fit (1,d,1), n = {n:,}, beside {name} ARIMA", *medians(rounds, ours, peer), target
        )
    if n == 5000:
        times = medians(rounds, lambda k: fit(whole[k], truncation=None), ours)
        yield at_most("`truncation=None` beside 200, n = 5,000", *times, 1.5)
        times = medians(rounds, lambda k: fit(punctured[k]), ours)
        yield at_most("10% missing beside none, n = 5,000", *times, 2)


def auto(quick: bool) -> Iterator[Row]:
    yield _auto_on("unemployment", load_us_unemployment(), 12, quick)
    if not quick:
        yield _auto_on("humidity", load_jfk_humidity(), 24, quick)


def _auto_on(name: str, y: pd.Series, sp: int, quick: bool) -> Row:
    from statsforecast.models import AutoARIMA

    def ours(y: pd.Series) -> Any:
        model = AutoBetaARFIMAForecaster(sp=sp, bounds=(0, 100), random_state=0)
        return model.fit(y).predict_quantiles(sp, alpha=[0.05, 0.5, 0.95])

    def theirs(y: pd.Series) -> Any:
        # Its faster, approximate search; it takes neither gaps nor an infinite logit.
        z = logit(y.interpolate().clip(upper=99).to_numpy() / 100)
        return AutoARIMA(season_length=sp, approximation=True).forecast(z, sp, level=[90])

    y = y[-60:] if quick else y
    ours(y[:100]), theirs(y[:100])
    times = medians(1 if quick else 3, lambda _: ours(y), lambda _: theirs(y), warm_up=False)
    return faster(f"Automatic fit and quantiles, {name}, beside AutoARIMA", *times, 5)


def _states(quick: bool, path: str | None, count: int = 51) -> pd.DataFrame:
    """Once the columns run out, they come again, each time from a month earlier."""
    if path is None:
        y = load_us_unemployment()
        wide = pd.DataFrame({k: y.to_numpy()[13 * k :][:160] for k in range(51)}, y.index[-160:])
    else:
        wide = pd.read_csv(path, index_col=0, parse_dates=True).to_period("M")
    wide = pd.concat([wide.shift(k) for k in range(40)], axis=1, ignore_index=True)
    return wide.iloc[-48:, :2] if quick else wide.iloc[-120:, :count]


def panel(quick: bool, path: str | None = None) -> Iterator[Row]:
    """Fit and 12-step intervals for 51 series of 120 months, in percent."""
    from statsforecast.models import ARIMA, AutoARIMA, AutoETS

    wide = _states(quick, path)
    long, levels = wide.unstack().to_frame("y"), list(wide.interpolate().to_numpy().T)
    logits = [logit(values / 100) for values in levels]

    def ours(model: Any) -> Work:
        model.set_params(bounds=(0, 100), random_state=0)
        return lambda _: model.fit(long).forecast_table(12)

    def theirs(model: Any, series: list[Any]) -> Work:
        return lambda _: [model.forecast(values, 12, level=[90]) for values in series]

    automatic, ets, arima = medians(
        1 if quick else 3,
        ours(AutoBetaARFIMAForecaster(sp=12)),
        theirs(AutoETS(season_length=12), levels),
        theirs(AutoARIMA(season_length=12, approximation=True), logits),
    )
    plain, plain_arima = medians(
        1 if quick else 20,
        ours(BetaARFIMAForecaster(p=1, q=1)),
        theirs(ARIMA(order=(1, 0, 1)), logits),
    )
    what = f"{wide.shape[1]} series of {len(wide)} months with intervals"
    yield faster(f"Automatic, {what}, beside AutoETS", automatic, ets, 4)
    yield faster(f"Automatic, {what}, beside AutoARIMA", automatic, arima, 2)
    yield faster(f"(1,d,1), {what}, beside statsforecast ARIMA", plain, plain_arima, 3)


def large(quick: bool, path: str | None = None) -> Iterator[Row]:
    """Pooled fits with intervals for 2,000 monthly series, and for a tenth of them."""
    wide = _states(quick, path, 2000)
    count, tenth = wide.shape[1], wide.iloc[:, ::10]
    whole, part = _pooled(wide, 12, 100), _pooled(tenth, 12, 100)
    part(0), _ets(tenth.iloc[:, :1], 12)(0)
    before, ours, after, ets = medians(1, part, whole, part, _ets(tenth, 12), warm_up=False)
    what = f"Automatic, {count:,} series of {len(wide)} months"
    # AutoETS takes one series after another, so its time on a tenth of them is scaled up.
    yield faster(f"{what}, beside AutoETS", ours, ets * count / tenth.shape[1], 4)
    yield at_most(f"{what}, beside {tenth.shape[1]}", ours, (before + after) / 2, 11)
    peaks = peak_megabytes(part), peak_megabytes(_pooled(tenth.iloc[:, ::10], 12, 100))
    yield more_memory(f"Peak memory, {tenth.shape[1]} of them beside a tenth", *peaks, 11)


def hourly(quick: bool, path: str | None = None) -> Iterator[Row]:
    if path is None:
        y = load_jfk_humidity() / 100
        wide = pd.DataFrame({k: y.to_numpy()[120 * k :][:1000] for k in range(60)}, y.index[:1000])
    else:
        wide = pd.read_csv(path, index_col=0, parse_dates=True).to_period("h")
    wide = wide.iloc[-72:, :2] if quick else wide
    _ets(wide.iloc[:, :1], 24)(0)
    times = medians(1, _pooled(wide, 24, 1), _ets(wide, 24), warm_up=False)
    yield faster(
        f"Automatic, {wide.shape[1]} series of {len(wide):,} hours, beside AutoETS", *times, 1
    )


def _pooled(wide: pd.DataFrame, sp: int, upper: float) -> Work:
    model = AutoBetaARFIMAForecaster(sp=sp, bounds=(0, upper), random_state=0)
    long = wide.unstack().to_frame("y")
    return lambda _: model.clone().fit(long).forecast_table(sp)


def _ets(wide: pd.DataFrame, sp: int) -> Work:
    from statsforecast.models import AutoETS

    series = wide.interpolate(limit_direction="both").to_numpy().T.copy()
    return lambda _: [AutoETS(season_length=sp).forecast(one, sp, level=[90]) for one in series]


def backtests(quick: bool, path: str | None = None) -> Iterator[Row]:
    """All the time outside the forecaster's own methods, the naive forecast and tables included."""
    long = _states(quick, path).unstack().to_frame("y")
    for name, model in {
        "automatic": AutoBetaARFIMAForecaster(sp=12, bounds=(0, 100)),
        "(1,d,1)": BetaARFIMAForecaster(p=1, q=1, bounds=(0, 100)),
    }.items():
        spent = dict.fromkeys(["fit", "predict", "predict_quantiles"], 0.0)
        with ExitStack() as stack:
            for method in spent:
                stack.enter_context(patch.object(type(model), method, _timed(model, method, spent)))
            started = time.perf_counter()
            result = backtest(model, long, fh=12, n_windows=1 if quick else 5)
            str(result), result.forecasts, result.scores_by_series, result.scores_by_step
            own = time.perf_counter() - started - sum(spent.values())
        yield at_most(f"`backtest`'s own work beside the {name} fits", own, spent["fit"], 0.1)


def _timed(model: Any, method: str, spent: dict[str, float]) -> Callable[..., Any]:
    original = getattr(type(model), method)

    def timed(*arguments: Any, **options: Any) -> Any:
        started = time.perf_counter()
        answer = original(*arguments, **options)
        spent[method] += time.perf_counter() - started
        return answer

    return timed


def bounds(quick: bool) -> Iterator[Row]:
    """A made-up solar plant, which is at zero every night, beside humidity that stays inside."""
    inside = load_jfk_humidity()[: 200 if quick else 2000].clip(upper=99)
    sun = np.clip(np.cos(np.pi * (inside.index.hour - 12) / 13), 0, None)
    model = AutoBetaARFIMAForecaster(sp=24, bounds=(0, 100))
    works = [lambda _, y=y: model.fit(y) for y in ((105 - inside) * sun.to_numpy(), inside)]
    what = f"Automatic fit, on a bound every night beside inside, n = {len(inside):,}"
    yield at_most(what, *medians(1 if quick else 5, *works), 3)


def scaling(quick: bool) -> Iterator[Row]:
    n, rounds = (2000, 1) if quick else (100_000, 5)
    # Ten series end to end: drawing them side by side is ten times quicker than drawing one.
    long = pd.Series(simulate(n, PARAMS, n_series=10, random_state=0).to_numpy().ravel("F"))
    for label, y in [("no gaps", long), ("10% missing", with_gaps(long))]:
        works: list[Work] = [lambda _, y=y: fit(y), lambda k, y=y: fit(y[k * n : (k + 1) * n])]
        yield at_most(f"Fit at n = {10 * n:,} beside {n:,}, {label}", *medians(rounds, *works), 15)
        peak = peak_megabytes(works[0])
        yield f"Its peak memory, {label}", "", f"{peak:.0f} MB", _target("under 1 GB", peak < 1000)

    def stepper(size: int) -> Work:
        model, rows = fit(long[:size]), iter(range(size, len(long)))

        def step(_: int) -> Any:
            row = next(rows)
            return model.update(long[row : row + 1], update_params=False).predict([1])

        return step

    times = medians(40 * rounds, stepper(n), stepper(1000))
    yield at_most(f"One-row update and forecast, n = {n:,} beside 1,000", *times, 2)


def forecasts(quick: bool) -> Iterator[Row]:
    rounds = 1 if quick else 11
    # The size and estimates of the Manaus humidity model.
    waves = {
        "sin_365.25_1": 0.34,
        "cos_365.25_1": 0.17,
        "sin_365.25_2": -0.04,
        "cos_365.25_2": 0.02,
    }
    params = {"nu": 31, "d": 0.2, "alpha": 1.16, "theta_1": 0.15}
    params |= {f"beta_{name}": value for name, value in waves.items()}
    y = simulate(2340, params, sp=365.25, n_harmonics=2, random_state=0)
    model = BetaARFIMAForecaster(q=1, sp=365.25, n_harmonics=2, random_state=0)
    year, decade = (lambda _, h=h: model.predict_quantiles(h) for h in (365, 3650))
    refit, one, ten = medians(rounds, lambda _: model.fit(y), year, decade)
    yield at_most("Quantiles for 365 steps beside one fit, n = 2,340", one, refit, 10)
    yield at_most("Quantiles for 3,650 steps beside 365", ten, one, 12)
    yield more_memory("Their peak memory", peak_megabytes(decade), peak_megabytes(year), 12)


def parallel(quick: bool) -> Iterator[Row]:
    from distributed import Client, LocalCluster

    count = 8 if quick else 1000
    panel = simulate(500, PARAMS, n_series=count, random_state=0).unstack().to_frame("y")

    def on(backend: str | None, options: dict[str, Any]) -> Work:
        config = {"backend:parallel": backend, "backend:parallel:params": options}
        return lambda _: BetaARFIMAForecaster(p=1, q=1).set_config(**config).fit(panel)

    rounds, what = 1 if quick else 3, f"Fit {count:,} series of 500 on two"
    times = medians(rounds, on("loky", {"n_jobs": 2}), on(None, {}))
    yield faster(f"{what} joblib workers, beside serial", *times, 1.6)
    with LocalCluster(n_workers=2, **LOCAL) as cluster, Client(cluster):
        times = medians(rounds, on("dask", {}), on(None, {}))
    yield faster(f"{what} dask workers, beside serial", *times, 1.6)


def fleet(quick: bool) -> Iterator[Row]:
    """Fit and forecast many series, 1% of them unusable, on each back end."""
    from distributed import Client, LocalCluster

    count = 100 if quick else 10_000
    wide = simulate(100, PARAMS, n_series=count, random_state=0)
    wide.iloc[:, ::200], wide.iloc[:, 100::200] = np.nan, 100 * wide.iloc[:, 100::200]
    y = wide.unstack().to_frame("y")

    def run(y: pd.DataFrame, backend: str | None, **options: Any) -> tuple[pd.DataFrame, float]:
        model = BetaARFIMAForecaster(p=1, n_paths=200, on_error="fallback", random_state=0)
        model.set_config(**{"backend:parallel": backend, "backend:parallel:params": options})
        started = time.perf_counter()
        return model.fit(y).forecast_table(6), time.perf_counter() - started

    (expected, serial), found = run(y, None), {"joblib": run(y, "loky", n_jobs=2)}
    with LocalCluster(n_workers=2, **LOCAL) as cluster, Client(cluster):
        found["dask"] = run(y, "dask")
    for name, (table, seconds) in found.items():
        what = f"{count:,} series of 100, 1% unusable, on two {name} workers, beside serial"
        row = faster(what, seconds, serial, 1)
        yield *row[:3], _target("the same forecasts", table.equals(expected))
    parts = [y[: len(y) // 5], y[: len(y) // 50]]
    large, small = (peak_megabytes(lambda _, part=part: run(part, None)) for part in parts)
    yield more_memory(f"Peak memory, {count // 5:,} of them beside {count // 50}", large, small, 12)


def overhead(quick: bool) -> Iterator[Row]:
    rounds = 1 if quick else 30
    for n in (1000, 5000):
        y = simulate(n, PARAMS, random_state=0)
        yield _outside_core(f"`fit`, n = {n:,}", lambda _, y=y: fit(y), rounds)
    model = fit(y)
    yield _outside_core("`predict`, 12 steps", lambda _: model.predict(12), rounds)
    yield _outside_core(
        "`predict_quantiles`, 12 steps", lambda _: model.predict_quantiles(12), rounds
    )

    script = (
        "import time; a = time.perf_counter(); import sktime.forecasting.base; "
        "b = time.perf_counter(); import sktime_barfima; print(time.perf_counter() - b, b - a)"
    )
    command = [sys.executable, "-c", script]
    runs = [subprocess.check_output(command).split() for _ in range(1 if quick else 5)]
    ours, theirs = np.median(np.array(runs, float), axis=0)
    times = f"{_duration(ours)}, {_duration(theirs)}"
    yield "Import, on top of sktime's own", times, f"{ours / theirs:.0%} more", ""


def _outside_core(what: str, work: Work, rounds: int) -> Row:
    """The profiler slows Python code more than array code, so this share is an upper bound."""
    (seconds,) = medians(rounds, work)
    profile = cProfile.Profile()
    profile.runcall(lambda: [work(k) for k in range(rounds)])
    stats: Any = pstats.Stats(profile)
    core = os.path.join("sktime_barfima", "_core")
    inside = sum(
        timing[3]
        for function, (*_, callers) in stats.stats.items()
        for caller, timing in callers.items()
        if core in function[0] and "sktime_barfima" in caller[0] and core not in caller[0]
    )
    return what, _duration(seconds), f"{1 - inside / stats.total_tt:.0%} outside the core", ""


def main() -> None:
    of_states = (panel, large, backtests)
    every = (fits, auto, *of_states, hourly, bounds, scaling, forecasts, parallel, fleet, overhead)
    groups: dict[str, Any] = {group.__name__: group for group in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    parser.add_argument("--panel", help="a CSV of monthly percentages, one column a series")
    parser.add_argument("--hourly", help="the same of hourly shares")
    arguments = parser.parse_args()
    groups |= {one.__name__: partial(one, path=arguments.panel) for one in of_states}
    groups["hourly"] = partial(hourly, path=arguments.hourly)
    packages = ("numpy", "scipy", "pandas", "sktime", "statsmodels", "statsforecast")
    print(f"Python {platform.python_version()} on {os.cpu_count()} {platform.machine()} cores;")
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")
    print("| Work | Medians | Result | Target |\n| --- | --- | --- | --- |")
    for name in arguments.only:
        with warnings.catch_warnings(record=True):  # the peers warn about their start values
            for row in groups[name](arguments.quick):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
