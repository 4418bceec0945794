"""Steps per second of the environments, beside Gymnasium's Pendulum. Whole episodes, with their resets."""

import time

import gymnasium as gym
import numpy as np

import twin.envs  # noqa: F401

BATCH = 4096


def single(env: gym.Env, steps: int = 20_000) -> float:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(1000)] * (steps // 1000)
    env.reset(seed=0)
    started = time.perf_counter()
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    return steps / (time.perf_counter() - started)


def batched(envs: gym.vector.VectorEnv, steps: int) -> float:
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(16)]
    envs.reset(seed=0)
    started = time.perf_counter()
    for step in range(steps):
        envs.step(actions[step % 16])
    return steps * envs.num_envs / (time.perf_counter() - started)


def main() -> None:
    envs = {name: gym.make(name).unwrapped for name in ("Pendulum-v1", "twin/Apartment-v0", "twin/GasPiston-v0")}
    apartments = gym.make_vec("twin/Apartment-v0", BATCH)
    # In turns, so that all meet the same load on the machine.
    rounds = [[*map(single, envs.values()), batched(apartments, 673)] for _ in range(5)]
    pendulum, apartment, piston, many = np.median(rounds, axis=0)
    pistons = batched(gym.make_vec("twin/GasPiston-v0", BATCH), 50)
    print(f"Pendulum-v1        {pendulum:12,.0f} steps/s")
    print(f"one apartment      {apartment:12,.0f} steps/s  {apartment / pendulum:5.2f} × Pendulum")
    print(f"one piston         {piston:12,.0f} steps/s  {piston / pendulum:5.2f} × Pendulum")
    print(f"{BATCH} apartments    {many:12,.0f} steps/s  {many / apartment:5.0f} × one")
    print(f"{BATCH} pistons       {pistons:12,.0f} steps/s  {pistons / piston:5.1f} × one")


if __name__ == "__main__":
    main()
