"""A user's program, written against release 1.0 through its public names alone. Never edit it.

`python program.py` prints what it finds. `expected.json` is what it printed under that release.
"""

import json
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd

import twin
import twin.envs
import twin.scenarios
from twin.controllers import BuildingForecast, Controller, Situation, TargetForecast, Terms, make_controller
from twin.iph import HeatExchange, Irreversible, LogCosh, Port, PositiveNetwork, System, join

FILES = Path(__file__).parent.parent / "format-1"
ROOM = str(FILES / "network.json")


class Steady(Controller):
    horizon_steps = 2

    def __init__(self, model, watts):
        self.power = np.full(len(model.zones), watts)

    def act(self, situation):
        ahead = situation.forecast
        self.solver_failures += ahead.price_per_kwh[0] > 0.2
        self.storage = 1.0
        return self.power * (situation.measured < ahead.upper_k[1]) / ahead.terms.heating_efficiency


def models(folder):
    room = twin.load(ROOM)
    room.save(folder / "room.json")
    dyn = twin.load(folder / "room.json").to_casadi()
    point = (dyn.x0, dyn.u_max, dyn.d0)
    times = pd.date_range("2021-02-03 10:00", periods=2, freq="h", tz="Europe/Zurich")
    yield "names", [dyn.states, dyn.inputs, dyn.disturbances, dyn.measured, list(room.zones)]
    yield "ranges", [*dyn.u_min, *dyn.x_min, *dyn.x_max, dyn.dt]
    for name in ("step", "rhs", "ports", "port_power", "entropy_production"):
        yield name, getattr(dyn, name)(*point).full().ravel().tolist()
    for name in ("energy", "entropy", "costate", "J", "R"):
        yield name, getattr(dyn, name)(dyn.x0).full().ravel().tolist()
    A, B, C, D, E = dyn.linearise()
    yield "linear", [A.sum(), B.sum(), C.sum(), D.sum(), E.sum(), dyn.linearise(*point, continuous=True).A.trace()]
    yield "numpy", [*room.step(*point), *room.rhs(*point), room.energy(dyn.x0), room.port_power(*point)]
    yield "forcing", room.forcing(times)(temp_air_c=[1.0, 2.0], ghi=[100.0, 300.0]).ravel().tolist()


def systems(folder):
    parts = {
        "states": ["q", "p", "S"],
        "entropy": ["S"],
        "inputs": ["force"],
        "energy": "k * q**2 / 2 + p**2 / (2 * m) + 30 * exp(10 * S)",
        "reversible": [("q", "p", 1)],
        "irreversible": [Irreversible(J=[("S", "p", 1)], gamma="mu / dH_dS")],
        "ports": [Port(input="force", g={"p": 1})],
        "parameters": {"k": 4.0, "m": 2.0, "mu": 0.5},
    }
    spring = System(states=["x"], inputs=["speed"], energy="3 * x**2 / 2", ports=[Port(input="speed", g={"x": 1})])
    both = join({"mass": System(**parts), "spring": spring}, ("mass.force", "spring.speed"))
    ranges = {"mass_q": (-1, 1), "mass_p": (-2, 2), "mass_S": (0, 0.01), "spring_x": (-1, 1)}
    yield "joined", twin.from_system(both, dt=0.05, ranges=ranges, substeps=2).step([0.5, 0, 0, 0], []).tolist()
    others = {
        "energy": [LogCosh(of=["q"], width=4), "p**2 / (2 * m) + 30 * exp(10 * S)"],
        "irreversible": [Irreversible(J=[("S", "p", 1)], gamma=PositiveNetwork(of=["S", "dH_dp"]))],
        "ports": [*parts["ports"], HeatExchange(state="S", temperature="outside", conductance="0.1")],
        "disturbances": ["outside"],
        "parameters": {"m": 1.0},
    }
    yield "neural", list(System(**parts | others).states)


def environments(folder):
    tariff = {"default": 0.1, "periods": [{"from": "02:00", "to": "22:00", "value": 0.4}]}
    options = {"price": tariff, "lower_c": 22, "upper_c": 24, "discomfort_price": 2, "heating_efficiency": 3}
    weather = {"weather": FILES / "room.csv", "episode": "12h", "forecast": "3h", "forecast_step": "1h"}
    cases = {
        "power": ("twin/Building-v0", {"model": ROOM, "cooling_efficiency": 2, **weather, **options}),
        "setpoint": ("twin/Building-v0", {"model": ROOM, "action": "setpoint", "sensor_noise_k": 0.1, **weather}),
        "valve": ("twin/Building-v0", {"model": ROOM, "action": "valve", "forecast_error": "low", **weather}),
        "piston": ("twin/GasPiston-v0", {"plant": "piston-reference", "targets": (0.45, 0.5)}),
        "system": ("twin/System-v0", {"model": str(FILES / "formulas.json"), "state": "q"}),
    }
    for name, (env_id, keywords) in cases.items():
        env = gym.make(env_id, **keywords)
        env.reset(seed=3, options={"start": date(2021, 2, 3), "temperature_c": 20} if "weather" in keywords else None)
        for _ in range(4):
            seen, reward, *_, info = env.step(np.full(env.action_space.shape, 0.7))
        yield f"{name}, names", list(env.unwrapped.observation_names)
        keys = ("cost", "discomfort_kh", "energy_kwh", "power_w", "temperature_c", "error", "effort", "input")
        yield name, [*seen.tolist(), reward, *np.hstack([info[key] for key in keys if key in info]).tolist()]
    envs = gym.make_vec("twin/Apartment-v0", 2, split="evaluation", randomise=0.1, reward=lambda info: -info["cost"])
    envs.reset(seed=0)
    yield "batch", envs.step(np.ones((2, 3)))[1].tolist()


