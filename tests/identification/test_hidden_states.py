import numpy as np
import pandas as pd
import pytest
import rigs
from scipy.stats import linregress

import twin
from twin import DataWarning, InputError
from twin.identification.system.fit import fit_system
from twin.iph import Correction, Port, PositiveNetwork, System
from twin.readers.trajectories import read_trajectories

CORRECTED = rigs.pendulum("mu * exp(drag) / dH_dS", corrections=[Correction(name="drag", of=["dH_dp"], width=4)])


def test_a_hidden_state_under_a_root_needs_no_guess():
    model = twin.fit(rigs.tanks(parameters={"a": 1.0, "b": 0.2}), rigs.tanks_run())
    assert model.system.parameters == pytest.approx({"a": 0.5, "b": 0.4}, rel=0.01)
    assert rigs.error(model, rigs.tanks_run(seed=1)) < 0.01


def test_a_start_at_which_the_formulas_fail_is_explained():
    with pytest.raises(InputError, match="`initial` values, or `bounds`"):
        twin.fit(rigs.tanks(initial={"upper": -1.0}), rigs.tanks_run(rows=40))


def test_a_bound_holds_and_is_reported_and_the_error_is_that_of_a_free_run():
    table = rigs.tanks_run()
    with pytest.warns(DataWarning, match="b ended at one of its bounds"):
        model = twin.fit(rigs.tanks(parameters={"a": 0.5, "b": 0.3}, bounds={"b": (0.1, 0.39)}), table)
    assert model.system.parameters["b"] == pytest.approx(0.39)
    assert model.scores["training_rmse"]["level"] == pytest.approx(rigs.error(model, table, 50), rel=0.02)


def test_a_network_learns_friction_though_no_entropy_is_measured():
    system = rigs.pendulum(PositiveNetwork(of=["dH_dp"]), parameters={"weight": 3.0, "J": 1.5})
    assert rigs.error(twin.fit(system, rigs.pendulum_run()), rigs.pendulum_run(seed=1)) < 0.01


def test_a_correction_stays_if_the_formulas_lack_something():
    train, test = (rigs.pendulum_run(seed, drag=0.5) for seed in (0, 1))
    plain, corrected = (twin.fit(system, train) for system in (rigs.pendulum(), CORRECTED))
    assert corrected.scores["corrections"]["kept"]
    assert rigs.error(corrected, test) < 0.4 * rigs.error(plain, test)


def test_a_correction_stays_zero_if_they_do_not():
    with pytest.warns(DataWarning, match="not learned"):
        found = twin.fit(CORRECTED, rigs.pendulum_run()).system.parameters
    assert not np.any(found["drag.v"] + found["drag.a"])
    assert [found["weight"], found["J"], found["mu"]] == pytest.approx([4, 1, 0.3], rel=0.01)


def test_a_system_that_drifts_without_its_controller_keeps_its_gain():
    """A free mass under feedback, which unknown pushes would carry away in a free run."""
    rng, x, rows = np.random.default_rng(0), np.zeros(2), []
    for k, target in enumerate(np.repeat(rng.uniform(-1, 1, 20), 30)):
        rows.append((0.1 * k, torque := target - x[0] - x[1], x[0]))
        push = 4 * torque + rng.normal(0, 0.2)
        x = x + 0.1 * np.array([x[1] + 0.05 * push, push])
    free = rigs.pendulum("0", energy="p**2 / (2 * J) + 293 * S", parameters={"J": 1.0})
    with pytest.warns(DataWarning, match="fitted to runs of (16|64) steps"):
        model = twin.fit(free, pd.DataFrame(rows, columns=["time", "torque", "angle"]))
    assert model.system.parameters["J"] == pytest.approx(1 / 4, rel=0.1)


def test_parameters_that_the_data_leave_open_are_named():
    """One sensor shows a gain and two time constants, which cannot fix four numbers."""
    with pytest.warns(DataWarning, match="do not determine .*C_sensor, to_sensor"):
        twin.fit(rigs.heater(), rigs.heater_run())


def test_a_standard_error_is_that_of_linear_regression():
    time = np.arange(200.0)
    level = 1 + 0.01 * time + np.random.default_rng(0).normal(0, 0.1, 200)
    ramp = System(states=["x"], energy="x", ports=[Port(g={"x": "rate"})], parameters={"rate": 0})
    fit = fit_system(read_trajectories(ramp, pd.DataFrame({"time": time, "x": level})))
    assert float(fit.uncertainties["rate"].strip("± ")) == pytest.approx(linregress(time, level).stderr, rel=0.1)


def test_degrees_celsius_are_not_taken_for_kelvin_in_silence():
    thermal = {"capacities": {"T": "C"}, "conductances": [("T", 20, 0.1)], "heating": {"T": "power"}}
    with pytest.warns(DataWarning, match='unit = "C"'):
        twin.fit(rigs.heater(thermal=thermal, parameters={"C": 5.0}), rigs.heater_run())


def test_the_saved_step_keeps_the_phase_of_a_long_swing():
    """The closed form of 64 swings, which hardly fade."""
    time = 0.1 * np.arange(2000)
    table = pd.DataFrame({"time": time, "angle": np.exp(-0.001 * time) * np.cos(2 * time)})
    keys = {"energy": "2 * q**2 + p**2 / 2 + 293 * S", "parameters": {"mu": 0.003}, "inputs": [], "ports": []}
    assert rigs.error(twin.fit(rigs.pendulum(**keys), table), table) < 0.003
