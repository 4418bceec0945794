"""A well-mixed water tank: for hot water, or as a buffer between the source and the zones."""

from functools import reduce
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from twin.core.arrays import Tensor
from twin.core.schedules import Schedule, Weekly
from twin.core.units import ZERO_CELSIUS
from twin.equipment.device import Buffer, Device, Flows, Planning

_WATER_J_PER_L_K = 4186.0
_CELLAR_K = ZERO_CELSIUS + 15  # around the tank; it is also the coldest that drawing can leave it
_BUFFER_RANGE_C = {"min_c": 35.0, "max_c": 45.0}
_SHORTAGE_COST = 100.0  # times the price of the heat that is missing

USUAL_DRAW = Weekly.model_validate(
    {
        "default": 0.0,
        "periods": [
            {"from": "06:30", "to": "08:00", "value": 1600},
            {"from": "08:00", "to": "19:00", "value": 100},
            {"from": "19:00", "to": "22:00", "value": 800},
        ],
    }
)
"""Made up, with 5.9 kWh a day."""


class Tank(Device):
    """Left alone, it heats when it falls into the lowest third of its range. It never willingly leaves that range."""

    name, schedule, argument = "tank", "draw_w", "draw_w"

    use: Literal["hot-water", "buffer"] = "hot-water"
    volume_l: float = Field(default=300.0, ge=5, le=1e7)
    min_c: float = Field(default=45.0, ge=20, le=95)
    max_c: float = Field(default=58.0, ge=20, le=95)
    power_w: float = Field(default=3000.0, ge=50, le=1e9)
    loss_w_k: float = Field(default=2.0, ge=0, le=1e4)
    draw_w: Schedule | None = None

    @model_validator(mode="before")
    @classmethod
    def _cooler_as_buffer(cls, table: Any) -> Any:
        return _BUFFER_RANGE_C | table if isinstance(table, dict) and table.get("use") == "buffer" else table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_c >= self.max_c:
            raise ValueError(f"min_c, {self.min_c:g}, is not below max_c, {self.max_c:g}. Give both ends of the range")
        if self.loss_w_k * 86400 > self._j_per_k * 4:
            raise ValueError("it would lose its heat within hours. Lower loss_w_k, or give the volume in litres")
        return self

    @property
    def _j_per_k(self) -> float:
        return _WATER_J_PER_L_K * self.volume_l

    def sized(self, heating_max_w: float, least_w: float) -> Self:
        """It takes the source's least heat, or that would spill into the zones. A buffer passes on all their heat."""
        needed_w = max(self.power_w, least_w, heating_max_w * (self.use == "buffer"))
        return self if "power_w" in self.model_fields_set else self.model_copy(update={"power_w": needed_w})

    def scheduled_w(self) -> Schedule:
        usual = USUAL_DRAW if self.use == "hot-water" else 0.0
        return usual if self.draw_w is None else self.draw_w

    def states(self, zones: int) -> dict[str, list[float]]:
        return {"tank_k": [ZERO_CELSIUS + (self.min_c + self.max_c) / 2], "tank_heating": [0.0]}

    def control_w(self) -> tuple[float, float]:
        return 0.0, self.power_w

    def possible(self) -> tuple[float, float]:
        return ZERO_CELSIUS, ZERO_CELSIUS + 100

    def eager_w(self, stored: Any) -> tuple[Tensor, Tensor]:
        """It is filled in one go, and not topped up."""
        is_filling = self.level(stored) < 0.7 + 0.29 * stored["tank_heating"]
        return self.power_w * is_filling, self.power_w

    def level(self, stored: Any) -> Tensor:
        return (stored["tank_k"] - ZERO_CELSIUS - self.min_c) / (self.max_c - self.min_c)

    def energy_j(self, stored: Any) -> Tensor:
        return self._j_per_k * stored["tank_k"]

    def _outflows_w(self, flows: Flows) -> tuple[Tensor, Tensor]:
        """The loss, and the hot water that is drawn, for which the tank has heat left."""
        excess_k = flows.stored["tank_k"] - _CELLAR_K
        loss_w = min(self.loss_w_k, self._j_per_k / flows.dt) * excess_k
        return loss_w, flows.clip(flows.known[self.name], 0.0, excess_k * self._j_per_k / flows.dt - loss_w)

    def _to_zones_w(self, flows: Flows) -> Tensor:
        return flows.ops.total(flows.ops.positive_part(flows.power_w)) * flows.is_buffered

    def _needed_w(self, flows: Flows, end_k: Tensor) -> Tensor:
        """The heat with which it ends the step at that temperature."""
        out_w = sum(self._outflows_w(flows)) + self._to_zones_w(flows)
        return out_w + (end_k - flows.stored["tank_k"]) * self._j_per_k / flows.dt

    def offer(self, flows: Flows) -> None:
        flows.tank_k = ZERO_CELSIUS + self.max_c
        if flows.is_buffered:
            flows.power_w = flows.power_w - flows.ops.positive_part(flows.power_w) * (flows.zones_k >= flows.buffer_k)
        flows.tank_most_w = flows.clip(self._needed_w(flows, flows.tank_k), 0.0, self.power_w)
        # The watt to spare keeps the rounding of a plan from starting the source.
        flows.tank_least_w = flows.clip(self._needed_w(flows, ZERO_CELSIUS + self.min_c) - 1.0, 0.0, self.power_w)
        own_w = self.power_w * (self.level(flows.stored) < (1 + flows.stored["tank_heating"]) / 3)
        asked_w = flows.clip(own_w, *flows.allowed_w.get(self.name, self.control_w()))
        flows.tank_w = flows.clip(asked_w, flows.tank_least_w, flows.tank_most_w)

    def ration(self, flows: Flows) -> None:
        """For a buffer, once the source has said what it gives: it cannot cool below a room that it heats."""
        ops, heat_w = flows.ops, flows.ops.positive_part(flows.power_w)
        warmest_k = reduce(ops.math.fmax, ops.split(flows.zones_k * (heat_w > 0)))
        lacking_w = self._needed_w(flows, warmest_k) - flows.tank_w
        flows.power_w = flows.power_w - heat_w * flows.clip(lacking_w / (ops.total(heat_w) + 1e-9), 0.0, 1.0)

    def settle(self, flows: Flows) -> None:
        ops, (loss_w, draw_w), before_k = flows.ops, self._outflows_w(flows), flows.stored["tank_k"]
        if flows.is_buffered:  # the zones may have taken less than they were offered
            flows.tank_w = flows.clip(self._needed_w(flows, flows.tank_k), 0.0, flows.tank_w)
        after_k = before_k + (flows.tank_w - loss_w - draw_w - self._to_zones_w(flows)) * flows.dt / self._j_per_k
        flows.stored |= {"tank_k": after_k, "tank_heating": (flows.tank_w > 0) * 1.0}
        mean_k = (before_k + after_k) / 2
        flows.outside_w = flows.outside_w - loss_w - draw_w
        mixing = flows.tank_w * (1 / mean_k - 1 / (ZERO_CELSIUS + self.max_c)) + loss_w * (1 / _CELLAR_K - 1 / mean_k)
        if flows.is_buffered:
            mixing = mixing + ops.total(ops.positive_part(flows.power_w) * (1 / flows.zones_k - 1 / mean_k))
        flows.entropy_w_k = flows.entropy_w_k + mixing

    def plan(self, plan: Planning) -> None:
        program, range_k, first_k = plan.program, self.max_c - self.min_c, float(plan.stored["tank_k"][0])
        least_k, plan.tank_k = ZERO_CELSIUS + self.min_c, ZERO_CELSIUS + self.max_c
        plan.tank_w = plan.stores_w[self.name] = program.variable() * self.power_w
        short_k = program.variable(high=np.inf) * range_k
        level = program.variable()
        tank_k = level * range_k - short_k + least_k
        before_k = tank_k.before(min(first_k, plan.tank_k))
        out_w = (before_k - _CELLAR_K) * self.loss_w_k + plan.known[self.name]
        if self.use == "buffer":
            plan.buffer = Buffer((least_k, plan.tank_k), level.before(np.clip(self.level(plan.stored), 0, 1)))
            out_w = out_w + plan.heating_w.total()
        program.require((tank_k - before_k) * (self._j_per_k / plan.seconds) - plan.tank_w + out_w, 0.0, 0.0)
        program.charge(short_k * (_SHORTAGE_COST * plan.worth * self._j_per_k))
