"""A batched environment behind Stable-Baselines3's interface."""

import pickle
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorObservationWrapper, VectorWrapper
from gymnasium.wrappers.vector import NormalizeObservation, NormalizeReward

from twin.core.arrays import Mask
from twin.core.errors import InputError

try:
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import VecEnv
except ImportError:
    raise InputError("to_sb3", "Stable-Baselines3 is not installed", "pip install 'pcnode-twin[rl]'") from None


class BatchedVecEnv(VecEnv):
    """It gives what a `DummyVecEnv` of single environments under `Monitor` gives.

    So it starts the next episode within the step that ends one, and has an `info` for each environment.
    """

    def __init__(self, envs: VectorEnv) -> None:
        if not isinstance(envs, VectorEnv):
            raise InputError("to_sb3", f"got {envs!r}", "Give what `gym.make_vec` returns.")
        self.envs, self._has_begun, self._started_s = envs, False, time.time()
        self._returns, self._lengths = np.zeros(envs.num_envs), np.zeros(envs.num_envs, dtype=int)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata = envs.metadata

    def reset(self) -> Any:
        groups: dict[bytes, Mask] = {}
        for row, options in enumerate(self._options):
            groups.setdefault(pickle.dumps(options), np.zeros(self.num_envs, dtype=bool))[row] = True
        if len(groups) > 1 and not self._has_begun:
            self.envs.reset(seed=self._seeds)  # type: ignore[arg-type]
        for chosen in groups.values():
            observations = self._restart(chosen, self._seeds, self._options[chosen.argmax()])
        self._has_begun, self._returns[:], self._lengths[:] = True, 0, 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        done, infos = terminated | truncated, _by_environment(info, self.num_envs)
        has_restarted = self.envs.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        self._returns += rewards
        self._lengths += 1
        for own, timed_out in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = timed_out
        for row in np.flatnonzero(done).tolist():
            own, seconds = infos[row], round(time.time() - self._started_s, 6)
            own |= own.pop("final_info", {})
            own["terminal_observation"] = own.pop("final_obs") if has_restarted else observations[row].copy()
            own.setdefault(
                "episode", {"r": round(float(self._returns[row]), 6), "l": int(self._lengths[row]), "t": seconds}
            )
        if done.any():
            self._returns[done], self._lengths[done] = 0, 0
            if not has_restarted:
                observations = observations.copy()
                observations[done] = self._restart(done, None, {})[done]
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Any:
        if self.render_mode != "rgb_array":
            warnings.warn("There are no images, since the render mode is not `rgb_array`.", stacklevel=2)
            return [None] * self.num_envs
        return list(self.envs.render() or ())

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name in ("observation_space", "action_space"):
            return [getattr(self, attr_name) for _ in rows]
        if attr_name == "render_mode":
            return [self.envs.render_mode for _ in rows]
        try:
            return [env.get_wrapper_attr(attr_name) for env in self._members(indices)]
        except (AttributeError, InputError):  # then it may be the batch's or a wrapper's, like `obs_rms`
            for layer in _layers(self.envs):
                if hasattr(layer, attr_name):
                    return [getattr(layer, attr_name) for _ in rows]
            raise

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        wrappers = [layer for layer in _layers(self.envs)[:-1] if hasattr(layer, attr_name)]
        if hasattr(VectorWrapper, attr_name):  # like `np_random`, which a wrapper only passes on
            wrappers = []
        for target in wrappers[:1] or self._members(indices):
            setattr(target, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        if method_name == "reset":
            rows = list(self._get_indices(indices))
            self._returns[rows], self._lengths[rows] = 0, 0
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        is_wrapped = issubclass(Monitor, wrapper_class) or any(isinstance(e, wrapper_class) for e in _layers(self.envs))
        return [is_wrapped for _ in self._get_indices(indices)]

    def _members(self, indices: Any) -> list[Any]:
        if (members := getattr(self.envs.unwrapped, "envs", None)) is None:
            remedy = 'Use `call` or `set_attr` of what `gym.make_vec` gave, or leave out vectorization_mode="async".'
            raise InputError("to_sb3", "environments in other processes cannot be addressed one by one", remedy)
        return [members[row] for row in self._get_indices(indices)]

    def _restart(self, chosen: Mask, seeds: Any, options: dict[str, Any]) -> Any:
        if chosen.all():
            return self.envs.reset(seed=seeds, options=options or None)[0]
        with _allowing_partial_resets(self.envs, chosen):
            return self.envs.reset(seed=seeds, options=options | {"reset_mask": chosen})[0]


def _by_environment(info: Any, count: int) -> list[dict[str, Any]]:
    """Gymnasium's batched info, with its masks and inner tables, as one for each environment."""
    if isinstance(info, list):
        return info
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, values in info.items():
        if not (key.startswith("_") and key[1:] in info):
            rows = _by_environment(values, count) if isinstance(values, dict) else values
            valid = info[f"_{key}"].tolist() if f"_{key}" in info else [True] * count
            for own, value, is_valid in zip(infos, rows, valid, strict=True):
                if is_valid:
                    own[key] = value
    return infos


def _layers(envs: VectorEnv) -> list[Any]:
    """The wrappers from the outside in, and last the batch itself."""
    return [envs, *_layers(envs.env)] if isinstance(envs, VectorWrapper) else [envs]


@contextmanager
def _allowing_partial_resets(envs: VectorEnv, chosen: Mask) -> Iterator[None]:
    """SB3 restarts an environment while the others go on, and Gymnasium's wrappers are not ready for that.

    `NormalizeObservation` refuses, as it would count the others' observations twice. `NormalizeReward` forgets
    the others' returns. Several take the mask out of the options, so that the wrappers around them miss it.
    """

    def reset(layer: Any, *, seed: Any = None, options: Any = None) -> Any:
        if isinstance(layer, NormalizeObservation):
            was_updating, layer.update_running_mean = layer.update_running_mean, False
            try:
                return VectorObservationWrapper.reset(layer, seed=seed, options=dict(options))
            finally:
                layer.update_running_mean = was_updating
        if isinstance(layer, NormalizeReward):
            layer.accumulated_reward[chosen] = 0
            getattr(layer, "_prev_dones", np.zeros(len(chosen)))[chosen] = 0
            return VectorWrapper.reset(layer, seed=seed, options=dict(options))
        return type(layer).reset(layer, seed=seed, options=dict(options))

    layers = _layers(envs)
    for layer in layers:
        layer.reset = partial(reset, layer)
    try:
        yield
    finally:
        for layer in layers:
            del layer.reset
