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
from twin.models.sensors import Sensors
from twin.models.stepper import Stepper
from twin.models.system_model import SystemModel
from twin.operation.situation import Situation, TargetForecast
from twin.plants import piston

_HALF_REWARD_AT = 0.02  # of the state's range
_ERROR_SCALE = 0.1
_EFFORT = 0.05
_OUTPUT_MARGIN = 0.1  # of its range, by which an output may leave it: measured runs often start at its very edge


class ResetOptions(Schema):
    target: float | None = None
    state: tuple[float, ...] | None = None


class Episode(NamedTuple):
    point: Array
    """The state, and then the target."""
    shown: Array
    """What is read, without noise, and then the target."""
    u: Array
    age: Any
    stream: Any


class TrackingTask(Task):
    """Every reward is above zero, so leaving the model's range, which ends the episode, never pays.

    Attributes:
        view, offset: An observation is `shown @ view + offset`.
        course: A target and the disturbances for each step, which then replace the drawn target and `d0`.
    """

    reset_options = ResetOptions
    horizon_steps, draws = 1, 4

    def __init__(
        self,
        sensors: Sensors,
        plant: SystemModel,
        targets: tuple[float, float],
        steps: int,
        sensor_noise: Array,
        reward: Reward | None,
    ) -> None:
        model, place, self.sensors = sensors.model, sensors.names.index(str(sensors.target)), sensors.on(plant)
        self.model, self.plant, self.place, self.steps, self.reward = model, plant, place, steps, reward
        self._targets, n = targets, len(sensors.names)
        self.course: tuple[Array, Array] | None = None
        self.first_state: Array | None = None
        self.noise = np.append(sensor_noise, 0.0) * noise_table(n + 1) if sensor_noise.any() else None
        self.observation_names = (*sensors.names, "target", "error")
        self.action_space = gym.spaces.Box(-1.0, 1.0, (len(model.inputs),), np.float32)
        self.u_middle, self.u_reach = (model.u_max + model.u_min) / 2, (model.u_max - model.u_min) / 2
        middle, span = (sensors.high + sensors.low) / 2, spans(sensors.low, sensors.high)
        self.middle, self.reach = middle, span * (0.5 + _OUTPUT_MARGIN * (sensors.read == "outputs"))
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
        u = np.zeros((*draws.shape[:-1], len(self.u_reach)))
        shown = self._shown(point, self.plant.u_idle, self.plant.d0)
        return Episode(point, shown, u, 0 * stream if stream.ndim else 0, stream)

    def step(self, episode: Episode, action: Array) -> Transition:
        point, _, _, age, stream = episode
        share, count = np.minimum(np.maximum(action, -1.0), 1.0), action.size // action.shape[-1]
        u, d, before, point = self.u_middle + self.u_reach * share, self.plant.d0, point, point.copy()
        if self.course is not None:
            point[..., -1], d = self.course[0].take(age + 1, mode="clip"), self.course[1].take(age, 0, mode="clip")
        stepper = self._steppers.get(count) or self._steppers.setdefault(count, self.plant.stepper(count))
        point[..., :-1] = stepper(before[..., :-1], u, d)
        shown = self._shown(point, u, d)
        inside: Any
        if action.ndim == 1:
            inside, produced = all((np.abs(shown[:-1] - self.middle) <= self.reach).tolist()), stepper.produced[0]
        else:
            inside, produced = (np.abs(shown[:, :-1] - self.middle) <= self.reach).all(-1), stepper.produced.copy()
        if not (inside.all() if action.ndim > 1 else inside):  # a step with no solution leaves the last state on show
            point, produced = np.where(np.isnan(point), before, point), np.nan_to_num(produced)
            shown = np.where(np.isnan(shown), episode.shown, shown)
        reward, info = self.earned(shown, share, u)
        info["entropy_production_w_k"] = produced / self.plant.dt
        reward = reward if self.reward is None else self.reward(info)
        after = Episode(point, shown, u, age + 1, stream)
        return Transition(after, reward, inside ^ True, age + 1 >= self.steps, info)

    def earned(self, shown: Tensor, share: Tensor, u: Tensor) -> tuple[Tensor, dict[str, Tensor]]:
        """The reward and its parts, for NumPy and PyTorch alike."""
        columns = shown.T
        error, effort = columns[self.place] - columns[-1], sum(column * column for column in share.T) / share.shape[-1]
        return (1 - _EFFORT * effort) / (1 + abs(error) / self._width), {"error": error, "effort": effort, "input": u}

    def observe(self, episode: Episode) -> Observation:
        shown = episode.shown
        if self.noise is not None:
            shown = shown + self.noise[(episode.stream + episode.age) % NOISE_ROWS]
        return bounded(shown.dot(self.view) + self.offset)

    def decide(self, policy: Callable[[Observation], Any], situation: Situation[TargetForecast]) -> Array:
        typical = self.sensors.readings(self.model.x0, self.model.u_idle, self.model.d0)
        read = np.where(np.isfinite(situation.measured), situation.measured, typical)
        action = policy(bounded(np.append(read, situation.forecast.target[0]) @ self.view + self.offset))
        return self.u_middle + self.u_reach * np.clip(action, -1, 1)

    def picture(self, episode: Episode) -> NDArray[np.uint8]:
        from twin.envs.pictures import system_picture

        place = self.place if self.sensors.read == "states" else -1  # the gauges are of states
        return system_picture(self.model, place, episode.point, episode.u, episode.age * self.model.dt)

    def _shown(self, point: Array, u: Array, d: Array) -> Array:
        if self.sensors.read == "states":
            return point
        return np.concatenate([self.sensors.readings(point[..., :-1], u, d), point[..., -1:]], axis=-1)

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
