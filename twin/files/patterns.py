"""The files that a description names."""

import glob
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from twin.core.errors import InputError
from twin.core.sources import File
from twin.files.disk import PathLike


def data_paths(folder: Path, patterns: Sequence[str | File], data: PathLike | None) -> list[Path]:
    """The files that `patterns` name in `folder`, unless `data` is another folder, or one file instead."""
    if data is not None and not Path(data).is_dir():
        if not Path(data).exists():
            raise InputError(data, "there is no such file or folder", "Check the path.")
        return [Path(data)]
    folder = folder if data is None else Path(data)
    written = [pattern if isinstance(pattern, str) else pattern.path for pattern in patterns]
    return list(dict.fromkeys(match for pattern in written for match in _matches(folder, pattern)))


def entries_for(path: PathLike, entries: Sequence[File]) -> list[File]:
    """The entries that name a file, by the end of its path. A file that stands in for the only one takes its entry."""
    parts = Path(path).parts

    def closeness(entry: File) -> tuple[int, bool]:
        wanted = [part for part in PurePosixPath(entry.path.replace("\\", "/")).parts if part not in ("..", "/")]
        pairs = zip(reversed(parts), reversed(wanted), strict=False)
        is_pattern = "*" in entry.path
        fits = len(wanted) <= len(parts) and all(fnmatchcase(a, b) if is_pattern else a == b for a, b in pairs)
        return (len(wanted), not is_pattern) if fits else (0, False)

    ranks = [closeness(entry) for entry in entries]
    best = max(ranks, default=(0, False))
    if best[0] == 0 and len({entry.path for entry in entries}) != 1:
        return [File(path=str(path))]
    return [entry for entry, rank in zip(entries, ranks, strict=True) if rank == best]


def _matches(folder: Path, pattern: str) -> list[Path]:
    pattern = pattern.replace("\\", "/").replace("\0", "")
    matches = glob.glob(pattern, root_dir=folder) if "*" in pattern else []  # noqa: PTH207 (absolute patterns)
    return [folder / name for name in sorted(matches) or [pattern]]
