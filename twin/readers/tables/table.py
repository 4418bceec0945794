"""From cells to numbers in time order."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.core.errors import InputError
from twin.core.options import TableOptions
from twin.readers.tables.cells import Cells
from twin.readers.tables.clock import ends_to_utc, to_utc, zone_of
from twin.readers.tables.columns import names_the_end, time_columns
from twin.readers.tables.days import Times
from twin.readers.tables.numbers import as_text, read_numbers, word_codes
from twin.readers.tables.parts import read_parts
from twin.readers.tables.picking import take_picked
from twin.readers.tables.repeats import RepeatedTimesError, explain_repeats
from twin.readers.tables.stamps import Stamps, read_stamps, since
from twin.readers.tables.words import CLOCK, is_number, tidy

_SUMMARY = re.compile("total|sum|average|mean|min|max|gesamt", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Columns of numbers on sorted, distinct times."""

    where: str
    place: Callable[[int], str]  # of a row, by its number
    times: Times  # UTC
    rows: NDArray[np.int64]  # where each time stands in the file
    values: dict[str, NDArray[np.float64]]
    units: dict[str, str]  # as the file states them; "" where it does not
    zone: tzinfo  # the file's clock
    time_name: str
    notes: list[str]
    at_end: bool = False  # the file shows that each stamp ends its interval


@dataclass(frozen=True)
class Unseen:
    """Columns whose cells are not to be looked at after some time (UTC)."""

    columns: Collection[str]
    after: np.datetime64


@dataclass(frozen=True)
class Timed:
    """Some rows of a table: their numbers in the file, their stamps as written and as read, and their other cells."""

    rows: NDArray[np.int64]
    written: pd.Series
    stamps: Stamps
    time_name: str
    raw: dict[str, pd.Series]
    units: dict[str, str]


def load_table(
    cells: Cells,
    columns: Mapping[str, int],
    options: TableOptions,
    unseen: Unseen | None = None,
    worded: Collection[str] = (),
) -> Table:
    """The columns at some places, under the given names. Those in `worded` hold words, and give their codes."""
    clock = time_columns(cells, options)
    rows, taken = take_picked(cells, [*clock, *columns.values()], options)
    written, stamps, time_name = read_clock(cells, clock, rows, taken[: len(clock)], options)
    raw, units = dict(zip(columns, taken[len(clock) :], strict=True)), {n: cells.units[i] for n, i in columns.items()}
    try:
        return as_table(cells, Timed(rows, written, stamps, time_name, raw, units), options, unseen, worded)
    except RepeatedTimesError as error:
        raise explain_repeats(error, cells, clock, stamps, options) from None


def read_clock(
    cells: Cells, clock: list[int], rows: NDArray[np.int64], parts: list[pd.Series], options: TableOptions
) -> tuple[pd.Series, Stamps, str]:
    """The stamps as written and as read, and the name of their columns."""
    if len(rows) == 0:
        raise InputError(cells.where, "there are no rows below the header", "Check that it is the right file.")
    if options.time_format is None and cells.export.time_format:
        options = options.model_copy(update={"time_format": cells.export.time_format})
    written, time_name = _joined(parts), " ".join(f"{cells.names[i]} {cells.units[i]}" for i in clock)
    if len(clock) > 2 or (len(clock) == 2 and all(map(is_number, cells.sample(clock[1])))):
        names, zone = [cells.names[i] for i in clock], zone_of(time_name, options.timezone, cells.zone)
        if len(clock) > 3 and CLOCK.fullmatch("".join(cells.sample(clock[-1])[:1])):
            day = read_parts(names[:-1], parts[:-1], options, zone, lambda row: cells.place(rows[row]))
            written = _joined([pd.Series(day.wall).dt.strftime("%Y-%m-%d"), parts[-1]])
        else:
            return written, read_parts(names, parts, options, zone, lambda row: cells.place(rows[row])), time_name
    if options.origin is not None and len(clock) == 1 and all(map(is_number, cells.sample(clock[0]))):
        counts = read_numbers({time_name: written}, options, lambda row: cells.place(rows[row]), cells.delimiter)[0]
        return written, since(options.origin, options.timezone, counts[time_name], time_name), time_name
    return written, read_stamps(written, options.time_format, lambda row: cells.place(rows[row])), time_name


