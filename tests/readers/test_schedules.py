"""Files that a scenario reads, and the slips in them."""

import numpy as np
import pandas as pd
import pytest

from twin import DataWarning, InputError, read_weather
from twin.readers.elapsed import read_elapsed
from twin.scenarios.series import Series, Timeline

pytestmark = pytest.mark.filterwarnings("error::twin.DataWarning")

HOURS = pd.date_range("2021-01-11", periods=24, freq="h", tz="UTC", name="time")


def scheduled(save, header, values, key="power_w"):
    path = save("\n".join([header, *(f"{time},{value}" for time, value in zip(HOURS, values, strict=True))]))
    return Timeline(HOURS, HOURS[0], 3600, path.parent).values(Series(file=path.name), key, 0.0)


@pytest.mark.parametrize(
    ("header", "key", "expected"),
    [
        ("time,a (kW)", "power_w", 50e3),
        ("time,a\n,kW", "power_w", 50e3),
        ("time,a [W]", "grid.cap_kw", 0.05),
        ("time,a (°F)", "comfort.lower", 10),
    ],
)
def test_a_stated_unit_is_converted(save, header, key, expected):
    assert scheduled(save, header, [50] * 24, key) == pytest.approx(expected)


@pytest.mark.parametrize(("odd", "usual", "note"), [(-9999, 900, "error codes"), ("", 900, "empty"), (0.9, 0.9, "kW")])
def test_doubtful_power_is_told(save, odd, usual, note):
    with pytest.warns(DataWarning, match=note):
        assert scheduled(save, "time,a", [usual, odd, *[usual] * 22]) == pytest.approx(usual)


def test_a_stated_unit_of_another_quantity_is_refused(save):
    with pytest.raises(InputError, match="W is needed"):
        scheduled(save, "time,a (%)", [50] * 24)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda frame: frame.assign(T_out=1.8 * frame["T_out"] + 32), "Fahrenheit"),
        (lambda frame: frame.assign(GHI=0.36 * frame["GHI"]), "J/cm2"),
        (lambda frame: frame.assign(T_out=frame["T_out"].where(frame.index.day > 15, 0)), "stuck"),
    ],
)
def test_doubtful_weather_is_told(save, measure, change, note):
    with pytest.warns(DataWarning, match=note):
        read_weather(save(change(measure(step="1h")).to_csv()), timezone="UTC", latitude=47.4, longitude=8.6)


def test_trajectories_with_a_row_of_units_backwards_and_with_a_code(save):
    rows = [f"{50 * i},{-9999 if i == 3 else np.sin(i):.3f}" for i in reversed(range(20))]
    with pytest.warns(DataWarning, match="error codes"):
        table = read_elapsed(save("\n".join(["time,q", "ms,m", *rows])))
    assert table.index.to_numpy() == pytest.approx(0.05 * np.arange(20))
    assert table["q"].isna().tolist() == [i == 3 for i in range(20)]
