"""Trajectories cut into segments, each predicted from a start state of its own."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch

from twin.core.arrays import Array
from twin.identification.system.learnable import Functions, Learnable
from twin.iph.integrators import rk4
from twin.iph.torch_ops import TORCH
from twin.readers.trajectories import Trajectory

_JACOBIAN_ENTRIES = 2_000_000  # held at once


class Shooting:
    """Arrays have the shape `(steps, segments, …)`. A short segment is padded, and `is_read` is false there."""

    def __init__(
        self, learnable: Learnable, trajectories: Sequence[Trajectory], steps: int, dt: float, substeps: int
    ) -> None:
        self.learnable, self._dt, self._substeps = learnable, dt, substeps
        outputs, drive = (np.vstack(arrays) for arrays in zip(*trajectories, strict=True))
        ends = np.cumsum([len(trajectory.outputs) for trajectory in trajectories])
        segments = [
            part
            for rows in np.split(np.arange(ends[-1]), ends[:-1])
            for part in np.array_split(rows, -(-len(rows) // steps))
        ]
        self.firsts, lengths = np.array([(rows[0], len(rows)) for rows in segments]).T
        ages = np.arange(lengths.max())[:, None]
        rows, self._is_real = self.firsts + np.minimum(ages, lengths - 1), ages < lengths
        self._goes_on = torch.from_numpy(ages + 1 < lengths)[..., None]
        self._is_read = torch.from_numpy(~np.isnan(outputs[rows]) & self._is_real[..., None])
        self._readings, self._drive = TORCH.constant(np.nan_to_num(outputs[rows])), TORCH.constant(drive[rows])
        spread = np.nanstd(outputs, axis=0)
        self._weights = self._is_read / TORCH.constant(np.where(spread > 0, spread, 1.0))
        self.count = int(self._is_read.sum())

    def states(self, theta: torch.Tensor, starts: torch.Tensor) -> torch.Tensor:
        functions, states = self.learnable.functions(theta), [starts]
        for drive, goes_on in zip(self._drive[:-1], self._goes_on, strict=False):
            states.append(torch.where(goes_on, self._step(functions, states[-1], drive), states[-1]))
        return torch.stack(states)

    def errors(self, theta: torch.Tensor, states: torch.Tensor) -> torch.Tensor:
        """Predictions minus readings, in standard deviations of each output; zero where nothing was read."""
        return (self.learnable.functions(theta).outputs(states) - self._readings) * self._weights

    def by_row(self, values: torch.Tensor) -> Array:
        """Values in the order of the trajectories' rows."""
        return values.detach().numpy().swapaxes(0, 1)[self._is_real.T]

    def jacobians(self, theta: torch.Tensor, states: torch.Tensor) -> Iterator[tuple[slice, torch.Tensor]]:
        """For blocks of steps, the slopes of the errors against theta and then the segment's start.

        Each step's own slopes are found for the whole block at once, which leaves one small product in the loop.
        """

        def local(theta: torch.Tensor, x: torch.Tensor, drive: torch.Tensor) -> torch.Tensor:
            return self._step(self.learnable.functions(theta), x, drive)

        def shown(theta: torch.Tensor, x: torch.Tensor, _: torch.Tensor) -> torch.Tensor:
            return self.learnable.functions(theta).outputs(x)

        def slopes(function: Callable[..., torch.Tensor], block: slice) -> list[torch.Tensor]:
            each = torch.func.vmap(torch.func.jacrev(function, argnums=(0, 1)), in_dims=(None, 0, 0))
            found = each(theta, states[block].flatten(0, 1), self._drive[block].flatten(0, 1))
            return [slope.unflatten(0, states[block].shape[:2]) for slope in found]

        steps, segments, n = states.shape
        size, P = max(1, _JACOBIAN_ENTRIES // (segments * n * (len(theta) + n))), len(theta)
        shows_states = self.learnable.functions(theta).outputs(states) is states
        S = torch.cat([states.new_zeros(n, P), torch.eye(n)], dim=1).expand(segments, -1, -1)
        for block in (slice(first, first + size) for first in range(0, steps, size)):
            chain = []
            for by_theta, by_state in zip(*slopes(local, block), strict=True):
                chain.append(S)
                S = by_state @ S
                S[..., :P] += by_theta
            jacobian = torch.stack(chain)
            if not shows_states:
                by_theta, by_state = slopes(shown, block)
                jacobian = by_state @ jacobian
                jacobian[..., :P] += by_theta
            yield block, torch.where(self._is_read[block, ..., None], jacobian * self._weights[block, ..., None], 0.0)

    def _step(self, functions: Functions, x: torch.Tensor, drive: torch.Tensor) -> torch.Tensor:
        for _ in range(self._substeps):
            x = rk4(lambda state: functions.rhs(state, drive), x, self._dt / self._substeps)
        return x
