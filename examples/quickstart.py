"""Fit hourly humidity at JFK airport, forecast the last two days, and save a plot."""

from sktime_barfima import AutoBetaARFIMAForecaster
from sktime_barfima.datasets import load_jfk_humidity

y = load_jfk_humidity()["2013-07-01":"2013-09-30"]
train, test = y.iloc[:-48], y.iloc[-48:]

model = AutoBetaARFIMAForecaster(bounds=(0, 100), random_state=0).fit(train)
print(model.summary())

forecast = model.predict(test.index)
lower, upper = model.predict_interval(test.index, coverage=0.9).to_numpy().T
last_day_again = [*train.iloc[-24:]] * 2
print(f"\nHold-out MAE over 48 hours: {(forecast - test).abs().mean():.2f} percentage points")
print(f"Repeating the last day:     {(test - last_day_again).abs().mean():.2f}")
print(f"Inside the 90% interval:    {test.between(lower, upper).mean():.0%} of the hours")

model.plot_forecast(test.index, actual=test).savefig("quickstart.png", dpi=120)
print("Saved quickstart.png")
