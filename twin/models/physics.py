"""A model's names, ranges and equations, for any backend."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from twin.core.arrays import Array, Tensor
from twin.iph.equations import Equations
from twin.iph.ops import Ops
from twin.iph.system import System


class Physics(ABC):
    """An IPH system with a time step and an operating range. All values are SI.

    Attributes:
        states, inputs, disturbances: Names.
        measured: The states that a controller can read; they come first. A system may have `outputs` instead.
        dt: The step, in s.
        x0, d0: A typical operating point.
        u_min, u_max: The limits of the inputs.
        x_min, x_max: The range of the states in the training data.
        system: The IPH form. Its inputs and disturbances are the model's, in the same order.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    disturbances: tuple[str, ...]
    measured: tuple[str, ...]
    dt: float
    x0: Array
    d0: Array
    u_min: Array
    u_max: Array
    x_min: Array
    x_max: Array

    @property
    @abstractmethod
    def system(self) -> System: ...

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of what is measured: the system's outputs, or else the `measured` states."""
        return tuple(self.system.outputs) or self.measured

    def observation(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """The values of the `outputs`."""
        if self.system.outputs:
            return self.equations(ops).outputs(self.chart(ops, x)[0], u, d)
        return ops.join(ops.split(x)[: len(self.measured)], x)

    @abstractmethod
    def advance(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """The state one step later."""

    def chart(self, ops: Ops, x: Tensor) -> tuple[Tensor, Tensor]:
        """The state of `system` for the model's state `x`, and the slope of each entry of `x` against it.

        A building shows temperatures, while its IPH form has entropies.
        """
        return x, ops.constant(np.ones(len(self.states)))

    def derivative(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """ẋ."""
        state, slope = self.chart(ops, x)
        return slope * self.equations(ops).rhs(state, u, d)

    def equations(self, ops: Ops) -> Equations:
        """The equations of `system`."""
        if ops not in self._equations:
            self._equations[ops] = Equations(self.system, ops)
        return self._equations[ops]

    @cached_property
    def _equations(self) -> dict[Ops, Equations]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        # Backends hold modules and symbols, which do not pickle; they are built again on demand.
        return {key: value for key, value in self.__dict__.items() if key != "_equations"}
