"""Emitters and the tank."""

import numpy as np
import pandas as pd
import pytest
from devices import PUMP, Bench, K, equip

from twin.core.schedules import schedule_values

J_PER_K = 300 * 4186


@pytest.mark.parametrize(("kind", "exponent"), [("radiator", 1.3), ("floor", 1.1)])
@pytest.mark.parametrize("dt", [900.0, 14400.0])
def test_emitters_fall_from_their_cold_heat_to_the_power_law(kind, exponent, dt):
    bench = Bench(dt=dt, emitters={"type": kind, "rated_share": 0.25, "rated_supply_c": 50})
    given_w = np.array([bench.step([6000, 3000], zones_c=[20, 26]).power_w for _ in range(40)])
    steady_w = np.array([1500, 750 * 0.8**exponent])
    assert given_w[0] == pytest.approx(2 * steady_w)
    assert given_w[-1] == pytest.approx(steady_w)
    assert (np.diff(given_w, axis=0) <= 1e-9).all()


def test_emitters_recover_with_their_time_constant():
    bench = Bench(emitters={"rated_share": 0.25, "warm_up": "2h"})
    bench["emitters_w"][:] = 1500, 0
    for _ in range(8):
        bench.step()
    assert bench.step([6000, 0]).power_w[0] == pytest.approx(3000 - 1500 / np.e)


def test_emitters_follow_the_heating_curve_and_leave_cooling_alone():
    tables = {"emitters": {"cold_factor": 1, "rated_share": 0.25}, "heat_pump": PUMP | {"mild_supply_c": 26}}
    assert Bench(**tables).step([6000, 3000], 15, [20, 27]).power_w == pytest.approx([1500 * 0.4**1.3, 0], abs=1e-6)
    assert Bench(**tables).step([-3000, 0]).power_w == pytest.approx([-3000, 0])


def test_emitters_get_no_warmer_water_than_the_buffer_has():
    bench = Bench(emitters={"cold_factor": 1}, tank={"use": "buffer", "min_c": 25, "max_c": 30})
    assert bench.step([6000, 0]).power_w[0] == pytest.approx(6000 * 0.5**1.3)


def test_an_idle_tank_cools_exponentially():
    bench = Bench(dt=300.0, tank={"min_c": 20, "max_c": 90})
    for _ in range(288):
        bench.step(allowed={"tank": 0})
    assert bench["tank_k"] - K == pytest.approx(15 + 40 * np.exp(-2 * 86400 / J_PER_K), abs=0.005)


def test_heat_and_draw_move_the_tank():
    bench = Bench(tank={"loss_w_k": 0}, heating_efficiency=0.8)
    assert bench.step(allowed={"tank": 2000}, tank=500).electric_w["tank"] == pytest.approx(2500)
    assert bench["tank_k"] - K == pytest.approx(51.5 + 1500 * 900 / J_PER_K)


@pytest.mark.parametrize(("order_w", "end_c"), [(0, 45), (1e6, 58)])
def test_no_order_takes_the_tank_out_of_its_range(order_w, end_c):
    bench = Bench(tank={})
    for _ in range(30):
        bench.step(allowed={"tank": order_w}, tank=1000)
    assert bench["tank_k"] - K == pytest.approx(end_c, abs=0.001)


def test_left_alone_the_tank_cycles_through_the_middle_third():
    bench, levels = Bench(dt=120.0, tank={}), []
    for _ in range(300):
        bench.step(tank=1500)
        levels.append((bench["tank_k"][0] - K - 45) / 13)
    assert (min(levels), max(levels)) == pytest.approx((1 / 3, 2 / 3), abs=0.015)


def test_no_draw_takes_the_tank_below_the_cold_water():
    bench = Bench(tank={"volume_l": 50, "power_w": 50})
    for _ in range(3):
        bench.step(tank=1e5)
    assert 15 <= bench["tank_k"] - K < 15.3


def test_the_usual_draw():
    day = pd.date_range("2020-01-01", periods=48, freq="30min")
    assert schedule_values(equip(tank={}).get("tank").scheduled_w(), day).sum() / 2 == 5900
    assert equip(tank={"use": "buffer"}).get("tank").scheduled_w() == 0


def test_a_buffer_heats_the_zones_while_the_source_rests():
    bench = Bench(tank={"use": "buffer", "loss_w_k": 0}, heat_pump=PUMP)
    flows = bench.step([2000, 1000], allowed={"tank": 0})
    assert (*flows.power_w, flows.grid_w[0]) == pytest.approx((2000, 1000, 0))
    assert bench["tank_k"] - K == pytest.approx(40 - 3000 * 900 / J_PER_K)


def test_a_small_buffer_passes_on_all_that_the_zones_take():
    bench = Bench(dt=3600.0, tank={"use": "buffer", "volume_l": 50})
    for _ in range(5):
        assert bench.step([6000, 2500]).power_w == pytest.approx([6000, 2500])


def test_a_buffer_does_not_cool_below_a_room_that_it_heats():
    bench = Bench(tank={"use": "buffer", "power_w": 500, "loss_w_k": 0})
    given_j = 0
    for _ in range(20):
        flows = bench.step([6000, 3000], zones_c=[18, 24])
        given_j += 900 * flows.power_w.sum()
        assert bench["tank_k"] - K >= (24 if flows.power_w[1] > 0 else 18) - 1e-9
    assert given_j == pytest.approx(J_PER_K * (40 - 18) + 20 * 900 * 500, abs=900 * 501)


def test_heat_that_the_zones_refuse_does_not_overheat_the_buffer():
    bench = Bench(tank={"use": "buffer", "volume_l": 50})
    bench.step([6000, 3000], allowed={"tank": 9000}, taken=0)
    assert bench["tank_k"] - K == pytest.approx(45)
