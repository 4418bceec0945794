import gymnasium as gym
import numpy as np
import pytest

import twin.envs


@pytest.mark.parametrize("plant", [None, "piston-reference"])
def test_only_leaving_the_range_terminates_and_it_never_pays(plant):
    env = gym.make("twin/GasPiston-v0", plant=plant, episode="100s")
    (seen, _), rewards, terminated = env.reset(seed=0), [], False
    while not terminated:  # push in time with the swing
        assert np.abs(seen[:4]).max() <= 1
        seen, reward, terminated, truncated, _ = env.step([np.sign(seen[3]) or 1])
        rewards.append(reward)
        assert not truncated
    assert np.abs(seen[:4]).max() > 1
    assert min(rewards) > 0


def test_the_pytorch_rollout_follows_the_environment():
    env = gym.make("twin/GasPiston-v0")
    rewards = twin.envs.rollout(env, lambda o: -0.3 * o[:, 5:] - o[:, 3:4], episodes=1, steps=30)
    seen = env.reset(seed=0)[0]
    for expected in rewards[:, 0].tolist():
        seen, reward, *_ = env.step(-0.3 * seen[5:] - seen[3:4])
        assert reward == pytest.approx(expected, abs=0.02)
