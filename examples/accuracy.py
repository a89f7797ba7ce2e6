"""Backtest the automatic forecaster beside statsforecast, by the protocol of docs/accuracy.md.

    python examples/accuracy.py FOLDER ... [--short | --shocks] [--untold] [--only NAME ...]

A folder has an index.csv with the columns name, freq, season_length and upper, and for each name
a NAME.csv with the columns time and y. Needs the extra `compare`.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special
from statsforecast.models import MSTL, AutoARIMA, AutoETS, AutoTheta

from sktime_barfima import AutoBetaARFIMAForecaster

COVERAGES = [20, 40, 60, 80, 90]
LEVELS = np.array(sorted([50, *(50 + sign * c / 2 for c in COVERAGES for sign in (-1, 1))])) / 100
STEPS = {"h": 24, "D": 14, "W": 13, "M": 12, "Q": 8, "Y": 6}
SHORT_STEPS = {"D": 7, "M": 6, "Q": 4}


def from_shocks(y: pd.Series, sp: int) -> list[tuple[pd.Series, pd.Series]]:
    """Forecast six steps from each of the three largest changes, and from the row after it."""
    changes = y.diff()
    usual = changes.groupby(np.arange(len(y)) % sp).transform("median") if sp <= 53 else 0.0
    sizes, places = np.nan_to_num(np.abs(changes - usual)), list[int]()
    for place in np.argsort(-sizes, kind="stable").tolist():
        inside = max(20, len(y) // 3) <= place < len(y) - 7 and sizes[place] > 0
        if inside and len(places) < 3 and not any(-6 <= place - one < 6 for one in places):
            places.append(place)
    return [(y[:end], y[end : end + 6]) for place in places for end in (place + 1, place + 2)]


def windows(y: pd.Series, sp: int, kind: str | None) -> list[tuple[pd.Series, pd.Series]]:
    unit, n = y.index.freqstr[0], len(y)
    if kind == "shocks":
        return from_shocks(y[-1000:], sp)
    if kind is None:
        steps, first = STEPS[unit], max(n - 2000, 0)
        ends = n - steps - max(steps, (n - first) // 24) * np.arange(8)
        return [(y[first:end], y[end : end + steps]) for end in ends if end >= first + 20]
    if unit not in SHORT_STEPS or sp > 12:
        return []
    pairs, steps = [], SHORT_STEPS[unit]
    for size in (18, 24, 36, 48):
        for end in np.linspace((n + size) / 2, n - steps, 4).astype(int):
            past = y[max(end - size, 0) : end]
            varied = past.nunique() > 4 and ((past > 0) & (past < 1)).sum() > size / 2
            pairs += [(past, y[end : end + steps])] * bool(varied and past.count() >= size - 2)
    return pairs


def peers(past: pd.Series, sp: int, steps: int) -> dict[str, Any]:
    y = past.interpolate(limit_direction="both").to_numpy()
    sp = sp if len(y) >= 2 * sp else 1

    def run(model: Any, values: Any, **regressors: Any) -> Any:
        found = model.forecast(values, steps, level=COVERAGES, **regressors)
        keys = ["mean", *(f"{end}-{c}" for c in COVERAGES for end in ("lo", "hi"))]
        return np.sort(np.array([found[key] for key in keys]).T)

    lowest, highest, regressors = y[y > 0].min(), y[y < 1].max(), {}
    if sp > 12:
        turns = np.arange(len(y) + steps)[:, None] * np.arange(1, 5) / sp
        waves = np.hstack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])
        regressors = {"X": waves[:-steps], "X_future": waves[-steps:]}
    moved = np.where(y == 0, lowest / 2, np.where(y == 1, (1 + highest) / 2, y))
    arima = AutoARIMA(season_length=1 if regressors else sp, approximation=True)
    out = {
        "AutoARIMA": special.expit(run(arima, special.logit(moved), **regressors)),
        "AutoETS": run((MSTL if sp > 24 else AutoETS)(season_length=sp), y).clip(0, 1),
    }
    theta = run(AutoTheta(season_length=sp if sp <= 53 else 1), y).clip(0, 1)
    return {"ensemble": np.nanmedian([*out.values(), theta], axis=0)} | out


def score(folder: Path, row: Any, kind: str | None, untold: bool) -> dict[str, Any] | None:
    table, sp = pd.read_csv(folder / f"{row.name}.csv", parse_dates=["time"]), row.season_length
    y = table.set_index("time")["y"].to_period(row.freq) / row.upper
    model, errors = AutoBetaARFIMAForecaster("auto" if untold else sp, random_state=0), []
    with warnings.catch_warnings(action="ignore"):
        for past, future in windows(y, sp, kind):
            ours = model.fit(past).predict_quantiles(len(future), alpha=LEVELS).to_numpy()
            found = {"ours": ours} | peers(past, sp, len(future))
            errors.append(future.to_numpy()[:, None] - np.array(list(found.values())))
    if not errors:
        return None
    error = np.hstack(errors)
    error = error[:, ~np.isnan(error[0, :, 0])]
    loss = (error * (LEVELS - (error < 0))).mean(axis=(1, 2))
    return {
        "series": row.name,
        "kind": "on a bound" if y[-2000:].isin([0, 1]).mean() >= 0.04 else "inside",
        **dict(zip(list(found)[1:], loss[0] / loss[1:], strict=True)),
        "coverage": np.mean((error[0, :, 0] >= 0) & (error[0, :, -1] <= 0)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    for kind, what in {"short": "windows of 18 to 48 points", "shocks": "from large jumps"}.items():
        parser.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=what)
    parser.add_argument("--untold", action="store_true", help="let it find the season")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    given = parser.parse_args()
    rows = Parallel(n_jobs=-1)(
        delayed(score)(folder, row, given.kind, given.untold)
        for folder in given.folders
        for row in pd.read_csv(folder / "index.csv").to_records(index=False)
        if not given.only or row.name in given.only
    )
    table = pd.DataFrame([row for row in rows if row]).set_index(["kind", "series"]).sort_index()
    print(table.round(3).to_string(), end="\n\n")
    for kind, part in [*table.groupby("kind"), ("all", table)]:
        ratios = np.exp(np.log(part.drop(columns="coverage")).mean()).round(3).to_dict()
        print(f"{kind}: {ratios}, coverage {part['coverage'].mean():.3f}")


if __name__ == "__main__":
    main()
