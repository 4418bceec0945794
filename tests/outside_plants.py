"""Plant files for an FMU and for a BOPTEST server, and a way to run a plant by hand."""

import shutil

import numpy as np
import pandas as pd
import pytest
from boptest_stand_in import CASE, StandIn
from tiny_fmu import write_fmu

import twin
from twin.core.site import Site
from twin.export.fmu import fmu_archive
from twin.operation.conditions import Conditions
from twin.operation.terms import Terms
from twin.plants.outside import boptest, fmu
from twin.plants.plant import Span

SITE = Site(latitude=47.4, longitude=8.6, timezone="Europe/Zurich")
TINY_PLANT = """
type = "fmu"
file = "tiny.fmu"
meters = "EEle"

[weather]
temp_air = "TOut"
ghi = "HGlo"
""" + "".join(
    f'\n[zones.{room.lower()}]\ntemperature = "T{room}"\nheat = "Q{room}"\nheating = "QHea{room}"\n'
    f'setpoint = "TSet{room}"\nstart = "T{room}Start"\n'
    for room in ("East", "West")
)


def needs_fmus():
    pytest.importorskip("fmpy")
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")


@pytest.fixture
def fmu_plant_file(tmp_path):
    """FMI 3, with the zones `east` and `west`, which take power and setpoints."""
    needs_fmus()
    write_fmu(tmp_path / "tiny.fmu")
    (tmp_path / "tiny.toml").write_text(TINY_PLANT)
    return tmp_path / "tiny.toml"


@pytest.fixture(scope="session")
def exported_plant_file(tmp_path_factory):
    """FMI 2: the apartment's twin as `twin export` writes it, with its starter plant file."""
    needs_fmus()
    folder = tmp_path_factory.mktemp("exported")
    (folder / "apartment.fmu").write_bytes(fmu_archive(twin.load("apartment").to_casadi(), "apartment"))
    (folder / "apartment.toml").write_text(fmu.starter(folder / "apartment.fmu", folder))
    return folder / "apartment.toml"


@pytest.fixture
def boptest_server():
    with StandIn() as server:
        yield server


@pytest.fixture
def boptest_plant_file(tmp_path, boptest_server):
    """The shipped file of the heat-pump case, with the stand-in's address and no warm-up. Its zone is `room`."""
    text = f'url = "{boptest_server.url}"\nwarmup = "0s"\n{boptest.CASES[CASE].read_text()}'
    (tmp_path / "case.toml").write_text(text)
    return tmp_path / "case.toml"


def conditions_for(plant, rows, start="2019-01-10", **changes):
    """Its own weather if it has any, or else 5 °C and a sun of 200 W/m²."""
    timezone = (plant.site or SITE).timezone
    index = pd.date_range(start, periods=rows, freq=pd.Timedelta(seconds=plant.dt), tz=timezone)
    steady = pd.DataFrame({"temp_air": 5.0, "ghi": 200.0}, index)
    by_row, by_zone = np.ones(rows), np.ones((rows, len(plant.zones)))
    parts = {
        "weather": plant.surroundings(index).weather if plant.brings_surroundings else steady,
        "price_per_kwh": 0.3 * by_row,
        "co2_kg_per_kwh": 0.1 * by_row,
        "power_cap_w": np.inf * by_row,
        "lower_k": 293.15 * by_zone,
        "upper_k": 297.15 * by_zone,
        "occupancy_w": 0 * by_zone,
        "terms": Terms(1.0),
    }
    return Conditions(**parts | changes)


def drive(plant, commands, warm_up=0, conditions=None, first_k=293.15, site=SITE):
    """The first reading, and one for each command. The plant is left running."""
    plant.prepare(conditions or conditions_for(plant, len(commands) + 1), site, 0)
    readings = [plant.reset(Span(0, warm_up, len(commands)), np.zeros(len(plant.zones)) + first_k)]
    for row, command in enumerate(commands):
        readings.append(plant.step(readings[-1], command, row))
    return readings
