"""What a fit leaves in a twin beside its network: measured signals, and uncertainty."""

from datetime import date

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from buildings import make_building
from environments import named, weather_file

import twin.envs  # noqa: F401
from twin import DataWarning, InputError

PLAIN = make_building(1)
WITH_PLUGS = PLAIN.replace(
    signals={"plugs": [100.0] * 48},
    signal_heat=[{"zone": "room_1", "signal": "plugs", "acts_as": "gain", "weight": 0.5}],
)
START = {"start": date(2021, 1, 2), "temperature_c": 21}


@pytest.fixture
def make(tmp_path):
    weather = weather_file(tmp_path, "2021-01-01", 5)
    return lambda model, **options: gym.make("twin/Building-v0", model=model, weather=weather, episode="1d", **options)


def course_c(env, seed=0):
    env.reset(seed=seed, options=START)
    return np.array([env.step([0.0])[4]["temperature_c"][0] for _ in range(8)])


def test_a_given_signal_heats_as_its_weight_says_and_the_agent_sees_that(make):
    one_o_clock = pd.to_datetime(["2020-12-01 00:00", "2021-01-02 01:00"]).tz_localize("Europe/Zurich")
    weekly = {"default": 100, "periods": [{"from": "01:00", "to": "03:00", "value": 900}]}
    typical, series, schedule = (
        make(WITH_PLUGS, signals=signals)
        for signals in ({}, {"plugs": pd.Series([100, 900], one_o_clock)}, {"plugs": weekly})
    )
    assert course_c(series) == pytest.approx(course_c(schedule))
    assert (course_c(series) - course_c(typical))[:5] == pytest.approx([0, 0, 0, 0, 400 * PLAIN.E[0, -1]], abs=1e-9)
    assert named(series, series.step([0.0])[0])["gain_room_1"] == pytest.approx((60 + 450) / 5000)
    assert typical.observation_space == make(PLAIN).observation_space


def test_no_signal_is_dropped_in_silence(make):
    with pytest.warns(DataWarning, match="typical course: plugs"):
        make(WITH_PLUGS)
    late = pd.Series(1.0, pd.date_range("2021-01-03", periods=24, freq="h", tz="UTC"))
    for options, message in [
        ({"signals": {"plug": 1}}, "Did you mean 'plugs'"),
        ({"signals": {"plugs": 1}, "plant": PLAIN}, "no signal 'plugs'"),
        ({"signals": {"plugs": late}}, "no value for 2021-01-01"),
        ({"signals": {"plugs": late.tz_localize(None)}}, "time zone"),
        ({"signals": {"plugs": late.astype(str)}}, "numbers"),
        ({"signals": {"plugs": "many"}}, "plugs"),
    ]:
        with pytest.raises(InputError, match=message):
            make(WITH_PLUGS, **options)


def test_an_episode_drawn_from_the_fit_is_that_of_the_drawn_twin_with_its_own_gains(make):
    links = [0.2] * len(PLAIN.content().links_w_k)
    model = PLAIN.replace(uncertainty=[{"capacities": {}, "links": links, "ports": {}, "gains": {"room_1": 0.5}}])
    env, courses = make(model, randomise="fit"), []
    for seed in range(3):
        courses.append(course_c(env, seed))
        task = env.unwrapped.task
        drawn = task.courses[env.unwrapped._episode.stream % len(task.courses)].plant.model
        assert drawn.d0[-1] != model.d0[-1]
        assert courses[-1] == pytest.approx(course_c(make(drawn)), abs=1e-9)
    assert np.ptp(courses, axis=0).max() > 0.01


def test_a_switch_is_no_spread_and_kelvin_are_no_first_temperature(make):
    with pytest.warns(UserWarning, match=r"randomise.*a spread such as"):
        make(PLAIN, randomise=True)
    with pytest.raises(InputError, match="294 looks like kelvin"):
        make(PLAIN).reset(options={"temperature_c": 294})
