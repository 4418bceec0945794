"""Outdoor temperature and sunshine, from an EPW file or a table."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.options import Decimal, IrradianceUnit, Missing, TemperatureUnit, WeatherOptions, Where, as_tuple
from twin.core.schema import validate
from twin.files.disk import PathLike
from twin.readers import faults, units
from twin.readers.daylight import clock_notes, dim_notes, midnight_notes
from twin.readers.epw import WeatherRows, from_next_row, is_epw, read_epw
from twin.readers.memory import within_memory
from twin.readers.series import as_index, check_size, fill_gaps, is_stamped_at_end, locator
from twin.readers.signals import HOUR, Signal, grid_over, seconds, usual_step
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
        r"|shortwaveradiation|hglohor|allskysfcswdwn|ssrd|swgdn",
        r"(solar)?(irrad|irradiance|irradiation|radiation|rad)|solar",
    ),
}
_NO_SUN = "there is no irradiance, so only a model that knows no sun can use it. `irradiance` names its column"
_SUFFIX = r"(°?[cfk]|deg[cf]|k?w/?m2)?"


@within_memory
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
    time: str | tuple[str, ...] | None = None,
    time_format: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Missing = (),
    where: Where | None = None,
    origin: datetime | str | None = None,
) -> pd.DataFrame:
    """`temp_air` in °C and `ghi` in W/m², on a regular, aware index of interval starts.

    NaN marks a gap of over 6 h, and all of `ghi` if the file has no irradiance.

    `year` puts a typical year, or any other, on that year's calendar. `timezone` is that of the result, and
    of stamps that state none. `temperature` and `irradiance` name a table's columns. All else is detected
    where it is left out; see docs/data-files.md. `attrs` holds `latitude` and `longitude` if they are known.
    """
    options = validate(WeatherOptions, {key: value for key, value in locals().items() if key != "path"}, "read_weather")
    source = read_epw(path, options) if is_epw(path, options) else _read_columns(path, options)
    source = _on_calendar(source, year)
    step = usual_step(source.starts)
    check_size(path, source.starts, step)
    grid, place = grid_over(source.starts, step), locator(source.starts, source.rows, source.place)
    temperatures = Signal.from_readings(source.starts, _within(source.temp_air, units.AIR_RANGE), step=step)
    sunshine = Signal.from_readings(source.starts, _within(source.ghi, units.IRRADIANCE_RANGE), step=step)
    temp_air, temp_notes = fill_gaps("air temperature", grid, step, temperatures.at(grid, 0.05 * step), place)
    ghi = np.maximum(sunshine.means(grid, step), 0)
    ghi, ghi_notes = (ghi, [_NO_SUN]) if np.isnan(ghi).all() else fill_gaps("irradiance", grid, step, ghi, place)
    if (is_stuck := faults.stuck(temperatures, 24 * HOUR)).any() and np.ptp(temperatures.values) > 0:
        first = is_stuck.argmax()
        start = place(temperatures.times[first]).rpartition(", ")[2]
        total = f"{is_stuck.sum() * step / HOUR:.4g} h in all, first at {temperatures.values[first]:g} °C from {start}"
        temp_notes.append(f"the air temperature stays the same for days, like a stuck sensor's: {total}")

    weather = pd.DataFrame({"temp_air": temp_air, "ghi": ghi}, as_index(grid, options.timezone or source.zone))
    site = source.site if latitude is None or longitude is None else {"latitude": latitude, "longitude": longitude}
    weather.attrs = {**site, "stamps": source.stamps}
    if site:
        clock = clock_notes(grid, step, ghi, **site) + (
            dim_notes(grid, step, ghi, **site) if not irradiance_unit else []
        )
    else:
        clock = [] if weather.index.tz == UTC and timezone is None else midnight_notes(weather.index, ghi)
    temp_notes += [] if temperature_unit else _season_notes(weather, site.get("latitude"))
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
    warm = options.temperature or _guess(cells, "temperature", as_tuple(cells.export.temperature))[0]
    bright = as_tuple(options.irradiance) or _guess(cells, "irradiance", cells.export.irradiance)
    table = load_table(cells, {name: require_column(cells, name) for name in (warm, *bright)}, options)
    times, step = seconds(table.times), usual_step(seconds(table.times))
    temp_air = _temperatures(table, warm, options.temperature_unit)
    parts = [_irradiance(table, name, options.irradiance_unit, step) for name in bright]
    ghi = np.sum(parts, axis=0) if parts else np.full(len(times), np.nan)
    known = np.flatnonzero(~np.isnan(temp_air) | ~np.isnan(ghi))
    if len(known) == 0:
        raise InputError(path, f"column {warm!r} is empty", "Check that it is the right file.")
    kept, stamps = slice(known[0], known[-1] + 1), "end" if is_stamped_at_end(table, options.stamps) else "start"
    if options.stamps is None and stamps == "start":
        minutes = as_index(times, table.zone).minute
        if cells.export.sun_before and not any("instant" in name for name in bright):
            ghi = np.where(np.diff(times, append=times[-1] + step) == step, from_next_row(ghi), np.nan)
        elif step == HOUR and table.time_name.casefold().count("minute") and (minutes == 30).all():
            stamps = "middle"
    starts = times[kept] - step * {"start": 0, "middle": 0.5, "end": 1}[stamps]
    rows = table.rows[kept]
    return WeatherRows(
        starts, rows, temp_air[kept], ghi[kept], cells.place, table.zone, stamps, cells.title.site, table.notes
    )


def _guess(cells: Cells, quantity: str, known: tuple[str, ...]) -> tuple[str, ...]:
    """The columns that add up to a quantity. There may be none for the irradiance."""
    if known and set(known) <= set(map(bare, cells.names)):
        return tuple(name for name in cells.names if bare(name) in known)
    matches = likely_columns(cells.names, quantity)
    sunny = [
        name for name in cells.names if re.search(r"rad|irr|pyran|solar|strahl|glob|w/?m|dni|dhi|g[bd]?\(", fold(name))
    ]
    if len(matches) == 1 or (quantity == "irradiance" and not matches and not sunny):
        return tuple(matches)
    among = ", ".join(repr(name) for name in (matches or cells.names)[:24])
    raise InputError(
        cells.where, f"it is not clear which column is the {quantity}", f"Set `{quantity}` to one of {among}."
    )


def _irradiance(table: Table, name: str, declared: str | None, step: float) -> Array:
    unit = declared or units.stated_unit(table.units[name], "irradiance") or "W/m2"
    ghi = units.UNITS[unit].convert(table.values[name], step)
    if not declared and (doubt := units.irradiance_doubt(ghi, np.ptp(seconds(table.times)))):
        remedy = 'Set `irradiance_unit`, for example to "kW/m2" or "J/m2".'
        raise InputError(table.where, f"column {name!r} {doubt}", remedy)
    return ghi


def _season_notes(weather: pd.DataFrame, latitude: float | None) -> list[str]:
    """A winter in Fahrenheit looks like a hot summer in Celsius."""
    winter = weather["temp_air"][weather.index.month.isin((6, 7, 8) if (latitude or 0) < 0 else (12, 1, 2))].dropna()
    if len(winter) < 24 or winter.median() < (24 if abs(latitude or 0) > 30 else 35):
        return []
    doubt = f"the winter is about {winter.median():.0f} °C warm, which looks like Fahrenheit"
    return [f'{doubt}. If so, set `temperature_unit` to "F"']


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
