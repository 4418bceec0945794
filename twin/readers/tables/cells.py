"""The cells of a CSV, Excel or Parquet file, or of a DataFrame, before they are given a meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import partial
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from twin import limits
from twin.errors import InputError, suggest
from twin.files.disk import PathLike, decode, read_bytes
from twin.readers.options import TableOptions
from twin.readers.tables.layout import HEAD_ROWS, Layout, find_layout
from twin.readers.tables.words import is_number, is_stamp, tidy, unit_in

TEXT = pd.StringDtype("pyarrow")
Rows = Iterable[tuple[int, list[str]]]  # each with its number in the file
Columns = tuple[NDArray[np.int64], list[pd.Series]]  # the rows' numbers, and the cells

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF file",
}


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

    @property
    def place(self) -> Callable[[int], str]:
        """Names a row by its number. It outlives the cells without keeping the file's text in memory."""
        prefix = f"{self.where}, {'line' if self.delimiter else 'row'}"
        return lambda row: f"{prefix} {row}"


def open_cells(source: PathLike | pd.DataFrame, options: TableOptions, expected: Sequence[str] = ()) -> Cells:
    """A table, by its content and not its suffix. `expected` names help to find the header."""
    if isinstance(source, pd.DataFrame):
        return _frame_cells("the DataFrame", source)
    where, content = str(source), read_bytes(source, limits.TABLE_BYTES)
    if content.startswith(b"PAR1"):
        return _frame_cells(where, _parquet(where, content))
    if content.startswith(b"PK\x03\x04"):
        return _sheet_cells(where, _worksheet(where, content, options.sheet), expected)
    return _text_cells(where, text_of(where, content, options.encoding), expected)


