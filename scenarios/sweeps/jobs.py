"""One run of a sweep, packed with its files so that it can run on any machine."""

import copy
import hashlib
import json
import tempfile
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from twin.core import limits
from twin.core.errors import DataWarning, InputError, suggest
from twin.core.progress import silent
from twin.files.disk import PathLike, read_bytes
from twin.scenarios.format import read_scenario
from twin.scenarios.loading import load_scenario, located
from twin.scenarios.loop import play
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
) -> list[Job]:
    """Every combination, once. A controller's own parameter multiplies the runs of that controller alone."""
    jobs: dict[str, Job] = {}
    found, packed = set(), _Packer()
    for scenario in scenarios:
        content, path = read_scenario(scenario)
        load_scenario(content, path.parent, scenario, run_code=False)
        found |= content["controllers"].keys()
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
    return list(jobs.values())


def run_job(job: Job) -> Row:
    """The job's KPIs, or else its `error`."""
    try:
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # the client has given them
            for name, data in job.files.items():
                (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(zlib.decompress(data))
            ((_, outcome),) = play(load_scenario(job.content, Path(folder), job.labels["scenario"]), silent)
            return outcome.kpis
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


class _Packer:
    """Collects the files that a scenario names, and renames them in it to places inside one folder."""

    def __init__(self) -> None:
        self._read: dict[Path, bytes] = {}

    def __call__(self, content: dict[str, Any], folder: Path) -> dict[str, bytes]:
        files = {}
        for number, (table, key, name, suffix) in enumerate(_references(content, folder)):
            table[key], source = f"{number}/{Path(name).name}{suffix}", folder / name
            files[f"{number}/{source.name}"] = self._packed(source)
            for extra in table.get("files", ()) if suffix else ():
                if Path(extra).is_absolute() or ".." in Path(extra).parts:
                    raise InputError("files", f"{extra!r} is not beside the factory's file", "Move it there, or below.")
                files[f"{number}/{extra}"] = self._packed(source.parent / extra)
        return files

    def _packed(self, path: Path) -> bytes:
        if path not in self._read:
            self._read[path] = zlib.compress(read_bytes(path, limits.TABLE_BYTES), 1)
        return self._read[path]


def _references(table: Any, folder: Path, *, is_top: bool = True) -> Iterator[tuple[dict[str, Any], str, str, str]]:
    """Each table and key that names a file, with the file and what follows it."""
    for key, value in list(table.items() if isinstance(table, dict) else enumerate(table)):
        if isinstance(value, dict | list) and key != "options":
            yield from _references(value, folder, is_top=False)
        elif not isinstance(value, str):
            continue
        elif key == "file" or (is_top and key in ("model", "plant") and isinstance(located(value, folder), Path)):
            yield table, key, value, ""
        elif key == "factory" and (parts := value.rpartition(":"))[0].endswith(".py"):
            yield table, key, parts[0], f":{parts[2]}"
