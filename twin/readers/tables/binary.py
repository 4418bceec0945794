"""Excel workbooks and Parquet files."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from itertools import chain

import pandas as pd
import pyarrow as pa

from twin.core import limits
from twin.core.errors import InputError, suggest
from twin.readers.tables.layout import HEAD_ROWS
from twin.readers.tables.words import is_stamp


def read_worksheet(where: str, content: bytes, name: str | None) -> list[list[str]]:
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
    except (InputError, MemoryError):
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


def read_parquet(where: str, content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        if rows <= limits.ROWS and 8 * rows * columns <= limits.TABLE_BYTES:
            return file.read().to_pandas()
    except MemoryError:
        raise
    except Exception as error:  # the pandas part of the metadata fails in many ways when damaged
        raise InputError(where, "this Parquet file is damaged", "Save it again.") from error
    raise InputError(where, f"{rows:,} rows of {columns} columns are over the limit", "Split or thin the table.")
