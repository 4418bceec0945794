"""FMUs as plants, against the closed form of a tiny one and against the twin that an exported one holds."""

import pickle
import sys
import tempfile
import tomllib
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from buildings import make_building
from outside_plants import SITE, TINY_PLANT, conditions_for, drive, exported_plant_file, needs_fmus  # noqa: F401
from tiny_fmu import APERTURE, CAPACITY, LOSS, SWITCH, write_fmu

import twin
from twin import InputError
from twin.export.fmu import fmu_archive
from twin.plants.outside import open_plant
from twin.plants.outside.fmu import starter
from twin.plants.outside.points import seconds_of_year
from twin.plants.plant import Command
from twin.scenarios import run

OWN_WEATHER = {"TOut": "TWea", "HGlo": "HWea"}
DAY = 86400


@pytest.fixture
def unpacked(tmp_path, monkeypatch):
    """The folder in which running FMUs are unpacked."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "unpacked"))
    (tmp_path / "unpacked").mkdir()
    return tmp_path / "unpacked"


@pytest.fixture
def make(tmp_path):
    """Opens the tiny FMU's plant file, with texts replaced, or with lines before or after it."""
    needs_fmus()

    def make(changes=None, before="", after="", zones=None, **fmu):
        write_fmu(tmp_path / "tiny.fmu", **fmu)
        text = TINY_PLANT
        for old, new in (changes or {}).items():
            text = text.replace(old, new)
        (tmp_path / "tiny.toml").write_text(f"{before}\n{text}\n{after}")
        return open_plant(tmp_path / "tiny.toml", 900.0, zones)

    return make


def power(*watts):
    return Command(power_w=np.array(watts), share=np.array(watts) / 3000)


def after_k(hours, heat_w, first_k=293.15):
    rest_k = 278.15 + (np.asarray(heat_w) + APERTURE * 200) / LOSS
    return rest_k + (first_k - rest_k) * np.exp(-3600 * hours * LOSS / CAPACITY)


@pytest.mark.parametrize("version", [2, 3])
def test_units_are_converted_both_ways(make, version):
    first_k = np.array([291.0, 296.0])
    readings = drive(make(version=version, zones=("west", "east")), [power(2000.0, 500.0)] * 8, first_k=first_k)
    np.testing.assert_allclose(readings[0].zones_k, first_k)
    np.testing.assert_allclose(readings[-1].zones_k, after_k(2, [2000, 500], first_k))
    np.testing.assert_allclose([r.power_w for r in readings[1:]], [[2000, 500]] * 8)
    np.testing.assert_allclose([r.metered_w for r in readings[1:]], 1250)


def test_without_an_output_for_heat_a_zone_gets_what_its_input_allows(make):
    reading = drive(make({'heat = "QEast"': "", 'heat = "QWest"': "", "setpoint =": "#"}), [power(5000.0, -500.0)])[1]
    np.testing.assert_allclose(reading.power_w, [3000, 0])
    np.testing.assert_allclose(reading.zones_k, after_k(0.25, [3000, 0]))


def test_an_input_may_take_a_share(make):
    plant = make({'"QHeaEast"': '{ name = "QHeaEast", unit = "1", factor = 0.5 }'})
    assert drive(plant, [power(1500.0, 0.0)])[1].power_w[0] == pytest.approx(1000)


def test_a_share_alone_is_one_of_the_stated_full_power(make):
    half = Command(share=np.array([0.5, 0.5]))
    np.testing.assert_allclose(drive(make(after="max_heating_w = 1000"), [half])[1].power_w, [1500, 500])
    with pytest.raises(InputError, match=r"zones\.east.*no full power.*max_heating_w"):
        drive(make(edit=lambda text: text.replace(' max="3.0"', "")), [half])


def test_an_input_with_a_switch_counts_only_while_it_is_commanded(make):
    def edit(text):
        return text.replace('"QHeaEast"', '"QHeaEast_u"').replace("</ModelVariables>", f"{SWITCH}</ModelVariables>")

    plant = make({'"QHeaEast"': '"QHeaEast_u"'}, after="[values]\nQHeaEast_u = 2\nQHeaEast_activate = false", edit=edit)
    readings = drive(plant, [power(1000.0, 0.0), Command()])
    np.testing.assert_allclose([r.power_w[0] for r in readings[1:]], [1000, 0], atol=1e-9)


