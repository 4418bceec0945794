from datetime import date

import gymnasium as gym
import numpy as np
import pytest
import torch
from buildings import make_building
from environments import named, weather_file

import twin.envs
from twin import InputError
from twin.envs.building.task import BuildingTask


def test_the_reward_by_hand():
    options = {"price": 0.2, "discomfort_price": 3.0, "heating_efficiency": 2.0, "lower_c": 22, "upper_c": 24}
    env = gym.make("twin/Building-v0", model=make_building(2), **options)
    assert named(env, env.reset(seed=0, options={"temperature_c": 17})[0])["temperature_room_1"] == pytest.approx(-1)
    _, reward, _, _, info = env.step([1.0, -0.5])
    assert info["power_w"].tolist() == [1500, -500]
    assert info["cost"] == pytest.approx(0.2 * (1.5 / 2 + 0.5) / 4)
    assert info["discomfort_kh"] == pytest.approx((22 - info["temperature_c"]).mean() / 4)
    assert reward == pytest.approx(-info["cost"] - 3 * info["discomfort_kh"])


def test_the_reward_can_be_replaced():
    env = gym.make("twin/Apartment-v0", reward=lambda info: -info["energy_kwh"])
    env.reset(seed=0)
    assert env.step(np.ones(3))[1] == pytest.approx(-3.21 / 4)


@pytest.mark.parametrize(
    "options",
    [
        {"cooling_efficiency": 3, "upper_c": 22},
        {"action": "valve", "lower_c": {"default": 17, "periods": [{"from": "01:00", "to": "03:00", "value": 24}]}},
        {"action": "setpoint", "sensor_noise_k": 0.1, "randomise": 0.2, "reward": lambda info: -info["energy_kwh"]},
    ],
)
def test_the_quick_path_equals_the_general_one(options, tmp_path):
    model, rng = make_building(3, boundary=True, unheated=["room_2"]), np.random.default_rng(0)
    env = gym.make("twin/Building-v0", model=model, weather=weather_file(tmp_path, "2021-01-01", 12), **options)
    task = env.unwrapped.task
    assert task._linear is not None
    for batch in ((), (5,)):
        episode = task.begin(rng.random((*batch, task.draws)), task.checked_options(None))
        for _ in range(16):
            action = rng.uniform(-1.5, 2.5, (*batch, *env.action_space.shape))
            quick, general = task.step(episode, action), BuildingTask.step(task, episode, action)
            assert list(quick.info) == list(general.info)
            ours, theirs = ([*step.episode, *step[1:4], *step.info.values()] for step in (quick, general))
            for a, b in zip(ours, theirs, strict=True):
                np.testing.assert_allclose(np.asarray(a, float), np.asarray(b, float), 1e-8, 1e-9, strict=True)
            episode = quick.episode
    if "randomise" not in options:
        x, d = episode.x, task.plant.forcings[episode.row - 1]
        assert quick.info["entropy_production_w_k"] == pytest.approx(model.entropy_production(x, model.u_max, d))


def test_constant_efficiencies_meter_the_same_with_and_without_the_devices_passes(tmp_path):
    weather, steps = weather_file(tmp_path, "2021-01-01", 12), []
    for more in ({}, {"load": {"power_w": 0}}):
        options = {"weather": weather, "heating_efficiency": 0.9, "cooling_efficiency": 3, **more}
        task = gym.make("twin/Apartment-v0", **options).unwrapped.task
        episode = task.begin(np.full(task.draws, 0.5), task.checked_options(None))
        steps.append(BuildingTask.step(task, episode, np.array([2.0, -0.4, 0.1])).info)
    for key, value in steps[0].items():
        assert steps[1][key] == pytest.approx(value)


def test_a_plants_own_thermostats_hold_the_setpoint_that_a_proportional_one_misses(tmp_path):
    def reached_c(actuation):
        options = {"weather": weather_file(tmp_path, "2021-01-01", 12), "action": "setpoint", "actuation": actuation}
        env = gym.make("twin/Building-v0", model=make_building(1), **options)
        env.reset(seed=0, options={"temperature_c": 22})
        return [env.step([0.2, 0.0]) for _ in range(48)][-1][4]["temperature_c"][0]

    assert reached_c("setpoint") == pytest.approx(22, abs=0.02)
    assert 21 < reached_c("power") < 21.8


def test_episodes_begin_in_the_stated_months():
    task = gym.make("twin/Apartment-v0", months=[12, 2], split="evaluation").unwrapped.task
    rows = task.begin(np.random.default_rng(0).random((50, task.draws)), task.checked_options(None)).row
    assert set(task.conditions.index[rows].month) == {2, 12}


