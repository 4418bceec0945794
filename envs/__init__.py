"""Gymnasium environments on learned twins. Importing this registers their ids. See docs/environments.md."""

from typing import TYPE_CHECKING, Any

import gymnasium

if TYPE_CHECKING:
    import torch

__all__ = ["rollout", "to_sb3"]

for _name, _task, _defaults in (
    ("Apartment", "building", {"model": "apartment"}),
    ("Building", "building", {}),
    ("GasPiston", "piston", {}),
    ("System", "system", {}),
):
    gymnasium.register(
        f"twin/{_name}-v0",
        entry_point="twin.envs.single:TwinEnv",
        vector_entry_point="twin.envs.vector:make_batch",
        kwargs={"task": _task, **_defaults},
    )


def to_sb3(envs: gymnasium.vector.VectorEnv) -> Any:
    """What `gym.make_vec` gave, as a Stable-Baselines3 `VecEnv` that still steps all environments at once."""
    from twin.envs.sb3 import BatchedVecEnv

    return BatchedVecEnv(envs)


def rollout(env: gymnasium.Env, policy: Any, *, episodes: int, steps: int, seed: int = 0) -> "torch.Tensor":
    """The rewards `(steps, episodes)` of a PyTorch policy on the twin, with gradients through the dynamics.

    `policy` maps a batch of observations to actions. Episode i starts as `env.reset(seed=seed + i)` would.
    """
    from twin.envs.differentiable import rewards

    return rewards(env, policy, episodes, steps, seed)
