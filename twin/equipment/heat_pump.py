"""An air-to-water heat pump that heats and cools, with a backup heater."""

from datetime import timedelta
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from twin.core.arrays import Tensor
from twin.core.schema import Duration
from twin.core.units import ZERO_CELSIUS
from twin.equipment.device import Device, Flows, Planning, Switch

RATED_OUTDOORS_K, RATED_SUPPLY_K = ZERO_CELSIUS + 7, ZERO_CELSIUS + 35  # a datasheet's A7/W35
COLD_K, MILD_K = ZERO_CELSIUS - 10, ZERO_CELSIUS + 15  # the ends of the heating curve

_APPROACH_K = 5.0  # with it, one share of Carnot's COP fits hplib's certified units to 8 %
_LEAST_LIFT_K = 10.0  # a compressor needs some difference of pressure, however mild the weather
_CAPACITY_PER_SUPPLY_K = 0.005
_HOT_K = ZERO_CELSIUS + 35
_LONGEST_COUNTED_S = 1e6
_DUMPING_COST = 100.0
_TINY_W = 1e-6


def ideal_cop(math: Any, useful_k: Tensor, lift_k: Tensor) -> Tensor:
    """Carnot's COP, for a lift that the heat exchangers widen. It is never above that of the lift itself."""
    return useful_k / (math.fmax(lift_k, _LEAST_LIFT_K) + _APPROACH_K)


class Performance(NamedTuple):
    """The most heat and cold in W, and the compressor's COP for the zones' heat, the tank's, and cold."""

    heat_w: Tensor
    cold_w: Tensor
    cop: Tensor
    tank_cop: Tensor
    cooling_cop: Tensor


