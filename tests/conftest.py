import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from helpers import regressors
from hypothesis import settings

from sktime_barfima import simulate
from sktime_barfima._panel import runner

plt.switch_backend("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("BARFIMA_DATA")
    if not folder:
        pytest.skip("BARFIMA_DATA names no folder of real series")
    return Path(folder)


@pytest.fixture(scope="session")
def manaus(data_folder):
    path = data_folder / "manaus_humidity.csv"
    return pd.read_csv(path, index_col=0, parse_dates=True)["humidity"]


@pytest.fixture
def X():
    """Two regressors for 260 months."""
    return regressors(260)


@pytest.fixture
def y(X):
    """The first 240 of those months, simulated on (0, 1)."""
    params = {"nu": 60, "d": 0.2, "alpha": 0.2, "beta_a": 0.3, "beta_b": -0.2, "phi_1": 0.3}
    return simulate(240, params, X=X[:240], random_state=1).rename("share")


@pytest.fixture
def small_batches(monkeypatch):
    """A panel that fits in one batch never reaches the back end."""
    monkeypatch.setattr(runner, "_ROWS_IN_STEP", 256)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
