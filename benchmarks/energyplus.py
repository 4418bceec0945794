"""The time that the adapter adds to EnergyPlus: four weeks through the plant, beside the engine alone.

The engine alone runs the same temporary files, which report nothing, with no callback. So that the work is the same,
the commanded setpoints are the IDF's own. The plant runs once, as in a recording. Times are CPU seconds of all
processes. UMAR is left out unless TWIN_DATA names the folder of the data.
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


def side_by_side(plant: Plant, commands: list[Command], folder: Path) -> tuple[float, float]:
    """The seconds of the plant and of the engine alone. They run at once, so that both meet the same load."""
    alone = subprocess.Popen(
        [sys.executable, "-c", ALONE], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT
    )
    started = cpu_seconds()  # which counts a child once it has been waited for
    reading = plant.reset(Span(0, 0, STEPS - 1), None)
    for row, command in enumerate(commands):
        reading = plant.step(reading, command, row)
    plant.close()
    between = cpu_seconds()
    alone.wait()
    assert "Completed Successfully" in (folder / "eplusout.end").read_text()
    return between - started, cpu_seconds() - between


def measure(name: str, path: Path, epw: Path, setpoints: list[Schedule], folder: Path) -> None:
    plant = prepared(path, epw)
    plant.runs_once, kelvin = True, np.full(len(plant.zones), 273.15)
    limits = (schedule_values(one, plant.conditions.index[:-1])[:, None] + kelvin for one in setpoints)
    commands = [Command(None, None, *pair) for pair in zip(*limits, strict=True)]
    plant.reset(Span(0, 0, STEPS - 1), None)
    for file in ("in.idf", "in.epw"):
        shutil.copy(plant._engine._folder / file, folder)
    plant.close()
    rounds = np.array([side_by_side(plant, commands, folder) for _ in range(5)])
    (ours, engine), each = rounds.mean(0), ", ".join(f"{a / b - 1:+.0%}" for a, b in rounds)
    print(f"{name}: {engine:.1f} s alone and {ours:.1f} s as a plant, {ours / engine - 1:+.0%} (by round: {each})")


def office_hours(idle: float, busy: float) -> Schedule:
    days = [("mon-fri", "22:00"), ("sat", "18:00")]
    periods = [{"days": day, "from": "06:00", "to": end, "value": busy} for day, end in days]
    return Weekly.model_validate({"default": idle, "periods": periods})


def main() -> None:
    if hasattr(os, "sched_setaffinity"):  # virtual cores can differ in speed by half, so both sides share one
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    office = [office_hours(15.6, 21), office_hours(26.7, 24)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "office.toml").write_text(starter(Path(ref_models["small_office"]), folder))
        measure("Small office", folder / "office.toml", Path(weather_files["usa_il_chicago"]), office, folder)
        if (data := Path(os.environ.get("TWIN_DATA", "../shared/data"))).is_dir():
            measure("UMAR", data / "umar" / "plant.toml", data / "weather" / "zurich-tmyx.epw", [21.0, 30.0], folder)


if __name__ == "__main__":
    main()
