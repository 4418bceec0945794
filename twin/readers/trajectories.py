"""The description of a user's system, and its trajectories."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from twin.core.arrays import Array
from twin.core.description import Names
from twin.core.errors import InputError
from twin.core.options import TableOptions
from twin.core.schema import Duration, Schema, check_format, validate
from twin.files.patterns import data_paths
from twin.files.settings import read_toml
from twin.iph import System
from twin.readers.description import bundled_descriptions
from twin.readers.elapsed import read_elapsed

_JITTER = 0.25  # the share of a step by which a logger's clock may make a row early or late


class SystemData(TableOptions):
    """The files of trajectories. With a `step` of several rows, those are averaged.

    `settle` is the number of first rows that set the state of a free run, and are not scored.
    """

    files: Names = ()
    step: Duration | None = None
    settle: int = Field(default=50, ge=1)
    simulated: bool = False
    credit: str = ""


class SystemDescription(Schema):
    format: Literal[1] = 1
    system: System
    data: SystemData = SystemData()


class Trajectory(NamedTuple):
    """Row k holds the outputs at step k, where NaN is no reading, and the inputs from there to the next."""

    outputs: Array
    drive: Array
    """The inputs, then the disturbances."""


@dataclass(frozen=True)
class Experiment:
    """A system and trajectories of it, all at steps of `dt` seconds."""

    system: System
    dt: float
    trajectories: tuple[Trajectory, ...]
    data: SystemData = field(default_factory=SystemData)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.system.outputs or self.system.states)

    @property
    def longest(self) -> int:
        """The rows of the longest trajectory."""
        return max(len(run.outputs) for run in self.trajectories)

    def settling_rows(self, run: Trajectory) -> int:
        """How many rows set the state of a free run. They take at most a quarter of it, but hold some reading."""
        unread = int(np.argmax(~np.isnan(run.outputs).all(axis=1)))
        return min(unread + min(self.data.settle, max(len(run.outputs) // 4, 1)), len(run.outputs) - 1)

    def stacked(self) -> Trajectory:
        """All trajectories end to end."""
        return Trajectory(*map(np.vstack, zip(*self.trajectories, strict=True)))

    def split(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        """Values for all rows, by trajectory."""
        return np.split(rows, np.cumsum([len(run.outputs) for run in self.trajectories])[:-1])

    def sample(self, most: int, piece: int) -> tuple["Experiment", NDArray[np.intp]]:
        """About `most` rows, as evenly spread pieces of at most `piece`, and the numbers of those rows."""
        outputs, drive = self.stacked()
        if len(outputs) <= most:
            return self, np.arange(len(outputs))
        runs = self.split(np.arange(len(outputs)))
        pieces = [part for rows in runs for part in np.array_split(rows, -(-len(rows) // piece))]
        kept = [pieces[i] for i in np.linspace(0, len(pieces) - 1, len(pieces) * most // len(outputs)).astype(int)]
        sample = replace(self, trajectories=tuple(Trajectory(outputs[rows], drive[rows]) for rows in kept))
        return sample, np.concatenate(kept)

    def averaged(self, rows: int) -> "Experiment":
        """With steps of so many rows. A held input is the mean over a step, and all else that around its start."""
        is_held = [self.system.interpolation.get(name, "held") == "held" for name in self.system.drives]

        def means(values: Array) -> Array:
            return values[: len(values) // rows * rows].reshape(len(values) // rows, rows, values.shape[1]).mean(1)

        def centred(values: Array) -> Array:
            return means(values if rows % 2 else (values[:-1] + values[1:]) / 2)

        coarse = []
        for outputs, drive in self.trajectories:
            if len(shown := centred(outputs)) > 1:
                held = means(np.pad(drive[rows // 2 :], ((0, rows), (0, 0)), mode="edge") if drive.size else drive)
                coarse.append(Trajectory(shown, np.where(is_held, held[: len(shown)], centred(drive))))
        return replace(self, dt=self.dt * rows, trajectories=tuple(coarse))


def is_system(description: object) -> bool:
    """Whether this is a system or its description, and not a building's."""
    if isinstance(description, System):
        return True
    if not isinstance(description, str | os.PathLike):
        remedy = "Give the path of a .toml description, or a twin.iph.System."
        raise InputError("description", f"got a {type(description).__name__}", remedy)
    is_file = Path(description).suffix.lower() == ".toml" and str(description) not in bundled_descriptions()
    return is_file and "system" in read_toml(description, "system", "building")


