"""What drives the apartment: the sun on its facade, its water, and two occupants."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from twin.core.arrays import Array
from twin.core.site import Site, sun_position
from twin.core.units import ZERO_CELSIUS
from twin.operation.generated_weather import daily_noise

# The columns of the forcing.
SURROUNDINGS_K, SUN_W_M2, WARM_WATER_K, BLIND_HABIT = slice(0, 2), slice(2, 3), slice(3, 4), slice(4, 5)
OCCUPANTS_W, AIRING, AT_HOME = slice(5, 8), slice(8, 11), slice(11, 12)

_AZIMUTH = 119.0
_OVERHANG_M, _WINDOW_HEIGHT_M = 0.9, 2.8


def apartment_forcing(weather: pd.DataFrame, site: Site, dt: float, seed: int) -> Array:
    """A row for each row of weather."""
    middles = weather.index.tz_convert(site.timezone) + pd.Timedelta(seconds=dt / 2)
    outdoors = weather["temp_air"].to_numpy(dtype=float)
    backbone = 22 - 1.5 * np.cos(2 * np.pi * (middles.day_of_year.to_numpy() - 20) / 365)
    water = np.interp(outdoors, [-10, 15], [36, 31])
    sun = _on_the_windows(weather["ghi"].to_numpy(dtype=float), middles, site)
    columns = [outdoors + ZERO_CELSIUS, backbone + ZERO_CELSIUS, sun, water + ZERO_CELSIUS]
    return np.column_stack([*columns, *_occupants(middles, dt / 3600, seed)])


def _on_the_windows(ghi: Array, times: pd.DatetimeIndex, site: Site) -> Array:
    from pvlib import iam, irradiance

    zenith, azimuth = sun_position(times, site.latitude, site.longitude)
    parts = irradiance.orgill_hollands(ghi, zenith, times.day_of_year.to_numpy())
    angle = irradiance.aoi(90, _AZIMUTH, zenith, azimuth)
    facing = np.maximum(np.cos(np.radians(angle)), 1e-9)
    shadow = _OVERHANG_M * np.maximum(np.cos(np.radians(zenith)), 0) / facing
    beam = np.minimum(parts["dni"], 1000) * facing * iam.ashrae(angle, b=0.15)
    return beam * np.maximum(1 - shadow / _WINDOW_HEIGHT_M, 0) + 0.4 * parts["dhi"] + 0.1 * ghi


def _occupants(times: pd.DatetimeIndex, step_h: float, seed: int) -> list[Array]:
    wall_clock = times.tz_localize(None).as_unit("s").asi8
    hour, chance = wall_clock % 86400 / 3600, ndtr(daily_noise(wall_clock // 86400, seed, 12)).T

    def during(start: Array | float, hours: Array | float) -> Array:
        """The share of each step that lies in a period."""
        overlap = np.minimum(hour + step_h / 2, start + hours) - np.maximum(hour - step_h / 2, start)
        return np.maximum(overlap, 0) / step_h

    weekend, present = times.day_of_week.to_numpy() >= 5, chance[0] > 0.08
    rising, back = 6 + chance[1] + 2 * weekend, 17 + 2 * chance[2]
    asleep = present * (during(0, rising) + during(23, 1))
    out = np.where(weekend | (chance[3] < 0.2), during(13, 5 * chance[4]), during(rising + 1.5, back - rising - 1.5))
    awake = present * (1 - out) - asleep
    cooking = present * during(back + 0.5, 1) * 500 * chance[5]
    heat = [15 + 70 * asleep + 20 * awake, 90 + 220 * awake + cooking, 15 + 70 * asleep + 20 * awake]
    moments = (rising + 0.3, back + 1.5, rising + 0.6)
    airing = [present * (chance[6 + i] < 0.4) * during(at, 0.1 + 0.2 * chance[9]) for i, at in enumerate(moments)]
    return [0.75 + 0.25 * chance[10], *heat, *airing, asleep + awake]
