"""Compressed files, and JSON."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from twin.core import limits
from twin.core.errors import InputError, suggest

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ\0": lzma.open}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".xlsx", ".parquet", ".epw", ".mos")


def unpacked(where: str, content: bytes, member: str | None) -> bytes:
    """What a .gz, .bz2, .xz or .zip file holds; any other content as it is."""
    opener = next((opener for signature, opener in _STREAMS.items() if content.startswith(signature)), None)
    try:
        if opener is not None:
            return _read(where, opener(io.BytesIO(content)))
        if content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return _read(where, archive.open(_member(where, archive.namelist(), member)))
    except InputError:
        raise
    except _DAMAGE as error:
        problem = "this is no archive or xlsx workbook that can be read: an encrypted or damaged one"
        raise InputError(where, problem, "Get it again, or unpack it yourself.") from error
    return content


def _read(where: str, stream: Any) -> bytes:
    content = io.BytesIO()
    with stream:
        while block := stream.read(2**24):
            if content.write(block) and content.tell() > limits.TABLE_BYTES:
                problem = f"unpacked, it is over the limit of {limits.TABLE_BYTES / 2**20:,.0f} MiB"
                raise InputError(where, problem, "Split it.")
    return content.getvalue()


def _member(where: str, names: list[str], wanted: str | None) -> str:
    files = [name for name in names if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")]
    if wanted is not None:
        if found := [name for name in files if wanted in (name, PurePosixPath(name).name)]:
            return found[0]
        if len(files) != 1 or not files[0].endswith(".xlsx"):
            raise InputError(where, f"it holds no file {wanted!r}", suggest(wanted, files))
    tables = [name for name in files if name.lower().endswith(_TABLES)] or files
    tables = [name for name in tables if name.lower().endswith(".epw")] or tables  # it comes with other formats
    if len(tables) != 1:
        raise InputError(where, f"it holds {len(tables)} tables", f"Name one with `sheet`. {suggest('', tables)}")
    return tables[0]


def is_json(text: str) -> bool:
    start = "".join(text[:200].split())
    return start.startswith(('{"', '[{"', '[[{"'))


def read_json(where: str, text: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table in JSON lines or in a JSON document, and the plain values beside it.

    A document's table is its longest list of objects, or its longest object of equally long lists, with any others
    that have the same columns.
    """
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = _lines(where, text)
        tables = list(_tables(content, 0))
        frame = max(tables, key=len, default=pd.DataFrame())
        if len(alike := [table for table in tables if table.columns.equals(frame.columns)]) > 1:
            frame = pd.concat(alike, ignore_index=True)  # like "today" and "tomorrow"
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(where, f"this is not valid JSON: {error}", "Export it again.") from None
    if frame.empty:
        raise InputError(where, "this JSON holds no table", "Give an object for each row, or a list for each column.")
    beside = content.items() if isinstance(content, dict) else ()
    facts = {key: str(value) for key, value in beside if isinstance(value, str | int | float)}
    for key, units in beside:
        if key.endswith("units") and isinstance(units, dict):
            facts |= {name: f"({unit})" for name, unit in units.items()}
    return frame.astype({name: "string" for name, column in frame.items() if column.dtype == object}), facts


def _lines(where: str, text: str) -> list[Any]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            rows += [json.loads(line)] if line.strip() else []
        except ValueError:
            raise InputError(f"{where}, line {number}", "this is not valid JSON", "Mend or remove the line.") from None
    return rows


def _tables(content: Any, depth: int) -> Iterator[pd.DataFrame]:
    if isinstance(content, list) and content:
        rows = [row for part in content for row in (part if isinstance(part, list) else [part])]
        if all(isinstance(row, dict) for row in rows):
            yield pd.json_normalize(rows)
            yield from _tables(rows[0], depth + 1) if len(rows) == 1 else ()
    elif isinstance(content, dict) and depth < 10:
        lists = {key: value for key, value in content.items() if isinstance(value, list) and value}
        plain = {key: value for key, value in lists.items() if not isinstance(value[0], dict | list)}
        if len(plain) > 1 and len(set(map(len, plain.values()))) == 1:
            yield pd.DataFrame(plain)
        for value in content.values():
            yield from _tables(value, depth + 1)
