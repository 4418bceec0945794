"""The native batch against Gymnasium's `SyncVectorEnv`, and `to_sb3` against Stable-Baselines3's `DummyVecEnv`."""

import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import TimeLimit, vector

import twin.envs
from twin import InputError
from twin.envs.single import TwinEnv
from twin.envs.streams import Streams
from twin.envs.vector import make_batch

COUNT = 3
# Under random forces pistons leave their range, so their episodes end at different times.
CASES = {"twin/Apartment-v0": {"episode": "1h"}, "twin/GasPiston-v0": {"episode": "2s"}}
OPTIONS = {
    "twin/Apartment-v0": lambda i: {"temperature_c": 18 + i},
    "twin/GasPiston-v0": lambda i: {"target": 0.4 + i / 50},
}


@pytest.fixture(scope="module", params=CASES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def task(name):
    return gym.make(name, **CASES[name]).unwrapped.task


def singles(task, limit=None, render_mode=None):
    return [lambda: TimeLimit(TwinEnv(task, render_mode), limit or 10**9)] * COUNT


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for key in theirs.keys() - {"t"}:
            assert_same(ours[key], theirs[key])
    elif isinstance(theirs, list | tuple) or getattr(theirs, "dtype", None) == np.dtype(object):
        for a, b in zip(ours, theirs, strict=True):
            assert_same(a, b)
    elif theirs is None:
        assert ours is None
    else:
        assert np.shape(ours) == np.shape(theirs)
        np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), rtol=1e-5, atol=1e-5)


def actions(space, steps):
    space = copy.deepcopy(space)
    space.seed(0)
    return [np.array([space.sample() for _ in range(COUNT)]) for _ in range(steps)]


def stagger():
    return {"reset_mask": np.arange(COUNT) == 1}


@pytest.mark.parametrize("limit", [None, 3])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_every_autoreset_mode_and_time_limit_is_gymnasiums(task, mode, limit):
    ours = make_batch(COUNT, task, autoreset_mode=mode.value, max_episode_steps=limit)
    theirs, ends = SyncVectorEnv(singles(task, limit), autoreset_mode=mode), 0
    assert ours.metadata == theirs.metadata
    assert_same(ours.reset(seed=[4, 0, 9]), theirs.reset(seed=[4, 0, 9]))
    for step, action in enumerate(actions(task.action_space, 45)):
        if step == 10:
            assert_same(ours.reset(seed=7, options=stagger()), theirs.reset(seed=7, options=stagger()))
        assert_same(result := ours.step(action), theirs.step(action))
        ends += (done := result[2] | result[3]).sum()
        if mode is AutoresetMode.DISABLED and done.any():
            with pytest.raises(gym.error.ResetNeeded):
                ours.step(action)
            assert_same(ours.reset(options={"reset_mask": done}), theirs.reset(options={"reset_mask": done}))
    assert ends >= 2


def test_attributes_and_methods_are_those_of_single_environments(task):
    ours, theirs = pair = make_batch(COUNT, task), SyncVectorEnv(singles(task))
    for envs in pair:
        envs.reset(seed=5)
        envs.set_attr("label", ["a", "b", "c"])
        envs.set_attr("shared", 1)
        with pytest.raises(ValueError, match="values"):
            envs.set_attr("label", ["a"])
        with pytest.raises(AttributeError):
            envs.get_attr("nothing")
    for key in (
        "label",
        "shared",
        "observation_space",
        "action_space",
        "observation_names",
        "np_random_seed",
        "render",
    ):
        assert ours.get_attr(key) == theirs.get_attr(key)
    assert (ours.np_random_seed, ours.render()) == (theirs.np_random_seed, theirs.render())
    assert [rng.random() for rng in ours.np_random] == [rng.random() for rng in theirs.np_random]
    first, second = actions(task.action_space, 2)
    assert_same(ours.call("reset", seed=3), theirs.call("reset", seed=3))
    assert_same(ours.envs[1].step(first[0]), theirs.envs[1].step(first[0]))
    assert_same(ours.step(second), theirs.step(second))
    ours.close()
    assert ours.closed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"num_envs": 0}, "num_envs: got 0"),
        ({"num_envs": 2.5}, "num_envs: got 2.5"),
        ({"max_episode_steps": 0}, "max_episode_steps: got 0"),
        ({"autoreset_mode": "same_step"}, "Did you mean 'SameStep'"),
    ],
)
def test_a_wrong_setting_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("twin/GasPiston-v0", **keys)


@pytest.mark.parametrize("first", [0, 2**32 - 50, 2**64 - 100, 2**64 - 50, None])
def test_many_streams_at_once_are_numpys_own(first):
    streams, rows = Streams(100), np.arange(100)
    if first is not None:
        streams.seed(rows.tolist(), range(first, first + 100))
    drawn = [streams.uniform(rows, 3)]
    taken = streams.generator(7).random()
    drawn.append(streams.uniform(rows[1:], 40))
    theirs = [np.random.default_rng(seed) for seed in streams.seeds]
    assert len(set(streams.seeds)) == 100
    assert (drawn[0] == [rng.random(3) for rng in theirs]).all()
    assert taken == theirs[7].random()
    assert (drawn[1] == [rng.random(40) for rng in theirs[1:]]).all()


def test_a_task_that_cannot_be_batched_gives_single_environments():
    task = gym.make("twin/GasPiston-v0").unwrapped.task
    task.can_batch = False
    envs = make_batch(COUNT, task, autoreset_mode="SameStep", max_episode_steps=1)
    assert type(envs) is SyncVectorEnv
    assert len({id(env.unwrapped.task) for env in envs.envs}) == COUNT
    envs.reset(seed=0)
    assert envs.step(actions(task.action_space, 1)[0])[4]["_final_obs"].all()


