"""A system's step by Runge–Kutta, for optimisers and gradients. Its own step solves an equation, which is dearer."""

import math

import casadi as ca
import numpy as np

from twin.core.arrays import Tensor
from twin.iph.batches import Rows, traced
from twin.iph.casadi_ops import CASADI, CasadiOps
from twin.iph.equations import Equations
from twin.iph.integrators import explicit_step, rk4
from twin.iph.ops import Ops
from twin.models.system_content import MOST_SUBSTEPS
from twin.models.system_model import SystemModel

_ENOUGH_SUBSTEPS = 8  # of the fourth order, however many the second-order step takes
_STABLE_RADIANS = 2.0
_CORNER, _KINK = 1e-3, 3e-3  # of a state's range, and of the range of a kink's argument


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
        for _ in range(self._substeps):
            x = explicit_step(self._model.equations(ops), x, [(u, d)] * 3, self._model.dt / self._substeps)
        return x

    def to_casadi(self) -> ca.Function:
        """(x, u, d) → the next state, on columns, for an optimiser.

        Kinks and the corners at the states' bounds are rounded. An optimum often lies on one, where IPOPT would circle.
        """
        x, u, d = symbols = self._model.symbols()
        equations = Equations(self._model.system, _RoundedKinks(self._model, symbols))
        rate, after = ca.Function("rate", symbols, [equations.flow(x, equations.costate(x), u, d)]), x
        for _ in range(self._substeps):
            after = self._within(rk4(lambda z: rate(self._within(z), u, d), after, self._model.dt / self._substeps))
        return ca.Function("step", [symbol.T for symbol in symbols], [after.T], {"cse": True})

    def _within(self, x: Tensor) -> Tensor:
        model, entries = self._model, []
        for entry, span, *ends in zip(
            CASADI.split(x), model.scheme.scale, *model.system.limits(model.states), strict=True
        ):
            for end, side in zip(ends, (1, -1), strict=True):
                if np.isfinite(end):
                    entry = (entry + end + side * ca.sqrt((entry - end) ** 2 + (_CORNER * span) ** 2)) / 2
            entries.append(entry)
        return CASADI.join(entries, x)


class _RoundedKinks(CasadiOps):
    """For expressions of these symbols. Each kink is rounded over a small share of what its argument spans."""

    def __init__(self, model: SystemModel, symbols: list[ca.SX]) -> None:
        low, high = np.r_[model.x_min, model.u_min, model.d0], np.r_[model.x_max, model.u_max, model.d0]
        self._symbols, self._points = symbols, np.random.default_rng(0).uniform(low, high, (64, len(low)))

    def absolute(self, x: Tensor) -> Tensor:
        values = Rows(traced(self._symbols, [ca.SX(x)]))(self._points)
        radius = _KINK * np.ptp(values[np.isfinite(values)]) if np.isfinite(values).any() else 0.0
        return ca.sqrt(x**2 + radius**2) if radius else CASADI.absolute(x)

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return (a + b + self.absolute(a - b)) / 2

    def minimum(self, a: Tensor, b: Tensor) -> Tensor:
        return (a + b - self.absolute(a - b)) / 2

    def sign(self, x: Tensor) -> Tensor:
        return x / self.off_zero(self.absolute(x))

    def positive_part(self, x: Tensor) -> Tensor:
        """It guards every γ and conductance, which seldom come near zero."""
        return CASADI.positive_part(x)