def test_the_forecast_and_the_clock_across_a_change_of_time(tmp_path):
    file = weather_file(tmp_path, "2021-03-27", 6)
    env = gym.make("twin/Apartment-v0", weather=file, episode="1d")
    seen = named(env, env.reset(options={"start": date(2021, 3, 28)})[0])
    assert [10 + 15 * seen[f"temp_air_{h}h"] for h in (0, 12)] == pytest.approx([0.24, 0.36], abs=1e-5)
    assert [seen[f"price_{h}h"] for h in (4, 5)] == pytest.approx([0.6, 1.2])  # 06:00 comes after five hours
    for _ in range(20):
        seen = named(env, env.step(np.zeros(3))[0])
    assert (seen["day_sin"], seen["day_cos"]) == pytest.approx((1, 0), abs=1e-6)


@pytest.mark.parametrize("source", ["generator", "typical year"])
def test_the_forecast_comes_true_over_the_new_year(source, request):
    options = (
        {} if source == "generator" else {"weather": request.getfixturevalue("real_data") / "weather/zurich-tmyx.epw"}
    )
    env = gym.make("twin/Apartment-v0", episode="3d", **options)
    env.reset(options={"start": date(2020, 12, 31)})
    seen = [named(env, env.step(np.zeros(3))[0]) for _ in range(192)]
    assert [s["temp_air_12h"] for s in seen[:-48]] == [s["temp_air_0h"] for s in seen[48:]]
    assert len({s["temp_air_12h"] for s in seen[-48:]}) > 6


def test_training_and_evaluation_share_no_weather(tmp_path):
    def visited(split, **options):
        task = gym.make("twin/Apartment-v0", split=split, episode="2d", **options).unwrapped.task
        rows = task.begin(np.random.default_rng(0).random((500, task.draws)), task.checked_options(None)).row
        return set(task.conditions.index[np.unique(rows[:, None] + np.arange(task.steps))])

    for options in ({}, {"weather": weather_file(tmp_path, "2021-01-01", 40)}):
        training, evaluation = visited("training", **options), visited("evaluation", **options)
        assert evaluation
        assert training.isdisjoint(evaluation)


def test_the_reference_plant_has_the_same_spaces():
    twin_env, reference = (gym.make("twin/Apartment-v0", plant=plant) for plant in (None, "apartment-reference"))
    assert (twin_env.observation_space, twin_env.action_space) == (reference.observation_space, reference.action_space)


def test_randomised_buildings_differ_and_stay_physical():
    models = [c.plant.model for c in gym.make("twin/Apartment-v0", randomise=0.3).unwrapped.task.courses]
    assert len({model.capacities[0] for model in models}) == len(models) > 1
    assert all(model.input_gains.sum(0).max() <= 1 + 1e-9 and model.A.sum(1).max() <= 1 for model in models)


@pytest.mark.parametrize("options", [{}, {"action": "setpoint", "sensor_noise_k": 0.1, "forecast_error": "low"}])
def test_the_pytorch_rollout_equals_the_environment_and_has_its_gradient(options):
    env = gym.make("twin/Apartment-v0", **options)
    size = env.action_space.shape[0]

    def returned(gain):
        return twin.envs.rollout(env, lambda seen: 0.3 - gain * seen[:, :size], episodes=2, steps=12, seed=7)

    gain = torch.tensor(0.5, requires_grad=True)
    rewards, seen = returned(gain), env.reset(seed=8)[0]
    for expected in rewards[:, 1].tolist():
        seen, reward, *_ = env.step(0.3 - 0.5 * seen[:size])
        assert reward == pytest.approx(expected, abs=1e-6)
    rewards.sum().backward()
    assert gain.grad.item() == pytest.approx((returned(0.501) - returned(0.499)).sum().item() / 0.002, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"acton": "power"}, "Did you mean 'action'"),
        ({"episode": 7}, "with a unit"),
        ({"lower_c": 26}, "above upper_c"),
        ({"model": "piston"}, "no building"),
        ({"action": "power", "actuation": "setpoint"}, "gives no setpoints"),
        ({"months": [13]}, "months"),
        ({"randomise": "fit"}, "no uncertainty"),
        ({"signals": {"wind": 3}}, "no signal 'wind'"),
        ({"plant": "apartment-reference", "signals": {"wind": 3}}, "no twin"),
        ({"battery": {"capacity_kwh": 8}}, "power_kw"),
        ({"plant": "house"}, "its zones are"),
        ({"plant": "apartment-reference", "randomise": 0.1}, "only a heat network"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        gym.make("twin/Apartment-v0", **options)