def as_table(cells: Cells, part: Timed, options: TableOptions, unseen: Unseen | None, worded: Collection[str]) -> Table:
    """Numbers on sorted, distinct UTC times."""
    rows, written, stamps, time_name = part.rows, part.written, part.stamps, part.time_name
    raw = {name: word_codes(column) if name in worded else column for name, column in part.raw.items()}
    hidden = unseen.columns if unseen else ()
    visible = {name: column for name, column in raw.items() if name not in hidden}
    notes = [*cells.notes, *stamps.notes, *_check_untimed(cells, rows, written, stamps, visible)]

    timed = np.flatnonzero(~np.isnat(stamps.wall))
    if len(timed) < len(rows):
        rows, raw = rows[timed], {name: column.iloc[timed] for name, column in raw.items()}

    def place(row: int) -> str:
        return cells.place(rows[row])

    values, units = read_numbers({name: raw[name] for name in visible}, options, place, cells.delimiter)
    wall, offset = stamps.wall[timed], stamps.offset[timed]
    times = wall - (1000 * np.nan_to_num(offset)).astype("m8[ms]")
    local = np.flatnonzero(np.isnan(offset))
    header = f"{time_name} standard time" if stamps.is_standard else time_name
    zone = zone_of(header, options.timezone, cells.zone) if len(local) else timezone(timedelta(seconds=offset.min()))
    if zone is None:
        problem = f"{str(written.iloc[timed[local[0]]])!r} has no offset from UTC, so its time zone is unknown"
        raise InputError(place(local[0]), problem, 'Set `timezone`, for example to "Europe/Zurich" or "UTC".')
    at_end = stamps.at_end or names_the_end(time_name) or cells.export.at_end
    if len(local) and zone != UTC:

        def content(some: NDArray[np.intp]) -> pd.DataFrame:
            return pd.DataFrame({name: column[local[some]] for name, column in values.items()}, some)

        times[local], clock_notes = (ends_to_utc if at_end else to_utc)(
            wall[local], zone, content, lambda row: place(local[row])
        )
        notes += clock_notes

    if unseen:
        past = {name: _until(column, times <= unseen.after) for name, column in raw.items() if name in hidden}
        past_values, past_units = read_numbers(past, options, place, cells.delimiter)
        values, units = values | past_values, units | past_units
    units = {name: units[name] or unit for name, unit in part.units.items()}
    for name in [name for name, unit in units.items() if unit.startswith(("0.1", "0,1"))]:
        values[name], units[name] = values[name] / 10, units[name][3:].strip()
    return _in_order(Table(cells.where, cells.place, times, rows, values, units, zone, time_name, notes, at_end))


def interval_ends(cells: Cells, table: Table, column: int, options: TableOptions) -> NDArray[np.float64]:
    """The times in a second column, for the rows of a table, in seconds since 1970. NaN where there is none."""
    rows, (written,) = cells.take([column])
    stamps = read_stamps(written, options.time_format, lambda row: cells.place(rows[row]))
    own = np.searchsorted(rows, table.rows)
    wall, offset = pd.DatetimeIndex(stamps.wall[own]), stamps.offset[own]
    local = wall.tz_localize(table.zone, ambiguous=np.zeros(len(wall), bool), nonexistent="shift_forward")
    written_s, local_s = ((times - pd.Timestamp(0)).total_seconds() for times in (wall, local.tz_convert(None)))
    return np.where(np.isnan(offset), local_s, written_s - offset)


