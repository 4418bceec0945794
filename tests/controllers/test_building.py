import loops
import numpy as np
import pytest
from buildings import make_building, make_paper_building
from scipy.optimize import linprog

from twin.controllers import Terms
from twin.controllers.building.comfort import Margins
from twin.controllers.building.plan import Outlook
from twin.controllers.building.planner import Planner
from twin.controllers.building.stages import Stages

MORNING = {"lower": {"default": 18, "periods": [{"from": "12:00", "to": "22:00", "value": 21}]}}


def with_mpc(options=None, **keys):
    return loops.building(controllers={"mpc": options or {}}, **keys)


@pytest.mark.parametrize(("outdoors_k", "band"), [(268, (294, 296)), (310, (294, 296)), (290, (294.4, 294.9))])
def test_the_plan_is_the_optimum_that_scipy_finds(outdoors_k, band):
    model, steps, rng = make_building(2), 16, np.random.default_rng(0)
    d, prices = np.tile(model.d0, (steps, 1)), rng.uniform(0.1, 0.5, (steps, 1))
    d[:, 0] = outdoors_k + 15 * np.sin(np.arange(steps) / 2)
    lower, upper, terms = np.full((steps, 2), band[0]), np.full((steps, 2), band[1]), Terms(2.0, 3.0, 2.0)
    pushes = d @ model.E.T + model.A @ model.x0 - model.x0
    outlook = Outlook(model.x0, pushes, lower, upper, prices, np.ones((steps, 4)), np.full(steps, 400.0))
    plan = Planner(model, model.to_casadi().linearise(), Stages(steps, model.dt), terms, terms.equipment(model)).solve(
        outlook
    )

    def zones(u):
        states = [model.x0]
        for row in range(steps):
            states.append(model.step(states[-1], u[row], d[row]))
        return np.array(states)[1:, :2].ravel()

    idle, consumed = zones(np.zeros((steps, 4))), np.array([1 / 3, 1 / 3, -1 / 2, -1 / 2])
    response, slack = np.array([zones(u.reshape(steps, 4)) - idle for u in np.eye(4 * steps)]).T, np.eye(2 * steps)
    rows = np.block(
        [[-response, -slack], [response, -slack], [np.kron(np.eye(steps), consumed), np.zeros((steps, 2 * steps))]]
    )
    costs = np.r_[(prices * consumed).ravel() / 4000, np.full(2 * steps, 2.0 / 8)]
    bounds = list(zip(model.u_min, model.u_max, strict=True)) * steps + [(0, None)] * 2 * steps
    best = linprog(costs, rows, np.r_[idle - band[0], band[1] - idle, outlook.cap_w], bounds=bounds)
    outside = np.maximum(np.maximum(band[0] - zones(plan.u), zones(plan.u) - band[1]), 0)
    assert costs @ np.r_[plan.u.ravel(), outside] == pytest.approx(best.fun, rel=2e-3)


def test_on_its_own_twin_it_is_near_the_optimum():
    kpis = loops.outcome(with_mpc(duration="4d", warmup="2d", optimum=True)).kpis
    assert 0 <= kpis["gap_percent"] < 5


def test_it_is_free_of_offset_on_another_plant(tmp_path):
    model = make_building(1)
    plant = model.perturbed(np.random.default_rng(0), 0.3).replace(gains_w={"room_1": 300})
    (tmp_path / "weather.csv").write_text(
        "time,temp_air,ghi\n" + "".join(f"2020-01-{d} {h:02}:00,-3,0\n" for d in range(12, 30) for h in range(24))
    )
    keys = {
        "model": loops.saved(model, tmp_path),
        "plant": loops.saved(plant, tmp_path, "plant.json"),
        "duration": "8d",
    }
    options = {"objective": "tracking", "setpoint_c": 22.5, "horizon": "3h"}
    table = loops.table(with_mpc(options, folder=tmp_path, weather={"file": "weather.csv"}, **keys))
    assert table["room_1_temperature_c"].iloc[-1] == pytest.approx(22.5, abs=0.005)


def test_limits_hold_and_comfort_out_of_reach_is_no_failure():
    scenario = with_mpc({"max_zone_w": {"room_272": 50}, "max_total_w": 400, "horizon": "6h"})
    result = loops.outcome(scenario)
    assert result.history.applied[:, 0].max() == pytest.approx(50, abs=0.1)
    assert 399 < result.history.applied.sum(1).max() <= 400 + 1e-9
    assert result.kpis["discomfort_kh"] > 1
    assert result.kpis["solver_failures"] == 0


