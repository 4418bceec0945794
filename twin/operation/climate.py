"""A weather file as the surroundings of a building."""

import warnings
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from twin.core.description import Description
from twin.core.errors import DataWarning
from twin.core.options import WeatherOptions
from twin.core.schema import validate
from twin.core.site import Site
from twin.files.disk import PathLike
from twin.readers.epw import is_epw
from twin.readers.tables.cells import open_cells
from twin.readers.tables.clock import standard_offset
from twin.readers.weather import read_weather

_NEARBY_DEGREES = 3.0


def weather_for(path: PathLike, site: Site, years: range | None, **options: Any) -> pd.DataFrame:
    """The file's weather. With `years`, its calendar is repeated in each of them, as for a typical year."""
    table = validate(WeatherOptions, options, "weather")
    if not is_epw(path, table):
        stated = open_cells(path, table).title.site or {"latitude": site.latitude, "longitude": site.longitude}
        options = stated | {"timezone": site.timezone} | options
    if years is None:
        return read_weather(path, **options)
    first = read_weather(path, year=years[0], **options)
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # they would all say the same
        weather = pd.concat([first, *(read_weather(path, year=year, **options) for year in years[1:])])
    weather.attrs = first.attrs
    return weather


def for_model(weather: pd.DataFrame, description: Description) -> pd.DataFrame:
    """A model that knows no sun needs no irradiance."""
    return weather.fillna({"ghi": 0.0}) if description.weather.irradiance is None else weather


def site_of(weather: pd.DataFrame, home: Site) -> Site:
    """Where a building stands in this weather. It moves to a distant station, whose sun would not fit at home."""
    latitude, longitude = (weather.attrs.get(key, getattr(home, key)) for key in ("latitude", "longitude"))
    if max(abs(latitude - home.latitude), abs(longitude - home.longitude)) <= _NEARBY_DEGREES:
        return home
    hours = round(standard_offset(weather.index.tz) / timedelta(hours=1))
    return Site(latitude=latitude, longitude=longitude, timezone=f"Etc/GMT{-hours:+d}")


def market_clock(site: Site, home: Site) -> str:
    """The zone of prices that state none. A weather station knows no summer time, but its market does."""
    is_alike = standard_offset(ZoneInfo(site.timezone)) == standard_offset(ZoneInfo(home.timezone))
    return home.timezone if is_alike else site.timezone
