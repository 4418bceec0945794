import numpy as np
import pandas as pd
import pytest

from twin.core.errors import InputError
from twin.readers.resampling import on_grid

HOURS = pd.date_range("2021-01-01", periods=4, freq="h", tz="UTC")
WEATHER = pd.DataFrame({"temp_air": [0.0, 4, 8, 8], "ghi": [0.0, 100, 400, 200]}, HOURS)


def test_means_are_held_and_temperature_is_interpolated():
    result = on_grid(WEATHER, pd.date_range(HOURS[0], periods=8, freq="30min").tz_convert("Asia/Tokyo"))
    assert result["ghi"].tolist() == [0, 0, 100, 100, 400, 400, 200, 200]
    assert result["temp_air"].tolist() == [0, 2, 4, 6, 8, 8, 8, 8]


@pytest.mark.parametrize("minutes", [10, 40, 80, 120])
def test_the_integral_is_kept_at_any_step(minutes):
    result = on_grid(WEATHER["ghi"], pd.date_range(HOURS[0], periods=240 // minutes, freq=f"{minutes}min"))
    assert result.sum() * minutes / 60 == pytest.approx(700)


@pytest.mark.parametrize(
    ("data", "start", "lacking"),
    [
        (WEATHER, HOURS[0] - pd.Timedelta("30min"), "2020-12-31 23:30"),
        (WEATHER, HOURS[3], "2021-01-01 04:00"),
        (WEATHER.assign(ghi=[0, np.nan, 1, 1]), HOURS[0], "2021-01-01 01:00"),
    ],
)
def test_a_time_that_is_not_covered_is_refused(data, start, lacking):
    with pytest.raises(InputError, match=f"town.epw: there is no value for {lacking}"):
        on_grid(data, pd.date_range(start, periods=4, freq="30min"), where="town.epw")
