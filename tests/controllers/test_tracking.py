import loops
import numpy as np
import pytest
from oscillators import as_model, damped_oscillator

ALL = ["S", "V", "q", "p"]


@pytest.mark.parametrize("stiffness", [None, 400.0], ids=["usual", "saturated"])
def test_the_shaped_energy_falls(stiffness):
    options = {"feedback": ALL} | ({"stiffness": stiffness} if stiffness else {})
    scenario = loops.piston(initial={"q": 0.46}, controllers={"pbc": options})
    for target in (0.40, 0.52):
        scenario.targets[:] = target
        result = loops.outcome(scenario)
        assert result.history.states[-1, 2] == pytest.approx(target, abs=1e-3)
        assert stiffness is None or np.abs(result.history.applied).max() > 4.99
        assert result.storage.min() > -1e-9
        assert np.diff(result.storage).max() < 1e-9
        assert result.storage[-1] < 1e-4 * result.storage[0]


def test_position_and_momentum_are_enough_on_the_true_piston_however_warm():
    scenario = loops.piston(plant="piston-reference")
    told = scenario.situation
    scenario.situation = lambda row, measured, *rest: told(row, measured * [99, 99, 1, 1], *rest)
    for entropy in (0.0, 0.004):
        scenario.initial[0] = entropy
        assert loops.outcome(scenario).kpis["settling_s"] < 2.5


def test_the_mpc_keeps_its_bounds():
    bounds = {"p": (-0.25, 0.25), "force": (-1.0, 3.0)}
    result = loops.outcome(loops.piston(controllers={"mpc": {"bounds": bounds, "horizon": "0.75s"}}))
    assert 0.24 < result.history.states[:, 3].max() < 0.253
    assert -1 <= result.history.applied.min() <= result.history.applied.max() <= 3
    assert result.kpis["final_error"] < 1e-3


@pytest.mark.parametrize("kind", ["pbc", "mpc"])
def test_a_users_system_with_a_disturbance_and_noise(kind, tmp_path):
    model = loops.saved(as_model(damped_oscillator()), tmp_path)
    keys = {"initial": {"q": 0, "p": 0, "S": 0}, "target": {"default": 0.15}, "disturbances": {"T_air": 300}}
    duration, options = ("6s", {}) if kind == "pbc" else ("3s", {"horizon": "0.75s"})
    scenario = loops.piston(
        model=model, duration=duration, sensor_noise={"q": 1e-3}, controllers={kind: options}, **keys
    )
    assert loops.outcome(scenario).kpis["final_error"] < 5e-3
