"""Dynamics as functions of one unconstrained vector, which is all that training needs to know."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch

from twin.core.arrays import Array
from twin.iph import System
from twin.iph.equations import Equations
from twin.iph.torch_ops import TORCH


class Functions(NamedTuple):
    """ẋ from the states and the drive (inputs, then disturbances), and the outputs from the states."""

    rhs: Callable[[torch.Tensor, torch.Tensor], torch.Tensor]
    outputs: Callable[[torch.Tensor], torch.Tensor]


class Learnable(ABC):
    """Attributes:
    start: The vector before training.
    spread: How far each of its entries may plausibly lie from there.
    """

    start: torch.Tensor
    spread: torch.Tensor

    @abstractmethod
    def values(self, theta: torch.Tensor) -> dict[str, torch.Tensor]:
        """The parameters by name."""

    @abstractmethod
    def functions(self, theta: torch.Tensor) -> Functions: ...


class LearnableSystem(Learnable):
    """Whatever must keep its sign is held by its logarithm, so every vector is a system of the class."""

    def __init__(self, system: System) -> None:
        self.system, self._fixed = system, {name: TORCH.constant(v) for name, v in system.values().items()}
        positive = {f"{net.name}.{key}" for net in system.networks for key in net.POSITIVE}
        frozen = {f"{net.name}.{key}" for net in system.networks for key in net.NORMALISATION}
        self._free = {
            name: name in positive or ("." not in name and bool(value != 0))
            for name, value in self._fixed.items()
            if name not in frozen and {name, name.partition(".")[0]}.isdisjoint(system.fixed)
        }
        starts = [
            (self._fixed[n].abs().log() if logged else self._fixed[n]).ravel() for n, logged in self._free.items()
        ]
        spreads = [1.0 if "." in name else 10.0 if logged else np.inf for name, logged in self._free.items()]
        self._sizes = [len(start) for start in starts]
        self.start = torch.cat([TORCH.constant([]), *starts])
        self.spread = TORCH.constant(np.repeat(spreads, self._sizes))

    def values(self, theta: torch.Tensor) -> dict[str, torch.Tensor]:
        values = dict(self._fixed)
        for (name, logged), part in zip(self._free.items(), theta.split(self._sizes), strict=False):
            part = part.reshape(values[name].shape)
            values[name] = values[name].sign() * part.exp() if logged else part
        return values

    def functions(self, theta: torch.Tensor) -> Functions:
        equations, inputs = Equations(self.system, TORCH, self.values(theta)), len(self.system.inputs)
        return Functions(lambda x, drive: equations.rhs(x, drive[..., :inputs], drive[..., inputs:]), equations.outputs)

    def fitted(self, theta: torch.Tensor) -> System:
        """The system with these parameters."""
        return self.system.with_values({name: value.detach().numpy() for name, value in self.values(theta).items()})


class PlainOde(Learnable):
    """The paper's baseline: ẋ is a network with two layers of 32, on normalised states. It knows no physics."""

    def __init__(self, states: Array, rates: Array, seed: int) -> None:
        self._center, self._scale, self._rate = map(TORCH.constant, (states.mean(0), states.std(0), rates.std(0)))
        n, rng = states.shape[1], np.random.default_rng(seed)
        self._shapes = {"W1": (n, 32), "b1": (32,), "W2": (32, 32), "b2": (32,), "W3": (32, n), "b3": (n,)}
        self.spread = TORCH.constant(np.concatenate([np.full(s, s[0] ** -0.5).ravel() for s in self._shapes.values()]))
        self.start = self.spread * TORCH.constant(rng.normal(0, 0.5, len(self.spread)))

    def values(self, theta: torch.Tensor) -> dict[str, torch.Tensor]:
        parts = theta.split([int(np.prod(shape)) for shape in self._shapes.values()])
        return {name: part.reshape(shape) for (name, shape), part in zip(self._shapes.items(), parts, strict=True)}

    def functions(self, theta: torch.Tensor) -> Functions:
        W1, b1, W2, b2, W3, b3 = self.values(theta).values()

        def rhs(x: torch.Tensor, drive: torch.Tensor) -> torch.Tensor:
            return self._rate * (torch.tanh(torch.tanh((x - self._center) / self._scale @ W1 + b1) @ W2 + b2) @ W3 + b3)

        return Functions(rhs, lambda x: x)
