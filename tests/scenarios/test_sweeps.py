import json
import os
import signal
import subprocess
import sys
import time
import tomllib
import warnings

import pandas as pd
import pytest

from twin import InputError
from twin.core.errors import DataWarning, FallbackWarning
from twin.scenarios import sweep
from twin.scenarios.sweeps.packing import Packer, unpack

SCENARIO = """
model = "model.json"
start = 2020-01-13T00:00:00
duration = "6h"
warmup = "0d"
[prices]
file = "data/prices.csv"
[forecast]
error = "high"
[controllers.mpc]
horizon = "2h"
[controllers."=own"]
type = "python"
factory = "own.py:make"
files = ["watts.txt"]
"""
OWN = """
import os, pathlib, time
class Own:
    failure_reason = "a full moon"
    def act(self, situation):
        return [float(pathlib.Path(__file__).with_name("watts.txt").read_text())] * 3
def make(model, then=""):
    exec(then)
    return Own()
"""


@pytest.fixture
def scenario(tmp_path, root):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/prices.csv").write_text(
        "time,price\n" + "".join(f"2020-01-13 {h:02}:00,0.{h + 10}\n" for h in range(24))
    )
    (tmp_path / "model.json").write_bytes((root / "twin/models/bundled/apartment.json").read_bytes())
    for name, text in (("own.py", OWN), ("watts.txt", "100"), ("case.toml", SCENARIO)):
        (tmp_path / name).write_text(text)
    return tmp_path / "case.toml"


