"""`make_situations`: a user's own loop gives what a scenario gives."""

import loops
import numpy as np
import pandas as pd
import pytest

import twin
from twin import InputError
from twin.controllers import make_controller, make_situations

HOURS = pd.date_range("2020-01-13", periods=72, freq="h", tz="Europe/Zurich")
WEATHER = pd.DataFrame({"temp_air": -5.0, "ghi": 0.0}, HOURS)
PRICES = pd.Series(0.1 + 0.2 * (HOURS.hour >= 7), HOURS)


def test_an_own_loop_matches_a_scenario(tmp_path):
    WEATHER.to_csv(tmp_path / "weather.csv", index_label="time")
    prices = {"default": 0.1, "periods": [{"from": "07:00", "to": "24:00", "value": 0.3}]}
    keys = {"weather": {"file": "weather.csv"}, "prices": prices, "comfort": {"price": 3.0}}
    scenario = loops.building(tmp_path, controllers={"mpc": {"horizon": "6h"}}, timezone="Europe/Zurich", **keys)
    expected, model = loops.outcome(scenario), twin.load("apartment")

    situations = make_situations(model, WEATHER, price=PRICES, discomfort_price=3.0)
    mpc, x, power_w, rows = make_controller("mpc", model, horizon="6h"), expected.history.states[0], np.zeros(3), []
    for time in situations.index[:96]:
        situation = situations.at(time, x[:3], power_w, mpc.horizon_steps)
        power_w = mpc.act(situation)
        rows.append((x[:3], power_w))
        x = model.step(x, model.inputs_from(power_w), situation.forecast.disturbances[0])
    score = situations.score(situations.index[0], *zip(*rows, strict=True))
    for name in ("cost", "energy_kwh", "discomfort_kh", "peak_kw"):
        assert score[name] == pytest.approx(expected.kpis[name], rel=1e-3, abs=1e-4)


def test_a_score_by_hand():
    situations = make_situations("apartment", WEATHER, price=PRICES, heating_efficiency=2)
    score = situations.score("2020-01-13 06:30", np.full((4, 3), 293.15), np.full((4, 3), 400.0))
    assert score["cost"] == pytest.approx(0.6 * (0.5 * 0.1 + 0.5 * 0.3))
    assert score["discomfort_kh"] == score["too_cold_kh"] == pytest.approx(1.0)


def test_a_metered_score_counts_what_the_panels_gave_as_consumed():
    situations = make_situations("apartment", WEATHER.assign(ghi=300.0), pv={"peak_kw": 5})
    course = "2020-01-13 12:00", np.full((4, 3), 294.15), np.full((4, 3), 100.0)
    worked_out = situations.score(*course)
    assert worked_out["export_kwh"] > 0.5
    metered = situations.score(*course, grid_w=[-1e3 * worked_out["export_kwh"]] * 4)
    assert metered["energy_kwh"] == pytest.approx(0.3)


def with_stores(**stored):
    situations = make_situations("apartment", WEATHER, tank={}, battery={"capacity_kwh": 5, "power_kw": 3})
    return situations.at(HOURS[0], [294] * 3, [0] * 3, 4, stored)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_situations("piston", WEATHER), "no building"),
        (lambda: make_situations("apartment", WEATHER.tz_localize(None)), "time zone"),
        (lambda: make_situations("apartment", WEATHER + np.array([273.15, 0])), "looks like kelvin"),
        (lambda: make_situations("apartment", WEATHER, lower_c=294, upper_c=298), "looks like kelvin"),
        (lambda: make_situations("apartment", WEATHER, lower_c=68, upper_c=77), "not °F"),
        (lambda: make_situations("apartment", WEATHER[::-1]), "out of order"),
        (lambda: make_situations("apartment", WEATHER.assign(ghi="none")), "no number"),
        (lambda: make_situations("apartment", WEATHER, battery={"capacity_kwh": 5, "power_kw": 3000}), "W or Wh"),
        (lambda: make_situations("apartment", WEATHER).at(HOURS[0], [294] * 3, [0] * 3, "24h"), "horizon_steps"),
        (lambda: with_stores(tank_k=320), "how full the battery is"),
        (lambda: with_stores(tank_c=50, battery_kwh=2), "Did you mean 'tank_k'"),
        (lambda: with_stores(tank_k=50, battery_kwh=2), "tank_k: got 50"),
        (lambda: with_stores(tank_k=320, battery_kwh=80), "battery_kwh: got 80"),
        (lambda: make_situations("apartment", WEATHER, prices=0.2), "Did you mean 'price'"),
        (lambda: make_situations("apartment", WEATHER, signals={"people": 2}), "no signal 'people'"),
        (lambda: make_situations("apartment", WEATHER).at("2020-01-13 00:07", [294] * 3, [0] * 3, 4), "no step starts"),
        (lambda: make_situations("apartment", WEATHER).at("2020-01-15 12:00", [294] * 3, [0] * 3, 96), "its horizon"),
        (lambda: make_situations("apartment", WEATHER).score(HOURS[0], [[21] * 3], [[0] * 3]), "look like °C"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(("outdoors_c", "side"), [(-5.0, 1), (38.0, -1)], ids=["heating", "cooling"])
def test_a_sluggish_thermostat_is_brought_to_give_the_planned_power(outdoors_c, side):
    model = twin.load("apartment")
    situations = make_situations(model, WEATHER.assign(temp_air=outdoors_c), price=0.2, lower_c=21, upper_c=25)
    mpc, power_w = make_controller("mpc", model, horizon="6h"), np.zeros(3)
    x, full_w = np.full(len(model.x0), 273.15 + 23 - 2 * side), model.heating_max_w if side > 0 else model.cooling_max_w
    for time in situations.index[:96]:
        situation = situations.at(time, x[:3], power_w, mpc.horizon_steps)
        mpc.act(situation)
        power_w = side * full_w * np.clip(side * (mpc.setpoints_k[side < 0] - x[:3]) / 2, 0, 1)  # all of it at 2 K off
        x = model.step(x, model.inputs_from(power_w), situation.forecast.disturbances[0])
    assert (side * power_w).sum() > 100
    assert x[:3] - 273.15 == pytest.approx(23 - 2 * side, abs=0.15)
