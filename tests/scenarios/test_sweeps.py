import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from twin import InputError
from twin.scenarios import sweep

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
def make(model, then=""):
    exec(then)
    return lambda situation: [float(pathlib.Path(__file__).with_name("watts.txt").read_text())] * 3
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
    table = sweep(scenario, controllers=["=own"], parameters={deaths: ["os._exit(1)", "pass"]}, workers=1)
    assert table["error"].tolist() == ["its process died", ""]


def test_an_interrupted_sweep_resumes_with_nothing_lost(scenario, tmp_path):
    def interrupt(stage, done):
        if done >= 0.5:
            raise KeyboardInterrupt

    stages, options = [], {"seeds": range(4), "controllers": ["=own"], "output": tmp_path / "out", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        sweep(scenario, progress=interrupt, **options)
    with (tmp_path / "out/runs.jsonl").open("a") as journal:
        journal.write('\n{"key": "cut sh')
    assert sweep(scenario, progress=lambda stage, _: stages.append(stage), **options)["energy_kwh"].notna().all()
    (tmp_path / "watts.txt").write_text("200")
    table = sweep(scenario, progress=lambda stage, _: stages.append(stage), **options)
    assert list(dict.fromkeys(stages)) == ["Running 2 of 4 runs", "Running 4 of 4 runs"]
    assert table["energy_kwh"].tolist() == pytest.approx([3.6] * 4)


def test_an_unknown_controller_is_refused_at_once(scenario):
    with pytest.raises(InputError, match="Did you mean 'mpc'"):
        sweep(scenario, controllers=["mpcc"])


@pytest.fixture
def cluster(tmp_path_factory):
    """A real scheduler and two workers on loopback, each in an empty folder."""
    processes = []

    def start(*arguments):
        command = [Path(sys.executable).with_name("dask"), *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        folder = tmp_path_factory.mktemp("dask")
        processes.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return folder

    try:
        file, deadline = start("scheduler", "--port", "0", "--scheduler-file", "at.json") / "at.json", time.time() + 60
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.time() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(scenario, cluster, tmp_path):
    from distributed import Client

    (address, workers), local = cluster, sweep(scenario, seeds=range(6), workers=1)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)

    def midway(stage, done):
        if done == 0:  # the workers must not need the client's disk
            (tmp_path / "data/prices.csv").unlink()
            (tmp_path / "model.json").unlink()
        if done > 0.2:
            workers[0].kill()

    remote = sweep(scenario, seeds=range(6), scheduler=address, progress=midway)
    assert workers[0].wait(10) != 0
    assert (remote["error"] == "").all()
    pd.testing.assert_frame_equal(
        remote.drop(columns="decision_ms"), local.drop(columns="decision_ms"), check_exact=True
    )