def controllers(folder):
    room = twin.load(ROOM)
    for kind in ("thermostat", "pi", "pbc", "mpc"):
        controller = make_controller(kind, room, **({"horizon": "6h", "margin_k": 0.1} if kind == "mpc" else {}))
        steps = controller.horizon_steps
        times = pd.date_range("2021-02-03", periods=steps, freq="h", tz="UTC")
        cold, dark, band = np.full(steps, -5.0), np.zeros(steps), np.ones((steps + 1, 1))
        d = room.forcing(times)(cold, dark)
        ahead = BuildingForecast(d, cold, dark, dark + 0.25, dark + np.inf, 294 * band, 298 * band, Terms(3.0, 2, 2, 0))
        controller.reset()
        power = controller.act(Situation(times[0].timestamp(), np.full(1, 285.0), np.zeros(1), ahead))
        yield kind, [*np.round(np.asarray(power) / room.u_max[0], 2), controller.solver_failures <= 1]
    piston = twin.load("piston")
    pbc = make_controller("pbc", "piston", stiffness=20.0)
    ahead = TargetForecast(disturbances=np.zeros((1, 0)), target=np.full(2, 5.0))
    force = pbc.act(Situation(time_s=0.0, measured=piston.x0, applied=np.zeros(1), forecast=ahead))
    yield "force", [len(force), pbc.storage is not None]


def scenarios(folder):
    text = f"""
        model = {json.dumps(ROOM)}
        start = 2021-02-03T00:00:00
        duration = "12h"
        warmup = "0d"
        weather = {{ file = {json.dumps(str(FILES / "room.csv"))} }}
        equipment = {{ heating_efficiency = 2 }}
        faults = [{{ type = "window-open", from = "3h", to = "5h" }}]
        controllers.replay = {{ type = "schedule", power_w = 700 }}
        controllers.own = {{ type = "python", factory = {json.dumps(f"{__file__}:Steady")}, options.watts = 900 }}
        expect.replay.energy_kwh = {{ min = 4.19, max = 4.21 }}
    """
    (path := folder / "case.toml").write_text(text)
    result = twin.scenarios.run(path, output=folder / "out", junit=folder / "junit.xml")
    result.assert_passed()
    keys = ("cost", "energy_kwh", "discomfort_kh", "peak_kw", "total_cost", "entropy_produced_j_k", "solver_failures")
    for name, kpis in result.kpis.items():
        yield name, [kpis[key] for key in keys]
    columns = ["room_temperature_c", "room_power_w", "room_measured_c", "temp_air_c", "price_per_kwh", "consumed_w"]
    yield "trajectory", result.trajectories["own"][columns].iloc[-1].tolist()
    yield "written", [(folder / "out" / name).exists() for name in ("kpis.json", "own.csv", "report.html")]
    env = twin.scenarios.make_env(path, action="power")
    env.reset(seed=0)
    yield "scenario as an environment", [sum(env.step([0.5])[4]["energy_kwh"] for _ in range(12))]


def files(folder):
    time = pd.date_range("2020-01-13", periods=48, freq="h", tz="UTC", name="time")
    pd.DataFrame({"temp_air": 2.5, "ghi": 0.0, "EUR/MWh": 45.0}, time).to_csv(day := folder / "day.csv")
    yield "weather", twin.read_weather(day, temperature="temp_air", timezone="UTC").iloc[0].tolist()
    yield "prices", [twin.read_prices(day, timezone="Europe/Berlin", unit="MWh").iloc[0]]
    yield "errors", [issubclass(twin.InputError, ValueError), issubclass(twin.DataWarning, UserWarning)]
    command = [sys.executable, "-m", "twin", "export", ROOM, "-o", folder / "h.casadi", "--function", "energy"]
    yield "command", [subprocess.run(command, capture_output=True, check=False).returncode]


def findings():
    with tempfile.TemporaryDirectory() as folder:
        parts = (models, systems, environments, controllers, scenarios, files)
        return {f"{part.__name__}: {key}": value for part in parts for key, value in part(Path(folder))}


if __name__ == "__main__":
    print(json.dumps(findings(), indent=1, default=float))
