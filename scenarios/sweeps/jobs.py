"""One run of a sweep, packed with its files so that it can run on any machine."""

import copy
import hashlib
import json
import tempfile
import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from twin.core.errors import DataWarning, InputError, suggest
from twin.core.progress import silent
from twin.files.disk import PathLike
from twin.scenarios.format import read_scenario
from twin.scenarios.loading import load_scenario
from twin.scenarios.loop import play
from twin.scenarios.references import input_files
from twin.scenarios.running import opened
from twin.scenarios.sweeps.packing import Packer, unpack
from twin.version import __version__

Row = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """`labels` start its row of the table. `key` changes with anything that could change its result."""

    labels: Row
    content: dict[str, Any]
    files: dict[str, bytes]
    key: str


def make_jobs(
    scenarios: Sequence[PathLike],
    controllers: Sequence[str] | None,
    seeds: Sequence[int] | None,
    parameters: Mapping[str, Sequence[Any]],
) -> tuple[list[Job], set[Path]]:
    """Every combination once, and the files that they read.

    A controller's own parameter multiplies the runs of that controller alone.
    """
    jobs: dict[str, Job] = {}
    inputs: set[Path] = set()
    found, packed = set(), Packer()
    for scenario in scenarios:
        content, path = read_scenario(scenario)
        opened(scenario, run_code=False)  # which also gives its notes
        found |= content["controllers"].keys()
        inputs.update(input_files(content, path))
        for name in (name for name in content["controllers"] if not controllers or name in controllers):
            own = {
                k: v
                for k, v in parameters.items()
                if not k.startswith("controllers.") or k.startswith(f"controllers.{name}.")
            }
            for seed, *values in product(seeds or [content.get("seed", 0)], *own.values()):
                variant = copy.deepcopy(content | {"controllers": {name: content["controllers"][name]}, "expect": {}})
                settings = dict(zip(own, values, strict=True))
                for key, value in {"seed": seed, **settings}.items():
                    _set(variant, key, value)
                labels = (
                    {"scenario": str(scenario), "controller": name, "seed": seed} | dict.fromkeys(parameters) | settings
                )
                files = packed(variant, path.parent)
                digests = {file: zlib.crc32(data) for file, data in files.items()}
                identity = json.dumps([__version__, str(scenario), variant, digests], sort_keys=True, default=str)
                key = hashlib.sha256(identity.encode()).hexdigest()[:20]
                jobs[key] = Job(labels, variant, files, key)
    for name in (*(controllers or ()), *(key.split(".")[1] for key in parameters if key.startswith("controllers."))):
        if name not in found:
            raise InputError("the sweep", f"no scenario has a controller {name!r}", suggest(name, sorted(found)))
    return list(jobs.values()), inputs | packed.read.keys()


def run_job(job: Job) -> Row:
    """The job's KPIs, with a `fallback_reason` if a fallback acted, or else its `error`."""
    try:
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # the client has given them
            unpack(job.files, Path(folder))
            ((_, outcome),) = play(load_scenario(job.content, Path(folder), job.labels["scenario"]), silent)
            return outcome.kpis | ({} if outcome.fallback is None else {"fallback_reason": outcome.fallback})
    except (Exception, SystemExit) as error:
        return {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}


def _set(content: dict[str, Any], dotted: str, value: Any) -> None:
    *parents, last = dotted.split(".")
    table: Any = content
    try:
        for step in parents:
            table = table[int(step)] if isinstance(table, list) else table.setdefault(step, {})
        table[last] = value
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(dotted, "the scenario has no table at this place", "Name a key of the scenario.") from None
