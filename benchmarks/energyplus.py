"""The time that the adapter adds to EnergyPlus: four weeks through the plant, beside the engine alone.

The engine alone runs the same temporary files, which report nothing, with no callback. So that the work is the same,
the commanded setpoints are the IDF's own, and the commanded powers are those that its own control gave. Times are
CPU seconds of all processes. UMAR is left out unless TWIN_DATA names the folder of the data.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from pyenergyplus.dataset import ref_models, weather_files

from twin.core.schedules import Schedule, Weekly, schedule_values
from twin.operation.climate import weather_for
from twin.operation.conditions import Conditions
from twin.operation.terms import Terms
from twin.plants.outside import open_plant
from twin.plants.outside.energyplus import starter
from twin.plants.plant import Command, Plant, Span
from twin.readers.resampling import on_grid

STEPS = 28 * 96
ALONE = """from pyenergyplus.api import EnergyPlusAPI
api = EnergyPlusAPI(); api.runtime.run_energyplus(api.state_manager.new_state(), ["-w", "in.epw", "in.idf"])"""


def cpu_seconds() -> float:
    return time.process_time() + sum(os.times()[2:4])


def prepared(path: Path, epw: Path) -> Plant:
    plant = open_plant(path, 900)
    # One step short of four weeks, so that the engine alone has no further day to run.
    index = pd.date_range("2019-01-07", periods=STEPS, freq="15min", tz=plant.site.timezone)
    weather, zero = on_grid(weather_for(epw, plant.site, range(2019, 2020)), index), np.zeros((STEPS, len(plant.zones)))
    plant.prepare(Conditions(weather, *zero.T[[0, 0, 0]], zero, zero, zero, Terms(1.0), epw=epw), plant.site, 0)
    return plant


def through_the_plant(plant: Plant, commands: list[Command]) -> tuple[float, np.ndarray]:
    started = cpu_seconds()
    readings = [plant.reset(Span(0, 0, STEPS - 1), None)]
    for row, command in enumerate(commands):
        readings.append(plant.step(readings[-1], command, row))
    plant.close()
    return cpu_seconds() - started, np.array([reading.power_w for reading in readings[1:]])


def alone(folder: Path) -> float:
    started = cpu_seconds()
    subprocess.run([sys.executable, "-c", ALONE], cwd=folder, capture_output=True, check=True)
    assert "Completed Successfully" in (folder / "eplusout.end").read_text()
    return cpu_seconds() - started


def measure(name: str, path: Path, epw: Path, setpoints: list[Schedule], folder: Path) -> None:
    plant, resets = prepared(path, epw), []
    for _ in range(2):
        started = time.perf_counter()
        plant.reset(Span(0, 0, STEPS - 1), None)
        resets.append(time.perf_counter() - started)
    for file in ("in.idf", "in.epw"):
        shutil.copy(plant._engine._folder / file, folder)
    plant.close()
    own = [Command()] * (STEPS - 1)
    _, power_w = through_the_plant(plant, own)
    limits = (schedule_values(one, plant.conditions.index[:-1])[:, None] + 273.15 + 0 * power_w for one in setpoints)
    ways = [Command(None, None, *pair) for pair in zip(*limits, strict=True)], list(map(Command, power_w))
    # In turns, so that all meet the same load on the machine.
    rounds = [[alone(folder), *(through_the_plant(plant, commands)[0] for commands in ways)] for _ in range(3)]
    engine, *ours = np.median(rounds, axis=0)
    added = "{:+.0%} by setpoints, {:+.0%} by power".format(*np.divide(ours, engine) - 1)
    print(f"{name}: the engine alone takes {engine:.1f} s; the plant {added}")
    print(f"{name}: seconds alone, by setpoints and by power, in each round: {np.round(rounds, 2).tolist()}")
    print(f"{name}: a reset takes {resets[0]:.1f} s, and {1e3 * resets[1]:.0f} ms to the same start again")


def office_hours(idle: float, busy: float) -> Schedule:
    days = [("mon-fri", "22:00"), ("sat", "18:00")]
    periods = [{"days": day, "from": "06:00", "to": end, "value": busy} for day, end in days]
    return Weekly.model_validate({"default": idle, "periods": periods})


def main() -> None:
    office = [office_hours(15.6, 21), office_hours(26.7, 24)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "office.toml").write_text(starter(Path(ref_models["small_office"]), folder))
        measure("Small office", folder / "office.toml", Path(weather_files["usa_il_chicago"]), office, folder)
        if (data := Path(os.environ.get("TWIN_DATA", "../shared/data"))).is_dir():
            measure("UMAR", data / "umar" / "plant.toml", data / "weather" / "zurich-tmyx.epw", [21.0, 30.0], folder)


if __name__ == "__main__":
    main()
