"""Environments on a plant that is not ours: it runs once at a time, and must be closed."""

import gymnasium as gym
import numpy as np
import pytest
from buildings import make_building
from environments import weather_file

import twin.envs
from twin import DataWarning
from twin.plants.plant import Plant, Reading


class Counting(Plant):
    """It starts at 19 °C, and then has its heating setpoint."""

    label, zones, dt, running = "a stand-in", ("room_1",), 900.0, set()

    def reset(self, span, zones_k):
        self.running.add(id(self))
        self.row = span.first
        return Reading(np.array([292.15]), np.zeros(1))

    def step(self, before, command, row):
        assert row == self.row
        self.row += 1
        return Reading(command.heating_k, np.array([100.0]), 40.0)

    def close(self):
        self.running.discard(id(self))


@pytest.fixture
def options(tmp_path):
    Counting.running.clear()
    return {"model": make_building(1), "plant": Counting(), "weather": weather_file(tmp_path, "2021-01-01", 12)}


def test_one_environment_moves_the_thermostats_pays_the_meters_and_closes(options):
    with gym.make("twin/Building-v0", **options, price=0.2) as env:
        with pytest.warns(DataWarning, match=r"starts at \[19.0\]"):
            env.reset(seed=0, options={"temperature_c": 23})
        info = env.step([1.0, -0.6])[4]  # 26 °C and 22 °C cross, and so meet in the middle
        assert (info["temperature_c"][0], info["cost"]) == pytest.approx((24, 0.2 * 0.04 / 4))
        assert Counting.running
    assert not Counting.running


@pytest.mark.parametrize("for_sb3", [False, True])
def test_each_environment_of_a_batch_has_a_plant_of_its_own_and_all_are_closed(options, for_sb3):
    envs = gym.make_vec("twin/Building-v0", 3, max_episode_steps=2, **options)
    envs = twin.envs.to_sb3(envs) if for_sb3 else envs
    envs.reset()
    for _ in range(5):
        envs.step(np.zeros((3, 2)))
    assert len(Counting.running) == 3
    envs.close()
    assert not Counting.running