@pytest.fixture
def dummy(task):
    sb3 = pytest.importorskip("stable_baselines3", reason="the extra `rl` is not installed").common
    return sb3.vec_env.DummyVecEnv([lambda make=make: sb3.monitor.Monitor(make()) for make in singles(task, 7)])


BATCHES = {
    "native": lambda task: make_batch(COUNT, task, max_episode_steps=7),
    "same step": lambda task: make_batch(COUNT, task, max_episode_steps=7, autoreset_mode="SameStep"),
    "disabled": lambda task: make_batch(COUNT, task, max_episode_steps=7, autoreset_mode="Disabled"),
    "sync": lambda task: SyncVectorEnv(singles(task, 7)),
}


@pytest.mark.parametrize("batch", BATCHES)
def test_sb3_gets_what_its_own_vector_gives(name, task, dummy, batch):
    ours = twin.envs.to_sb3(BATCHES[batch](task))
    for seed, options in ((3, [OPTIONS[name](i) for i in (0, 1, 0)]), (None, [{}, OPTIONS[name](2), {}]), (1, None)):
        for envs in (ours, dummy):
            envs.set_options(options)
            assert seed is None or envs.seed(seed) == [seed, seed + 1, seed + 2]
        assert_same(ours.reset(), dummy.reset())
        for step, action in enumerate(actions(task.action_space, 16)):
            if step == 2:
                assert_same(*(envs.env_method("reset", seed=8, indices=1) for envs in (ours, dummy)))
            assert_same(ours.step(action), dummy.step(action))
        assert ours.reset_infos == dummy.reset_infos


def test_sb3_can_address_each_environment(task, dummy):
    from stable_baselines3.common.monitor import Monitor

    ours = twin.envs.to_sb3(BATCHES["native"](task))
    for envs in (ours, dummy):
        envs.set_attr("label", "all")
        envs.set_attr("label", "one", indices=[2])
        with pytest.warns(UserWarning, match="render mode"):
            assert envs.get_images() == [None] * COUNT
    for key in ("label", "observation_space", "action_space", "observation_names", "render_mode"):
        assert (ours.get_attr(key), ours.get_attr(key, 2)) == (dummy.get_attr(key), dummy.get_attr(key, 2))
    assert (ours.has_attr("label"), ours.has_attr("nothing")) == (True, False)
    for wrapper in (Monitor, gym.wrappers.ClipAction):
        assert ours.env_is_wrapped(wrapper) == dummy.env_is_wrapped(wrapper)


@pytest.mark.parametrize("batch", ["native", "sync"])
def test_gymnasiums_wrappers_work_while_episodes_end_at_different_times(task, dummy, batch):
    inner = vector.RecordEpisodeStatistics(BATCHES[batch](task))
    scaled = vector.NormalizeObservation(inner)
    ours, ends = twin.envs.to_sb3(vector.NormalizeReward(scaled)), []
    for envs in (ours, dummy):
        envs.seed(0)
        envs.reset()
    for step, action in enumerate(actions(task.action_space, 20)):
        if step == 2:
            assert_same(*(envs.env_method("reset", seed=8, indices=1) for envs in (ours, dummy)))
            inner.episode_returns[1], inner.episode_lengths[1] = 0, 0
        (seen, _, done, infos), (raw, _, _, expected) = ours.step(action), dummy.step(action)
        assert_same([info.get("episode") for info in infos], [info.get("episode") for info in expected])
        assert_same(seen, (raw - scaled.obs_rms.mean) / np.sqrt(scaled.obs_rms.var + scaled.epsilon))
        ends.append(done.sum())
    assert 1 in ends
    assert ours.get_attr("obs_rms", 0) == [scaled.obs_rms]
    ours.set_attr("update_running_mean", False)
    assert not ours.envs.update_running_mean


def test_ppo_logs_its_episodes():
    sb3 = pytest.importorskip("stable_baselines3", reason="the extra `rl` is not installed")
    from stable_baselines3.common.evaluation import evaluate_policy

    envs = twin.envs.to_sb3(gym.make_vec("twin/GasPiston-v0", 2, max_episode_steps=2))
    agent = sb3.PPO("MlpPolicy", envs, n_steps=4, batch_size=8, n_epochs=1, seed=0, device="cpu").learn(8)
    assert [episode["l"] for episode in agent.ep_info_buffer] == [2] * 4
    with warnings.catch_warnings(action="error"):
        assert evaluate_policy(agent, envs, 2, return_episode_rewards=True)[1] == [2, 2]


def test_a_mask_of_indices_is_refused(task):
    envs = make_batch(COUNT, task)
    envs.reset(seed=0)
    with pytest.raises(InputError, match="not indices"):
        envs.reset(options={"reset_mask": [0, 1, 2]})


def test_sb3_says_when_it_cannot_reach_the_environments(task, monkeypatch):
    pytest.importorskip("stable_baselines3", reason="the extra `rl` is not installed")
    envs = SyncVectorEnv(singles(task))
    ours = twin.envs.to_sb3(vector.NormalizeReward(envs, gamma=0.5))
    monkeypatch.delattr(envs, "envs")  # as in an `AsyncVectorEnv`
    assert ours.get_attr("gamma", 0) == [0.5]
    with pytest.raises(InputError, match="other processes"):
        ours.get_attr("observation_names")
