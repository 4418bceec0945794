"""What the tests of the environments share."""

import numpy as np
import pandas as pd

HOME = {
    "heat_pump": {"rated_w": 6000, "cop": 4.5},
    "tank": {},
    "pv": {"peak_kw": 6},
    "load": {"power_w": 400},
    "battery": {"capacity_kwh": 8, "power_kw": 3},
    "feed_in": 0.06,
}


def named(env, observation):
    return dict(zip(env.unwrapped.observation_names, observation.tolist(), strict=True))


def weather_file(tmp_path, start, days):
    """It warms by 0.01 K an hour, so a temperature tells the time."""
    index = pd.date_range(start, periods=24 * days, freq="h", tz="Europe/Zurich", name="time")
    pd.DataFrame({"temp_air": 0.01 * np.arange(len(index)), "ghi": 0.0}, index).to_csv(tmp_path / "weather.csv")
    return tmp_path / "weather.csv"
