"""The heat network's linear algebra, with closed-form derivatives for PyTorch."""

from typing import Any

import numpy as np
import torch

from twin.core.arrays import Array
from twin.models.building import linear
from twin.models.kalman import kalman_gain


class Response(torch.autograd.Function):
    """`Modes.response` of a symmetric matrix, and the shapes of its modes, which count as constants.

    The derivative is Daleckii and Krein's, which unlike that of `eigh` is finite for zones that are alike.
    """

    @staticmethod
    def forward(ctx: Any, symmetric: torch.Tensor) -> tuple[torch.Tensor, Array]:
        ctx.modes = linear.Modes.of(symmetric.numpy())
        return torch.from_numpy(ctx.modes.response()), ctx.modes.shapes

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor, _: None) -> torch.Tensor:
        rates, shapes = ctx.modes
        apart, middle = np.abs(rates[:, None] - rates), (np.abs(rates[:, None]) + np.abs(rates)) / 2
        apart = np.maximum(apart, 1e-5)
        low = np.maximum(middle - apart / 2, 0.0)
        slopes = (linear.mean_decay(low + apart) - linear.mean_decay(low)) / apart
        return torch.from_numpy(shapes @ (slopes * (shapes.T @ gradient.numpy() @ shapes)) @ shapes.T)


class Scan(torch.autograd.Function):
    """`linear.scan`, whose adjoint is the same scan backwards in time.

    An A that `is_diagonal` is scanned as a vector, and still gets a derivative for every entry.
    """

    @staticmethod
    def forward(ctx: Any, A: torch.Tensor, v: torch.Tensor, restarts: np.ndarray, is_diagonal: bool) -> torch.Tensor:
        ctx.A, ctx.restarts = A.numpy().diagonal().copy() if is_diagonal else A.numpy(), restarts[restarts > 0]
        x = torch.from_numpy(linear.scan(ctx.A, v.numpy(), ctx.restarts))
        ctx.save_for_backward(x)
        return x

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor | None, torch.Tensor, None, None]:
        x, restarts, slope = ctx.saved_tensors[0].detach().numpy(), ctx.restarts, None
        adjoint = linear.scan(ctx.A.T, gradient.numpy()[::-1].copy(), len(x) - restarts)[::-1].copy()
        if ctx.needs_input_grad[0]:
            slope = torch.from_numpy(adjoint[1:].T @ x[:-1] - adjoint[restarts].T @ x[restarts - 1])
        return slope, torch.from_numpy(adjoint), None, None


class SteadyCovariance(torch.autograd.Function):
    """`linear.steady_covariance`. The gain is optimal, so only a Lyapunov equation is left to differentiate."""

    @staticmethod
    def forward(ctx: Any, A: torch.Tensor, Q: torch.Tensor, measured: int, variance: float) -> torch.Tensor:
        ctx.A, ctx.measured, ctx.variance = A.numpy(), measured, variance
        ctx.P = linear.steady_covariance(ctx.A, Q.numpy(), measured, variance)
        return torch.from_numpy(ctx.P.copy())

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, None, None]:
        closed, identity, shift = ctx.A.copy(), np.eye(len(ctx.A), dtype=ctx.A.dtype), linear.SHIFT
        closed[:, : ctx.measured] -= ctx.A @ kalman_gain(ctx.P, slice(ctx.measured), ctx.variance)
        inverse = np.linalg.inv(identity - shift * closed)
        power = ((1 - shift**2) * inverse - identity) / shift
        total = (1 - shift**2) / 2 * inverse.T @ (gradient + gradient.T).numpy() @ inverse
        for _ in range(24):
            total, power = total + power.T @ total @ power, power @ power
            if np.abs(power).max() < 1e-4:
                break
        return torch.from_numpy(2 * total @ closed @ ctx.P), torch.from_numpy(total), None, None
