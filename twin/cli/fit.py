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
        str, typer.Argument(help="The .toml description of a building or a system, or a bundled name.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The model file; the report goes beside it. Default: NAME.json."),
    ] = None,
    data: Annotated[Path | None, typer.Option(help="A folder or a file to read instead of the description's.")] = None,
    kind: Annotated[str, typer.Option(help="For a building: network, paper or arx.")] = "network",
    seed: Annotated[int, typer.Option(min=0, help="For a system: the seed of its networks' first weights.")] = 0,
) -> None:
    """Learn a twin from measurements, and write its model file and its fit report."""
    from twin.files.disk import check_writable
    from twin.identification import fit_with_evidence

    output = output or Path(f"{Path(description).stem}.json")
    if output.suffix.lower() != ".json":
        raise InputError(output, "a model file ends in .json", f"Use -o {output.stem or 'model'}.json.")
    check_writable(output, output.with_suffix(".html"))
    with progress_bar() as progress:
        fit = fit_with_evidence(description, data, kind=kind, seed=seed, progress=progress)
    save_and_show(fit, output)


def save_and_show(fit: "BuildingFit | SystemFit", output: Path) -> None:
    """Write the model and its report together, and print the report's summary."""
    from twin.files.disk import write_files
    from twin.identification.reporting import report, summary

    write_files({output: fit.model.to_json(), output.with_suffix(".html"): report(fit, output.stem)})
    for note in fit.notes:
        show_warning(note)
    if table := summary(fit):
        show_table(*table)
    say(f"Wrote the model {output} and its report {output.with_suffix('.html')}.")