def test_a_peak_charge_flattens_the_power():
    free, charged = (loops.outcome(with_mpc(prices={"peak_per_kw": charge}, initial_c=23.0)).kpis for charge in (0, 2))
    assert charged["peak_kw"] < 0.6 * free["peak_kw"]


def test_negative_prices_are_earned_without_heating_and_cooling_at_once():
    prices = {"default": 0.2, "events": [{"from": "4h", "to": "16h", "value": -0.3}]}
    scenario = with_mpc(prices=prices, initial_c=23.0)
    controller, run = scenario.controllers["mpc"], scenario.warmed_up()
    for row in range(64):
        run.step(controller.act(scenario.situation(row, run.measured, run.applied, 96)))
        heating, cooling = controller.plan.u[0].reshape(2, 3)
        assert not (heating * cooling).any()
    history = run.history()
    assert history.applied[16:].sum() > 10 * history.applied[:16].sum()
    assert 24.5 < history.states[:, :3].max() - 273.15 < 25.05


def test_the_band_holds_at_the_last_node():
    table = loops.table(with_mpc({"horizon": "15min"}, initial_c=23.0, comfort={"price": 1000}, duration="12h"))
    assert table["room_273_temperature_c"].min() == pytest.approx(21, abs=0.05)


def test_the_plan_for_the_papers_model_follows_its_nonlinear_step(tmp_path):
    model = make_paper_building()
    scenario = with_mpc(model=loops.saved(model, tmp_path), comfort={"lower": 27, "upper": 35}, initial_c=26.0)
    controller, run = scenario.controllers["mpc"], scenario.warmed_up()
    situation = scenario.situation(0, run.measured, run.applied, 96)
    controller.act(situation)
    u, x = controller.plan.u, controller.plan.x
    assert model.step(x[:-1], u[1:], situation.forecast.disturbances[1:]) == pytest.approx(x[1:], abs=1e-3)


@pytest.mark.parametrize("kind", ["thermostat", "pi", "pbc"])
def test_the_baselines_heat_ahead_of_a_tighter_band(kind):
    early, late = (
        loops.outcome(loops.building(comfort=MORNING, initial_c=18.5, controllers={kind: options})).kpis
        for options in ({}, {"preheat": "0h"})
    )
    assert early["discomfort_kh"] < 0.1 * late["discomfort_kh"]


def test_the_availability_falls_with_and_without_saturation(tmp_path):
    """The assumptions of docs/passivity.md: steady weather and band, and mass that is too heavy to move."""
    model = make_building(3)
    model = model.replace(
        capacities_j_k={n: c * (1e6 if n.endswith("mass") else 1) for n, c in model.content().capacities_j_k.items()}
    )
    for lower, saturates in ((21.3, False), (27.0, True)):
        scenario = loops.building(
            model=loops.saved(model, tmp_path),
            initial_c=21.0,
            comfort={"lower": lower, "upper": 40},
            controllers={"pbc": {}},
        )
        scenario.conditions.weather[:] = model.d0[0] - 273.15, 0.0
        controller = scenario.controllers["pbc"]
        x = model.settled_state([294.15] * 3, model.d0)
        applied = np.zeros(3)
        storage = []
        powers = []
        for _ in range(160):
            situation = scenario.situation(0, x[:3].copy(), applied, controller.horizon_steps)
            situation.forecast.disturbances[:] = model.d0
            applied = controller.act(situation)
            x = model.step(x, model.inputs_from(applied), model.d0)
            storage.append(controller.storage)
            powers.append(applied.max())
        assert (max(powers) == 1500) == saturates
        assert np.diff(storage).max() < 1e-9 * storage[0]
        assert storage[-1] < 1e-2 * storage[0]
        assert x[:3] - 273.15 == pytest.approx(lower + 0.2, abs=0.05)


def test_the_margin_covers_the_usual_misses_and_ignores_a_few_large_ones():
    rng, margins, aim = np.random.default_rng(0), Margins(2), np.full(2, 294.0)
    for step in range(300):
        margins.aimed((aim, aim + 4), (aim, aim + 4))
        margins.learn(aim + np.array([rng.normal(-0.05, 0.1), -3.0 * (step % 20 == 0)]), np.ones(2))
    assert margins(np.zeros(2))[0] == pytest.approx([0.05 + 2 * 0.1, 0.0], abs=0.06)