def read_trajectories(description: Any, data: Any = None) -> Experiment:
    """`data` is a table, a path or a list of them; by default, the description's files.

    A trajectory ends with its table, where time starts again or jumps, and where an input is missing.
    """
    sources = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
    if isinstance(description, System):
        stated = SystemDescription(system=description)
    else:
        check_format(content := read_toml(description, "system"), 1, description)
        stated = validate(SystemDescription, content, description)
        if data is None or isinstance(data, str | os.PathLike):
            sources = list(data_paths(Path(description).parent, stated.data.files, data))
    if not sources:
        raise InputError("data", "no trajectories are given", "Pass DataFrames, or list files under [data].")
    system = stated.system
    options = stated.data.model_dump(include=set(TableOptions.model_fields), exclude_defaults=True)
    outputs, drive = list(system.outputs or system.states), list(system.drives)
    tables = [read_elapsed(source, columns=list(dict.fromkeys(outputs + drive)), **options) for source in sources]
    for name in (name for name in outputs + drive if all(table[name].isna().all() for table in tables)):
        raise InputError("data", f"the column {name!r} has no values", "Fill it, or take it out of the system.")
    steps = np.concatenate([np.diff(table.index) for table in tables])
    dt = _usual_step(steps[steps > 0]) if (steps > 0).any() else np.nan
    if np.mean((steps > 0) & (np.abs(steps / dt - 1) > _JITTER)) > 0.2:
        raise InputError("data", f"the rows are not evenly spaced, at about {dt:g} s", "Resample them to one step.")
    pieces = [piece for table in tables for piece in _unbroken(table, outputs, drive, dt)]
    experiment = Experiment(system, dt, tuple(pieces), stated.data)
    if pieces and stated.data.step is not None:
        rows = stated.data.step.total_seconds() / dt
        if round(rows) < 1 or abs(rows - round(rows)) > 0.01:
            raise InputError(f"{description}, data.step", f"it is no multiple of the rows' {dt:g} s", "Use one.")
        experiment = experiment.averaged(round(rows))
    readings = [trajectory.outputs for trajectory in experiment.trajectories]
    if not readings or np.isnan(np.vstack(readings)).all(axis=0).any():
        raise InputError("data", "there is no run of steps with all inputs and outputs", "Check the columns for gaps.")
    return experiment


def _usual_step(steps: Array) -> float:
    """The median step, unless rounded or jittery stamps put it beside the mean of those that are near it."""
    median = np.quantile(steps, 0.5, method="lower")
    mean = steps[np.abs(steps / median - 1) <= _JITTER].mean()
    return float(f"{median if abs(mean / median - 1) < 1e-3 else mean:.9g}")


def _unbroken(table: pd.DataFrame, outputs: list[str], drive: list[str], dt: float) -> list[Trajectory]:
    read, driven = table[outputs].to_numpy(), table[drive].to_numpy(dtype=float)
    unknown = np.isnan(driven).any(axis=1)
    breaks = 1 + np.flatnonzero(~(np.abs(np.diff(table.index) / dt - 1) <= _JITTER) | unknown[:-1] | unknown[1:])
    pieces = map(Trajectory, np.split(read, breaks), np.split(driven, breaks))
    return [piece for piece in pieces if len(piece.outputs) > 1]
