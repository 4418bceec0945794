"""A device's rows say the same as its step."""

import numpy as np
import pytest
from devices import FUSSY, METERED, PUMP, SETS, Bench, K

from twin.equipment.program import Linear, Program


def one_way_w(plan, name):
    """What a store takes and gives in each stage, before the two are netted."""
    return [
        np.abs(Linear((term,), plan.flows.stores_w[name].constant).at(plan.x))
        for term in plan.flows.stores_w[name].terms
    ]


@pytest.mark.parametrize("sign", [1, -1], ids=["heating", "cooling"])
@pytest.mark.parametrize("name", SETS)
def test_a_plan_comes_true(name, sign):
    rng, tables = np.random.default_rng(1), SETS[name]
    if "heat_pump" in tables:  # a plan binds the least times only for a run or a pause that has begun
        tables = tables | {"heat_pump": tables["heat_pump"] | {"min_on": "0s", "min_off": "0s"}}
    if "emitters" in tables:  # with a buffer, only emitters that are not the limit are planned exactly
        tables = tables | {"emitters": tables["emitters"] | {"rated_share": 10 if "tank" in tables else 0.6}}
    bench = Bench(**tables)
    asked_w = (
        sign
        * rng.uniform(0.2, 1, (12, 2))
        * [3000, 3000]
        * rng.integers(2, size=(12, 1))
        * (1 + (sign > 0) * np.array([1, 0]))
    )
    if name == "on-off":  # the zones must be free to take all that it gives
        asked_w = np.sign(asked_w) * [6000 if sign > 0 else 3000, 3000]
    series = {"outdoors_c": rng.uniform(-5, 12, 12) + 25 * (sign < 0)}
    series |= {name: rng.uniform(0, most_w, 12) for name, most_w in (("tank", 900), ("pv", 3000), ("load", 900))}
    plan = bench.plan(asked_w, rng.uniform(0.1, 0.4, 12), feed_in=0.05, **series)
    assert np.abs(plan.power_w).sum() > 0.3 * np.abs(asked_w).sum()
    for stage, power_w in enumerate(plan.power_w):
        allowed = {name: watts[stage] for name, watts in plan.stores_w.items()}
        flows = bench.step(power_w, allowed=allowed, **{name: values[stage] for name, values in series.items()})
        assert flows.power_w == pytest.approx(power_w, abs=0.1)
        assert flows.grid_w == pytest.approx(plan.grid_w[stage], abs=0.1)


def test_a_plan_keeps_a_run_and_a_pause_that_have_begun():
    bench = Bench(heat_pump=FUSSY | {"min_on": "45min"})
    bench.step([2000, 0])
    assert bench.plan(np.zeros((4, 2)), 0.3).on.tolist() == [1, 1, 0, 0]
    for _ in range(3):
        bench.step()
    assert bench.plan([[2000, 0]] * 3, 0.3).on.tolist() == [0, 1, 1]


def test_a_plan_knows_how_long_a_switch_binds_it():
    assert Bench(heat_pump=FUSSY | {"min_on": "1h"}).plan(np.zeros((8, 2)), 0.3).flows.switch.stays == (1, 4)


@pytest.mark.parametrize(("asked_w", "price"), [(2000, -0.2), (300, 0.3)])
def test_a_plan_does_not_run_the_backup_in_place_of_the_compressor(asked_w, price):
    bench = Bench(heat_pump=FUSSY)
    plan = bench.plan([[asked_w, 0]], price)
    flows = bench.step(plan.power_w[0])
    assert (*flows.power_w, *flows.grid_w) == pytest.approx((*plan.power_w[0], *plan.grid_w), abs=1e-3)


def test_a_mild_noon_does_not_limit_the_planned_emitters_at_night():
    bench = Bench(emitters={"cold_factor": 1, "rated_share": 0.25}, heat_pump=PUMP | {"mild_supply_c": 26})
    assert bench.plan([[6000, 0]] * 2, 0.3, [15, -10]).power_w[:, 0] == pytest.approx([1500 * 0.4**1.3, 1500])


