"""What every twin offers."""

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, Tensor
from twin.iph.equations import Equations, Terms
from twin.iph.ops import NUMPY, Ops
from twin.iph.system import System
from twin.models.saved import Saved

if TYPE_CHECKING:
    from twin.models.dynamics import Dynamics


class Model(Saved):
    """An IPH system with a time step and an operating range. All values are SI.

    The NumPy methods take one state `x`, input `u` and disturbance `d`, or batches along leading axes.

    Attributes:
        states, inputs, disturbances: Names.
        measured: The states that a controller can read; they come first.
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

    # The equations, for any backend.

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

    # The same on NumPy arrays.

    def step(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        """The state one step later, with `u` and `d` held."""
        return self.advance(NUMPY, *batched(x, u, d))

    @abstractmethod
    def balance(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> tuple[Array, Array]:
        """Over that step: the energy that came in through the ports in J, and the entropy produced in J/K."""

    def rhs(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        """ẋ."""
        return self.derivative(NUMPY, *batched(x, u, d))

    def energy(self, x: ArrayLike) -> Array:
        """H, in J, up to a constant."""
        return self.equations(NUMPY).energy(self._system_state(x))[..., 0][()]

    def entropy(self, x: ArrayLike) -> Array:
        """S, in J/K, up to a constant."""
        return self.equations(NUMPY).entropy(self._system_state(x))[..., 0][()]

    def entropy_production(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        """In W/K, inside the system and in the walls to its surroundings. Never negative."""
        return self._terms(x, u, d)[1].entropy_production[..., 0][()]

    def port_power(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        """The power that enters through all ports, in W. It equals the rate of H."""
        e, terms = self._terms(x, u, d)
        return (e * terms.ports).sum(-1)

    def to_casadi(self) -> "Dynamics":
        """The model as `casadi.Function` objects."""
        from twin.models.dynamics import Dynamics

        return Dynamics(self)

    def _system_state(self, x: ArrayLike) -> Array:
        return self.chart(NUMPY, np.asarray(x, dtype=float))[0]

    def _terms(self, x: ArrayLike, u: ArrayLike, d: ArrayLike) -> tuple[Array, Terms]:
        x, u, d = batched(x, u, d)
        state, equations = self._system_state(x), self.equations(NUMPY)
        e = equations.costate(state)
        return e, equations.terms(state, e, u, d)

    @cached_property
    def _equations(self) -> dict[Ops, Equations]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        # Backends hold modules and symbols, which do not pickle; they are built again on demand.
        return {key: value for key, value in self.__dict__.items() if key != "_equations"}

    def __repr__(self) -> str:
        sizes = f"{len(self.states)} states, {len(self.inputs)} inputs, {len(self.disturbances)} disturbances"
        return f"<{type(self).__name__}: {sizes}, step {self.dt:g} s>"


def batched(*vectors: ArrayLike) -> list[Array]:
    """Vectors as float arrays with the same leading axes."""
    arrays = [np.atleast_1d(np.asarray(vector, dtype=float)) for vector in vectors]
    batch = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    return [np.broadcast_to(array, (*batch, array.shape[-1])) for array in arrays]


def spans(low: Array, high: Array) -> Array:
    """The sizes by which states and inputs are scaled."""
    return np.where(high > low, high - low, 1.0)