def test_a_thermostat_holds_its_setpoint_and_lets_go(make):
    hold = Command(heating_k=np.array([294.15, 280.0]), cooling_k=np.array([300.0, 300.0]))
    *_, held, free = drive(make(), [hold] * 24 + [Command()])
    steady_k = (3000 * 294.15 + LOSS * 278.15 + APERTURE * 200) / (3000 + LOSS)  # its gain is 3 kW/K
    assert held.zones_k[0] == pytest.approx(steady_k, abs=1e-3)
    np.testing.assert_allclose(held.power_w, [3000 * (294.15 - steady_k), 0], atol=1)
    np.testing.assert_allclose(free.power_w, 0, atol=1e-9)


def test_two_runs_do_not_share_an_fmus_globals(make):
    plant = make()
    drive(plant, [power(3000.0, 3000.0)])
    drive(other := pickle.loads(pickle.dumps(plant)), [power(0.0, 0.0)] * 4)
    np.testing.assert_allclose(plant.step(None, power(3000.0, 3000.0), 1).zones_k, after_k(0.5, 3000))
    other.close()


def test_an_fmu_may_bring_its_own_weather(make, unpacked):
    plant = make(OWN_WEATHER)
    weather = conditions_for(plant, 5, start="2019-01-10").weather
    np.testing.assert_allclose(weather["temp_air"] + 273.15, 279 + np.arange(5) / 96)
    np.testing.assert_allclose(weather["ghi"], 100)
    assert not list(unpacked.iterdir())


@pytest.mark.parametrize(
    ("stamp", "timezone", "days"),
    [
        ("2019-07-01 01:00", "Europe/Zurich", 181),
        ("2019-01-02 01:00", "Australia/Sydney", 1),
        ("2020-03-01", "UTC", 60),
    ],
)
def test_the_clock_counts_from_new_year_without_summer_time(stamp, timezone, days):
    index = pd.date_range(stamp, periods=400, freq="24h", tz=timezone)
    np.testing.assert_array_equal(seconds_of_year(index), DAY * (days + np.arange(400)))


@pytest.mark.parametrize(("version", "status"), [(2, 2), (2, 3), (2, 4), (3, 0), (3, 3), (3, 4)])
def test_a_failure_gives_the_fmus_own_words_and_leaves_nothing(make, unpacked, version, status):
    plant = make(before='clock = "run"', after=f"[values]\nfailAt = 960\nstatus = {status}", version=version)
    with pytest.raises(InputError, match=r"tiny.fmu: the FMU failed at 960 s.*Its log says: the pipe has burst"):
        drive(plant, [Command()] * 2)
    assert not list(unpacked.iterdir())


def test_only_a_run_loads_the_code(make, unpacked):
    plant, here = make(binary=b"no code"), Path.cwd()
    plant.prepare(conditions_for(plant, 2), SITE, 0)
    with pytest.raises(InputError, match="Failed to load"):
        drive(plant, [Command()])
    assert (Path.cwd(), list(unpacked.iterdir())) == (here, [])


def test_a_forgotten_run_is_cleared_away(make, unpacked):
    plant = make()
    drive(plant, [Command()])
    assert list(unpacked.iterdir())
    del plant
    assert not list(unpacked.iterdir())


