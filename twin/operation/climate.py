"""A weather file as the surroundings of a building."""

import warnings
from datetime import timedelta
from typing import Any

import pandas as pd

from twin.core.errors import DataWarning
from twin.core.site import Site
from twin.files.disk import PathLike
from twin.readers.epw import is_epw
from twin.readers.weather import read_weather

_NEARBY_DEGREES = 3.0


def weather_for(path: PathLike, site: Site, years: range | None, **options: Any) -> pd.DataFrame:
    """The file's weather. With `years`, its calendar is repeated in each of them, as for a typical year."""
    if not is_epw(path):
        options = {"latitude": site.latitude, "longitude": site.longitude, "timezone": site.timezone} | options
    if years is None:
        return read_weather(path, **options)
    first = read_weather(path, year=years[0], **options)
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # they would all say the same
        weather = pd.concat([first, *(read_weather(path, year=year, **options) for year in years[1:])])
    weather.attrs = first.attrs
    return weather


def site_of(weather: pd.DataFrame, home: Site) -> Site:
    """Where a building stands in this weather. It moves to a distant station, whose sun would not fit at home."""
    latitude, longitude = (weather.attrs.get(key, getattr(home, key)) for key in ("latitude", "longitude"))
    if max(abs(latitude - home.latitude), abs(longitude - home.longitude)) <= _NEARBY_DEGREES:
        return home
    hours = round(weather.index[0].utcoffset() / timedelta(hours=1))
    return Site(latitude=latitude, longitude=longitude, timezone=f"Etc/GMT{-hours:+d}")
