"""`twin new plant`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.starters import write_starter
from twin.core.errors import InputError, suggest

_TYPES = {".idf": "energyplus", ".fmu": "fmu"}


def command(
    model: Annotated[Path, typer.Argument(help="An EnergyPlus .idf file, an .fmu, or the name of a BOPTEST case.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: the model's name, with .toml.")
    ] = None,
) -> None:
    """A plant file for a model of another simulator. The model is read, and not run."""
    from twin.plants.loading import PLANT_FILES

    output = output or Path(f"{model.stem}.toml")
    if kind := _TYPES.get(model.suffix.lower()):
        text = import_module(f"twin.plants.outside.{kind}").starter(model, output.parent)
        write_starter(output, text, f"twin record {output} --weather WEATHER.epw")
    elif case := PLANT_FILES.get(str(model)):
        write_starter(output, case.read_text(encoding="utf-8"), f"twin record {output}")
    elif model.suffix.lower() == ".epjson":
        remedy = f"Make an IDF of it with EnergyPlus's own converter: ConvertInputFormat {model}"
        raise InputError(model, "an EnergyPlus model must be in the IDF format", remedy)
    else:
        raise InputError(model, "this is no .idf file, .fmu file or BOPTEST case", suggest(str(model), PLANT_FILES))
