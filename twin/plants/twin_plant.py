"""A building twin in the role of the plant."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from twin.core.arrays import Array, Tensor
from twin.iph.ops import NUMPY
from twin.models.building import BuildingModel, NetworkModel
from twin.plants.plant import Command, Reading
from twin.plants.simulator import Simulator


class TwinPlant(Simulator):
    """It delivers the power that is asked for, up to its limits, and its forcing is the model's `d`.

    Attributes:
        exchange: The heat that the links bring to each node and surrounding, for each kelvin of each.
    """

    label = "a twin"

    def __init__(self, model: BuildingModel) -> None:
        self.model = model
        self.zones, self.site, self.dt, self.area_m2 = model.zones, model.site, model.dt, model.area_m2
        self.heating_max_w, self.cooling_max_w = model.heating_max_w, model.cooling_max_w
        signs = np.where(model.u_max > 0, 1.0, -1.0)
        self._least_w = 0.0 - model.cooling_max_w
        self._to_inputs, self._signs = np.eye(len(model.zones))[:, model.input_zones] * signs, signs
        self._to_gains = np.eye(len(model.disturbances))[model.gain_places]
        self._more_d: Array | None = None  # than the forcing holds, which was made for another model
        self._product: Array | None = None  # a heat network's step, from [x, heating, signed power, forcing, heat]
        if isinstance(model, NetworkModel):
            heating, cooling = (model.inputs_from(sign * np.eye(len(model.zones))) @ model.B.T for sign in (1, -1))
            self._product = np.vstack([model.A.T, heating + cooling, -cooling, model.E.T, self._to_gains @ model.E.T])
        outward = model.disturbance_gains[:, : len(model.content().surroundings)]
        self.exchange = np.block([[-model.conductances, outward], [outward.T, -np.diag(outward.sum(0))]])

    def forcing(self, weather: pd.DataFrame, seed: int) -> Array:
        columns = {name: column.to_numpy(dtype=float) for name, column in weather.items()}
        temp_air, ghi = columns.pop("temp_air"), columns.pop("ghi")
        return self.model.forcing(weather.index)(temp_air, ghi, boundaries_c=columns)

    def settled_state(self, zone_temperatures_k: Array, forcing: Array) -> Array:
        return self.model.settled_state(
            zone_temperatures_k, forcing if self._more_d is None else forcing + self._more_d
        )

    def step(self, before: Reading, command: Command, row: Any) -> Reading:
        """One episode of a heat network with no faults, which is most scenarios, takes a single product."""
        is_usual = self.ops is NUMPY and before.state.ndim == 1 and self.conditions.faults is None
        if command.power_w is None or self._product is None or not is_usual:
            return super().step(before, command, row)
        power_w = np.minimum(np.maximum(command.power_w, self._least_w), self.heating_max_w)
        forcing, heat_w = self.forcings[row], self.conditions.occupancy_w[row]
        x = np.concatenate((before.state, np.maximum(power_w, 0.0), power_w, forcing, heat_w)).dot(self._product)
        return Reading(x[: len(self.zones)], power_w, None, x)

    def advance(self, x: Array, power_w: Array, forcing: Array, heat_w: Array) -> tuple[Array, Array]:
        delivered, u, d = self._ports(power_w, forcing, heat_w)
        return self.model.advance(self.ops, x, u, d), delivered

    def energy(self, x: Array) -> Array:
        return x @ self.model.capacities

    def entropy_production(self, x: Array, forcing: Array) -> Array:
        # Each link takes q from one end and gives it to the other, so Σ q/T is what the links produce.
        T = self.ends_k(x, forcing)
        return np.maximum((T @ self.exchange / T).sum(-1), 0.0)

    def ends_k(self, x: Array, forcing: Array) -> Array:
        """The temperatures of the nodes and of the surroundings, in the order of `exchange`."""
        return np.concatenate([x, forcing[..., : len(self.exchange) - x.shape[-1]]], axis=-1)

    def balance(self, x: Array, power_w: Array, forcing: Array, heat_w: Array) -> tuple[Array, Array]:
        return self.model.balance(x, *self._ports(power_w, forcing, heat_w)[1:])

    def with_model(self, model: BuildingModel) -> "TwinPlant":
        """A plant of a similar model, under the same conditions. Its steady gains may differ too."""
        plant = copy(self)
        vars(plant).update(vars(TwinPlant(model)))
        if (more := model.d0 - self.model.d0).any():
            plant._more_d, plant._product = more, None
        return plant

    def _ports(self, power_w: Tensor, forcing: Tensor, heat_w: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        ops, math, constant = self.ops, self.ops.math, self.ops.constant
        delivered = math.minimum(math.maximum(power_w, constant(self._least_w)), constant(self.heating_max_w))
        u = ops.positive_part(delivered @ constant(self._to_inputs)) * constant(self._signs)
        d = forcing + heat_w @ constant(self._to_gains)
        return delivered, u, d if self._more_d is None else d + constant(self._more_d)
