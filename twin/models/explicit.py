"""A system's step by Runge–Kutta, for optimisers and gradients. Its own step solves an equation, which is dearer."""

import math

import casadi as ca
import numpy as np

from twin.core.arrays import Tensor
from twin.iph.batches import Rows, traced
from twin.iph.casadi_ops import CASADI
from twin.iph.equations import Equations
from twin.iph.integrators import explicit_step
from twin.iph.ops import Ops
from twin.models.system_content import MOST_SUBSTEPS
from twin.models.system_model import SystemModel

_ENOUGH_SUBSTEPS = 8  # of the fourth order, however many the second-order step takes
_STABLE_RADIANS = 2.0
_CORNER = 1e-3  # of a state's range


class ExplicitStep:
    """With as many substeps as the model's own step, or more where it is stiff."""

    def __init__(self, model: SystemModel) -> None:
        symbols, n = model.symbols(), len(model.states)
        slopes = Rows(traced(symbols, [ca.jacobian(model.derivative(CASADI, *symbols), symbols[0])]))
        states = np.vstack([model.x0, np.random.default_rng(0).uniform(model.x_min, model.x_max, (15, n))])
        matrices = np.nan_to_num(slopes(states, np.r_[model.u_idle, model.d0]), posinf=0, neginf=0).reshape(-1, n, n)
        rates = np.abs(np.linalg.eigvals(matrices)).max(axis=1)
        stable = min(math.ceil(model.dt * max(rates[0], np.median(rates)) / _STABLE_RADIANS), MOST_SUBSTEPS)
        self._model, self._substeps = model, max(min(model.content().substeps, _ENOUGH_SUBSTEPS), stable)

    def __call__(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        return self._step(self._model.equations(ops), x, u, d)

    def to_casadi(self) -> ca.Function:
        """(x, u, d) → the next state, on columns, for an optimiser."""
        symbols = self._model.symbols()
        after = self._step(_RoundedCorners(self._model), *symbols)
        return ca.Function("step", [symbol.T for symbol in symbols], [after.T], {"cse": True})

    def _step(self, equations: Equations, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        for _ in range(self._substeps):
            x = explicit_step(equations, x, [(u, d)] * 3, self._model.dt / self._substeps)
        return x


class _RoundedCorners(Equations):
    """A state nears its bound smoothly. An optimum often lies on that corner, where IPOPT would circle for ever."""

    def __init__(self, model: SystemModel) -> None:
        super().__init__(model.system, CASADI)
        self._radii = (_CORNER * model.scheme.scale).tolist()

    def clipped(self, x: Tensor) -> Tensor:
        entries = []
        for entry, radius, ends in zip(self.ops.split(x), self._radii, self._limits, strict=True):
            for end, side in zip(ends, (1, -1), strict=True):
                if np.isfinite(end):
                    entry = (entry + end + side * ca.sqrt((entry - end) ** 2 + radius**2)) / 2
            entries.append(entry)
        return self.ops.join(entries, x)
