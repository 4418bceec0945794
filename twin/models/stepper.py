"""Fast stepping of a general system: its discrete-gradient step, traced once and run on NumPy buffers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from twin.core.arrays import Array, Tensor
from twin.iph.batches import Batch, Rows, Scan, traced
from twin.iph.casadi_ops import CASADI
from twin.iph.equations import Equations
from twin.iph.integrators import discrete_gradient
from twin.iph.system import System

SOLVED, MOST_HALVINGS = 1e-25, 8
_QUICK_ITERATIONS = 3
_RUN_ROWS = 100


def symbols_of(system: System) -> list[ca.SX]:
    """Rows for x, u and d."""
    return [ca.SX.sym("v", 1, len(names)) for names in (system.states, system.inputs, system.disturbances)]


@dataclass(frozen=True, eq=False)
class Scheme:
    """A step of `dt`, as `substeps` implicit steps of `iterations` Newton steps. `scale` is each state's range.

    `quick` and `full` map [x, u, d, dt] to [x', energy supplied, entropy produced, unsolved].
    """

    system: System
    dt: float
    substeps: int
    iterations: int
    scale: Array

    def advance(self, equations: Equations, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        """The next state, in the backend of these equations."""
        if equations.ops is CASADI:
            return self.full(ca.horzcat(x, u, d, self.dt).T)[: x.numel()].T
        scale = equations.ops.constant(self.scale)
        for _ in range(self.substeps):
            x = discrete_gradient(equations, x, u, d, self.dt / self.substeps, scale, self.iterations).x
        return x

    @cached_property
    def quick(self) -> ca.Function:
        # Two steps come so near that a third needs no Jacobian of its own, which is most of a step's work.
        return self._traced(_QUICK_ITERATIONS, reused=1) if self.iterations > _QUICK_ITERATIONS else self.full

    @cached_property
    def full(self) -> ca.Function:
        return self._traced(self.iterations)

    def _traced(self, iterations: int, reused: int = 0) -> ca.Function:
        system, dt = self.system, ca.SX.sym("dt")
        x, u, d = symbols_of(system)
        equations, scale = Equations(system, CASADI), CASADI.constant(self.scale)
        step = discrete_gradient(equations, x, u, d, dt, scale, iterations, reused)
        substep, n = traced([x, u, d, dt], list(step)), x.numel()
        if self.substeps == 1:
            return substep
        state, totals = x.T, 0.0
        for _ in range(self.substeps):
            result = substep(ca.vertcat(state, u.T, d.T, dt / self.substeps))
            state, totals = result[:n], totals + result[n:]
        return traced([x, u, d, dt], [state, totals])


class Stepper:
    """Steps `batch` states at a time. It owns its buffers, so use one for each environment or thread.

    A few Newton steps mostly suffice. Where they do not, the step is taken again with all of the scheme's, and
    then in halves, so that the laws still hold. A state for which that fails too comes back as NaN.

    Attributes:
        supplied: The energy that came in through the ports in the last step, in J, for each state.
        produced: The entropy produced in it, in J/K.
        has_halved: Whether any step so far had to be taken in halves, which the CasADi function cannot do.
    """

    def __init__(self, scheme: Scheme, batch: int = 1) -> None:
        self.has_halved = False
        self._scheme, self._count, self._batch = scheme, batch, Batch(scheme.quick, batch)
        n, m = len(scheme.system.states), len(scheme.system.inputs)
        self._in, self._out = self._batch.arguments, self._batch.results
        self._in[:, -1] = scheme.dt
        self._x, self._u, self._d = self._in[:, :n], self._in[:, n : n + m], self._in[:, n + m : -1]
        self._next, self._unsolved = self._out[:, :n], self._out[:, n + 2]
        self.supplied, self.produced = self._out[:, n], self._out[:, n + 1]

    def __call__(self, x: Array, u: Array, d: Array) -> Array:
        """The next states, as a new `(batch, states)` array."""
        self._x[:], self._u[:], self._d[:] = x, u, d
        self._batch.run()
        worst = self._unsolved[0] if self._count == 1 else self._unsolved.max()
        if not worst <= SOLVED:
            rows = np.flatnonzero(~(self._unsolved <= SOLVED))
            self._out[rows] = self._with_care(self._in[rows], MOST_HALVINGS)
        return self._next.copy()

    def run(self, x: Array, drive: Array) -> Array:
        """One state's course: a row for the end of each step, whose u and d are a row of `drive`."""
        states, done, dt = np.full((len(drive), len(x)), np.nan), 0, self._scheme.dt
        scan = self._quick_scan
        while done < len(drive) and np.isfinite(x).all():
            results = scan(x, drive[done : done + _RUN_ROWS], dt)
            solved = int(np.logical_and.accumulate(results[:, -1] <= SOLVED).sum())
            states[done : done + solved], done = results[:solved, : len(x)], done + solved
            if solved < len(results):
                before = states[done - 1] if solved else x
                states[done] = self._with_care(np.r_[before, drive[done], dt][None], MOST_HALVINGS)[0, : len(x)]
                done, scan = done + 1, self._full_scan
            x = states[done - 1]
        return states

    @cached_property
    def _quick_scan(self) -> Scan:
        return Scan(self._scheme.quick, self._x.shape[1])

    @cached_property
    def _full_scan(self) -> Scan:
        return Scan(self._scheme.full, self._x.shape[1])

    @cached_property
    def _careful(self) -> Rows:
        return Rows(self._scheme.full)

    def _with_care(self, arguments: Array, halvings: int) -> Array:
        n, results = self._x.shape[1], self._careful(arguments)
        is_unsolved = ~(results[:, -1] <= SOLVED)
        results[is_unsolved] = np.nan
        if halvings and len(again := np.flatnonzero(is_unsolved & np.isfinite(arguments).all(axis=1))):
            half, self.has_halved = arguments[again], True
            half[:, -1] /= 2
            first = self._with_care(half, halvings - 1)
            second = self._with_care(np.hstack([first[:, :n], half[:, n:]]), halvings - 1)
            results[again] = np.hstack([second[:, :n], first[:, n:] + second[:, n:]])
        return results

    def __reduce__(self) -> tuple[Any, ...]:
        return Stepper, (self._scheme, self._count)
