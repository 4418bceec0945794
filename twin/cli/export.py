"""`twin export`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli.terminal import say


def command(
    model: Annotated[str, typer.Argument(help="A model file, or the name of a bundled model.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="Ends in .casadi, .c or .fmu.")],
    function: Annotated[str, typer.Option(help="The function that a .casadi file holds: step, rhs, …")] = "step",
) -> None:
    """Write a model as a CasADi file, as stand-alone C, or as an FMU."""
    from twin.export import export
    from twin.export.variables import fmu_variables
    from twin.models.storage import load

    dynamics = (loaded := load(model)).to_casadi()
    written = export(dynamics, output, function)
    renamed = {one.label: one.name for one in fmu_variables(dynamics)} if output.suffix.lower() == ".fmu" else {}
    for symbol, names in (("x", dynamics.states), ("u", dynamics.inputs), ("d", dynamics.disturbances)):
        say(f"{symbol} = [{', '.join(renamed.get(name, name) for name in names)}]")
    units = "the units of its formulas" if loaded.kind == "system" else "SI units, with temperatures in K"
    say(f"Wrote {' and '.join(map(str, written))}: {units}, and a step of {dynamics.dt:g} s.")
