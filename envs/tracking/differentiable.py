"""The tracking task in PyTorch."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch

from twin.core.errors import InputError
from twin.envs.task import NOISE_ROWS
from twin.envs.tracking.task import TrackingTask
from twin.iph.torch_ops import TORCH
from twin.models.explicit import ExplicitStep


def tracking_rewards(
    task: TrackingTask, episode: Any, policy: Callable[[torch.Tensor], torch.Tensor]
) -> Iterator[torch.Tensor]:
    """Runge–Kutta steps: close to the environment's implicit ones, and many times cheaper to differentiate."""
    if task.course is not None:
        raise InputError("env", "a scenario's environment has no gradient", "Use one from gym.make.")
    step, x, shown, age = (
        ExplicitStep(task.plant),
        TORCH.constant(episode.point[:, :-1]),
        TORCH.constant(episode.shown),
        0,
    )
    view, offset, u_middle, u_reach = map(TORCH.constant, (task.view, task.offset, task.u_middle, task.u_reach))
    middle, reach, d = map(TORCH.constant, (task.middle, task.reach, np.tile(task.plant.d0, (len(x), 1))))
    alive = torch.ones(len(x), dtype=torch.bool)
    while True:
        noise = 0.0 if task.noise is None else task.noise[(episode.stream + age) % NOISE_ROWS]
        share = policy((shown + TORCH.constant(noise)) @ view + offset).clip(-1, 1)
        u = u_middle + u_reach * share
        x, age = torch.where(alive[:, None], step(TORCH, x, u, d), x), age + 1
        shown = torch.cat([task.sensors.readings(x, u, d, TORCH), shown[:, -1:]], dim=1)
        reward, info = task.earned(shown, share, u)
        yield alive * (reward if task.reward is None else task.reward(info))
        alive = alive & ((shown[:, :-1] - middle).abs() <= reach).all(dim=1)
