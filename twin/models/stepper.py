"""Fast stepping of a general system: its discrete-gradient step, traced once and run on NumPy buffers."""

from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np

from twin.core.arrays import Array
from twin.iph.casadi_ops import CASADI

if TYPE_CHECKING:
    from twin.models.system_model import SystemModel

_SOLVED = 1e-25
_MOST_HALVINGS = 8


def trace_step(model: "SystemModel", iterations: int) -> ca.Function:
    """[x, u, d, dt] → [x', energy supplied, entropy produced, unsolved], each as one vector."""
    x, u, d = (ca.SX.sym("v", 1, len(names)) for names in (model.states, model.inputs, model.disturbances))
    dt = ca.SX.sym("dt")
    step = model.balanced_step(CASADI, x, u, d, dt, iterations)
    return ca.Function("step", [ca.horzcat(x, u, d, dt).T], [ca.densify(ca.horzcat(*step).T)], {"cse": True})


class Stepper:
    """Steps `batch` states at a time. It owns its buffers, so use one for each environment or thread.

    A few Newton steps mostly suffice. Where they do not, the step is taken again with all of the model's, and
    then in halves, so that the laws still hold.
    A state for which that fails too comes back as NaN.

    Attributes:
        supplied: The energy that came in through the ports in the last step, in J, for each state.
        produced: The entropy produced in it, in J/K.
    """

    def __init__(self, model: "SystemModel", batch: int = 1) -> None:
        self._model, self._batch = model, batch
        n, m = len(model.states), len(model.inputs)
        self._in = np.full((batch, n + m + len(model.disturbances) + 1), model.dt)
        self._out = np.zeros((batch, n + 3))
        self._x, self._u, self._d = self._in[:, :n], self._in[:, n : n + m], self._in[:, n + m : -1]
        self._next, self._unsolved = self._out[:, :n], self._out[:, n + 2]
        self.supplied, self.produced = self._out[:, n], self._out[:, n + 1]
        self._function = model.quick_step if batch == 1 else model.quick_step.map(batch)
        self._buffer, self._run = self._function.buffer()
        self._buffer.set_arg(0, self._in.reshape(-1).data)
        self._buffer.set_res(0, self._out.reshape(-1).data)

    def __call__(self, x: Array, u: Array, d: Array) -> Array:
        """The next states, as a new `(batch, states)` array."""
        self._x[:], self._u[:], self._d[:] = x, u, d
        self._run()
        worst = self._unsolved[0] if self._batch == 1 else self._unsolved.max()
        if not worst <= _SOLVED:
            for row in np.flatnonzero(~(self._unsolved <= _SOLVED)):
                self._out[row] = self._with_care(self._in[row], _MOST_HALVINGS)
        return self._next.copy()

    def _with_care(self, arguments: Array, halvings: int) -> Array:
        n, result = self._x.shape[1], self._model.full_step(arguments).full().ravel()
        if result[-1] <= _SOLVED:
            return result
        if not halvings or not np.isfinite(arguments).all():
            return np.full(n + 3, np.nan)
        half = np.append(arguments[:-1], arguments[-1] / 2)
        first = self._with_care(half, halvings - 1)
        second = self._with_care(np.r_[first[:n], half[n:]], halvings - 1)
        return np.r_[second[:n], first[n:] + second[n:]]

    def __reduce__(self) -> tuple[Any, ...]:
        return Stepper, (self._model, self._batch)
