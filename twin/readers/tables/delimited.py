"""Text with a separator between its cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from twin.core import limits
from twin.core.errors import InputError
from twin.files.disk import decode
from twin.readers.tables.layout import HEAD_ROWS, Layout
from twin.readers.tables.words import is_number, is_stamp, tidy

TEXT = pd.StringDtype("pyarrow")
Rows = Iterable[tuple[int, list[str]]]  # each with its number in the file
Columns = tuple[NDArray[np.int64], list[pd.Series]]  # the rows' numbers, and the cells

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF file",
}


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
    if text.count("\0", 0, 2000) > 3:
        raise InputError(where, "this is not a text file", "Save it as CSV, xlsx or Parquet.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    if (count := text.count("\n")) > limits.ROWS:
        raise too_many_rows(where, count)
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


def _values_found(lines: list[str], delimiter: str) -> tuple[int, int]:
    rows = [[tidy(cell) for cell in line.split(delimiter)[:50]] for line in lines if delimiter in line]
    others = set(";\t|") - {delimiter}
    cells = [cell for row in rows for cell in row if not others.intersection(cell)]
    return sum(3 if is_stamp(cell) else is_number(cell) for cell in cells), len(rows)


def plain_columns(text: str, delimiter: str, first: int, layout: Layout, columns: Sequence[int]) -> Columns | None:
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


def evened(where: str, rows: Rows, width: int, unended_line: int, notes: list[str]) -> Rows:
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
        notes.append(f"rows with too few cells were taken to lack the last ones: {len(short)}, from line {short[0]}")


def find_delimiter(text: str) -> str:
    """The separator that makes the most times and numbers of the first lines."""
    lines = text[: 2**20].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    return max(",;\t|", key=partial(_values_found, lines[:10] + lines[10:][-10:]))


def too_many_rows(where: str, rows: int) -> InputError:
    return InputError(where, f"{rows:,} rows are over the limit of {limits.ROWS:,}", "Split or thin the table.")
