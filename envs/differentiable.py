"""Episodes in PyTorch, for training a policy by its gradient."""

from collections.abc import Callable, Iterator
from copy import copy
from itertools import islice
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium.utils import seeding

from twin.core.errors import InputError
from twin.envs.building.observations import indoors
from twin.envs.building.task import BuildingTask
from twin.envs.task import NOISE_ROWS, OBSERVATION_LIMIT
from twin.envs.tracking.differentiable import tracking_rewards
from twin.envs.tracking.task import TrackingTask
from twin.iph.torch_ops import TORCH
from twin.plants.twin_plant import TwinPlant

Policy = Callable[[torch.Tensor], torch.Tensor]


def rewards(env: gym.Env, policy: Policy, episodes: int, steps: int, seed: int) -> torch.Tensor:
    task: Any = getattr(env.unwrapped, "task", None)
    if not isinstance(task, BuildingTask | TrackingTask):
        raise InputError("env", "it is no twin environment", 'Give one such as gym.make("twin/Apartment-v0").')
    if not (1 <= steps <= task.steps and episodes >= 1):
        raise InputError("steps", f"got {episodes} episodes of {steps}", f"Use some of 1 to {task.steps} steps.")
    draws = np.array([seeding.np_random(seed + i)[0].random(task.draws) for i in range(episodes)])
    episode = task.begin(draws, task.checked_options(None))

    def acting(seen: torch.Tensor) -> torch.Tensor:
        return policy(seen.clip(-OBSERVATION_LIMIT, OBSERVATION_LIMIT).float()).double()

    course = (
        _building(task, episode, acting) if isinstance(task, BuildingTask) else tracking_rewards(task, episode, acting)
    )
    return torch.stack(list(islice(course, steps)))


def _building(task: BuildingTask, episode: Any, policy: Policy) -> Iterator[torch.Tensor]:
    (course, *variants), zones, row = task.courses, episode.power_w.shape[-1], episode.row
    is_plain = isinstance(task.plant, TwinPlant) and course.equipment.is_plain and task.conditions.faults is None
    if not is_plain or variants or task.action == "valve" or task.actuation == "setpoint":
        remedy = "Use a twin as the plant, actuated by power, with no valves, devices, randomisation or faults."
        raise InputError("env", "this environment has no gradient", remedy)
    plant: Any = copy(task.plant)
    plant.ops, course = TORCH, course.on(plant, TORCH)
    x, power, stored = map(TORCH.constant, (episode.x, episode.power_w, episode.stored))
    while True:
        noise = 0.0 if task.noise_k is None else task.noise_k[(episode.stream + row) % NOISE_ROWS]
        readings = x[:, :zones] + TORCH.constant(noise)
        known = TORCH.constant(task.observer(row, episode.readings_k, episode.stored, episode.stream)[:, zones:])
        action = policy(torch.cat([indoors(readings), known], dim=1))
        x, power, stored, meters = task.advanced(course, x, readings, power, stored, action, row)
        yield task.earned(x[:, :zones], power, meters.used_w, meters.grid_w, row, {}, TORCH)[0]
        row = row + 1
