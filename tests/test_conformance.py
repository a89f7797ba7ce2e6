import doctest

import pytest
from sklearn.base import clone
from sktime.forecasting.naive import NaiveForecaster
from sktime.utils import check_estimator

from sktime_barfima import AutoBetaARFIMAForecaster, BetaARFIMAForecaster, simulate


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


@pytest.mark.parametrize("name", [None, "share"])
def test_shortcut_for_a_series_notes_what_sktime_would(y, name):
    ours, theirs = (
        model.fit(y.rename(name)) for model in (BetaARFIMAForecaster(), NaiveForecaster())
    )
    assert ours._y_metadata == theirs._y_metadata
    assert ours.predict(1).name == name


def test_simulate_docstring():
    (example,) = doctest.DocTestFinder().find(simulate)
    assert doctest.DocTestRunner().run(example) == (0, 2)
