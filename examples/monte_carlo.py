"""Repeat the Monte Carlo study of Pumi et al. (2019), and print our figures beside theirs.

    python examples/monte_carlo.py [--quick] [--replications 1000]

The model is βARFIMA(1,d,1) with alpha 0.05, phi 0.2 and theta -0.3, truncated at 100 lags.
A last study checks intervals and tests on a well-identified (1,d,0) model.
"""

import argparse
import sys
import time
import warnings
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from sktime_barfima import BetaARFIMAForecaster, simulate

NAMES = ["alpha", "phi_1", "theta_1", "nu", "d"]
TESTS = {"LR": "lr_test", "z": "wald_test", "score": "score_test"}
LENGTHS = (1000, 3000, 5000)
TRUNCATION = 100
SERIES_PER_TASK = 100

# Rejection rates in percent from tables 3 and 4 of the paper: LR and then z, for each length.
PUBLISHED_SIZE = {
    (40, 0.01): ((1.4, 0.8, 1.1), (8.2, 4.9, 4.3)),
    (40, 0.05): ((5.1, 4.9, 5.2), (14.9, 8.4, 8.0)),
    (40, 0.10): ((10.9, 10.0, 9.8), (20.5, 14.8, 12.4)),
    (120, 0.01): ((1.4, 0.7, 1.2), (6.8, 4.1, 3.5)),
    (120, 0.05): ((5.6, 4.3, 6.9), (14.2, 7.9, 9.9)),
    (120, 0.10): ((10.7, 11.2, 11.4), (19.8, 13.8, 15.5)),
}
PUBLISHED_POWER = {
    (40, 0.15): ((65.7, 98.2, 99.6), (74.3, 99.5, 99.7)),
    (40, 0.30): ((70.9, 97.9, 99.4), (93.8, 100.0, 100.0)),
    (40, 0.45): ((76.5, 94.3, 92.5), (96.1, 99.9, 99.9)),
    (120, 0.15): ((37.7, 98.8, 99.8), (60.9, 99.3, 100.0)),
    (120, 0.30): ((78.8, 99.2, 99.8), (95.7, 100.0, 100.0)),
    (120, 0.45): ((79.9, 97.5, 99.2), (95.2, 100.0, 100.0)),
}


class Setting(NamedTuple):
    nu: int
    d: float
    n: int
    well_identified: bool = False

    @property
    def truth(self) -> pd.Series:
        dynamics = {"phi_1": 0.3} if self.well_identified else {"phi_1": 0.2, "theta_1": -0.3}
        return pd.Series({"alpha": 0.05, **dynamics, "nu": self.nu, "d": self.d})


def replicate(setting: Setting, count: int, seed: int) -> tuple[Setting, list[dict]]:
    """Return one record a series; a failed fit gives an empty one."""
    truth = setting.truth
    model = BetaARFIMAForecaster(p=1, q=int("theta_1" in truth), truncation=TRUNCATION)
    null = {"d": setting.d if setting.well_identified else 0.0}
    series = simulate(setting.n, truth, truncation=TRUNCATION, n_series=count, random_state=seed)
    records = []
    for _, y in series.items():
        with warnings.catch_warnings(record=True):  # counted below, rather than shown each time
            try:
                result = model.fit(y).result_
                record = {name: getattr(result, test)(null).pvalue for name, test in TESTS.items()}
            except ValueError:
                records.append({})
                continue
            record |= result.params.to_dict()
            if setting.well_identified:
                interval = result.conf_int()
                covers = truth.between(
                    interval["lower"][truth.index], interval["upper"][truth.index]
                )
                record |= covers.add_prefix("covers ").to_dict()
        records.append(record if result.converged else {})
    return setting, records


def run(settings: list[Setting], replications: int) -> dict[Setting, pd.DataFrame]:
    starts = range(0, replications, SERIES_PER_TASK)
    tasks = [
        (one, min(SERIES_PER_TASK, replications - start)) for one in settings for start in starts
    ]
    jobs = (delayed(replicate)(*task, seed) for seed, task in enumerate(tasks))
    records: dict[Setting, list[dict]] = {setting: [] for setting in settings}
    for done, (setting, part) in enumerate(Parallel(-1, return_as="generator")(jobs), 1):
        records[setting] += part
        print(f"\r{done} of {len(tasks)} batches", end="", file=sys.stderr, flush=True)
    print(file=sys.stderr)
    return {setting: pd.DataFrame(rows) for setting, rows in records.items()}


def print_table(title: str, header: list, rows: list[list]) -> None:
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(map(str, row))} |")


