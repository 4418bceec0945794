"""`twin check`."""

from typing import Annotated

import typer

from twin.cli.terminal import say, show_table


def command(
    model: Annotated[str, typer.Argument(help="A model file, or the name of a bundled model.")],
    samples: Annotated[int, typer.Option(min=1, max=100_000, help="How many states and inputs to draw.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the draw.")] = 0,
) -> None:
    """Audit a model against the laws of thermodynamics. Exits 1 if a check fails."""
    from twin.models.storage import load

    loaded = load(model)
    from twin.audit import audit  # after loading, so that a bad file is refused without waiting for PyTorch

    findings = audit(loaded, samples=samples, seed=seed)
    rows = [
        (f.check, f"{f.residual:.1e}", "none", "not kept by Euler's step")
        if f.limit is None
        else (f.check, f"{f.residual:.1e}", f"{f.limit:.0e}", "pass" if f.passed else "FAIL")
        for f in findings
    ]
    show_table(("Check", "Relative residual", "Limit", "Result"), rows, f"{model}, at {samples} sampled points")
    if not all(finding.passed for finding in findings):
        say("The model fails the audit.", "bold red")
        raise typer.Exit(1)
    say("The model passes the audit.", "green")
