"""Your own system: a DC motor whose winding heats up. It is fitted, saved, exported and made an environment."""

import gymnasium as gym
import numpy as np
import pandas as pd
from scipy.integrate import odeint

import twin
import twin.envs
from twin.iph import HeatExchange, Irreversible, Port, System

motor = System(
    states=["flux", "momentum", "S"],  # electrical, mechanical and thermal
    entropy=["S"],
    inputs=["voltage"],
    energy="flux**2 / (2 * L) + momentum**2 / (2 * inertia) + C * 293 * exp(S / C)",
    reversible=[("momentum", "flux", "k")],  # the torque is k·current, and the back EMF k·speed
    irreversible=[
        Irreversible(J=[("S", "flux", 1)], gamma="R * (1 + 0.004 * (dH_dS - 293)) / dH_dS"),  # copper
        Irreversible(J=[("S", "momentum", 1)], gamma="friction / dH_dS"),
    ],
    ports=[Port(input="voltage", g={"flux": 1}), HeatExchange(state="S", temperature=293, conductance="h")],
    outputs={"current": "dH_dflux", "speed": "dH_dmomentum", "temperature": "dH_dS"},
    parameters={"L": 0.1, "inertia": 0.005, "C": 10.0, "k": 0.05, "R": 1.0, "friction": 0.002, "h": 1.0},  # guesses
)


def bench(y: np.ndarray, _: float, voltage: float) -> list[float]:
    """Stands in for a test bench, so the measurements here are simulated."""
    current, speed, temperature = y
    resistance = 2.0 * (1 + 0.004 * (temperature - 293))
    heat = resistance * current**2 + 0.001 * speed**2 - 0.5 * (temperature - 293)
    return [(voltage - resistance * current - 0.1 * speed) / 0.05, (0.1 * current - 0.001 * speed) / 0.002, heat / 5]


rng, rows = np.random.default_rng(0), [[0.0, 0.0, 293.0]]
voltages = np.repeat(rng.uniform(-12, 12, 40), 25)
for voltage in voltages[:-1]:
    rows.append(odeint(bench, rows[-1], [0, 0.02], args=(voltage,))[-1])
data = pd.DataFrame(rows + rng.normal(0, [0.02, 0.3, 0.05], (1000, 3)), columns=list(motor.outputs))
data = data.assign(time=0.02 * np.arange(1000), voltage=voltages)

twin.fit(motor, data).save("motor.json")
model = twin.load("motor.json")
print({name: round(value, 4) for name, value in model.system.parameters.items()})

dyn = model.to_casadi()
print("At 12 V it produces", float(dyn.entropy_production(dyn.step(dyn.x0, 12, []), 12, [])), "W/K")

env = gym.make("twin/System-v0", model="motor.json", state="momentum")
observation, _ = env.reset(seed=0)
print("The reward of a random step:", env.step(env.action_space.sample())[1])
