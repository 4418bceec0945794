"""Setpoints, the plant's own control, and what a report says about savings and money."""

import loops
import numpy as np
import pytest

from twin.scenarios.building.money import money

DEVICES = {
    "heat_pump": {"rated_w": 4000, "cop": 4},
    "tank": {},
    "pv": {"peak_kw": 5},
    "battery": {"capacity_kwh": 5, "power_kw": 3},
    "load": {"power_w": 300},
    "prices": {"feed_in": 0.05},
    "weather": {},
}


def compared(**keys):
    scenario = loops.building(**keys)
    outcomes = loops.outcomes(scenario)
    findings = scenario.compare(outcomes)
    return {name: outcome.kpis for name, outcome in outcomes.items()}, findings


def test_the_saving_is_against_the_best_rule():
    kpis, [finding] = compared(controllers={"thermostat": {}, "price-rule": {}, "mpc": {}}, optimum=True, duration="2d")
    rule = min(("thermostat", "price-rule"), key=lambda name: kpis[name]["total_cost"])
    base, ours = kpis[rule]["total_cost"], kpis["mpc"]
    assert kpis[rule]["saving_percent"] == 0
    assert ours["saving_percent"] == pytest.approx(100 * (1 - ours["total_cost"] / base))
    share = (base - ours["total_cost"]) / (base - ours["best_total_cost"])
    assert ours["share_of_possible_percent"] == pytest.approx(100 * share)
    assert f"than {rule}, the best rule in this run" in finding


@pytest.mark.parametrize(("others", "advice"), [({}, "no simple rule"), ({"pi": {}}, "No rule in this run knows")])
def test_a_run_without_a_fair_baseline_says_so(others, advice):
    assert advice in compared(controllers={"mpc": {"horizon": "2h"}, **others}, duration="3h")[1][-1]


@pytest.mark.parametrize("kind", ["thermostat", "pi", "price-rule", "pbc", "mpc"])
def test_every_controller_keeps_comfort_by_setpoints(kind):
    keys = {"plant": "apartment-reference", "equipment": {"actuation": "setpoint"}, "warmup": "1d"}
    scenario = loops.building(controllers={kind: {}}, **keys)
    outcome = loops.outcome(scenario)
    assert outcome.kpis["discomfort_kh"] < 1
    assert np.array_equal(scenario.controllers[kind].setpoints_k, np.sort(scenario.controllers[kind].setpoints_k, 0))


def test_a_schedule_of_power_becomes_setpoints_that_deliver_it():
    controllers = {"schedule": {"power_w": 400}}
    by_power, by_setpoints = (
        loops.outcome(loops.building(controllers=controllers, equipment={"actuation": way})).kpis["heating_kwh"]
        for way in ("power", "setpoint")
    )
    assert by_power == pytest.approx(3 * 0.4 * 24)
    assert by_setpoints == pytest.approx(by_power, rel=0.1)


def test_the_plants_own_control_keeps_the_band():
    table = loops.table(loops.building(controllers={"plant": {}}, comfort={"lower": 22}))
    assert table["room_273_temperature_c"].iloc[-24:].mean() == pytest.approx(22, abs=0.4)


def test_the_parts_of_the_bill_add_up_and_a_saving_is_that_of_a_run_without_the_device():
    scenario, without = (loops.building(**DEVICES | {"battery": battery}) for battery in (DEVICES["battery"], False))
    outcome = loops.outcome(scenario)
    parts, savings = money(scenario.course, scenario.rows, outcome.history)
    assert parts["The bill for energy"] == pytest.approx(outcome.kpis["cost"])
    assert savings["Battery, against none"] == pytest.approx(loops.outcome(without).kpis["cost"] - outcome.kpis["cost"])
    assert savings["Battery, against none"] > 0.1


def test_a_schedule_beyond_the_limits_is_told():
    scenario = loops.building(controllers={"schedule": {"power_w": {"zones": {"room_272": 5000, "room_273": -10}}}})
    limit_w = scenario.model.heating_max_w[0]
    note = f"A schedule asks for 5,000 W of heating in room_272, which can take {limit_w:,.0f} W and gets no more."
    assert [text for text in scenario.notes if "schedule" in text] == [note]
