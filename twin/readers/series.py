"""What weather and prices share: a regular grid, on which short gaps are filled and long ones refused."""

from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.readers.signals import HOUR, runs
from twin.readers.tables.columns import names_the_end
from twin.readers.tables.table import Table

LONGEST_FILLED = 6 * HOUR


def as_index(times: Array, zone: tzinfo | str) -> pd.DatetimeIndex:
    """Seconds since 1970 as an aware index."""
    stamps = (np.round(times * 1e3).astype(np.int64) * 1000).astype("M8[us]")
    return pd.DatetimeIndex(stamps, tz="UTC", name="time").tz_convert(zone)


def check_size(where: object, times: Array, step: float) -> None:
    """Refuse a grid that a stray stamp or a tiny step would make huge."""
    if (times[-1] - times[0]) / step > limits.ROWS:
        first, last = as_index(times[[0, -1]], "UTC")
        period = f"from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        problem = f"steps of {step:g} s {period} are over the limit of {limits.ROWS:,} rows"
        raise InputError(where, problem, "Look for a wrong date, or use a longer step.")


def is_stamped_at_end(table: Table, stamps: str | None) -> bool:
    """What the setting says, or else the name of the time column, like "Hour ending"."""
    return stamps == "end" if stamps else names_the_end(table.time_name)


def locator(times: Array, rows: NDArray[np.int64], place: Callable[[int], str]) -> Callable[[float], str]:
    """Where in the file the first row at or after a time is."""
    return lambda time: place(rows[min(int(np.searchsorted(times, time)), len(rows) - 1)])


def fill_gaps(
    name: str, grid: Array, step: float, values: Array, place: Callable[[float], str]
) -> tuple[Array, list[str]]:
    """Values with their short gaps filled along a straight line, and a note that says so."""
    is_missing = np.isnan(values)
    if not is_missing.any():
        return values, []
    starts, lengths = runs(is_missing)
    starts, lengths = starts[is_missing[starts]], lengths[is_missing[starts]]
    for start, length in zip(starts, lengths, strict=True):
        if length * step > LONGEST_FILLED or length == len(values):
            problem = f"there is a gap of {length * step / HOUR:.4g} h in the {name}"
            remedy = f"Gaps of up to {LONGEST_FILLED / HOUR:g} h are filled. Supply the values, or cut the file."
            raise InputError(place(grid[start]), problem, remedy)
    filled = np.where(is_missing, np.interp(grid, grid[~is_missing], values[~is_missing]), values)
    first = place(grid[starts[0]]).rpartition(", ")[2]
    total = f"{len(starts)}, of {lengths.sum() * step / HOUR:.4g} h in all"
    return filled, [f"gaps in the {name} were filled by interpolation: {total}, the first at {first}"]
