"""One step in time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from twin.core.arrays import Tensor
from twin.iph.equations import Equations

Field = Callable[[Tensor], Tensor]
"""ẋ as a function of x."""

# A squared step, relative to the states' scales, below which the correction to the midpoint gradient fades
# out. There the correction is rounding noise over zero, and what it would mend is below rounding too.
_TINY_STEP = 1e-10
_SMALL_STEP = 1e-6

ROUNDING = 2e-15
"""The share of an energy that a difference of two can be wrong by."""


def euler(f: Field, x: Tensor, dt: float) -> Tensor:
    """The paper's step. First order; it does not keep the first law."""
    return x + dt * f(x)


def midpoint(f: Field, x: Tensor, dt: float) -> Tensor:
    """The explicit midpoint rule. Second order."""
    return x + dt * f(x + dt / 2 * f(x))


def rk4(f: Field, x: Tensor, dt: float) -> Tensor:
    """The classical Runge–Kutta step. Fourth order."""
    k1 = f(x)
    k2 = f(x + dt / 2 * k1)
    k3 = f(x + dt / 2 * k2)
    k4 = f(x + dt * k3)
    return x + dt / 6 * (k1 + 2 * (k2 + k3) + k4)


def explicit_step(equations: Equations, x: Tensor, drives: Sequence[tuple[Tensor, Tensor]], dt: Tensor) -> Tensor:
    """A Runge–Kutta step of a system, within its bounds: close to its implicit step, and far cheaper to differentiate.

    `drives` holds (u, d) at the step's start, middle and end.
    """
    start, middle, end = drives
    stages = iter((start, middle, middle, end))

    def rate(state: Tensor) -> Tensor:
        state = equations.clipped(state)
        return equations.flow(state, equations.costate(state), *next(stages))

    return equations.clipped(rk4(rate, x, dt))


class Step(NamedTuple):
    """The next state, the energy that came in through the ports, and the entropy produced."""

    x: Tensor
    supplied: Tensor
    produced: Tensor
    unsolved: Tensor
    """The distance that the solver had left to go, times the step, both scaled and squared.

    That product bounds the error in energy. The distance alone would drown in rounding as the system comes to rest.
    What the rounding of H explains is taken off, or a heavy warm body would leave a light mass's step never solved.
    """


def discrete_gradient(
    equations: Equations, x: Tensor, u: Tensor, d: Tensor, dt: float, scale: Tensor, iterations: int, reused: int = 0
) -> Step:
    """A second-order implicit step that keeps both laws (Gonzalez's midpoint discrete gradient).

    It replaces ∂H/∂x by an e with e·Δx = ΔH. Skew symmetry then makes ΔH the ports' work, and
    ΔS a sum of γ{S, H}² and the ports' flow, as in continuous time. `scale` is a typical range of each state.

    A `sign` keeps its value from the step's start: across a jump, the step's equation would have no solution.
    """
    ops, H, within = equations.ops, equations.energy(x), equations.clipped(x)
    held = equations.with_signs_at(within, u, d)

    def bounded(change: Tensor) -> Tensor:
        return equations.clipped(x + change) - x if equations.has_bounds else change

    def midpoint_and_gradient(z: Tensor) -> tuple[Tensor, Tensor]:
        change = bounded(z * scale)
        z = change / scale if equations.has_bounds else z
        middle = equations.clipped(x + change / 2)
        e = held.costate(middle)
        missing = equations.energy(x + change) - H - ops.total(e * change)
        return middle, e + missing / (ops.total(z * z) + _TINY_STEP) * (z / scale)

    def residual(z: Tensor) -> Tensor:
        rate = held.flow(*midpoint_and_gradient(z), u, d)
        return z - (bounded(dt * rate) / scale if equations.has_bounds else rate * (dt / scale))

    z = ops.newton(residual, 0 * x, iterations, reused)
    # The step is taken from the flow and not from z, so that the second law and linear invariants
    # hold however far Newton's method has come.
    middle, e = midpoint_and_gradient(z)
    parts = held.flow_parts(middle, e, u, d)
    free = dt * (parts.internal + parts.ports)
    change, supplied = bounded(free), dt * ops.total(e * parts.ports)
    if equations.has_bounds:
        supplied = supplied + ops.total(e * (change - free))
    rounded = e + ROUNDING * H / (ops.total(z * z) + _TINY_STEP) * (z / scale)
    noise = (dt * held.flow(middle, rounded, u, d) - free) / scale
    unsolved = ops.total((change / scale - z) ** 2 - noise**2) * (ops.total(z * z) + _SMALL_STEP)
    return Step(equations.clipped(x + free), supplied, dt * parts.entropy_production, unsolved)
