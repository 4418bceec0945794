"""All devices together: their tables, the audit, batches and the export."""

import pickle

import casadi as ca
import numpy as np
import pytest
from devices import METERED, PUMP, SETS, Bench, K, equip

from twin import InputError
from twin.equipment.audit import LIMIT, audit_equipment
from twin.equipment.battery import Battery
from twin.equipment.heat_pump import HeatPump
from twin.equipment.tank import Tank
from twin.iph.ops import NUMPY


def failed(equipment):
    return [check for check, residual in audit_equipment(equipment, samples=50).items() if not residual <= LIMIT]


@pytest.mark.parametrize("dt", [60.0, 900.0, 14400.0])
@pytest.mark.parametrize("name", SETS)
def test_the_laws_hold_and_the_export_equals_the_step(name, dt):
    assert failed(equip(dt, **SETS[name])) == []


@pytest.mark.parametrize(
    ("owner", "name", "fault", "checks"),
    [
        (HeatPump, "carnot_share", 1.5, ["entropy", "Carnot"]),
        (Battery, "_stored_w", lambda self, charging_w, discharging_w: charging_w - discharging_w, ["energy"]),
        (Battery, "_one_way", 1.01, ["entropy"]),
        (Tank, "ration", lambda self, flows: None, ["entropy"]),
        (Tank, "energy_j", lambda self, stored: 1e6 * stored["tank_k"], ["energy"]),
        (ca, "fabs", lambda x: x, ["CasADi"]),
    ],
)
def test_the_audit_finds_a_faulty_device(monkeypatch, owner, name, fault, checks):
    equipment = equip(heat_pump=PUMP | {"cop": 8}, tank={"use": "buffer", "volume_l": 50}, **METERED)
    monkeypatch.setattr(owner, name, fault)
    found = failed(equipment)
    assert len(found) == len(checks)
    assert all(word in check for word, check in zip(checks, found, strict=True))


def test_the_entropy_is_that_which_the_world_gains():
    bench = Bench(heat_pump=PUMP, tank={"use": "buffer"})
    flows = bench.step([2000, 500], outdoors_c=0, zones_c=[20, 23], allowed={"tank": 3000})
    tank = 300 * 4186 * np.log(bench["tank_k"] / (K + 40)) / 900
    world = 2000 / (K + 20) + 500 / (K + 23) + 2 * 25 / (K + 15) - (3000 - flows.grid_w) / K
    assert flows.entropy_w_k == pytest.approx(tank + world, rel=1e-6)


@pytest.mark.parametrize("name", SETS)
def test_a_batch_equals_single_runs(name):
    rng, equipment = np.random.default_rng(0), pickle.loads(pickle.dumps(equip(**SETS[name])))
    benches, stored = [Bench(**SETS[name]) for _ in range(4)], np.tile(equipment.initial, (2, 2, 1))
    for _ in range(12):
        power_w, outdoors_c = rng.uniform(-2000, 4000, (4, 2)) * rng.integers(2, size=(4, 1)), rng.uniform(-9, 30, 4)
        known = {"outdoors_k": K + outdoors_c.reshape(2, 2, 1)} | dict.fromkeys(("tank", "pv", "load"), np.ones(1))
        flows = equipment.offer(NUMPY, stored, known, np.full((2, 2, 2), K + 20), power_w.reshape(2, 2, 2), {})
        stored = equipment.settle(flows, flows.power_w)
        singles = [b.step(w, c, tank=1, pv=1, load=1) for b, w, c in zip(benches, power_w, outdoors_c, strict=True)]
        assert flows.grid_w.ravel() == pytest.approx([single.grid_w[0] for single in singles])
        assert stored.ravel() == pytest.approx(np.ravel([bench.stored for bench in benches]))


def test_the_export_by_its_names_and_its_slope():
    equipment = equip(heat_pump=PUMP, tank={}, **METERED)
    step, power_w = equipment.to_casadi(), ca.SX.sym("power_w", 2)
    given = {"stored": equipment.initial, "zones_k": K + 20, "outdoors_k": K + 7, "draw_w": 0, "tank_w": 0}
    given |= {"pv_w": 900, "load_w": 100}
    assert float(step(power_w=[2000, 0], battery_w=50, **given)["grid_w"]) == pytest.approx(500 + 100 + 50 - 900)
    assert float(step(power_w=[2000, 0], battery_w=[-2000, 2000], **given)["grid_w"]) == pytest.approx(0)
    slope = ca.Function(
        "slope", [power_w], [ca.gradient(step(power_w=power_w, battery_w=0, **given)["grid_w"], power_w)]
    )
    assert slope([1000, 500]).full().ravel() == pytest.approx([0.25, 0.25])


def test_a_fitted_heat_pump_can_be_changed_or_left_out():
    assert equip(fitted=PUMP).get("heat_pump").cop == 4
    changed = equip(fitted=PUMP, heat_pump={"cop": 3}).get("heat_pump")
    assert (changed.rated_w, changed.cop) == (4000, 3)
    assert equip(fitted=PUMP, heat_pump=False).is_plain
    assert equip(fitted=PUMP, heating_efficiency=3).is_plain
    assert equip(tank=True).get("tank").volume_l == 300


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"batery": {}}, "no such device.*battery"),
        ({"battery": {"capacity_kwh": 8}}, "battery.*'power_kw' is missing"),
        ({"battery": METERED["battery"] | {"round_trip": 90}}, "battery, round_trip.*got 90"),
        ({"pv": {"peak_kW": 5}}, "unknown key.*peak_kw"),
        ({"pv": {"peak_kw": float("nan")}}, "pv, peak_kw"),
        ({"pv": {"peak_kw": 5, "azimuth": -90}}, "pv, azimuth"),
        ({"heat_pump": {"rated_w": 8, "cop": 4}}, "looks like kW"),
        ({"heat_pump": PUMP | {"cop": 12}}, "Carnot"),
        ({"heat_pump": PUMP | {"cop": 0.45}}, "heat_pump, cop"),
        ({"heat_pump": PUMP | {"standing_w": 700}}, "Carnot"),
        ({"heat_pump": PUMP | {"standing_w": 1000}}, "standing_w is all"),
        ({"heat_pump": PUMP | {"backup_w": 6}}, "backup_w is 6.*looks like kW"),
        ({"heat_pump": PUMP | {"min_on": 30}}, "min_on.*not a duration"),
        ({"heat_pump": PUMP | {"min_off": "30d"}}, "longer than a day"),
        ({"heat_pump": PUMP | {"supply_c": 30}}, "mild_supply_c, 35, is above supply_c, 30"),
        ({"heat_pump": PUMP | {"supply_c": 308}}, "supply_c.*got 308"),
        ({"heat_pump": PUMP, "heating_efficiency": 3}, "efficiency is given too"),
        ({"heat_pump": True, "heating_efficiency": 3, "fitted": PUMP}, "efficiency is given too"),
        ({"heat_pump": "yes", "fitted": PUMP}, "heat_pump.*got 'yes'"),
        ({"tank": {"min_c": 60}}, "min_c, 60, is not below max_c, 58"),
        ({"tank": {"volume_l": 0.3}}, "tank, volume_l"),
        ({"tank": {"loss_w_k": 80}}, "lose its heat within hours"),
        ({"tank": {"use": "heating"}}, "'hot-water' or 'buffer'"),
        ({"emitters": {"warm_up": "0s"}}, "emitters, warm_up"),
        ({"load": {}}, "load.*'power_w' is missing"),
    ],
)
def test_a_bad_table_is_explained(tables, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        equip(**tables)
