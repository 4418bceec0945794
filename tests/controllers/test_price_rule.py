import loops
import numpy as np
import pytest

from twin.controllers.building.price_rule import price_rank

HOT = {"changes": [{"add_k": 6}]}


def run(options=None, **keys):
    scenario = loops.building(controllers={"price-rule": options or {}, "pi": {}}, duration="3d", **keys)
    outcomes = loops.outcomes(scenario)
    return scenario, outcomes["price-rule"], outcomes["pi"]


def test_of_equal_prices_those_just_before_the_rise_rank_as_cheapest():
    day = np.array([1.0, 1, 1, 2, 2, 2, 2, 1])
    assert [8 * price_rank(np.roll(day, -step)) for step in range(8)] == [2.5, 1.5, 0.5, 8, 8, 8, 8, 3.5]


def test_on_a_flat_price_it_is_the_pi():
    _, rule, pi = run(prices={"default": 0.2})
    assert rule.history.applied == pytest.approx(pi.history.applied)


@pytest.mark.parametrize(("keys", "sign"), [({}, 1), ({"start": loops.JULY, "weather": HOT}, -1)], ids=["heat", "cold"])
def test_it_moves_power_into_cheap_hours_and_saves(keys, sign):
    scenario, rule, pi = run(warmup="2d", **keys)
    is_cheap = scenario.conditions.price_per_kwh[scenario.rows] < 0.2
    assert scenario.controllers["price-rule"].settings.lift_k > 0
    assert sign * rule.history.applied[is_cheap].sum() > 1.2 * sign * pi.history.applied[is_cheap].sum()
    assert rule.kpis["total_cost"] < 0.97 * pi.kpis["total_cost"]


def test_what_is_given_is_not_tuned():
    scenario, rule, _ = run({"lift_k": 1.0, "cheap_share": 1 / 3})
    night = scenario.trajectory(rule.history).loc["2020-01-15 05:45", "room_272_temperature_c"]
    assert night == pytest.approx(21 + 0.2 + 1.0, abs=0.1)


def test_under_a_cap_it_does_not_fill_a_battery_at_the_cost_of_the_rooms():
    battery = {"capacity_kwh": 10, "power_kw": 5, "initial_share": 0}
    scenario = loops.building(controllers={"price-rule": {}}, duration="6h", battery=battery, grid={"cap_kw": 4})
    kpis = loops.outcome(scenario).kpis
    assert scenario.controllers["price-rule"].settings.battery_share > 0
    assert kpis["cap_excess_kwh"] == 0
    assert kpis["too_cold_kh"] < 0.1
