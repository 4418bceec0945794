"""A scenario's files, gathered so that it can run on a machine that does not have them."""

import json
import os
import zlib
from datetime import date, time
from pathlib import Path
from typing import Any

from twin.core import limits
from twin.core.errors import InputError
from twin.files.disk import read_bytes
from twin.files.settings import read_toml
from twin.scenarios.references import plant_references, references

Files = dict[str, bytes]


class Packer:
    """Collects the files that a scenario names, and renames them in it to places inside one folder.

    Attributes:
        read: The compressed content of each file so far, which the jobs of a sweep share.
    """

    def __init__(self) -> None:
        self.read: dict[Path, bytes] = {}

    def __call__(self, content: dict[str, Any], folder: Path) -> Files:
        packed: Files = {}
        for number, reference in enumerate(references(content, folder)):
            source = folder / reference.name
            name, files = source.name, {source.name: self._packed(source)}
            if reference.is_plant_file:
                name, files = self._plant(source)
            for extra in reference.table.get("files", ()) if reference.suffix else ():
                if Path(extra).is_absolute() or ".." in Path(extra).parts:
                    raise InputError("files", f"{extra!r} is not beside the factory's file", "Move it there, or below.")
                files |= self._tree(source.parent / extra, source.parent)
            reference.table[reference.key] = f"{number}/{name}{reference.suffix}"
            packed |= {f"{number}/{place}": data for place, data in files.items()}
        return packed

    def _plant(self, path: Path) -> tuple[str, Files]:
        """The plant file's place, and the files. They keep their layout, since one may name another by its path."""
        path = Path(os.path.normpath(path.absolute()))
        named = plant_references(content := read_toml(path), path.parent)
        sources = [Path(os.path.normpath(path.parent / reference.name)) for reference in named]
        # Paths start at the root, since files may lie anywhere, on Windows even on different drives.
        places = [Path(*source.parts[1:]) for source in (path, *sources)]
        shared = Path(os.path.commonpath([place.parent for place in places]))
        own, *others = (place.relative_to(shared) for place in places)
        files: Files = {}
        for reference, source, place in zip(named, sources, others, strict=True):
            reference.table[reference.key] = Path(os.path.relpath(place, own.parent)).as_posix()
            files |= {
                (place.parent / name).as_posix(): data for name, data in self._tree(source, source.parent).items()
            }
        if isinstance(engine := content.get("installation"), str) and (path.parent / engine).is_dir():
            content["installation"] = str(path.parent / engine)  # too large to carry, so it is used where it is
        text = "".join(f"{_toml(key)} = {_toml(value)}\n" for key, value in content.items())
        return own.as_posix(), files | {own.as_posix(): zlib.compress(text.encode())}

    def _tree(self, path: Path, base: Path) -> Files:
        """A file, or all those in a folder."""
        found = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
        return {f.relative_to(base).as_posix(): self._packed(f) for f in found if "__pycache__" not in f.parts}

    def _packed(self, path: Path) -> bytes:
        if path not in self.read:
            self.read[path] = zlib.compress(read_bytes(path, limits.TABLE_BYTES), 1)
        return self.read[path]


def unpack(files: Files, folder: Path) -> None:
    """Write them into a folder."""
    for name, data in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(zlib.decompress(data))


def _toml(value: Any) -> str:
    """A value of a TOML file, written on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
