"""What a fit makes small: the mean square of the errors, or a user's own loss and penalty."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from twin.core.arrays import Array
from twin.identification.system.learnable import Learnable, LearnableSystem

if TYPE_CHECKING:
    import torch

Loss = Callable[["torch.Tensor"], "torch.Tensor"]
Penalty = Callable[[dict[str, "torch.Tensor"]], "torch.Tensor"]


@dataclass(frozen=True)
class Misfit:
    """A user's terms take PyTorch tensors, which also gives their slopes."""

    loss: Loss | None = None
    penalty: Penalty | None = None

    def __call__(self, learnable: Learnable, theta: Array, errors: Array) -> tuple[float, Array, Array]:
        """Its value, and its slopes against theta and the errors."""
        if self.loss is None and self.penalty is None:
            return float(np.mean(errors**2)), 0 * theta, 2 / errors.size * errors
        import torch

        from twin.iph.torch_ops import TORCH

        vector, misses = (TORCH.constant(values).requires_grad_() for values in (theta, errors))
        with torch.enable_grad():
            total = self.loss(misses[:, None]) if self.loss else misses.square().mean()
            if self.penalty:
                known = learnable.system.values() if isinstance(learnable, LearnableSystem) else {}
                named = learnable.named(learnable.values(vector, TORCH), TORCH)
                total = total + self.penalty({name: TORCH.constant(value) for name, value in known.items()} | named)
            direct, pushes = torch.autograd.grad(total, (vector, misses), materialize_grads=True)
        return total.item(), direct.numpy(), pushes.numpy()
