"""What every twin offers."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array
from twin.iph.equations import RateParts
from twin.iph.ops import NUMPY
from twin.models.physics import Physics
from twin.models.saved import Saved

if TYPE_CHECKING:
    from twin.models.dynamics import Dynamics


class Model(Physics, Saved):
    """A model that can be saved, stepped on NumPy arrays and exported. All values are SI.

    The methods take one state `x`, input `u` and disturbance `d`, or batches along leading axes.
    """

    def step(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        """The state one step later, with `u` and `d` held."""
        return self.advance(NUMPY, *batched(x, u, d))

    @abstractmethod
    def balance(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> tuple[Array, Array]:
        """Over that step: the energy that came in through the ports in J, and the entropy produced in J/K."""

    def rhs(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        """ẋ."""
        return self.derivative(NUMPY, *batched(x, u, d))

    def output(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        """The values of the `outputs`."""
        return self.observation(NUMPY, *batched(x, u, d))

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
        from twin.models.dynamics import Dynamics  # on demand: a building steps without CasADi

        return Dynamics(self)

    def _system_state(self, x: ArrayLike) -> Array:
        return self.chart(NUMPY, np.asarray(x, dtype=float))[0]

    def _terms(self, x: ArrayLike, u: ArrayLike, d: ArrayLike) -> tuple[Array, RateParts]:
        x, u, d = batched(x, u, d)
        state, equations = self._system_state(x), self.equations(NUMPY)
        return equations.costate(equations.clipped(state)), equations.rhs_parts(state, u, d)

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
