"""KPIs against hand arithmetic."""

import loops
import numpy as np
import pytest
from buildings import make_building

from twin.scenarios.tracking.kpis import tracking_kpis


def test_a_replayed_day(tmp_path):
    power = {"steps": [["0h", 1000], ["2h", 0], ["10h", -600], ["11h", 0]], "zones": {"room_2": 0}}
    scenario = loops.building(
        model=loops.saved(make_building(2), tmp_path),
        prices={"default": 0.1, "events": [{"from": "1h", "value": 0.3}], "peak_per_kw": 2},
        grid={"co2_kg_per_kwh": 0.5, "cap_kw": 0.4},
        equipment={"heating_efficiency": 2, "cooling_efficiency": 3},
        comfort={"price": 10},
        controllers={"schedule": {"power_w": power}},
    )
    result = loops.outcome(scenario)
    # 0.5 kW for two hours and 0.2 kW for one, on 50 m².
    expected = {
        "energy_kwh": 1.2,
        "heating_kwh": 2,
        "cooling_kwh": 0.6,
        "peak_kw": 0.5,
        "co2_kg": 0.6,
        "cap_excess_kwh": 0.2,
    }
    expected |= {
        "cost": 0.5 * 0.1 + 0.7 * 0.3 + 2 * 0.5,
        "energy_kwh_per_m2": 1.2 / 50,
        "actuator_travel": 2200 / 1500 / 2,
    }
    rooms = scenario.trajectory(result.history).filter(like="_temperature_c")
    expected["discomfort_kh"] = ((21 - rooms).clip(lower=0) + (rooms - 25).clip(lower=0)).mean(axis=1).sum() / 4
    expected["total_cost"] = expected["cost"] + 10 * expected["discomfort_kh"]
    assert {name: result.kpis[name] for name in expected} == pytest.approx(expected)
    assert result.kpis["discomfort_kh"] > 10
    assert result.kpis["energy_residual"] < 1e-10


def test_the_peak_is_a_mean_over_the_quarter_hours_of_the_clock(tmp_path):
    power = {"events": [{"from": "10min", "to": "20min", "value": 900}]}
    model = loops.saved(make_building(1, dt=300.0), tmp_path)
    kpis = loops.outcome(loops.building(model=model, controllers={"schedule": {"power_w": power}})).kpis
    assert kpis["peak_kw"] == pytest.approx(0.3)


def test_time_outside_the_training_range_is_counted():
    weather = {"changes": [{"from": "2h", "to": "5h", "add_k": -50}]}
    assert loops.outcome(loops.building(weather=weather, duration="6h")).kpis["outside_training_h"] == 3


def test_settling_and_overshoot():
    values = np.array([0, 0.6, 1.2, 0.97, 1.01, 1.0, 0.2, 0.5, 0.5])
    targets = np.array([1, 1, 1, 1, 1, 0.5, 0.5, 0.5, 0.5])
    kpis = tracking_kpis(values, targets, 0.1)
    assert (kpis["settling_s"], kpis["overshoot_percent"], kpis["final_error"]) == pytest.approx((0.4, 60, 0))
    assert tracking_kpis(values[:4], targets[:4], 0.1)["settling_s"] is None


@pytest.mark.parametrize("kind", ["thermostat", "pi", "pbc", "mpc"])
def test_no_controller_beats_the_optimum(kind):
    faults = [{"type": "heater-out", "zone": "room_272", "from": "4h", "to": "12h"}]
    assert (
        loops.outcome(loops.building(optimum=True, faults=faults, controllers={kind: {}})).kpis["gap_percent"] > -0.01
    )
