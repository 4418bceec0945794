"""Many episodes in one set of arrays."""

from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from twin.core.arrays import Mask, checked
from twin.core.errors import InputError, suggest
from twin.envs.episodes import Episodes
from twin.envs.single import TwinEnv
from twin.envs.task import Observation, Task, check_render_mode, make_task

if TYPE_CHECKING:
    from twin.envs.member import Member


def make_batch(
    num_envs: int,
    task: str | Task,
    render_mode: str | None = None,
    *,
    autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
    disable_env_checker: bool | None = None,
    **options: Any,
) -> VectorEnv[Any, Any, Any]:
    """What `gym.make_vec` gives: the native batch, or else single environments, each with a plant of its own."""
    mode, limit = _checked_settings(num_envs, autoreset_mode, max_episode_steps)

    first = make_task(task, options)
    if first.can_batch:
        return TwinVectorEnv(num_envs, first, render_mode, autoreset_mode=mode, max_episode_steps=limit)

    def single(own: Task) -> gym.Env[Any, Any]:
        env = TwinEnv(own, render_mode)
        return env if limit is None else gym.wrappers.TimeLimit(env, limit)

    tasks = [first, *(deepcopy(first) for _ in range(num_envs - 1))]  # nothing runs before the first reset
    return SyncVectorEnv([partial(single, own) for own in tasks], autoreset_mode=mode)


class TwinVectorEnv(VectorEnv[Any, Any, Any]):
    """It gives what a `SyncVectorEnv` of the single environment gives, seed for seed."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 20, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int,
        task: str | Task,
        render_mode: str | None = None,
        *,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.autoreset_mode, limit = _checked_settings(num_envs, autoreset_mode, max_episode_steps)
        check_render_mode(render_mode)
        self.num_envs, self.task, self.render_mode = int(num_envs), make_task(task, options), render_mode
        if not self.task.can_batch:
            raise InputError("plant", "it cannot be stepped in a batch", "Make a SyncVectorEnv of single environments.")
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = self.task.observation_space, self.task.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_names = self.task.observation_names
        self.episodes = Episodes(self.task, self.num_envs, limit)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs)))
        if not np.array_equal(chosen := mask.astype(bool), mask):
            raise InputError("reset_mask", f"got {mask}", "Give True or False for each environment, and not indices.")
        if isinstance(seed, int | np.integer):
            seed = range(int(seed), int(seed) + self.num_envs)
        if (seed is not None and np.array(seed).shape != (self.num_envs,)) or chosen.shape != (self.num_envs,):
            raise InputError("reset", "the seeds or the mask do not fit", f"Give {self.num_envs} of them.")
        if self.episodes.arrays is None and not chosen.all():
            raise ResetNeeded("Reset all environments before some of them.")
        if seed is not None:
            rows = [row for row in np.flatnonzero(chosen).tolist() if seed[row] is not None]
            self.episodes.streams.seed(rows, [int(seed[row]) for row in rows])  # type: ignore[arg-type]
        self.episodes.begin(chosen, options)
        return self.task.observe(self.episodes.arrays), {}

    def step(self, actions: Any) -> tuple[Observation, NDArray[np.float64], Mask, Mask, dict[str, Any]]:
        episodes, mode = self.episodes, self.autoreset_mode
        restarts = episodes.is_over
        if episodes.arrays is None or (mode is AutoresetMode.DISABLED and restarts.any()):
            raise ResetNeeded("Not every environment has an episode under way. Call `reset` first.")
        actions = checked(actions, self.action_space.shape or (), "the actions")
        if restarts.all():
            episodes.begin(restarts, None)
            return self.task.observe(episodes.arrays), np.zeros(self.num_envs), ~restarts, ~restarts, {}
        rewards, terminated, truncated, info = episodes.step(actions)
        if restarts.any():
            episodes.begin(restarts, None)
            rewards[restarts], terminated, truncated = 0, terminated & ~restarts, truncated & ~restarts
        if mode is AutoresetMode.SAME_STEP and (ended := episodes.is_over).any():
            last, rows = np.full(self.num_envs, None, dtype=object), np.flatnonzero(ended).tolist()
            for row, observation in zip(rows, self.task.observe(episodes.arrays)[ended], strict=True):
                last[row] = observation
            final = {"final_obs": last, "final_info": _masked(info, ended)}
            info = _masked(info, ~ended) | final | {f"_{key}": ended.copy() for key in final}
            episodes.begin(ended, None)
        else:
            info = _masked(info, ~restarts)
        return self.task.observe(episodes.arrays), rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def close_extras(self, **_: Any) -> None:
        self.task.close()

    @cached_property
    def envs(self) -> "list[Member]":
        """Each environment on its own, as a view of its row of the batch."""
        from twin.envs.member import Member

        return [Member(self, row) for row in range(self.num_envs)]

    @property  # type: ignore[misc]
    def np_random(self) -> Any:
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> Any:
        return self.get_attr("np_random_seed")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each environment's attribute, or the result of its method."""
        found = (env.get_wrapper_attr(name) for env in self.envs)
        return tuple(value(*args, **kwargs) if callable(value) else value for value in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """A list or a tuple has a value for each environment. Anything else is for all."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError("set_attr", f"got {len(values)} values", f"Give one, or {self.num_envs}.")
        for env, value in zip(self.envs, values, strict=True):
            setattr(env, name, value)


def _masked(info: dict[str, Any], valid: Mask) -> dict[str, Any]:
    """An info as Gymnasium batches it: zero where it is not valid, and with a mask `_key` for each key."""
    if not valid.all():
        if not valid.any():
            return {}
        info = {key: np.array(values) for key, values in info.items()}
        for values in info.values():
            values[~valid] = 0
    return info | {f"_{key}": valid.copy() for key in info}


def _checked_settings(num_envs: Any, mode: Any, limit: Any) -> tuple[AutoresetMode, int | None]:
    limit = None if limit == -1 else limit  # as in `gym.make`
    for name, count in (("num_envs", num_envs), ("max_episode_steps", 1 if limit is None else limit)):
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(name, f"got {count!r}", "Give a whole number, one or more.")
    try:
        return AutoresetMode(mode), limit
    except ValueError:
        known = [option.value for option in AutoresetMode]
        raise InputError("autoreset_mode", f"got {mode!r}", suggest(str(mode), known)) from None
