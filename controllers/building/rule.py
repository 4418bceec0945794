"""The price rule's law, and the search for its settings on the twin."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from twin.controllers.building.comfort import shares_of_price
from twin.controllers.building.pi import Loops
from twin.controllers.building.setpoints import uncrossed
from twin.controllers.building.thermostat import Switches
from twin.core.arrays import Array
from twin.equipment import Equipment
from twin.iph.ops import NUMPY
from twin.models.building import BuildingModel
from twin.operation.terms import Terms, bill, positive_part

_LIFTS_K = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)
_SHARES = (1 / 12, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3)


class Settings(NamedTuple):
    """Each share is of the cheapest steps of the day ahead.

    Attributes:
        heats, cools: Whether the lift applies to the heating setpoint, and to the cooling one.
        switches: Whether a thermostat acts in place of the PI, as suits a heat pump that is poor at part load.
        tank_on_sun: Whether the tank is also filled while PV has power to spare.
    """

    lift_k: Any = 0.0
    cheap_share: Any = 1 / 3
    heats: Any = 1.0
    cools: Any = 1.0
    switches: Any = 0.0
    tank_share: Any = 0.0
    tank_on_sun: Any = 0.0
    battery_share: Any = 0.0


class Moment(NamedTuple):
    """What the rule looks at in one step."""

    low: Array
    high: Array
    rank: float
    is_sunny: bool


class Rule:
    """In cheap hours it lifts the heating setpoint, lowers the cooling one, and fills the stores.

    Its settings may be batches along a leading axis.
    """

    def __init__(self, loops: Loops, switches: Switches) -> None:
        self.loops, self.switches = loops, switches

    def fresh(self) -> "Rule":
        rule = Rule(copy(self.loops), copy(self.switches))
        rule.loops.reset()
        rule.switches.reset()
        return rule

    def __call__(
        self, settings: Settings, now: Moment, readings: Array, equipment: Equipment, stored: Mapping[str, Array]
    ) -> tuple[Array, tuple[Array, Array], dict[str, Any]]:
        """The power, the setpoints, and what each store is allowed."""
        lift = np.minimum(settings.lift_k, now.high - now.low) * (now.rank < settings.cheap_share)
        low, high = uncrossed(now.low + lift * settings.heats, now.high - lift * settings.cools)
        power_w = np.where(settings.switches, self.switches(low, high, readings), self.loops(low, high, readings))
        shares = {"tank": settings.tank_share, "battery": settings.battery_share}
        allowed_w = {}
        for name, store in equipment.stores.items():
            is_eager = (now.rank < shares[name]) | (now.is_sunny and name == "tank") * (settings.tank_on_sun > 0)
            allowed_w[name] = tuple(map(np.where, [is_eager] * 2, store.eager_w(stored), store.control_w()))
        return power_w, (low, high), allowed_w


@dataclass(frozen=True)
class Trial:
    """Some days on the twin, with the same equipment. The first `settling` steps are not scored."""

    rule: Rule
    model: BuildingModel
    equipment: Equipment
    terms: Terms
    moments: list[Moment]
    columns: dict[str, Array]
    settling: int

    def best(self, lift_k: float | None, cheap_share: float | None) -> Settings:
        """The stores' settings first, and then the zones', except for those that are given."""
        model, stores, heat_pump = self.model, self.equipment.stores, self.equipment.get("heat_pump")
        settings = Settings()
        if stores:
            tank, battery = ((0.0, *_SHARES[:4]) if name in stores else (0.0,) for name in ("tank", "battery"))
            sun = (0.0, 1.0) if "tank" in stores and self.equipment.get("pv") else (0.0,)
            choices = product(tank, sun, battery)
            settings = self._cheapest([Settings(tank_share=t, tank_on_sun=s, battery_share=b) for t, s, b in choices])
        has_both = model.heating_max_w.any() and model.cooling_max_w.any()
        choices_of_zones = product(
            _LIFTS_K if lift_k is None else (lift_k,),
            _SHARES if cheap_share is None else (cheap_share,),
            ((1.0, 1.0), (1.0, 0.0), (0.0, 1.0))
            if has_both
            else ((model.heating_max_w.any(), model.cooling_max_w.any()),),
            (0.0, 1.0) if heat_pump and heat_pump.switches else (0.0,),
        )
        return self._cheapest(
            [Settings(lift, share, *mode, switch, *settings[5:]) for lift, share, mode, switch in choices_of_zones]
        )

    def _cheapest(self, candidates: list[Settings]) -> Settings:
        costs = self._costs(Settings(*np.array(candidates, dtype=float).T[..., None]))
        return Settings(*map(float, candidates[int(np.nanargmin(costs))]))

    def _costs(self, settings: Settings) -> Array:
        model, equipment, columns, rule = self.model, self.equipment, self.columns, self.rule.fresh()
        count, zones, hours = len(settings.lift_k), len(model.zones), model.dt / 3600
        x = np.tile(model.settled_state(self.moments[0].low, columns["d"][: self.settling].mean(0)), (count, 1))
        stored, grid_w, temperatures = np.tile(equipment.initial, (count, 1)), [], []
        for step, now in enumerate(self.moments):
            power_w, _, allowed_w = rule(settings, now, x[:, :zones], equipment, equipment.named(stored))
            known = {name: values[step : step + 1] for name, values in columns.items()}
            flows = equipment.offer(NUMPY, stored, known, x[:, :zones], power_w, allowed_w)
            stored = equipment.settle(flows, flows.power_w)
            temperatures.append(x[:, :zones])
            grid_w.append(flows.grid_w)
            x = model.advance(NUMPY, x, model.inputs_from(flows.power_w), columns["d"][step])
        scored = slice(self.settling, len(self.moments))
        grid_kw, zones_k = np.hstack(grid_w)[:, scored] / 1e3, np.stack(temperatures, axis=1)[:, scored]
        paid = bill(grid_kw * hours, columns["price"][scored], columns["feed_in"][scored]).sum(1)
        # It answers for the same discomfort as an MPC does.
        lower_k, upper_k = columns["lower_k"][scored], columns["upper_k"][scored]
        cold, warm = positive_part(lower_k - zones_k), positive_part(zones_k - upper_k)
        cold_weights, warm_weights = shares_of_price(model, cold.min(0) > 0, warm.min(0) > 0)
        discomfort_kh = (cold * cold_weights + warm * warm_weights).mean(2).sum(1) * hours
        peak = self.terms.peak_price_per_kw * positive_part(grid_kw).max(1)
        return paid + peak + self.terms.discomfort_price * discomfort_kh
