"""From an environment's keywords to its task."""

from datetime import timedelta
from typing import Any

import numpy as np
from pydantic import Field

from twin.core.errors import InputError, suggest
from twin.core.schema import Duration, Schema, validate
from twin.envs.task import Reward
from twin.envs.tracking.task import PistonTask, TrackingTask
from twin.models.system_model import SystemModel
from twin.plants import piston
from twin.plants.loading import load_model, load_plant


class SystemOptions(Schema):
    """`targets` is the range that targets are drawn from; by default, the middle half of the state's."""

    model: Any
    state: str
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
    for name in (options.state, *options.sensor_noise):
        if name not in model.states:
            raise InputError("state", f"{name!r} is not a state of the model", suggest(name, model.states))
    place = model.states.index(options.state)
    low, high = model.x_min[place], model.x_max[place]
    targets = options.targets or (0.75 * low + 0.25 * high, 0.25 * low + 0.75 * high)
    if not low <= targets[0] <= targets[1] <= high:
        raise InputError(
            "targets", f"got {targets}", f"Give (low, high) inside the model's range, {low:g} to {high:g}."
        )
    episode = options.episode or timedelta(seconds=piston.EPISODE_STEPS * model.dt)
    noise = np.array([options.sensor_noise.get(name, 0.0) for name in model.states])
    steps = max(1, round(episode.total_seconds() / model.dt))
    return kind(model, load_plant(options.plant, model), place, targets, steps, noise, options.reward)


def piston_task(keywords: dict[str, Any]) -> TrackingTask:
    return system_task({"model": "piston", "state": "q", "targets": piston.TARGET_RANGE_M} | keywords, PistonTask)
