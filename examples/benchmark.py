"""Time us beside statsmodels and statsforecast, and print ratios of medians from this one run.

    python examples/benchmark.py [--quick] [--only fits auto scaling forecasts parallel overhead]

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
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, simulate
from sktime_barfima.datasets import load_jfk_humidity, load_us_unemployment

PARAMS = {"nu": 40, "d": 0.3, "alpha": 0.05, "phi_1": 0.2, "theta_1": -0.3}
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
    return what, times, f"{ratio:.2f}× the time", _target(f"at most {target:g}×", ratio <= target)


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
    large, small = peak_megabytes(decade), peak_megabytes(year)
    sizes, ratio = f"{large:.1f} MB, {small:.1f} MB", large / small
    yield (
        "Their peak memory",
        sizes,
        f"{ratio:.2f}× the memory",
        _target("at most 12×", ratio <= 12),
    )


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
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster):
        times = medians(rounds, on("dask", {}), on(None, {}))
    yield faster(f"{what} dask workers, beside serial", *times, 1.6)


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
    groups = {
        group.__name__: group for group in (fits, auto, scaling, forecasts, parallel, overhead)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    arguments = parser.parse_args()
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
