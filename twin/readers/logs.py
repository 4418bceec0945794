"""Opening the files of a description, and finding its columns in them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from twin.core.description import Description
from twin.core.errors import InputError
from twin.core.expressions import parse
from twin.core.options import as_tuple
from twin.core.sources import Data, File
from twin.files.disk import PathLike
from twin.files.patterns import entries_for
from twin.readers.readings import Readings
from twin.readers.signals import DAY, seconds, usual_step
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.columns import find_column, no_such_column
from twin.readers.tables.long import LongTable, Shape, known_shape
from twin.readers.tables.table import Table, Unseen, load_table

Source: TypeAlias = Sequence[PathLike] | pd.DataFrame


@dataclass
class Logs:
    """Each column in every file that has it, and the formulas of them, each after those that it uses."""

    formulas: dict[str, str]
    columns: dict[str, list[Readings]] = field(default_factory=dict)
    where: str = ""
    end: float = -np.inf  # the last time in any file
    notes: list[str] = field(default_factory=list)

    def formulas_of(self, names: Iterable[str]) -> list[str]:
        """The formulas that some names need, in the order in which they can be computed."""
        needed = set(names)
        for formula in reversed(self.formulas):
            if formula in needed:
                needed.update(parse(self.formulas[formula]).columns)
        return [formula for formula in self.formulas if formula in needed]

    def sources_of(self, names: Sequence[str]) -> list[str]:
        """The columns of the files that some names stand for."""
        sources = [name for name in names if name not in self.formulas]
        for formula in self.formulas_of(names):
            sources += [c for c in parse(self.formulas[formula]).columns if c == formula or c not in self.formulas]
        return list(dict.fromkeys(sources))


def open_logs(description: Description, source: Source, measured_until: pd.Timestamp | None) -> Logs:
    """The description's columns in some files or a DataFrame. Files may split them by time or by column."""
    data, columns = description.data, description.columns()
    data = data if data.timezone else data.model_copy(update={"timezone": description.site.timezone})
    logs = Logs({name: description.formulas[name] for name in description.formula_order()})
    parts: list[tuple[PathLike | pd.DataFrame, File]]
    if isinstance(source, pd.DataFrame):
        parts, data = [(source, File(path=""))], _for_frame(source, data, logs)
    else:
        parts = [(path, entry) for path in source for entry in entries_for(path, data.entries)]
    if len(parts) == 0:
        raise InputError("data.files", "no file of measurements is named", "List them, or pass a DataFrame.")

    names = logs.sources_of([name for name, _ in columns])
    worded = {name for text in logs.formulas.values() for name in parse(text).worded}
    unseen, needed = None, names
    if measured_until is not None:
        sensors = logs.sources_of([name for name, role in columns if role == "zone"])
        unseen = Unseen(sensors, measured_until.tz_convert(None).to_datetime64())
        needed = logs.sources_of([name for name, _ in columns[: len(columns) - len(description.signals())]])
    headers: list[str] = []
    for part, entry in parts:
        options = data.of_file(entry)
        wanted = {name: name.removeprefix(entry.prefix) for name in names if name.startswith(entry.prefix)}
        cells = open_cells(part, options, [*wanted.values(), *as_tuple(options.time), *options.names])
        tables, offered, on_change = _tables(cells, options, wanted, unseen, worded)
        headers += [entry.prefix + name for name in offered if name]
        if not tables:
            lacking = next((name for name in wanted or names if name not in logs.columns), names[0])
            raise no_such_column(cells.where, lacking, [entry.prefix + name for name in offered if name])
        for table in tables:
            _add(logs, table, options, on_change=on_change, by_prefix=part is source)
        logs.where = logs.where or cells.where + (" and the other files" if len(parts) > 1 else "")
    for name in needed:
        if name not in logs.columns:
            raise no_such_column(logs.where, name, headers)
    return logs


def shape_of(cells: Cells, options: Data) -> Shape | None:
    """How a table is long, if it is."""
    known = known_shape(cells)
    if not options.values:
        return known
    return Shape(options.names, options.values, on_change=known is not None and known.on_change)


def _for_frame(frame: pd.DataFrame, data: Data, logs: Logs) -> Data:
    """A frame may be the file as it was read, or already have a column for each series and each formula."""
    present = set(map(str, frame.columns))
    for name in present & logs.formulas.keys():
        if not present.issuperset(logs.sources_of([name])):
            del logs.formulas[name]
    if len(data.files) == 1:
        data = data.of_file(data.entries[0])
    update: dict[str, object] = {"where": {key: value for key, value in (data.where or {}).items() if key in present}}
    if not present.issuperset(data.names):
        update |= {"names": (), "values": None}
    return data.model_copy(update=update)


def _tables(
    cells: Cells, options: Data, wanted: Mapping[str, str], unseen: Unseen | None, worded: Collection[str]
) -> tuple[list[Table], list[str], bool]:
    """The wanted columns that a file has, the names of all that it has, and whether it is a log of changes."""
    if shape := shape_of(cells, options):
        long = LongTable(cells, shape, options)
        return long.tables(wanted, unseen, worded), list(long.series)[:5000], shape.on_change
    places = {name: place for name, own in wanted.items() if (place := find_column(cells, own)) is not None}
    return [load_table(cells, places, options, unseen, worded)] if places else [], cells.names, False


def _without_strays(table: Table) -> Table:
    """A logger that has lost its clock writes a few rows in 1970 or 2000."""
    times = seconds(table.times)
    early, late = times[[len(times) // 20, -1 - len(times) // 20]]
    reach = max(5 * (late - early), 730 * DAY)
    is_kept = (times > early - reach) & (times < late + reach)
    if is_kept.all():
        return table
    first = is_kept.argmin()
    note = f"rows with a stray stamp, years from all others, were dropped: {np.sum(~is_kept)}, "
    note += (
        f"as {table.times[first].astype('M8[D]')} in row {table.rows[first]}. The logger's clock may have been reset"
    )
    values = {name: column[is_kept] for name, column in table.values.items()}
    return replace(
        table, times=table.times[is_kept], rows=table.rows[is_kept], values=values, notes=[*table.notes, note]
    )


def _add(logs: Logs, table: Table, options: Data, *, on_change: bool, by_prefix: bool) -> None:
    """With `by_prefix`, as for a frame, a column has the options of the file whose prefix it bears."""
    table = _without_strays(table)
    times = seconds(table.times)
    step, logs.end = usual_step(times, default=np.inf), max(logs.end, times[-1])
    for name, values in table.values.items():
        files = [file for file in options.entries if by_prefix and file.prefix and name.startswith(file.prefix)]
        own = options.of_file(files[0]) if files else options
        readings = Readings(times, values, step, table.units[name], table.where, own, on_change)
        logs.columns.setdefault(name, []).append(readings)
    logs.notes += [f"{Path(table.where).name}: {note}." for note in table.notes]
    if options.stamps == "start" and table.at_end:
        logs.notes.append(
            'By its name or its hours, the time column marks the ends of intervals. If so, set `stamps = "end"`.'
        )
