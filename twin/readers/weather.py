"""Outdoor temperature and sunshine, from an EPW file or a table."""

import re
from dataclasses import replace
from datetime import UTC
from typing import Literal

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.options import Decimal, IrradianceUnit, Missing, TemperatureUnit, WeatherOptions, as_tuple
from twin.core.schema import validate
from twin.files.disk import PathLike
from twin.readers import units
from twin.readers.daylight import clock_notes, midnight_notes
from twin.readers.epw import WeatherRows, is_epw, read_epw
from twin.readers.series import as_index, check_size, fill_gaps, is_stamped_at_end, locator
from twin.readers.signals import Signal, grid_over, seconds, usual_step
from twin.readers.tables import require_column, warn
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.clock import standard_offset
from twin.readers.tables.table import Table, load_table
from twin.readers.tables.words import bare, fold
from twin.readers.years import is_typical, onto_year, year_of

# Patterns for folded names, the likeliest first.
NAMES = {
    "temperature": (
        r"tempair|t(emp|emperature)?(out|outdoor|outside|amb|ambient|ext|a|2m)|oat|drybulb(temp|temperature)?"
        r"|(out|outdoor|outside|ambient|external)(air)?(temp|temperature)|(aussen|luft)temperatur",
        r"air(temp|temperature)|tair|t(emp|emperature|emperatur)?",
    ),
    "irradiance": (
        r"ghi|g\(h\)|global(horizontal)?(solar)?(irradiance|radiation|irradiation)?|globalstrahlung"
        r"|shortwaveradiation|hglohor|allskysfcswdwn|ssrd",
        r"(solar)?(irrad|irradiance|irradiation|radiation|rad)|solar",
    ),
}
_SUFFIX = r"(°?[cfk]|deg[cf]|k?w/?m2)?"


def read_weather(
    path: PathLike,
    *,
    year: int | None = None,
    timezone: str | None = None,
    temperature: str | None = None,
    irradiance: str | None = None,
    temperature_unit: TemperatureUnit | None = None,
    irradiance_unit: IrradianceUnit | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    stamps: Literal["start", "end"] | None = None,
    time: str | tuple[str, str] | None = None,
    time_format: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Missing = (),
) -> pd.DataFrame:
    """`temp_air` in °C and `ghi` in W/m², on a regular, aware index of interval starts.

    `year` puts a typical year, or any other, on that year's calendar. `timezone` is that of the result, and
    of stamps that state none. `temperature` and `irradiance` name a table's columns. All else is detected
    where it is left out; see docs/data-files.md. `attrs` holds `latitude` and `longitude` if they are known.
    """
    options = validate(WeatherOptions, {key: value for key, value in locals().items() if key != "path"}, "read_weather")
    source = read_epw(path, options) if is_epw(path) else _read_columns(path, options)
    source = _on_calendar(source, year)
    step = usual_step(source.starts)
    check_size(path, source.starts, step)
    grid, place = grid_over(source.starts, step), locator(source.starts, source.rows, source.place)
    temperatures = Signal.from_readings(source.starts, _within(source.temp_air, units.AIR_RANGE), step=step)
    sunshine = Signal.from_readings(source.starts, _within(source.ghi, units.IRRADIANCE_RANGE), step=step)
    temp_air, temp_notes = fill_gaps("air temperature", grid, step, temperatures.at(grid, 0.05 * step), place)
    ghi, ghi_notes = fill_gaps("irradiance", grid, step, np.maximum(sunshine.means(grid, step), 0), place)

    weather = pd.DataFrame({"temp_air": temp_air, "ghi": ghi}, as_index(grid, timezone or source.zone))
    site = source.site if latitude is None or longitude is None else {"latitude": latitude, "longitude": longitude}
    weather.attrs = {**site, "stamps": source.stamps}
    if site:
        clock = clock_notes(grid, step, ghi, **site)
    else:
        clock = [] if weather.index.tz == UTC and timezone is None else midnight_notes(weather.index, ghi)
    warn(str(path), [*source.notes, *temp_notes, *ghi_notes, *clock])
    return weather


def likely_columns(names: list[str], quantity: str) -> list[str]:
    """The names that are the likeliest for the outdoor "temperature" or the "irradiance"."""
    for pattern in NAMES[quantity]:
        matches = [n for n in names if any(re.fullmatch(f"({pattern}){_SUFFIX}", form(n)) for form in (fold, bare))]
        if matches:
            return matches
    return []


def _read_columns(path: PathLike, options: WeatherOptions) -> WeatherRows:
    expected = [options.temperature or "temp_air", options.irradiance or "ghi", *as_tuple(options.time)]
    cells = open_cells(path, options, expected)
    warm = options.temperature or _guess(cells, "temperature")
    bright = options.irradiance or _guess(cells, "irradiance")
    table = load_table(cells, {name: require_column(cells, name) for name in (warm, bright)}, options)
    times, step = seconds(table.times), usual_step(seconds(table.times))
    temp_air = _temperatures(table, warm, options.temperature_unit)
    unit = options.irradiance_unit or units.stated_unit(table.units[bright], "irradiance") or "W/m2"
    ghi = units.UNITS[unit].convert(table.values[bright], step)
    if not options.irradiance_unit and (doubt := units.irradiance_doubt(ghi, np.ptp(times))):
        raise InputError(path, f"column {bright!r} {doubt}", 'Set `irradiance_unit`, for example to "kW/m2" or "J/m2".')
    known = np.flatnonzero(~np.isnan(temp_air) | ~np.isnan(ghi))
    if len(known) == 0:
        raise InputError(path, f"columns {warm!r} and {bright!r} are empty", "Check that it is the right file.")
    kept, at_end = slice(known[0], known[-1] + 1), is_stamped_at_end(table, options.stamps)
    starts, stamps = times[kept] - step * at_end, "end" if at_end else "start"
    return WeatherRows(
        starts, table.rows[kept], temp_air[kept], ghi[kept], cells.place, table.zone, stamps, {}, table.notes
    )


def _guess(cells: Cells, quantity: str) -> str:
    matches = likely_columns(cells.names, quantity)
    if len(matches) == 1:
        return matches[0]
    among = ", ".join(repr(name) for name in (matches or cells.names)[:24])
    raise InputError(
        cells.where, f"it is not clear which column is the {quantity}", f"Set `{quantity}` to one of {among}."
    )


def _temperatures(table: Table, name: str, declared: str | None) -> Array:
    unit = declared or units.stated_unit(table.units[name], "temperature") or "C"
    if likelier := units.likelier_temperature_unit(table.values[name], unit, indoors=False):
        problem = f"column {name!r} looks like {units.NAMES[likelier]}, not {units.NAMES[unit]}"
        raise InputError(table.where, problem, f'Set `temperature_unit` to "{likelier}".')
    return units.UNITS[unit].convert(table.values[name], 1.0)


def _within(values: Array, limits: tuple[float, float]) -> Array:
    return np.where((values >= limits[0]) & (values <= limits[1]), values, np.nan)


def _on_calendar(source: WeatherRows, year: int | None) -> WeatherRows:
    offset = standard_offset(source.zone).total_seconds()
    local = source.starts + offset
    if year is None:
        if not is_typical(local):
            return source
        year = year_of(local[source.rows.argmin()])
    rows, moved = onto_year(local, year)
    if len(rows) == 0:
        raise InputError(source.place(source.rows[0]), f"its dates are not in the year {year}", "Leave out `year`.")
    arrays = {name: getattr(source, name)[rows] for name in ("rows", "temp_air", "ghi")}
    return replace(source, starts=moved - offset, **arrays)
