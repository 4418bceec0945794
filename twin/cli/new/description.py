"""`twin new description`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.starters import write_starter


def command(
    table: Annotated[Path, typer.Argument(help="A table of measurements.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: the table's name, with .toml.")
    ] = None,
) -> None:
    """A building's description, guessed from a table's header."""
    from twin.readers.starter import starter_description

    output = output or Path(f"{table.stem}.toml")
    write_starter(output, starter_description(table, output.parent), f"twin fit {output}")
