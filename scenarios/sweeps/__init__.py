"""Many runs into one table."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from twin.core.errors import DataWarning, FallbackWarning, InputError
from twin.core.progress import Progress, silent
from twin.files.disk import PathLike, check_writable, write_files
from twin.scenarios.folder import refuse_unmarked
from twin.scenarios.result import fallback_note
from twin.scenarios.sweeps.jobs import Job, make_jobs
from twin.scenarios.sweeps.journal import Journal
from twin.scenarios.sweeps.workers import on_cluster, on_processes


def sweep(
    scenarios: PathLike | Sequence[PathLike],
    *,
    controllers: Sequence[str] | None = None,
    seeds: Sequence[int] | None = None,
    parameters: Mapping[str, Sequence[Any]] | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Run scenarios × controllers × seeds × parameter values. A row is a run, and a failed one has an `error`.

    Args:
        controllers: Names; by default, all of each scenario.
        seeds: By default, each scenario's own.
        parameters: Values for dotted keys, like `{"controllers.mpc.horizon": ["12h", "24h"]}`.
        output: A folder for `sweep.csv` and `sweep.png`. Runs that already succeeded there are not run again.
        workers: The number of local processes; by default, one for each core.
        scheduler: The address of a Dask scheduler to use instead.
    """
    parameters, folder = dict(parameters or {}), None if output is None else Path(output)
    if workers is not None and workers < 1:
        raise InputError("workers", f"got {workers}", "Use one or more.")
    names = [scenarios] if isinstance(scenarios, str | os.PathLike) else scenarios
    jobs, inputs = make_jobs(names, controllers, seeds, parameters)
    if folder is not None:
        _check_folder(folder, inputs)
    journal = Journal(folder and folder / "runs.jsonl")
    try:
        _run(jobs, journal, workers or os.cpu_count() or 1, scheduler, progress)
    finally:
        # Also after an interruption, so that the folder never shows an earlier sweep as if it were this one.
        rows = [job.labels | {"error": ""} | journal.rows.get(job.key, {"error": "not run"}) for job in jobs]
        table = pd.DataFrame(rows)
        if folder is not None and any(job.key in journal.rows for job in jobs):
            from twin.scenarios.sweeps.summary import summary_png, table_csv

            plot = summary_png(table, list(parameters))
            write_files({folder / "sweep.csv": table_csv(table), folder / "sweep.png": plot})
    _warn_of_fallbacks(table)
    return table


def _check_folder(folder: Path, inputs: set[Path]) -> None:
    table, plot, runs = folder / "sweep.csv", folder / "sweep.png", folder / "runs.jsonl"
    check_writable(table, plot, runs, inputs=inputs)
    marks = {table: rb"\Ascenario,controller,seed,", runs: rb"\A\s*\Z|(?m:^)\{\"key\": "}
    is_begun = table.exists() or runs.exists()  # a plot has no mark, but is never written alone
    refuse_unmarked(marks if is_begun else {plot: rb"(?!)"})


def _run(jobs: list[Job], journal: Journal, workers: int, scheduler: str | None, progress: Progress) -> None:
    """Add to the journal each job that has not yet succeeded."""
    waiting = [job for job in jobs if "error" in journal.rows.get(job.key, {"error": "not run"})]
    stage, done, has_warned = f"Running {len(waiting)} of {len(jobs)} runs", 0, False

    def on_idle() -> None:
        nonlocal has_warned
        progress(text := f"Waiting for a worker: the cluster at {scheduler} has none", done / len(waiting))
        if progress is silent and not has_warned:
            warnings.warn(f"{text}. Start one with `dask worker {scheduler}`.", DataWarning, stacklevel=5)
        has_warned = True

    progress(stage, 0.0)
    with closing(on_cluster(waiting, scheduler, on_idle) if scheduler else on_processes(waiting, workers)) as results:
        for job, row in results:
            journal.add(job.key, row)
            done += 1
            progress(stage, done / len(waiting))


def _warn_of_fallbacks(table: pd.DataFrame) -> None:
    for name, runs in table.groupby("controller", sort=False) if "fallback_reason" in table else ():
        if len(reasons := runs["fallback_reason"].dropna()):
            who, steps = f"{name}, in {len(reasons)} of {len(runs)} runs", int(runs["solver_failures"].sum())
            warnings.warn(
                fallback_note(who, {"solver_failures": steps}, reasons.iloc[0]), FallbackWarning, stacklevel=3
            )