def report_estimates(results: dict[Setting, pd.DataFrame]) -> None:
    path = Path(__file__).with_name("monte_carlo_published.csv")
    published = pd.read_csv(path, comment="#", index_col=[0, 1, 2, 3], dtype=str)
    theirs = {
        (int(nu), float(d), int(n), name): row for (nu, d, n, name), *row in published.itertuples()
    }
    rows, ours_mse, their_mse = [], [], []
    for setting, table in results.items():
        if setting.d == 0 or setting.well_identified:
            continue
        estimates, truth, key = table[NAMES], setting.truth, setting[:3]
        statistics = {
            "mean": estimates.mean(),
            "relative bias %": 100 * (estimates.mean() / truth - 1),
            "variance": estimates.var(),
            "MSE": ((estimates - truth) ** 2).mean(),
        }
        for name, values in statistics.items():
            digits = 1 if "bias" in name else 3 if name == "mean" else 4
            pairs = zip(values, theirs[*key, name], strict=True)
            cells = [f"{value:.{digits}f} ({other})" for value, other in pairs]
            rows.append([*(key if name == "mean" else [""] * 3), name, *cells])
        ours_mse.append(statistics["MSE"][["nu", "d"]].to_numpy())
        their_mse.append(np.array(theirs[*key, "MSE"][-2:], float))
    worst = np.max(np.divide(ours_mse, np.add(their_mse, 0.0005)), axis=0)  # the paper rounds
    means = np.mean([ours_mse, their_mse], axis=1)
    print_table(
        "Mean squared error over the settings",
        ["Parameter", "Our mean", "The paper's mean", "Largest ratio, allowing for its rounding"],
        [
            [name, *(f"{x:.4g}" for x in means[:, k]), f"{worst[k]:.2f}"]
            for k, name in enumerate(["nu", "d"])
        ],
    )
    print_table("Estimates (the paper's in brackets)", ["ν", "d", "n", "", *NAMES], rows)


def report_tests(results: dict[Setting, pd.DataFrame]) -> None:
    def rates(setting: Setting, level: float, published: tuple) -> list[str]:
        ours = 100 * (results[setting][list(TESTS)].dropna() < level).mean()
        theirs = [f" ({row[LENGTHS.index(setting.n)]})" for row in published] + [""]
        return [f"{rate:.1f}{other}" for rate, other in zip(ours, theirs, strict=True)]

    lengths = sorted({setting.n for setting in results if not setting.well_identified})
    size = [
        [nu, f"{level:.0%}", n, *rates(Setting(nu, 0.0, n), level, published)]
        for ((nu, level), published), n in product(PUBLISHED_SIZE.items(), lengths)
    ]
    print_table(
        "Size: % rejecting a true d = 0 (the paper's in brackets)",
        ["ν", "Level", "n", *TESTS],
        size,
    )
    power = [
        [nu, d, n, *rates(Setting(nu, d, n), 0.05, published)]
        for ((nu, d), published), n in product(PUBLISHED_POWER.items(), lengths)
    ]
    print_table(
        "Power: % rejecting d = 0 at 5% (the paper's in brackets)", ["ν", "d", "n", *TESTS], power
    )


def report_calibration(setting: Setting, table: pd.DataFrame) -> None:
    table = table.dropna()
    shares = {f"95% interval {name}": table[name].mean() for name in table.filter(like="covers")}
    shares |= {
        f"{name} test rejects the true d at 5%": (table[name] < 0.05).mean() for name in TESTS
    }
    title = (
        f"A well-identified model: (1,d,0) with d = phi = 0.3, ν = {setting.nu}, n = {setting.n}"
    )
    print_table(title, ["", "%"], [[name, f"{100 * share:.1f}"] for name, share in shares.items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="n = 1000 only, and 20 replications")
    parser.add_argument("--replications", type=int)
    arguments = parser.parse_args()
    replications = arguments.replications or (20 if arguments.quick else 1000)
    lengths = LENGTHS[:1] if arguments.quick else LENGTHS
    settings = [Setting(*values) for values in product((40, 120), (0.0, 0.15, 0.30, 0.45), lengths)]
    settings.append(Setting(40, 0.3, lengths[-1], well_identified=True))

    started = time.perf_counter()
    results = run(settings, replications)
    failed = sum(int(table["d"].isna().sum()) for table in results.values())
    minutes = (time.perf_counter() - started) / 60
    print(f"{len(settings) * replications:,} fits in {minutes:.1f} minutes; {failed} failed.")
    report_calibration(settings[-1], results[settings[-1]])
    report_tests(results)
    report_estimates(results)


if __name__ == "__main__":
    main()
