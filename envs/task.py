"""A task is an environment without its state, so that one episode and thousands run the same code."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.schema import Schema, validate
from twin.operation.situation import Situation

Observation = NDArray[np.float32]
Episode = Any
"""A named tuple of arrays. For a batch, each has a leading axis."""
Reward = Callable[[dict[str, Any]], Any]

OBSERVATION_LIMIT = 10.0
NOISE_ROWS = 2**16


class Transition(NamedTuple):
    episode: Episode
    reward: Any
    terminated: Any
    truncated: Any
    info: dict[str, Any]


class Task(ABC):
    """Attributes:
    observation_names: One for each entry of an observation.
    horizon_steps: How far an observation looks ahead.
    draws: How many uniform numbers fix an episode. Nothing else in it is random.
    can_batch: Whether episodes may have a leading axis.
    """

    reset_options: ClassVar[type[Schema]]
    action_space: gym.Space[Any]
    observation_names: tuple[str, ...]
    horizon_steps: int
    draws: int
    can_batch: bool = True

    @property
    def observation_space(self) -> gym.Space[Any]:
        return gym.spaces.Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, (len(self.observation_names),), np.float32)

    def checked_options(self, options: dict[str, Any] | None) -> Any:
        return validate(self.reset_options, options or {}, "the options of reset")

    @abstractmethod
    def begin(self, draws: Array, options: Any) -> Episode: ...

    @abstractmethod
    def step(self, episode: Episode, action: Array) -> Transition:
        """One step, with a finite action of the right shape."""

    @abstractmethod
    def observe(self, episode: Episode) -> Observation: ...

    @abstractmethod
    def decide(self, policy: Callable[[Observation], Any], situation: Situation[Any]) -> Any:
        """What a policy that was trained on this task commands in a closed loop: inputs, or a building's `Order`."""

    def close(self) -> None:  # noqa: B027
        """End whatever runs outside this process."""

    @abstractmethod
    def picture(self, episode: Episode) -> NDArray[np.uint8]: ...


def make_task(task: "str | Task", options: dict[str, Any]) -> Task:
    """The task of an environment's id. Each is imported on demand: a piston has no use for pandas."""
    if isinstance(task, Task):
        return task
    if task == "building":
        from twin.envs.building.making import building_task

        return building_task(options)
    from twin.envs.tracking.making import piston_task, system_task

    return piston_task(options) if task == "piston" else system_task(options)


def check_render_mode(mode: str | None) -> None:
    if mode not in (None, "rgb_array"):
        raise InputError("render_mode", f"{mode!r} is not offered", suggest(str(mode), ["rgb_array"]))


def noise_table(columns: int) -> Array:
    """Fixed normal numbers. An episode reads them in order from a row of its own."""
    return np.random.default_rng(0).standard_normal((NOISE_ROWS, columns))


def bounded(values: Array) -> Observation:
    """Values as an observation."""
    return np.minimum(np.maximum(values, -OBSERVATION_LIMIT), OBSERVATION_LIMIT).astype(np.float32)
