"""`twin demo`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli import fit, run
from twin.cli.terminal import progress_bar, say


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for all files.")] = Path("twin-demo"),
) -> None:
    """The main job on simulated measurements of the NEST apartment: fit, close the loop, report."""
    from twin.scenarios.demo import write_demo

    say("The measurements are simulated: six weeks of the NEST apartment, from a detailed simulator.")
    with progress_bar() as progress:
        description, model, scenario = write_demo(output, progress)
    say(f"\n$ twin fit {description} -o {model}", "bold")
    fit.command(str(description), model)
    say(f"\n$ twin run {scenario} -o {output}", "bold")
    run.command(str(scenario), output)
