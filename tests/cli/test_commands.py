import subprocess
import sys

import pytest
from buildings import make_building, make_frame

import twin


@pytest.fixture(scope="module")
def table():
    return make_frame(make_building(1), days=5)


@pytest.fixture
def folder(tmp_path, table, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.to_csv("log.csv")
    (tmp_path / "room.toml").write_text(
        '[site]\nlatitude = 47.4\nlongitude = 8.6\ntimezone = "Europe/Zurich"\n[data]\nfiles = ["log.csv"]\n'
        '[weather]\ntemperature = "T_out"\nirradiance = "GHI"\n'
        '[zones.room]\ntemperature = "T_room_1"\npower = "P_room_1"\n'
    )
    return tmp_path


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe gives another error there")
def test_a_reader_that_stops_reading_is_no_failure():
    command = [sys.executable, "-m", "twin", "list"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_from_a_table_to_a_score(folder, cli):
    assert cli("new", "description", "log.csv")[0] == 0
    assert "1 zones and 480 steps" in cli("validate", "log.toml")[1]
    code, out, _ = cli("fit", "room.toml")
    assert code == 0
    assert "ARX" in out
    assert "Step responses" in (folder / "room.html").read_text()
    make_frame(make_building(1), days=5, seed=1).to_csv("later.csv")
    code, out, _ = cli("evaluate", "room.json", "later.csv", "--horizon", "24h")
    network, held = (float(line.split()[-4]) for line in out.splitlines() if "network" in line or "Last" in line)
    assert network < 0.2 * held
    assert "band held" in out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("log.csv", "lag.csv", "Did you mean 'log.csv'?"),
        ("T_out", "T_outs", "Did you mean 'T_out'?"),
        ("power", "powr", "Did you mean 'power'?"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(folder, cli, old, new, message):
    (folder / "room.toml").write_text((folder / "room.toml").read_text().replace(old, new))
    code, _, err = cli("fit", "room.toml", "-o", "out/room.json")
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert not (folder / "out").exists()


def test_an_output_that_cannot_be_written_is_refused_before_the_fit(folder, cli):
    code, _, err = cli("fit", "room.toml", "-o", "log.csv/room.json")
    assert (code, err.count("\n")) == (2, 1)


def test_only_fitting_checking_and_reproducing_import_pytorch(folder, table):
    twin.load("apartment").save("model.json")
    make_building(1).save("one.json")
    (folder / "s.toml").write_text(
        'model = "model.json"\nstart = 2020-01-13\nduration = "1h"\nwarmup = "1h"\n[controllers.mpc]\n[controllers.pbc]'
    )
    program = """
import contextlib, sys
from twin.cli import main
def command(line):
    try:
        main(line.split())
    except SystemExit as stop:
        assert not stop.code, line
command("--help")
assert not {"numpy", "pandas", "pydantic"} & sys.modules.keys()
for line in ("list", "new scenario", "validate s.toml room.toml", "run s.toml", "run piston-replay",
             "evaluate one.json log.csv", "export piston -o p.casadi", "sweep s.toml --workers 1"):
    command(line)
import gymnasium as gym, twin.envs
for name in ("twin/Apartment-v0", "twin/GasPiston-v0"):
    env = gym.make(name)
    env.reset()
    env.step(env.action_space.sample())
assert "torch" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
