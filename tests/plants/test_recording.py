"""From a simulator to a log: `twin new plant` and `twin record`."""

import tomllib
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from outside_plants import boptest_plant_file, boptest_server, exported_plant_file  # noqa: F401

from twin.plants.apartment import ReferenceApartment
from twin.plants.outside import open_plant
from twin.plants.recording import Recording, record, varied_setpoints


def read(folder):
    return pd.read_csv(folder / "log.csv"), tomllib.loads((folder / "building.toml").read_text())


def test_an_idf_becomes_a_log_that_the_reader_takes_whole(tmp_path, cli, monkeypatch):
    from idfs import CHICAGO, sheds

    monkeypatch.chdir(tmp_path)
    (tmp_path / "sheds.idf").write_text(sheds(multiplier=2).replace("East", '=Öst "1"'))
    assert cli("new", "plant", "sheds.idf", "-o", "plants/sheds.toml")[0] == 0
    arguments = "--weather", CHICAGO, "--start", "2019-01-07", "--duration", "3d", "-o", "log"
    assert cli("record", "plants/sheds.toml", *arguments)[0] == 0
    log, description = read(tmp_path / "log")
    assert description["site"] == {"latitude": 41.98, "longitude": -87.92, "timezone": "Etc/GMT+6"}
    assert description["data"]["simulated"]
    assert [zone["area"] for zone in description["zones"].values()] == [40, 40]
    assert (len(log), log["time"][0]) == (288, "2019-01-07 00:00:00-06:00")
    # A row's temperature is that at its stamp, so it shows the setpoint of the row before.
    heated = log["heating_West"][:-1].to_numpy() > 300
    assert np.median(abs(log["temperature_West"][1:].to_numpy() - log["heating_setpoint_West"][:-1])[heated]) < 0.01
    assert (log["temperature_West"][1:] >= 19.99).all()
    delivered = log.filter(regex="^(heating|cooling)_(Ost_1|West)").sum().sum()
    assert log["metered"].sum() == pytest.approx(delivered, rel=0.02)
    code, _, errors = cli("fit", "log/building.toml", "--kind", "arx")
    assert code == 0
    assert "stuck" not in errors


def test_another_version_is_told_before_anything_runs(tmp_path, cli):
    from idfs import plant_file, sheds

    plant_file(tmp_path, sheds().replace("25.2", "9.4.0"))
    code, _, notes = cli("new", "plant", tmp_path / "sheds.idf", "-o", tmp_path / "new.toml")
    assert code == 0
    assert "it is for EnergyPlus 9.4.0, but the engine is version 25.2" in notes
    code, _, error = cli("validate", tmp_path / "new.toml")
    assert code == 2
    assert "IDFVersionUpdater" in error


def test_the_starter_for_the_office_has_its_zones_and_its_hvac_meters(tmp_path, cli):
    from idfs import OFFICE

    assert cli("new", "plant", OFFICE, "-o", tmp_path / "office.toml")[0] == 0
    meters = set(tomllib.loads((tmp_path / "office.toml").read_text())["meters"])
    assert {"Heating:NaturalGas", "Cooling:Electricity", "Fans:Electricity"} <= meters
    plant = open_plant(tmp_path / "office.toml", 900)
    assert plant.zones == ("Core_ZN", *(f"Perimeter_ZN_{number}" for number in range(1, 5)))
    assert plant.neighbours["Perimeter_ZN_1"] == ("Core_ZN", "Perimeter_ZN_2", "Perimeter_ZN_4")
    assert plant.site.timezone == "America/Chicago"


def test_a_plant_with_its_own_weather_is_recorded_in_it(tmp_path, cli, boptest_plant_file, boptest_server):  # noqa: F811
    assert cli("record", boptest_plant_file, "--duration", "6h", "-o", tmp_path / "log")[0] == 0
    log, description = read(tmp_path / "log")
    assert not boptest_server.tests
    brought = open_plant(boptest_plant_file, 900).surroundings(pd.DatetimeIndex(log["time"], freq="15min"))
    assert log["temp_air"].to_numpy() == pytest.approx(brought.weather["temp_air"].to_numpy(), abs=0.006)
    assert description["zones"]["room"]["area"] == 192


def test_a_plant_without_thermostats_is_given_ours(exported_plant_file):  # noqa: F811
    plant = open_plant(exported_plant_file, 900)
    log = record(plant, datetime(2019, 1, 7), timedelta(days=1), (23, 25), full_w=600).log
    zone = plant.zones[0]
    shortfall = log[f"heating_setpoint_{zone}"] - log[f"temperature_{zone}"]
    assert log[f"heating_{zone}"].to_numpy() == pytest.approx(600 * (shortfall + 0.5).clip(0, 1), abs=5)


def test_setpoints_stay_in_the_band_and_tell_the_zones_apart():
    lower = np.full((5000, 3), 293.0)
    heating, cooling = varied_setpoints(lower, lower + 5, 900, np.random.default_rng(0))
    assert (heating.min(), cooling.max(), (cooling - heating).min()) == pytest.approx((293, 298, 1), abs=0.05)
    assert min(*heating.std(0), *cooling.std(0)) > 1.2
    assert 0.2 < np.corrcoef(heating.T)[0, 1] < 0.8


def test_a_limit_is_not_the_peak_of_one_step():
    log = pd.DataFrame({"heating": [0] * 20 + [9000] + [1000] * 40})
    assert Recording(ReferenceApartment(), None, log).sustained_w("heating") == (9000 + 15 * 1000) / 16


def test_a_stray_watt_makes_no_heater():
    plant = ReferenceApartment()
    powers = {
        f"{way}_{zone}": [watts] * 20 for zone in plant.zones for way, watts in (("heating", 3), ("cooling", 9000))
    }
    description = Recording(plant, plant.site, pd.DataFrame(powers)).description()
    assert "max_cooling_w = 9000" in description
    assert "heating" not in description


def test_it_tells_how_often_a_zone_reached_its_setpoints():
    temperatures = [10, 20.0, 19.6, 19.4, 25.6]  # each row's is that of its start
    log = pd.DataFrame({"temperature_a": temperatures, "heating_setpoint_a": 20, "cooling_setpoint_a": 25})
    assert Recording(ReferenceApartment(), None, log).followed("a") == 0.5


def test_a_recording_replaces_an_earlier_one_and_nothing_else(tmp_path, cli):
    arguments = "record", "apartment-reference", "--duration", "1d", "-o", tmp_path
    assert cli(*arguments)[0] == cli(*arguments, "--start", "2019-07-01")[0] == 0
    assert "cooling" in read(tmp_path)[1]["zones"]["room_272"]
    (tmp_path / "building.toml").write_text("# mine")
    assert cli(*arguments)[0] == 2
    assert (tmp_path / "building.toml").read_text() == "# mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["office.idf"], "twin new plant office.idf"),
        (["apartment-reference", "--start", "Monday"], "is no date"),
        (["apartment-reference", "--duration", "8"], "with a unit"),
        (["apartment-reference", "--duration", "1min"], "it makes 0 steps"),
        (["apartment-reference", "--lower", "25"], "no room to vary"),
        (["apartment-reference", "--site", "47"], "longitude"),
    ],
)
def test_bad_arguments_are_named(tmp_path, cli, arguments, message):
    code, _, errors = cli("record", *arguments, "-o", tmp_path)
    assert code == 2
    assert message in errors
