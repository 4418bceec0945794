"""A twin of any IPH system."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array, Tensor
from twin.core.schema import validate
from twin.iph.ops import Ops
from twin.iph.system import System
from twin.models.base import Model, batched, spans
from twin.models.stepper import Scheme, Stepper, symbols_of
from twin.models.system_content import Range, SystemContent

if TYPE_CHECKING:
    import pandas as pd

    from twin.models.simulation import Simulator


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
        return _columns([self._content.ranges[name] for name in names])

    @cached_property
    def output_range(self) -> tuple[Array, Array]:
        """The lowest and highest value of each output: in the training data, or else over the states' range."""
        if stated := self._content.output_ranges:
            low, high, _ = _columns([stated[name] for name in self.outputs])
            return low, high
        with np.errstate(all="ignore"):
            values = self.output(corners(self), self.u_idle, self.d0)
        return np.nanmin(values, axis=0), np.nanmax(values, axis=0)

    @property
    def u_idle(self) -> Array:
        """The inputs nearest to zero."""
        return np.clip(0.0, self.u_min, self.u_max)

    @property
    def system(self) -> System:
        return self._content.system

    def content(self) -> SystemContent:
        return self._content

    @classmethod
    def from_content(cls, content: dict[str, Any], where: object) -> Self:
        return cls(validate(SystemContent, content, where))

    @cached_property
    def scheme(self) -> Scheme:
        """How it is stepped."""
        content = self._content
        return Scheme(self.system, self.dt, content.substeps, content.iterations, spans(self.x_min, self.x_max))

    def symbols(self) -> list[ca.SX]:
        """Rows for x, u and d, to trace the equations with."""
        return symbols_of(self.system)

    def advance(self, ops: Ops, x: Tensor, u: Tensor, d: Tensor) -> Tensor:
        return self.scheme.advance(self.equations(ops), x, u, d)

    def stepper(self, batch: int = 1) -> Stepper:
        """For stepping so many states at a time, again and again."""
        return Stepper(self.scheme, batch)

    def simulator(self, dt: float | None = None) -> "Simulator":
        """For whole runs on arrays, whose rows are `dt` apart; by default, the model's step."""
        from twin.models.simulation import Simulator  # on demand: stepping has no use for SciPy

        return Simulator(self, self.scheme, self.output_range, dt or self.dt)

    def simulate(self, table: "pd.DataFrame", settle: int = 50) -> "pd.DataFrame":
        """A free run under a table's inputs, with a column for each output and a row for each of the table's.

        The first state is found from the outputs in the first `settle` rows. No later output is read. What
        those rows leave open is taken from the system's `initial`, or else is as near to rest as it can be.
        """
        from twin.models.system_table import SystemTable

        given = SystemTable(table, self, self._content.ranges, settle)
        return given.answer(self.simulator(given.dt).outputs(given.readings, given.drive))

    def step(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> Array:
        return self._stepped(x, u, d)[0]

    def balance(self, x: ArrayLike, u: ArrayLike, d: ArrayLike = ()) -> tuple[Array, Array]:
        return self._stepped(x, u, d)[1:]

    def _stepped(self, x: ArrayLike, u: ArrayLike, d: ArrayLike) -> tuple[Array, Array, Array]:
        x, u, d = batched(x, u, d)
        batch, count = x.shape[:-1], x.size // len(self.states)
        stepper = self.stepper(count)
        after = stepper(*(v.reshape(count, v.shape[-1]) for v in (x, u, d)))
        return after.reshape(x.shape), stepper.supplied.reshape(batch), stepper.produced.reshape(batch)


def corners(model: SystemModel) -> Array:
    """States whose entries lie at the ends or in the middle of their ranges."""
    shares = np.random.default_rng(0).choice([0, 0.5, 1], (256, len(model.states)))
    return model.x_min + shares * (model.x_max - model.x_min)


def _columns(ranges: list[Range]) -> Array:
    return np.array([[r.low for r in ranges], [r.high for r in ranges], [r.typical for r in ranges]])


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
