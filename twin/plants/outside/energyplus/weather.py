"""The EPW file that the engine reads: always a whole leap year, so that any date and any sizing period is in it."""

from dataclasses import dataclass
from datetime import timedelta, timezone
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from twin.core import limits
from twin.core.errors import InputError
from twin.core.options import TableOptions
from twin.core.site import Site, sun_position
from twin.files.disk import read_bytes
from twin.files.text import decode
from twin.operation.conditions import Conditions
from twin.readers.epw import read_epw
from twin.readers.signals import HOUR
from twin.readers.tables.clock import standard_offset
from twin.readers.years import onto_year

_HOURS = pd.date_range("2020-01-01", "2020-12-31 23:00", freq="h")
_KEPT_LINES = ("TYPICAL/EXTREME PERIODS", "GROUND TEMPERATURES")
_WEEKS = {
    "Summer - Week Nearest Max Temperature For Period,Extreme": "7/20,7/26",
    "Summer - Week Nearest Average Temperature For Period,Typical": "8/17,8/23",
    "Winter - Week Nearest Min Temperature For Period,Extreme": "1/20,1/26",
    "Winter - Week Nearest Average Temperature For Period,Typical": "2/17,2/23",
    "Autumn - Week Nearest Average Temperature For Period,Typical": "10/13,10/19",
    "Spring - Week Nearest Average Temperature For Period,Typical": "4/12,4/18",
}
# For an IDF that is sized on such weeks. In a made-up year they are all alike.
_MADE_UP_HEADER = {_KEPT_LINES[0]: ",".join([str(len(_WEEKS)), *map(",".join, _WEEKS.items())])}
_FIELDS = 35
_MISSING = ["999", "0.999", "999", "99", "999", "999", "99"]  # the last fields, which older files lack


@dataclass(frozen=True)
class _Year:
    latitude: float
    longitude: float
    offset: timedelta
    elevation_m: float
    rows: list[str]
    """Each hour's fields after its stamp."""
    header: dict[str, str]

    def text(self) -> str:
        place = f"{self.latitude},{self.longitude},{self.offset / timedelta(hours=1)},{self.elevation_m}"
        lines = [f"LOCATION,twin,-,-,-,0,{place}", "DESIGN CONDITIONS,0"]
        lines += [f"{name},{self.header.get(name, 0)}" for name in _KEPT_LINES]
        lines += ["HOLIDAYS/DAYLIGHT SAVINGS,Yes,0,0,0", "COMMENTS 1,", "COMMENTS 2,"]
        lines += ["DATA PERIODS,1,1,Data,Wednesday,1/1,12/31"]
        stamps = zip(_HOURS.month.tolist(), _HOURS.day.tolist(), _HOURS.hour.tolist(), self.rows, strict=True)
        return "\n".join([*lines, *(f"2020,{month},{day},{hour + 1},0,{row}" for month, day, hour, row in stamps), ""])


class Weather:
    """The weather of the conditions: their EPW file if it is a plain, whole year, or else their two columns.

    Attributes:
        clock: The standard time that the engine keeps.
    """

    def __init__(self, conditions: Conditions, site: Site, elevation_m: float) -> None:
        self._weather, self._site, self._elevation_m = conditions.weather, site, elevation_m
        path = conditions.epw
        self._year = None if path is None else _read(path, read_bytes(path, limits.TABLE_BYTES))
        offset = self._year.offset if self._year else standard_offset(conditions.index.tz)
        if not self._year and abs(offset / timedelta(hours=1) - site.longitude / 15) > 3:
            offset = timedelta(hours=round(site.longitude / 15))  # the engine refuses a clock so far from the sun
        self.clock, self.is_made_up = timezone(offset), self._year is None

    def text(self, days: pd.DatetimeIndex) -> str:
        """The file for a run on these days."""
        place = self._site.latitude, self._site.longitude, self.clock.utcoffset(None), self._elevation_m
        return (self._year or _Year(*place, self._rows(days), _MADE_UP_HEADER)).text()

    def _rows(self, days: pd.DatetimeIndex) -> list[str]:
        """Our temperature and sun on these days, which repeat through the rest of the year."""
        from pvlib import atmosphere, irradiance

        if len(days) > 366:
            problem = "without an EPW file, EnergyPlus can be given at most a year of weather"
            raise InputError("weather", problem, "Shorten the run, or give an EPW file and leave it unchanged.")
        days = days[: 365 + ((days.month == 2) & (days.day == 29)).any()]
        hours = pd.date_range(days[0], periods=24 * len(days), freq="h")
        edges = days[0].timestamp() + HOUR * np.arange(len(hours) + 1)
        times = self._weather.index.as_unit("s").asi8.astype(float)
        temp_air = np.interp(edges[1:], times, self._weather["temp_air"])  # at the end of each hour
        sunshine = np.append(0, np.cumsum(self._weather["ghi"].to_numpy()[:-1] * np.diff(times)))
        ghi = np.diff(np.interp(edges, times, sunshine)) / HOUR
        zenith, _ = sun_position(hours + timedelta(minutes=30), self._site.latitude, self._site.longitude)
        parts = irradiance.erbs(ghi, zenith, hours.day_of_year.to_numpy())
        # The air is taken to be near saturation in the coldest hour of each day.
        dew_point = np.repeat(temp_air.reshape(-1, 24).min(1), 24) - 2
        humidity = 100 * np.exp(17.62 * dew_point / (243.12 + dew_point) - 17.62 * temp_air / (243.12 + temp_air))
        pressure = atmosphere.alt2pres(self._elevation_m)
        rows = [
            f"?,{air:.2f},{dew:.1f},{wet:.0f},{pressure:.0f},9999,9999,9999,{sun:.1f},{beam:.1f},{sky:.1f},"
            f"999999,999999,999999,9999,180,3,5,5,9999,99999,9,999999999,{','.join(_MISSING)}"
            for air, dew, wet, sun, beam, sky in np.c_[temp_air, dew_point, humidity, ghi, parts["dni"], parts["dhi"]]
        ]
        year = np.resize(np.array(rows, dtype=object), len(_HOURS))
        year[24 * (hours.day_of_year - 1 + (~hours.is_leap_year & (hours.month > 2))) + hours.hour] = rows
        return list(year)


@lru_cache(maxsize=2)
def _read(path: Path, content: bytes) -> _Year | None:
    source = read_epw(path, TableOptions())
    offset = standard_offset(source.zone)
    picked, moved = onto_year(source.starts + offset.total_seconds(), _HOURS[0].year)
    if not len(moved) == len(_HOURS) >= len(source.starts) or np.isnan([source.temp_air, source.ghi]).any():
        return None
    lines = decode(content).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    cells = [lines[line - 1].rstrip(", ").split(",") for line in source.rows[picked]]
    if not all(_FIELDS - len(_MISSING) <= len(row) <= _FIELDS for row in cells):
        return None
    rows = [",".join(row[5:] + _MISSING[len(_MISSING) + len(row) - _FIELDS :]) for row in cells]
    header = {name.upper(): rest for name, _, rest in (line.partition(",") for line in lines[: source.rows.min() - 1])}
    elevation = pd.to_numeric(header.get("LOCATION", "").rstrip(", ").rpartition(",")[2], errors="coerce")
    return _Year(source.site["latitude"], source.site["longitude"], offset, np.nan_to_num(elevation), rows, header)
