"""The tracking task in PyTorch."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch

from twin.core.errors import InputError
from twin.envs.task import NOISE_ROWS
from twin.envs.tracking.task import TrackingTask
from twin.iph.integrators import rk4
from twin.iph.torch_ops import TORCH


def tracking_rewards(
    task: TrackingTask, episode: Any, policy: Callable[[torch.Tensor], torch.Tensor]
) -> Iterator[torch.Tensor]:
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
