"""Control of a system through what is measured of it."""

import gymnasium as gym
import loops
import numpy as np
import pytest
import rigs
from oscillators import as_model, damped_oscillator

import twin
import twin.envs
from twin import InputError
from twin.controllers import Situation, TargetForecast, make_controller
from twin.core.errors import FallbackWarning
from twin.iph import Port

HEATER = rigs.heater_model()


def told(measured, applied=(0.0,), steps=5, target=40.0, disturbances=0):
    return Situation(0.0, measured, applied, TargetForecast(np.zeros((steps, disturbances)), [target] * (steps + 1)))


def on_heater(folder, **keys):
    usual = {"duration": "160s", "initial": {"T": 25}, "target": {"output": "T", "default": 40}}
    return loops.piston(model=loops.saved(HEATER, folder), **usual | keys)


def test_the_mpc_brings_an_output_to_its_target_on_another_plant(tmp_path):
    ranges = {name: (r.low, r.high) for name, r in HEATER.content().ranges.items()}
    plant = twin.from_system(rigs.heater().with_values({"to_room": 0.13}), dt=2.0, ranges=ranges)
    mpc = {"horizon": "20s", "bounds": {"T": (0, 41)}}
    table = loops.table(on_heater(tmp_path, plant=loops.saved(plant, tmp_path, "plant.json"), controllers={"mpc": mpc}))
    assert table["T"].iloc[[0, -1]].tolist() == pytest.approx([25, 40], abs=0.05)
    assert table["power"].iloc[-1] == pytest.approx(0.13 * 20, abs=0.05)


def test_the_mpc_keeps_a_hidden_temperature_within_its_bounds(tmp_path):
    mpc = {"horizon": "10s", "bounds": {"dH_dS_plate": (0, 273.15 + 35)}}
    table = loops.table(on_heater(tmp_path, duration="40s", controllers={"mpc": mpc}))
    assert table["dH_dS_plate"].max() - 273.15 == pytest.approx(35, abs=0.05)
    for name, message in (("plate", "dH_dS_plate, in K"), ("dH_dS_plate", "check its unit")):
        with pytest.raises(InputError, match=message):
            make_controller("mpc", HEATER, output="T", bounds={name: (0, 35)})


def test_the_mpc_solves_where_its_optimum_lies_on_a_kink(tmp_path):
    """The heater saturates, and a fan sets in at the target."""
    conductances = [("plate", 20, "0.1 + 0.05 * max(plate - 40, 0)"), ("plate", "T", 0.2)]
    thermal = {"unit": "C", "capacities": {"plate": 6, "T": 1}, "conductances": conductances}
    system = rigs.heater(thermal=thermal | {"heating": {"plate": "min(power, 3)"}}, parameters={})
    model = twin.from_system(system, dt=2.0, ranges={n: (r.low, r.high) for n, r in HEATER.content().ranges.items()})
    keys = {"initial": {"T": 30}, "target": {"output": "T", "default": 40}, "duration": "80s"}
    scenario = loops.piston(model=loops.saved(model, tmp_path), controllers={"mpc": {"horizon": "20s"}}, **keys)
    kpis = loops.outcome(scenario).kpis
    assert (kpis["solver_failures"], kpis["final_error"] < 0.05) == (0, True)


def test_a_target_beyond_the_models_range_is_noted(tmp_path):
    scenario = on_heater(tmp_path, target={"output": "T", "default": 313}, controllers={"mpc": {"horizon": "2s"}})
    assert "The target reaches 313" in scenario.notes[0]


@pytest.mark.parametrize("estimator", ["kalman", "moving-horizon"])
def test_an_estimator_finds_the_hidden_temperature(estimator):
    controller, table = make_controller("mpc", HEATER, output="T", horizon="2s", estimator=estimator), rigs.heater_run()
    for reading, applied in zip(table["T"][:25], np.r_[0, table["power"]], strict=False):
        controller.observe(told([reading], [applied]))
    plate = table["T"][24] + (table["T"][25] - table["T"][23]) / 4 / 0.2
    assert 293.15 * np.exp(controller.estimate[0] / 6) - 273.15 == pytest.approx(plate, abs=0.1)
    assert controller.solver_failures == 0


