"""`twin new plant`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.starters import write_starter
from twin.core.errors import InputError

_TYPES = {".idf": "energyplus", ".fmu": "fmu"}


def command(
    model: Annotated[Path, typer.Argument(help="An EnergyPlus .idf file, or an .fmu for co-simulation.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: the model's name, with .toml.")
    ] = None,
) -> None:
    """A plant file for a model of another simulator. The model is read, and not run."""
    if (kind := _TYPES.get(model.suffix.lower())) is None:
        raise InputError(model, "this is neither an .idf nor an .fmu file", "Give one of those.")
    output = output or Path(f"{model.stem}.toml")
    text = import_module(f"twin.plants.outside.{kind}").starter(model, output.parent)
    write_starter(output, text, f"twin record {output} --weather WEATHER.epw")
