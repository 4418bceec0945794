"""One way in for tables: a file as people really save it gives the same result as a clean one."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from twin.core.errors import DataWarning, InputError
from twin.core.options import TableOptions, as_tuple
from twin.core.schema import validate
from twin.files.disk import PathLike
from twin.readers.memory import within_memory
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.columns import holds_numbers, require_column, time_columns
from twin.readers.tables.table import load_table

__all__ = ["number_columns", "read_table", "require_column", "warn"]


@within_memory
def read_table(path: PathLike | pd.DataFrame, *, columns: Sequence[str] | None = None, **options: Any) -> pd.DataFrame:
    """Float columns on a sorted, distinct UTC index: those named, or else all that hold numbers.

    The keywords are those of `TableOptions`. `attrs["units"]` holds the unit that each column states, or "".
    """
    settings = validate(TableOptions, options, "read_table")
    cells = open_cells(path, settings, [*(columns or ()), *as_tuple(settings.time)])
    places = {name: require_column(cells, name) for name in columns or number_columns(cells, settings)}
    if not places:
        raise InputError(cells.where, "no column holds numbers", "Check that it is the right file.")
    table = load_table(cells, places, settings)
    warn(cells.where, table.notes)
    frame = pd.DataFrame(table.values, pd.DatetimeIndex(table.times, tz="UTC", name="time").as_unit("us"))
    frame.attrs = {"units": table.units}
    return frame


def number_columns(cells: Cells, options: TableOptions) -> list[str]:
    """The names of the columns that hold numbers other than the time."""
    clock = time_columns(cells, options)
    return [name for i, name in enumerate(cells.names) if name and i not in clock and holds_numbers(cells, i)]


def warn(where: str, notes: Iterable[str]) -> None:
    """Give the notes on a file as warnings, from the caller of a reader."""
    for note in notes:
        warnings.warn(f"{where}: {note}.", DataWarning, stacklevel=4)
