"""What goes into a building's plan, and the plan that comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twin.controllers.building.stages import Stages
from twin.core.arrays import Array, Mask
from twin.models.building import BuildingModel
from twin.models.building.linear import scan
from twin.models.dynamics import Linearisation


@dataclass
class Outlook:
    """The data of one solve. Row k is step k, or for temperatures the instant at its end.

    Attributes:
        pushes: What all but the state and the inputs adds: x' − x0 = A (x − x0) + B u + push.
        shares: How much of its full power each input may use.
        known, stored: What the devices meet, and their states now.
        peak_w: The peak that is already paid for.
        setpoints_k: For a tracking objective.
        is_opposed: The inputs that a negative price must not tempt, since their zone needs the other mode.
    """

    x: Array
    pushes: Array
    lower_k: Array
    upper_k: Array
    price_per_kwh: Array
    shares: Array
    cap_w: Array
    feed_in_per_kwh: Array | float = 0.0
    known: Mapping[str, Array] = field(default_factory=dict)
    stored: Mapping[str, Array] = field(default_factory=dict)
    peak_w: float = 0.0
    setpoints_k: Array | None = None
    is_opposed: Mask | None = None


def linear_pushes(linear: Linearisation, x0: Array, d: Array) -> Array:
    """An outlook's `pushes`, for a model that is linear."""
    return d @ linear.E.T + (linear.A @ x0 - x0)


class Plan:
    """What an MPC means to do. Row k is step k of its horizon, or for temperatures the instant at its end.

    Attributes:
        power_w: Signed, by zone.
        temperatures_k: Those that the model expects in the zones.
        stores_w: The power of the tank and the battery, by name, where there are any.
        grid_w: What is taken from the grid.
        u, x: The model's inputs and states.
    """

    def __init__(
        self,
        model: BuildingModel,
        linear: Linearisation,
        stages: Stages,
        pushes: Array,
        u: Array,
        watts: Mapping[str, Array],
    ) -> None:
        self._model, self._linear, self._lengths, self._pushes = model, linear, stages.lengths, pushes
        self.u = self._by_step(u)
        self.stores_w = {name: self._by_step(values[:, 0]) for name, values in watts.items()}
        self.grid_w = self.stores_w.pop("grid")

    @cached_property
    def x(self) -> Array:
        return scan(self._linear.A, self._pushes + self.u @ self._linear.B.T) + self._model.x0

    @property
    def next_k(self) -> Array:
        """The first row of `temperatures_k`, without the work for the others."""
        return (self._model.x0 + self._pushes[0] + self._linear.B @ self.u[0])[: len(self._model.zones)]

    @property
    def power_w(self) -> Array:
        return self._model.power_from(self.u)

    @property
    def temperatures_k(self) -> Array:
        return self.x[:, : len(self._model.zones)]

    def _by_step(self, values: Array) -> Array:
        return np.repeat(values, self._lengths, axis=0)[: len(self._pushes)]
