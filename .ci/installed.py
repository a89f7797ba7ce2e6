"""Use an installed copy of the package, with no extras."""

from importlib.resources import files

from sktime_barfima import AutoBetaARFIMAForecaster
from sktime_barfima.datasets import load_jfk_humidity, load_us_unemployment

assert "site-packages" in str(files("sktime_barfima"))
assert files("sktime_barfima").joinpath("py.typed").is_file()
assert files("sktime_barfima.datasets").joinpath("CREDITS.md").is_file()
assert len(load_jfk_humidity()) == 8730
model = AutoBetaARFIMAForecaster(bounds=(0, 100)).fit(load_us_unemployment())
lower, upper = model.predict_interval([12]).iloc[0]
assert 0 < lower < model.predict([12]).iloc[0] < upper < 100
assert "coef" in str(model.summary())
