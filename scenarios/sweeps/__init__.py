"""Many runs into one table."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from twin.core.errors import InputError
from twin.core.progress import Progress, silent
from twin.files.disk import PathLike, check_writable, write_files
from twin.scenarios.sweeps.jobs import make_jobs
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
    jobs = make_jobs(
        [scenarios] if isinstance(scenarios, str | os.PathLike) else scenarios, controllers, seeds, parameters
    )
    check_writable(*([folder / "sweep.csv"] if folder else []))
    journal = Journal(folder and folder / "runs.jsonl")
    waiting = [job for job in jobs if "error" in journal.rows.get(job.key, {"error": "not run"})]
    stage = f"Running {len(waiting)} of {len(jobs)} runs"
    progress(stage, 0.0)
    results = on_cluster(waiting, scheduler) if scheduler else on_processes(waiting, workers or os.cpu_count() or 1)
    with closing(results):
        for done, (job, row) in enumerate(results, 1):
            journal.add(job.key, row)
            progress(stage, done / len(waiting))
    table = pd.DataFrame([job.labels | {"error": ""} | journal.rows[job.key] for job in jobs])
    if folder is not None:
        from twin.scenarios.sweeps.summary import summary_png, table_csv

        write_files(
            {folder / "sweep.csv": table_csv(table), folder / "sweep.png": summary_png(table, list(parameters))}
        )
    return table
