"""The BOPTEST client, against a stand-in on loopback."""

import gc
import pickle
import signal
import subprocess
import sys
import threading

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from boptest_stand_in import AREA, COP, FAN_W, FORECASTS, FULL_W, StandIn
from buildings import make_building
from outside_plants import boptest_plant_file, boptest_server, conditions_for, drive  # noqa: F401

from twin import DataWarning, InputError
from twin.plants.outside import open_plant
from twin.plants.outside.boptest import CASES
from twin.plants.outside.boptest.client import Server
from twin.plants.plant import Command
from twin.scenarios import run

SECOND_ROOM = """
[zones.attic]
id = "2"
temperature = "reaTZon2_y"
heat = "reaQHeaPumCon2_y"
heating = "oveHeaPumY2_u"
setpoint = "oveTSet2_u"
"""


@pytest.fixture
def server(boptest_server):  # noqa: F811
    return boptest_server


@pytest.fixture
def make(boptest_plant_file):  # noqa: F811
    """Opens the plant file, with a text replaced, or with lines before or after it."""
    plants, text = [], boptest_plant_file.read_text()

    def make(old="", new="", before="", after="", dt=900.0, zones=None):
        boptest_plant_file.write_text(f"{before}\n{text.replace(old, new)}\n{after}")
        plants.append(open_plant(boptest_plant_file, dt, zones))
        return plants[-1]

    yield make
    for plant in plants:
        plant.close()


def speed(*shares):
    return Command(power_w=FULL_W * np.array(shares), share=np.array(shares))


def setpoint(kelvin):
    return Command(heating_k=np.array([kelvin]), cooling_k=np.array([400.0]))


@pytest.mark.parametrize("case", CASES)
def test_shipped_files_open_without_a_server(case, monkeypatch):
    monkeypatch.setattr(Server, "ask", None)
    plant = open_plant(CASES[case], 900.0)
    assert case in plant.label
    assert plant.zones == (("day", "night") if case.startswith("twozone") else ("room",))
    assert plant.actuations == (("power", "setpoint") if case.endswith("heat_pump") else ("setpoint",))
    assert set(plant.own_kpis().values()) == {None}


def test_the_file_names_the_server_or_else_the_variable_or_else_it_is_local(monkeypatch):
    monkeypatch.delenv("BOPTEST_URL", raising=False)
    assert Server.named(None, 1).url == "http://127.0.0.1:8000"
    monkeypatch.setenv("BOPTEST_URL", "http://127.0.0.1:81/")
    assert Server.named(None, 1).url == "http://127.0.0.1:81"
    assert Server.named("http://127.0.0.1:82", 1).url == "http://127.0.0.1:82"


