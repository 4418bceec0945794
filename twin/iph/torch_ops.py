"""The PyTorch backend, in float64. Only fitting, auditing and differentiable rollouts import this."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from numpy.typing import ArrayLike

from twin.core.arrays import Tensor
from twin.iph.ops import Ops


class TorchOps(Ops):
    math = torch

    def constant(self, value: ArrayLike) -> Tensor:
        return torch.from_numpy(np.array(value, dtype=float))

    def join(self, scalars: Sequence[Tensor], like: Tensor) -> Tensor:
        if not scalars:
            return like[..., :0]
        columns = [torch.as_tensor(scalar, dtype=like.dtype) for scalar in scalars]
        return torch.cat(torch.broadcast_tensors(like[..., :1], *columns)[1:], dim=-1)

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return torch.maximum(torch.as_tensor(a, dtype=torch.float64), torch.as_tensor(b, dtype=torch.float64))

    def minimum(self, a: Tensor, b: Tensor) -> Tensor:
        return -self.maximum(-a, -b)

    def split(self, vector: Tensor) -> list[Tensor]:
        return list(vector.unsqueeze(-1).unbind(-2))

    def sigmoid(self, x: Tensor) -> Tensor:
        return torch.sigmoid(x)

    def newton(self, residual: Callable[[Tensor], Tensor], guess: Tensor, iterations: int, reused: int = 0) -> Tensor:
        # The Jacobian is a constant to autograd: at a root, the derivative of a Newton step is that of the
        # root itself. The extra step makes sure that the last one starts from there.
        for remaining in range(iterations, -1, -1):
            with torch.enable_grad():
                z = guess.detach().requires_grad_()
                error = residual(z)
                rows = [torch.autograd.grad(e.sum(), z, retain_graph=True)[0] for e in error.unbind(-1)]
            z = z.detach()
            error = error.detach() if remaining else residual(z)
            guess = z - torch.linalg.solve(torch.stack(rows, dim=-2), error.unsqueeze(-1)).squeeze(-1)
        return guess


TORCH = TorchOps()
