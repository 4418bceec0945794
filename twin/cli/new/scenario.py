"""`twin new scenario`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.starters import write_starter


def command(
    model: Annotated[str, typer.Argument(help="A model file, or the name of a bundled model.")] = "apartment",
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path("scenario.toml"),
) -> None:
    """A scenario for a model."""
    from twin.scenarios.catalogue import starter_scenario

    named = Path(os.path.relpath(model, output.parent)).as_posix() if Path(model).is_file() else model
    write_starter(output, starter_scenario(model, named), f"twin run {output}")