@pytest.mark.parametrize("url", ["", "127.0.0.1:8000", "file:///case", "http://", "http://127.0.0.1:port"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(InputError, match="is not the address of a server"):
        Server.named(url, 1)


def test_surroundings_are_the_servers_on_its_clock_and_in_the_order_of_the_zones(make, server):
    plant = make(after=SECOND_ROOM, dt=7200.0, zones=("attic", "room"))
    # Summer time is an hour ahead of the case's clock, and 100 days take more than one request.
    index = pd.date_range("2019-07-01 01:00", periods=1200, freq="2h", tz="Europe/Brussels")
    times = 181 * 86400 + 7200 * np.arange(1200)
    brought = plant.surroundings(index)

    def mean(point, offsets):
        return [np.mean([FORECASTS[point](t + offset) for offset in offsets]) for t in times]

    np.testing.assert_allclose(brought.weather["temp_air"] + 273.15, mean("TDryBul", [0]))
    np.testing.assert_allclose(brought.weather["ghi"], mean("HGloHor", range(450, 7200, 900)))
    np.testing.assert_allclose(brought.price_per_kwh, mean("PriceElectricPowerHighlyDynamic", [0, 3600]))
    np.testing.assert_allclose(brought.lower_k.T, [mean("LowerSetp[2]", [0]), mean("LowerSetp[1]", [0])])
    np.testing.assert_allclose(brought.upper_k[0], [299.15, 297.15])
    np.testing.assert_allclose(brought.co2_kg_per_kwh, 0.167)
    assert not server.tests


def test_a_share_gives_its_heat_and_its_consumption_in_the_same_step(make):
    readings = drive(make(), [speed(0.5), speed(0.0), speed(1.0), speed(-1.0)])[1:]
    np.testing.assert_allclose([r.power_w[0] for r in readings], [FULL_W / 2, 0, FULL_W, 0], atol=1e-6)
    expected_w = [FULL_W / 2 / COP + FAN_W, 0, FULL_W / COP + FAN_W, 0]
    np.testing.assert_allclose([r.metered_w for r in readings], expected_w, atol=1e-6)


def test_an_empty_command_hands_the_inputs_back_to_the_baseline(make):
    readings = drive(make(), [speed(0.0), Command(), setpoint(0.0), Command()])[1:]
    np.testing.assert_allclose([r.power_w[0] for r in readings], [0, FULL_W, 0, FULL_W], atol=1e-6)


def test_the_warm_up_is_the_baselines_and_is_not_scored(make):
    plant = make()
    baseline = drive(plant, [Command()] * 8)
    readings = drive(plant, [speed(0.0)] * 8 + [speed(0.5)] * 8, warm_up=8)
    for ours, theirs in zip(readings[:9], baseline, strict=True):
        np.testing.assert_allclose(np.hstack(ours[:3]), np.hstack(theirs[:3]))
    kwh = np.array([reading.metered_w for reading in readings[9:]]) / 4000
    prices = plant.surroundings(plant.conditions.index).price_per_kwh[8:16]
    drive(plant, [speed(0.0)] * 8 + [speed(0.5)] * 8, warm_up=8)
    kpis = plant.own_kpis()
    assert kpis["boptest_ener_tot"] == pytest.approx(kwh.sum() / AREA)
    assert kpis["boptest_cost_tot"] == pytest.approx(kwh @ prices / AREA)
    assert kpis["boptest_pgas_tot"] is None


@pytest.mark.parametrize(("rows", "seconds"), [(0, 3630), (2, 3630), (8, 7200)])
def test_the_plant_files_warm_up_is_the_least(make, server, rows, seconds):
    readings = drive(make('"0s"', '"1h 1s"'), [Command()] * (rows + 1), warm_up=rows)
    (case,) = server.tests.values()
    assert case.start - case.rows[0]["time"] == seconds
    assert readings[0].zones_k[0] == case.rows[(seconds - 900 * rows) // 30]["reaTZon_y"]


GAS = '"reaPHeaPum_y"', '{ name = "reaPHeaPum_y", carrier = "gas" }'


def test_another_carrier_counts_by_its_price_unless_nothing_has_one(make):
    plant, prices = make(*GAS), np.array([0.3, 0.1, 0.2, 0.2])
    readings = drive(plant, [speed(1.0)] * 3, 1, conditions_for(plant, 4, price_per_kwh=prices))[2:]
    np.testing.assert_allclose([r.metered_w for r in readings], FULL_W / COP * 0.05 / prices[1:3] + FAN_W)
    free = conditions_for(plant, 2, price_per_kwh=np.zeros(2))
    assert drive(plant, [speed(1.0)], conditions=free)[1].metered_w == pytest.approx(FULL_W / COP + FAN_W)
    with pytest.raises(InputError, match=r"price of electricity falls to -0\.1"):
        drive(plant, [speed(1.0)], conditions=conditions_for(plant, 2, price_per_kwh=np.full(2, -0.1)))


def test_meters_without_carriers_on_a_case_that_buys_two_are_warned_of(make, server):
    drive(plant := make(), [Command()])
    server.trouble["kpi"] = 200, {"payload": {"pele_tot": 0.01, "pgas_tot": 0.1}}
    with pytest.warns(DataWarning, match="all meters are priced as electricity"):
        plant.own_kpis()


def test_a_warm_up_that_begins_in_the_year_before_is_cut_at_new_year(make, server):
    plant = make()
    drive(plant, [Command()] * 9, warm_up=8, conditions=conditions_for(plant, 10, start="2018-12-31 23:00"))
    (case,) = server.tests.values()
    assert (case.rows[0]["time"], case.start, case.rows[-1]["time"]) == (0, 3600, 4500)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('case = "bestest_hydronic_heat_pump"', 'case = "bestest_hydronic_heatpump"', "no test case.*Did you mean"),
        ("reaTZon_y", "reaTzon_y", "zones.room.temperature.*Did you mean 'reaTZon_y'"),
        ("oveTSet_u", "reaTZon_y", "zones.room.setpoint.*no input"),
        ("reaQHeaPumCon_y", "reaTZon_y", "is in 'K', which is no unit of power"),
        ('id = "1"', 'id = "Day"', r"zones.room.id.*no forecast 'LowerSetp\[Day\]'"),
        ("area = 192", 'carrier = "biomass"', "carrier.*no forecast 'PriceBiomassPower'"),
        ('"reaPFan_y"', '{ name = "reaPFan_y", carrier = "biomass" }', "meters.*no forecast 'PriceBiomassPower'"),
    ],
)
def test_a_wrong_name_is_explained(make, server, old, new, message):
    with pytest.raises(InputError, match=message):
        drive(make(old, new), [Command()])
    assert not server.tests


@pytest.mark.parametrize(
    ("route", "trouble", "message"),
    [
        ("advance", "drop", "the connection failed at POST /advance"),
        ("advance", "stall", "did not answer POST /advance within 1 s"),
        (
            "advance",
            (500, {"message": f"Failed: {'x' * 999} no convergence", "payload": None}),
            "Failed.*no convergence",
        ),
        ("advance", (200, {"message": "End of test case scenario", "payload": {}}), "answer to POST /advance is {}"),
        ("initialize", (400, {"message": "Bad Request", "payload": "'start_time'"}), "Bad Request: 'start_time'"),
        ("results", (400, {"errors": [{"msg": "Invalid testid"}]}), "Invalid testid.*idle"),
        ("results", (200, {"payload": {"time": [0.0]}}), "lacks numbers"),
        ("forecast", (500, b"Timeout in the web tier"), "500: Timeout in the web tier"),
        ("inputs", (200, b"<html>Welcome</html>"), "Welcome.*Check that a BOPTEST server runs there"),
        ("status", "drop", "the connection failed at GET /status"),
    ],
)
def test_a_failing_server_is_explained_and_its_test_is_stopped(make, server, route, trouble, message):
    server.trouble[route] = trouble
    with pytest.raises(InputError, match=f"^BOPTEST at {server.url}: .*{message}"):
        drive(make(before='timeout = "1s"' if trouble == "stall" else ""), [Command()])
    assert not server.tests


def test_a_server_that_is_gone_is_explained(make, server):
    with StandIn() as gone:
        plant = make(server.url, gone.url)
        drive(plant, [Command()])
    with pytest.warns(DataWarning, match="did not stop the test"), pytest.raises(InputError, match="connection failed"):
        plant.step(None, Command(), 1)


def test_a_test_that_gets_no_worker_leaves_the_queue(make, server):
    server.workers = 0
    with pytest.raises(InputError, match="no worker was free"):
        drive(make(before='timeout = "1s"'), [Command()])
    assert not server.tests


def test_one_worker_is_enough_and_a_forgotten_test_is_stopped(boptest_plant_file, server):  # noqa: F811
    server.workers = 1
    plant = open_plant(boptest_plant_file, 900.0)
    drive(plant, [Command()])
    drive(plant, [Command()])
    pickle.loads(pickle.dumps(plant)).close()
    assert len(server.tests) == 1
    del plant
    gc.collect()
    assert not server.tests


def test_ctrl_c_stops_the_test(make, server):
    server.trouble["advance"] = lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT) or "stall"
    with pytest.raises(KeyboardInterrupt):
        drive(make(), [Command()])
    assert not server.tests


