import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lsim

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::UserWarning:do_mpc")


@pytest.fixture
def example(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(root / "examples" / name), run_name="__main__")

    return run


def test_the_motor_is_recovered(example):
    truth = {"L": 0.05, "inertia": 0.002, "C": 5, "k": 0.1, "R": 2, "friction": 0.001, "h": 0.5}
    assert example("dc_motor.py")["model"].system.parameters == pytest.approx(truth, rel=0.02)


def test_the_loop_closes_on_a_tclab_twin(example, tmp_path):
    """On made-up readings of such a board. The example asserts its own scenario's expectations."""
    time, heating = np.arange(0, 800, 4.0), np.repeat([100.0, 20, 70, 0], 50)
    heater, sensor = [[-0.009, 0.002], [0.002, -0.009]], 0.05 * np.eye(2)
    A = np.block([[np.array(heater), 0 * sensor], [sensor, -sensor]])
    rise = lsim((A, [[0.005], [0], [0], [0]], np.eye(4)[2:], np.zeros((2, 1))), heating, time, interp=False)[1]
    readings = 23 + rise + np.random.default_rng(0).normal(0, 0.1, rise.shape)
    pd.DataFrame(readings, columns=["T1", "T2"]).assign(time=time, Q1=heating, Q2=0).to_csv("board.csv", index=False)
    table = example("tclab_control.py", str(tmp_path / "board.csv"))["result"].trajectories["mpc"]
    assert table["T1"].iloc[[0, -1]].tolist() == pytest.approx([23, 55], abs=0.3)


def test_the_opti_plan_heats_at_night_and_keeps_the_band(example):
    found = example("mpc_opti.py")
    assert found["temperatures"][:, 8:].min() > 20.99
    assert found["energy"][found["price"] < 0.2].sum() > 0.6 * found["energy"].sum()


def test_do_mpc_reaches_the_target(example):
    assert example("mpc_do_mpc.py")["state"][2] == pytest.approx(0.5, abs=1e-3)


def test_the_gradient_improves_the_policy(example):
    found = example("policy_gradient.py")
    assert found["after"] > found["before"]


def test_an_agent_is_trained_and_scored_in_a_scenario(example, tmp_path):
    """One update only; docs/benchmarks.md has the full training's result."""
    example("rl/agents.py", "piston", "--steps", "1")
    assert np.ptp(np.loadtxt(tmp_path / "out/rl/piston/agent.csv", delimiter=",", skiprows=1)[:, 5]) > 0
