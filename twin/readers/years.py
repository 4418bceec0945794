"""A typical year, or any other, put on the calendar of a given one."""

import calendar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.core.arrays import Array
from twin.readers.signals import DAY

_LEAP_DAY = 59  # days before 29 February


def year_of(time: float) -> int:
    return int(np.datetime64(int(time), "s").astype("M8[Y]").astype(int)) + 1970


def is_typical(times: Array) -> bool:
    """Whether the times make up one year from months of different ones, or a leap year of 365 days."""
    days = np.unique(times // DAY)
    years, dates = _dates(days * DAY)
    lacks_leap_day = len(days) == 365 and calendar.isleap(years[0]) and _LEAP_DAY not in dates
    is_patchwork = np.ptp(days) > 500 or (lacks_leap_day and years[0] == years[-1])
    return bool(len(days) <= 378 and len(np.unique(dates)) >= 360 and is_patchwork)


def onto_year(times: Array, year: int) -> tuple[NDArray[np.intp], Array]:
    """The rows that make up `year`, and their times in it; all in seconds since 1970 on one standard clock.

    Each date comes from that year if it is there, or else from the nearest one. A 29 February that is lacking
    repeats the 28th, and one too many is left out. Less than a year of data moves whole, or not at all.
    """
    years, days = _dates(times)
    if len(np.unique(days)) >= 360:
        targets = np.full(len(times), year)
    elif year in years:
        return np.arange(len(times)), times
    else:
        targets = years + year - year_of(float(np.median(times[: len(times) // 10 + 1])))
    is_leap = np.isin(targets, [target for target in np.unique(targets) if calendar.isleap(target)])
    rows = np.flatnonzero(is_leap | (days != _LEAP_DAY))
    stand_ins = np.flatnonzero(is_leap & (days == _LEAP_DAY - 1) & (days > _LEAP_DAY).any())
    new_days = np.concatenate([days[rows] - (~is_leap[rows] & (days[rows] > _LEAP_DAY)), days[stand_ins] + 1])
    distance = np.concatenate([np.abs(years - targets)[rows], 1000 + np.abs(years - targets)[stand_ins]])
    rows = np.concatenate([rows, stand_ins])
    new_year = (targets[rows] - 1970).astype("M8[Y]").astype("M8[s]").astype(np.int64)
    moved = new_year + DAY * new_days + times[rows] % DAY
    order = np.lexsort((distance, moved))
    moved, first = np.unique(moved[order], return_index=True)
    return rows[order[first]], moved


def _dates(times: Array) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The year, and the days that would have passed of it by that date if it were a leap year."""
    index = pd.DatetimeIndex(times.astype(np.int64).astype("M8[s]"))
    days = index.day_of_year.to_numpy() - 1 + (~index.is_leap_year & (index.month > 2))
    return index.year.to_numpy().astype(np.int64), days
