"""`twin validate`."""

from typing import Annotated

import typer

from twin.cli.terminal import say


def command(
    files: Annotated[list[str], typer.Argument(help="Scenarios, descriptions, plant files or model files.")],
) -> None:
    """Check files and the data that they name, without running or fitting. No code in them is run."""
    from twin.scenarios.validation import validated

    for file in files:
        say(f"{file} is valid: {validated(file)}.", "green")
