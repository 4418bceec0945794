"""The heat network's linear algebra, with closed-form derivatives for PyTorch."""

from typing import Any

import numpy as np
import torch

from twin.models.building import linear
from twin.models.kalman import kalman_gain


class Response(torch.autograd.Function):
    """`Modes.response` of a symmetric matrix.

    The derivative is Daleckii and Krein's, which unlike that of `eigh` is finite for zones that are alike.
    """

    @staticmethod
    def forward(ctx: Any, symmetric: torch.Tensor) -> torch.Tensor:
        ctx.modes = linear.Modes.of(symmetric.numpy())
        return torch.from_numpy(ctx.modes.response())

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> torch.Tensor:
        rates, shapes = ctx.modes
        apart, middle = np.abs(rates[:, None] - rates), (np.abs(rates[:, None]) + np.abs(rates)) / 2
        apart = np.maximum(apart, 1e-5)
        low = np.maximum(middle - apart / 2, 0.0)
        slopes = (linear.mean_decay(low + apart) - linear.mean_decay(low)) / apart
        return torch.from_numpy(shapes @ (slopes * (shapes.T @ gradient.numpy() @ shapes)) @ shapes.T)


class Scan(torch.autograd.Function):
    """`linear.scan`, whose adjoint is the same scan backwards in time."""

    @staticmethod
    def forward(ctx: Any, A: torch.Tensor, v: torch.Tensor, restarts: np.ndarray) -> torch.Tensor:
        ctx.A, ctx.restarts = A.numpy(), restarts[restarts > 0]
        x = torch.from_numpy(linear.scan(ctx.A, v.numpy(), restarts))
        ctx.save_for_backward(x)
        return x

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, None]:
        x, restarts = ctx.saved_tensors[0].detach().numpy(), ctx.restarts
        adjoint = linear.scan(ctx.A.T, gradient.numpy()[::-1].copy(), len(x) - restarts)[::-1].copy()
        slope = adjoint[1:].T @ x[:-1] - adjoint[restarts].T @ x[restarts - 1]
        return torch.from_numpy(slope), torch.from_numpy(adjoint), None


class SteadyCovariance(torch.autograd.Function):
    """`linear.steady_covariance`. The gain is optimal, so only a Lyapunov equation is left to differentiate."""

    @staticmethod
    def forward(ctx: Any, A: torch.Tensor, Q: torch.Tensor, measured: int, variance: float) -> torch.Tensor:
        P = linear.steady_covariance(A.numpy(), Q.numpy(), measured, variance)
        gain = kalman_gain(P, slice(measured), variance)
        ctx.P, ctx.closed = P, A.numpy() @ (np.eye(len(P)) - gain @ np.eye(measured, len(P)))
        return torch.from_numpy(P.copy())

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, None, None]:
        total, power = (gradient + gradient.T).numpy() / 2, ctx.closed
        for _ in range(24):
            total, power = total + power.T @ total @ power, power @ power
            if np.abs(power).max() < 1e-6:
                break
        return torch.from_numpy(2 * total @ ctx.closed @ ctx.P), torch.from_numpy(total), None, None
