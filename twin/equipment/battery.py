"""A battery behind the meter."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from twin.core.arrays import Tensor
from twin.equipment.device import Device, Flows, Planning

_WEAR = 1e-3  # of the usual price, for each joule: just enough that a plan never cycles it for nothing
_BALANCED_W = 1.0
_FILLS_IN_H = (0.02, 400.0)


class Battery(Device):
    """Left alone, it stores what would be exported and covers what would be imported. Charging is above zero."""

    name = "battery"

    capacity_kwh: float = Field(gt=0, le=1e6)
    power_kw: float = Field(gt=0, le=1e6)
    round_trip: float = Field(default=0.9, gt=0.1, le=1)
    initial_share: float = Field(default=0.5, ge=0, le=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not _FILLS_IN_H[0] < self.capacity_kwh / self.power_kw < _FILLS_IN_H[1]:
            hours = f"it would fill in {self.capacity_kwh / self.power_kw:.3g} h, so one value looks like W or Wh"
            raise ValueError(f"{hours}. Give power_kw in kW and capacity_kwh in kWh")
        return self

    @property
    def _one_way(self) -> float:
        return self.round_trip**0.5

    def _stored_w(self, charging_w: Any, discharging_w: Any) -> Any:
        return charging_w * self._one_way - discharging_w * (1 / self._one_way)

    def states(self, zones: int) -> dict[str, list[float]]:
        return {"battery_kwh": [self.initial_share * self.capacity_kwh]}

    def control_w(self) -> tuple[float, float]:
        return -1e3 * self.power_kw, 1e3 * self.power_kw

    def possible(self) -> tuple[float, float]:
        return -0.1 * self.capacity_kwh, 1.1 * self.capacity_kwh  # a real one's gauge is not exact

    def eager_w(self, stored: Any) -> tuple[Tensor, Tensor]:
        return 1e3 * self.power_kw, 1e3 * self.power_kw

    def following_w(self, planned_w: float, grid_w: float) -> tuple[float, float]:
        """Whatever the forecast missed, it does not export or import where the plan does not."""
        least_w, most_w = self.control_w()
        return planned_w if grid_w > _BALANCED_W else least_w, planned_w if grid_w < -_BALANCED_W else most_w

    def level(self, stored: Any) -> Tensor:
        return stored["battery_kwh"] / self.capacity_kwh

    def energy_j(self, stored: Any) -> Tensor:
        return 3.6e6 * stored["battery_kwh"]

    def settle(self, flows: Flows) -> None:
        ops, kwh, w_per_kwh = flows.ops, flows.stored["battery_kwh"], 3.6e6 / flows.dt
        power_w = flows.clip(-flows.grid_w, *flows.allowed_w.get(self.name, self.control_w()))
        room_w = (self.capacity_kwh - kwh) * w_per_kwh / self._one_way
        power_w = flows.clip(flows.clip(power_w, *self.control_w()), -kwh * w_per_kwh * self._one_way, room_w)
        charging_w, discharging_w = ops.positive_part(power_w), ops.positive_part(-power_w)
        flows.stored["battery_kwh"] = kwh + self._stored_w(charging_w, discharging_w) / w_per_kwh
        lost_w = (1 - self._one_way) * (charging_w + discharging_w / self._one_way)
        flows.electric_w[self.name], flows.outside_w = power_w, flows.outside_w - lost_w
        flows.entropy_w_k = flows.entropy_w_k + lost_w / flows.known["outdoors_k"]

    def plan(self, plan: Planning) -> None:
        program, most_w = plan.program, 1e3 * self.power_kw
        charging_w, discharging_w = program.variable() * most_w, program.variable() * most_w
        kwh = program.variable() * self.capacity_kwh
        gained_w = (kwh - kwh.before(np.clip(plan.stored["battery_kwh"], 0, self.capacity_kwh))) * (
            3.6e6 / plan.seconds
        )
        program.require(gained_w - self._stored_w(charging_w, discharging_w), 0.0, 0.0)
        program.wear((charging_w + discharging_w) * (_WEAR * plan.worth * plan.seconds))
        # At a negative price it would pay to lose energy by going both ways at once. This takes away just that gain.
        program.wear(discharging_w * ((1 / self.round_trip - 1) * np.maximum(-plan.least_price, 0) * plan.seconds))
        # Of equal moments to charge, the first is the safest.
        program.wear(kwh * (-_WEAR * plan.worth * 1e3 * plan.seconds))
        plan.stores_w[self.name] = charging_w - discharging_w
        plan.electric_w = plan.electric_w + plan.stores_w[self.name]
