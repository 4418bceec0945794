"""Opening the description of a building."""

from pathlib import Path
from typing import Any

from twin.core.description import FORMAT, Description
from twin.core.errors import InputError
from twin.core.schema import check_format, validate
from twin.files.disk import PathLike
from twin.files.patterns import data_paths
from twin.files.settings import read_toml

BUNDLED = Path(__file__).parent / "bundled"


def bundled_descriptions() -> list[str]:
    """The names that `read_description` takes in place of a path."""
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def read_description(path: PathLike, *, data: PathLike | None = None) -> tuple[Description, list[Path]]:
    """A description, from a path or a bundled name, and the paths of its measurements.

    `data` is a folder to look in instead of the description's own, or one file to read instead of its
    files. The paths are checked when they are read, so a description can serve a DataFrame without them.
    """
    is_bundled = str(path) in bundled_descriptions() and not Path(path).is_file()
    file = BUNDLED / f"{path}.toml" if is_bundled else Path(path)
    content = read_toml(file, "building")
    check_format(content, FORMAT, path)
    if (key := _open_key(content)) is not None:
        raise InputError(f"{path}, {key}", 'it is still "?"', "Fill it in; the comment above it says what is missing.")
    description = validate(Description, content, path)
    return description, data_paths(Path() if is_bundled else file.parent, description.data.files, data)


def _open_key(table: dict[str, Any]) -> str | None:
    """The first key that `twin new description` left for the user."""
    for key, value in table.items():
        if value == "?" and key != "missing":
            return key
        if isinstance(value, dict) and key != "where" and (inner := _open_key(value)):
            return f"{key}.{inner}"
    return None
