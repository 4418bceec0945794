"""Is a twin worth having for reinforcement learning? PPO trained on a twin of UMAR, beside PPO trained in EnergyPlus.

    python benchmarks/rl.py

Both get the same CPU time, and are scored in EnergyPlus beside `price-rule`. The agent in EnergyPlus is then trained
again, with the time of the twin's recording and fit on top. docs/benchmarks/environments.md has the method.
TWIN_DATA names the folder of the data, with UMAR's plant file and Zurich's weather.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from itertools import count, product
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import psutil
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import twin.envs
import twin.scenarios

DATA = Path(os.environ.get("TWIN_DATA", "../shared/data")).resolve()
PLANT, WEATHER = DATA / "umar" / "plant.toml", DATA / "weather" / "zurich-tmyx.epw"

# UMAR cannot cool, so only cold counts as discomfort.
LOWER_C, UPPER_C, DISCOMFORT_PRICE = 21, 35, 5.0
AGENT = {"action": "setpoint", "actuation": "power", "forecast": "24h", "forecast_step": "2h"}
WORLD = {"weather": WEATHER, "months": (1, 2), "episode": "14d", "lower_c": LOWER_C, "upper_c": UPPER_C}
HELD_STEPS = 4  # an agent decides once an hour
FIRST_ACTION = 0.2  # a setpoint of 22 °C: before it learns, each agent is a safe thermostat
PERIODS = {"choosing": ("2019-11-11", "3d", "10d"), "scoring": ("2019-12-02", "7d", "28d")}  # start, warm-up, length

# For each arm: its environments, and the sizes of PPO's batches that suit so many.
ARMS: dict[str, tuple[dict[str, Any], dict[str, int]]] = {
    "energyplus": ({"num_envs": 1, "plant": PLANT}, {"n_steps": 168, "batch_size": 56, "n_epochs": 10}),
    "twin": ({"num_envs": 256, "randomise": "fit", "signals": {}}, {"n_steps": 24, "batch_size": 512, "n_epochs": 4}),
}
SETTINGS = [{"rate": rate, "log_std": log_std} for rate, log_std in product((3e-4, 1.5e-3), (-2.5, -1.5))]
MARGINS_K = (0.0, 0.1, 0.2, 0.4)  # of the rule, which tunes its other settings itself
SEEDS = (0, 1, 2)


def cpu_seconds() -> float:
    """Of this process and all that it started, whether they have ended or still run."""
    seconds = time.process_time() + sum(os.times()[2:4])
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(child.cpu_times()[:4])
    return seconds


def record(folder: Path) -> dict[str, float]:
    started = cpu_seconds()
    command = ["record", PLANT, "--weather", WEATHER, "--start", "2019-01-07", "--duration", "8w", "-o", folder / "log"]
    subprocess.run([sys.executable, "-m", "twin", *map(str, command)], check=True, capture_output=True)
    return {"cpu_s": cpu_seconds() - started}


def fit(folder: Path) -> dict[str, float]:
    started = cpu_seconds()
    twin.fit(folder / "log" / "building.toml").save(folder / "twin.json")
    return {"cpu_s": cpu_seconds() - started}


class Hourly(gym.vector.VectorWrapper):
    """It holds each action for an hour. Episodes are whole hours long."""

    def step(self, actions: Any) -> Any:
        steps = [self.env.step(actions) for _ in range(HELD_STEPS)]
        observations, _, terminated, truncated, _ = steps[-1]
        return observations, sum(step[1] for step in steps), terminated, truncated, {}


def train(folder: Path, name: str, arm: str, budget_s: float, seed: int, rate: float, log_std: float) -> dict[str, Any]:
    """Until the budget is spent. The learning rate falls to zero along it."""
    options, sizes = ARMS[arm]
    options = options | AGENT | WORLD | {"model": folder / "twin.json", "discomfort_price": DISCOMFORT_PRICE}
    with closing(twin.envs.to_sb3(Hourly(gym.make_vec("twin/Building-v0", **options)))) as envs:
        ppo = PPO(
            "MlpPolicy",
            VecNormalize(envs, norm_obs=False, gamma=0.97),
            gamma=0.97,
            policy_kwargs={"log_std_init": log_std},
            seed=seed,
            **sizes,
        )
        torch.nn.init.constant_(ppo.policy.action_net.bias, FIRST_ACTION)
        started = cpu_seconds()
        while (spent_s := cpu_seconds() - started) < budget_s:
            ppo.lr_schedule = partial(lambda now, _: now, rate * (1 - spent_s / budget_s))
            ppo.learn(sizes["n_steps"] * envs.num_envs, reset_num_timesteps=False)
    ppo.policy.save(folder / f"{name}.policy")
    return {"cpu_s": spent_s, "days": ppo.num_timesteps / 24}


def controller(model: Any, path: str) -> Any:
    """The scenarios call this."""
    policy, steps, held = PPO.policy_aliases["MlpPolicy"].load(path), count(), [None]

    def hourly(observation: Any) -> Any:
        if next(steps) % HELD_STEPS == 0:
            held[0] = policy.predict(observation, deterministic=True)[0]
        return held[0]

    return gym.make("twin/Building-v0", model=model, **AGENT).unwrapped.as_controller(hourly)


def score(folder: Path, period: str, table: str) -> dict[str, float]:
    """One controller in EnergyPlus. `total_cost` is minus the sum of the rewards."""
    start, warmup, duration = PERIODS[period]
    (scenario := folder / f"scenario-{os.getpid()}.toml").write_text(f"""
        model = "twin.json"
        plant = '{PLANT}'
        start = {start}T00:00:00
        warmup = "{warmup}"
        duration = "{duration}"
        optimum = false
        weather.file = '{WEATHER}'
        forecast.error = "none"
        equipment.actuation = "power"
        comfort = {{ lower = {LOWER_C}, upper = {UPPER_C}, price = {DISCOMFORT_PRICE} }}
        [controllers.it]
        {table}
    """)
    kpis = twin.scenarios.run(scenario).kpis["it"]
    return {name: kpis[name] for name in ("total_cost", "cost", "discomfort_kh")}


def study(folder: Path, budget_s: float) -> None:
    def once(name: str, work: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        if not (file := folder / f"{name}.result").exists():
            file.write_text(json.dumps(work(folder, *arguments, **keywords)))
        result = json.loads(file.read_text())
        print(f"{name:48}", *(f"{key} {value:9.2f}" for key, value in result.items()), sep="  ", flush=True)
        return result

    def agent(period: str, arm: str, settings: dict[str, float], seed: int, seconds: float = budget_s) -> float:
        name = "{} {:.0f}s {rate:g} {log_std:g} seed {}".format(arm, seconds, seed, **settings)
        once(f"training {name}", train, name, arm, seconds, seed, **settings)
        table = f"type = 'python'\nfactory = 'rl:controller'\noptions.path = '{folder / name}.policy'"
        return once(f"{period} {name}", score, period, table)["total_cost"]

    def rule(period: str, margin_k: float) -> float:
        table = f"type = 'price-rule'\nmargin_k = {margin_k}"
        return once(f"{period} price-rule {margin_k:g}", score, period, table)["total_cost"]

    twins_s = once("recording", record)["cpu_s"] + once("fitting", fit)["cpu_s"]
    totals = {"untrained": [agent("scoring", "energyplus", SETTINGS[0], SEEDS[0], seconds=0)]}
    totals["price-rule"] = [rule("scoring", min(MARGINS_K, key=partial(rule, "choosing")))]
    chosen = {arm: min(SETTINGS, key=partial(agent, "choosing", arm, seed=SEEDS[0])) for arm in ARMS}
    for arm, seconds in (("twin", budget_s), ("energyplus", budget_s), ("energyplus", budget_s + twins_s)):
        totals[f"{arm} {seconds:.0f}s"] = [agent("scoring", arm, chosen[arm], seed, seconds) for seed in SEEDS]
    for name, costs in totals.items():
        print(f"{name:16} {np.mean(costs):7.2f}  {np.mean(costs) / totals['price-rule'][0] - 1:+.1%} against the rule")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30, help="of CPU time for each training")
    parser.add_argument("--keep", type=Path, help="a folder for the results; a study that was stopped goes on there")
    arguments = parser.parse_args()
    if not PLANT.is_file():
        parser.error(f"{PLANT} is missing. Name the folder of the data in TWIN_DATA.")
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as temporary:
        (folder := (arguments.keep or Path(temporary)).resolve()).mkdir(parents=True, exist_ok=True)
        study(folder, arguments.seconds)
    print(f"This run took {cpu_seconds() / 60:.1f} CPU minutes.")


if __name__ == "__main__":
    main()
