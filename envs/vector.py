"""Many episodes in one set of arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from twin.core.arrays import checked
from twin.core.errors import InputError
from twin.envs.task import Episode, Observation, Task, check_render_mode, make_task

Mask = NDArray[np.bool_]


class TwinVectorEnv(VectorEnv[Any, Any, Any]):
    """It gives what a `SyncVectorEnv` of the single environment gives, seed for seed."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 20, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int, task: str | Task, render_mode: str | None = None, **options: Any) -> None:
        check_render_mode(render_mode)
        self.num_envs, self.task, self.render_mode = num_envs, make_task(task, options), render_mode
        self.single_observation_space, self.single_action_space = self.task.observation_space, self.task.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_names = self.task.observation_names
        self._generators: dict[int, np.random.Generator] = {}
        self._episodes: Episode = None
        self._is_over = np.zeros(num_envs, dtype=bool)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        options = dict(options or {})
        chosen = np.array(options.pop("reset_mask", np.ones(self.num_envs)), dtype=bool)
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError("reset", "the seeds or the mask do not fit", f"Give {self.num_envs} of them.")
        if self._episodes is None and not chosen.all():
            raise ResetNeeded("Reset all environments before some of them.")
        for i in np.flatnonzero(chosen).tolist():
            if seed[i] is not None or i not in self._generators:
                self._generators[i] = seeding.np_random(seed[i])[0]
        self._begin(chosen, options)
        self._is_over = self._is_over & ~chosen
        return self.task.observe(self._episodes), {}

    def step(self, actions: Any) -> tuple[Observation, NDArray[np.float64], Mask, Mask, dict[str, Any]]:
        if self._episodes is None:
            raise ResetNeeded("There are no episodes under way. Call `reset` first.")
        actions, restarts = checked(actions, self.action_space.shape or (), "the actions"), self._is_over
        self._episodes, rewards, terminated, truncated, info = self.task.step(self._episodes, actions)
        rewards, stepped = np.array(rewards, dtype=float), ~restarts
        if restarts.any():
            self._begin(restarts, None)
            info = {key: values.copy() for key, values in info.items()} if stepped.any() else {}
            for values in (rewards, terminated, truncated, *info.values()):
                values[restarts] = 0
        self._is_over = terminated | truncated
        info |= {f"_{key}": stepped.copy() for key in info}
        return self.task.observe(self._episodes), rewards, terminated, truncated, info

    def render(self) -> tuple[NDArray[np.uint8], ...] | None:
        if self.render_mode is None or self._episodes is None:
            return None
        return tuple(self.task.picture(self._episodes._make(row)) for row in zip(*self._episodes, strict=True))

    def _begin(self, chosen: Mask, options: dict[str, Any] | None) -> None:
        draws = [self._generators[i].random(self.task.draws) for i in np.flatnonzero(chosen).tolist()]
        new = self.task.begin(np.reshape(draws, (-1, self.task.draws)), self.task.checked_options(options))
        if chosen.all():
            self._episodes = new
            return
        self._episodes = new._make(np.array(values) for values in self._episodes)  # `info` may share them
        for values, fresh in zip(self._episodes, new, strict=True):
            values[chosen] = fresh
