"""The real engine: what it is told, and what is read from it."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from idfs import BASEBOARD, CHICAGO, DUAL, OFFICE, RADIANT, SINGLE, chicago, plant_file, play, sheds, started

from twin.core.errors import InputError
from twin.operation.conditions import Faults
from twin.plants.outside.energyplus import starter
from twin.plants.plant import Command

ALONE = """import sys; from pyenergyplus.api import EnergyPlusAPI
api = EnergyPlusAPI(); api.runtime.run_energyplus(api.state_manager.new_state(), sys.argv[1:])"""
PROGRAM = """
EnergyManagementSystem:Actuator, theirs, East, Zone Temperature Control, Heating Setpoint;
EnergyManagementSystem:Program, Hold, SET theirs = 16;
EnergyManagementSystem:ProgramCallingManager, Always, BeginTimestepBeforePredictor, Hold;
"""
ON_A_SCHEDULE = PROGRAM.replace(
    "East, Zone Temperature Control, Heating Setpoint", "Cool, Schedule:Constant, Schedule Value"
)
# The outdoor air and the sun on a roof, as variables that a plant file can name as a zone's heat.
PROBES = """
EnergyManagementSystem:Sensor, outdoors, Environment, Site Outdoor Air Drybulb Temperature;
EnergyManagementSystem:Sensor, roof, West roof, Surface Outside Face Incident Solar Radiation Rate per Area;
EnergyManagementSystem:GlobalVariable, air, sun;
EnergyManagementSystem:Program, Copy, SET air = outdoors, SET sun = roof;
EnergyManagementSystem:ProgramCallingManager, Always, BeginTimestepBeforePredictor, Copy;
EnergyManagementSystem:OutputVariable, Air Rate, air, Averaged, SystemTimestep;
EnergyManagementSystem:OutputVariable, Sun Rate, sun, Averaged, SystemTimestep;
"""
TEMPLATES = sheds("HVACTemplate:Zone:IdealLoadsAirSystem, {0}, Stat;", "HVACTemplate:Thermostat, Stat, Warm, , Cool;")
PROBED = """
timestep = "5min"
zones.East.heat = { variable = "Air Rate", key = "EMS" }
zones.West.heat = { variable = "Sun Rate", key = "EMS" }
"""


def band(heating_c, cooling_c, zones=2):
    return Command(heating_k=np.zeros(zones) + heating_c + 273.15, cooling_k=np.zeros(zones) + cooling_c + 273.15)


def test_the_office_under_its_own_control_is_the_office_in_energyplus_alone(tmp_path):
    text = OFFICE.read_text()
    text = re.sub(r"(?s)\n\s*RunPeriod,.*?;", "\nRunPeriod,Day,4,9,2019,4,9,2019,,No,No,,,,No,Hour1;", text)
    text = re.sub(r"(?s)\n\s*SimulationControl,.*?;", "\nSimulationControl,Yes,Yes,Yes,No,Yes;", text)
    text += "OutputControl:Files,Yes; Output:Variable,Core_ZN,Zone Air System Sensible Heating Rate,Hourly;"
    (tmp_path / "alone.idf").write_text(text)
    subprocess.run([sys.executable, "-c", ALONE, "-w", CHICAGO, "alone.idf"], cwd=tmp_path, capture_output=True)
    alone = pd.read_csv(tmp_path / "eplusout.csv")
    (tmp_path / "office.toml").write_text(f'timestep = "10min"\n{starter(OFFICE, tmp_path)}')

    plant, _ = started(tmp_path / "office.toml", *chicago("2019-04-09 01:00", 24, 5, 3600, "America/Chicago"))
    _, power_w, metered_w = play(plant, [Command()] * 24)
    meters = alone.filter(regex="^(Fans|Cooling|Heating):").sum(axis=1)
    assert metered_w == pytest.approx(meters / 3600, rel=5e-3, abs=1)  # shadows are averaged over other days
    assert power_w[:, 1:].max() > 1000 < -power_w.min()
    heating = alone.filter(like="Sensible Heating").iloc[:, 0]
    assert power_w[:, 0].clip(0) == pytest.approx(heating, abs=0.02 * heating.max())
    assert plant.area_m2 == pytest.approx(511.16, abs=0.01)  # as the file's header states

    temperatures, _, _ = play(plant, [band(24, 26, 5)] * 9 + [band(15, 21, 5)] * 6)
    assert temperatures[[6, 14]] == pytest.approx(np.array([[24] * 5, [21] * 5]), abs=0.05)
    asked = np.repeat([[2000.0] * 5, [-1500.0] * 5], [11, 6], axis=0)
    _, power_w, _ = play(plant, [Command(watts) for watts in asked])
    settled = np.r_[7:11, 14:17]
    assert power_w[settled] == pytest.approx(asked[settled], rel=0.06)


@pytest.mark.parametrize(
    ("start", "timezone", "dt", "has_file"),
    [
        ("2019-12-30 13:20", "Etc/GMT+6", 1200, False),
        ("2020-02-27", "America/Chicago", 900, True),
        ("2020-12-29", "America/Chicago", 3600, True),
        ("2021-03-12", "America/Chicago", 3600, False),
        ("2019-11-01", "America/Chicago", 1800, True),
    ],
    ids=["into a leap year", "leap day", "out of a leap year", "summer time begins", "summer time ends"],
)
def test_the_engine_has_the_clock_the_sun_and_the_air_that_the_twin_is_told(tmp_path, start, timezone, dt, has_file):
    steps = 4 * 86400 // dt
    conditions, site = chicago(start, steps, dt=dt, timezone=timezone, epw=CHICAGO if has_file else None)
    idf = sheds().replace("Rough, 2.0, 0.9, 0.5", "Rough, 2.0, 0.9, 0.01") + PROBES
    plant, _ = started(plant_file(tmp_path, idf, PROBED), conditions, site)
    temperatures, probed, _ = play(plant, [Command()] * steps)
    (air, sun), told, clock = probed.T, conditions.weather[:-1], conditions.index[:-1]
    assert np.array_equal(temperatures[:, 0] > 21.9, (clock.hour == 8) & (clock.day_of_week < 5))
    # Each of the engine's timesteps has the air of its end, except in the first hour, before which it has none.
    ends = told["temp_air"] + np.diff(conditions.weather["temp_air"]) * (dt + 300) / (2 * dt)
    assert air[3600 // dt :] == pytest.approx(ends[3600 // dt :], abs=0.05)
    hours = (clock.tz_convert("Etc/GMT+6").hour + clock.minute / 60).to_numpy()
    assert sun.sum() == pytest.approx(told["ghi"].sum(), rel=0.05)
    assert np.average(hours, weights=sun) == pytest.approx(np.average(hours, weights=told["ghi"]), abs=0.25)
    assert np.abs(sun - told["ghi"]).mean() < 0.2 * told["ghi"].mean()


@pytest.mark.parametrize(
    ("idf", "within_k"),
    [
        (sheds(thermostat=SINGLE), 0.01),
        (sheds(thermostat=DUAL.replace("DualSetpoint, Band;", "DualSetpoint, Band, , , , , , , 0.5;")), 0.6),
        (sheds(thermostat=DUAL + PROGRAM), 0.01),
        (sheds(BASEBOARD, multiplier=3), 0.3),
        (sheds(RADIANT.replace("Warm", "Cool"), DUAL + ON_A_SCHEDULE), 1.0),
        (TEMPLATES, 0.01),
    ],
    ids=["one setpoint", "hysteresis", "set by a program", "baseboard", "radiant, set by a program", "templates"],
)
def test_one_zone_is_commanded_and_given_back_while_the_other_keeps_its_own_control(tmp_path, idf, within_k):
    settings = 'timestep = "1min"\nmeters = ["Heating:Electricity", "Heating:DistrictHeatingWater"]\n[zones.East]\n'
    plant, _ = started(plant_file(tmp_path, idf, settings), *chicago("2019-01-06", 24, zones=1))
    own, own_w, own_metered_w = play(plant, [Command()] * 24)
    temperatures, power_w, metered_w = play(plant, [band(23, 26, 1)] * 12 + [Command()] * 12)
    assert own[-6:].mean() == pytest.approx(16, abs=within_k)
    assert temperatures[6:12].mean() == pytest.approx(23, abs=within_k)
    assert temperatures[-4:].mean() == pytest.approx(16, abs=within_k)
    # The meters see both rooms, and the other takes what this one does when it is left alone.
    assert own_metered_w.mean() == pytest.approx(2 * own_w.mean(), rel=0.03)
    assert metered_w[:12].mean() == pytest.approx(power_w[:12].mean() + own_w[:12].mean(), rel=0.03)
    asked = 20 * plant.area_m2
    assert play(plant, [Command(np.array([asked]))] * 24)[1][8:].mean() == pytest.approx(asked, rel=0.03)
    assert play(plant, [Command(np.zeros(1))] * 4)[1][1:] == pytest.approx(0, abs=1e-6)


def test_scheduled_heat_an_open_window_and_a_failed_heater_reach_the_engine(tmp_path):
    conditions, site = chicago("2019-01-06", 16)
    ones = np.ones((17, 2))
    available = np.repeat([[1, 1], [0, 1], [0.5, 1]], [8, 4, 5], axis=0)
    opening = np.repeat([[10, 0], [0, 0]], [4, 13], axis=0)
    conditions = replace(conditions, occupancy_w=ones * [0, 100], faults=Faults(0 * ones, available, opening))
    plant, _ = started(plant_file(tmp_path), conditions, site)
    _, power_w, _ = play(plant, [band(20, 25)] * 12)
    draught_w = 10 * (20 - conditions.weather["temp_air"].iloc[3])
    assert power_w[3, 0] - power_w[3, 1] == pytest.approx(100 + draught_w, rel=0.1)  # the air's density varies
    assert power_w[7, 0] - power_w[7, 1] == pytest.approx(100, abs=1)
    assert power_w[8:, 0] == pytest.approx(0, abs=1e-6)
    assert play(plant, [Command(np.full(2, 300.0))] * 16)[1][-1] == pytest.approx([150, 300], rel=0.05)
    with pytest.raises(InputError, match="not in part"):
        play(plant, [band(20, 25)] * 16)


def test_the_gains_are_the_sensible_heat_of_all_that_a_zone_stands_for(tmp_path):
    kettle = "ElectricEquipment, Kettle, East, Warm, EquipmentLevel, 10, , , 0.25, 0.3, 0;"  # a quarter is steam
    plant, reading = started(plant_file(tmp_path, sheds(multiplier=3) + kettle), *chicago("2019-01-07 07:45", 2))
    for row, level in enumerate((16, 22)):
        reading = plant.step(reading, Command(), row)
        assert plant.gains_w() == pytest.approx([3 * 0.75 * 10 * level, 0])
    plant.close()


def test_a_schedule_is_read_from_a_folder_whose_name_no_idf_could_hold(tmp_path):
    (folder := tmp_path / "Büro, new; final!").mkdir()
    (folder / "plan.csv").write_text("18\n" * 8784)
    idf = sheds(thermostat=DUAL.replace("Band, Warm", "Band, Plan")) + "Schedule:File, Plan, , plan.csv, 1, 0, 8784;"
    plant, _ = started(plant_file(folder, idf), *chicago("2019-01-06", 4))
    assert play(plant, [Command()] * 4)[0] == pytest.approx(18, abs=0.01)


def test_empas_model_of_umar_follows_setpoints_and_powers(real_data):
    conditions, site = chicago("2019-12-10", 24, zones=3)
    plant, _ = started(real_data / "umar" / "plant.toml", conditions, site)
    assert list(plant.zone_areas_m2.values()) == pytest.approx([22.6, 64.5, 21.8], abs=0.05)
    assert plant.neighbours["bed272"] == ("living273",)
    assert play(plant, [band(22, 30, 3)] * 24)[0][-1] == pytest.approx(22, abs=0.3)  # its panels throttle over 0.5 K
    asked = np.array([300.0, 900.0, 200.0])
    assert play(plant, [Command(asked)] * 24)[1][6:] == pytest.approx(np.tile(asked, (18, 1)), rel=0.03)
