"""Made-up rigs with hidden states. Their measurements come from SciPy, and not from the code under test."""

import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.signal import lsim

import twin
from twin.iph import Irreversible, Port, System

HEATER = {"C_plate": 6.0, "C_sensor": 1.0, "to_room": 0.1, "to_sensor": 0.2}


def heater(**changes):
    """A plate in a room at 20 °C, with a sensor on it. Only the sensor is read."""
    thermal = {
        "unit": "C",
        "capacities": {"plate": "C_plate", "T": "C_sensor"},
        "conductances": [("plate", 20, "to_room"), ("plate", "T", "to_sensor")],
        "heating": {"plate": "power"},
    }
    return System(**{"thermal": thermal, "inputs": ["power"], "outputs": ["T"], "parameters": HEATER} | changes)


def heater_model():
    ranges = {"S_plate": (-0.1, 0.9), "S_T": (-0.02, 0.15), "power": (0, 5)}  # from about 15 to 67 °C
    return twin.from_system(heater(), dt=2.0, ranges=ranges, substeps=2)


def heater_run(seed=0, rows=150, start=(20.0, 20.0)):
    time, power = 2.0 * np.arange(rows), np.repeat(np.random.default_rng(seed).uniform(0, 5, rows // 15), 15)
    matrices = [[-0.3 / 6, 0.2 / 6], [0.2, -0.2]], [[1 / 6], [0]], [[0, 1]], 0
    _, rise, _ = lsim(matrices, power, time, np.subtract(start, 20), interp=False)
    return pd.DataFrame({"time": time, "power": power, "T": 20 + rise})


def tanks(**changes):
    """A pump fills a tank, which drains into a second, whose level is read."""
    fields = {
        "states": ["upper", "lower"],
        "inputs": ["pump"],
        "energy": "(upper**2 + lower**2) / 2",
        "ports": [
            Port(input="pump", g={"upper": 1}),
            Port(g={"upper": "-a * sqrt(upper)", "lower": "a * sqrt(upper) - b * sqrt(lower)"}),
        ],
        "outputs": {"level": "lower"},
        "parameters": {"a": 0.5, "b": 0.4},
    }
    return System(**fields | changes)


def tanks_run(seed=0, rows=200):
    def rate(x, pump):
        return [pump - 0.5 * x[0] ** 0.5, 0.5 * x[0] ** 0.5 - 0.4 * x[1] ** 0.5]

    pump = np.repeat(np.random.default_rng(seed).uniform(0.3, 1, rows // 20), 20)
    return pd.DataFrame({"time": 0.5 * np.arange(rows), "pump": pump, "level": held(rate, [2, 1], pump, 0.5)[:, 1]})


def pendulum(gamma="mu / dH_dS", **changes):
    """Its energy is not convex, and only its angle is read."""
    fields = {
        "states": ["q", "p", "S"],
        "entropy": ["S"],
        "inputs": ["torque"],
        "energy": "weight * (1 - cos(q)) + p**2 / (2 * J) + 293 * S",
        "reversible": [("q", "p", 1)],
        "irreversible": [Irreversible(J=[("S", "p", 1)], gamma=gamma)],
        "ports": [Port(input="torque", g={"p": 1})],
        "outputs": {"angle": "q"},
        "parameters": {"weight": 4.0, "J": 1.0, "mu": 0.3},
    }
    return System(**fields | changes)


def sticking_pendulum():
    """With dry friction and a coarse step, whose equation a few Newton steps do not solve near rest."""
    system = pendulum("(mu + 0.5 / max(abs(dH_dp), 0.001)) / dH_dS")
    return twin.from_system(system, dt=0.1, ranges={"q": (-1, 1), "p": (-2, 2), "S": (0, 0.1), "torque": (-1, 1)})


def pendulum_run(seed=0, rows=240, drag=0.0):
    def rate(x, torque):
        return [x[1], torque - 4 * np.sin(x[0]) - (0.3 + drag * abs(x[1])) * x[1]]

    rng = np.random.default_rng(seed)
    torque = np.repeat(rng.uniform(-1.5, 1.5, rows // 12), 12)
    angle = held(rate, [1.0, 0.0], torque, 0.1)[:, 0] + rng.normal(0, 0.002, rows)
    return pd.DataFrame({"time": 0.1 * np.arange(rows), "torque": torque, "angle": angle})


def held(rate, first, inputs, dt):
    """The state at the start of each step, under inputs that are held for `dt`."""
    states = [first]
    for value in inputs[:-1]:
        states.append(odeint(lambda x, _, value=value: rate(x, value), states[-1], [0, dt])[-1])
    return np.array(states)


def error(model, table, settle=20):
    """Of a free run, after the rows that set its state."""
    predicted = model.simulate(table, settle=settle)
    return np.sqrt(((predicted - table[predicted.columns]).to_numpy()[settle:] ** 2).mean())
