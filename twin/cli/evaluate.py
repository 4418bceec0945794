"""`twin evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.terminal import show_table
from twin.core.errors import InputError


def command(
    model: Annotated[str, typer.Argument(help="A model file, or the name of a bundled model.")],
    data: Annotated[Path, typer.Argument(help="A table with the model's columns, a folder, or a .toml description.")],
    horizon: Annotated[str, typer.Option(help="For a building: how far ahead to predict.")] = "72h",
    settle: Annotated[
        int | None,
        typer.Option(min=1, help="For a system: the first rows, which set the state. Default: as in the fit."),
    ] = None,
) -> None:
    """Score a saved model on new data."""
    from twin.core.schema import parse_duration
    from twin.identification.evaluation import evaluation
    from twin.models.storage import load

    try:
        horizon_s = parse_duration(horizon).total_seconds()
    except ValueError as error:
        raise InputError("--horizon", str(error)) from None
    show_table(*evaluation(load(model), data, horizon_s, settle))
