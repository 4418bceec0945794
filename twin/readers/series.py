"""What weather and prices share: a regular grid, on which short gaps are filled and long ones left open."""

from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.readers.signals import HOUR, runs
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
    """What the setting says, or else what the file shows, as by a column named "Hour ending"."""
    return stamps == "end" if stamps else table.at_end


def locator(times: Array, rows: NDArray[np.int64], place: Callable[[int], str]) -> Callable[[float], str]:
    """Where in the file the first row at or after a time is."""
    return lambda time: place(rows[min(int(np.searchsorted(times, time)), len(rows) - 1)])


def fill_gaps(
    name: str, grid: Array, step: float, values: Array, place: Callable[[float], str], *, hold: bool = False
) -> tuple[Array, list[str]]:
    """Values with their short gaps filled, along a straight line or by the one before, and notes on all gaps."""
    is_missing = np.isnan(values)
    if is_missing.all():
        raise InputError(place(grid[0]), f"there is no usable value of the {name}", "Check the column and its unit.")
    starts, lengths = runs(is_missing)
    is_short = is_missing & np.repeat(lengths * step <= LONGEST_FILLED, lengths)
    known = np.flatnonzero(~is_missing)
    before = known[np.maximum(np.searchsorted(known, np.arange(len(values)), "right") - 1, 0)]
    filled = np.where(is_short, values[before] if hold else np.interp(grid, grid[known], values[known]), values)
    notes = []
    for is_gap, fate in (
        (is_short, "were filled by " + ("the value before" if hold else "interpolation")),
        (
            is_missing & ~is_short,
            f"of over {LONGEST_FILLED / HOUR:g} h stay open, and a run that needs them is refused",
        ),
    ):
        if is_gap.any():
            total = f"{is_gap[starts].sum()}, of {is_gap.sum() * step / HOUR:.4g} h in all"
            first = place(grid[is_gap.argmax()]).rpartition(", ")[2]
            notes.append(f"gaps in the {name} {fate}: {total}, the first at {first}")
    return filled, notes
