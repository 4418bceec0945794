"""`twin fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.terminal import progress_bar, say, show_table, show_warning
from twin.core.errors import InputError

if TYPE_CHECKING:
    from twin.identification.building.result import BuildingFit
    from twin.identification.system.result import SystemFit


def command(
    description: Annotated[
        str | None, typer.Argument(help="The .toml description of a building or a system, or a bundled name.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The model file; the report goes beside it. Default: NAME.json."),
    ] = None,
    data: Annotated[Path | None, typer.Option(help="A folder or a file to read instead of the description's.")] = None,
    previous: Annotated[
        str | None, typer.Option("--from", help="A building's twin to update. It is kept if it predicts better.")
    ] = None,
    kind: Annotated[str, typer.Option(help="For a building: network, paper or arx.")] = "network",
    seed: Annotated[int, typer.Option(min=0, help="For a system: the seed of its networks' first weights.")] = 0,
) -> None:
    """Learn a twin from measurements, and write its model file and its fit report."""
    from twin.files.disk import check_writable
    from twin.identification import fit_with_evidence

    name = f"{Path(previous).stem}-updated" if previous else Path(description or "model").stem
    output = output or Path(f"{name}.json")
    if output.suffix.lower() != ".json":
        raise InputError(output, "a model file ends in .json", f"Use -o {output.stem or 'model'}.json.")
    check_writable(output, output.with_suffix(".html"))
    with progress_bar() as progress:
        fit = fit_with_evidence(description, data, kind=kind, previous=previous, seed=seed, progress=progress)
    save_and_show(fit, output)


def save_and_show(fit: "BuildingFit | SystemFit", output: Path) -> None:
    """Write the model and its report together, and print the report's summary."""
    from twin.files.disk import write_files
    from twin.identification.building.result import BuildingFit
    from twin.identification.reporting import report, summary

    model = fit.kept if isinstance(fit, BuildingFit) else fit.model
    write_files({output: model.to_json(), output.with_suffix(".html"): report(fit, output.stem)})
    if isinstance(fit, BuildingFit):
        _show_verdict(fit)
    for note in fit.notes:
        show_warning(note)
    if table := summary(fit):
        show_table(*table)
    if isinstance(fit, BuildingFit):
        _show_physics(fit)
    say(f"Wrote the model {output} and its report {output.with_suffix('.html')}.")


def _show_verdict(fit: "BuildingFit") -> None:
    from twin.identification.building.report import update_outcome

    if outcome := update_outcome(fit):
        say(outcome, "bold")
    colour = "red" if fit.verdict.is_unfit else "yellow" if fit.verdict.causes else "green"
    say(f"Verdict: {fit.verdict.words}.", f"bold {colour}")
    for cause in fit.verdict.causes:
        say(f"  - {cause}")


def _show_physics(fit: "BuildingFit") -> None:
    from twin.identification.building.report import findings, physics_table

    if table := physics_table(fit):
        show_table(*table)
    for finding in findings(fit):
        say(finding)
