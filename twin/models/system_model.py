"""A twin of any IPH system."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from twin.core.arrays import Array, Tensor
from twin.core.schema import Schema, validate
from twin.iph.integrators import Step, discrete_gradient
from twin.iph.ops import Ops
from twin.iph.system import System
from twin.models.base import Model, batched, spans
from twin.models.stepper import Stepper, trace_step


class Range(Schema):
    """The values that a state, input or disturbance took in the training data."""

    low: float
    high: float
    typical: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.typical <= self.high:
            raise ValueError(f"low ≤ typical ≤ high does not hold for {self.low}, {self.typical}, {self.high}")
        return self


class SystemContent(Schema):
    """A system with its step `dt`, in s, taken as `substeps` implicit steps of `iterations` Newton steps."""

    system: System
    dt: float = Field(gt=0)
    ranges: dict[str, Range]
    substeps: int = Field(default=1, ge=1, le=64)
    iterations: int = Field(default=6, ge=1, le=16)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        system = self.system
        if missing := [n for n in system.states + system.inputs + system.disturbances if n not in self.ranges]:
            raise ValueError(f"{missing[0]!r} has no range")
        if unset := sorted(system.values().keys() - system.parameters.keys()):
            raise ValueError(f"the weight {unset[0]!r} has no value")
        return self


class SystemModel(Model):
    """A system that is stepped by a discrete gradient, which keeps both laws."""

    kind = "system"

    def __init__(self, content: SystemContent) -> None:
        self._content, system = content, content.system
        self.scores = {}
        self.states = self.measured = system.states
        self.inputs, self.disturbances, self.dt = system.inputs, system.disturbances, content.dt
        self.x_min, self.x_max, self.x0 = self._ranges(self.states)
        self.u_min, self.u_max, _ = self._ranges(self.inputs)
        *_, self.d0 = self._ranges(self.disturbances)

    def _ranges(self, names: tuple[str, ...]) -> Array:
        ranges = [self._content.ranges[name] for name in names]
        return np.array([[r.low for r in ranges], [r.high for r in ranges], [r.typical for r in ranges]])

    @property
    def system(self) -> System:
        return self._content.system

    def content(self) -> SystemContent:
        return self._content

    @classmethod
    def from_content(cls, content: dict[str, Any], where: object) -> Self:
        return cls(validate(SystemContent, content, where))

    def balanced_step(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor, dt: Tensor, iterations: int) -> Step:
        """A step of length `dt`, with its energy and entropy balance."""
        content, scale = self._content, ops.constant(spans(self.x_min, self.x_max))
        totals: list[Tensor] = [0.0, 0.0, 0.0]
        for _ in range(content.substeps):
            x, *parts = discrete_gradient(self.equations(ops), x, u, d, dt / content.substeps, scale, iterations)
            totals = [total + part for total, part in zip(totals, parts, strict=True)]
        return Step(x, *totals)

    def advance(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        return self.balanced_step(ops, x, u, d, self.dt, self._content.iterations).x

    @cached_property
    def quick_step(self) -> ca.Function:
        return trace_step(self, min(3, self._content.iterations))

    @cached_property
    def full_step(self) -> ca.Function:
        return trace_step(self, self._content.iterations)

    def step(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        return self._stepped(x, u, d)[0]

    def balance(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> tuple[Array, Array]:
        return self._stepped(x, u, d)[1:]

    def _stepped(self, x: ArrayLike, u: ArrayLike, d: ArrayLike) -> tuple[Array, Array, Array]:
        x, u, d = batched(x, u, d)
        batch, count = x.shape[:-1], x.size // len(self.states)
        stepper = Stepper(self, count)
        after = stepper(*(v.reshape(count, v.shape[-1]) for v in (x, u, d)))
        return after.reshape(x.shape), stepper.supplied.reshape(batch), stepper.produced.reshape(batch)


def from_system(
    system: System, *, dt: float, ranges: Mapping[str, tuple[float, float]], substeps: int = 1
) -> SystemModel:
    """A model of a system as it stands, with no fit.

    Args:
        dt: The step in s, which is taken in so many `substeps`.
        ranges: The lowest and the highest value of each state, input and disturbance. The middle is typical.
    """
    spans = {name: {"low": low, "high": high, "typical": (low + high) / 2} for name, (low, high) in ranges.items()}
    content = {"system": system.with_values(system.values()), "dt": dt, "ranges": spans, "substeps": substeps}
    return SystemModel.from_content(content, "from_system")
