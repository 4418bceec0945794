"""Bounded reads, and writes that happen whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from twin.core.errors import InputError, suggest

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    path = Path(path)
    if "\0" in str(path):
        raise InputError(repr(str(path)), "no path can hold a NUL character", "Remove it.")
    try:
        if path.exists() and not path.is_file():
            raise InputError(path, "this is not a file", "Give the path of a file.")
        if (size := path.stat().st_size) > limit:
            problem = f"the file has {size / 2**20:,.1f} MiB, over the limit of {limit / 2**20:,.0f} MiB"
            raise InputError(path, problem, "Check that it is the right file, or split it.")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        alike = sorted(p.name for p in path.parent.glob("*") if p.suffix == path.suffix)
        hint = suggest(path.name, alike) if alike else "Check the path."
        raise InputError(path, "there is no such file", hint) from None
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path and its rights.") from None


def write_files(contents: Mapping[Path, str | bytes], remove: Iterable[Path] = ()) -> None:
    """Write a set of files. No earlier one is replaced or removed until all are safely on disk."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise InputError(path, "this is a folder", "Give the name of a file to write.")
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary = path.with_name(f".{secrets.token_hex(8)}.part")
            with temporary.open("xb") as file:
                staged[path] = temporary
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
        for path in remove:
            path.unlink(missing_ok=True)
    except OSError as error:
        remedy = "Check the path, its rights and the free space."
        raise InputError(path, f"cannot be written ({error.strerror})", remedy) from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether one of `others` is the same file, under whatever name."""
    return any(
        path.samefile(other) if path.exists() and other.exists() else path.resolve() == other.resolve()
        for other in others
    )


def check_writable(*paths: Path, inputs: Collection[Path] = ()) -> None:
    """Refuse, before a long job, files that could not be written after it, or that would replace its `inputs`."""
    for number, path in enumerate(paths):
        if is_among(path, inputs):
            raise InputError(path, "a result would replace this file, which is an input", "Choose another path.")
        if is_among(path, paths[:number]):
            raise InputError(path, "two results would be written to this file", "Choose another path for one.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir():
            raise InputError(path, "this is a folder", "Give the name of a file to write.")
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(path, f"cannot be written, as {folder} is no folder to write in", "Choose another path.")
