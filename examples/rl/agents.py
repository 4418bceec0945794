"""Train a Stable-Baselines3 agent on a twin, and score it on the reference plant, which it has never met.

python agents.py apartment    # or piston
"""

import argparse
import shutil
import time
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import twin.envs
import twin.scenarios


def with_a_margin(info: dict[str, Any]) -> Any:
    """The apartment's reward in training: a twin has no surprises, so the agent must be taught to leave room."""
    outside_k = np.maximum(np.abs(info["temperature_c"] - 23) - 1.65, 0).mean(-1)
    return -info["cost"] - 0.8 * outside_k


# For each twin: its environment, what the agent does there, what varies in training, and the training's settings.
TASKS = {
    "apartment": (
        "twin/Apartment-v0",
        {"action": "setpoint"},
        {"sensor_noise_k": 0.05, "forecast_error": "medium", "randomise": 0.15, "reward": with_a_margin},
        {"steps": 6_000_000, "gamma": 0.98, "log_std": -3.5},
    ),
    "piston": ("twin/GasPiston-v0", {}, {}, {"steps": 1_500_000, "gamma": 0.97, "log_std": -1.0}),
}


def train(name: str, policy: Path, steps: int | None = None) -> None:
    env_id, agent, variation, settings = TASKS[name]
    envs = twin.envs.to_sb3(gym.make_vec(env_id, 256, **agent, **variation))
    torch.set_num_threads(1)
    ppo = PPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False, gamma=settings["gamma"]),
        n_steps=64,
        batch_size=2048,
        n_epochs=6,
        gamma=settings["gamma"],
        learning_rate=lambda remaining: 1e-3 * max(remaining, 0),
        policy_kwargs={"log_std_init": settings["log_std"]},
        use_sde=name == "apartment",  # heating ahead only pays if a trial is kept up for hours
        sde_sample_freq=16,
        seed=0,
    )
    ppo.learn(steps or settings["steps"]).save(policy)


def controller(model: Any, name: str) -> Any:
    """The scenarios call this, with the model that their controllers know."""
    env_id, agent, *_ = TASKS[name]
    ppo = PPO.load(Path(__file__).with_name(f"{name}.zip"))
    env = gym.make(env_id, model=model, **agent).unwrapped
    return env.as_controller(lambda observation: ppo.predict(observation, deterministic=True)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=TASKS)
    parser.add_argument("--steps", type=int)
    parser.add_argument("--output", type=Path, default=Path("out/rl"))
    arguments = parser.parse_args()
    name, folder = arguments.name, arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    for file in ("agents.py", f"{name}.toml"):
        shutil.copy(Path(__file__).with_name(file), folder)

    started = time.perf_counter()
    train(name, folder / f"{name}.zip", arguments.steps)
    print(f"Trained in {time.perf_counter() - started:.0f} s")
    result = twin.scenarios.run(folder / f"{name}.toml", output=folder / name)
    for check in result.checks:
        print("pass" if check.passed else "FAIL", check.text)


if __name__ == "__main__":
    main()
