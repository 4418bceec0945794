"""Each failure says why, and nothing is left behind."""

import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time

import pytest
from idfs import DATA, DUAL, chicago, engines_in, plant_file, play, sheds, started

from twin.core.errors import InputError
from twin.plants.outside import open_plant
from twin.plants.outside.energyplus import engine
from twin.plants.plant import Command

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no POSIX signals")
ENDLESS = """
EnergyManagementSystem:Program, Outer, SET i = 0, WHILE i < 900000, SET i = i + 1, RUN Inner, ENDWHILE;
EnergyManagementSystem:Subroutine, Inner, SET j = 0, WHILE j < 900000, SET j = j + 1, ENDWHILE;
EnergyManagementSystem:ProgramCallingManager, Always, BeginTimestepBeforePredictor, Outer;
"""
LATE = """
EnergyManagementSystem:Program, Late, IF (WarmupFlag == 0) && (Hour == 1), SET x = @FatalHaltEp 4711, ENDIF;
EnergyManagementSystem:ProgramCallingManager, Always, BeginTimestepBeforePredictor, Late;
"""
# A parent that is killed while its engine is busy. It imports the one module that it needs, to start quickly.
PARENT = """import sys, pathlib
from twin.plants.outside.energyplus.engine import Engine, find_installation
files = {name: pathlib.Path(path).read_text() for name, path in zip(("in.idf", "in.epw"), sys.argv[1:])}
job = {"expand": False, "zones": [], "skipped": 0}
Engine(find_installation(None, ""), files, "sheds").ask(job)
"""


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    threads = threading.active_count()
    yield
    assert not list(tmp_path.glob("twin-*"))
    assert not engines_in(tmp_path)
    assert threading.active_count() == threads
    assert capfd.readouterr() == ("", "")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("idf", "settings", "message"),
    [
        (None, '[zones.a]\nzone = "Eastt"', "zones.a: the IDF has no zone 'Eastt'. Did you mean 'East'"),
        (None, '[zones.East]\nsetpoint = "Wurm"', "zones.East.setpoint: .*'Wurm'. Did you mean 'Warm'"),
        (None, '[zones.East]\nsetpoint = "Warm"\n[zones.West]\nsetpoint = "warm"', "already in use for 'East'"),
        (None, '[zones.East]\n[zones.b]\nzone = "EAST"', "zones.b: the zone 'East' is already in use"),
        (None, '[zones.East]\nheat = { variable = "Zone Air Temperature" }', "is no heat"),
        (None, 'installation = "."', "installation: .* is no installation of EnergyPlus"),
        (None, 'meter = "x"', "sheds.toml, meter: unknown key. Did you mean 'meters'"),
        (None, 'timestep = "10min"', 'timestep: .*Choose from "15min", "5min"'),
        (sheds(thermostat=""), "", "no zone of the IDF has a thermostat"),
        (sheds(thermostat=""), "[zones.East]", "'East' has no thermostat"),
        (sheds()[:-3], "", "'ThermostatSetpoint:DualSetpoint', has no semicolon"),
        ('{"Version": {}}', "", "it has no Zone object"),
        (sheds() + "Schedule:File, Plan, , plan.csv, 1, 0;", "", "sheds.idf: its Schedule:File reads 'plan.csv'"),
    ],
    ids=range(13),
)
def test_mistakes_are_found_on_opening(tmp_path, idf, settings, message):
    with pytest.raises(InputError, match=message):
        open_plant(plant_file(tmp_path, idf, settings), 900)


@pytest.mark.parametrize(
    ("idf", "settings", "message"),
    [
        (sheds().replace("Panel, Board", "Panel, Bord"), "", "(?s)sheds.idf: EnergyPlus stopped with a fatal.*BORD"),
        (sheds() + "Zonee, a;", "", 'fatal error:\n  "Zonee" is not a valid'),
        (sheds(thermostat=DUAL + LATE), "", "(?s)fatal error.*4711"),
        (None, '[zones.East]\nheat = { variable = "Warmth Energy" }', "file of .*, zones.East: .*no variable 'Warmth"),
        (None, '[zones.East]\nheat = { variable = "Zone Ideal Loads Zone Total Heating Energy" }', "'EAST UNIT'"),
        (None, 'meters = "Heating:DistrictHeatinWater"', "meters: .*Did you mean 'Heating:DistrictHeatingWater'"),
    ],
    ids=["fatal at the start", "unknown object", "fatal in mid-run", "variable", "key", "meter"],
)
def test_the_engines_reason_is_passed_on(tmp_path, idf, settings, message):
    path = plant_file(tmp_path, idf, settings)
    conditions = chicago("2019-01-07", 8, zones=len(open_plant(path, 900).zones))
    with pytest.raises(InputError, match=message):
        play(started(path, *conditions)[0], [Command()] * 8)


@pytest.mark.skipif(sys.platform != "linux", reason="it imitates an installation on Linux")
def test_without_the_extra_it_says_how_to_get_it_or_takes_the_installation_on_the_path(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", f"{tmp_path / 'own'}:/usr/bin")
    with pytest.raises(InputError, match=r"pip install 'pcnode-twin\[energyplus\]'"):
        started(plant_file(tmp_path), *chicago("2019-01-07", 8))
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "pyenergyplus").symlink_to(DATA.parent)
    (tmp_path / "own" / "energyplus").touch(0o755)
    plant, reading = started(plant_file(tmp_path), *chicago("2019-01-07", 8))
    assert reading.zones_k == pytest.approx(273.15 + 16)
    assert engines_in(tmp_path)
    del plant  # and never closed
    gc.collect()


@needs_signals
def test_ctrl_c_ends_a_busy_engine(tmp_path):
    def interrupt():
        wait_until(lambda: list(tmp_path.glob("twin-*/eplusout.err")))
        os.kill(os.getpid(), signal.SIGINT)

    (user := threading.Thread(target=interrupt)).start()
    with pytest.raises(KeyboardInterrupt):
        started(plant_file(tmp_path, sheds() + ENDLESS), *chicago("2019-01-07", 8))
    user.join()


@needs_signals
def test_a_busy_engine_does_not_outlive_a_killed_parent(tmp_path):
    plant_file(tmp_path, sheds() + ENDLESS)
    arguments = [sys.executable, "-c", PARENT, tmp_path / "sheds.idf", chicago("2019-01-07", 1)[0].epw]
    with subprocess.Popen(arguments, env=os.environ | {"TMPDIR": str(tmp_path)}) as parent:
        wait_until(lambda: list(tmp_path.glob("twin-*/eplusout.err")))
        parent.kill()
    wait_until(lambda: not engines_in(tmp_path))
