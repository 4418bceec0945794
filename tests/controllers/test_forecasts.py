import numpy as np
import pytest

from twin.controllers import BuildingForecast, Situation, Terms
from twin.controllers.building.forecasts import Steadier

STEPS, ISSUES = 24, 300


def errors_k(forecasts, truth):
    """The RMS error of the forecasts for six steps ahead, as they are issued and as they are passed on."""
    steadier, passed_on = Steadier(3600, STEPS), []
    for step, outdoors in enumerate(forecasts):
        band, nothing = np.full((STEPS + 1, 1), 294.0), np.zeros(STEPS)
        d = outdoors[:, None] + 273.15
        forecast = BuildingForecast(d, outdoors, nothing, nothing, nothing, band, band, Terms(1.0))
        steady = steadier(Situation(3600.0 * step, np.array([294.0]), np.zeros(1), forecast)).forecast
        assert steady.disturbances[:, 0] == pytest.approx(steady.temp_air_c + 273.15)
        assert forecast.temp_air_c is outdoors
        passed_on.append(steady.temp_air_c)
    return [np.std(np.array(values)[50:, 6] - truth[56 : ISSUES + 6]) for values in (forecasts, passed_on)]


def test_noise_that_is_drawn_anew_is_averaged_away():
    rng, truth = np.random.default_rng(0), 5 * np.sin(np.arange(ISSUES + STEPS) / 4)
    issued, steadied = errors_k([truth[k : k + STEPS] + rng.normal(size=STEPS) for k in range(ISSUES)], truth)
    assert steadied < 0.45 * issued


def test_a_forecast_whose_revisions_are_news_is_not_spoilt():
    news = np.random.default_rng(0).normal(size=(ISSUES + STEPS, STEPS))  # about each time, by the lead
    known = np.cumsum(news[:, ::-1], axis=1)[:, ::-1]
    issued, steadied = errors_k([known[k : k + STEPS].diagonal().copy() for k in range(ISSUES)], known[:, 0])
    assert steadied == pytest.approx(issued, rel=0.005)
