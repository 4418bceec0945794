"""Steps per second of 4,096 environments of a system, in CPU time.

    python benchmarks/system_batches.py [MODEL.json STATE]

It uses nothing that release 1.0 lacks, so it can be run against that too.
"""

import sys
import time

import gymnasium as gym
import numpy as np

import twin.envs  # noqa: F401

BATCH = 4096


def rate(envs: gym.vector.VectorEnv, steps: int = 12) -> float:
    """The median of five rounds, under random actions."""
    envs.action_space.seed(0)
    envs.reset(seed=0)
    seconds = []
    for _ in range(5):
        actions, started = [envs.action_space.sample() for _ in range(steps)], time.process_time()
        for action in actions:
            envs.step(action)
        seconds.append(time.process_time() - started)
    return steps * envs.num_envs / float(np.median(seconds))


if __name__ == "__main__":
    cases = {
        "the piston's twin": ("twin/GasPiston-v0", {}),
        "the true piston": ("twin/GasPiston-v0", {"plant": "piston-reference"}),
    }
    if len(sys.argv) > 1:
        cases = {sys.argv[1]: ("twin/System-v0", {"model": sys.argv[1], "state": sys.argv[2]})}
    for name, (kind, options) in cases.items():
        print(f"{name:24} {rate(gym.make_vec(kind, BATCH, **options)):12,.0f} steps/s")