def test_the_command_records_failures_and_goes_on(scenario, cli, tmp_path):
    horizons, deaths = "controllers.mpc.horizon=1h,2h,never", "controllers.=own.options.then"
    code, out, _ = cli("sweep", scenario, "--seeds", "0-1", "--set", horizons, "--workers", 1, "-o", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/sweep.csv")
    assert code == 1
    assert "8 runs, of which 2 failed" in out
    assert table["controller"].tolist() == ["mpc"] * 6 + ["'=own"] * 2
    assert table["error"].notna().tolist() == [False, False, True] * 2 + [False] * 2
    assert table["energy_kwh"].iloc[-1] == pytest.approx(1.8)
    assert (tmp_path / "out/sweep.png").stat().st_size > 1000
    noise = "print('twin result {}')"
    falls = "Own.solver_failures = 5"
    with pytest.warns(FallbackWarning, match="=own, in 1 of 3 runs: a fallback acted in 5 steps.*full moon") as caught:
        table = sweep(scenario, controllers=["=own"], parameters={deaths: ["os._exit(1)", noise, falls]}, workers=1)
    assert table["error"].tolist() == ["its process died", "", ""]
    assert table["fallback_reason"].notna().tolist() == [False, False, True]
    assert len(caught) == 1


def test_an_interrupted_sweep_resumes_with_nothing_lost(scenario, tmp_path):
    def interrupt(stage, done):
        if done >= 0.5:
            raise KeyboardInterrupt

    stages, options = [], {"seeds": range(4), "controllers": ["=own"], "output": tmp_path / "out", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        sweep(scenario, progress=interrupt, **options)
    assert pd.read_csv(tmp_path / "out/sweep.csv")["error"].fillna("").tolist() == ["", "", "not run", "not run"]
    with (tmp_path / "out/runs.jsonl").open("a") as journal:
        journal.write('\n{"key": "cut sh')
    assert sweep(scenario, progress=lambda stage, _: stages.append(stage), **options)["energy_kwh"].notna().all()
    (tmp_path / "watts.txt").write_text("200")
    table = sweep(scenario, progress=lambda stage, _: stages.append(stage), **options)
    assert list(dict.fromkeys(stages)) == ["Running 2 of 4 runs", "Running 4 of 4 runs"]
    assert table["energy_kwh"].tolist() == pytest.approx([3.6] * 4)


def test_a_scenarios_notes_are_given(scenario):
    scenario.write_text(SCENARIO.replace('warmup = "0d"\n', ""))
    with pytest.warns(DataWarning, match="warm-up is 0 days and not 7"), pytest.raises(InputError):
        sweep(scenario, controllers=["none"])


def test_an_unknown_controller_is_refused_at_once(scenario):
    with pytest.raises(InputError, match="Did you mean 'mpc'"):
        sweep(scenario, controllers=["mpcc"])


def test_a_job_carries_a_plant_file_and_what_that_names(tmp_path):
    for name in ("site/plants/schedules/a.csv", "site/models/office.idf", "elsewhere/b.csv"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(name)
    absolute = tmp_path / "elsewhere/b.csv"
    text = f"""type = "energyplus"\nfile = "../models/office.idf"\nfiles = ["schedules", '{absolute}']
    [zones."Büro \\"1\\""]\nheat = [{{ scale = 1e-7, on = true, since = 2020-01-01T00:00:00 }}]"""
    (tmp_path / "site/plants/office.toml").write_text(text, encoding="utf-8")
    content = {"plant": "plants/office.toml"}
    unpack(Packer()(content, tmp_path / "site"), tmp_path / "there")
    plant = tmp_path / "there" / content["plant"]
    carried = tomllib.loads(plant.read_text(encoding="utf-8"))
    named = [plant.parent / name for name in (carried["file"], f"{carried['files'][0]}/a.csv", carried["files"][1])]
    assert [path.read_text() for path in named] == [
        "site/models/office.idf",
        "site/plants/schedules/a.csv",
        "elsewhere/b.csv",
    ]
    assert all(path.resolve().is_relative_to((tmp_path / "there").resolve()) for path in named)
    assert carried["zones"] == tomllib.loads(text)["zones"]


def soon(condition):
    deadline = time.time() + 60
    while not condition():
        assert time.time() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="on Windows, SIGTERM cannot be caught")
@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_a_worker_unwinds_and_ends_when_it_or_its_parent_is_killed(victim, tmp_path):
    script = """
import os, pathlib, time
def make(model):
    try:
        pathlib.Path("pid").write_text(f"{os.getpid()} ")
        time.sleep(100)
    finally:
        pathlib.Path("closed").touch()
if __name__ == "__main__":
    import twin.scenarios
    print(*twin.scenarios.sweep("case.toml")["error"])
"""
    (tmp_path / "script.py").write_text(script)
    (tmp_path / "case.toml").write_text(
        'model="piston"\nduration="1s"\n[controllers.a]\ntype="python"\nfactory="__main__:make"'
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, **pipes) as parent:
        soon(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text().endswith(" "))
        if victim == "parent":
            parent.kill()
        else:
            os.kill(int((tmp_path / "pid").read_text()), signal.SIGTERM)
        # The worker shares the parent's error output, so that closes only when both have ended.
        assert parent.communicate(timeout=30) == ("" if victim == "parent" else "its process died\n", "")
    assert (tmp_path / "closed").exists()


@pytest.fixture
def cluster(tmp_path_factory):
    """The address of a real scheduler on loopback, and a function that starts a worker in an empty folder."""
    pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        folder = tmp_path_factory.mktemp("dask")
        processes.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        file = tmp_path_factory.mktemp("dask") / "at.json"
        start("scheduler", "--port", "0", "--scheduler-file", file)
        soon(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        yield address, lambda: start("worker", address, "--nthreads", "1", "--no-nanny")
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_lacks_and_loses_workers_gives_the_local_numbers(scenario, cluster, tmp_path):
    (address, start_worker), local, workers = cluster, sweep(scenario, seeds=range(4), workers=1), []
    with pytest.raises(DataWarning, match="Waiting for a worker"), warnings.catch_warnings(action="error"):
        sweep(scenario, scheduler=address)

    def midway(stage, done):
        if stage.startswith("Waiting") and all(worker.poll() is not None for worker in workers):
            workers.append(start_worker())
        elif stage.startswith("Running") and done == 0:  # the workers must not need the client's disk
            (tmp_path / "data/prices.csv").unlink()
            (tmp_path / "model.json").unlink()
        elif done == 0.25 and workers[0].poll() is None:
            time.sleep(0.5)  # so that it dies with results that nobody has fetched
            workers[0].kill()
            workers[0].wait()

    remote = sweep(scenario, seeds=range(4), scheduler=address, progress=midway)
    assert len(workers) == 2
    assert (remote["error"] == "").all()
    pd.testing.assert_frame_equal(
        remote.drop(columns="decision_ms"), local.drop(columns="decision_ms"), check_exact=True
    )
