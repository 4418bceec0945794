"""From an environment's keywords to its task."""

from datetime import timedelta
from typing import Any

from pydantic import Field

from twin.core.errors import InputError
from twin.core.schema import Duration, validate
from twin.envs.task import Reward
from twin.envs.tracking.task import PistonTask, TrackingTask
from twin.models.sensors import Aim
from twin.models.system_model import SystemModel
from twin.plants import piston
from twin.plants.loading import load_model, load_plant


class SystemOptions(Aim):
    """`targets` is the range that targets are drawn from; by default, the middle half of the tracked quantity's."""

    model: Any
    plant: Any = None
    targets: tuple[float, float] | None = None
    episode: Duration | None = None
    sensor_noise: dict[str, float] = Field(default_factory=dict)
    reward: Reward | None = None


def system_task(keywords: dict[str, Any], kind: type[TrackingTask] = TrackingTask) -> TrackingTask:
    options = validate(SystemOptions, keywords, "the environment")
    model = load_model(options.model)
    if not isinstance(model, SystemModel) or not model.inputs:
        raise InputError("model", "it is a building, or has no inputs", 'For a building, use "twin/Building-v0".')
    if options.model_fields_set.isdisjoint({"state", "output"}):
        raise InputError("the environment", "'state' is missing", "Name the `state` or the `output` to control.")
    sensors = options.sensors(model)
    sensors.require([str(sensors.target)], "state")
    low, high = sensors.target_range()
    targets = options.targets or (0.75 * low + 0.25 * high, 0.25 * low + 0.75 * high)
    if not low <= targets[0] <= targets[1] <= high:
        raise InputError(
            "targets", f"got {targets}", f"Give (low, high) inside the model's range, {low:g} to {high:g}."
        )
    episode = options.episode or timedelta(seconds=piston.EPISODE_STEPS * model.dt)
    noise = sensors.noise(options.sensor_noise)
    steps = max(1, round(episode.total_seconds() / model.dt))
    return kind(sensors, load_plant(options.plant, model), targets, steps, noise, options.reward)


def piston_task(keywords: dict[str, Any]) -> TrackingTask:
    return system_task({"model": "piston", "state": "q", "targets": piston.TARGET_RANGE_M} | keywords, PistonTask)
