"""Fast stepping of a general system: its discrete-gradient step, traced once and run on NumPy buffers."""

from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np

from twin.iph.casadi_ops import CASADI
from twin.iph.ops import Array

if TYPE_CHECKING:
    from twin.models.system_model import SystemModel

_SOLVED = 1e-24  # the square of 1e-12 of the states' ranges
_MOST_HALVINGS = 8


def trace_step(model: "SystemModel") -> ca.Function:
    """[x, u, d, dt] → [x', energy supplied, entropy produced, unsolved], each as one vector."""
    x, u, d = (ca.SX.sym("v", 1, len(names)) for names in (model.states, model.inputs, model.disturbances))
    dt = ca.SX.sym("dt")
    step = model.balanced_step(CASADI, x, u, d, dt)
    return ca.Function("step", [ca.horzcat(x, u, d, dt).T], [ca.densify(ca.horzcat(*step).T)], {"cse": True})


class Stepper:
    """Steps `batch` states at a time. It owns its buffers, so use one for each environment or thread.

    Where Newton's method has not converged, the step is taken again in halves, so that the laws still hold.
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
        self._function = model.traced_step if batch == 1 else model.traced_step.map(batch)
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
                self._out[row] = self._in_halves(self._in[row], _MOST_HALVINGS)
        return self._next.copy()

    def _in_halves(self, arguments: Array, halvings: int) -> Array:
        n, half = self._x.shape[1], np.append(arguments[:-1], arguments[-1] / 2)
        total = np.zeros(n + 3)
        for _ in range(2):
            if not halvings or not np.isfinite(half).all():
                return np.full(n + 3, np.nan)
            result = self._model.traced_step(half).full().ravel()
            if not result[-1] <= _SOLVED:
                result = self._in_halves(half, halvings - 1)
            half[:n] = total[:n] = result[:n]
            total[n:] += result[n:]
        return total

    def __reduce__(self) -> tuple[Any, ...]:
        return Stepper, (self._model, self._batch)
