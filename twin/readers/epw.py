"""EnergyPlus weather files: a header of keywords, then a row for each hour, stamped at its end."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.options import TableOptions
from twin.files.disk import PathLike
from twin.files.text import decode
from twin.readers.daylight import hours_late
from twin.readers.signals import HOUR, seconds
from twin.readers.tables.cells import read_content
from twin.readers.tables.days import TYPICAL_YEAR, dates
from twin.readers.tables.delimited import split_rows, text_of
from twin.readers.tables.numbers import read_numbers
from twin.readers.tables.words import is_number, tidy

_FIELDS = {"year": 0, "month": 1, "day": 2, "hour": 3, "minute": 4, "dry bulb": 6, "global radiation": 13}
_MODELICA_FIELDS = {"time": 0, "dry bulb": 1, "global radiation": 8}
_LOCATION = re.compile(r"""^[\s,;"'#]*LOCATION["' ]*([,;\t|])""", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class WeatherRows:
    """Weather as a file gives it, before gaps are filled. Times are in seconds since 1970."""

    starts: Array  # of the intervals, rising
    rows: NDArray[np.int64]  # where each stands in the file
    temp_air: Array
    ghi: Array
    place: Callable[[int], str]
    zone: tzinfo
    stamps: str
    site: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def is_epw(path: PathLike, options: TableOptions = TableOptions()) -> bool:  # noqa: B008 (it is immutable)
    """Whether a file is an EPW, or one that was converted to a Modelica table."""
    if Path(path).suffix.lower() == ".epw":
        return True
    head = decode(read_content(path, options)[:20_000]).upper()
    return _LOCATION.search(head) is not None and ("DATA PERIODS" in head or head.startswith("#1"))


def read_epw(path: PathLike, options: TableOptions) -> WeatherRows:
    """Air temperature and irradiance, with NaN for the format's codes for "missing"."""
    text = text_of(str(path), read_content(path, options), options.encoding)
    if (start := _LOCATION.search(text[:5000])) is None:
        raise InputError(path, "there is no LOCATION line at the top", "Check that it is an EPW file.")

    def place(line: int) -> str:
        return f"{path}, line {line}"

    if text.startswith("#1"):
        return _read_modelica(text, options, place)
    header, body = {}, {}
    # The format has no quoting, and comments and place names hold stray quotation marks.
    quoted = text if start[0].count('"') or re.search(r'"-?\d+,\d+"', text[:300]) else text.replace('"', "")
    for line, row in split_rows(str(path), quoted, start[1]):
        row = row[1:] if len(row) > 1 and not row[0].strip() else row
        if row and (word := tidy(row[0]).upper()).isdecimal():
            if len(row) < 16:
                raise InputError(place(line), f"the row is cut short, at {len(row)} fields", "Get the file again.")
            body[line] = row
        elif row and word and not body:
            header[word] = (line, row)
    if not body or "LOCATION" not in header:
        raise InputError(path, "there are no rows of weather", "Check that it is a whole EPW file.")
    lines = np.array(list(body))
    cells = {name: pd.Series([row[i] for row in body.values()], dtype=object) for name, i in _FIELDS.items()}
    fields, _ = read_numbers(cells, options, lambda row: place(lines[row]))
    latitude, longitude, hours_east = _location(*header["LOCATION"], place)

    wall = _interval_starts(fields, lambda row: place(lines[row]))
    _check_whole(fields, wall, header.get("DATA PERIODS", (0, []))[1], place(lines[-1]))
    temp_air = np.where(fields["dry bulb"] >= 99.9, np.nan, fields["dry bulb"])
    ghi = np.where(fields["global radiation"] >= 9999, np.nan, fields["global radiation"])
    distinct, first, inverse = np.unique(wall, return_index=True, return_inverse=True)
    readings = np.nan_to_num([temp_air, ghi])
    for row in np.flatnonzero((readings != readings[:, first[inverse]]).any(axis=0))[:1]:
        problem = f"this hour is on line {lines[first[inverse[row]]]} too, with other values"
        raise InputError(place(lines[row]), problem, "Remove one of the two.")
    zone, site = timezone(timedelta(hours=hours_east)), {"latitude": latitude, "longitude": longitude}
    starts, notes = distinct - HOUR * hours_east, []
    if "irradiance time offset" in text[:5000].casefold():  # PVGIS, whose rows may be in UTC whatever its header says
        late = [abs(hours_late(times, HOUR, ghi[first], longitude)) for times in (distinct, starts)]
        if late[0] < late[1]:
            starts, notes = distinct, ["by the sun, the rows are in UTC, as PVGIS writes them, and were read so"]
    return WeatherRows(starts, lines[first], temp_air[first], ghi[first], place, zone, "end", site, notes)


def _read_modelica(text: str, options: TableOptions, place: Callable[[int], str]) -> WeatherRows:
    """A .mos file: the EPW's header as comments, then rows that start with the seconds since New Year."""
    lines = dict(enumerate(text.split("\n"), 1))
    location = next(number for number, line in lines.items() if _LOCATION.match(line))
    latitude, longitude, hours_east = _location(location, lines[location].split(","), place)
    body = {number: line.split() for number, line in lines.items() if re.match(r"\s*-?\d", line)}
    for number in [number for number, row in body.items() if len(row) < 9] or [location] * (not body):
        raise InputError(place(number), "the table of weather is cut short", "Get the file again.")
    numbers = np.array(list(body))
    cells = {name: pd.Series([row[i] for row in body.values()], dtype=object) for name, i in _MODELICA_FIELDS.items()}
    fields, _ = read_numbers(cells, options, lambda row: place(numbers[row]))
    for row in np.flatnonzero(~(np.diff(fields["time"], prepend=-1e9) > 0) | (fields["time"] > 1e9))[:1]:
        raise InputError(place(numbers[row]), "the time does not rise", "Mend the row.")
    year = options.origin.year if options.origin else TYPICAL_YEAR
    starts = pd.Timestamp(year, 1, 1).timestamp() + fields["time"] - HOUR * hours_east
    zone, site = timezone(timedelta(hours=hours_east)), {"latitude": latitude, "longitude": longitude}
    return WeatherRows(
        starts, numbers, fields["dry bulb"], from_next_row(fields["global radiation"]), place, zone, "start", site
    )


def from_next_row(ghi: Array) -> Array:
    """Irradiance of the interval before each stamp, moved to the one after it. The last row keeps its own."""
    return np.append(ghi[1:], ghi[-1:])


def _location(line: int, row: list[str], place: Callable[[int], str]) -> tuple[float, float, float]:
    # A place name may hold a comma, and some files add fields, like the class of the climate.
    cells = [tidy(cell).replace(",", ".").replace("−", "-") for cell in row]
    while len(cells) > 10 and not is_number(cells[-1]):
        cells.pop()
    for stated in (cells[-4:-1], cells[6:9]) if len(cells) >= 10 else (cells[6:9],):
        try:
            latitude, longitude, hours_east = map(float, stated)
        except ValueError:
            continue
        if abs(latitude) <= 90 and abs(longitude) <= 180 and -12 <= hours_east <= 14:
            return latitude, longitude, hours_east
    remedy = "It must end with latitude, longitude, hours from UTC and elevation."
    raise InputError(place(line), "the LOCATION line gives no place on Earth", remedy)


def _interval_starts(fields: dict[str, Array], place: Callable[[int], str]) -> Array:
    """Seconds since 1970 on the file's clock. Hourly files write their minute as 0 or as 60."""
    year, month, day, hour, minute = (fields[name] for name in ("year", "month", "day", "hour", "minute"))
    has_leap_day = ((month == 2) & (day == 29)).any()
    days = dates(year, month, day)
    # A typical year's own years mean nothing, and may not even exist.
    if np.isnat(days).any() or (
        len(np.unique(year)) > 1 and np.ptp(days) > np.timedelta64(len(np.unique(days)) + 7, "D")
    ):
        first = year[0] if 1900 < year[0] < 2100 else TYPICAL_YEAR
        days = dates(np.full(len(year), first - first % 4 if has_leap_day else first), month, day)
    for row in np.flatnonzero(np.isnat(days) | ~np.isin(hour, np.arange(1, 25)))[:1]:
        problem = f"month {month[row]:g}, day {day[row]:g}, hour {hour[row]:g} is no time"
        raise InputError(place(row), problem, "Mend the row. The hours of an EPW file run from 1 to 24.")
    if minute[0] == 0 and 0 < minute.max() < 60:  # minutes from 0 to 50 are starts, and those from 10 to 60 ends
        return seconds(days) + HOUR * (hour - 1) + 60 * minute
    minute = np.where((minute > 0) & (minute < 60), minute, 60)
    per_hour = len(np.unique(minute))
    return seconds(days) + HOUR * (hour - 1) + (60 * minute - HOUR / per_hour if per_hour > 1 else 0)


def _check_whole(fields: dict[str, Array], wall: Array, period: list[str], last: str) -> None:
    """A file holds a year, or else the shorter period that its header states."""
    if np.ptp(wall) >= (365 * 24 - 1) * HOUR:
        return
    stated = [tuple(map(int, date)) for date in re.findall(r"(\d\d?) ?/ ?(\d\d?)(?:/\d+)?", " ".join(period[5:]))]
    held = [(fields["month"][row], fields["day"][row]) for row in (wall.argmin(), wall.argmax())]
    if stated[:1] + stated[-1:] != held or held == [(1, 1), (12, 31)]:
        problem = f"the file ends here, after {len(wall):,} rows, but a year has 8,760 or 8,784"
        raise InputError(last, problem, "Get the file again, or state its period on the DATA PERIODS line.")
