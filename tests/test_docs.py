"""Every code sample and example script runs."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sktime_barfima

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


def test_links_lead_somewhere():
    links = [
        (path, link)
        for path, text in PAGES.items()
        for link in re.findall(r"\]\(([^):#]+)[)#]", text)
    ]
    assert links
    assert [link for path, link in links if not (path.parent / link).exists()] == []


def test_the_reference_names_everything_public():
    names = set(sktime_barfima.__all__) | set(inspect.signature(sktime_barfima.simulate).parameters)
    names |= {name for name in vars(sktime_barfima.BetaARFIMAResult) if not name.startswith("_")}
    names |= set(sktime_barfima.BetaARFIMAForecaster.get_param_names())
    names |= set(sktime_barfima.AutoBetaARFIMAForecaster.get_param_names())
    assert names <= set(re.findall(r"\w+", PAGES[ROOT / "docs" / "api.md"]))


def test_quickstart(tmp_path):
    output = run(tmp_path, ROOT / "examples" / "quickstart.py")
    ours, naive = map(float, re.findall(r"(?:hours|day): +([\d.]+)", output))
    assert ours < naive
    assert (tmp_path / "quickstart.png").exists()


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("monte_carlo.py", "180 fits"),
        ("compare_baselines.py", "| Seasonal naive |"),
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