def test_a_temperature_in_the_wrong_unit_is_noticed(make):
    with pytest.raises(InputError, match=r"zones.east.temperature: 'TEast' gives 20 K.*Check its unit"):
        drive(make({'"TEast"': '{ name = "TEast", unit = "K" }'}), [Command()])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"changes": {'"TEast"': '"Teast"'}}, "zones.east.temperature.*Did you mean 'TEast'"),
        ({"changes": {'"QHeaEast"': '"QEast"'}}, "zones.east.heating.*no input 'QEast'"),
        ({"changes": {'"QHeaEast"': '"QHeaWest"'}}, "'QHeaWest' is named twice"),
        ({"changes": {'"TSetEast"': '"TOut"'}}, "'TOut' is named twice"),
        ({"changes": {'"TEast"': '"QEast"'}}, "'deciwatt', which is no unit of temperature"),
        ({"changes": {'"TEast"': '{ name = "TEast", unit = "Celsius" }'}}, "no known unit"),
        ({"changes": {'"TEastStart"': '"TEast"'}}, "zones.east.start.*no parameter or input 'TEast'"),
        ({"changes": {'heat = "QEast"': ""}}, "zones.east.*how much heat"),
        ({"changes": {"heating =": "#", "setpoint =": "#"}}, "nothing for a controller to set"),
        ({"changes": {'heating = "QHeaEast"': "", 'setpoint = "TSetWest"': ""}}, "some take only power"),
        ({"changes": {'temp_air = "TOut"': ""}}, "outdoor temperature is missing"),
        ({"changes": {"TOut": "TWea"}}, "'TWea' is no input"),
        ({"changes": OWN_WEATHER, "before": 'clock = "run"'}, "needs the time of year"),
        ({"changes": {"tiny.fmu": "tyni.fmu"}}, "no such file"),
        ({"changes": {"tiny.fmu": "tiny.toml"}}, "this is no FMU"),
        ({"before": 'step = "7min"'}, "do not make up"),
        ({"after": "[values]\nfailat = 1"}, "Did you mean 'failAt'"),
        ({"after": "[values]\nstatus = 1.5"}, "values.status.*Int32"),
        ({"edit": lambda text: text.replace(' unit="degC"', "")}, "'TEast' states no unit"),
        ({"edit": lambda text: text.replace("CoSimulation", "ModelExchange")}, "model exchange"),
        ({"edit": lambda text: text[:200]}, "this is no FMU"),
    ],
)
def test_a_mistake_is_explained_before_any_run(make, options, message):
    with pytest.raises(InputError, match=f"tiny.toml.*{message}"):
        make(**options)


def test_a_missing_binary_and_a_missing_extra_are_explained(make, monkeypatch, tmp_path):
    make()
    monkeypatch.setattr("fmpy.platform", "abacus")
    with pytest.raises(InputError, match="no binary for abacus"):
        open_plant(tmp_path / "tiny.toml", 900.0)
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(InputError, match=r"needs FMPy.*\[fmu\]"):
        open_plant(tmp_path / "tiny.toml", 900.0)


def test_occupants_need_an_input(make):
    plant = make()
    with pytest.raises(InputError, match=r"zones\.east\.gain"):
        plant.prepare(conditions_for(plant, 2, occupancy_w=np.ones((2, 2))), SITE, 0)


def test_the_starter_pairs_variables_by_their_names_and_units(tmp_path):
    needs_fmus()
    path = write_fmu(
        tmp_path / "tiny.fmu", edit=lambda text: text.replace('"TWea"', '"TWea" description="a&#10;b = 1"')
    )
    assert tomllib.loads(starter(path, tmp_path)) | {"meters": "EEle"} == tomllib.loads(TINY_PLANT)


def test_an_exported_twin_is_that_twin(exported_plant_file):  # noqa: F811
    model, random = twin.load("apartment"), np.random.default_rng(0)
    plant = open_plant(exported_plant_file, model.dt, model.zones)
    index = conditions_for(plant, 97).index
    weather = pd.DataFrame({"temp_air": random.uniform(-5, 10, 97), "ghi": random.uniform(0, 300, 97)}, index)
    occupancy_w, power_w = random.uniform(0, 100, (97, 3)), random.uniform(-200, 400, (96, 3))
    conditions = conditions_for(plant, 97, weather=weather, occupancy_w=occupancy_w)
    readings = drive(plant, [Command(row) for row in power_w], conditions=conditions, site=model.site)

    x, d = np.full(len(model.states), 293.15), model.forcing(index)(*weather.to_numpy().T)
    d[:, [model.disturbances.index(f"gain_{zone}") for zone in model.zones]] += occupancy_w
    for row, reading in enumerate(readings[1:]):
        x = model.step(x, model.inputs_from(power_w[row]), d[row])
        np.testing.assert_allclose(reading.zones_k, x[:3], atol=1e-8)
        np.testing.assert_allclose(reading.power_w, power_w[row])


