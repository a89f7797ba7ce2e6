import inspect
import re
from pathlib import Path

import pandas as pd
import pytest
from sklearn.base import clone
from sktime.forecasting.naive import NaiveForecaster
from sktime.utils import check_estimator

import sktime_barfima
from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster


@pytest.mark.parametrize("cls", [BetaARFIMAForecaster, AutoBetaARFIMAForecaster])
def test_check_estimator_with_nothing_excluded(cls):
    results = check_estimator(cls, raise_exceptions=False, verbose=False)
    assert len(results) > 500
    assert {name: outcome for name, outcome in results.items() if outcome != "PASSED"} == {}


def test_scikit_learn_clone(y):
    model = BetaARFIMAForecaster(p=[1, 12], fixed_params={"alpha": 0.1}).fit(y)
    copy = clone(model)
    assert not copy.is_fitted
    assert copy.fit(y).get_fitted_params() == model.result_.params.to_dict()


@pytest.mark.parametrize("name", [None, "share", ("a", 1)])
def test_a_series_keeps_its_name(y, name):
    model = BetaARFIMAForecaster().fit(y.rename(name))
    assert model.predict(1).name == model.result_.residuals().name == name


def test_few_private_names_of_sktime_in_one_module():
    """The hooks, tags and config that sktime's template has us write are public."""
    public = "fit update predict predict_quantiles predict_interval predict_var predict_proba"
    public += " get_fitted_params tags config"
    theirs = {name for name in dir(NaiveForecaster().fit(pd.Series([1.0, 2.0]))) if name[0] == "_"}
    theirs = (theirs | {"_y"}) - {f"_{name}" for name in public.split()}
    used = {
        (path.name, name)
        for path in Path(sktime_barfima.__file__).parent.glob("_forecasters/*.py")
        for name in re.findall(
            r"(?:\.|def |\n    )(_[a-zA-Z]\w*)", path.read_text(encoding="utf-8")
        )
        if name in theirs
    }
    assert used == {
        ("internals.py", name) for name in ("_cutoff", "_fh", "_y", "_set_cutoff_from_y")
    }


@pytest.mark.parametrize("name", sktime_barfima.__all__)
def test_source_can_be_found(name):
    assert f" {name}(" in inspect.getsource(getattr(sktime_barfima, name))
