"""Writing a file for the user to edit."""

from pathlib import Path

from twin.cli.terminal import say
from twin.core.errors import InputError


def write_starter(path: Path, text: str, then: str) -> None:
    """Write it, never over another, and name the command that comes next."""
    from twin.files.disk import write_files

    if path.exists():
        raise InputError(path, "it exists already", "Choose another name with -o, or remove it.")
    write_files({path: text})
    say(f"Wrote {path}. Read it and mend what is wrong, then: {then}")
