"""Input files for EnergyPlus: the package's reference buildings, and a small one whose answers are known."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from twin.core.site import Site
from twin.operation.climate import weather_for
from twin.operation.conditions import Conditions
from twin.operation.terms import Terms
from twin.plants.outside import open_plant
from twin.plants.plant import Span
from twin.readers.resampling import on_grid

DATA = Path(pytest.importorskip("pyenergyplus").__file__).parent / "data"
OFFICE = DATA / "model" / "RefBldgSmallOfficeNew2004_Chicago.idf"
CHICAGO = DATA / "weather" / "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw"

# Two rooms of 5 m by 4 m that lose heat through a massless roof. Their own setpoint is 16 °C, and 22 °C on
# weekdays from 08:00 to 09:00.
_SHARED = """
Version, 25.2;  ! a comment; with a semicolon
Timestep, 4;
Building, Sheds, 0, Country, 0.5, 0.5, MinimalShadowing, 2, 1;
Site:Location, Chicago, 41.98, -87.92, -6, 201;
GlobalGeometryRules, UpperLeftCorner, Counterclockwise, World;
ZoneAirHeatBalanceAlgorithm, AnalyticalSolution;
RunPeriod, Summer, 7, 1, , 7, 2, , Sunday;
Material:NoMass, Board, Rough, 2.0, 0.9, 0.5, 0.5;
Construction, Panel, Board;
Material, Ply, Rough, 0.006, 0.15, 600, 1200;
Construction, Deck, Ply;
ZoneList, Both, East, West;
Schedule:Compact, Warm, , Through: 12/31, For: Weekdays, Until: 08:00, 16, Until: 09:00, 22, Until: 24:00, 16,
    For: AllOtherDays, Until: 24:00, 16;
Schedule:Constant, Cool, , 40;
"""
_ROOM = """
Zone, {0}, 0, 0, 0, 0, 1, {multiplier}, 2.5, 50;
BuildingSurface:Detailed, {0} roof, Roof, Panel, {0}, , Outdoors, , SunExposed, WindExposed, , 4,
    0,4,2.5, 0,0,2.5, 5,0,2.5, 5,4,2.5;
BuildingSurface:Detailed, {0} floor, Floor, Deck, {0}, , Adiabatic, , NoSun, NoWind, , 4, 0,0,0, 0,4,0, 5,4,0, 5,0,0;
"""
IDEAL = """
ZoneHVAC:EquipmentConnections, {0}, {0} list, {0} in, , {0} air, {0} out;
ZoneHVAC:EquipmentList, {0} list, , ZoneHVAC:IdealLoadsAirSystem, {0} unit, 1, 1;
ZoneHVAC:IdealLoadsAirSystem, {0} unit, , {0} in;
"""
BASEBOARD = """
ZoneHVAC:EquipmentConnections, {0}, {0} list, , , {0} air, {0} out;
ZoneHVAC:EquipmentList, {0} list, , ZoneHVAC:Baseboard:RadiantConvective:Electric, {0} unit, 1, 1;
ZoneHVAC:Baseboard:RadiantConvective:Electric, {0} unit, , HeatingDesignCapacity, 1500, , , 1, 0.3, 0, {0} floor, 1;
"""
RADIANT = """
ZoneHVAC:EquipmentConnections, {0}, {0} list, , , {0} air, {0} out;
ZoneHVAC:EquipmentList, {0} list, , ZoneHVAC:HighTemperatureRadiant, {0} unit, 1, 1;
ZoneHVAC:HighTemperatureRadiant, {0} unit, , {0}, HeatingDesignCapacity, 800, , , Electricity, 1, 0.3, 0, 0,
    MeanAirTemperature, 2, Warm, 0, {0} floor, 1;
"""
DUAL = """
Schedule:Constant, Mode, , 4;
ZoneControl:Thermostat, Stat, Both, Mode, ThermostatSetpoint:DualSetpoint, Band;
ThermostatSetpoint:DualSetpoint, Band, Warm, Cool;
"""
SINGLE = """
Schedule:Constant, Mode, , 3;
ZoneControl:Thermostat, Stat, Both, Mode, ThermostatSetpoint:SingleHeatingOrCooling, Point;
ThermostatSetpoint:SingleHeatingOrCooling, Point, Warm;
"""


def sheds(equipment=IDEAL, thermostat=DUAL, multiplier=1):
    rooms = "".join((_ROOM + equipment).format(name, multiplier=multiplier) for name in ("East", "West"))
    return _SHARED + rooms + thermostat


def plant_file(folder, idf=None, settings=""):
    (folder / "sheds.idf").write_text(sheds() if idf is None else idf)
    (folder / "sheds.toml").write_text(f'type = "energyplus"\nfile = "sheds.idf"\n{settings}')
    return folder / "sheds.toml"


@cache
def _typical_years():
    return weather_for(CHICAGO, Site(latitude=41.98, longitude=-87.92, timezone="UTC"), range(2019, 2022))


def chicago(start, steps, zones=2, dt=900, timezone="Etc/GMT+6", **changes):
    """Conditions in Chicago's typical year, and the site."""
    site = Site(latitude=41.98, longitude=-87.92, timezone=timezone)
    index = pd.date_range(start, periods=steps + 1, freq=f"{dt}s", tz=timezone)
    weather = on_grid(_typical_years(), index)
    nothing = np.zeros((steps + 1, zones))
    parts = {"weather": weather, "occupancy_w": nothing, "terms": Terms(1.0), "epw": CHICAGO}
    parts |= dict.fromkeys(("price_per_kwh", "co2_kg_per_kwh", "power_cap_w"), nothing[:, 0])
    return Conditions(lower_k=nothing + 293, upper_k=nothing + 298, **parts | changes), site


def started(path, conditions, site, zones=None):
    plant = open_plant(path, (conditions.index[1] - conditions.index[0]).total_seconds(), zones)
    plant.prepare(conditions, site, 0)
    return plant, plant.reset(Span(0, 0, len(conditions.index) - 1), None)


def play(plant, commands):
    """Temperatures in °C, powers and metered powers, from the start of the conditions."""
    readings = [plant.reset(Span(0, 0, len(plant.conditions.index) - 1), None)]
    for row, command in enumerate(commands):
        readings.append(plant.step(readings[-1], command, row))
    zones_k, power_w, metered_w, _ = map(np.array, zip(*readings[1:], strict=True))
    return zones_k - 273.15, power_w, metered_w


def engines_in(folder):
    """The processes that work in a temporary folder under this one."""
    processes = pytest.importorskip("psutil").process_iter(["cwd"])
    return [one for one in processes if (one.info["cwd"] or "").startswith(str(folder.resolve() / "twin-"))]
