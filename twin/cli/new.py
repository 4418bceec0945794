"""`twin new`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.terminal import say
from twin.core.errors import InputError

command = typer.Typer(no_args_is_help=True, help="Write a commented starter: a scenario, or a description.")


@command.command()
def scenario(
    model: Annotated[str, typer.Argument(help="A model file, or the name of a bundled model.")] = "apartment",
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path("scenario.toml"),
) -> None:
    """A scenario for a model."""
    from twin.scenarios.catalogue import starter_scenario

    named = Path(os.path.relpath(model, output.parent)).as_posix() if Path(model).is_file() else model
    _write(output, starter_scenario(model, named), f"twin run {output}")


@command.command()
def description(
    table: Annotated[Path, typer.Argument(help="A table of measurements.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: the table's name, with .toml.")
    ] = None,
) -> None:
    """A building's description, guessed from a table's header."""
    from twin.readers.starter import starter_description

    output = output or Path(f"{table.stem}.toml")
    _write(output, starter_description(table, output.parent), f"twin fit {output}")


def _write(path: Path, text: str, then: str) -> None:
    from twin.files.disk import write_files

    if path.exists():
        raise InputError(path, "it exists already", "Choose another name with -o, or remove it.")
    write_files({path: text})
    say(f"Wrote {path}. Read it and mend what is wrong, then: {then}")
