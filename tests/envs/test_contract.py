"""What holds for every environment."""

import copy
import pickle
import random
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from buildings import make_building
from environments import HOME
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv
from oscillators import as_model, damped_oscillator

import twin.envs
from twin import InputError

STEPS = 6
SHORT = {"episode": "90min"}
NOISY = {"sensor_noise_k": 0.1, "forecast_error": "high", "randomise": 0.2}
CASES = {
    "apartment": ("twin/Apartment-v0", SHORT),
    "reference": ("twin/Apartment-v0", SHORT | {"plant": "apartment-reference", "split": "evaluation"}),
    "setpoints": ("twin/Apartment-v0", SHORT | NOISY | {"action": "setpoint"}),
    "valves": ("twin/Apartment-v0", SHORT | {"action": "valve"}),
    "building": (
        "twin/Building-v0",
        SHORT | {"model": make_building(2, cooling=False, boundary=True, unheated=["room_2"])},
    ),
    "home": (
        "twin/Apartment-v0",
        SHORT | HOME | {"action": "setpoint", "actuation": "setpoint", "split": "evaluation"},
    ),
    "piston": ("twin/GasPiston-v0", {"episode": "0.3s"}),
    "true piston": ("twin/GasPiston-v0", {"episode": "0.3s", "plant": "piston-reference", "sensor_noise": {"q": 1e-3}}),
    "system": ("twin/System-v0", {"episode": "0.3s", "model": as_model(damped_oscillator()), "state": "q"}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def env(case):
    return gym.make(case[0], **case[1], render_mode="rgb_array").unwrapped


def episode(env, seed=None):
    env.action_space.seed(0)
    return [env.reset(seed=seed), *(env.step(env.action_space.sample()) for _ in range(STEPS))]


def test_both_checkers_pass_without_a_warning(env):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings(action="error"):
        check_env(env, skip_render_check=True, skip_close_check=True)
        check_for_sb3(env)


def test_zero_is_a_seed_that_fixes_later_episodes_too(env):
    first = [episode(env, 0), episode(env)]
    episode(env, 5)
    env.reset()
    env.step(env.action_space.sample())
    assert data_equivalence(first, [episode(env, 0), episode(env)], exact=True)
    assert not data_equivalence(first[0], first[1])
    assert not data_equivalence(first[0], episode(env, 1))


def test_no_global_generator_is_touched(case):
    before = random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]  # noqa: NPY002
    episode(gym.make(case[0], **case[1]), 0)
    assert before == (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2])  # noqa: NPY002


def test_the_end_of_time_is_truncation(env):
    assert [step[2:4] for step in episode(env, 0)[1:]] == [(False, False)] * (STEPS - 1) + [(False, True)]
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())


def test_an_action_out_of_range_is_clipped_and_not_taken_for_another_unit(env):
    def step(size):
        env.reset(seed=0)
        return env.step(np.full(env.action_space.shape, size))

    largest = 1 if isinstance(env.action_space, gym.spaces.Box) else 2
    assert data_equivalence(step(500.0), step(largest), exact=True)
    assert {"power_w", "input"} & step(500.0)[4].keys()
    assert step(500.0)[4]["entropy_production_w_k"] >= 0


def test_a_bad_action_raises_and_changes_nothing(env):
    expected, good = episode(env, 0)[1], np.zeros(env.action_space.shape)
    env.reset(seed=0)
    for action in (good + np.nan, good + np.inf, good[None], np.r_[good, 0], 0.5, "on"):
        with pytest.raises(InputError, match="the action"):
            env.step(action)
    env.action_space.seed(0)
    assert data_equivalence(env.step(env.action_space.sample()), expected, exact=True)


def test_copies_go_on_alike_and_on_their_own(env):
    env.reset(seed=0)
    action = env.action_space.sample()
    env.step(action)
    copies = [pickle.loads(pickle.dumps(env)), copy.deepcopy(env)]
    expected = [env.step(action), env.reset()]
    for other in copies:
        assert data_equivalence([other.step(action), other.reset()], expected, exact=True)


def test_the_batched_one_equals_a_sync_vector_across_episode_ends(case, env):
    native = gym.make_vec(case[0], 3, **case[1])
    plain = SyncVectorEnv([partial(copy.copy, env)] * 3)
    assert type(native).__name__ == "TwinVectorEnv"
    assert native.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert (native.observation_space, native.action_space) == (plain.observation_space, plain.action_space)
    assert native.reset(seed=4)[0] == pytest.approx(plain.reset(seed=4)[0], abs=1e-6)
    native.action_space.seed(0)
    for step in range(3 * STEPS):
        if step == 2:  # so that episodes end at different times
            ours, theirs = (e.reset(options={"reset_mask": np.array([False, True, False])})[0] for e in (native, plain))
            assert ours == pytest.approx(theirs, abs=1e-6)
        actions = native.action_space.sample()
        (*ours, info), (*theirs, expected) = native.step(actions), plain.step(actions)
        assert info.keys() == expected.keys()
        for a, b in [*zip(ours, theirs, strict=True), *((info[key], expected[key]) for key in info)]:
            np.testing.assert_allclose(a.astype(float), b.astype(float), atol=1e-6)


def test_a_frame_shows_the_state(env):
    env.reset(seed=0)
    first = env.render()
    episode(env, 1)
    assert (first.shape, first.dtype) == ((400, 640, 3), np.uint8)
    assert (first != env.render()).any()


@pytest.mark.parametrize("name", ["apartment", "piston"])
def test_it_works_in_a_spawned_process(name):
    env_id, options = CASES[name]
    remote = AsyncVectorEnv([partial(gym.make, f"twin.envs:{env_id}", **options)], context="spawn")
    local, action = gym.make(env_id, **options), remote.action_space.sample()
    assert (remote.reset(seed=3)[0][0] == local.reset(seed=3)[0]).all()
    assert (remote.step(action)[0][0] == local.step(action[0])[0]).all()
    with pytest.raises(twin.InputError, match="action"), warnings.catch_warnings(action="ignore"):
        remote.step(np.zeros((1, 7)))
    remote.close()


@pytest.mark.parametrize("name", ["apartment", "piston"])
def test_the_video_recorder_writes_a_film(name, tmp_path):
    env = gym.wrappers.RecordVideo(
        gym.make(CASES[name][0], **CASES[name][1], render_mode="rgb_array"), str(tmp_path / "v")
    )
    episode(env, 0)
    env.close()
    assert next((tmp_path / "v").glob("*.mp4")).stat().st_size > 1000


def test_the_sb3_adapter_restarts_within_the_step(case, env):
    vector = twin.envs.to_sb3(gym.make_vec(case[0], 2, **case[1]))
    vector.seed(0)
    vector.reset()
    expected = episode(env, 0)
    env.action_space.seed(0)
    for _ in range(STEPS):
        observations, rewards, done, infos = vector.step(np.array([env.action_space.sample()] * 2))
    assert done.all()
    assert infos[0]["TimeLimit.truncated"]
    assert infos[0]["terminal_observation"] == pytest.approx(expected[-1][0], abs=1e-6)
    assert rewards[0] == pytest.approx(expected[-1][1])
    assert observations[0] == pytest.approx(env.reset()[0], abs=1e-6)
