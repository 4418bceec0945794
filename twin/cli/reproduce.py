"""`twin reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.fit import save_and_show
from twin.cli.terminal import progress_bar, say, show_table

command = typer.Typer(no_args_is_help=True, help="Redo the paper's experiments, or make a bundled twin again.")

Output = Annotated[Path, typer.Option("--output", "-o", help="The folder to write in.")]
_FOLDER = Path("out/reproduce")


@command.command()
def piston(
    output: Output = _FOLDER,
    seeds: Annotated[int, typer.Option(min=1, max=100, help="How many; each takes about three minutes.")] = 3,
) -> None:
    """The paper's piston experiment, on simulated data: its figure and a table."""
    from twin.files.disk import check_writable, write_files
    from twin.studies import figures
    from twin.studies.piston_paper import MODELS, run_model

    check_writable(output / "piston.png")
    with progress_bar() as progress:
        outcomes = [run_model(model, seed, progress) for model in MODELS for seed in range(seeds)]
    header, rows = figures.piston_table(outcomes)
    table = "".join(",".join(row) + "\n" for row in (header, *rows))
    write_files({output / "piston.png": figures.piston_png(outcomes), output / "piston.csv": table})
    show_table(header, rows, "RMSE on held-out chunks against the noise-free truth, in standard deviations")
    say(f"Wrote {output / 'piston.png'} and piston.csv.")


@command.command()
def apartment(
    output: Output = _FOLDER,
    data: Annotated[
        Path | None, typer.Option(help="A folder with Empa's files. Without it, they are simulated.")
    ] = None,
) -> None:
    """The paper's two building figures and the gain over ARX. On simulated data, this makes the bundled twin."""
    from twin.files.disk import check_writable, write_files
    from twin.studies import bundled, figures

    check_writable(output / "apartment.json")
    with progress_bar() as progress:
        fit = bundled.apartment_twin(progress, data)
    pictures = {output / f"apartment-{name}.png": image for name, image in figures.apartment_pngs(fit).items()}
    write_files(pictures)
    save_and_show(fit, output / "apartment.json")
    for line in figures.gains_over_arx(fit):
        say(line)
    say(f"Wrote {' and '.join(map(str, pictures))}.")


@command.command()
def piston_twin(output: Output = _FOLDER) -> None:
    """Make the bundled piston twin again, from simulated, forced runs."""
    from twin.studies import bundled

    with progress_bar() as progress:
        fit = bundled.piston_twin(progress)
    save_and_show(fit, output / "piston.json")


@command.command()
def house_twin(
    description: Annotated[Path, typer.Argument(help="The description of the EHBE measurements of 2019.")],
    output: Output = _FOLDER,
) -> None:
    """Make the bundled house twin again, from measurements that you have downloaded."""
    from twin.studies import bundled

    with progress_bar() as progress:
        fit = bundled.house_twin(progress, description)
    save_and_show(fit, output / "house.json")
