"""One environment of a batch, for the parts of Gymnasium and Stable-Baselines3 that address them one by one."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from twin.core.arrays import checked
from twin.core.errors import InputError
from twin.envs.single import TwinEnv
from twin.envs.task import Observation

if TYPE_CHECKING:
    from twin.envs.vector import TwinVectorEnv


class Member(gym.Env[Observation, Any]):
    """It acts like the single environment, but its episode is a row of the batch's."""

    metadata = TwinEnv.metadata
    as_controller = TwinEnv.as_controller

    def __init__(self, batch: "TwinVectorEnv", row: int) -> None:
        self._batch, self._episodes, self._row = batch, batch.episodes, row
        self.observation_space, self.action_space = batch.single_observation_space, batch.single_action_space
        self.observation_names, self.render_mode, self.spec = batch.observation_names, batch.render_mode, batch.spec

    @property
    def task(self) -> Any:
        return self._batch.task

    @task.setter
    def task(self, _: Any) -> None:
        raise InputError("task", "the environments of a batch share one", "Make another batch.")

    @property
    def np_random(self) -> np.random.Generator:
        return self._episodes.streams.generator(self._row)

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._episodes.streams.adopt(self._row, value, -1)

    @property
    def np_random_seed(self) -> Any:
        self._episodes.streams.generator(self._row)
        return self._episodes.streams.seeds[self._row]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if self._episodes.arrays is None and self._batch.num_envs > 1:
            raise gym.error.ResetNeeded("Reset all environments before some of them.")
        if seed is not None:
            self._episodes.streams.seed([self._row], [seed])
        self._episodes.begin(self._mask(), options)
        return self._observation(), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._episodes.arrays is None or self._episodes.is_over[self._row]:
            raise gym.error.ResetNeeded("There is no episode under way. Call `reset` first.")
        actions = checked(action, self.action_space.shape or (), "the action")[None]
        rewards, terminated, truncated, info = self._episodes.step(actions, self._mask())
        own = {key: values[0] for key, values in info.items()}
        return self._observation(), float(rewards[0]), bool(terminated[0]), bool(truncated[0]), own

    def render(self) -> Any:
        if self.render_mode is None or self._episodes.arrays is None:
            return None
        return self.task.picture(self._episodes.take(self._row))

    def _mask(self) -> Any:
        return np.arange(self._batch.num_envs) == self._row

    def _observation(self) -> Observation:
        observation: Observation = self.task.observe(self._episodes.take(self._mask()))[0]
        return observation
