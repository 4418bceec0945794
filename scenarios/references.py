"""The files that a scenario or a plant file names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from twin.files.settings import read_toml
from twin.scenarios.loading import located


class Reference(NamedTuple):
    """`table[key]` is the file's `name`, followed by `suffix`: a factory's is the colon and the function."""

    table: Any
    key: Any
    name: str
    suffix: str = ""

    @property
    def is_plant_file(self) -> bool:
        return self.key == "plant" and Path(self.name).suffix.lower() == ".toml"


def references(table: Any, folder: Path, *, is_top: bool = True) -> Iterator[Reference]:
    """Each place in a scenario's content that names a file."""
    for key, value in list(table.items() if isinstance(table, dict) else enumerate(table)):
        if isinstance(value, dict | list) and key != "options":
            yield from references(value, folder, is_top=False)
        elif not isinstance(value, str):
            continue
        elif key == "file" or (is_top and key in ("model", "plant") and isinstance(located(value, folder), Path)):
            yield Reference(table, key, value)
        elif key == "factory" and (parts := value.rpartition(":"))[0].endswith(".py"):
            yield Reference(table, key, parts[0], f":{parts[2]}")


def plant_references(content: dict[str, Any], folder: Path) -> list[Reference]:
    """Those of a plant file's `file` and `files` that are on this disk. Other names are the engine's business."""
    listed = content.get("files")
    further = [Reference(listed, *entry) for entry in enumerate(listed)] if isinstance(listed, list) else []
    found = [*references(content, folder, is_top=False), *further]
    return [reference for reference in found if (folder / str(reference.name)).exists()]


def input_files(content: dict[str, Any], path: Path) -> Iterator[Path]:
    """The file of a checked scenario, and all that it names."""
    yield path
    for reference in references(content, path.parent):
        yield (file := path.parent / reference.name)
        if reference.suffix:
            yield from (file.parent / name for name in reference.table.get("files", ()))
        if reference.is_plant_file:
            yield from (file.parent / inner.name for inner in plant_references(read_toml(file), file.parent))
