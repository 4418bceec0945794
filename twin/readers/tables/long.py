"""Long tables, in which a row holds one reading and names the series that it belongs to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from twin.core.options import TableOptions
from twin.readers.tables.cells import Cells
from twin.readers.tables.columns import require_column, time_columns
from twin.readers.tables.delimited import TEXT
from twin.readers.tables.numbers import as_text
from twin.readers.tables.picking import take_picked
from twin.readers.tables.table import Table, Timed, Unseen, as_table, read_clock
from twin.readers.tables.words import fold, tidy, unit_in


@dataclass(frozen=True)
class Shape:
    """The columns that name a row's series, and the one that holds its reading."""

    names: tuple[str, ...]
    values: str
    on_change: bool = False


KNOWN_SHAPES = (Shape(("entity_id",), "state", on_change=True),)  # Home Assistant's history
_UNIT_COLUMNS = ("unit", "units", "unitofmeasurement", "uom", "einheit")


def known_shape(cells: Cells) -> Shape | None:
    names = set(map(fold, cells.names))
    return next((shape for shape in KNOWN_SHAPES if names >= set(map(fold, (*shape.names, shape.values)))), None)


def _in_one_piece(column: pd.Series) -> pd.Series:
    """Arrow joins a column's pieces for every pick of rows, which would cost the whole table for each series."""
    if column.dtype == TEXT and isinstance(text := pa.array(column), pa.ChunkedArray):
        return pd.Series(text.combine_chunks(), dtype=TEXT)
    return column.reset_index(drop=True)


class LongTable:
    """A series is called by its names, joined by dots. Its other columns are "series.column"."""

    def __init__(self, cells: Cells, shape: Shape, options: TableOptions) -> None:
        self._cells, self._options, self._clock = cells, options, time_columns(cells, options)
        naming = [require_column(cells, name) for name in shape.names]
        self._value = require_column(cells, shape.values)
        others = [i for i, name in enumerate(cells.names) if name and i not in (*naming, *self._clock)]
        self._rows, taken = take_picked(cells, [*naming, *self._clock, *others], options)
        self._taken = dict(zip([*self._clock, *others], map(_in_one_piece, taken[len(naming) :]), strict=True))
        self._others = [i for i in others if i != self._value]
        labels = as_text(taken[0])
        for column in taken[1 : len(naming)]:
            labels = labels + "." + as_text(column)
        places, distinct = pd.factorize(labels)
        del taken, labels
        merged, names = pd.factorize(np.array([tidy(name) for name in distinct.tolist()], object))
        order = np.argsort(merged[places], kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(merged[places]))[:-1]) if len(order) else []
        self.series: dict[str, NDArray[np.intp]] = dict(zip(names, groups, strict=True))
        self._folded = {fold(name): name for name in self.series}

    def attributes(self, series: str) -> list[str]:
        """The names of the further columns in which a series has something."""
        rows = self.series[series][:: len(self.series[series]) // 200 + 1]
        filled = [i for i in self._others if (as_text(self._taken[i].iloc[rows]) != "").any()]
        return list(dict.fromkeys(f"{series}.{self._cells.names[i]}" for i in filled))

    def find(self, name: str) -> tuple[str, list[int]] | None:
        """The series that a name means, and the columns that hold it. A header may repeat a column's name."""
        if (whole := name if name in self.series else self._folded.get(fold(name))) is not None:
            return whole, [self._value]
        for i in (self._value, *self._others):
            own = self._cells.names[i]
            if name.endswith(f".{own}") and (series := name.removesuffix(f".{own}")) in self.series:
                return series, [j for j in (self._value, *self._others) if self._cells.names[j] == own]
        return None

    def cells_of(self, series: str, columns: list[int]) -> pd.Series:
        first, *others = (self._taken[i].iloc[self.series[series]].reset_index(drop=True) for i in columns)
        for other in others:
            first = first.where(as_text(first) != "", other)
        return first

    def tables(self, wanted: Mapping[str, str], unseen: Unseen | None, worded: Collection[str]) -> list[Table]:
        """A table for each wanted series that is here. `wanted` gives the file's name for each of ours."""
        found = {name: place for name, own in wanted.items() if (place := self.find(own))}
        if not found:
            return []
        kept = np.zeros(len(self._rows), bool)
        for series, _ in found.values():
            kept[self.series[series]] = True
        # The stamps are read together, since one series alone may not show the order of day and month.
        parts = [self._taken[i] if kept.all() else _in_one_piece(self._taken[i][kept]) for i in self._clock]
        written, stamps, time_name = read_clock(self._cells, self._clock, self._rows[kept], parts, self._options)
        notes = [
            note for note in self._cells.notes if "too few cells" not in note
        ]  # a series need not have all columns
        written = _in_one_piece(written)
        place_among_kept, tables = np.cumsum(kept) - 1, []
        for name, (series, columns) in found.items():
            rows = place_among_kept[self.series[series]]
            own = replace(stamps, wall=stamps.wall[rows], offset=stamps.offset[rows])
            if len(rows) == 1 and len(found) > 1 and np.isnat(own.wall[0]):  # a footer, such as a total
                continue
            raw, units = {name: self.cells_of(series, columns)}, {name: self._unit(series, columns[0])}
            part = Timed(self._rows[self.series[series]], written.iloc[rows], own, time_name, raw, units)
            tables.append(as_table(replace(self._cells, notes=notes), part, self._options, unseen, worded))
        return tables

    def _unit(self, series: str, column: int) -> str:
        stated = [i for i in self._others if fold(self._cells.names[i]) in _UNIT_COLUMNS and column == self._value]
        first = self.series[series][:1]
        own = tidy(as_text(self._taken[stated[0]].iloc[first]).iloc[0]) if stated else ""
        return own or unit_in(series) or self._cells.units[column]