def test_the_moving_horizon_explains_readings_within_the_bounds():
    """A level that falls faster than it can drain tells of an upper tank that is below empty."""
    system = rigs.tanks(
        ports=[Port(input="pump", g={"upper": 1}), Port(g={"upper": "-a * upper", "lower": "a * upper - b * lower"})]
    )
    ranges, estimates = {"upper": (0, 3), "lower": (0, 3), "pump": (0, 1)}, []
    for bounds in ({}, {"upper": (0, 3)}):
        model = twin.from_system(type(system)(**dict(system) | {"bounds": bounds}), dt=0.5, ranges=ranges)
        options = {"estimator": "moving-horizon", "window": "3s", "sensor_noise": {"level": 0.05}}
        controller = make_controller("mpc", model, output="level", horizon="1s", **options)
        for level in (2.0, 1.5, 1.1, 0.8):
            controller.observe(told([level]))
        assert controller.solver_failures == 0
        estimates.append(controller.estimate)
    assert estimates[0][0] < -0.05
    assert 0 <= estimates[1][0] < 0.01
    assert estimates[1][1] > estimates[0][1] + 0.03  # which clipping the first estimate would not give


@pytest.mark.parametrize("gain", ["-3", "2 + q"])
def test_pbc_takes_any_known_gain_and_a_scaled_reading(gain, tmp_path):
    system = damped_oscillator(ports=[Port(input="force", g={"p": gain})], outputs={"mm": "1000 * q + 50"})
    keys = {"initial": {"mm": 50}, "target": {"output": "mm", "default": 250}, "duration": "6s"}
    table = loops.table(loops.piston(model=loops.saved(as_model(system), tmp_path), **keys))
    assert table["mm"].iloc[-1] == pytest.approx(250, abs=1)
    assert table["force"].iloc[-1] == pytest.approx(4 * 0.2 / (-3 if gain == "-3" else 2.2), abs=0.01)


@pytest.mark.parametrize("spring", ["0", "cos(q)"], ids=["free mass", "upright pendulum"])
def test_pbc_moves_what_has_no_spring_of_its_own(spring, tmp_path):
    system = damped_oscillator(energy=f"{spring} + p**2 / (2 * m) + 300 * S")
    keys = {"initial": {"q": 0, "p": 0}, "target": {"default": 0.2}, "duration": "10s"}
    assert loops.outcome(loops.piston(model=loops.saved(as_model(system), tmp_path), **keys)).kpis["final_error"] < 5e-3


def test_an_environment_shows_the_outputs_unless_a_state_is_the_target():
    env = gym.make("twin/System-v0", model=HEATER, output="T")
    assert env.observation_space.shape == (3,)
    env.reset(seed=0, options={"state": [0.0, 0.0], "target": 40})
    assert env.step([-1.0])[4]["error"] == pytest.approx(20 - 40)
    assert gym.make("twin/System-v0", model=HEATER, state="S_T").observation_space.shape == (4,)


@pytest.mark.parametrize(
    ("situation", "message"),
    [
        (told([0.0, 0.0]), r"reads \['T'\]"),
        (told([20.0], [0.0, 0.0]), "applied"),
        (told([20.0], steps=2), "forecast.target"),
        (told([20.0], disturbances=1), "forecast.disturbances"),
    ],
)
def test_a_situation_that_does_not_fit_is_refused(situation, message, heater_mpc):
    with pytest.raises(InputError, match=message):
        heater_mpc.act(situation)


@pytest.mark.parametrize(
    ("spoilt", "reason"), [(told([20.0], target=np.nan), "not finite"), (told([20.0], [np.nan]), "began anew")]
)
def test_a_fallback_is_never_silent(spoilt, reason, heater_mpc):
    heater_mpc.reset()
    heater_mpc.act(told([20.0]))
    with pytest.warns(FallbackWarning, match=reason):
        assert np.isfinite(heater_mpc.act(spoilt)).all()
    failures = heater_mpc.solver_failures
    assert heater_mpc.act(told([20.0]))[0] > 4
    assert heater_mpc.solver_failures == failures > 0


@pytest.fixture(scope="module")
def heater_mpc():
    return make_controller("mpc", HEATER, output="T", horizon="10s")
