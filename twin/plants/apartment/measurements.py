"""Simulated measurements of the reference apartment, and their description."""

from pathlib import Path

import numpy as np
import pandas as pd

from twin.core.progress import Progress, silent
from twin.core.units import ZERO_CELSIUS
from twin.files.disk import write_files
from twin.operation.generated_weather import DUBENDORF, dubendorf_weather
from twin.plants.apartment.plant import ReferenceApartment

DESCRIPTION = Path(__file__).parent / "bundled" / "apartment.toml"

_WEATHER_SEED = 1_000_003  # no scenario or environment uses it by default
_SETPOINT_STEPS = 32


def simulate(start: str, days: int, progress: Progress = silent) -> pd.DataFrame:
    """What a logger would record at 15 min, with valves that switch around setpoints which change at random."""
    plant, rng = ReferenceApartment(), np.random.default_rng(0)
    index = pd.date_range(start, periods=96 * days, freq="15min", tz=DUBENDORF.timezone, name="time")
    weather = dubendorf_weather(index, _WEATHER_SEED)
    forcing = plant.forcing(weather, _WEATHER_SEED)
    is_winter = weather["temp_air"].ewm(span=3 * 96).mean().to_numpy() < 14
    shifts = rng.uniform(-2, 2, (len(index) // _SETPOINT_STEPS + 1, 3))
    readings, powers = rng.normal(0, plant.sensor_noise_k, (len(index), 3)), np.zeros((len(index), 3))
    x, is_open = plant.settled_state(np.full(3, ZERO_CELSIUS + 22), forcing[0]), np.zeros(3, dtype=bool)
    for row, heats in enumerate(is_winter):
        if row % 96 == 0:
            progress("Simulating measurements", row / len(index))
        readings[row] += x[:3] - ZERO_CELSIUS
        excess = readings[row] - shifts[row // _SETPOINT_STEPS] - (21.5 if heats else 24.0)
        is_open = (-excess if heats else excess) > np.where(is_open, -0.3, 0.3)
        asked = is_open * (plant.heating_max_w if heats else -plant.cooling_max_w)
        x, powers[row] = plant.advance(x, asked, forcing[row], np.zeros(3))
    rooms = [zone.removeprefix("room_") for zone in plant.zones]
    columns = {f"temp_{room}": readings[:, i].round(2) for i, room in enumerate(rooms)}
    columns |= {f"power_{room}": powers[:, i].round(1) + 0.0 for i, room in enumerate(rooms)}
    outside = {"temp_amb": weather["temp_air"].round(2), "irrad": weather["ghi"].round(1)}
    return pd.DataFrame(columns | outside, index)


def write_measurements(folder: Path, start: str, days: int, progress: Progress = silent) -> Path:
    """Write a CSV of simulated measurements, and return the path of its description."""
    table, description = simulate(start, days, progress).to_csv(), folder / DESCRIPTION.name
    write_files({folder / "simulated.csv": table, description: DESCRIPTION.read_bytes()})
    return description
