"""The simplest source of heat and cold: watts over a constant efficiency."""

from pydantic import Field

from twin.core.arrays import Tensor
from twin.equipment.device import Device, Flows, Planning


class Efficiency(Device):
    """Delivered over consumed. It names no temperatures, so it is outside the audit of entropy."""

    name = "source"

    heating_efficiency: float = Field(default=1.0, gt=0)
    cooling_efficiency: float = Field(default=1.0, gt=0)

    def consumed_w(self, heat_w: Tensor, cold_w: Tensor) -> Tensor:
        return heat_w * (1 / self.heating_efficiency) + cold_w * (1 / self.cooling_efficiency)

    def settle(self, flows: Flows) -> None:
        heat_w, cold_w = flows.heat_w, flows.cold_w
        consumed_w = flows.meter_source(self.name, self.consumed_w(heat_w, cold_w), self.consumed_w(flows.tank_w, 0.0))
        flows.outside_w = flows.outside_w + heat_w + flows.tank_w - cold_w - consumed_w

    def plan(self, plan: Planning) -> None:
        plan.electric_w = plan.electric_w + self.consumed_w(plan.heat_w + plan.tank_w, plan.cooling_w.total())
