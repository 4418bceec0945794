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
_COLD_PER_SUPPLY_K, _COLD_PER_OUTDOORS_K = 0.02, 0.01
_USUAL_CHILLED_C = 16.0
_RUNNING_SHARE = 1e-3  # of its capacity
_HOT_K = ZERO_CELSIUS + 35
_LONGEST_COUNTED_S = 1e6
_USUAL_DAILY_STARTS, _STARTS_MEMORY_DAYS = 4.0, 2.0
_DUMPING_COST = 100.0
_TINY_W = 1e-6


def ideal_cop(math: Any, useful_k: Tensor, lift_k: Tensor) -> Tensor:
    """Carnot's COP, for a lift that the heat exchangers widen. It is never above that of the lift itself."""
    return useful_k / (math.fmax(lift_k, _LEAST_LIFT_K) + _APPROACH_K)


class Performance(NamedTuple):
    """The most that the compressor gives in W, and its COP: for the zones' heat, for the tank's, and for cold."""

    heat_w: Tensor
    tank_w: Tensor
    cold_w: Tensor
    cop: Tensor
    tank_cop: Tensor
    cooling_cop: Tensor


class HeatPump(Device):
    """docs/equipment.md explains each key. It remembers its mode, its present run and its recent starts."""

    name = "heat_pump"

    rated_w: float = Field(gt=0, le=1e9)
    cop: float = Field(ge=1, le=100)
    rated_outdoors_c: float = Field(default=7.0, ge=-25, le=25)
    rated_supply_c: float = Field(default=35.0, ge=25, le=80)
    capacity_per_k: float = Field(default=0.02, ge=0, le=0.05)
    supply_c: float = Field(default=35.0, ge=15, le=90)
    mild_supply_c: float | None = Field(default=None, ge=15, le=90)
    cooling_supply_c: float = Field(default=_USUAL_CHILLED_C, ge=-10, le=30)
    standing_w: float = Field(default=0.0, ge=0)
    least_share: float = Field(default=0.3, ge=0, le=1)
    min_on: Duration = timedelta(0)
    min_off: Duration = timedelta(0)
    backup_w: float = Field(default=0.0, ge=0, le=1e9)
    start_s: float = Field(default=300.0, ge=0, le=86400)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, watts in (("rated_w", self.rated_w), ("backup_w", self.backup_w)):
            if 0 < watts < 100:
                raise ValueError(f"{key} is {watts:g}, which looks like kW. Give the heat in W")
        if self.standing_w >= self.rated_w / self.cop:
            raise ValueError("standing_w is all that it consumes at rated_w and that COP, or more. Lower it")
        if self.carnot_share >= 1:
            problem = f"with a COP of {self.cop:g}, its compressor would beat an ideal one (Carnot's limit)"
            raise ValueError(f"{problem}. Lower cop or standing_w, or give rated_outdoors_c and rated_supply_c")
        if self.mild_supply_c is not None and self.mild_supply_c > self.supply_c:
            raise ValueError(f"mild_supply_c, {self.mild_supply_c:g}, is above supply_c, {self.supply_c:g}. Give both")
        if max(self.min_on, self.min_off) > timedelta(days=1):
            raise ValueError('min_on or min_off is longer than a day. Write them like "30min"')
        return self

    @property
    def carnot_share(self) -> float:
        """The compressor's COP over the ideal one. The rated COP includes the standing power."""
        compressor_cop = self.rated_w / (self.rated_w / self.cop - self.standing_w)
        lift_k = self.rated_supply_c - self.rated_outdoors_c
        return compressor_cop / float(ideal_cop(np, ZERO_CELSIUS + self.rated_supply_c, lift_k))

    @property
    def switches(self) -> bool:
        """Whether running or not is a decision of its own."""
        return bool(self.least_share or self.standing_w or self.min_on or self.min_off)

    @property
    def _least(self) -> float:
        """With no least modulation it still ticks over, so that it can be held on."""
        return max(self.least_share, 2 * _RUNNING_SHARE * self.switches)

    @property
    def _nominal_w(self) -> float:
        """The most heat at A7/W35."""
        rated = self._capacity(np, ZERO_CELSIUS + self.rated_outdoors_c, ZERO_CELSIUS + self.rated_supply_c)
        return self.rated_w / float(rated)

    def _capacity(self, math: Any, outdoors_k: Tensor, water_k: Tensor) -> Tensor:
        warmth = self.capacity_per_k * (math.fmin(outdoors_k, MILD_K) - RATED_OUTDOORS_K)
        return math.fmax(1 + warmth - _CAPACITY_PER_SUPPLY_K * (water_k - RATED_SUPPLY_K), 0.1)

    def heating_cop(self, math: Any, outdoors_k: Tensor, water_k: Tensor) -> Tensor:
        return math.fmax(self.carnot_share * ideal_cop(math, water_k, water_k - outdoors_k), 1.0)

    def cooling_cop(self, math: Any, outdoors_k: Tensor, water_k: Tensor) -> Tensor:
        return self.carnot_share * ideal_cop(math, water_k, outdoors_k - water_k + _APPROACH_K)

    def supply_k(self, math: Any, outdoors_k: Tensor) -> Tensor:
        """The heating curve."""
        mild_c = self.supply_c - 0.6 * max(self.supply_c - 22, 0) if self.mild_supply_c is None else self.mild_supply_c
        mildness = math.fmin(math.fmax((outdoors_k - COLD_K) / (MILD_K - COLD_K), 0.0), 1.0)
        return ZERO_CELSIUS + self.supply_c + mildness * (mild_c - self.supply_c)

    def performance(self, math: Any, outdoors_k: Tensor, tank_k: float | None = None) -> Performance:
        supply_k, chilled_k = self.supply_k(math, outdoors_k), ZERO_CELSIUS + self.cooling_supply_c
        tank_k = supply_k if tank_k is None else tank_k
        cold = 1 + _COLD_PER_SUPPLY_K * (self.cooling_supply_c - _USUAL_CHILLED_C)
        return Performance(
            self._nominal_w * self._capacity(math, outdoors_k, supply_k),
            self._nominal_w * self._capacity(math, outdoors_k, tank_k),
            self._nominal_w * math.fmax(cold - _COLD_PER_OUTDOORS_K * math.fmax(outdoors_k - _HOT_K, 0.0), 0.1),
            self.heating_cop(math, outdoors_k, supply_k),
            self.heating_cop(math, outdoors_k, tank_k),
            self.cooling_cop(math, outdoors_k, chilled_k),
        )

    def states(self, zones: int) -> dict[str, list[float]]:
        first = {"on": 0.0, "since_s": _LONGEST_COUNTED_S, "cools": 0.0, "daily_starts": _USUAL_DAILY_STARTS}
        return {f"heat_pump_{name}": [value] for name, value in first.items()}

    def level(self, stored: Any) -> Tensor:
        return stored["heat_pump_on"]

    def _runs(self, flows: Flows, load: Tensor) -> Tensor:
        """1 or 0, for a demand that is this share of its capacity."""
        was_on, since_s = flows.stored["heat_pump_on"], flows.stored["heat_pump_since_s"]
        is_held = (since_s < was_on * self.min_on.total_seconds() + (1 - was_on) * self.min_off.total_seconds()) * 1.0
        is_wanted = flows.ops.math.fmax((load > self._least / 2) * 1.0, (flows.tank_least_w > 0) * 1.0)
        return is_held * was_on + (1 - is_held) * is_wanted

    def offer(self, flows: Flows) -> None:
        """The zones are all heated or all cooled. The tank comes first, for the compressor and for the backup."""
        ops, math = flows.ops, flows.ops.math
        most = self.performance(math, flows.known["outdoors_k"], flows.tank_k)
        # If no zone asks for anything, it stays in its mode.
        cools = (flows.cold_w + _TINY_W * flows.stored["heat_pump_cools"] > flows.heat_w) * 1.0
        heats = (1 - cools) * (not flows.is_buffered)
        wanted_w = heats * ops.positive_part(flows.power_w) + cools * ops.positive_part(-flows.power_w)
        flows.capacity_w = capacity_w = cools * most.cold_w + (1 - cools) * most.heat_w
        tank, zones = flows.tank_w / most.tank_w, ops.total(wanted_w) / capacity_w
        on = self._runs(flows, tank + zones)

        # What it gives beyond the demand, at its least modulation, goes to the tank while that has room.
        tank_w = math.fmin(math.fmax(tank, self._least - zones) * most.tank_w, flows.tank_most_w)
        flows.tank_w = tank_w = on * math.fmin(tank_w, most.tank_w + self.backup_w)
        backup_w = math.fmin(tank_w, self.backup_w)
        free = 1 - (tank_w - backup_w) / most.tank_w + heats * (self.backup_w - backup_w) / most.heat_w
        total_w = on * capacity_w * flows.clip(zones, self._least - tank_w / most.tank_w, math.fmax(free, 0.0))

        given_w = wanted_w * math.fmin(total_w / math.fmax(ops.total(wanted_w), _TINY_W), 1.0)
        left_w = ops.positive_part(heats * flows.heating_max_w + cools * flows.cooling_max_w - given_w)
        more_w = ops.positive_part(total_w - ops.total(wanted_w) - _TINY_W)
        given_w = given_w + left_w * math.fmin(more_w / math.fmax(ops.total(left_w), _TINY_W), 1.0)
        flows.power_w = given_w * (heats - cools) + ops.positive_part(flows.power_w) * flows.is_buffered

    def settle(self, flows: Flows) -> None:
        ops, math, stored, outdoors_k = flows.ops, flows.ops.math, flows.stored, flows.known["outdoors_k"]
        most, tank_w, zones_k = self.performance(math, outdoors_k, flows.tank_k), flows.tank_w, flows.zones_k
        heat_w, cold_w = ops.positive_part(flows.power_w) * (not flows.is_buffered), ops.positive_part(-flows.power_w)
        all_heat_w, tank = ops.total(heat_w), tank_w / most.tank_w
        load = tank + all_heat_w / most.heat_w + ops.total(cold_w) / most.cold_w
        on = (load > _RUNNING_SHARE) * 1.0
        tank_backup_w = flows.clip((load - 1) * most.tank_w, 0.0, math.fmin(tank_w, self.backup_w))
        lacking_w = (load - 1 - tank_backup_w / most.tank_w) * most.heat_w
        backup_w = flows.clip(lacking_w, 0.0, math.fmin(all_heat_w, self.backup_w - tank_backup_w))

        # Water that heats a room is no colder than that room, and water that cools it is no warmer.
        cop = self.heating_cop(math, outdoors_k, math.fmax(self.supply_k(math, outdoors_k), zones_k))
        cooling_cop = self.cooling_cop(math, outdoors_k, math.fmin(ZERO_CELSIUS + self.cooling_supply_c, zones_k))
        pumped_w = heat_w * (1 - backup_w / math.fmax(all_heat_w, _TINY_W))
        standing_w, tank_part = on * self.standing_w, tank / math.fmax(load, _RUNNING_SHARE)
        electric_w = flows.meter_source(
            self.name,
            ops.total(pumped_w / cop + cold_w / cooling_cop) + backup_w + standing_w * (1 - tank_part),
            (tank_w - tank_backup_w) / most.tank_cop + tank_backup_w + standing_w * tank_part,
        )

        # The outdoor air gives what the electricity does not, and takes what is left over.
        from_air_w = ops.total(heat_w - cold_w) + tank_w - electric_w
        given = ops.total((heat_w - cold_w) / zones_k) + tank_w / (flows.tank_k or 1.0)
        flows.outside_w = flows.outside_w + from_air_w
        flows.entropy_w_k = flows.entropy_w_k + given - from_air_w / outdoors_k

        is_same = 1 - math.fabs(on - stored["heat_pump_on"])
        stored["heat_pump_since_s"] = math.fmin(is_same * stored["heat_pump_since_s"] + flows.dt, _LONGEST_COUNTED_S)
        faded = stored["heat_pump_daily_starts"] * float(np.exp(-flows.dt / 86400 / _STARTS_MEMORY_DAYS))
        stored["heat_pump_daily_starts"] = faded + on * (1 - is_same) / _STARTS_MEMORY_DAYS
        stored["heat_pump_on"], stored["heat_pump_cools"] = on, (ops.total(cold_w) > all_heat_w) * 1.0

    def plan(self, plan: Planning) -> None:
        program, most = plan.program, self.performance(np, plan.known["outdoors_k"], plan.tank_k)
        heat_w, tank_w, cold_w = plan.heat_w, plan.tank_w, plan.cooling_w.total()
        on = self._planned_runs(plan) if self.switches else 1.0
        backup_w: Any = 0.0
        if self.backup_w:
            for_zones_w, for_tank_w = program.variable() * self.backup_w, program.variable() * self.backup_w
            heat_w, tank_w, backup_w = heat_w - for_zones_w, tank_w - for_tank_w, for_zones_w + for_tank_w
            for rows in (heat_w, tank_w, on * self.backup_w - backup_w):
                program.require(rows, low=0.0)
            # The backup only runs beside a compressor at full load, so a negative price must not tempt the plan.
            program.wear(backup_w * (2 * np.maximum(-plan.least_price, 0) * plan.seconds))
        load = heat_w * (1 / most.heat_w) + tank_w * (1 / most.tank_w) + cold_w * (1 / most.cold_w)
        program.require(load - on, high=0.0)
        if self.switches:
            if plan.buffer is None:  # it also tells a plan that runs for part of a stage what the zones can take
                program.require(plan.heat_w - on * plan.heating_max_w.sum(), high=0.0)
            # Heat that has nowhere to go must not leave the program without a solution.
            dumped = program.variable()
            program.require(load + dumped - on * self._least, low=0.0)
            program.wear(dumped * (_DUMPING_COST * plan.worth * self.rated_w * plan.seconds))
        pumping_w = heat_w * (1 / most.cop) + tank_w * (1 / most.tank_cop) + cold_w * (1 / most.cooling_cop)
        plan.electric_w = plan.electric_w + pumping_w + backup_w + on * self.standing_w

    def _planned_runs(self, plan: Planning) -> Any:
        program, begins_s = plan.program, np.cumsum(plan.seconds, axis=0) - plan.seconds
        was_on, since_s = (float(plan.stored[name][0]) for name in ("heat_pump_on", "heat_pump_since_s"))
        least_s = (self.min_off.total_seconds(), self.min_on.total_seconds())
        is_held = begins_s < least_s[bool(was_on)] - since_s
        on = program.variable(low=is_held * was_on, high=np.where(is_held, was_on, 1.0))
        start = program.variable()
        program.require(start - on + on.before(was_on), low=0.0)
        wear_s = self.start_s * (plan.stored["heat_pump_daily_starts"][0] / _USUAL_DAILY_STARTS) ** 2
        program.wear(start * (wear_s * plan.worth * self.rated_w / self.cop))
        off, running = (1 if was_on == state else max(1, int((begins_s < least_s[state]).sum())) for state in (0, 1))
        plan.switch = Switch(on, (off, running))
        return on
