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
from twin.readers.tables import read_table, require_column, warn
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.columns import holds_numbers
from twin.readers.tables.numbers import read_numbers
from twin.readers.tables.words import fold, is_number, is_stamp

_SECONDS = {
    "us": 1e-6,
    "μs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "min": 60.0,
    "h": 3600.0,
}
_TIME = re.compile(rf"(?:time|zeit|elapsed(?:time)?|t|(?=sec))[(\[/]?({'|'.join(_SECONDS)})?[)\]]?")


def read_elapsed(
    path: PathLike | pd.DataFrame, *, columns: Sequence[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Float columns on an index of seconds, in the order of the file, where time may start again.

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
    rows, (times, *taken) = cells.take([clock, *(require_column(cells, name) for name in names)])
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
    scale = _SECONDS.get((stated and stated[1]) or cells.units[clock], 1.0)
    warn(cells.where, cells.notes)
    return table.set_axis(pd.Index(scale * table[label], name="time"))[list(names)][is_timed]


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
