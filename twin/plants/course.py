"""The loop, whatever the plant: from a controller's order through the equipment to the plant's readings."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError, suggest
from twin.equipment.device import Flows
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

    def step(self, moment: Moment, order: Order, row: Any) -> tuple[Moment, Flows, Tensor]:
        """The next moment, the flows of the step, and the power that the plant was offered."""
        plant, (before, stored) = self.plant, moment
        command, power_w = Command(None, None, *order.setpoints_k or ()), order.power_w
        if power_w is None and isinstance(plant, Simulator):
            power_w = plant.thermostat(before, command, row)
        asked_w = 0 * before.power_w if power_w is None else power_w
        known = {} if self.equipment.is_plain else self.known.at(row)
        flows = self.equipment.offer(self.ops, stored, known, before.zones_k, asked_w, order.stores_w)
        offered_w = flows.power_w
        if power_w is not None:
            command = Command(offered_w, None if plant.is_pure else self._shares(flows, offered_w))
        after = plant.step(before, command, row)
        metered_w = None if after.metered_w is None else np.atleast_1d(after.metered_w)
        return Moment(after, self.equipment.settle(flows, after.power_w, metered_w)), flows, offered_w

    def sensed(self, zones_k: Array, rows: Any) -> Array:
        """What the thermometers show before their noise, in K; NaN where one is out."""
        faults = self.conditions.faults
        return zones_k if faults is None else zones_k + faults.sensor_error_k[rows]

    def _shares(self, flows: Flows, offered_w: Array) -> Array:
        most_w = np.where(offered_w < 0, self.cooling_max_w, self.heating_max_w)
        if flows.capacity_w is not None:
            most_w = most_w * np.minimum(flows.capacity_w / max(most_w.sum(), 1e-9), 1.0)
        return np.clip(offered_w / np.maximum(most_w, 1e-9), -1.0, 1.0)
