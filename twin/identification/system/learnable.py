"""Dynamics as functions of one vector, which is all that training needs to know."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from twin.core.arrays import Array, Mask, Tensor
from twin.iph import System
from twin.iph.batches import Rows, Scan, traced
from twin.iph.casadi_ops import CASADI
from twin.iph.equations import Equations
from twin.iph.integrators import explicit_step, rk4
from twin.iph.ops import NUMPY, Ops


class Functions(NamedTuple):
    """Of a state and the drive, which is the inputs and then the disturbances.

    `step` takes the drive at a step's start, middle and end, and the step's length.
    """

    rhs: Callable[[Tensor, Tensor], Tensor]
    step: Callable[[Tensor, Sequence[Tensor], Tensor], Tensor]
    outputs: Callable[[Tensor, Tensor], Tensor]


class Traces(NamedTuple):
    """A `Learnable` as fast functions. Their constants are its `values`, and then for a step its length.

    Slopes are against the values, and then against the state.
    """

    run: Scan
    """A row holds three drives, whether the state is replaced, and by what. It gives the next state, and this one."""
    step_slopes: Rows
    outputs: Rows
    output_slopes: Rows
    rate_slopes: Rows
    """Against the state alone."""


class Learnable(ABC):
    """Attributes:
    shapes: Of each parameter, by name, in the order of the vector.
    start: The vector before training.
    spread: How far each of its entries may plausibly lie from there.
    low, high: Their bounds.
    signs: For an entry that is the logarithm of its parameter's size, the parameter's sign. Otherwise zero.
    x_low, x_high: The bounds of the states.
    """

    shapes: dict[str, tuple[int, ...]]
    start: Array
    spread: Array
    low: Array
    high: Array
    signs: Array
    x_low: Array
    x_high: Array
    drives: int

    @abstractmethod
    def functions(self, values: Tensor, ops: Ops) -> Functions: ...

    def values(self, theta: Tensor, ops: Ops = NUMPY) -> Tensor:
        """The parameters, as one vector."""
        signs = ops.constant(self.signs)
        return signs * ops.math.exp(theta * abs(signs)) + theta * (1 - abs(signs))

    def named(self, values: Tensor, ops: Ops = NUMPY) -> dict[str, Tensor]:
        """Those, by name."""
        named, first = {}, 0
        for name, shape in self.shapes.items():
            part, first = values[first : first + (size := int(np.prod(shape)))], first + size
            named[name] = part.reshape((*reversed(shape), 1, 1)[:2]).T if ops is CASADI else part.reshape(shape)
        return named

    def entries(self, chosen: Callable[[str], bool]) -> Mask:
        """Which entries of the vector belong to the parameters whose names are chosen."""
        sizes = [int(np.prod(shape)) for shape in self.shapes.values()]
        return np.repeat([chosen(name) for name in self.shapes], sizes).astype(bool)

    @cached_property
    def traces(self) -> Traces:
        x, other = (ca.SX.sym("x", 1, len(self.x_low)) for _ in range(2))
        values, h, is_replaced = ca.SX.sym("p", len(self.start)), ca.SX.sym("h"), ca.SX.sym("replace")
        drives = [ca.SX.sym("drive", 1, self.drives) for _ in range(3)]
        functions, both = self.functions(values, CASADI), ca.vertcat(values, x.T)
        step, shown, rate = functions.step(x, drives, h), functions.outputs(x, drives[0]), functions.rhs(x, drives[0])
        now, point = ca.if_else(is_replaced, other, x), [x, drives[0], values]
        return Traces(
            Scan(traced([x, *drives, is_replaced, other, values, h], [ca.substitute(step, x, now), now]), x.numel()),
            Rows(traced([x, *drives, values, h], [ca.jacobian(step, both)])),
            Rows(traced(point, [shown])),
            Rows(traced(point, [ca.jacobian(shown, both)])),
            Rows(traced(point, [ca.jacobian(rate, x)])),
        )


class LearnableSystem(Learnable):
    """Whatever must keep its sign is held by its logarithm, so every vector is a system of the class."""

    def __init__(self, system: System, *, also_fixed: Sequence[str] = ()) -> None:
        self.system, self.drives = system, len(system.drives)
        self.x_low, self.x_high = system.limits(system.states)
        positive = {f"{net.name}.{key}" for net in system.networks for key in net.POSITIVE}
        fixed = {*system.fixed, *also_fixed, *(f"{n.name}.{key}" for n in system.networks for key in n.NORMALISATION)}
        free = {n: value for n, value in system.values().items() if fixed.isdisjoint({n, n.partition(".")[0]})}
        self.shapes, entries = {name: value.shape for name, value in free.items()}, []
        for name, low, high in zip(free, *system.limits(free), strict=True):
            may_cross_zero = name in system.bounds and low < 0 < high
            for value in free[name].ravel():
                if name in positive or ("." not in name and value != 0 and not may_cross_zero):
                    sign = np.sign(value)
                    with np.errstate(divide="ignore"):
                        ends = np.sort(np.log(np.maximum([sign * low, sign * high], 0.0)))
                    entries.append((np.log(abs(value)), 1.0 if "." in name else 10.0, *ends, sign))
                else:
                    entries.append((value, 1.0 if "." in name else np.inf, low, high, 0.0))
        self.start, self.spread, self.low, self.high, self.signs = np.reshape(entries, (-1, 5)).T

    def functions(self, values: Tensor, ops: Ops) -> Functions:
        equations, inputs = Equations(self.system, ops, self.named(values, ops)), len(self.system.inputs)

        def split(drive: Tensor) -> tuple[Tensor, Tensor]:
            entries = ops.split(drive)
            return ops.join(entries[:inputs], drive), ops.join(entries[inputs:], drive)

        return Functions(
            lambda x, drive: equations.rhs(x, *split(drive)),
            lambda x, drives, h: explicit_step(equations, x, list(map(split, drives)), h),
            lambda x, drive: equations.outputs(x, *split(drive)),
        )

    def fitted(self, theta: Array) -> System:
        """The system with these parameters."""
        named = self.named(self.values(theta))
        limits = zip(named.items(), *self.system.limits(named), strict=True)
        return self.system.with_values({name: np.clip(value, low, high) for (name, value), low, high in limits})


class PlainOde(Learnable):
    """The paper's baseline: ẋ is a network with two hidden layers, on normalised states. It knows no physics."""

    def __init__(self, states: Array, rates: Array, seed: int, width: int) -> None:
        self._normalisation = states.mean(0), states.std(0), rates.std(0)
        n, w, self.drives = states.shape[1], width, 0
        self.shapes = {"W1": (n, w), "b1": (w,), "W2": (w, w), "b2": (w,), "W3": (w, n), "b3": (n,)}
        self.spread = np.concatenate([np.full(shape, shape[0] ** -0.5).ravel() for shape in self.shapes.values()])
        self.start = self.spread * np.random.default_rng(seed).normal(0, 0.5, len(self.spread))
        self.signs, self.high, self.x_high = 0 * self.start, np.full(len(self.start), np.inf), np.full(n, np.inf)
        self.low, self.x_low = -self.high, -self.x_high

    def functions(self, values: Tensor, ops: Ops) -> Functions:
        W1, b1, W2, b2, W3, b3 = self.named(values, ops).values()
        (center, scale, rate), tanh = map(ops.constant, self._normalisation), ops.math.tanh

        def rhs(x: Tensor, drive: Tensor = None) -> Tensor:
            return rate * (tanh(tanh((x - center) / scale @ W1 + b1) @ W2 + b2) @ W3 + b3)

        return Functions(rhs, lambda x, drives, h: rk4(rhs, x, h), lambda x, drive: x)
