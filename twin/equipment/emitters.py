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

    def steady_w(self, math: Any, limit_w: Tensor, supply_k: Tensor, zones_k: Tensor) -> Tensor:
        """Heat ∝ ΔTⁿ. Without a heat pump's curve, the water is at its rated temperature."""
        rated_k = ZERO_CELSIUS + self.rated_supply_c
        excess = math.fmax(((rated_k if supply_k is None else supply_k) - zones_k) / (rated_k - _ROOM_K), 1e-9)
        return self.rated_share * limit_w * excess ** _EXPONENTS[self.type]

    def _most_w(self, steady_w: Any, lately_w: Any) -> Any:
        return steady_w * self.cold_factor - lately_w * (self.cold_factor - 1)

    def _kept(self, seconds: Any) -> Any:
        # However long the step, one that takes the most must not leave the emitter warmer than steady.
        return np.maximum(np.exp(-seconds / self.warm_up.total_seconds()), 1 - 1 / self.cold_factor)

    def states(self, zones: int) -> dict[str, list[float]]:
        return {"emitters_w": [0.0] * zones}

    def offer(self, flows: Flows) -> None:
        steady_w = self.steady_w(flows.ops.math, flows.heating_max_w, flows.supply_k, flows.zones_k)
        flows.heating_max_w = flows.clip(self._most_w(steady_w, flows.stored["emitters_w"]), 0.0, flows.heating_max_w)
        flows.power_w = flows.ops.math.fmin(flows.power_w, flows.heating_max_w)

    def settle(self, flows: Flows) -> None:
        kept, heat_w = float(self._kept(flows.dt)), flows.ops.positive_part(flows.power_w)
        flows.stored["emitters_w"] = kept * flows.stored["emitters_w"] + (1 - kept) * heat_w

    def plan(self, plan: Planning) -> None:
        """The steady heat is that at `near_k`. A long stage is limited by the emitter's state at its end."""
        program, scale_w = plan.program, np.maximum(plan.heating_max_w, 1.0)
        steady_w = self.steady_w(np, plan.heating_max_w, plan.supply_k, plan.near_k)
        lately_w = program.variable(len(scale_w), high=np.inf) * scale_w
        before_w = lately_w.before(np.minimum(plan.stored["emitters_w"], steady_w.min(0)))
        kept = self._kept(plan.seconds[0]) ** (plan.seconds / plan.seconds[0])
        program.require(lately_w - before_w * kept - plan.heating_w * (1 - kept), 0.0, 0.0)
        is_long = (plan.seconds > plan.seconds[0]) * 1.0
        seen_w = before_w * (1 - is_long) + lately_w * is_long
        program.require(plan.heating_w - self._most_w(np.minimum.accumulate(steady_w), seen_w), high=0.0)
