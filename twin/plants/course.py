"""The loop, whatever the plant: from a controller's order through the equipment to the plant's readings."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError, suggest
from twin.equipment.device import Flows
from twin.equipment.efficiency import Efficiency
from twin.iph.ops import NUMPY, Ops
from twin.models.building import Building
from twin.operation.conditions import Conditions
from twin.operation.known import Known
from twin.plants.order import Order
from twin.plants.plant import Actuation, Command, Plant, Reading
from twin.plants.simulator import Simulator


class Moment(NamedTuple):
    """The plant and the states of the devices between two steps."""

    reading: Reading
    stored: Tensor


class Meters(NamedTuple):
    """The `Flows` of a step that has ended. Each is one number, or one for each of a batch."""

    electric_w: dict[str, Tensor]
    used_w: Tensor
    grid_w: Tensor
    outside_w: Tensor = 0.0
    entropy_w_k: Tensor = 0.0

    @classmethod
    def of(cls, flows: Flows) -> "Meters":
        nothing = 0 * flows.power_w[..., :1]
        values = (flows.used_w, flows.grid_w, flows.outside_w, flows.entropy_w_k, *flows.electric_w.values())
        used_w, grid_w, outside_w, entropy_w_k, *electric_w = ((value + nothing).T[0] for value in values)
        return cls(dict(zip(flows.electric_w, electric_w, strict=True)), used_w, grid_w, outside_w, entropy_w_k)


class Course:
    """A plant and its equipment under given conditions. If the plant is pure, rows and moments may be batches.

    Attributes:
        heating_max_w, cooling_max_w: The zones' limits: a simulator's own, or else the model's.
    """

    def __init__(self, plant: Plant, model: Building, conditions: Conditions, seed: int = 0) -> None:
        self.plant, self.conditions = copy(plant) if plant.is_pure else plant, conditions
        self.zones, self.dt, self.area_m2 = model.zones, model.dt, plant.area_m2 or model.area_m2
        limited = plant if isinstance(plant, Simulator) else model
        self.heating_max_w, self.cooling_max_w = limited.heating_max_w, limited.cooling_max_w
        self.equipment = conditions.equipment_of(model).within(limited)
        self.known, self.ops = Known(self.equipment, conditions, model.site), NUMPY
        self._least_w, self._ones, self._is_simulator = (
            0.0 - self.cooling_max_w,
            np.ones(len(self.zones)),
            limited is plant,
        )
        if source := self.equipment.get(Efficiency.name):
            self._per_heating_w, self._per_cooling_w = source.consumed_w(1.0, 0.0), source.consumed_w(0.0, -1.0)
        faults = conditions.faults
        is_struck = faults is not None and (faults.opening_w_per_k.any() or faults.available.min() < 1)
        if not plant.takes_disturbances and (is_struck or conditions.occupancy_w.any()):
            problem = "this plant takes no added heat, open window or heater fault"
            raise InputError("faults" if is_struck else "occupancy", problem, "Put it into the plant's own model.")
        self.plant.prepare(conditions, model.site, seed)

    def on(self, plant: Plant, ops: Ops = NUMPY) -> "Course":
        """The same course on a similar plant that is prepared already, or in another backend."""
        course = copy(self)
        course.plant, course.ops = plant, ops  # type: ignore[assignment]
        return course

    def checked_actuation(self, actuation: Actuation | None) -> Actuation:
        """That which is stated, or else the plant's first, if this course can have it."""
        plant, tank = self.plant, self.equipment.get("tank")
        if actuation not in (None, *plant.actuations):
            raise InputError("actuation", f"this plant takes no {actuation}", suggest("", plant.actuations))
        actuation = actuation or plant.actuations[0]
        if actuation == "setpoint" and not isinstance(plant, Simulator) and tank and tank.use == "buffer":
            problem = "a buffer tank limits the power, which this plant's own thermostats set"
            raise InputError("actuation", problem, 'Leave the tank out, or use "power".')
        return actuation

    def step(self, moment: Moment, order: Order, row: Any) -> tuple[Moment, Meters, Tensor]:
        """The next moment, the meters of the step, and the power that the plant was offered."""
        plant: Any = self.plant
        (before, stored), power_w, ops, flows = moment, order.power_w, self.ops, None
        command = Command(None, None, *order.setpoints_k or ()) if power_w is None else None
        if command and self._is_simulator:
            power_w, command = plant.thermostat(before, command, row), None
        asked_w = 0 * before.power_w if power_w is None else power_w
        if self.equipment.is_plain:  # the devices' two passes would take as long as a twin's whole step
            least_w, most_w = ops.constant(self._least_w), ops.constant(self.heating_max_w)
            offered_w = ops.math.minimum(ops.math.maximum(asked_w, least_w), most_w)
        else:
            flows = self.equipment.offer(ops, stored, self.known.at(row), before.zones_k, asked_w, order.stores_w)
            offered_w = flows.power_w
        command = command or Command(offered_w, None if plant.is_pure else self._shares(flows, offered_w))
        after = plant.step(before, command, row)
        if flows is None:
            used_w = self.consumed_w(after.power_w) if after.metered_w is None else after.metered_w
            return Moment(after, stored), Meters({Efficiency.name: used_w}, used_w, used_w), offered_w
        metered_w = None if after.metered_w is None else np.atleast_1d(after.metered_w)
        return Moment(after, self.equipment.settle(flows, after.power_w, metered_w)), Meters.of(flows), offered_w

    def consumed_w(self, power_w: Tensor) -> Tensor:
        """What all zones consume for this signed power, if the equipment is constant efficiencies."""
        if self.ops is NUMPY and power_w.ndim == 1:  # for a few numbers, Python is quicker than NumPy
            heating, cooling, used_w = self._per_heating_w, self._per_cooling_w, 0.0
            for watts in power_w.tolist():
                used_w += watts * (heating if watts > 0 else cooling)
            return used_w
        by_zone_w = self.ops.math.maximum(power_w * self._per_heating_w, power_w * self._per_cooling_w)
        return by_zone_w @ self.ops.constant(self._ones)

    def sensed(self, zones_k: Array, rows: Any) -> Array:
        """What the thermometers show before their noise, in K; NaN where one is out."""
        faults = self.conditions.faults
        return zones_k if faults is None else zones_k + faults.sensor_error_k[rows]

    def _shares(self, flows: Flows | None, offered_w: Array) -> Array:
        most_w = np.where(offered_w < 0, self.cooling_max_w, self.heating_max_w)
        if flows and flows.capacity_w is not None:
            most_w = most_w * np.minimum(flows.capacity_w / max(most_w.sum(), 1e-9), 1.0)
        return np.clip(offered_w / np.maximum(most_w, 1e-9), -1.0, 1.0)
