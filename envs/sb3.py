"""A batched environment behind Stable-Baselines3's interface."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from twin.core.errors import InputError

try:
    from stable_baselines3.common.vec_env import VecEnv
except ImportError:
    raise InputError("to_sb3", "Stable-Baselines3 is not installed", "pip install 'pcnode-twin[rl]'") from None


class BatchedVecEnv(VecEnv):
    """SB3 starts the next episode within the step that ends one, and wants an `info` for each environment."""

    def __init__(self, envs: VectorEnv) -> None:
        self.envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        observations, _ = self.envs.reset(seed=self._seeds, options=self._options[0])  # type: ignore[arg-type]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        keys, done = [key for key in info if not key.startswith("_")], terminated | truncated
        infos = [dict(zip(keys, row, strict=True)) for row in zip(*(info[key] for key in keys), strict=True)]
        for i in np.flatnonzero(done):
            infos[i] |= {"terminal_observation": observations[i], "TimeLimit.truncated": not terminated[i]}
        if done.any():
            observations, _ = self.envs.reset(options={"reset_mask": done})
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Any:
        return self.envs.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        result = getattr(self.envs, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
