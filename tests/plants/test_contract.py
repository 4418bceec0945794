"""What every plant of a building must do. Add a new one to `CASES`."""

import pickle
import threading

import numpy as np
import pytest
from outside_plants import (  # noqa: F401
    boptest_plant_file,
    boptest_server,
    conditions_for,
    drive,
    exported_plant_file,
    fmu_plant_file,
)

import twin
from twin.plants.loading import load_plant
from twin.plants.outside import open_plant
from twin.plants.plant import Command, Span

STEPS = 16
# A name of one of our own plants, or a fixture that gives a plant file.
OURS = {"twin": None, "reference": "apartment-reference"}
CASES = [*OURS, "energyplus_plant_file", "fmu_plant_file", "exported_plant_file", "boptest_plant_file"]


@pytest.fixture
def energyplus_plant_file(tmp_path):
    from idfs import plant_file

    return plant_file(tmp_path, settings='meters = "Heating:DistrictHeatingWater"')


@pytest.fixture(params=CASES, ids=lambda case: case.removesuffix("_plant_file"))
def plant(request, capfd):
    if request.param in OURS:
        made = load_plant(OURS[request.param], twin.load("apartment"))
    else:
        made = open_plant(request.getfixturevalue(request.param), 900)
    made.close()  # before it was ever started
    yield made
    made.close()
    made.close()
    assert capfd.readouterr() == ("", "")


def by_power(plant, share):
    return Command(np.full(len(plant.zones), 500 * share), np.full(len(plant.zones), share))


def by_setpoint(plant, heating_k):
    return Command(heating_k=np.full(len(plant.zones), heating_k), cooling_k=np.full(len(plant.zones), 305.0))


def again(plant, command):
    """Temperatures and powers of a new run in the conditions that it has."""
    readings = [plant.reset(Span(0, 0, STEPS), np.full(len(plant.zones), 293.15))]
    for row in range(STEPS):
        readings.append(plant.step(readings[-1], command, row))
    return np.array([reading.zones_k for reading in readings]), np.array([reading.power_w for reading in readings[1:]])


def test_it_describes_itself_before_it_runs(plant):
    assert plant.label
    assert plant.dt == 900
    assert len(set(plant.zones)) == len(plant.zones) > 0
    assert plant.actuations
    assert set(plant.actuations) <= {"power", "setpoint"}
    assert set(plant.zone_areas_m2) <= set(plant.zones)
    assert all(value is None for value in plant.own_kpis().values())
    for zone, others in (plant.neighbours or {}).items():
        assert all(zone in plant.neighbours[other] for other in others)


def test_it_follows_commands_and_each_run_begins_afresh(plant):
    """In one test, since starting an outside plant is what costs time."""
    own = drive(plant, [Command()] * STEPS)
    for reading in own:
        assert reading.zones_k.shape == reading.power_w.shape == (len(plant.zones),)
        assert ((reading.zones_k > 263) & (reading.zones_k < 323)).all()
        assert reading.metered_w is None or reading.metered_w >= 0
    pairs = {
        "power": (by_power(plant, 0.0), by_power(plant, 0.8)),
        "setpoint": (by_setpoint(plant, 278.15), by_setpoint(plant, 299.15)),
    }
    for actuation in plant.actuations:
        (cold_k, cold_w), (warm_k, warm_w) = (again(plant, command) for command in pairs[actuation])
        assert cold_k[0] == pytest.approx(warm_k[0], abs=1e-9)
        assert (warm_k[-1] > cold_k[-1] + 0.1).all()
        assert (warm_w.mean(0) > 10).all()
        assert cold_w[2:] == pytest.approx(0, abs=1)
    assert again(plant, Command())[0] == pytest.approx(np.array([reading.zones_k for reading in own]), abs=1e-9)
    if plant.is_pure:
        assert plant.step(own[3], Command(), 3).zones_k == pytest.approx(own[4].zones_k, abs=1e-12)


def test_a_copy_runs_beside_it_and_neither_leaves_a_thread(plant):
    threads = set(threading.enumerate())
    command = by_power(plant, 0.8) if "power" in plant.actuations else by_setpoint(plant, 299.15)
    conditions = conditions_for(plant, 4)
    ours = drive(plant, [command] * 3, conditions=conditions)
    before = plant.reset(Span(0, 0, 3), np.full(len(plant.zones), 293.15))
    copy = pickle.loads(pickle.dumps(plant))
    try:
        theirs = drive(copy, [command] * 3, conditions=conditions)
        assert plant.step(before, command, 0).zones_k == pytest.approx(ours[1].zones_k, abs=1e-9)
    finally:
        copy.close()
    assert theirs[-1].zones_k == pytest.approx(ours[-1].zones_k, abs=1e-9)
    plant.close()
    # A stand-in for a server answers from threads in this process, which are not the plant's.
    assert all("process_request" in thread.name for thread in set(threading.enumerate()) - threads)
