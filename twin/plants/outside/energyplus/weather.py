"""The EPW file that the engine reads: always a whole leap year, so that any date and any sizing period is in it."""

from datetime import timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd

from twin.core import limits
from twin.core.errors import InputError
from twin.core.options import TableOptions
from twin.core.site import Site, sun_position
from twin.files.disk import decode, read_bytes
from twin.operation.conditions import Conditions
from twin.readers.epw import read_epw
from twin.readers.signals import DAY, HOUR
from twin.readers.tables.clock import standard_offset
from twin.readers.years import onto_year

_YEAR = pd.date_range("2020-01-01", "2020-12-31 23:00", freq="h")
_KEPT_LINES = ("DESIGN CONDITIONS", "TYPICAL/EXTREME PERIODS", "GROUND TEMPERATURES")
_FIELDS = 35
_MISSING = ["999", "0.999", "999", "99", "999", "999", "99"]  # the last fields, which older files lack


class Weather:
    """The weather of the conditions, for the engine.

    Attributes:
        clock: The standard time that the engine keeps.
    """

    def __init__(self, conditions: Conditions, site: Site, elevation_m: float) -> None:
        self._conditions, self._site, self._elevation_m = conditions, site, elevation_m
        self._header = dict.fromkeys(_KEPT_LINES, "0")
        self._year = None if conditions.epw is None else self._read(conditions.epw)
        if self._year is None:
            self.clock = timezone(standard_offset(conditions.index.tz))

    def text(self, days: pd.DatetimeIndex) -> str:
        """The file for a run on these days."""
        rows = self._made_up(days) if self._year is None else self._year
        site, hours = self._site, self.clock.utcoffset(None) / timedelta(hours=1)
        lines = [f"LOCATION,twin,-,-,-,0,{site.latitude},{site.longitude},{hours},{self._elevation_m}"]
        lines += [f"{name},{rest}" for name, rest in self._header.items()]
        lines += ["HOLIDAYS/DAYLIGHT SAVINGS,Yes,0,0,0", "COMMENTS 1,", "COMMENTS 2,"]
        lines += ["DATA PERIODS,1,1,Data,Wednesday,1/1,12/31"]
        stamps = zip(_YEAR.month.tolist(), _YEAR.day.tolist(), _YEAR.hour.tolist(), rows, strict=True)
        return "\n".join([*lines, *(f"2020,{month},{day},{hour + 1},0,{row}" for month, day, hour, row in stamps), ""])

    def _read(self, path: Path) -> list[str] | None:
        """Each hour's fields after its stamp. None for a file that is no plain, whole year of hours."""
        source = read_epw(path, TableOptions())
        offset = standard_offset(source.zone)
        picked, moved = onto_year(source.starts + offset.total_seconds(), _YEAR[0].year)
        lines = decode(read_bytes(path, limits.TABLE_BYTES)).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        rows = [lines[line - 1].rstrip(", ").split(",") for line in source.rows[picked]]
        is_one_year = len(moved) == len(_YEAR) >= len(source.starts)
        has_gaps = np.isnan(source.temp_air).any() or np.isnan(source.ghi).any()
        if not is_one_year or has_gaps or not all(_FIELDS - len(_MISSING) <= len(row) <= _FIELDS for row in rows):
            return None
        for name, _, rest in (line.partition(",") for line in lines[: source.rows.min() - 1]):
            if name.upper() in _KEPT_LINES[1:]:
                self._header[name.upper()] = rest
            elif name.upper().endswith("LOCATION"):
                self._elevation_m = float(pd.to_numeric(rest.rstrip(", ").rpartition(",")[2], errors="coerce"))
        self._site, self.clock = self._site.model_copy(update=source.site), timezone(offset)
        self._elevation_m = float(np.nan_to_num(self._elevation_m))
        return [",".join(row[5:] + _MISSING[len(_MISSING) + len(row) - _FIELDS :]) for row in rows]

    def _made_up(self, days: pd.DatetimeIndex) -> list[str]:
        """Our temperature and sun on these days, which repeat through the rest of the year."""
        from pvlib import atmosphere, irradiance

        if len(days) > 365:
            problem = "without an EPW file, EnergyPlus can be given at most a year of weather"
            raise InputError("weather", problem, "Shorten the run, or give an EPW file and leave it unchanged.")
        hours = pd.date_range(days[0], periods=24 * len(days), freq="h")
        weather, edges = self._conditions.weather, days[0].timestamp() + HOUR * np.arange(len(hours) + 1)
        times = weather.index.as_unit("s").asi8.astype(float)
        temp_air = np.interp(edges[1:], times, weather["temp_air"])  # at the end of each hour
        sunshine = np.append(0, np.cumsum(weather["ghi"].to_numpy()[:-1] * np.diff(times)))
        ghi = np.diff(np.interp(edges, times, sunshine)) / HOUR
        zenith, _ = sun_position(hours + timedelta(minutes=30), self._site.latitude, self._site.longitude)
        parts = irradiance.erbs(ghi, zenith, hours.day_of_year.to_numpy())
        # The air is taken to be near saturation in the coldest hour of each day.
        dew_point = np.repeat(temp_air.reshape(-1, 24).min(1), round(DAY / HOUR)) - 2
        humidity = 100 * np.exp(17.62 * dew_point / (243.12 + dew_point) - 17.62 * temp_air / (243.12 + temp_air))
        pressure = atmosphere.alt2pres(self._elevation_m)
        rows = [
            f"?,{air:.2f},{dew:.1f},{wet:.0f},{pressure:.0f},9999,9999,9999,{sun:.1f},{beam:.1f},{sky:.1f},"
            f"999999,999999,999999,9999,180,3,5,5,9999,99999,9,999999999,{','.join(_MISSING)}"
            for air, dew, wet, sun, beam, sky in np.c_[temp_air, dew_point, humidity, ghi, parts["dni"], parts["dhi"]]
        ]
        places = 24 * (hours.day_of_year - 1 + (~hours.is_leap_year & (hours.month > 2))) + hours.hour
        year = np.resize(np.array(rows, dtype=object), len(_YEAR))
        year[places] = rows
        return list(year)
