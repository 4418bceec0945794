"""From the time on a wall clock to UTC, through the hours that daylight saving skips and doubles."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.core.errors import InputError
from twin.readers.tables.days import NAT, Times

_REGIONS = {
    "cet": "Europe/Brussels",
    "mez": "Europe/Brussels",
    "eet": "Europe/Athens",
    "wet": "Europe/Lisbon",
    "ept": "America/New_York",
    "est": "Etc/GMT+5",
    "mst": "Etc/GMT+7",
    "pst": "Etc/GMT+8",
}
_FIXED = 'If the clock ignores daylight saving, set `timezone` to "UTC", or like "Etc/GMT-1" for UTC+1.'


def standard_offset(zone: tzinfo) -> timedelta:
    """The zone's offset from UTC without daylight saving."""
    return min(zone.utcoffset(datetime(2020, month, 1)) or timedelta() for month in (1, 7))


def zone_of(header: str, given: str | None, stated: tzinfo | None = None) -> tzinfo | None:
    """The zone of stamps without an offset: their header's, as in "MTU (CET)", the title's, or the given one."""
    header, zone = header.casefold(), ZoneInfo(given) if given else None
    if region := re.search(rf"(?<![a-z])({'|'.join(_REGIONS)})(?![a-z])", header):
        named = ZoneInfo(_REGIONS[region[1]])
        return zone if zone and standard_offset(zone) == standard_offset(named) else named
    if fixed := re.search(r"(?:(?<![od])utc|(?<!m)gmt) ?(?:([-+])([01]?\d)(?::?([0-5]\d))?)?", header):
        offset = timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    if zone and not stated and re.search(r"(?<![a-z])lst(?![a-z])|standard.?time", header):
        return timezone(standard_offset(zone))
    return stated or zone


def to_utc(
    wall: Times,
    zone: tzinfo,
    content: Callable[[NDArray[np.intp]], pd.DataFrame],
    place: Callable[[int], str],
) -> tuple[Times, list[str]]:
    """UTC times, NaT for rows that cannot be placed, and notes. `content` gives the values in some rows."""
    index = pd.DatetimeIndex(wall)

    def localized(rows: slice | NDArray[np.intp], **how: object) -> Times:
        return index[rows].tz_localize(zone, **how).tz_convert(None).to_numpy().astype("M8[ms]")

    utc = localized(slice(None), ambiguous="NaT", nonexistent="NaT")
    notes: list[str] = []
    odd = np.flatnonzero(np.isnat(utc))
    if len(odd) == 0:
        return utc, notes
    early, late = (localized(odd, ambiguous=np.full(len(odd), dst), nonexistent="NaT") for dst in (True, False))
    early, late = np.minimum(early, late), np.maximum(early, late)

    skipped = odd[np.isnat(early)]
    skipped = skipped[content(skipped).notna().any(axis=1).to_numpy()]
    # A logger may stamp the very moment of the change in the old time.
    utc[skipped] = localized(skipped, nonexistent="shift_forward")
    for row in skipped:
        if (wall[utc == utc[row]] != wall[row]).any():
            raise InputError(place(row), f"{index[row]} does not exist in {zone}: clocks skip that hour", _FIXED)

    steps = np.diff(wall).astype(np.int64)
    forward, backward = (steps > 0).sum(), (steps < 0).sum()
    days = wall[odd].astype("M8[D]")
    for day in np.unique(days[~np.isnat(early)]):
        group = np.flatnonzero((days == day) & ~np.isnat(early))[:: 1 if forward >= backward else -1]
        rows = odd[group]
        if min(forward, backward) > 2 + 0.1 * len(steps):
            utc[rows] = NAT
            notes.append(f"the doubled hour of {day} was dropped: the rows are in no order that tells its halves apart")
            continue
        is_late = _second_pass(wall[rows], content(rows))
        utc[rows] = np.where(is_late, late[group], early[group])
        if not is_late.any() and wall.max() > wall[rows].max():
            notes.append(f"{zone} doubles an hour on {day}, but the table has it once. {_FIXED}".rstrip("."))
    return utc, notes


def ends_to_utc(
    wall: Times,
    zone: tzinfo,
    content: Callable[[NDArray[np.intp]], pd.DataFrame],
    place: Callable[[int], str],
) -> tuple[Times, list[str]]:
    """The same for stamps that end their intervals.

    A logger writes what the clock shows. But a market's "hour ending 02:00" is the one that began at 01:00, whatever
    the clock shows when it is over. The reading that leaves the more even steps is taken.
    """
    steps = np.diff(np.unique(wall))
    readings, refusals = [], []
    for shift in (np.timedelta64(0, "ms"), *np.sort(steps)[len(steps) // 2 :][:1]):
        try:
            times, notes = to_utc(wall - shift, zone, content, place)
            readings.append((times + shift, notes))
        except InputError as error:
            refusals.append(error)
    if not readings:
        raise refusals[0]
    return min(readings, key=lambda reading: len(np.unique(np.diff(np.sort(reading[0])))) + len(reading[1]))


def _second_pass(wall: Times, values: pd.DataFrame) -> NDArray[np.bool_]:
    """Which rows of a doubled hour, in the order of their writing, come after the clock went back."""
    turns = np.diff(wall).astype(np.int64) <= 0
    if turns.sum() <= 1:
        return np.concatenate([[False], np.cumsum(turns) > 0])
    # Rows are repeated, or sorted by the clock: a stamp's first values are the earlier ones.
    contents = pd.util.hash_pandas_object(values, index=False).groupby(wall)
    differs = contents.transform("first").to_numpy() != contents.obj.to_numpy()
    return differs | ((contents.transform("nunique") == 1) & (contents.cumcount() > 0)).to_numpy()
