"""Radiators or floors, whose most heat falls as they and their rooms warm."""

from datetime import timedelta
from typing import Any, Literal

import numpy as np
from pydantic import Field

from twin.core.arrays import Tensor
from twin.core.schema import Duration
from twin.core.units import ZERO_CELSIUS
from twin.equipment.device import Device, Flows, Planning

_EXPONENTS = {"radiator": 1.3, "floor": 1.1}
_ROOM_K = ZERO_CELSIUS + 20


class Emitters(Device):
    """Each gives `rated_share` of its zone's limit for good, with water at `rated_supply_c` and the room at 20 °C.

    Its state is the heat that it has lately taken. While that is below the steady heat, it is cool, and takes more.
    """

    name = "emitters"

    type: Literal["radiator", "floor"] = "radiator"
    rated_supply_c: float = Field(default=35.0, ge=25, le=120)
    rated_share: float = Field(default=1.0, gt=0, le=10)
    cold_factor: float = Field(default=2.0, ge=1, le=20)
    warm_up: Duration = Field(default=timedelta(hours=1), gt=timedelta(0))

    def steady_w(self, math: Any, limit_w: Tensor, water_k: Tensor, zones_k: Tensor) -> Tensor:
        """Heat ∝ ΔTⁿ."""
        excess = math.fmax((water_k - zones_k) / (ZERO_CELSIUS + self.rated_supply_c - _ROOM_K), 1e-12)
        return self.rated_share * limit_w * excess ** _EXPONENTS[self.type]

    def _water_k(self, supply_k: Tensor) -> Tensor:
        """Without a heat pump's curve, the water is at its rated temperature."""
        return ZERO_CELSIUS + self.rated_supply_c if supply_k is None else supply_k

    def _most_w(self, steady_w: Any, lately_w: Any) -> Any:
        return steady_w * self.cold_factor - lately_w * (self.cold_factor - 1)

    def _kept(self, seconds: Any) -> Any:
        # However long the step, one that takes the most must not leave the emitter warmer than steady.
        return np.maximum(np.exp(-seconds / self.warm_up.total_seconds()), 1 - 1 / self.cold_factor)

    def states(self, zones: int) -> dict[str, list[float]]:
        return {"emitters_w": [0.0] * zones}

    def offer(self, flows: Flows) -> None:
        math, water_k = flows.ops.math, self._water_k(flows.supply_k)
        water_k = math.fmin(water_k, flows.buffer_k) if flows.is_buffered else water_k
        steady_w = self.steady_w(math, flows.heating_max_w, water_k, flows.zones_k)
        flows.heating_max_w = flows.clip(self._most_w(steady_w, flows.stored["emitters_w"]), 0.0, flows.heating_max_w)
        flows.power_w = math.fmin(flows.power_w, flows.heating_max_w)

    def settle(self, flows: Flows) -> None:
        kept, heat_w = float(self._kept(flows.dt)), flows.ops.positive_part(flows.power_w)
        flows.stored["emitters_w"] = kept * flows.stored["emitters_w"] + (1 - kept) * heat_w

    def plan(self, plan: Planning) -> None:
        """The steady heat is that at `near_k`. A long stage is limited by the emitter's state at its end."""
        program, scale_w, first_w = plan.program, np.maximum(plan.heating_max_w, 1.0), plan.stored["emitters_w"]
        lately_w = program.variable(len(scale_w), high=np.inf) * scale_w
        before_w = lately_w.before(first_w)
        kept = self._kept(plan.seconds[0]) ** (plan.seconds / plan.seconds[0])
        program.require(lately_w - before_w * kept - plan.heating_w * (1 - kept), 0.0, 0.0)
        is_long = (plan.seconds > plan.seconds[0]) * 1.0
        seen_w = before_w * (1 - is_long) + lately_w * is_long
        idle_w = first_w * kept[0] ** (
            (np.cumsum(plan.seconds, axis=0) - plan.seconds * (1 - is_long)) / plan.seconds[0]
        )

        def steady_w(water_k: Any) -> Any:
            return self.steady_w(np, plan.heating_max_w, water_k, plan.near_k)

        def limit(planned_w: Any, least_w: Any) -> None:
            # An emitter that is too warm to take anything must not leave the program without a solution.
            excess_w = np.maximum(-self._most_w(least_w, idle_w), 0.0)
            program.require(plan.heating_w - self._most_w(planned_w, seen_w), high=excess_w)

        limit(*[steady_w(self._water_k(plan.supply_k))] * 2)
        if plan.buffer is not None:  # a straight line between the ends of its range
            least_w, most_w = map(steady_w, plan.buffer.range_k)
            limit(plan.buffer.level.through(np.ones((len(scale_w), 1))) * (most_w - least_w) + least_w, least_w)
