"""Simulated weather for Dübendorf, whose statistics are those that Empa measured on NEST in 2020."""

import numpy as np
import pandas as pd
from scipy import special

from twin.core.arrays import Array
from twin.core.site import Site, sun_position

DUBENDORF = Site(latitude=47.40, longitude=8.60, timezone="Europe/Zurich")

# By month. Clearness is the day's irradiation over that of Haurwitz's clear sky.
_MEAN_C = (3.7, 7.0, 7.0, 14.3, 15.4, 18.1, 21.9, 21.6, 17.7, 10.5, 6.6, 2.7)
_HIGHEST_C = (16.0, 19.7, 22.4, 28.0, 29.5, 31.8, 36.7, 36.2, 32.4, 21.8, 24.8, 15.2)
_DAILY_RANGE_K = (8.7, 9.5, 10.8, 15.0, 12.0, 11.1, 12.7, 12.6, 11.7, 8.1, 8.1, 5.0)
_CLEARNESS = (0.66, 0.62, 0.71, 0.89, 0.72, 0.62, 0.77, 0.68, 0.71, 0.53, 0.52, 0.39)
# The course of a day's temperature, as shares of its range, every two hours from 00:30 standard time.
_DAILY_COURSE = (-0.28, -0.38, -0.46, -0.47, -0.20, 0.16, 0.41, 0.51, 0.47, 0.29, 0.08, -0.13)
_ANOMALY_K = 3.6
_BEYOND_HIGHEST_K = 2.0
_CLEAREST = 1.05
_MEMORY_DAYS = 30
_DAY_S = 86400


def dubendorf_weather(index: pd.DatetimeIndex, seed: int = 0, site: Site = DUBENDORF) -> pd.DataFrame:
    """`temp_air` in °C and `ghi` in W/m² on a regular, aware index.

    The weather of a moment depends on the seed alone, not on the span that is asked for. Another `site` keeps
    Dübendorf's climate, but has its own sun and, south of the equator, its own seasons.
    """
    seconds = index.as_unit("s").asi8
    half_step = (seconds[1] - seconds[0]) / 2 if len(index) > 1 else 0.0
    now = (seconds + 3600) / _DAY_S + (site.longitude - DUBENDORF.longitude) / 360  # days of standard time
    days = np.arange(int(now[0] // 1) - _MEMORY_DAYS, int(now[-1] // 1) + 2)
    noise, seasons = daily_noise(days, seed, 10), days + 183 * (site.latitude < 0)

    cloud = _filtered(noise[:, 0], 0.3 ** np.arange(_MEMORY_DAYS, dtype=float))
    warmth = (np.arange(_MEMORY_DAYS) + 1.5) * 0.48 ** np.arange(_MEMORY_DAYS)
    anomaly = _ANOMALY_K * _filtered(0.45 * noise[:, 0] + 0.89 * noise[:, 1], warmth)
    usual = _through_the_year(_CLEARNESS, seasons)
    share = usual / _CLEAREST
    clearness = _CLEAREST * special.betaincinv(2.2 * share, 2.2 * (1 - share), special.ndtr(cloud))
    ranges = np.maximum(0.97 * _through_the_year(_DAILY_RANGE_K, seasons) + 12 * (clearness - usual), 0.5)

    course = np.interp(24 * now, 0.5 + 2 * np.arange(12), _DAILY_COURSE, period=24)
    means = _through_the_year(_MEAN_C, seasons) + anomaly
    temp_air = np.interp(now, days + 0.5, means) + course * np.interp(now, days + 0.5, ranges)
    # Normal anomalies have no bound, but warm spells do. Only what exceeds the measured year is bent down.
    excess = np.maximum(temp_air - _highest_c(now + (seasons[0] - days[0])), 0.0)
    temp_air -= excess - _BEYOND_HIGHEST_K * np.tanh(excess / _BEYOND_HIGHEST_K)

    today = clearness[(now // 1).astype(int) - days[0]]
    passing = np.interp(now, (days[:, None] + np.arange(8) / 8).ravel(), noise[:, 2:].ravel())
    zenith, _ = sun_position(index + pd.Timedelta(seconds=half_step), site.latitude, site.longitude)
    height = np.maximum(np.cos(np.radians(zenith)), 1e-9)
    clear_sky = 1098 * height * np.exp(-0.059 / height)
    ghi = clear_sky * np.clip(today + 0.8 * today * (1 - today / _CLEAREST) * passing, 0.03, 1.1)
    return pd.DataFrame({"temp_air": temp_air, "ghi": ghi}, index)


def daily_noise(days: np.ndarray, seed: int, count: int) -> Array:
    """`count` normal numbers for each day since 1970, which depend on the seed and that day alone."""
    blocks, place = np.unique(days // 512, return_inverse=True)
    drawn = [np.random.default_rng([seed, count, block % 2**32]).normal(size=(512, count)) for block in blocks]
    return np.array(drawn)[place, days % 512]


def _filtered(noise: Array, memory: np.ndarray) -> Array:
    return np.convolve(noise, memory / np.linalg.norm(memory))[: len(noise)]


def _highest_c(days: Array) -> Array:
    """Each month's highest reading at its middle. Where two months meet, the lower of theirs holds."""
    starts = np.minimum(_HIGHEST_C, np.roll(_HIGHEST_C, 1))
    return np.interp(
        (days + 0.5) / 365.2425 * 24, np.arange(24), np.column_stack([starts, _HIGHEST_C]).ravel(), period=24
    )


def _through_the_year(monthly: tuple[float, ...], days: np.ndarray) -> Array:
    """Straight lines between the middles of the months, placed so that each month keeps its mean."""
    blur = 0.75 * np.eye(12) + 0.125 * (np.roll(np.eye(12), 1, axis=0) + np.roll(np.eye(12), -1, axis=0))
    return np.interp((days + 1) / 365.2425 * 12, np.arange(12) + 0.5, np.linalg.solve(blur, monthly), period=12)
