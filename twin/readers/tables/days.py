"""Dates, and the order of day and month in them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from twin.core.errors import InputError

Times = NDArray[np.datetime64]
NAT = np.datetime64("NaT", "ms")
TYPICAL_YEAR = 2001  # for a calendar that names none
NO_YEAR = "the table names no year, so it was put in {}"


def unswapped(wall: Times, swapped: Times, notes: tuple[str, ...]) -> tuple[Times, tuple[str, ...]]:
    """A spreadsheet of another country turns the dates that it can into wrong ones, and leaves the rest as text."""
    if np.isnat(swapped).sum() > np.isnat(wall).sum() or np.isnat(wall).all():
        return wall, notes
    steps = [np.abs(np.diff(times[~np.isnat(times)])).sum() for times in (swapped, wall)]
    if 2 * steps[0] >= steps[1]:
        return wall, notes
    return swapped, (*notes, "a spreadsheet had swapped day and month in the dates up to the 12th. They were put back")


def dates(year: NDArray[np.float64], month: NDArray[np.float64], day: NDArray[np.float64]) -> Times:
    """Midnight on each date, and NaT where there is no such date."""
    is_valid = (year >= 1800) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(is_valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(is_valid, day - 1, 0).astype("m8[D]")
    return np.where(is_valid & (days.astype("M8[M]") == months), days.astype("M8[ms]"), NAT)


def choose_order(
    readings: dict[str, Times], is_dotted: bool, cell_at: Callable[[int], tuple[str, object]]
) -> tuple[Times, tuple[str, ...]]:
    """The order of day and month that makes every date possible, or else that keeps the days together."""
    failures = {name: np.isnat(wall).sum() for name, wall in readings.items()}
    fewest = min(failures.values())
    (name, wall), *others = [item for item in readings.items() if failures[item[0]] == fewest]
    rivals = {other: times for other, times in others if not np.array_equal(times, wall, equal_nan=True)}
    if not rivals or (is_dotted and name == "day-first"):
        return wall, ()
    rivals = {name: wall} | rivals
    spans = {}
    for name, times in rivals.items():
        days = np.unique(times[~np.isnat(times)].astype("M8[D]"))
        spans[name] = (np.ptp(days).astype(int) + 1) / len(days)
    best, second = sorted(spans, key=spans.__getitem__)[:2]
    if spans[best] < 1.5 and spans[second] > 3:
        note = f"dates were read {best}, since only then do the days follow each other; `time_format` sets it"
        return rivals[best], () if "year-first" in (best, second) and best != "year-first" else (note,)
    row = int(np.argmax((rivals[best] != rivals[second]) & ~np.isnat(rivals[best])))
    where, cell = cell_at(row)
    either = " or ".join(str(rivals[name][row].astype("M8[D]")) for name in (best, second))
    problem = f"the order of day and month is ambiguous: {cell!r} may be {either}"
    raise InputError(where, problem, f'Set `time_format` to "{best}" or "{second}".')
