"""Every code sample and example script runs."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.base import BaseForecaster

import sktime_barfima
from sktime_barfima import AutoBetaARFIMAForecaster, datasets

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
SAMPLES = {
    path.name: re.findall(r"```python\n(.*?)```", text, re.DOTALL) for path, text in PAGES.items()
}


def run(folder, *arguments):
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page, samples in SAMPLES.items() if samples])
def test_code_samples(page, tmp_path):
    run(tmp_path, "-c", "\n".join(SAMPLES[page]))


def test_the_recipe_for_a_rising_series_never_falls():
    (recipe,) = (sample for sample in SAMPLES["guide.md"] if "vaccinated" in sample)
    found = {"np": np, "pd": pd, "days": pd.date_range("2020-01-01", periods=90)}
    exec(recipe, found | {"AutoBetaARFIMAForecaster": AutoBetaARFIMAForecaster}, found)
    paths, last = found["rising"].to_numpy(), found["vaccinated"].iloc[-1]
    assert (np.diff(paths, axis=0, prepend=last) >= -1e-12).all() and paths.max() <= 100
    used = np.random.default_rng(1).beta(2, 200, (28, 5000))  # the law behind the series
    truth = 100 - (100 - last) * (1 - used).prod(axis=0)
    lower, median, upper = np.quantile(paths[-1], [0.05, 0.5, 0.95])
    assert median == pytest.approx(np.median(truth), abs=1.5)
    assert np.mean((lower < truth) & (truth < upper)) > 0.8


def test_links_lead_somewhere():
    links = [
        (path, link)
        for path, text in PAGES.items()
        for link in re.findall(r"\]\(([^):#]+)[)#]", text)
    ]
    assert links
    assert [link for path, link in links if not (path.parent / link).exists()] == []


def test_the_index_names_everything_public():
    names = set(sktime_barfima.__all__) | set(dir(AutoBetaARFIMAForecaster)) - set(
        dir(BaseForecaster)
    )
    names = {name for name in names if not name.startswith("_")}
    assert names <= set(re.findall(r"\w+", PAGES[ROOT / "docs" / "api.md"]))


def public_functions():
    for name in sktime_barfima.__all__:
        thing = getattr(sktime_barfima, name)
        yield name, thing
        for method, function in inspect.getmembers(thing, inspect.isfunction):
            is_ours = function.__module__.startswith("sktime_barfima")
            has_own_text = function.__doc__ or not hasattr(BaseForecaster, method)
            if inspect.isclass(thing) and method[0] != "_" and is_ours and has_own_text:
                yield f"{name}.{method}", function
    yield from ((name, getattr(datasets, name)) for name in datasets.__all__)


@pytest.mark.parametrize(("name", "thing"), list(public_functions()))
def test_docstrings(name, thing):
    text = inspect.getdoc(thing)
    if inspect.isclass(thing) and issubclass(thing, Warning):
        assert text != inspect.getdoc(UserWarning)
        return
    arguments = set(inspect.signature(thing).parameters) - {"self"}
    sections = ["References", "See Also"] if inspect.isclass(thing) else ["Returns"]
    for section in sections + ["Parameters"] * bool(arguments):
        assert f"{section}\n{'-' * len(section)}" in text
    assert arguments <= set(re.findall(r"\w+", text.partition("Parameters")[2]))
    (example,) = doctest.DocTestFinder(recurse=False).find(thing)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_result_documents_its_attributes():
    result = sktime_barfima.BetaARFIMAResult
    names = {name for name in dir(result) if name[0] != "_" and not callable(getattr(result, name))}
    assert names <= set(re.findall(r"\w+", result.__doc__.partition("Attributes")[2]))


def test_many_series(tmp_path):
    run(tmp_path, ROOT / "examples" / "many_series.py")
    assert len(pd.read_csv(tmp_path / "forecast.csv").dropna()) == 4 * 48


def test_quickstart(tmp_path):
    output = run(tmp_path, ROOT / "examples" / "quickstart.py")
    ours, naive = map(float, re.findall(r"(?:hours|day): +([\d.]+)", output))
    assert ours < naive
    assert (tmp_path / "quickstart.png").exists()


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("monte_carlo.py", "180 fits"),
        ("compare_baselines.py", "Readings scored: 24. Series: 1 of 1. Origins: 2."),
        ("benchmark.py", "dask workers"),
    ],
)
def test_quick_modes(script, expected, tmp_path):
    assert expected in run(tmp_path, ROOT / "examples" / script, "--quick")


def test_manaus_estimates_are_near_the_papers(data_folder, tmp_path):
    output = run(tmp_path, ROOT / "examples" / "manaus.py", data_folder / "manaus_humidity.csv")
    distances = [float(value) for value in re.findall(r"\| ([-+]\d\.\d\d) \|\n", output)]
    assert len(distances) == 11
    assert max(map(abs, distances)) < 1.5


def test_the_backtest_runs_on_a_folder_of_series(tmp_path):
    y = datasets.load_us_unemployment()[-60:].rename("y").rename_axis("time")
    y.to_timestamp().to_csv(tmp_path / "jobs.csv")
    (tmp_path / "index.csv").write_text("name,freq,season_length,upper\njobs,M,12,100\n")
    output = run(tmp_path, ROOT / "examples" / "accuracy.py", tmp_path)
    assert 0.3 < float(re.search(r"all: {'ensemble': ([\d.]+)", output)[1]) < 2