def _joined(parts: list[pd.Series]) -> pd.Series:
    if len(parts) == 1:
        return parts[0]
    day, clock, *finer = (as_text(part).reset_index(drop=True).str.strip() for part in parts)
    clock = reduce(lambda joined, part: joined + " " + part, finer, clock)
    clock = clock.str.replace(r"^(\d\d?)[\s\xa0]*[-–][\s\xa0]*\d\d?$", r"\1:00", regex=True)
    clock = clock.str.replace(r"^(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d$", r"\1", regex=True)
    return (day.str.removesuffix(" 00:00:00") + " " + clock).str.strip()


def _until(column: pd.Series, is_seen: NDArray[np.bool_]) -> pd.Series:
    if column.dtype == np.float64:
        return pd.Series(np.where(is_seen, column.to_numpy(), np.nan))
    return column.astype(object).where(is_seen, None)


def _check_untimed(
    cells: Cells, rows: NDArray[np.int64], written: pd.Series, stamps: Stamps, raw: Mapping[str, pd.Series]
) -> list[str]:
    """Rows without a time may be blanks, repeated headers and totals, but not readings with a bad stamp."""
    untimed = np.flatnonzero(np.isnat(stamps.wall))
    if len(untimed) == 0:
        return []
    dropped = []
    text = as_text(written.iloc[untimed]).tolist()
    others = [as_text(column.iloc[untimed]).tolist() for column in raw.values()]
    for row, cell, *readings in zip(untimed, text, *others, strict=True):
        if not any(is_number(tidy(reading)) for reading in readings):
            continue
        if re.search(r"\d", cell) and not _SUMMARY.match(cell):
            remedy = 'Mend it, name another column with `time`, or give `time_format`, like "%d/%m/%Y %H:%M".'
            if re.fullmatch(r"\d+([.,]\d*)?", cell):
                remedy = "If it counts seconds, give the time of 0 as `origin`, like 2019-01-01T00:00:00."
            raise InputError(cells.place(rows[row]), f"{cell[:60]!r} is not a date and time", remedy)
        dropped.append(rows[row])
    if len(untimed) == len(rows):
        raise InputError(cells.where, "no row has a date and time", "Check `time` and `time_format`.")
    return [f"rows without a time were dropped: {len(dropped)}, from row {dropped[0]}"] if dropped else []


def _in_order(table: Table) -> Table:
    """Sorted by time, with repeated rows merged. Where they disagree, the last one counts."""
    if (np.diff(table.times).astype(np.int64) > 0).all() and not np.isnat(table.times).any():
        return table
    placed = np.flatnonzero(~np.isnat(table.times))
    if len(placed) == 0:
        raise InputError(table.where, f"none of its times exists in {table.zone}", "Check `timezone`.")
    order = placed[np.argsort(table.times[placed], kind="stable")]
    times, first = np.unique(table.times[order], return_index=True)
    values, disagree = {}, np.zeros(len(times), bool)
    for name, column in table.values.items():
        column = column[order]
        disagree |= np.fmax.reduceat(column, first) > np.fmin.reduceat(column, first)
        last_known = np.maximum.reduceat(np.where(np.isnan(column), -1, np.arange(len(column))), first)
        values[name] = np.where(last_known < 0, np.nan, column[last_known])
    rows, notes = table.rows[order[first]], list(table.notes)
    if disagree.any():
        row, count = rows[disagree][0], disagree.sum()
        if count > 0.2 * len(times):
            problem = f"this time comes again with other values, as do {count - 1} more"
            remedy = "Give each quantity its own column, and check that `time` holds both date and time."
            raise RepeatedTimesError(table.place(row), problem, remedy)
        notes.append(
            f"times that come again with other values: {count}, from row {row}. The last values were kept. "
            "If that is the hour that daylight saving doubles, set `timezone` to the local one"
        )
    elif len(times) < len(order):
        notes.append(f"repeated rows were merged: {len(order) - len(times)}")
    return replace(table, times=times, rows=rows, values=values, notes=notes)
