"""Equipment on a bench: stepped and planned with no building behind it."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from twin.equipment import make_equipment
from twin.equipment.device import Planning
from twin.equipment.program import Program
from twin.iph.ops import NUMPY

K = 273.15
PUMP = {"rated_w": 4000, "cop": 4, "mild_supply_c": 35, "least_share": 0}
"""Its water is always at 35 °C, so at 7 °C outdoors it works at its rated point."""
FUSSY = PUMP | {"least_share": 0.3, "standing_w": 100, "min_on": "30min", "min_off": "30min", "backup_w": 1500}
METERED = {"pv": {"peak_kw": 5}, "load": {"power_w": 0}, "battery": {"capacity_kwh": 4, "power_kw": 2}}
SETS = {
    "plain": {"heating_efficiency": 0.9, "cooling_efficiency": 3},
    "pump": {"heat_pump": PUMP},
    "on-off": {"heat_pump": FUSSY | {"least_share": 1}, "emitters": {"type": "floor"}},
    "boiler": {"heating_efficiency": 0.9, "tank": {"use": "buffer", "volume_l": 50}, "emitters": {}},
    "hot-water": {"heat_pump": FUSSY, "tank": {}, **METERED},
    "buffer": {"heat_pump": FUSSY, "tank": {"use": "buffer", "min_c": 25}, "emitters": {}, **METERED},
}


def equip(dt=900.0, fitted=None, **tables):
    """For two zones, which take 6 and 3 kW of heat, and 3 kW of cold each."""
    limits = {"heating_max_w": np.array([6000.0, 3000.0]), "cooling_max_w": np.array([3000.0, 3000.0])}
    return make_equipment(SimpleNamespace(dt=dt, content=lambda: SimpleNamespace(heat_pump=fitted), **limits), **tables)


class Bench:
    def __init__(self, **tables):
        self.equipment = equip(**tables)
        self.stored = self.equipment.initial.copy()

    def __getitem__(self, name):
        return self.equipment.named(self.stored)[name]

    def step(self, power_w=(0, 0), outdoors_c=7, zones_c=20, allowed=None, taken=1, metered_w=None, **series):
        known = {"tank": 0, "pv": 0, "load": 0, "outdoors_k": K + outdoors_c} | series
        known = {name: np.array([float(value)]) for name, value in known.items()}
        allowed_w = {name: np.zeros(2) + watts for name, watts in (allowed or {}).items()}
        zones_k, power_w = K + np.zeros(2) + zones_c, np.array(power_w, dtype=float)
        flows = self.equipment.offer(NUMPY, self.stored, known, zones_k, power_w, allowed_w)
        self.stored = self.equipment.settle(flows, taken * flows.power_w, metered_w)
        return flows

    def plan(self, power_w, price, outdoors_c=7, lengths=1, feed_in=None, **series):
        """The cheapest plan that gives the zones as much of `power_w` as it can. A joule costs `price` / 3.6e6."""
        equipment, power_w, program = self.equipment, np.array(power_w, dtype=float), Program(len(power_w))

        def column(values):
            return (np.zeros(len(power_w)) + values)[:, None]

        heating_w, cooling_w = (program.variable(2, high=np.maximum(w, 0) / 1e3) * 1e3 for w in (power_w, -power_w))
        known = {"tank": 0, "pv": 0, "load": 0, "outdoors_k": K + np.array(outdoors_c)} | series
        price, seconds = column(price) / 3.6e6, column(lengths) * equipment.dt
        feed_in = price if feed_in is None else column(feed_in) / 3.6e6
        plan = Planning(
            program,
            seconds,
            {name: column(values) for name, values in known.items()},
            equipment.named(self.stored),
            least_price=np.minimum(price, feed_in),
            worth=float(np.abs(price).mean()),
            heating_w=heating_w,
            cooling_w=cooling_w,
            near_k=np.full(power_w.shape, K + 20),
            heating_max_w=np.array(equipment.heating_max_w),
        )
        equipment.plan(plan)
        imported_w, exported_w = (program.variable(high=100) * 1e3 for _ in range(2))
        program.require(plan.electric_w - imported_w + exported_w, 0, 0)
        program.charge(imported_w * (price * seconds) - exported_w * (feed_in * seconds))
        program.charge((heating_w + cooling_w) * (-10 * plan.worth * seconds))
        is_whole = np.zeros(program.size)
        if plan.switch:
            is_whole[plan.switch.on.columns()] = 1
        rows = LinearConstraint(program.matrix(), *program.row_bounds())
        found = milp(1e3 * program.cost(), constraints=rows, bounds=Bounds(*program.bounds()), integrality=is_whole)
        assert found.success, found.message
        return SimpleNamespace(
            power_w=(heating_w - cooling_w).at(found.x),
            grid_w=plan.electric_w.at(found.x)[:, 0],
            stores_w={name: rows.at(found.x)[:, 0] for name, rows in plan.stores_w.items()},
            on=plan.switch and plan.switch.on.at(found.x)[:, 0].round(),
            flows=plan,
            x=found.x,
        )
