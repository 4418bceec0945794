"""`twin sweep`."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli.terminal import progress_bar, say, show_table
from twin.core.errors import InputError
from twin.core.stopping import exit_code, unwinding_on_termination

_MOST_SEEDS = 100_000


def command(
    scenarios: Annotated[list[str], typer.Argument(help="Scenario files, or names of bundled ones.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder. A sweep that was begun there goes on.")
    ] = Path("out/sweep"),
    controller: Annotated[list[str] | None, typer.Option(help="Only this controller; may be repeated.")] = None,
    seeds: Annotated[str | None, typer.Option(help="Like 0-9 or 1,5,7.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", help="Like controllers.mpc.horizon=12h,24h; may be repeated.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to use instead.")] = None,
) -> None:
    """Run scenarios × controllers × seeds × values into one table and a plot. Exits 1 if a run failed."""
    from twin.reports.numbers import rounded
    from twin.scenarios import sweep

    parameters = dict(map(_setting, settings or []))
    try:
        with unwinding_on_termination(), progress_bar() as progress:
            table = sweep(
                scenarios,
                controllers=controller,
                seeds=_seeds(seeds) if seeds else None,
                parameters=parameters,
                output=output,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
    except KeyboardInterrupt as interruption:
        say(f"Interrupted. The finished runs are kept in {output}, and the same command goes on.", "bold red")
        raise typer.Exit(exit_code(interruption)) from None
    failed, labels = table[table["error"] != ""], ["scenario", "controller", *parameters]
    kpis = [name for name in ("cost", "discomfort_kh", "settling_s", "effort") if name in table]
    kpis += ["solver_failures"] if "fallback_reason" in table else []
    means = table[kpis].groupby([table[label].fillna("").astype(str) for label in labels], sort=False).mean()
    show_table([*labels, *kpis], [[*key, *map(rounded, row)] for key, row in means.iterrows()], "Means over the seeds")
    for _, row in failed.head(10).iterrows():
        say(f"FAILED  {row['controller']}, seed {row['seed']}: {row['error']}", "bold red")
    say(f"Wrote {output / 'sweep.csv'} and sweep.png: {len(table)} runs, of which {len(failed)} failed.")
    if len(failed):
        raise typer.Exit(1)


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < len(span) <= _MOST_SEEDS:
            raise InputError("--seeds", f"got {text!r}", f"Write up to {_MOST_SEEDS:,} of them like 0-9 or 1,5,7.")
        seeds += span
    return seeds


def _setting(text: str) -> tuple[str, list[Any]]:
    key, _, values = text.partition("=")
    if not (key and values):
        raise InputError("--set", f"got {text!r}", "Write it like controllers.mpc.horizon=12h,24h.")
    return key.strip(), [_value(value.strip()) for value in values.split(",")]


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text
