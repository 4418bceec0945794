import numpy as np
import pytest
from devices import PUMP, Bench, K, equip
from hypothesis import assume, given
from hypothesis import strategies as st

from twin import InputError

SHARE = 4 * 33 / 308.15  # of the ideal COP, for PUMP


def pump(tank=None, **keys):
    return Bench(heat_pump=PUMP | keys, tank=tank)


@pytest.mark.parametrize(("outdoors_c", "supply_c", "cop"), [(7, 35, 4.5), (-7, 35, 2.8), (2, 55, 2.4), (20, 30, 7)])
def test_it_meets_its_datasheet_point(outdoors_c, supply_c, cop):
    point = {"rated_outdoors_c": outdoors_c, "rated_supply_c": supply_c, "cop": cop, "standing_w": 50}
    flows = pump(supply_c=supply_c, mild_supply_c=supply_c, **point).step([6000, 3000], outdoors_c)
    assert flows.power_w == pytest.approx([4000 * 2 / 3, 4000 / 3])
    assert flows.grid_w == pytest.approx(4000 / cop)


def test_cold_air_lowers_the_capacity_and_the_cop():
    flows = pump().step([6000, 0], outdoors_c=-7)
    assert flows.power_w == pytest.approx([4000 * (1 - 0.02 * 14), 0])
    assert flows.grid_w == pytest.approx(2880 / (4 * 33 / 47))


@pytest.mark.parametrize(("outdoors_c", "supply_c"), [(-20, 52), (-10, 52), (2.5, 43), (15, 34), (25, 34)])
def test_the_heating_curve(outdoors_c, supply_c):
    flows = pump(supply_c=52, mild_supply_c=None).step([500, 0], outdoors_c)
    assert flows.grid_w == pytest.approx(500 * (max(supply_c - outdoors_c, 10) + 5) / (SHARE * (K + supply_c)))


def test_it_cools():
    flows = pump(cooling_supply_c=11).step([-3000, -3000], outdoors_c=40, zones_c=26)
    assert flows.power_w == pytest.approx([-1700, -1700])
    assert flows.grid_w == pytest.approx(3400 * (29 + 10) / (SHARE * (K + 11)))


def test_it_serves_the_larger_of_heating_and_cooling():
    assert pump().step([1000, -400]).power_w == pytest.approx([1000, 0])
    assert pump().step([400, -1000]).power_w == pytest.approx([0, -1000])


@given(
    cop=st.floats(1, 12),
    standing_w=st.floats(0, 300),
    rated_outdoors_c=st.floats(-25, 25),
    rated_supply_c=st.floats(25, 80),
    supply_c=st.floats(15, 90),
    cooling_supply_c=st.floats(-10, 30),
)
def test_no_datasheet_point_beats_carnot(**keys):
    try:
        device = equip(heat_pump={"rated_w": 4000} | keys).get("heat_pump")
    except InputError:
        assume(False)
    outdoors_k = K + np.linspace(-40, 55, 96)
    found, chilled_k = device.performance(np, outdoors_k, K + 58), K + keys["cooling_supply_c"]
    for cop, hot_k in ((found.cop, device.supply_k(np, outdoors_k)), (found.tank_cop, K + 58)):
        assert (cop * (hot_k - outdoors_k) <= hot_k).all()
    assert (found.cooling_cop * (outdoors_k - chilled_k) <= chilled_k).all()


def test_lukewarm_water_does_not_beat_carnot_for_the_room():
    keys = {"cop": 9, "supply_c": 15, "mild_supply_c": 15, "cooling_supply_c": 30}
    assert 1000 / pump(**keys).step([1000, 0], outdoors_c=0, zones_c=30).grid_w < (K + 30) / 30
    assert 1000 / pump(**keys).step([-1000, 0], outdoors_c=40, zones_c=15).grid_w < (K + 15) / 25


@pytest.mark.parametrize(("asked_w", "given_w"), [(0, 0), (590, 0), (610, 1200), (1500, 1500)])
def test_the_least_modulation(asked_w, given_w):
    assert pump(least_share=0.3).step([asked_w, 0]).power_w.sum() == pytest.approx(given_w)


def test_on_off_is_all_or_nothing():
    assert [pump(least_share=1).step([w, 0]).power_w.sum() for w in (1900, 2100)] == pytest.approx([0, 4000])


def test_standing_power_spoils_part_load_and_stops_with_the_compressor():
    bench = pump(standing_w=200)
    assert [bench.step([w, 0]).grid_w[0] for w in (4000, 400, 0)] == pytest.approx([1000, 280, 0])


@pytest.mark.parametrize("least_share", [0, 0.3])
def test_least_run_and_pause_times(least_share):
    bench = pump(least_share=least_share, min_on="45min", min_off="30min")
    runs = [bench.step([2000 * asks, 0]).power_w.sum() > 0 for asks in (1, 0, 0, 0, 1, 1, 1, 1, 0)]
    assert runs == [1, 1, 1, 0, 0, 1, 1, 1, 0]


def test_it_does_not_turn_to_heating_to_finish_a_cooling_run():
    bench = pump(least_share=0.3, min_on="30min")
    assert [bench.step([w, 0], 30, 25).power_w.sum() for w in (-2000, 0, 0)] == pytest.approx([-2000, -1200, 0])


@pytest.mark.parametrize(("asked_w", "given_w", "grid_w"), [(4000, 4000, 1000), (4500, 4500, 1500), (6000, 5000, 2000)])
def test_the_backup_heater_gives_only_what_the_compressor_cannot(asked_w, given_w, grid_w):
    flows = pump(backup_w=1000).step([asked_w, 0])
    assert (flows.power_w[0], flows.grid_w[0]) == pytest.approx((given_w, grid_w))


def test_the_backup_heater_does_not_cool():
    assert pump(backup_w=1000).step([-3000, -3000], 30).power_w.sum() == pytest.approx(-4000)


def test_the_tank_comes_first_at_its_own_capacity_and_cop():
    flows = pump({"max_c": 55, "volume_l": 1000}).step([6000, 0], allowed={"tank": 1800})
    assert (flows.tank_w[0], flows.power_w[0]) == pytest.approx((1800, 2000))  # half of 3,600 W, and half of 4,000 W
    assert flows.electric_w["tank"] == pytest.approx(1800 * 53 / (SHARE * (K + 55)))
    assert flows.electric_w["heat_pump"] == pytest.approx(500)


def test_the_surplus_of_the_least_modulation_goes_to_the_tank():
    flows = pump({"max_c": 55}, least_share=0.5).step([1200, 0], allowed={"tank": 0})
    assert (flows.tank_w[0], *flows.power_w) == pytest.approx((0.2 * 3600, 1200, 0))


def test_a_large_on_off_unit_makes_hot_water_without_heating_the_rooms():
    bench = pump({"volume_l": 1000}, rated_w=8000, least_share=1)
    bench["tank_k"][:] = K + 46
    flows = bench.step(outdoors_c=25)
    assert flows.tank_w == pytest.approx(8000 * (1 + 0.02 * 8 - 0.005 * 23))
    assert flows.power_w == pytest.approx([0, 0])


def test_a_plants_own_meter_counts_but_not_twice():
    assert pump().step([2000, 0], metered_w=np.array([777.0])).grid_w == pytest.approx(777)
    metered, unmetered = (pump({"use": "buffer"}).step([6000, 0], metered_w=w) for w in (np.array([777.0]), None))
    assert metered.grid_w == pytest.approx(unmetered.grid_w)
