"""An agent with a battery and a tank."""

from datetime import date

import gymnasium as gym
import numpy as np
import pytest
from environments import HOME, named, weather_file

import twin.envs
import twin.scenarios
from twin import InputError

BATTERY = {"battery": {"capacity_kwh": 8, "power_kw": 3, "round_trip": 0.81}, "load": {"power_w": 400}}


def make(tmp_path, **options):
    return gym.make("twin/Apartment-v0", weather=weather_file(tmp_path, "2021-01-01", 9), episode="2d", **options)


def test_each_action_of_a_battery_by_hand(tmp_path):
    env = make(tmp_path, **BATTERY, price=0.2, feed_in=0.05)
    for push, battery_w, price in [(1, 3000, 0.2), (0.5, 0, 0.2), (0, -400, 0.2), (-1, -3000, 0.05)]:
        env.reset(seed=0)
        seen, _, _, _, info = env.step([0, 0, 0, push])
        kwh = 4 + battery_w / 4e3 * (0.9 if battery_w > 0 else 1 / 0.9)
        assert (info["grid_w"], info["battery_kwh"]) == pytest.approx((400 + battery_w, kwh))
        assert (info["cost"], info["energy_kwh"]) == pytest.approx((price * (400 + battery_w) / 4e3, 0.1))
        assert named(env, seen)["battery_level"] == pytest.approx(kwh / 4 - 1)
        assert named(env, seen)["load_power"] == pytest.approx(400 / 5000)


@pytest.mark.parametrize("devices", [BATTERY, {"tank": {}}])
def test_a_policy_saves_by_filling_a_store_when_it_sees_a_low_price(devices, tmp_path):
    env = make(tmp_path, **devices)

    def cost(push):
        seen, paid = env.reset(seed=0)[0], 0.0
        for _ in range(192):
            seen, *_, info = env.step([0, 0, 0, push * (named(env, seen)["price_0h"] < 1)])
            paid += info["cost"]
            assert info.get("tank_k", np.inf) > 273.15 + 44.9
        return paid

    assert cost(push=1) < 0.95 * cost(push=0)


def test_a_policy_sees_and_does_the_same_as_a_controller(tmp_path):
    weather = weather_file(tmp_path, "2021-01-01", 9)
    (tmp_path / "policy.py").write_text(
        "import builtins\ndef make(model):\n    return builtins.controller_under_test\n",
    )
    (tmp_path / "home.toml").write_text(f"""
        model = "apartment"
        start = 2021-01-02T00:00:00
        duration = "8h"
        warmup = "0h"
        initial_c = 21
        optimum = false
        weather.file = "{weather.name}"
        prices.feed_in = 0.06
        heat_pump = {{ rated_w = 6000, cop = 4.5 }}
        tank = {{}}
        pv.peak_kw = 6
        load.power_w = 400
        battery = {{ capacity_kwh = 8, power_kw = 3 }}
        controllers.agent = {{ type = "python", factory = "policy.py:make" }}
    """)
    env, log, paid = gym.make("twin/Apartment-v0", weather=weather, episode="2d", **HOME), [], 0.0

    def policy(seen):
        log.append(seen)
        return np.array([0.5, 0.4, 0.3, -seen[-3], 0.8 - seen[-1]])

    seen = env.reset(options={"start": date(2021, 1, 2), "temperature_c": 21})[0]
    twin_env = twin.scenarios.make_env(tmp_path / "home.toml")
    assert twin_env.observation_names == env.unwrapped.observation_names
    for _ in range(32):
        seen, *_, info = env.step(policy(seen))
        paid += info["cost"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("builtins.controller_under_test", env.unwrapped.as_controller(policy), raising=False)
        assert twin.scenarios.run(tmp_path / "home.toml").kpis["agent"]["cost"] == pytest.approx(paid, rel=1e-4)
        np.testing.assert_allclose(log[32:], log[:32], atol=1e-4)
        (tmp_path / "home.toml").write_text((tmp_path / "home.toml").read_text().replace("battery =", "# "))
        with pytest.raises(InputError, match="battery_kwh"):
            twin.scenarios.run(tmp_path / "home.toml")
