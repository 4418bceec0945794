"""The devices of one building, in the order in which a command passes through them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from twin.core.arrays import Array, Tensor
from twin.core.errors import InputError, suggest
from twin.core.schema import validate
from twin.equipment.battery import Battery
from twin.equipment.device import Device, Flows, Planning
from twin.equipment.efficiency import Efficiency
from twin.equipment.emitters import Emitters
from twin.equipment.heat_pump import MILD_K, HeatPump
from twin.equipment.load import Load
from twin.equipment.pv import Pv
from twin.equipment.tank import Tank
from twin.iph.ops import Ops

if TYPE_CHECKING:
    import casadi as ca

DEVICES: dict[str, type[Device]] = {kind.name: kind for kind in (Emitters, Tank, HeatPump, Pv, Load, Battery)}
"""By the names of their tables. What asks for heat comes before its source, and the battery sees all other meters."""


@dataclass(frozen=True)
class Equipment:
    """Exactly one of its devices is a source: a heat pump, or constant efficiencies."""

    devices: tuple[Device, ...]
    dt: float
    heating_max_w: tuple[float, ...] = ()
    cooling_max_w: tuple[float, ...] = ()

    def within(self, building: Any) -> Self:
        """The same devices, for the limits of a model's or a plant's zones."""
        heating_w, cooling_w = tuple(building.heating_max_w.tolist()), tuple(building.cooling_max_w.tolist())
        pump = self.get("heat_pump")
        least_w = pump.least_share * float(pump.performance(np, MILD_K).heat_w) if pump else 0.0
        devices = tuple(device.sized(sum(heating_w), least_w) for device in self.devices)
        return replace(self, devices=devices, heating_max_w=heating_w, cooling_max_w=cooling_w)

    def get(self, name: str) -> Any:
        """The device of that name, or None."""
        return next((device for device in self.devices if device.name == name), None)

    @cached_property
    def is_plain(self) -> bool:
        """Whether constant efficiencies are all that there is."""
        return len(self.devices) == 1 and isinstance(self.devices[0], Efficiency)

    @cached_property
    def stores(self) -> dict[str, Device]:
        """The devices that a controller can charge."""
        return {device.name: device for device in self.devices if any(device.control_w())}

    @cached_property
    def initial(self) -> Array:
        """All states at the start of a run, as one vector."""
        return np.array([value for values in self._states.values() for value in values], dtype=float)

    def named(self, stored: Tensor) -> dict[str, Tensor]:
        """The states in such a vector, or in a batch of them."""
        is_casadi = not hasattr(stored, "ndim")
        return {name: stored[:, part] if is_casadi else stored[..., part] for name, part in self._parts.items()}

    def offer(
        self,
        ops: Ops,
        stored: Tensor,
        known: Mapping[str, Tensor],
        zones_k: Tensor,
        power_w: Tensor,
        allowed_w: Mapping[str, tuple[Tensor, Tensor]],
    ) -> Flows:
        """The first half of a step. The building should be given the `power_w` of the result."""
        heating_w, cooling_w = map(ops.constant, self._limits_w)
        power_w = ops.math.fmin(ops.math.fmax(power_w, 0.0 - cooling_w), heating_w)
        flows = Flows(ops, self.dt, known, self.named(stored), allowed_w, zones_k, power_w, heating_w, cooling_w)
        if not self.is_plain:
            if heat_pump := self.get("heat_pump"):
                flows.supply_k = heat_pump.supply_k(ops.math, known["outdoors_k"])
            if buffer := self._buffer:
                flows.buffer_k = flows.stored["tank_k"]
            for device in self.devices:
                device.offer(flows)
            if buffer:
                buffer.ration(flows)
        return flows

    def settle(self, flows: Flows, delivered_w: Tensor, metered_w: Tensor = None) -> Tensor:
        """The second half, once the building has taken `delivered_w`. Returns the next states."""
        flows.power_w, flows.metered_w = delivered_w, metered_w
        for device in self.devices:
            device.settle(flows)
        if not flows.stored:
            return delivered_w[..., :0] if hasattr(delivered_w, "ndim") else delivered_w[:, :0]
        entries = [entry for name in self._parts for entry in flows.ops.split(flows.stored[name])]
        return flows.ops.join(entries, delivered_w)

    def plan(self, plan: Planning) -> None:
        """Add the variables and rows of all devices to a plan."""
        if heat_pump := self.get("heat_pump"):
            plan.supply_k = heat_pump.supply_k(np, plan.known["outdoors_k"])
        for device in sorted(self.devices, key=lambda device: device is not self._buffer):  # emitters look at it
            device.plan(plan)

    def energy_j(self, stored: Array) -> Array:
        """What all devices hold, up to a constant."""
        named = self.named(stored)
        return sum((device.energy_j(named) for device in self.devices), np.zeros((*stored.shape[:-1], 1)))[..., 0]

    def to_casadi(self) -> "ca.Function":
        """One step, for a building that takes what it is offered. docs/equipment.md names its arguments."""
        import casadi as ca

        from twin.iph.casadi_ops import CASADI

        series = {device.name: device.argument for device in self.devices if device.argument}
        sizes = {"stored": len(self.initial), **dict.fromkeys(("zones_k", "power_w"), len(self.heating_max_w))}
        sizes |= dict.fromkeys(["outdoors_k", *series.values()], 1) | {f"{name}_w": 2 for name in self.stores}
        given = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
        known = {"outdoors_k": given["outdoors_k"]} | {name: given[argument] for name, argument in series.items()}
        allowed_w = {name: (given[f"{name}_w"][0], given[f"{name}_w"][1]) for name in self.stores}
        flows = self.offer(CASADI, given["stored"].T, known, given["zones_k"].T, given["power_w"].T, allowed_w)
        after = self.settle(flows, flows.power_w)
        results = {"next_stored": after.T, "delivered_w": flows.power_w.T, "grid_w": flows.grid_w}
        return ca.Function("equipment", [*given.values()], [*results.values()], [*given], [*results])

    @cached_property
    def _buffer(self) -> Tank | None:
        return tank if (tank := self.get("tank")) and tank.use == "buffer" else None

    @cached_property
    def _limits_w(self) -> Array:
        return np.array([self.heating_max_w, self.cooling_max_w])

    @cached_property
    def _states(self) -> dict[str, list[float]]:
        zones = len(self.heating_max_w)
        return {name: values for device in self.devices for name, values in device.states(zones).items()}

    @cached_property
    def _parts(self) -> dict[str, slice]:
        ends = np.cumsum([len(values) for values in self._states.values()], dtype=int).tolist()
        return {name: slice(end - len(v), end) for (name, v), end in zip(self._states.items(), ends, strict=True)}


def make_equipment(
    model: Any, *, heating_efficiency: float = 1.0, cooling_efficiency: float = 1.0, **tables: Any
) -> Equipment:
    """The equipment of a building's model, from the tables of a scenario, such as `battery={"capacity_kwh": 8, …}`.

    A heat pump that was fitted with the model is there unless `heat_pump` is False, or an efficiency is given in
    its place. Keys under `heat_pump` replace the fitted ones.
    """
    efficiencies = {"heating_efficiency": heating_efficiency, "cooling_efficiency": cooling_efficiency}
    tables = {name: {} if table is True else table for name, table in tables.items() if table is not None}
    if unknown := tables.keys() - DEVICES.keys():
        raise InputError(min(unknown), "there is no such device", suggest(min(unknown), DEVICES))
    has_efficiency, stated = {*efficiencies.values()} != {1.0}, tables.get("heat_pump", {})
    if has_efficiency and tables.get("heat_pump", False) is not False:
        raise InputError("heat_pump", "an efficiency is given too", "Give either the heat pump or the efficiencies.")
    if (fitted := getattr(model.content(), "heat_pump", None)) and not has_efficiency and isinstance(stated, dict):
        tables["heat_pump"] = fitted | stated
    devices = []
    for name, kind in DEVICES.items():
        if tables.get(name, False) is not False:
            devices.append(validate(kind, tables[name], name))
        elif kind is HeatPump:
            devices.append(validate(Efficiency, efficiencies, "equipment"))
    return Equipment(tuple(devices), model.dt).within(model)
