"""Tables whose time column counts from the start of an experiment, not by the calendar."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from twin.core.errors import InputError
from twin.core.options import TableOptions, as_tuple
from twin.core.schema import validate
from twin.files.disk import PathLike
from twin.readers import faults
from twin.readers.memory import within_memory
from twin.readers.tables import read_table, require_column, warn
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.columns import holds_numbers
from twin.readers.tables.numbers import read_numbers
from twin.readers.tables.picking import take_picked
from twin.readers.tables.stamps import SECONDS_IN
from twin.readers.tables.words import fold, is_number, is_stamp

_TIME = re.compile(rf"(?:time|zeit|elapsed(?:time)?|t|(?=sec))[(\[/]?({'|'.join(SECONDS_IN)})?[)\]]?")


@within_memory
def read_elapsed(
    path: PathLike | pd.DataFrame, *, columns: Sequence[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Float columns on an index of seconds, in the order of the file or its reverse, where time may start again.

    The time column is `time`, or else one named like "time", "t" or "Time [ms]", or else a DataFrame's
    index. Dates become seconds since the first. The keywords are those of `TableOptions`.
    """
    settings = validate(TableOptions, options, "read_elapsed")
    cells = open_cells(path, settings, [*(columns or ()), *as_tuple(settings.time)])
    clock = _elapsed_column(cells, settings, columns or ())
    if clock is None:
        dated = read_table(path, columns=columns, **({"timezone": "UTC"} | options))
        return dated.set_axis((dated.index - dated.index[0]).total_seconds().rename("time"))
    names = columns or [n for i, n in enumerate(cells.names) if n and i != clock and holds_numbers(cells, i)]
    rows, (times, *taken) = take_picked(cells, [clock, *(require_column(cells, name) for name in names)], settings)
    if times.dtype.kind == "m":
        times = times.dt.total_seconds()

    def numbers(raw: dict[str, pd.Series]) -> pd.DataFrame:
        return pd.DataFrame(read_numbers(raw, settings, lambda row: cells.place(rows[row]), cells.delimiter)[0])

    label = cells.names[clock]
    table = numbers({label: times, **dict(zip(names, taken, strict=True))})
    is_timed = table[label].notna().to_numpy()
    for row in np.flatnonzero(~is_timed & table.notna().any(axis=1).to_numpy())[:1]:
        raise InputError(cells.place(rows[row]), "the row has no time", "Give it one, or remove it.")
    if not is_timed.any():
        raise InputError(cells.where, "there are no rows below the header", "Check that it is the right file.")
    stated = _TIME.fullmatch(fold(label))
    scale = SECONDS_IN.get((stated and stated[1]) or cells.units[clock], 1.0)
    notes = list(cells.notes)
    for name in names:
        # A signal may be of any size, so a code counts only if it lies far outside all else.
        values = table[name].to_numpy()
        is_code = faults.codes(values)
        is_code &= np.abs(values) > 10 * np.nanmax(np.abs(values[~is_code]), initial=0)
        if 0 < is_code.sum() < len(values) / 2 and np.nanstd(values[~is_code]) > 0:
            table[name] = np.where(is_code, np.nan, values)
            notes.append(f"error codes in column {name!r} were dropped: {is_code.sum()}, from row {rows[is_code][0]}")
    warn(cells.where, notes)
    table = table.set_axis(pd.Index(scale * table[label], name="time"))[list(names)][is_timed]
    steps = np.diff(table.index)
    return table[::-1] if (steps < 0).sum() > 2 * (steps > 0).sum() else table  # the newest row stands first


def _elapsed_column(cells: Cells, options: TableOptions, taken: Sequence[str]) -> int | None:
    """The place of the time column, unless it holds dates."""
    if cells.is_indexed_by_time or isinstance(options.time, tuple):
        return None
    if options.time is not None:
        found = [require_column(cells, options.time)]
    else:
        # A lone "T" is a temperature.
        found = [i for i, name in enumerate(cells.names) if _TIME.fullmatch(fold(name)) and name not in ("T", *taken)]
    column = found[0] if found else 0
    sample = cells.sample(column)
    if any(is_stamp(cell) and not is_number(cell) for cell in sample):
        return None
    if not found and (cells.names[0] or all(cell.isdecimal() for cell in sample)):
        raise InputError(cells.where, "no column of times was found", "Name it with `time`.")
    return column
