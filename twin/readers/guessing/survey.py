"""Every column of some files, with its values, before anything is known about the building."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.core.sources import Data
from twin.readers.guessing.vocabulary import Name, understand
from twin.readers.readings import Readings
from twin.readers.signals import HOUR, Signal, seconds, usual_step
from twin.readers.tables.cells import Cells, open_cells
from twin.readers.tables.columns import time_columns
from twin.readers.tables.long import LongTable, Shape, known_shape
from twin.readers.tables.numbers import as_text, is_reading
from twin.readers.tables.picking import splitting_columns
from twin.readers.tables.table import Table, load_table
from twin.readers.tables.words import bare, is_number, tidy

STAND_IN_ORIGIN = "2019-01-01T00:00:00"
_VALUES = ("value", "values", "state", "reading", "val", "wert", "mean")
_ACTIONS = {"heating", "cooling"}
_DATES = re.compile(r"(19|20)\d\d([-_]?\d\d){0,2}(?!\d)|(?<=\d)[-_ ]to(?=[-_ ]\d)|\(\d+\)")


@dataclass
class Log:
    """A file. `settings` are the keys that it needs under `files`."""

    path: Path
    cells: Cells
    settings: dict[str, Any] = field(default_factory=dict)
    columns: list["Column"] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # why a column could not be read
    is_on_wall_clock: bool = False  # its stamps state no offset
    ignores_summer_time: bool = False

    @property
    def stem(self) -> str:
        return self.path.name.partition(".")[0]

    @property
    def span(self) -> tuple[float, float]:
        return min(c.readings.times[0] for c in self.columns), max(c.readings.times[-1] for c in self.columns)


@dataclass(eq=False)
class Column:
    """`actions` are the words "heating" and "cooling" if it holds those; its values then stand for words."""

    name: str
    log: Log
    readings: Readings
    said: Name
    actions: frozenset[str] = frozenset()
    _means: dict[bytes, Array] = field(default_factory=dict, init=False)

    @cached_property
    def values(self) -> Array:
        """The readings, without gaps and without the far-off few that are error codes."""
        known = self.readings.values[~np.isnan(self.readings.values)]
        return known[(np.abs(known) < 9999) | (np.sum(np.abs(known) >= 9999) > 0.02 * len(known)) & (known > -999)]

    @cached_property
    def signal(self) -> Signal:
        quantity = "temperature" if self.said.says("temperature") else "opening"
        return self.readings.signal(self.name, quantity, HOUR, self.log.span[1], [], is_mean=False)

    def hourly(self, hours: Array) -> Array:
        if (key := hours.tobytes()) not in self._means:
            self._means[key] = self.signal.means(hours, HOUR)
        return self._means[key]


def survey(paths: Sequence[Path], options: Data) -> tuple[list[Log], list[Column]]:
    """The files, and their columns. Files that continue each other share columns; those side by side get a prefix."""
    logs = [_open(path, options) for path in dict.fromkeys(paths)]
    _tell_apart(logs)
    parts: dict[str, list[Column]] = {}
    for log in logs:
        for column in log.columns:
            parts.setdefault(column.name, []).append(column)
    return logs, [_joined(columns) for columns in parts.values()]


def _open(path: Path, options: Data) -> Log:
    log = Log(path, cells := open_cells(path, options))
    clock = time_columns(cells, options)
    if options.origin is None and len(clock) == 1 and _counts_seconds(cells, clock[0]):
        log.settings["origin"] = None
        options = options.model_copy(update={"origin": pd.Timestamp(STAND_IN_ORIGIN)})
    shape = known_shape(cells) or _long_shape(cells, clock)
    if shape is not None and shape != known_shape(cells):
        log.settings |= {"names": list(shape.names), "values": shape.values}
    try:
        tables, actions = _tables(log, shape, clock, options)
    except InputError as error:
        if "does not exist in" not in error.problem:
            raise
        log.ignores_summer_time = True
        tables, actions = _tables(log, shape, clock, options.model_copy(update={"timezone": "UTC"}))
    for table in tables:
        times = seconds(table.times)
        log.settings |= {"stamps": "end"} if table.at_end else {}
        log.is_on_wall_clock = isinstance(table.zone, ZoneInfo) and cells.zone is None
        log.ignores_summer_time |= any("has it once" in note for note in table.notes) and usual_step(times) <= HOUR
        for name, values in table.values.items():
            on_change = shape is not None and shape.on_change
            readings = Readings(times, values, usual_step(times), table.units[name], table.where, options, on_change)
            if len((column := Column(name, log, readings, understand(name), actions.get(name, frozenset()))).values):
                log.columns.append(column)
    if not log.columns:
        raise InputError(cells.where, "no column holds numbers", "Check that it is the right file.")
    if len(log.columns) <= 2:  # in "outdoor.csv", a column may be called "value"
        for column in log.columns:
            meanings = understand(re.sub("(?i)export", " ", log.stem)).meanings - {"other", "running"}
            column.said = replace(column.said, meanings=column.said.meanings | meanings)
    return log


def _counts_seconds(cells: Cells, column: int) -> bool:
    sample = cells.sample(column)
    return all(re.fullmatch(r"\d+(\.\d*)?", cell) for cell in sample) and any(
        float(cell) < 2e4 or 1e5 < float(cell) < 1.9e7 or 2.1e7 < float(cell) < 3e8 for cell in sample[:1]
    )


def _long_shape(cells: Cells, clock: list[int]) -> Shape | None:
    others = [i for i, name in enumerate(cells.names) if name and i not in clock]
    numeric = [i for i in others if any(map(is_number, cells.sample(i)))]
    values = [i for i in others if bare(cells.names[i]) in _VALUES]
    names = list(splitting_columns(cells, clock))
    if values and not names:  # series that are written at their own times never share a stamp
        worded = [i for i in others if i not in (*numeric, *values) and "unit" not in bare(cells.names[i])]
        names = [cells.names[i] for i in worded if cells.take([i])[1][0].nunique() > 1][:1]
    values = values or [i for i in numeric if cells.names[i] not in names]
    return Shape(tuple(names), cells.names[values[0]]) if names and values else None


def _tables(
    log: Log, shape: Shape | None, clock: list[int], options: Data
) -> tuple[list[Table], dict[str, frozenset[str]]]:
    """The columns that hold readings or the words "heating" and "cooling", and which of these words each has."""
    cells = log.cells
    raw: dict[str, pd.Series] = {}
    if shape is None:
        places = {name: i for i, name in enumerate(cells.names) if name and i not in clock}
        raw = dict(zip(places, cells.take(list(places.values()))[1] if places else [], strict=True))
    else:
        long = LongTable(cells, shape, options)
        is_named = bare(shape.values) in _VALUES
        for series in filter(None, long.series):
            # Beside a column of values, most others are bookkeeping, and would only borrow the series' meaning.
            further = [n for n in long.attributes(series) if not is_named or understand(n[len(series) :]).meanings]
            for name in (series if is_named else f"{series}.{shape.values}", *further):
                if found := long.find(name):
                    raw[name] = long.cells_of(*found)
    usable, actions = [], {}
    for name, column in raw.items():
        words = {tidy(word).casefold() for word in as_text(column[:: len(column) // 5000 + 1]).unique()[:50]}
        if words & _ACTIONS:
            actions[name] = frozenset(words & _ACTIONS)
        if name in actions or (column.dtype.kind != "M" and 2 * sum(map(is_reading, words)) > len(words)):
            usable.append(name)

    def load(names: list[str]) -> list[Table]:
        if shape is not None:
            return long.tables({name: name for name in names}, None, actions)
        return [load_table(cells, {name: places[name] for name in names}, options, None, actions)]

    while True:
        try:
            return load(usable), actions
        except InputError as error:  # a column that nobody may need must not stop the rest
            if (broken := next((name for name in usable if f"in column {name!r}" in error.problem), None)) is None:
                raise
            if "`decimal`" in error.remedy or len(usable) == 1:
                raise
            usable.remove(broken)
            if "If the column holds a mode" not in error.remedy:
                log.problems[broken] = str(error)


def _tell_apart(logs: list[Log]) -> None:
    """Give a prefix to files that have a column of one name for the same period."""
    spans = [log.span for log in logs]
    clashing: list[tuple[Log, Log]] = []
    for (a, (a_start, a_end)), (b, (b_start, b_end)) in combinations(zip(logs, spans, strict=True), 2):
        is_alongside = min(a_end, b_end) - max(a_start, b_start) > 0.5 * min(a_end - a_start, b_end - b_start)
        if is_alongside and {c.name for c in a.columns} & {c.name for c in b.columns}:
            clashing.append((a, b))
    names = {column.name for pair in clashing for log in pair for column in log.columns}

    def undated(log: Log) -> str:
        return _DATES.sub("", log.stem).strip("-_ ")

    labels = (
        undated,
        lambda log: log.stem,
        lambda log: f"{log.path.parent.name}_{log.stem}",
        lambda log: log.path.name,
    )
    label = next((label for label in labels if all(label(a) != label(b) for a, b in clashing)), labels[-1])
    for log in logs:
        if names & {column.name for column in log.columns}:
            log.settings["prefix"], own = f"{label(log)}.", understand(label(log))
            for column in log.columns:
                column.name = f"{label(log)}.{column.name}"
                column.said = replace(column.said, place=own.place + column.said.place)


def _joined(parts: list[Column]) -> Column:
    if len(parts) == 1:
        return parts[0]
    times, first = np.unique(np.concatenate([part.readings.times for part in parts]), return_index=True)
    values = np.concatenate([part.readings.values for part in parts])[first]
    actions = frozenset().union(*(part.actions for part in parts))
    return replace(parts[0], readings=replace(parts[0].readings, times=times, values=values), actions=actions)
