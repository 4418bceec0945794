"""The folder of a run's results. A later run replaces what an earlier one wrote there, and nothing else."""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from twin.core.errors import InputError
from twin.files.disk import is_among
from twin.files.names import file_stems

REPORT, KPIS = "report.html", "kpis.json"

_SEAL = re.compile(rb"<!-- written with ([\w\x80-\xff-]+\.csv): ([0-9a-f]{64}) -->")
_TRAJECTORY_HEADER = rb"\Atime,.*(_temperature_c,|,energy_j)"
_MARKS = {
    REPORT: rb"(?s)\A<!doctype html>.* A closed-loop simulation\.</p>",
    KPIS: rb'\A\{\}\s*\Z|"decision_ms":',
}


def trajectory_files(folder: Path, controllers: Collection[str]) -> dict[str, Path]:
    """By controller."""
    return {name: folder / f"{stem}.csv" for name, stem in zip(controllers, file_stems(controllers), strict=True)}


def seals(tables: Mapping[Path, str]) -> str:
    """Lines for the report's end, by which a later run knows these files for as long as nobody changes them."""
    return "".join(f"\n<!-- written with {path.name}: {_digest(text.encode())} -->" for path, text in tables.items())


def refuse_foreign(folder: Path, tables: Iterable[Path]) -> None:
    """Refuse to write a run's results over a file that is no run's."""
    earlier = _earlier(folder)
    marks = {path: _TRAJECTORY_HEADER for path in tables if path not in earlier}
    refuse_unmarked({folder / name: mark for name, mark in _MARKS.items()} | marks)


def refuse_unmarked(marks: Mapping[Path, bytes]) -> None:
    """Refuse any of these files that holds something, but not the pattern by which it is known as one of ours."""
    for path, mark in marks.items():
        if (content := _content(path, 2**20)) and not re.search(mark, content):
            problem = "a result would replace this file, which no run wrote"
            raise InputError(path, problem, "Move it, or choose another folder for the results.")


def leftovers(folder: Path, in_use: Collection[Path]) -> tuple[list[Path], list[Path]]:
    """The last run's trajectories that are not in use: those that are as it wrote them, and the others."""
    stale = {path: seal for path, seal in _earlier(folder).items() if path.is_file() and not is_among(path, in_use)}
    untouched = [path for path, seal in stale.items() if _digest(_content(path)) == seal]
    return untouched, [path for path in stale if path not in untouched]


def _earlier(folder: Path) -> dict[Path, str | None]:
    """The last run's trajectories, with their seals if the report has them."""
    files: dict[Path, str | None] = {}
    with suppress(ValueError, TypeError, AttributeError):
        files = dict.fromkeys(trajectory_files(folder, json.loads(_content(folder / KPIS)).keys()).values())
    sealed = _SEAL.findall(_content(folder / REPORT))
    return files | {folder / name.decode(errors="replace"): seal.decode() for name, seal in sealed}


def _content(path: Path, most: int = -1) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(most)
    return b""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
