"""Setpoints, the plant's own control, and what a report says about savings and money."""

import loops
import numpy as np
import pytest

from twin.scenarios.building.comparison import doubts
from twin.scenarios.building.leftovers import _consumed_per_heat, cost_to_refill
from twin.scenarios.building.money import money
from twin.scenarios.scenario import Outcome

DEVICES = {
    "heat_pump": {"rated_w": 4000, "cop": 4},
    "tank": {},
    "pv": {"peak_kw": 5},
    "battery": {"capacity_kwh": 5, "power_kw": 3},
    "load": {"power_w": 300},
    "prices": {"feed_in": 0.05, "peak_per_kw": 2},
    "weather": {},
}


def compared(**keys):
    scenario = loops.building(**keys)
    outcomes = loops.outcomes(scenario)
    findings = scenario.compare(outcomes)
    return {name: outcome.kpis for name, outcome in outcomes.items()}, findings


def test_the_saving_is_against_the_best_rule():
    kpis, [finding, *_] = compared(
        controllers={"thermostat": {}, "price-rule": {}, "mpc": {}}, optimum=True, duration="2d"
    )
    rule = min(("thermostat", "price-rule"), key=lambda name: kpis[name]["total_cost"])
    base, ours = kpis[rule]["total_cost"], kpis["mpc"]
    assert kpis[rule]["saving_percent"] == 0
    assert ours["saving_percent"] == pytest.approx(100 * (1 - ours["total_cost"] / base))
    share = (base - ours["total_cost"]) / (base - ours["best_total_cost"])
    assert ours["share_of_possible_percent"] == pytest.approx(100 * share)
    assert f"than {rule}, the best rule in this run" in finding


def test_against_a_rule_that_earns_the_saving_is_an_amount():
    kpis, [finding, *_] = compared(controllers={"pi": {}, "mpc": {}}, prices={"default": -0.1}, duration="3h")
    assert f"mpc costs {kpis['pi']['total_cost'] - kpis['mpc']['total_cost']:#.3g} less than pi" in finding


def test_the_best_is_a_bound_also_where_an_export_earns_more_than_an_import_costs():
    battery = {"capacity_kwh": 10, "power_kw": 5, "round_trip": 1, "initial_share": 0}
    keys = {"prices": {"default": 0.1, "feed_in": 0.3}, "comfort": {"lower": 10}, "duration": "4h", "optimum": True}
    by_hand = -10 * (0.3 - 0.1)  # fill it for two hours, and empty it for two
    assert 1.5 * by_hand < loops.outcome(loops.building(battery=battery, **keys)).kpis["best_total_cost"] <= by_hand


@pytest.mark.parametrize(("others", "advice"), [({}, "no simple rule"), ({"pi": {}}, "No rule in this run knows")])
def test_a_run_without_a_fair_baseline_says_so(others, advice):
    assert advice in compared(controllers={"mpc": {"horizon": "2h"}, **others}, duration="3h")[1][-1]


@pytest.mark.parametrize(
    ("excess_kwh", "days", "refill", "doubt"),
    [
        (0, 7, 0.1, None),
        (0, 1, 0, "too short"),
        (0, 7, 1.5, "Counting that, it costs 5.0 % more"),
        (0, 7, -1, "Counting that, it costs 20.0 % less"),
        (2, 7, 0, "not like for like"),
    ],
)
def test_a_saving_that_may_mislead_is_doubted(excess_kwh, days, refill, doubt):
    kpis = {"price-rule": {"total_cost": 10}, "mpc": {"total_cost": 9, "cap_excess_kwh": excess_kwh}}
    outcomes = {name: Outcome(None, None, values) for name, values in kpis.items()}
    texts = doubts(outcomes, {name: name for name in kpis}, "price-rule", days, lambda name: refill)
    assert [doubt in text for text in texts] == ([True] if doubt else [])


def test_what_fans_take_anyway_is_not_in_the_price_of_further_heat():
    assert _consumed_per_heat(np.array([2000.0, 2500.0]), np.array([1000.0, 1500.0])) == pytest.approx(1.0)
    assert _consumed_per_heat(np.array([2000.0, 2000.0]), np.array([990.0, 1010.0])) == pytest.approx(2.0)


def test_what_is_left_in_store_is_priced():
    def refill(own, other, **keys):
        controllers = {"own": {"type": "schedule", "power_w": own}, "other": {"type": "schedule", "power_w": other}}
        scenario = loops.building(controllers=controllers, prices={"default": 0.2}, duration="3h", **keys)
        histories = (outcome.history for outcome in loops.outcomes(scenario).values())
        return cost_to_refill(scenario.course, scenario.model, scenario.rows, *histories)

    late = {"steps": [["0h", 300], ["2h 45min", 500]]}  # 0.15 kWh more in the three zones, with no time to leak away
    assert refill(300, late) == pytest.approx(0.15 * 0.2)
    assert refill(late, 300, equipment={"heating_efficiency": 3}) == pytest.approx(-0.15 * 0.2 / 3)
    battery = {"capacity_kwh": 10, "power_kw": 3, "round_trip": 1}  # that heat now comes out of it
    assert refill(300, late, battery=battery) == pytest.approx(0, abs=1e-9)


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
    assert parts["The bill"] == pytest.approx(outcome.kpis["cost"])
    assert savings["Battery, against none"] == pytest.approx(loops.outcome(without).kpis["cost"] - outcome.kpis["cost"])
    assert savings["Battery, against none"] > 0.1


def test_a_heat_pump_behind_a_buffer_is_credited_with_what_it_saves():
    keys = {"heat_pump": DEVICES["heat_pump"], "tank": {"use": "buffer"}, "prices": {"default": 0.2}}
    scenario = loops.building(duration="6h", **keys)
    outcome = loops.outcome(scenario)
    [saved] = money(scenario.course, scenario.rows, outcome.history)[1].values()
    assert saved == pytest.approx(0.2 * outcome.kpis["heating_kwh"] - outcome.kpis["cost"])


def test_feed_in_prices_are_read_as_prices(tmp_path):
    rows = "".join(f"2020-01-13 {hour:02}:00,{40 + hour}\n" for hour in range(24))
    (tmp_path / "spot.csv").write_text(f"time,Price EUR/MWh\n{rows}")
    prices = {"default": 0.3, "feed_in": {"file": "spot.csv", "surcharge": -0.01}}
    conditions = loops.building(tmp_path, prices=prices, duration="2h").conditions
    assert conditions.feed_in(slice(0, 8)) == pytest.approx([0.030] * 4 + [0.031] * 4)


def test_a_schedule_beyond_the_limits_is_told():
    scenario = loops.building(controllers={"schedule": {"power_w": {"zones": {"room_272": 5000, "room_273": -10}}}})
    limit_w = scenario.model.heating_max_w[0]
    note = f"A schedule asks for 5,000 W of heating in room_272, which can take {limit_w:,.0f} W and gets no more."
    assert [text for text in scenario.notes if "schedule" in text] == [note]
