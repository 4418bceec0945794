"""Text with a separator between its cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from twin.core import limits
from twin.core.errors import InputError
from twin.files.text import decode
from twin.readers.tables.layout import HEAD_ROWS
from twin.readers.tables.words import is_number, is_stamp, tidy

TEXT = pd.StringDtype("pyarrow")
Rows = Iterable[tuple[int, list[str]]]  # each with its number in the file
Columns = tuple[NDArray[np.int64], list[pd.Series]]  # the rows' numbers, and the cells

_BLOCK = 2**23
_SHORT_ROWS = "rows with too few cells were taken to lack the last ones: {}, from line {}"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"SQLite format": "an SQLite database",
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
    if "\r" in text or "\0" in text:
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


def plain_columns(
    text: str, delimiter: str, first: int, width: int, columns: Sequence[int], notes: list[str]
) -> Columns | None:
    """The quick way, for the usual file: one row a line, and none wider than the header."""
    from pyarrow import csv as arrow

    names = [str(i) for i in range(width)]
    options = (
        arrow.ReadOptions(column_names=names, use_threads=False),
        arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        arrow.ConvertOptions(
            include_columns=list({names[i] for i in columns}), column_types=dict.fromkeys(names, pa.large_string())
        ),
    )
    tables, short, number = [], [], first
    for block in _blocks(text, first):
        try:
            table = arrow.read_csv(pa.BufferReader(block.encode(errors="replace")), *options)
        except pa.ArrowInvalid:
            if (padded := _padded(block, delimiter, width)) is None:
                return None
            table = arrow.read_csv(pa.BufferReader(padded[0]), *options)
            short.append(number + padded[1])
        if len(table) != block.count("\n") + (not block.endswith("\n")):
            return None
        tables.append(table)
        number += len(table)
    if not tables:
        return None
    if len(lines := np.concatenate([np.empty(0, int), *short])):
        notes.append(_SHORT_ROWS.format(len(lines), lines[0]))
    whole = pa.concat_tables(tables)
    return np.arange(first, number), [pd.Series(whole[names[i]], dtype=TEXT) for i in columns]


def _blocks(text: str, first: int) -> Iterator[str]:
    """The text from a line on, in pieces of whole lines."""
    start = 0
    for _ in range(first - 1):
        start = text.index("\n", start) + 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end


def _padded(block: str, delimiter: str, width: int) -> tuple[pa.Buffer, NDArray[np.int64]] | None:
    """Ragged lines, all made as wide as the header, and the places of those that were short."""
    if (
        '"' in block
        or "#" in block
        or (not block.endswith("\n") and block.rpartition("\n")[2].count(delimiter) < width - 1)
    ):
        return None
    lines = pc.split_pattern(pa.array([block.removesuffix("\n")]), "\n").flatten()
    marks = pc.count_substring(lines, delimiter).to_numpy()
    lines = pc.utf8_rtrim(lines, delimiter)
    lacking = width - 1 - pc.count_substring(lines, delimiter).to_numpy()
    if lacking.min() < 0:
        return None
    padded = pc.binary_join_element_wise(lines, pc.binary_repeat(delimiter, lacking), "\n", "")
    size = pc.sum(pc.binary_length(padded)).as_py()
    is_dated = pc.match_substring_regex(lines, r"\d[-/.]\d\d?[-/.]\d|\d:\d\d|\d{8}").to_numpy(zero_copy_only=False)
    return padded.buffers()[2][:size], np.flatnonzero(is_dated & (marks < width - 1))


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
        notes.append(_SHORT_ROWS.format(len(short), short[0]))


def find_delimiter(text: str) -> str:
    """The separator that makes the most times and numbers of the first lines."""
    lines = text[: 2**20].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    return max(",;\t|", key=partial(_values_found, lines[:10] + lines[10:][-10:]))


def without_alignment(text: str) -> str:
    """Columns that only spaces keep apart, with tabs in their place. Any other text stays as it is."""
    lines = [line for line in text[: 2**20].split("\n", HEAD_ROWS)[:HEAD_ROWS] if line.strip()][-10:-1]
    if not lines or any(re.search(r"[,;\t|]", line) or sum(map(is_number, line.split())) < 2 for line in lines):
        return text
    return re.sub(r"(?<![-/.]\d\d) +| +(?!\d\d?:| )", "\t", re.sub(r"(?m)^[# ]+| +$", "", text))


def too_many_rows(where: str, rows: int) -> InputError:
    return InputError(where, f"{rows:,} rows are over the limit of {limits.ROWS:,}", "Split or thin the table.")
