"""A model as CasADi functions."""

from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, Tensor
from twin.iph.casadi_ops import CASADI
from twin.iph.equations import RateParts
from twin.models.physics import Physics


class Linearisation(NamedTuple):
    """δx' = A δx + B δu + E δd and δy = C δx + D δu, where y are the outputs."""

    A: Array
    B: Array
    C: Array
    D: Array
    E: Array


class Dynamics:
    """A model's `casadi.Function` objects, on column vectors in SI units.

    They are plain symbolic expressions, with exact derivatives of any order, and each is built on first use.
    In the model's own coordinates, `rhs = (J + R) @ costate + ports`.

    Attributes:
        states, inputs, disturbances, measured, outputs, dt, x0, d0, u_min, u_max, x_min, x_max: As in the model.
    """

    def __init__(self, model: Physics) -> None:
        self.states, self.measured = list(model.states), list(model.measured)
        self.outputs = list(model.outputs)
        self.inputs, self.disturbances = list(model.inputs), list(model.disturbances)
        self.dt, self.x0, self.d0 = model.dt, model.x0.copy(), model.d0.copy()
        self.u_min, self.u_max = model.u_min.copy(), model.u_max.copy()
        self.x_min, self.x_max = model.x_min.copy(), model.x_max.copy()
        self._model = model
        sizes = {"x": len(self.states), "u": len(self.inputs), "d": len(self.disturbances)}
        self._symbols = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        self._x, self._u, self._d = (symbol.T for symbol in self._symbols.values())
        self._state, self._slope = model.chart(CASADI, self._x)

    @cached_property
    def rhs(self) -> ca.Function:
        """(x, u, d) → ẋ."""
        return self._function("rhs", "xud", self._model.derivative(CASADI, self._x, self._u, self._d).T)

    @cached_property
    def step(self) -> ca.Function:
        """(x, u, d) → the state `dt` later."""
        return self._function("step", "xud", self._model.advance(CASADI, self._x, self._u, self._d).T)

    @cached_property
    def output(self) -> ca.Function:
        """(x, u, d) → the values of the `outputs`."""
        return self._function("output", "xud", self._model.observation(CASADI, self._x, self._u, self._d).T)

    @cached_property
    def energy(self) -> ca.Function:
        """x → H, in J, up to a constant."""
        return self._function("energy", "x", self._model.equations(CASADI).energy(self._state))

    @cached_property
    def entropy(self) -> ca.Function:
        """x → S, in J/K, up to a constant."""
        return self._function("entropy", "x", self._model.equations(CASADI).entropy(self._state))

    @cached_property
    def costate(self) -> ca.Function:
        """x → ∂H/∂x."""
        return self._function("costate", "x", (self._e / self._slope).T)

    @cached_property
    def J(self) -> ca.Function:
        """x → the skew matrix of the reversible terms."""
        return self._function("J", "x", self._skew(self._model.equations(CASADI).J))

    @cached_property
    def R(self) -> ca.Function:
        """x → the skew matrix of the irreversible terms, Σ γₖ {S, H}ₖ Jₖ. It takes (x, u, d) if a γ uses an input."""
        equations = self._model.equations(CASADI)
        terms = zip(equations.modulations(self._state, self._u, self._d), equations.irreversible_J, strict=True)
        matrix = self._skew([(i, j, R * w) for R, J in terms for i, j, w in J])
        return self._function("R", "xud" if ca.depends_on(matrix, ca.horzcat(self._u, self._d)) else "x", matrix)

    @cached_property
    def ports(self) -> ca.Function:
        """(x, u, d) → the ports' part of ẋ, W + g u."""
        return self._function("ports", "xud", (self._slope * self._terms.ports).T)

    @cached_property
    def port_power(self) -> ca.Function:
        """(x, u, d) → the power that enters through the ports, in W."""
        return self._function("port_power", "xud", ca.dot(self._e, self._terms.ports))

    @cached_property
    def entropy_production(self) -> ca.Function:
        """(x, u, d) → W/K, never negative."""
        return self._function("entropy_production", "xud", self._terms.entropy_production)

    def linearise(
        self,
        x: ArrayLike | None = None,
        u: ArrayLike | None = None,
        d: ArrayLike | None = None,
        *,
        continuous: bool = False,
    ) -> Linearisation:
        """The Jacobians of `step`, or of `rhs` if `continuous`; by default at `x0`, no input and `d0`."""
        typical = (self.x0, np.zeros(len(self.inputs)), self.d0)
        point = [default if given is None else given for given, default in zip((x, u, d), typical, strict=True)]
        function = self.rhs if continuous else self.step
        A, B, E = (block.full() for block in function.jacobian()(*point, 0))
        C, D, _ = (block.full() for block in self.output.jacobian()(*point, 0))
        return Linearisation(A, B, C, D, E)

    @cached_property
    def _e(self) -> Tensor:
        return self._model.equations(CASADI).costate(self._state)

    @cached_property
    def _terms(self) -> RateParts:
        return self._model.equations(CASADI).rhs_parts(self._state, self._u, self._d)

    def _skew(self, entries: list[tuple[int, int, Tensor]]) -> Tensor:
        half = ca.SX(len(self.states), len(self.states))
        for i, j, weight in entries:
            half[i, j] += self._slope[i] * weight * self._slope[j]
        return half - half.T

    def _function(self, name: str, arguments: str, value: Tensor) -> ca.Function:
        symbols = [self._symbols[argument] for argument in arguments]
        return ca.Function(name, symbols, [ca.densify(value)], list(arguments), ["value"], {"cse": True})
