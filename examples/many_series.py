"""From a messy long CSV of several series to a forecast table and a plot.

The CSV is made up from the shipped JFK humidity: each "sensor" is another month of it.
"""

import pandas as pd

from sktime_barfima import AutoBetaARFIMAForecaster, from_table
from sktime_barfima.datasets import load_jfk_humidity


def write_export(path: str) -> None:
    """Write what a spreadsheet might: units, day-first dates, decimal commas, errors, a total."""
    humidity, hours = load_jfk_humidity(), pd.date_range("2024-06-01", periods=24 * 28, freq="h")
    months = {"cellar": "2013-06", "garden": "2013-07", "roof": "2013-08", "shed": "2013-09"}
    rows = [
        (hour, sensor, "#N/A" if pd.isna(value) else f"{value:.1f} %".replace(".", ","))
        for sensor, month in months.items()
        for hour, value in zip(hours, humidity[month], strict=False)
    ]
    lines = [f"{hour:%d/%m/%Y %H:%M};{sensor};{text}" for hour, sensor, text in sorted(rows)[::-1]]
    with open(path, "w", encoding="utf-8") as file:
        file.write("\n".join(["Time ;Sensor;Humidity", ";;%", *lines, ";;", "Total;;72,4 %\n"]))


write_export("humidity.csv")

# The warnings quote the two rows that are dropped, and count the gaps.
y = from_table(pd.read_csv("humidity.csv", sep=";"), time="time", value="humidity", by="sensor")
model = AutoBetaARFIMAForecaster(bounds=(0, 100), random_state=0).fit(y)
table = model.forecast_table(fh=48, coverage=[0.5, 0.9])

print(
    model.status_.iloc[:, :4].to_string(), table.head().to_string(float_format="%.1f"), sep="\n\n"
)
table.to_csv("forecast.csv", index=False)
model.plot_forecast(fh=48, key="garden").savefig("forecast.png", dpi=100)
model.plot_components(fh=48, history=192, key="garden").savefig("components.png", dpi=100)
print("\nSaved humidity.csv, forecast.csv, forecast.png and components.png")
