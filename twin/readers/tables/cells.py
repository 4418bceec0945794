"""The cells of a CSV, Excel, Parquet or JSON file, or of a DataFrame, before they are given a meaning."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from functools import partial
from itertools import islice
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from twin.core import limits
from twin.core.options import TableOptions
from twin.files.disk import PathLike, read_bytes
from twin.readers.tables.across import hours_down
from twin.readers.tables.binary import read_parquet, read_worksheet
from twin.readers.tables.delimited import (
    TEXT,
    Columns,
    Rows,
    evened,
    find_delimiter,
    plain_columns,
    split_rows,
    text_of,
    too_many_rows,
    without_alignment,
)
from twin.readers.tables.headers import following_headers, has_other_header
from twin.readers.tables.layout import HEAD_ROWS, find_layout
from twin.readers.tables.packed import is_json, read_json, unpacked
from twin.readers.tables.titles import Title
from twin.readers.tables.vendors import Export, export_of
from twin.readers.tables.words import bare, tidy, unit_in

_ZONE_COLUMN = re.compile(r"timezone|zeitzone|tz$|aikavyöhyke|tijdzone|tidszon")


@dataclass(frozen=True)
class Cells:
    """A table with named columns, of which only those that are asked for are read."""

    where: str
    names: list[str]
    units: list[str]
    sample: Callable[[int], list[str]]  # the first cells of a column that are not empty
    take: Callable[[Sequence[int]], Columns]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    is_indexed_by_time: bool = False
    title: Title = field(default_factory=Title)

    @property
    def export(self) -> Export:
        return export_of(self.names)

    @property
    def zone(self) -> tzinfo | None:
        """The clock that a column or the title states, or that this kind of export is always on."""
        named = [i for i, name in enumerate(self.names) if _ZONE_COLUMN.match(bare(name))]
        if {cell.upper() for i in named for cell in self.sample(i)} in ({"UTC"}, {"GMT"}):
            return UTC
        return self.title.zone or (ZoneInfo(self.export.timezone) if self.export.timezone else None)

    @property
    def place(self) -> Callable[[int], str]:
        """Names a row by its number. It outlives the cells without keeping the file's text in memory."""
        prefix = f"{self.where}, {'line' if self.delimiter else 'row'}"
        return lambda row: f"{prefix} {row}"


def open_cells(source: PathLike | pd.DataFrame, options: TableOptions, expected: Sequence[str] = ()) -> Cells:
    """A table, by its content and not its suffix. `expected` names help to find the header."""
    if isinstance(source, pd.DataFrame):
        cells = _frame_cells("the DataFrame", source)
        return replace(cells, is_indexed_by_time=isinstance(source.index, pd.DatetimeIndex))
    cells = _file_cells(str(source), source, options, expected)
    if (hourly := hours_down(cells.names, cells.sample, cells.take, expected)) is not None:
        cells = replace(_frame_cells(cells.where, hourly), title=cells.title, notes=cells.notes)
    known = cells.export.units
    units = [
        unit or known.get(bare(name)) or cells.title.unit_of(name)
        for name, unit in zip(cells.names, cells.units, strict=True)
    ]
    return replace(cells, units=units)


def read_content(path: PathLike, options: TableOptions) -> bytes:
    """The bytes of a table, out of their archive if they are in one."""
    return unpacked(str(path), read_bytes(path, limits.TABLE_BYTES), options.sheet)


def _file_cells(where: str, path: PathLike, options: TableOptions, expected: Sequence[str]) -> Cells:
    content = read_content(path, options)
    if content.startswith(b"PAR1"):
        return _frame_cells(where, read_parquet(where, content))
    if content.startswith(b"PK\x03\x04"):
        sheet = None if (options.sheet or "").endswith(".xlsx") else options.sheet
        return _sheet_cells(where, read_worksheet(where, content, sheet), expected)
    text = text_of(where, content, options.encoding)
    if not is_json(text):
        return _text_cells(where, without_alignment(text), expected)
    frame, facts = read_json(where, text)
    title = Title(tuple(f"{key} {value}" for key, value in facts.items()), {bare(k): v for k, v in facts.items()})
    return replace(_frame_cells(where, frame), title=title)


def _text_cells(where: str, text: str, expected: Sequence[str]) -> Cells:
    delimiter = find_delimiter(text)
    head = list(islice(split_rows(where, text, delimiter), HEAD_ROWS))
    layout = find_layout(where, [row for _, row in head], expected)
    notes: list[str] = []

    def take(columns: Sequence[int]) -> Columns:
        width, is_reordered = len(layout.names), has_other_header(text, delimiter, layout.names)
        notes.clear()  # a reader may take columns more than once
        first = head[layout.start][0] if layout.start < len(head) and not is_reordered else None
        if first and (plain := plain_columns(text, delimiter, first, width, columns, notes)):
            return plain
        rows: Rows = islice(split_rows(where, text, delimiter), layout.start, None)
        rows = following_headers(rows, layout.names, notes) if is_reordered else rows
        return _gather(evened(where, rows, width, text.count("\n") + 1, notes), columns)

    sample = partial(_sample, [row for row in head[layout.start :] if not "".join(row[1][:1]).startswith(("#", "**"))])
    return Cells(where, layout.names, layout.units, sample, take, delimiter, notes, title=layout.title)


def _gather(rows: Rows, columns: Sequence[int]) -> Columns:
    numbers: list[int] = []
    chunks: list[list[pa.Array]] = [[] for _ in columns]
    remaining = iter(rows)
    while block := list(islice(remaining, 20_000)):
        numbers += [number for number, _ in block]
        for chunk, i in zip(chunks, columns, strict=True):
            chunk.append(pa.array([row[i] if i < len(row) else "" for _, row in block], pa.string()))
    cells = [pd.Series(pa.chunked_array(chunk, pa.string()), dtype=TEXT) for chunk in chunks]
    return np.array(numbers, dtype=np.int64), cells


def _sample(rows: Rows, column: int) -> list[str]:
    cells = (tidy(row[column]) for _, row in rows if column < len(row))
    return list(islice(filter(None, cells), 30))


def _sheet_cells(where: str, rows: list[list[str]], expected: Sequence[str]) -> Cells:
    width = max(map(len, rows[:HEAD_ROWS]), default=0)  # a last column may have no name
    layout = find_layout(where, [row + [""] * (width - len(row)) for row in rows[:HEAD_ROWS]], expected)
    body = list(enumerate(rows, 1))[layout.start :]
    notes: list[str] = []
    body = list(following_headers(body, layout.names, notes))
    sample, take = partial(_sample, body[:HEAD_ROWS]), partial(_gather, body)
    return Cells(where, layout.names, layout.units, sample, take, notes=notes, title=layout.title)


def _frame_cells(where: str, frame: pd.DataFrame) -> Cells:
    if len(frame) > limits.ROWS:
        raise too_many_rows(where, len(frame))
    names = [str(name) for name in ("" if frame.index.name is None else frame.index.name, *frame.columns.tolist())]
    if names[0] in names[1:]:
        names[0] = ""

    def take(columns: Sequence[int]) -> Columns:
        cells = [frame.iloc[:, i - 1] if i else pd.Series(frame.index.to_flat_index()) for i in columns]
        return np.arange(1, len(frame) + 1), cells

    def sample(column: int) -> list[str]:
        cells = frame.iloc[:30, column - 1] if column else frame.index[:3].to_flat_index()
        return [tidy(str(cell)) for cell in cells.dropna()]

    return Cells(where, names, [unit_in(name) for name in names], sample, take)
