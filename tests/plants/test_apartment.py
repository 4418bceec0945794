import numpy as np
import pandas as pd
import pytest

from twin.operation.generated_weather import dubendorf_weather
from twin.plants.apartment import ReferenceApartment

PLANT = ReferenceApartment()
NONE = np.zeros(3)


def steady(outdoors_c, rooms_c=21.0):
    index = pd.date_range("2020-01-13 02:00", periods=2, freq="15min", tz="Europe/Zurich")
    forcing = PLANT.forcing(pd.DataFrame({"temp_air": outdoors_c, "ghi": 0.0}, index), 0)[0]
    return PLANT.settled_state(np.full(3, 273.15 + rooms_c), forcing), forcing


def after(hours, x, power, forcing):
    for _ in range(4 * hours):
        x, delivered = PLANT.advance(x, power, forcing, NONE)
    return x[:3] - 273.15, delivered


def test_it_warms_and_cools_at_about_the_published_rates():
    x, forcing = steady(-4.0)
    added = after(4, x, PLANT.heating_max_w, forcing)[0] - after(4, x, NONE, forcing)[0]
    assert added == pytest.approx(2.0, abs=0.9)
    assert 21 - after(6, x, NONE, forcing)[0] == pytest.approx(1.5, abs=0.7)


def test_a_panel_gives_less_in_a_warm_room():
    cool, warm = (after(2, x, PLANT.heating_max_w, f)[1] for x, f in (steady(5.0, 18), steady(5.0, 26)))
    assert (warm < 0.75 * cool).all()


def test_the_whole_unit_either_heats_or_cools():
    x, forcing = steady(10.0)
    assert after(1, x, np.array([-100.0, 500.0, 0.0]), forcing)[1] == pytest.approx([0, 500, 0])


def test_it_keeps_both_laws():
    index = pd.date_range("2020-05-01", periods=300, freq="15min", tz="Europe/Zurich")
    rng, forcing = np.random.default_rng(0), PLANT.forcing(dubendorf_weather(index), 0)
    x = PLANT.settled_state(rng.uniform(290, 302, (300, 3)), forcing)
    drive = (rng.uniform(-2000, 2000, (300, 3)), forcing, rng.uniform(0, 100, (300, 3)))
    supplied, produced = PLANT.balance(x, *drive)
    assert PLANT.energy(PLANT.advance(x, *drive)[0]) - PLANT.energy(x) == pytest.approx(supplied, abs=1e-3)
    assert (produced > 0).all()


def test_the_real_weather_and_valves_of_2020_keep_it_liveable(real_data):
    real = pd.read_csv(real_data / "nest/forcing-2020.csv", index_col=0)
    real.index = pd.to_datetime(real.index, utc=True)
    forcing = PLANT.forcing(pd.DataFrame({"temp_air": real["T_out"], "ghi": real["GHI"]}), 0)
    full = np.outer(real["heating_on"], PLANT.heating_max_w) - np.outer(real["cooling_on"], PLANT.cooling_max_w)
    powers, rows = real.filter(like="valve").to_numpy() * full, np.arange(len(real) // 6 * 6).reshape(6, -1).T
    x, rooms = PLANT.settled_state(np.full((6, 3), 295.15), forcing[rows[0]]), []  # six parts of the year, side by side
    for row in rows:
        x = PLANT.advance(x, powers[row], forcing[row], NONE)[0]
        rooms.extend(x[:, :3] - 273.15)
    liveable = np.mean((np.array(rooms) > 19) & (np.array(rooms) < 28), axis=0)
    assert (liveable > 0.9).all(), (liveable, np.quantile(rooms, [0.02, 0.1, 0.5, 0.9, 0.98], axis=0))
