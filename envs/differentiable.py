"""Episodes in PyTorch, for training a policy by its gradient."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium.utils import seeding

from twin.core.errors import InputError
from twin.envs.building.actions import commanded_w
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
    plant, options, conditions = task.plant, task.options, task.conditions
    if not isinstance(plant, TwinPlant) or options.action == "valve" or options.randomise or conditions.faults:
        remedy = "Use a twin as the plant, power or setpoint actions, and no randomisation or faults."
        raise InputError("env", "this environment has no gradient", remedy)
    model, zones, x, row = plant.model, len(plant.zones), TORCH.constant(episode.x), episode.row
    full = TORCH.constant([plant.heating_max_w, plant.cooling_max_w])
    heating, cooling = (TORCH.constant(model.inputs_from(sign * np.eye(zones)) * sign) for sign in (1, -1))
    while True:
        noise = 0.0 if task.noise_k is None else task.noise_k[(episode.stream + row) % NOISE_ROWS]
        readings = x[:, :zones] + TORCH.constant(noise)
        known = TORCH.constant(task.observer(row, episode.readings_k, episode.stream)[:, zones:])
        power = commanded_w(options.action, policy(torch.cat([indoors(readings), known], dim=1)), readings, *full)
        d = task.courses[0].forcing[row]
        d[:, -zones:] += conditions.occupancy_w[row]
        x = model.advance(TORCH, x, power.relu() @ heating + (power - power.relu()) @ cooling, TORCH.constant(d))
        reward, info = task.earned(x[:, :zones], power, row, TORCH.constant)
        yield reward if options.reward is None else options.reward(info)
        row = row + 1