def test_an_exported_twin_keeps_its_zones_names_and_reads_its_boundaries(tmp_path):
    needs_fmus()
    model = make_building(['Küche "alt"', "1. OG"], boundary=True, unheated=["1. OG"])
    (tmp_path / "house.fmu").write_bytes(fmu_archive(model.to_casadi(), "house"))
    (tmp_path / "house.toml").write_text(starter(tmp_path / "house.fmu", tmp_path), encoding="utf-8")
    plant = open_plant(tmp_path / "house.toml", model.dt, model.zones)
    weather = conditions_for(plant, 2).weather.assign(cellar=-10.0)
    reading = drive(
        plant, [power(500.0, 500.0)], conditions=conditions_for(plant, 2, weather=weather), site=model.site
    )[1]

    d = model.forcing(weather.index)([5.0] * 2, [200.0] * 2, boundaries_c={"cellar": [-10.0] * 2})[0]
    x = model.step(np.full(len(model.states), 293.15), model.inputs_from(np.array([500.0, 0.0])), d)
    np.testing.assert_allclose(reading.zones_k, x[:2], atol=1e-8)
    np.testing.assert_allclose(reading.power_w, [500, 0])


def test_an_exported_twin_serves_a_scenario_and_an_environment(exported_plant_file, tmp_path, unpacked):  # noqa: F811
    (path := tmp_path / "scenario.toml").write_text(f"""
        model = "apartment"
        plant = '{exported_plant_file}'
        start = 2020-01-13T00:00:00
        duration = "2h"
        warmup = "1h"
        controllers.schedule.power_w = 300
    """)
    assert run(path).kpis["schedule"]["heating_kwh"] == pytest.approx(3 * 0.3 * 2)
    with gym.make("twin/Building-v0", model="apartment", plant=exported_plant_file, episode="1h") as env:
        env.reset(seed=0)
        *_, info = env.step(env.action_space.high)
        assert info["power_w"] == pytest.approx(twin.load("apartment").heating_max_w)
    assert not list(unpacked.iterdir())


def run_on_it(folder, keys):
    make_building(["east", "west"]).save(folder / "model.json")
    (folder / "scenario.toml").write_text(
        f'model = "model.json"\nplant = "tiny.toml"\nstart = 2020-01-13T00:00:00{keys}'
    )
    return run(folder / "scenario.toml")


@pytest.mark.parametrize(("factor", "is_known"), [(2, True), (1, False), (10, False)])
def test_the_possible_saving_is_not_guessed_from_meters_that_count_otherwise(make, tmp_path, factor, is_known):
    make({'"EEle"': f'{{ name = "EEle", factor = {factor} }}'})  # it shows half the heat
    scenario = """
        duration = "2h"
        warmup = "0h"
        battery = { capacity_kwh = 4, power_kw = 2 }
        controllers = { pi = {}, mpc = { horizon = "1h" } }
    """
    result = run_on_it(tmp_path, scenario)
    assert (result.kpis["mpc"]["share_of_possible_percent"] is not None) == is_known
    assert any("meters show" in finding for finding in result.findings) != is_known


@pytest.mark.parametrize("weather", [{}, OWN_WEATHER], ids=["given", "own"])
def test_controllers_keep_an_fmu_warm_by_its_thermostats(make, tmp_path, weather):
    make(weather)
    scenario = """
        duration = "3h"
        warmup = "1h"
        equipment.actuation = "setpoint"
        controllers = { plant = {}, thermostat = {}, mpc = { horizon = "2h" } }
    """
    kpis = run_on_it(tmp_path, scenario).kpis
    for name in ("thermostat", "mpc"):
        assert kpis[name]["discomfort_kh"] < kpis["plant"]["discomfort_kh"]
        assert kpis[name]["energy_kwh"] == pytest.approx(kpis[name]["heating_kwh"] / 2)  # as its meter counts