def test_emitters_that_are_too_warm_are_planned_to_take_nothing():
    bench = Bench(emitters={"rated_share": 0.25})
    bench["emitters_w"][:] = 6000, 0
    planned_w = bench.plan([[6000, 0]] * 8, 0.3, lengths=[1, 1, 1, 1, 2, 4, 8, 16]).power_w[:, 0]
    assert planned_w[:3] == pytest.approx([0, 0, 0], abs=1e-6)
    assert planned_w[-1] == pytest.approx(1500, rel=0.05)


def test_a_plan_warms_the_buffer_for_emitters_that_need_it():
    bench = Bench(emitters={"cold_factor": 1, "rated_share": 0.5}, tank={"use": "buffer", "min_c": 25, "max_c": 35})
    bench["tank_k"][:] = K + 25
    plan = bench.plan([[3000, 0]] * 6, 0.3)
    given_w = [
        bench.step(w, allowed={"tank": t}).power_w[0] for w, t in zip(plan.power_w, plan.stores_w["tank"], strict=True)
    ]
    assert (given_w[0], max(given_w)) == pytest.approx((3000 / 3**1.3, 3000))
    assert given_w == pytest.approx(plan.power_w[:, 0], rel=0.06)


def test_the_tank_is_filled_in_the_cheap_stage():
    plan = Bench(tank={"loss_w_k": 0}).plan(np.zeros((3, 2)), [0.3, 0.1, 0.3], lengths=4, tank=[0, 0, 4000])
    assert plan.stores_w["tank"] == pytest.approx([0, 4000 - 6.5 * 300 * 4186 / 3600, 0])


def test_a_draw_that_cannot_be_met_still_has_a_plan():
    assert Bench(tank={}).plan(np.zeros((3, 2)), 0.3, tank=2e4).stores_w["tank"] == pytest.approx(3000)


@pytest.mark.parametrize(("dear", "cycles"), [(0.22, False), (0.23, True)])
def test_the_battery_cycles_only_if_the_prices_beat_its_losses(dear, cycles):
    bench = Bench(battery=METERED["battery"] | {"initial_share": 0})
    assert bench.plan(np.zeros((2, 2)), [0.2, dear]).stores_w["battery"] == pytest.approx(
        np.array([2000, -1800]) * cycles
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_battery_never_goes_both_ways_at_once(seed):
    rng = np.random.default_rng(seed)
    price = rng.uniform(-0.4, 0.2, 16) if seed else np.full(16, -0.3)
    series = {"pv": rng.uniform(0, 4000, 16), "load": rng.uniform(0, 2000, 16)}
    plan = Bench(**METERED).plan(np.zeros((16, 2)), price, lengths=4, feed_in=price - 0.1 * (seed % 2), **series)
    assert np.abs(plan.stores_w["battery"]).max() > 500
    assert np.minimum(*one_way_w(plan, "battery")).max() < 1e-6


def test_a_negative_feed_in_price_does_not_stop_the_battery():
    plan = Bench(**METERED).plan(np.zeros((4, 2)), 0.3, feed_in=-0.02, load=800)
    assert plan.stores_w["battery"] == pytest.approx(-800)


def test_expressions_agree_with_their_matrix_and_with_numpy():
    rng, program = np.random.default_rng(0), Program(5)
    a, b = program.variable(2), program.variable(1, -1, 2)
    factor, x = rng.normal(size=(5, 2)), rng.uniform(size=15)
    rows = 3 - (a * factor).before([7, 8]).total() + 2 * b
    program.require(rows, 0, 0)
    expected = 3 - np.r_[15, (x[:10].reshape(5, 2) * factor).sum(1)[:-1]] + 2 * x[10:]
    assert rows.at(x)[:, 0] == pytest.approx(expected)
    assert program.matrix() @ x - program.row_bounds()[0] == pytest.approx(expected)
    assert np.hstack(program.extremes(1 - 2 * b))[0] == pytest.approx([-3, 3])
