"""What a closed loop reads of a system, and which quantity is to follow a target."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError, suggest
from twin.core.schema import Schema
from twin.iph.batches import Rows, traced
from twin.iph.casadi_ops import CASADI
from twin.iph.ops import NUMPY, Ops
from twin.models.base import batched
from twin.models.system_model import SystemModel

Read = Literal["states", "outputs"]


class Aim(Schema):
    """The `state` or the `output` that follows the target. With an output, the outputs are `read`."""

    state: str = "q"
    output: str | None = None
    read: Read | None = None

    def sensors(self, model: SystemModel) -> "Sensors":
        if self.output is None:
            return Sensors(model, self.state, self.read)
        if self.output not in model.outputs:
            raise InputError(
                "output", f"{self.output!r} is no output of the model", suggest(self.output, model.outputs)
            )
        if self.read == "states":
            raise InputError("read", "the target is an output, so the outputs are read", "Leave `read` out.")
        return Sensors(model, self.output, "outputs")


class Sensors:
    """A loop reads a model's outputs if it is told to, or if its target is one and no state. Else it reads the states.

    Attributes:
        names, low, high: What is read, and the range of each.
        target: The name of what follows the target, if anything does.
        place: That among the readings. None for a state that is not read.
    """

    def __init__(self, model: SystemModel, target: str | None = None, read: Read | None = None) -> None:
        if target is not None and target not in (known := (*model.outputs, *model.states)):
            raise InputError("state", f"{target!r} is not a state or an output of the model", suggest(target, known))
        is_output = target is not None and target not in model.states
        if is_output and read == "states":
            raise InputError(
                "read", f"the target {target!r} is an output, so the outputs are read", "Leave `read` out."
            )
        self.read: Read = "outputs" if model.system.outputs and (is_output or read == "outputs") else "states"
        self.model, self.target, self.names = model, target, model.outputs if self.read == "outputs" else model.states
        self.low, self.high = model.output_range if self.read == "outputs" else (model.x_min, model.x_max)
        self.place = self.names.index(target) if target in self.names else None
        self._traced: Rows | None = None

    def on(self, plant: SystemModel) -> "Sensors":
        """The same sensors on a plant."""
        if self.read == "outputs" and plant.outputs != self.names:
            problem = f"its outputs are {list(plant.outputs)}, but the model's are {list(self.names)}"
            raise InputError("plant", problem, "They must be the same, in the same order.")
        return Sensors(plant, self.target, self.read)

    def readings(self, x: Tensor, u: Tensor, d: Tensor, ops: Ops = NUMPY) -> Tensor:
        """Without noise. `u` and `d` are those that act at that moment, which in a loop are the last step's."""
        if self.read == "states":
            return x
        if ops is not NUMPY:
            return self.model.observation(ops, x, u, d)
        points = np.concatenate(batched(x, u, d), axis=-1)
        if self._traced is None:
            symbols = self.model.symbols()
            self._traced = Rows(traced(symbols, [self.model.observation(CASADI, *symbols)]))
        return self._traced(points.reshape(-1, points.shape[-1])).reshape(*points.shape[:-1], -1)

    def tracked(self, x: Tensor, u: Tensor, d: Tensor, *, ops: Ops = NUMPY) -> Tensor:
        """What follows the target, as a scalar of that backend."""
        if self.place is None:
            return ops.split(x)[self.model.states.index(str(self.target))]
        return ops.split(self.readings(x, u, d, ops))[self.place]

    def target_range(self) -> tuple[float, float]:
        """Of what follows the target."""
        if self.place is None:
            place = self.model.states.index(str(self.target))
            return self.model.x_min[place], self.model.x_max[place]
        return self.low[self.place], self.high[self.place]

    def require(self, names: Iterable[str], where: str) -> None:
        """Refuse a name that is not read."""
        for name in names:
            if name not in self.names:
                problem = f"{name!r} is not among the {self.read} of the model, which are what is read"
                raise InputError(where, problem, suggest(name, self.names))

    def noise(self, deviations: Mapping[str, float]) -> Array:
        """The standard deviation of each reading, from a user's `sensor_noise`."""
        self.require(deviations, "sensor_noise")
        return np.array([deviations.get(name, 0.0) for name in self.names])
