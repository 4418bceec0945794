"""Episodes in PyTorch, for training a policy by its gradient."""

from collections.abc import Callable, Iterator
from functools import partial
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
from twin.envs.tracking.task import TrackingTask
from twin.iph.integrators import rk4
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

    course = _building(task, episode, acting) if isinstance(task, BuildingTask) else _tracking(task, episode, acting)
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


def _tracking(task: TrackingTask, episode: Any, policy: Policy) -> Iterator[torch.Tensor]:
    """Runge–Kutta steps: close to the environment's implicit ones, and many times cheaper to differentiate."""
    if task.course is not None:
        raise InputError("env", "a scenario's environment has no gradient", "Use one from gym.make.")
    plant, point, age, substeps = task.plant, TORCH.constant(episode.point), 0, task.plant.content().substeps
    view, offset, middle, reach = map(TORCH.constant, (task.view, task.offset, task.u_middle, task.u_reach))
    low, high, d = map(TORCH.constant, (task.model.x_min, task.model.x_max, np.tile(plant.d0, (len(point), 1))))
    alive = torch.ones(len(point), dtype=torch.bool)
    while True:
        noise = 0.0 if task.noise is None else task.noise[(episode.stream + age) % NOISE_ROWS]
        share = policy((point + TORCH.constant(noise)) @ view + offset).clip(-1, 1)
        x, u = point[:, :-1], middle + reach * share
        for _ in range(substeps):
            x = rk4(partial(plant.derivative, TORCH, u=u, d=d), x, plant.dt / substeps)
        point, age = torch.where(alive[:, None], torch.cat([x, point[:, -1:]], dim=1), point), age + 1
        reward, info = task.earned(point, share, u)
        yield alive * (reward if task.reward is None else task.reward(info))
        alive = alive & ((x >= low) & (x <= high)).all(dim=1)
