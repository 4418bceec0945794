"""The sun as a check on the clock."""

import numpy as np
import pandas as pd

from twin.core.arrays import Array

_SUNSHINE = 30.0  # W/m², well above twilight and a pyranometer's offset
_DUSK = -3.0  # degrees of elevation


def clock_notes(starts: Array, step: float, ghi: Array, latitude: float, longitude: float) -> list[str]:
    """A note if the sun shines at night. `starts` are the intervals', in seconds since 1970."""
    lit = np.flatnonzero(ghi > _SUNSHINE)
    if len(lit) == 0 or step > 3 * 3600:
        return []
    from pvlib.solarposition import spa_python

    sample = lit[np.linspace(0, len(lit) - 1, min(len(lit), 3000)).astype(int)]
    edges = pd.to_datetime(np.concatenate([starts[sample], starts[sample] + step]), unit="s", utc=True)
    sun = spa_python(edges, latitude, longitude)
    is_dark = sun["elevation"].to_numpy().reshape(2, -1).max(axis=0) < _DUSK
    equation_of_time = sun["equation_of_time"].to_numpy()[: len(sample)]
    hours = (starts[sample] + step / 2) / 3600 + longitude / 15 + equation_of_time / 60
    late = np.angle(np.sum(ghi[sample] * np.exp(2j * np.pi * (hours - 12) / 24))) * 12 / np.pi
    peak = f"peaks {abs(late):.1f} h {'after' if late > 0 else 'before'} solar noon"
    remedy = "Check `timezone`, `stamps` and the longitude"
    if is_dark.sum() >= max(2, 0.005 * len(sample)):
        first = f"{edges[is_dark.argmax()]:%Y-%m-%d %H:%M} UTC"
        return [f"there is sunshine at night (first at {first}) and it {peak}, so the clock is wrong. {remedy}"]
    # Clouds can shift the peak of a few days, but not that of a fortnight.
    if abs(late) > 0.75 and len(lit) * step > 14 * 8 * 3600:
        return [f"sunshine {peak}, so the clock may be wrong. {remedy}"]
    return []


def midnight_notes(local: pd.DatetimeIndex, ghi: Array) -> list[str]:
    """The same check where the site is not known, by the local clock alone."""
    is_night = (local.hour >= 23) | (local.hour < 3)
    if np.sum(ghi[is_night] > _SUNSHINE) < max(2, 0.01 * np.sum(ghi > _SUNSHINE)):
        return []
    remedy = "Check `timezone`, or give `latitude` and `longitude` for a check against the sun"
    return [f"there is sunshine at night on the clock of {local.tz}, which may be wrong. {remedy}"]
