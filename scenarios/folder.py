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
_TRAJECTORY_HEADER = re.compile(rb"time,.*(_temperature_c,|,energy_j)")


def trajectory_files(folder: Path, controllers: Collection[str]) -> dict[str, Path]:
    """By controller."""
    return {name: folder / f"{stem}.csv" for name, stem in zip(controllers, file_stems(controllers), strict=True)}


def seals(tables: Mapping[Path, str]) -> str:
    """Lines for the report's end, by which a later run knows these files for as long as nobody changes them."""
    return "".join(f"\n<!-- written with {path.name}: {_digest(text.encode())} -->" for path, text in tables.items())


def refuse_foreign(folder: Path, tables: Iterable[Path]) -> None:
    """Refuse to write a trajectory over a table that is no run's."""
    earlier = _earlier(folder)
    for path in tables:
        if path.is_file() and path not in earlier and not _TRAJECTORY_HEADER.match(_content(path, 2**20)):
            problem = "a controller's trajectory would replace this file, which no run wrote"
            raise InputError(path, problem, "Choose another folder for the results, or rename the controller.")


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