def test_the_end_of_the_program_stops_the_test(server):
    program = f"""
from twin.plants.outside.boptest.client import Server, Test
test = Test(Server({server.url!r}, 10), "bestest_hydronic_heat_pump")
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert (server.asked["testcases"], server.tests) == (1, {})


def test_what_a_case_cannot_follow_is_refused(make):
    with pytest.raises(InputError, match="every 30 s"):
        make(dt=45.0)
    plant = make('heating = "oveHeaPumY_u"', "")
    with pytest.raises(InputError, match="they take no power"):
        drive(plant, [speed(1.0)])


@pytest.fixture
def model_file(tmp_path):
    """A twin of another building, whose one zone has the right name."""
    make_building(["room"], cooling=False).save(path := tmp_path / "model.json")
    return path


@pytest.mark.parametrize("actuation", ["power", "setpoint"])
def test_a_scenarios_bill_is_boptests(model_file, server, monkeypatch, cli, actuation):
    monkeypatch.setenv("BOPTEST_URL", server.url)
    server.workers = 1
    (path := model_file.with_name("scenario.toml")).write_text(f"""
        model = "model.json"
        plant = "bestest_hydronic_heat_pump"
        start = 2019-01-17T00:00:00+01:00
        duration = "6h"
        warmup = "2h"
        equipment.actuation = "{actuation}"
        controllers = {{ plant = {{}}, thermostat = {{}} }}
    """)
    assert (cli("validate", path)[0], server.asked) == (0, {})
    for kpis in run(path).kpis.values():
        assert kpis["cost"] == pytest.approx(kpis["boptest_cost_tot"] * AREA)
        assert kpis["energy_kwh"] == pytest.approx(kpis["boptest_ener_tot"] * AREA)
        assert kpis["energy_kwh"] > 1
    assert not server.tests


def test_a_scenario_pays_each_carrier_its_price(model_file, make):
    make(*GAS)
    (path := model_file.with_name("scenario.toml")).write_text("""
        model = "model.json"
        plant = "case.toml"
        start = 2019-01-17T00:00:00+01:00
        duration = "2h"
        warmup = "1h"
        controllers.schedule.power_w = 1500
    """)
    kpis = run(path).kpis["schedule"]
    electricity = sum(FORECASTS["PriceElectricPowerHighlyDynamic"](16 * 86400 + t) for t in (0, 3600))
    assert kpis["cost"] == pytest.approx((2 * 0.05 * FULL_W / COP + electricity * FAN_W) / 1e3)
    assert kpis["energy_kwh"] == pytest.approx(2 * (FULL_W / COP + FAN_W) / 1e3)
    assert kpis["co2_kg"] == pytest.approx(kpis["boptest_emis_tot"] * AREA)


def test_an_episode_has_the_cases_prices_and_warm_up_and_stops_its_test(model_file, boptest_plant_file, server):  # noqa: F811
    boptest_plant_file.write_text(boptest_plant_file.read_text().replace('warmup = "0s"', ""))
    with gym.make("twin/Building-v0", model=model_file, plant=boptest_plant_file, episode="1h") as env:
        env.reset(seed=0, options={"start": "2019-01-17"})
        (case,) = server.tests.values()
        assert (case.rows[0]["time"], case.start) == (9 * 86400, 16 * 86400)
        *_, info = env.step(env.action_space.high)
        assert info["power_w"] == pytest.approx([FULL_W])
        assert info["cost"] == pytest.approx(case.kpi()["cost_tot"] * AREA)
    assert not server.tests
