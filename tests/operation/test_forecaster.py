from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from buildings import make_building

from twin.operation.conditions import Conditions
from twin.operation.forecast_errors import draw_errors
from twin.operation.forecaster import Forecaster
from twin.operation.terms import Terms

ROWS = 400


@pytest.fixture(scope="module")
def model():
    return make_building(2)


@pytest.fixture(scope="module")
def conditions():
    index = pd.date_range("2021-06-01", periods=ROWS, freq="15min", tz="Europe/Zurich")
    sun = 800 * np.maximum(np.sin(2 * np.pi * (np.arange(ROWS) - 28) / 96), 0)
    weather = pd.DataFrame({"temp_air": np.linspace(5, 25, ROWS), "ghi": sun}, index)
    ramp, zones = np.arange(ROWS, dtype=float), np.ones((ROWS, 2))
    return Conditions(weather, ramp, ramp, 10 * ramp, 290 + zones * ramp[:, None], 900 * zones, 0 * zones, Terms(1.0))


@pytest.mark.parametrize(
    ("level", "F0", "K0", "F", "K", "mu"),
    [
        ("low", 0, 0.6, 0.92, 0.4, 0),
        ("medium", 0.15, 1.2, 0.93, 0.6, 0),
        ("high", -0.58, 1.5, 0.95, 0.7, -0.015),
    ],
)
def test_temperature_errors_have_the_moments_of_boptests_process(level, F0, K0, F, K, mu):
    errors, _ = draw_errors(level, np.random.default_rng(0), 24, (20_000,))
    decay = F ** np.arange(25)
    assert errors.mean(0) == pytest.approx(F0 * decay + mu * (1 - decay) / (1 - F), abs=0.05)
    assert errors.var(0) == pytest.approx((K0 * decay) ** 2 + K**2 * (1 - decay**2) / (1 - F**2), rel=0.04)


def test_irradiance_errors_match_a_plain_loop_with_numpys_laplace():
    rng = np.random.default_rng(1)
    rough = [rng.laplace(15.02, 122.6, 60_000)]
    for _ in range(5):
        rough.append(rng.laplace(0.63 * rough[-1] + 4.44, 91.97))
    _, errors = draw_errors("medium", rng, 4, (60_000,))
    shares = [0.01, 0.1, 0.5, 0.9, 0.99]
    for lead in (1, 4):
        expected = np.quantile(np.mean(rough[lead - 1 : lead + 2], axis=0), shares)
        assert np.quantile(errors[:, lead], shares) == pytest.approx(expected, rel=0.04, abs=3)


def test_without_error_the_forecast_is_the_truth(model, conditions):
    forecast = Forecaster(model, conditions)(10, 4)
    assert forecast.temp_air_c == pytest.approx(conditions.weather["temp_air"].iloc[10:14])
    assert forecast.disturbances[:, 0] == pytest.approx(forecast.temp_air_c + 273.15)
    assert forecast.price_per_kwh.tolist() == [10, 11, 12, 13]
    assert forecast.lower_k[:, 0].tolist() == [300, 301, 302, 303, 304]


def test_scheduled_occupancy_is_among_the_gains(model, conditions):
    occupied = replace(conditions, occupancy_w=np.tile([100.0, 0.0], (ROWS, 1)))
    gains = Forecaster(model, occupied, error="low")(0, 2).disturbances[0, -2:]
    assert gains.tolist() == [160, 60]


def test_errors_last_an_hour_and_depend_on_the_seed_alone(model, conditions):
    forecast = Forecaster(model, conditions, error="medium", seed=3)
    on_the_hour, later, next_hour = forecast(8, 96), forecast(11, 20), forecast(12, 96)
    assert later.temp_air_c == pytest.approx(on_the_hour.temp_air_c[3:23])
    assert later.ghi_w_m2 == pytest.approx(on_the_hour.ghi_w_m2[3:23])
    assert next_hour.temp_air_c[0] != pytest.approx(on_the_hour.temp_air_c[4])
    assert forecast(8, 96).temp_air_c == pytest.approx(on_the_hour.temp_air_c)
    other = Forecaster(model, conditions, error="medium", seed=4)(8, 96)
    assert other.temp_air_c != pytest.approx(on_the_hour.temp_air_c)


def test_forecast_sun_stays_within_its_bounds(model, conditions):
    ghi = Forecaster(model, conditions, error="high")(0, 300).ghi_w_m2
    truth = conditions.weather["ghi"].iloc[:300]
    assert ((ghi >= 0.2 * truth) & (ghi <= 2 * truth)).all()
    assert (ghi != truth).any()


def test_a_controller_cannot_change_the_truth(model, conditions):
    forecast = Forecaster(model, conditions)
    forecast(0, 4).price_per_kwh[:] = forecast(0, 4).disturbances[:] = -1
    assert forecast(0, 4).price_per_kwh.min() == 0
    assert forecast(0, 4).disturbances.min() == 0
