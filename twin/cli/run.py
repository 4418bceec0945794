"""`twin run`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.terminal import progress_bar, say, show_error, show_table, show_warning
from twin.core.errors import InputError
from twin.core.stopping import exit_code, unwinding_on_termination


def command(
    scenario: Annotated[str, typer.Argument(help="A scenario file, or the name of a bundled one.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder for the results. Default: out/NAME.")
    ] = None,
    junit: Annotated[Path | None, typer.Option(help="Also write the expectations here, as JUnit XML.")] = None,
) -> None:
    """Run a scenario in closed loop, and write its report. Exits 1 if an expectation fails."""
    from twin.scenarios.kpi_table import kpi_table
    from twin.scenarios.result import fallback_note
    from twin.scenarios.running import attempt

    output = output or Path("out", Path(scenario).stem)
    try:
        with unwinding_on_termination(), progress_bar() as progress:
            result, errors = attempt(scenario, output, junit, progress)
    except KeyboardInterrupt as interruption:
        say("Interrupted. No results were written.", "bold red")
        raise typer.Exit(exit_code(interruption)) from None
    if result.kpis:
        show_table(*kpi_table(result.kpis), f"{Path(scenario).stem}, simulated in closed loop")
    for finding in result.findings:
        say(finding)
    for name, reason in result.fallbacks.items():
        show_warning(fallback_note(name, result.kpis[name], reason))
    for check in result.checks:
        say(f"{'pass' if check.passed else 'FAIL'}  {check.text}", "green" if check.passed else "bold red")
    if result.unfinished:
        say(f"INCOMPLETE  {', '.join(result.unfinished)} did not finish.", "bold red")
    say(f"Wrote the report {output / 'report.html'}, with kpis.json and the trajectories beside it.")
    for error in errors:
        if isinstance(error, KeyboardInterrupt):
            raise typer.Exit(exit_code(error))
        if not isinstance(error, InputError):
            raise error
        show_error(error)
    if not result.passed:
        raise typer.Exit(2 if errors else 1)
