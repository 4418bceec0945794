"""`twin run`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.terminal import progress_bar, say, show_table


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a bundled one.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder for the results. Default: out/NAME.")
    ] = None,
    junit: Annotated[Path | None, typer.Option(help="Also write the expectations here, as JUnit XML.")] = None,
) -> None:
    """Run a scenario in closed loop, and write its report. Exits 1 if an expectation fails."""
    from twin.scenarios import run
    from twin.scenarios.kpi_table import kpi_table

    output = output or Path("out", Path(scenario).stem)
    with progress_bar() as progress:
        result = run(scenario, output=output, junit=junit, progress=progress)
    show_table(*kpi_table(result.kpis), f"{Path(scenario).stem}, simulated in closed loop")
    for check in result.checks:
        say(f"{'pass' if check.passed else 'FAIL'}  {check.text}", "green" if check.passed else "bold red")
    say(f"Wrote the report {output / 'report.html'}, with kpis.json and the trajectories beside it.")
    if not result.passed:
        raise typer.Exit(1)
