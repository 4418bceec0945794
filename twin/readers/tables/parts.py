"""Times that are split over several columns: a date or its parts, and an hour or the number of a period."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.options import TableOptions
from twin.readers.tables.days import NAT, NO_YEAR, TYPICAL_YEAR, dates
from twin.readers.tables.numbers import as_text
from twin.readers.tables.stamps import Stamps, read_stamps
from twin.readers.tables.words import bare

# Patterns for bare names.
PARTS = {
    "year": "year|yr|yy|yyyy|jahr|ann[eé]e|anno|a[ñn]o|jaar",
    "month": "month|mon?|mm|monat|mois|mese?|maand",
    "day": "day|dy|dd|tag|jour|giorno|d[ií]a|dag",
    "hour": "(delivery|opr)?(hours?|hr|hh|he|h)(ending|beginning|starting|ofday|utc)?|stunde|heure|h?ora|uur",
    "minute": "minutes?|min?|mn|mm",
    "second": "seconds?|sec|ss",
    "period": "(delivery|settlement|trading)?(interval|period)|periodo|quarter(hour)?",
}


def named_parts(names: Sequence[str]) -> dict[str, int]:
    """The place of each part that has a column of its name. Of two called "MM", the first is the month."""
    places: dict[str, int] = {}
    for part, pattern in PARTS.items():
        found = (i for i, name in enumerate(names) if re.fullmatch(pattern, bare(name)) and i not in places.values())
        if (place := next(found, None)) is not None:
            places[part] = place
    return places


def read_parts(
    names: Sequence[str],
    columns: Sequence[pd.Series],
    options: TableOptions,
    zone: tzinfo | None,
    place: Callable[[int], str],
) -> Stamps:
    """Columns whose names do not say which part they are, are taken in the order of `PARTS`."""
    named = named_parts(names)
    has_date = not {"month", "day"} <= named.keys() and not 1800 < _numbers(columns[0][:30]).max(initial=0) < 2200
    order = ["date", *list(PARTS)[3:]] if has_date else list(PARTS)[0 if len(named) < len(names) else 1 :]
    parts = {part: columns[i] for part, i in named.items() if not (has_date and i == 0)}
    for i, column in enumerate(columns):
        if i not in named.values() or (has_date and i == 0):
            parts[next((part for part in order if part not in parts), "")] = column
    numbers = {part: _numbers(column) for part, column in parts.items() if part != "date"}
    if "date" in parts:
        stamps = read_stamps(parts["date"], options.time_format, place)
    else:
        stamps = _calendar(numbers, len(columns[0]))
    seconds, at_end, periods = _time_of_day(numbers)
    is_valid = (seconds >= 0) & (seconds <= 25 * 3600)
    wall = np.where(is_valid, stamps.wall + (1000 * np.where(is_valid, seconds, 0)).astype("m8[ms]"), NAT)
    offset = stamps.offset
    if periods and zone is not None:
        offset = np.where(
            np.isnan(offset), _counted_from_midnight(stamps, seconds + periods * (not at_end), zone), offset
        )
    return replace(stamps, wall=wall, offset=offset, at_end=at_end)


def _calendar(numbers: Mapping[str, Array], rows: int) -> Stamps:
    unknown = np.full(rows, np.nan)
    year = numbers.get("year", np.full(rows, TYPICAL_YEAR))
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    notes = () if "year" in numbers else (NO_YEAR.format(TYPICAL_YEAR),)
    return Stamps(dates(year, numbers.get("month", unknown), numbers.get("day", unknown)), unknown, notes)


def _time_of_day(numbers: Mapping[str, Array]) -> tuple[Array, bool, float]:
    """Seconds since midnight, whether they end their intervals, and the length of periods that count from 1."""
    hour, minute, period = numbers.get("hour"), numbers.get("minute"), numbers.get("period")
    if hour is None and period is None:
        return np.zeros(1), False, 0.0
    if hour is None or (minute is None and 25 < np.nanmax(hour, initial=0) <= 100):
        counts = hour if period is None else period
        assert counts is not None
        most, first = np.nanmax(counts, initial=0), np.nanmin(counts, initial=1)
        length = 86400 / next((per_day for per_day in (24, 48, 96, 144) if most <= per_day * 25 / 24), 288)
        return (counts - first) * length, False, length * first
    if np.nanmax(hour, initial=0) > 100:  # 0930 for half past nine
        hour, minute = hour // 100, hour % 100
    from_one = np.nanmin(hour, initial=1) >= 1 and np.nanmax(hour, initial=0) >= 24
    if period is not None and (per_hour := np.nanmax(period, initial=0)) > 1:
        return 3600 * (hour - from_one + (period - 1) / per_hour), False, 3600 / per_hour * from_one
    if minute is None or np.isin(minute[~np.isnan(minute)], (0, 60)).all():
        return 3600 * hour, bool(from_one), 3600.0 * from_one
    is_of_hour_before = from_one and (minute[hour == 24] > 0).any()
    seconds = 3600 * (hour - is_of_hour_before) + 60 * minute + numbers.get("second", 0)
    return seconds, bool(from_one and not (is_of_hour_before and (minute == 0).any())), 0.0


def _counted_from_midnight(days: Stamps, ends: Array, zone: tzinfo) -> Array:
    """Markets count a day's periods on, up to hour 23 or 25 when the clocks change. They keep midnight's offset."""
    index = pd.DatetimeIndex(days.wall)
    start, end = (
        (index + pd.Timedelta(days=n)).tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward") for n in (0, 1)
    )
    length = (end - start).total_seconds().to_numpy()
    last = pd.Series(np.broadcast_to(ends, len(index))).groupby(days.wall).transform("max").to_numpy()
    offset = (index - start.tz_convert(None)).total_seconds().to_numpy()
    return np.where((length != 86400) & (last == length), offset, np.nan)


def _numbers(column: pd.Series) -> Array:
    text = as_text(column).str.strip().str.replace(",", ".")
    return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