def text_of(where: str, content: bytes, encoding: str | None = None) -> str:
    """The text of a file, with plain line ends."""
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(where, f"this is {kind}", "Save it as CSV, xlsx or Parquet.")
    try:
        text = content.decode(encoding) if encoding else decode(content)
    except UnicodeError:
        raise InputError(where, f"this is not {encoding} text", "Change or remove `encoding`.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text[:2000]:
        raise InputError(where, "this is not a text file", "Save it as CSV, xlsx or Parquet.")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    if (count := text.count("\n")) > limits.ROWS:
        raise _too_many(where, count)
    return text


def split_rows(where: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows of delimited text, each with the number of its first line."""
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    remedy = "Close it, or remove it."
    try:
        for row in reader:
            # A cell may hold a few line breaks, but one that holds rows of data has swallowed them.
            if reader.line_num > number and any(cell.count(delimiter) > 1 and "\n" in cell for cell in row):
                raise InputError(f"{where}, line {number}", "a quotation mark is never closed", remedy)
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        problem = "a cell is far too long, or a quotation mark is never closed"
        raise InputError(f"{where}, line {number}", problem, remedy) from None


def _text_cells(where: str, text: str, expected: Sequence[str]) -> Cells:
    lines = text[: 2**20].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    delimiter = max(",;\t|", key=partial(_values_found, lines[:10] + lines[10:][-10:]))
    head = list(islice(split_rows(where, text, delimiter), HEAD_ROWS))
    layout = find_layout(where, [row for _, row in head], expected)
    notes: list[str] = []

    def take(columns: Sequence[int]) -> Columns:
        if layout.start < len(head) and (
            plain := _plain(text, delimiter, head[layout.start][0], layout, columns)
        ):
            return plain
        rows = islice(split_rows(where, text, delimiter), layout.start, None)
        return _gather(_evened(where, rows, len(layout.names), text.count("\n") + 1, notes), columns)

    return Cells(
        where, layout.names, layout.units, partial(_sample, head[layout.start :]), take, delimiter, notes
    )


def _values_found(lines: list[str], delimiter: str) -> tuple[int, int]:
    rows = [[tidy(cell) for cell in line.split(delimiter)[:50]] for line in lines if delimiter in line]
    others = set(";\t|") - {delimiter}
    cells = [cell for row in rows for cell in row if not others.intersection(cell)]
    return sum(3 if is_stamp(cell) else is_number(cell) for cell in cells), len(rows)


def _plain(text: str, delimiter: str, first: int, layout: Layout, columns: Sequence[int]) -> Columns | None:
    """The quick way, for the usual file: one row a line, and all as wide as the header."""
    from pyarrow import csv as arrow

    names = [str(i) for i in range(len(layout.names))]
    wanted = {names[i]: pa.string() for i in columns}
    try:
        table = arrow.read_csv(
            pa.BufferReader(text.encode(errors="replace")),
            arrow.ReadOptions(column_names=names, skip_rows=first - 1, use_threads=False),
            arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow.ConvertOptions(include_columns=list(wanted), column_types=wanted),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != text.count("\n") + (not text.endswith("\n")) - (first - 1):
        return None
    return first + np.arange(len(table)), [pd.Series(table[names[i]], dtype=TEXT) for i in columns]


def _evened(where: str, rows: Rows, width: int, unended_line: int, notes: list[str]) -> Rows:
    """Rows that fit the header. A cell too many would put values under the wrong names."""
    short = []
    for number, row in rows:
        if row and row[0].lstrip().startswith("#"):
            continue
        if any(cell.strip() for cell in row[width:]) and any(is_stamp(tidy(cell)) for cell in row):
            remedy = "Name every column, and put numbers with commas in quotes or separate the cells with ;."
            raise InputError(f"{where}, line {number}", f"{len(row)} cells stand under {width} names", remedy)
        if len(row) < width and any(is_stamp(tidy(cell)) for cell in row):
            if number == unended_line:
                notes.append(f"line {number} was dropped: the file ends in the middle of it")
                continue
            short.append(number)
        yield number, row
    if short:
        notes.append(
            f"rows with too few cells were taken to lack the last ones: {len(short)}, from line {short[0]}"
        )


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
    layout = find_layout(where, rows[:HEAD_ROWS], expected)
    body = list(enumerate(rows, 1))[layout.start :]
    return Cells(
        where, layout.names, layout.units, partial(_sample, body[:HEAD_ROWS]), partial(_gather, body)
    )


def _worksheet(where: str, content: bytes, name: str | None) -> list[list[str]]:
    """The named sheet, or else the only one that holds times."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > limits.TABLE_BYTES:
            raise InputError(where, f"it unpacks to {unpacked / 2**20:,.0f} MiB, over the limit", "Split it.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if name is not None and name not in book.sheetnames:
                raise InputError(where, f"there is no `sheet` {name!r}", suggest(name, book.sheetnames))
            sheets = {}
            for sheet in book.worksheets if name is None else [book[name]]:
                sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table
                sheets[sheet.title] = [[_as_text(cell) for cell in row] for row in sheet.values]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class for a damaged file
        raise InputError(where, "this is no xlsx workbook, or a damaged one", "Save it again.") from error
    dated = [key for key, rows in sheets.items() if sum(map(is_stamp, chain(*rows[:HEAD_ROWS]))) > 2]
    if len(dated) > 1:
        raise InputError(where, f"several sheets hold data: {', '.join(dated)}", "Name one with `sheet`.")
    return sheets[dated[0]] if dated else max(sheets.values(), key=len, default=[])


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime):  # stored as a fraction of a day, so a little off the second
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        return _as_text(datetime.combine(datetime.min, cell)).split()[1]
    return "" if cell is None else str(cell)


def _parquet(where: str, content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        if rows <= limits.ROWS and 8 * rows * columns <= limits.TABLE_BYTES:
            return file.read().to_pandas()
    except Exception as error:  # the pandas part of the metadata fails in many ways when damaged
        raise InputError(where, "this Parquet file is damaged", "Save it again.") from error
    raise InputError(
        where, f"{rows:,} rows of {columns} columns are over the limit", "Split or thin the table."
    )


def _frame_cells(where: str, frame: pd.DataFrame) -> Cells:
    if len(frame) > limits.ROWS:
        raise _too_many(where, len(frame))
    names = [
        str(name) for name in ("" if frame.index.name is None else frame.index.name, *frame.columns.tolist())
    ]
    if names[0] in names[1:]:
        names[0] = ""

    def take(columns: Sequence[int]) -> Columns:
        cells = [frame.iloc[:, i - 1] if i else pd.Series(frame.index.to_flat_index()) for i in columns]
        return np.arange(1, len(frame) + 1), cells

    def sample(column: int) -> list[str]:
        cells = frame.iloc[:30, column - 1] if column else frame.index[:3].to_flat_index()
        return [tidy(str(cell)) for cell in cells.dropna()]

    return Cells(where, names, [unit_in(name) for name in names], sample, take)


def _too_many(where: str, rows: int) -> InputError:
    return InputError(
        where, f"{rows:,} rows are over the limit of {limits.ROWS:,}", "Split or thin the table."
    )
