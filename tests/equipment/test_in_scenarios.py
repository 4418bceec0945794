"""The devices in a closed loop, under the rules and the MPC."""

import loops
import numpy as np
import pytest
from devices import FUSSY, METERED

from twin import InputError
from twin.controllers.building.solvers import Solvers
from twin.equipment.battery import Battery
from twin.equipment.program import Program

PUMP = FUSSY | {"rated_w": 2000, "standing_w": 30, "backup_w": 500}
HOUSES = {
    "hot-water": {"heat_pump": PUMP, "tank": {}, "emitters": {"rated_share": 0.6}, **METERED},
    "buffer": {"heat_pump": FUSSY, "tank": {"use": "buffer", "volume_l": 100}, "emitters": {"type": "floor"}},
    "boiler": {"tank": {"use": "buffer"}, "equipment": {"heating_efficiency": 0.9}},
}


@pytest.mark.parametrize("controller", ["pi", "mpc"])
@pytest.mark.parametrize("house", HOUSES)
def test_the_rooms_stay_warm_and_the_laws_hold(house, controller):
    result = loops.outcome(loops.building(duration="6h", controllers={controller: {}}, **HOUSES[house]))
    assert result.kpis["heating_kwh"] > 1
    assert result.kpis["too_cold_kh"] < 0.5
    assert result.kpis["tank_cold_kh"] < 0.01
    assert result.kpis["energy_residual"] < 1e-9
    assert not result.kpis["solver_failures"]
    assert result.history.entropy_produced_j_k.min() > 0


def test_a_scenario_sees_a_battery_that_makes_energy(monkeypatch):
    monkeypatch.setattr(Battery, "_stored_w", lambda self, charging_w, discharging_w: charging_w - discharging_w)
    assert loops.outcome(loops.building(duration="3h", **METERED)).kpis["energy_residual"] > 1e-3


@pytest.mark.parametrize(("price", "feed_in"), [(-0.2, 0.06), (-0.2, -0.3), (0.05, 0.2), (0.3, -0.05)])
def test_the_mpc_plans_no_flow_both_ways_at_once(monkeypatch, price, feed_in):
    pairs, solutions, require, solve = [], [], Program.require, Solvers.solve

    def watch(program, rows, *limits, **more):
        if len(rows.terms) >= 4 and limits == (0.0, 0.0):  # the balances of the battery and of the meter
            pairs.append([type(rows)((term,), 0 * rows.constant) for term in rows.terms[-2:]])
        require(program, rows, *limits, **more)

    def keep(solvers, program, cost, *more):
        solutions.append((cost, solve(solvers, program, cost, *more)))
        return solutions[-1][1]

    monkeypatch.setattr(Program, "require", watch)
    monkeypatch.setattr(Solvers, "solve", keep)
    prices = {"default": 0.25, "events": [{"from": "0h", "to": "14h", "value": price}], "feed_in": feed_in}
    tables = METERED | {"load": {"power_w": 400}}
    loops.outcome(loops.building(duration="15min", weather={}, prices=prices, controllers={"mpc": {}}, **tables))
    (battery, meter), (cost, x) = pairs, solutions[-1]
    battery_w, meter_w = (np.abs([way.at(x) for way in pair]) for pair in (battery, meter))
    assert battery_w.max() > 100
    assert battery_w.min(0).max() < 1e-3
    # A plan holds only the net flow through the meter, so a flow both ways is harmless where it is free.
    both_ways = sum(cost[way.columns()] for way in meter)
    assert both_ways.min() >= 0
    assert (meter_w.min(0) * both_ways).max() < 1e-6


def test_a_negative_draw_is_refused():
    with pytest.raises(InputError, match=r"tank\.draw_w"):
        loops.building(tank={"draw_w": -5})


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (HOUSES["hot-water"] | {"prices": {"feed_in": 0.4}}, None),
        ({"pv": {"peak_kw": 5000}}, "Is it in W?"),
        ({"battery": {"capacity_kwh": 5000, "power_kw": 3000}}, "Is it in W?"),
        ({"load": {"power_w": 0.3}}, "load.power_w is at most 0.3 W"),
        ({"heat_pump": {"rated_w": 40000, "cop": 4}}, "hardly ever start"),
        ({"prices": {"feed_in": 8}}, "same unit"),
    ],
)
def test_a_likely_slip_gets_a_note(keys, note):
    notes = loops.building(duration="1h", **keys).notes
    assert [note in text for text in notes] == ([True] if note else [])
