"""L-BFGS whose memory of the curvature outlives a change of the data."""

from collections import deque
from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np
import torch
from scipy.linalg.blas import dtrsv

from twin.core.arrays import Array

Objective = Callable[[torch.Tensor], torch.Tensor]

_MEMORY = 100
_PATIENCE = 15


class Search:
    """A point and the curvature met on the way there.

    A search that has converged on a sample of the data goes on to all of it with near-Newton steps, which
    neither SciPy's nor PyTorch's L-BFGS can do.
    """

    def __init__(self, point: Array) -> None:
        self.point = point
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)

    def descend(
        self, objective: Objective, iterations: int, report: Callable[[float], None], tolerance: float = 2e-4
    ) -> Self:
        """A search that has gone on from this one, until the objective falls by less than `tolerance` of itself."""
        search = copy(self)
        search._pairs = self._pairs.copy()
        value, gradient = _evaluate(objective, search.point)
        values = [value]
        for iteration in range(iterations):
            report(iteration / iterations)
            step = search._direction(gradient)
            step /= max(1.0, np.abs(step).max())
            for _ in range(20):
                value, new_gradient = _evaluate(objective, search.point + step)
                if value <= values[-1] + 1e-4 * (gradient @ step):
                    break
                step = step * 0.3
            else:
                break
            if (curvature := float(step @ (new_gradient - gradient))) > 0:
                search._pairs.append((step, new_gradient - gradient, curvature))
            search.point, gradient = search.point + step, new_gradient
            values.append(value)
            if len(values) > _PATIENCE and values[-_PATIENCE] - value < tolerance * abs(value):
                break
        return search

    def _direction(self, gradient: Array) -> Array:
        if not self._pairs:
            return -0.1 * gradient / max(np.abs(gradient).max(), 1e-300)
        # Each of the usual two loops over the pairs is a triangular system.
        steps, changes, curvatures = map(np.array, zip(*self._pairs, strict=True))
        overlaps = (changes @ steps.T).T
        np.fill_diagonal(overlaps, curvatures)
        weights = dtrsv(overlaps, steps @ -gradient)
        direction = (-gradient - weights @ changes) * (curvatures[-1] / (changes[-1] @ changes[-1]))
        return np.asarray(direction + dtrsv(overlaps, curvatures * weights - changes @ direction, trans=1) @ steps)


def _evaluate(objective: Objective, point: Array) -> tuple[float, Array]:
    """The value and the gradient. A point where they cannot be had counts as infinitely bad."""
    tensor = torch.tensor(point, requires_grad=True)
    try:
        with np.errstate(all="ignore"), torch.enable_grad():
            value = objective(tensor)
            gradient = torch.autograd.grad(value, tensor)[0].numpy()
    except (np.linalg.LinAlgError, torch.linalg.LinAlgError):
        return np.inf, np.zeros_like(point)
    return (value.item(), gradient) if np.isfinite(gradient).all() else (np.inf, np.zeros_like(point))
