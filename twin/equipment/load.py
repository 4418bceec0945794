"""The household's other appliances."""

from twin.core.schedules import Schedule
from twin.equipment.device import Device, Flows, Planning


class Load(Device):
    """It only counts on the meter: a twin's gains already hold the heat of appliances."""

    name, schedule, argument = "load", "power_w", "load_w"

    power_w: Schedule

    def scheduled_w(self) -> Schedule:
        return self.power_w

    def settle(self, flows: Flows) -> None:
        flows.electric_w[self.name] = flows.known[self.name]
        flows.outside_w = flows.outside_w - flows.known[self.name]

    def plan(self, plan: Planning) -> None:
        plan.electric_w = plan.electric_w + plan.known[self.name]
