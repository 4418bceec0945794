"""Where a building stands, and where the sun is."""

import warnings

import pandas as pd
from pydantic import Field

from twin.core.arrays import Array
from twin.core.schema import Schema, Timezone


class Site(Schema):
    """Degrees north and east, and the time zone of the occupants' clock."""

    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    timezone: Timezone


def sun_position(times: pd.DatetimeIndex, latitude: float, longitude: float) -> tuple[Array, Array]:
    """The apparent zenith and the azimuth, in degrees."""
    from pvlib.solarposition import ephemeris

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of pandas, about pvlib
        sun = ephemeris(times.tz_convert("UTC"), latitude, longitude)
    return sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