class HeatPump(Device):
    """docs/equipment.md explains each key. Its states are whether it runs, and for how long it has or has not."""

    name = "heat_pump"

    rated_w: float = Field(gt=0, le=1e9)
    cop: float = Field(gt=0, le=100)
    capacity_per_k: float = Field(default=0.02, ge=0, le=0.05)
    supply_c: float = Field(default=35.0, ge=15, le=90)
    mild_supply_c: float | None = Field(default=None, ge=15, le=90)
    cooling_supply_c: float = Field(default=16.0, ge=-10, le=30)
    standing_w: float = Field(default=0.0, ge=0)
    least_share: float = Field(default=0.3, ge=0, le=1)
    min_on: Duration = timedelta(0)
    min_off: Duration = timedelta(0)
    backup_w: float = Field(default=0.0, ge=0, le=1e9)
    start_s: float = Field(default=300.0, ge=0, le=86400)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rated_w < 100:
            raise ValueError(f"rated_w is {self.rated_w:g}, which looks like kW. Give the heat in W")
        if self.standing_w >= self.rated_w / self.cop:
            raise ValueError("standing_w is all that it consumes at rated_w and that COP, or more. Lower it")
        if self.carnot_share >= 1:
            raise ValueError("the compressor would beat Carnot's limit. Lower `cop` or `standing_w`")
        return self

    @property
    def carnot_share(self) -> float:
        """The compressor's COP over the ideal one. The rated COP includes the standing power."""
        compressor_cop = self.rated_w / (self.rated_w / self.cop - self.standing_w)
        return compressor_cop / float(ideal_cop(np, RATED_SUPPLY_K, RATED_SUPPLY_K - RATED_OUTDOORS_K))

    @property
    def switches(self) -> bool:
        """Whether running or not is a decision of its own."""
        return bool(self.least_share or self.standing_w or self.min_on or self.min_off)

    def supply_k(self, math: Any, outdoors_k: Tensor) -> Tensor:
        """The heating curve."""
        mild_c = self.supply_c - 0.6 * max(self.supply_c - 22, 0) if self.mild_supply_c is None else self.mild_supply_c
        mildness = math.fmin(math.fmax((outdoors_k - COLD_K) / (MILD_K - COLD_K), 0.0), 1.0)
        return ZERO_CELSIUS + self.supply_c + mildness * (mild_c - self.supply_c)

    def performance(self, math: Any, outdoors_k: Tensor, tank_k: float | None = None) -> Performance:
        supply_k, chilled_k = self.supply_k(math, outdoors_k), ZERO_CELSIUS + self.cooling_supply_c
        warmth = self.capacity_per_k * (math.fmin(outdoors_k, MILD_K) - RATED_OUTDOORS_K)
        share, tank_k = self.carnot_share, supply_k if tank_k is None else tank_k
        return Performance(
            self.rated_w * math.fmax(1 + warmth - _CAPACITY_PER_SUPPLY_K * (supply_k - RATED_SUPPLY_K), 0.1),
            self.rated_w * math.fmax(1 - 0.01 * math.fmax(outdoors_k - _HOT_K, 0.0), 0.1),
            math.fmax(share * ideal_cop(math, supply_k, supply_k - outdoors_k), 1.0),
            math.fmax(share * ideal_cop(math, tank_k, tank_k - outdoors_k), 1.0),
            share * ideal_cop(math, chilled_k, outdoors_k - chilled_k + _APPROACH_K),
        )

    def states(self, zones: int) -> dict[str, list[float]]:
        return {"heat_pump_on": [0.0], "heat_pump_since_s": [_LONGEST_COUNTED_S]}

    def level(self, stored: Any) -> Tensor:
        return stored["heat_pump_on"]

    def offer(self, flows: Flows) -> None:
        """The zones are all heated or all cooled, and the tank comes first."""
        ops, stored = flows.ops, flows.stored
        most = self.performance(ops.math, flows.known["outdoors_k"])
        cools = (flows.cold_w > flows.heat_w) * 1.0
        heats = (1 - cools) * (not flows.is_buffered)
        wanted_w = heats * ops.positive_part(flows.power_w) + cools * ops.positive_part(-flows.power_w)
        room_w = heats * flows.heating_max_w + cools * flows.cooling_max_w
        flows.capacity_w = capacity_w = cools * most.cold_w + (1 - cools) * most.heat_w
        tank, zones = flows.tank_w / most.heat_w, ops.total(wanted_w) / capacity_w

        was_on, since_s = stored["heat_pump_on"], stored["heat_pump_since_s"]
        is_held = (since_s < was_on * self.min_on.total_seconds() + (1 - was_on) * self.min_off.total_seconds()) * 1.0
        is_wanted = ops.math.fmax((tank + zones > self.least_share / 2) * 1.0, (flows.tank_least_w > 0) * 1.0)
        on = is_held * was_on + (1 - is_held) * is_wanted

        # What it gives beyond the demand, at its least modulation, goes to the tank while that has room.
        top = on * (1 + (1 - cools) * self.backup_w / most.heat_w)
        spare = ops.math.fmax(on * self.least_share - tank - zones, 0.0)
        tank = ops.math.fmin(ops.math.fmin(tank + spare, flows.tank_most_w / most.heat_w), top)
        total_w = capacity_w * flows.clip(zones, on * self.least_share - tank, top - tank)
        given_w = wanted_w * ops.math.fmin(total_w / (ops.total(wanted_w) + _TINY_W), 1.0)
        left_w = ops.positive_part(room_w - given_w)
        more_w = ops.math.fmax(total_w - ops.total(given_w), 0.0)
        given_w = given_w + left_w * ops.math.fmin(more_w / (ops.total(left_w) + _TINY_W), 1.0)
        flows.tank_w = tank * most.heat_w
        flows.power_w = given_w * (heats - cools) + ops.positive_part(flows.power_w) * flows.is_buffered

    def settle(self, flows: Flows) -> None:
        math, stored, outdoors_k = flows.ops.math, flows.stored, flows.known["outdoors_k"]
        most, heat_w, cold_w = self.performance(math, outdoors_k, flows.tank_k), flows.heat_w, flows.cold_w
        made_w = heat_w + flows.tank_w
        on = (made_w + cold_w > 1e-3 * self.rated_w) * 1.0
        backup_w = flows.clip(made_w - most.heat_w, 0.0, self.backup_w)
        pumped = 1 - backup_w / (made_w + _TINY_W)
        for_tank_w = flows.tank_w * (pumped / most.tank_cop + 1 - pumped)
        for_zones_w = heat_w * (pumped / most.cop + 1 - pumped) + cold_w / most.cooling_cop + on * self.standing_w
        for_zones_w = for_zones_w if flows.metered_w is None else flows.metered_w
        electric_w = flows.meter_source(self.name, for_zones_w, for_tank_w)

        # The outdoor air gives what the electricity does not, and takes what is left over.
        from_air_w, chilled_k = made_w - cold_w - electric_w, ZERO_CELSIUS + self.cooling_supply_c
        given = heat_w / self.supply_k(math, outdoors_k) + flows.tank_w / (flows.tank_k or 1.0) - cold_w / chilled_k
        flows.outside_w = flows.outside_w + from_air_w
        flows.entropy_w_k = flows.entropy_w_k + given - from_air_w / outdoors_k

        is_same = 1 - math.fabs(on - stored["heat_pump_on"])
        stored["heat_pump_since_s"] = math.fmin(is_same * stored["heat_pump_since_s"] + flows.dt, _LONGEST_COUNTED_S)
        stored["heat_pump_on"] = on

    def plan(self, plan: Planning) -> None:
        program, most = plan.program, self.performance(np, plan.known["outdoors_k"], plan.tank_k)
        heat_w, cold_w = plan.heat_w, plan.cooling_w.total()
        load = (heat_w + plan.tank_w) * (1 / most.heat_w) + cold_w * (1 / most.cold_w)
        electric_w = heat_w * (1 / most.cop) + plan.tank_w * (1 / most.tank_cop) + cold_w * (1 / most.cooling_cop)
        if self.backup_w:
            backup_w = program.variable() * self.backup_w
            program.require(backup_w - heat_w - plan.tank_w, high=0.0)
            # The backup only runs beside a compressor at full load, so a negative price must not tempt the plan.
            program.charge(backup_w * (2 * np.maximum(-plan.least_price, 0) * plan.seconds))
            load, electric_w = load - backup_w * (1 / most.heat_w), electric_w + backup_w * (1 - 1 / most.cop)
        if not self.switches:
            program.require(load, high=1.0)
        else:
            on = self._planned_runs(plan, most)
            program.require(load - on, high=0.0)
            if not plan.is_buffered:  # it also tells a plan that runs for part of a stage what the zones can take
                program.require(heat_w - on * plan.heating_max_w.sum(), high=0.0)
            # Heat that has nowhere to go must not leave the program without a solution.
            dumped = program.variable()
            program.require(load + dumped - on * self.least_share, low=0.0)
            program.wear(dumped * (_DUMPING_COST * plan.worth * self.rated_w * plan.seconds))
            electric_w = electric_w + on * self.standing_w
        plan.electric_w = plan.electric_w + electric_w

    def _planned_runs(self, plan: Planning, most: Performance) -> Any:
        program, begins_s = plan.program, np.cumsum(plan.seconds, axis=0) - plan.seconds
        was_on, since_s = (float(plan.stored[name][0]) for name in ("heat_pump_on", "heat_pump_since_s"))
        least_s = (self.min_off.total_seconds(), self.min_on.total_seconds())
        is_held = begins_s < least_s[bool(was_on)] - since_s
        on = program.variable(low=is_held * was_on, high=np.where(is_held, was_on, 1.0))
        start = program.variable()
        program.require(start - on + on.before(was_on), low=0.0)
        program.wear(start * (self.start_s * plan.worth * self.rated_w / self.cop))
        off, running = (1 if was_on == state else max(1, int((begins_s < least_s[state]).sum())) for state in (0, 1))
        plan.switch = Switch(on, (off, running))
        return on
