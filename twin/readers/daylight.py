"""The sun as a check on the clock."""

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.site import sun_position

_SUNSHINE = 30.0  # W/m², well above twilight and a pyranometer's offset
_DUSK = -3.0  # degrees of elevation


def clock_notes(starts: Array, step: float, ghi: Array, latitude: float, longitude: float) -> list[str]:
    """A note if the sun shines at night. `starts` are the intervals', in seconds since 1970."""
    lit = np.flatnonzero(ghi > _SUNSHINE)
    if len(lit) == 0 or step > 3 * 3600:
        return []
    from pvlib.solarposition import spa_python

    sample = lit[np.linspace(0, len(lit) - 1, min(len(lit), 3000)).astype(int)]
    # Hourly means that are held over shorter steps show sunshine from the start of the hour in which the sun rises.
    slack = max(3600 - step, 0) * (np.mean(ghi[lit] == ghi[lit - 1]) > 0.4)
    edges = pd.to_datetime(np.r_[starts[sample] - slack, starts[sample] + step + slack], unit="s", utc=True)
    sun = spa_python(edges, latitude, longitude)
    is_dark = sun["elevation"].to_numpy().reshape(2, -1).max(axis=0) < _DUSK
    late = hours_late(starts[sample], step, ghi[sample], longitude)
    peak = f"peaks {abs(late):.1f} h {'after' if late > 0 else 'before'} solar noon"
    remedy = "Check `timezone`, `stamps` and the longitude"
    if is_dark.sum() >= max(2, 0.005 * len(sample)):
        first = f"{pd.Timestamp(starts[sample[is_dark.argmax()]], unit='s'):%Y-%m-%d %H:%M} UTC"
        return [f"there is sunshine at night (first at {first}) and it {peak}, so the clock is wrong. {remedy}"]
    # Clouds can shift the peak of a few days, but not that of a fortnight.
    if abs(late) > 0.75 and len(lit) * step > 14 * 8 * 3600:
        return [f"sunshine {peak}, so the clock may be wrong. {remedy}"]
    return []


def hours_late(starts: Array, step: float, ghi: Array, longitude: float) -> float:
    """How long after solar noon the sunshine is centred."""
    from pvlib.solarposition import equation_of_time_spencer71

    equation_of_time = equation_of_time_spencer71(pd.to_datetime(starts, unit="s").day_of_year.to_numpy())
    hours = (starts + step / 2) / 3600 + longitude / 15 + equation_of_time / 60
    return float(np.angle(np.nansum(ghi * np.exp(2j * np.pi * (hours - 12) / 24))) * 12 / np.pi)


def dim_notes(starts: Array, step: float, ghi: Array, latitude: float, longitude: float) -> list[str]:
    """A note if days on end stay darker than an overcast sky, as when J/cm² are taken for W/m²."""
    if np.sum(ghi > 0) * step < 30 * 3600 or step > 3 * 3600:
        return []
    sample = np.linspace(0, len(ghi) - 1, min(len(ghi), 2999)).astype(int)
    zenith, _ = sun_position(pd.to_datetime(starts[sample] + step / 2, unit="s", utc=True), latitude, longitude)
    above = 1361 * np.cos(np.radians(zenith.min()))  # W/m² on level ground, if there were no air
    if above < 250 or np.nanmax(ghi) > 0.3 * above:
        return []
    doubt = f"the irradiance never exceeds {np.nanmax(ghi):.0f} W/m², where a clear noon brings {0.7 * above:.0f}"
    return [f'{doubt}. If it is in another unit, set `irradiance_unit`, for example to "J/cm2"']


def midnight_notes(local: pd.DatetimeIndex, ghi: Array) -> list[str]:
    """The same check where the site is not known, by the local clock alone."""
    is_night = (local.hour >= 23) | (local.hour < 3)
    if np.sum(ghi[is_night] > _SUNSHINE) < max(2, 0.01 * np.sum(ghi > _SUNSHINE)):
        return []
    remedy = "Check `timezone`, or give `latitude` and `longitude` for a check against the sun"
    return [f"there is sunshine at night on the clock of {local.tz}, which may be wrong. {remedy}"]
