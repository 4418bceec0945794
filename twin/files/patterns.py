"""The files that a description names."""

import glob
from pathlib import Path

from twin.core.errors import InputError
from twin.files.disk import PathLike


def data_paths(folder: Path, patterns: tuple[str, ...], data: PathLike | None) -> list[Path]:
    """The files that `patterns` name in `folder`, unless `data` is another folder, or one file instead."""
    if data is not None and not Path(data).is_dir():
        if not Path(data).exists():
            raise InputError(data, "there is no such file or folder", "Check the path.")
        return [Path(data)]
    folder = folder if data is None else Path(data)
    return list(dict.fromkeys(match for pattern in patterns for match in _matches(folder, pattern)))


def _matches(folder: Path, pattern: str) -> list[Path]:
    pattern = pattern.replace("\\", "/").replace("\0", "")
    matches = glob.glob(pattern, root_dir=folder) if "*" in pattern else []  # noqa: PTH207 (absolute patterns)
    return [folder / name for name in sorted(matches) or [pattern]]
