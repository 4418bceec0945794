"""The tracking task, on any system."""

from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from twin.core.arrays import Array, Tensor, checked
from twin.core.schema import Schema
from twin.envs.task import NOISE_ROWS, Observation, Reward, Task, Transition, bounded, noise_table
from twin.models.base import spans
from twin.models.stepper import Stepper
from twin.models.system_model import SystemModel
from twin.operation.situation import Situation, TargetForecast
from twin.plants import piston

_HALF_REWARD_AT = 0.02  # of the state's range
_ERROR_SCALE = 0.1
_EFFORT = 0.05


class ResetOptions(Schema):
    target: float | None = None
    state: tuple[float, ...] | None = None


class Episode(NamedTuple):
    point: Array
    """The state, and then the target."""
    u: Array
    age: Any
    stream: Any


class TrackingTask(Task):
    """Every reward is above zero, so leaving the model's range, which ends the episode, never pays.

    Attributes:
        view, offset: An observation is `point @ view + offset`.
        course: A target and the disturbances for each step, which then replace the drawn target and `d0`.
    """

    reset_options = ResetOptions
    horizon_steps, draws = 1, 4

    def __init__(
        self,
        model: SystemModel,
        plant: SystemModel,
        place: int,
        targets: tuple[float, float],
        steps: int,
        sensor_noise: Array,
        reward: Reward | None,
    ) -> None:
        self.model, self.plant, self.place, self.steps, self.reward = model, plant, place, steps, reward
        self._targets, n = targets, len(model.states)
        self.course: tuple[Array, Array] | None = None
        self.first_state: Array | None = None
        self.noise = np.append(sensor_noise, 0.0) * noise_table(n + 1) if sensor_noise.any() else None
        self.observation_names = (*model.states, "target", "error")
        self.action_space = gym.spaces.Box(-1.0, 1.0, (len(model.inputs),), np.float32)
        self.u_middle, self.u_reach = (model.u_max + model.u_min) / 2, (model.u_max - model.u_min) / 2
        middle = (model.x_max + model.x_min) / 2
        span = spans(model.x_min, model.x_max)
        self._middle, self._reach = middle, span / 2
        self._width = float(_HALF_REWARD_AT * span[place])
        scales = np.append(span, span[place]) / 2
        error = (np.eye(n + 1)[place] - np.eye(n + 1)[n]) / (_ERROR_SCALE * span[place])
        self.view = np.column_stack([np.diag(1 / scales), error])
        self.offset = np.append(-np.append(middle, middle[place]) / scales, 0.0)
        self._steppers: dict[int, Stepper] = {}

    def begin(self, draws: Array, options: ResetOptions) -> Episode:
        point = np.empty((*draws.shape[:-1], len(self.model.states) + 1))
        point[..., :-1] = self._drawn_state(draws[..., 2:]) if self.first_state is None else self.first_state
        point[..., -1] = np.interp(draws[..., 0], (0, 1), self._targets) if self.course is None else self.course[0][0]
        if options.state is not None:
            point[..., :-1] = checked(options.state, self.model.x0.shape, "state")
        if options.target is not None:
            point[..., -1] = options.target
        stream = (draws[..., 1] * NOISE_ROWS).astype(int)
        return Episode(
            point, np.zeros((*draws.shape[:-1], len(self.u_reach))), 0 * stream if stream.ndim else 0, stream
        )

    def step(self, episode: Episode, action: Array) -> Transition:
        point, _, age, stream = episode
        share, count = np.minimum(np.maximum(action, -1.0), 1.0), action.size // action.shape[-1]
        u, d, before, point = self.u_middle + self.u_reach * share, self.plant.d0, point, point.copy()
        if self.course is not None:
            point[..., -1], d = self.course[0].take(age + 1, mode="clip"), self.course[1].take(age, 0, mode="clip")
        stepper = self._steppers.get(count) or self._steppers.setdefault(count, self.plant.stepper(count))
        x = stepper(before[..., :-1], u, d)
        point[..., :-1] = x
        inside: Any
        if action.ndim == 1:
            inside, produced = all((np.abs(x[0] - self._middle) <= self._reach).tolist()), stepper.produced[0]
        else:
            inside, produced = (np.abs(x - self._middle) <= self._reach).all(-1), stepper.produced.copy()
        if action.ndim > 1 or not inside:  # a step with no solution leaves the last state on show
            point, produced = np.where(np.isnan(point), before, point), np.nan_to_num(produced)
        reward, info = self.earned(point, share, u)
        info["entropy_production_w_k"] = produced / self.plant.dt
        reward = reward if self.reward is None else self.reward(info)
        return Transition(Episode(point, u, age + 1, stream), reward, inside ^ True, age + 1 >= self.steps, info)

    def earned(self, point: Tensor, share: Tensor, u: Tensor) -> tuple[Tensor, dict[str, Tensor]]:
        """The reward and its parts, for NumPy and PyTorch alike."""
        columns = point.T
        error, effort = columns[self.place] - columns[-1], sum(column * column for column in share.T) / share.shape[-1]
        return (1 - _EFFORT * effort) / (1 + abs(error) / self._width), {"error": error, "effort": effort, "input": u}

    def observe(self, episode: Episode) -> Observation:
        point = episode.point
        if self.noise is not None:
            point = point + self.noise[(episode.stream + episode.age) % NOISE_ROWS]
        return bounded(point.dot(self.view) + self.offset)

    def decide(self, policy: Callable[[Observation], Any], situation: Situation[TargetForecast]) -> Array:
        x = np.where(np.isfinite(situation.measured), situation.measured, self.model.x0)
        action = policy(bounded(np.append(x, situation.forecast.target[0]) @ self.view + self.offset))
        return self.u_middle + self.u_reach * np.clip(action, -1, 1)

    def picture(self, episode: Episode) -> NDArray[np.uint8]:
        from twin.envs.pictures import system_picture

        return system_picture(self.model, self.place, episode.point, episode.u, episode.age * self.model.dt)

    def _drawn_state(self, draws: Array) -> Array:
        return self.model.x0


class PistonTask(TrackingTask):
    """It starts at rest, anywhere among the targets, with gas that is more or less warm."""

    def picture(self, episode: Episode) -> NDArray[np.uint8]:
        from twin.envs.pictures import piston_picture

        return piston_picture(self.model, episode.point, episode.u[0], episode.age * self.model.dt)

    def _drawn_state(self, draws: Array) -> Array:
        position = np.interp(draws[..., 0], (0, 1), piston.TARGET_RANGE_M)
        return piston.piston_state(position, np.interp(draws[..., 1], (0, 1), piston.START_ENTROPY_RANGE_J_PER_K))
