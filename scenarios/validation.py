"""Checking a file of any kind. Models and solvers take seconds to import, so only the kinds that need them do."""

import warnings
from pathlib import Path

from twin.core.errors import DataWarning
from twin.files.settings import kind_of, read_toml
from twin.readers.description import read_description
from twin.readers.records import read_record


def validated(file: str) -> str:
    """What a file of any of our kinds holds. It raises an `InputError` if it is not sound."""
    if Path(file).suffix.lower() == ".json":
        from twin.models.storage import load

        return f"a model of the kind {load(file).kind!r}"
    kind = kind_of(read_toml(file, "scenario", "building", "system", "plant")) if Path(file).is_file() else None
    if kind == "plant":
        from twin.plants.outside import open_plant

        return f"a plant with {len(open_plant(Path(file), 900.0).zones)} zones"
    if kind == "system":
        from twin.readers.trajectories import read_trajectories

        experiment = read_trajectories(file)
        return f"a system with {len(experiment.trajectories)} trajectories at steps of {experiment.dt:g} s"
    if kind == "building":
        record = read_record(*read_description(file))
        for note in record.notes:
            warnings.warn(note, DataWarning, stacklevel=2)
        return f"a building with {len(record.zones)} zones and {len(record):,} steps of {record.dt / 60:g} min"
    from twin.scenarios.running import opened

    scenario = opened(file, run_code=False)
    return f"a scenario of {scenario.steps:,} steps for {', '.join(scenario.controllers)}"
