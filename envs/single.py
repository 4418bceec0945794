"""One episode at a time, behind Gymnasium's interface."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array, checked
from twin.envs.task import Episode, Observation, Task, check_render_mode, make_task
from twin.operation.situation import Situation
from twin.plants.order import Order


class TwinEnv(gym.Env[Observation, Any]):
    """The environment behind every `twin/…` id. docs/environments.md has each task's spaces, reward and options.

    Attributes:
        observation_names: One for each entry of an observation.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 20}  # noqa: RUF012

    def __init__(self, task: str | Task, render_mode: str | None = None, **options: Any) -> None:
        check_render_mode(render_mode)
        self.task, self.render_mode = make_task(task, options), render_mode
        self.observation_space, self.action_space = self.task.observation_space, self.task.action_space
        self.observation_names = self.task.observation_names
        self._shape = self.action_space.shape or ()
        self._episode: Episode = None
        self._is_over = True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._episode = self.task.begin(self.np_random.random(self.task.draws), self.task.checked_options(options))
        self._is_over = False
        return self.task.observe(self._episode), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._is_over:
            raise gym.error.ResetNeeded("There is no episode under way. Call `reset` first.")
        action = checked(action, self._shape, "the action")
        self._episode, reward, terminated, truncated, info = self.task.step(self._episode, action)
        self._is_over = terminated or truncated
        return self.task.observe(self._episode), float(reward), bool(terminated), bool(truncated), info

    def render(self) -> NDArray[np.uint8] | None:
        return None if self.render_mode is None or self._episode is None else self.task.picture(self._episode)

    def close(self) -> None:
        self.task.close()
        self._is_over = True

    def as_controller(self, policy: Callable[[Observation], Any]) -> "PolicyController":
        """A policy, from this environment's observations to its actions, as a controller for a scenario."""
        return PolicyController(self.task, policy)


class PolicyController:
    """A policy with setpoint actions also has `setpoints_k`, so that it can move a plant's own thermostats."""

    def __init__(self, task: Task, policy: Callable[[Observation], Any]) -> None:
        self._task, self._policy, self.horizon_steps = task, policy, task.horizon_steps
        if getattr(task, "action", None) == "setpoint":
            self.setpoints_k: Any = None

    def act(self, situation: Situation[Any]) -> Array:
        shape = self._task.action_space.shape or ()
        decided = self._task.decide(lambda seen: checked(self._policy(seen), shape, "the policy's action"), situation)
        if not isinstance(decided, Order):
            return np.asarray(decided)
        self.stores_w = {name: (least.item(), most.item()) for name, (least, most) in decided.stores_w.items()}
        if decided.setpoints_k is not None:
            self.setpoints_k = decided.setpoints_k
        return np.asarray(decided.power_w)
