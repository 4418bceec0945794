"""A scenario that has been checked and is ready to run, whatever its plant."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from twin.core import limits
from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.operation.situation import Situation
from twin.plants.runs import History, Run
from twin.scenarios.format import ScenarioFile
from twin.scenarios.players import Players

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kpis = dict[str, float | None]
Table = tuple[list[str], list[list[str]]]

REFERENCE_LABEL = "a simulator that stands in for reality"


@dataclass(frozen=True)
class Outcome:
    """What one controller did, from the end of the warm-up."""

    history: History
    storage: Array
    kpis: Kpis
    fallback: str | None = None
    """Why a fallback acted, if one did."""
    plans: Mapping[int, Array] = field(default_factory=dict)
    """The temperatures that a building's controller planned, by the step at which it did."""


class Scenario(ABC):
    """Attributes:
    steps: How many are scored.
    first_row: The row of the first of them.
    kpi_names: Those that the plant's history gives.
    notes: What was assumed or changed.
    """

    file: ScenarioFile
    model: Any
    controllers: Players
    steps: int
    first_row: int
    kpi_names: tuple[str, ...]
    notes: list[str]

    @abstractmethod
    def warmed_up(self) -> Run:
        """A run of its own at the first scored row, with the warm-up as its history."""

    @abstractmethod
    def situation(self, row: int, measured: Array, applied: Array, steps: int) -> Situation[Any]:
        """What a controller with a horizon of `steps` is told at that row."""

    @abstractmethod
    def advance(self, run: Any, command: ArrayLike) -> None: ...

    @abstractmethod
    def kpis(self, history: History) -> Kpis: ...

    @abstractmethod
    def trajectory(self, history: History) -> pd.DataFrame:
        """A row for each step: the state at its start, and the inputs during it."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """What a reader of the report must know about the set-up."""

    @abstractmethod
    def figures(self, outcomes: dict[str, Outcome]) -> dict[str, "Figure"]:
        """The report's plots, by their headings."""

    def situation_in(self, run: Any, steps: int) -> Situation[Any]:
        """What a controller is told at the run's present row."""
        return self.situation(run.row, run.measured, run.applied, steps)

    def follow(self, run: Any, command: ArrayLike, controller: Any) -> None:
        """Take one step, with whatever else the controller wants beside its command."""
        self.advance(run, command)

    def compare(self, outcomes: dict[str, Outcome]) -> list[str]:
        """Add the KPIs that compare the controllers, and say what they mean."""
        return []

    def tables(self, outcomes: dict[str, Outcome]) -> dict[str, Table]:
        """The report's further tables, by their headings."""
        return {}

    def close(self) -> None:  # noqa: B027
        """End whatever runs outside this process."""

    def moment(self, time_s: float) -> str:
        """A situation's time, for a message."""
        if (site := getattr(self.model, "site", None)) is None:
            return f"{time_s:g} s"
        return f"{pd.Timestamp(time_s, unit='s', tz=site.timezone):%Y-%m-%d %H:%M}"

    def model_facts(self) -> dict[str, str]:
        origin, plant = self.model.provenance, self.file.plant
        learned = f", learned from {origin.data} data ({origin.source})" if origin.data != "none" else ""
        other = f"{plant}, {REFERENCE_LABEL}" if str(plant).endswith("-reference") else plant
        return {"Model": f"{self.file.model}{learned}. {origin.credit}", "Plant": other or "The model itself"}


def steps_of(file: ScenarioFile, dt: float) -> int:
    """The number of scored steps."""
    steps = file.duration.total_seconds() / dt
    if not 1 <= round(steps) <= limits.RUN_STEPS or abs(steps - round(steps)) > 1e-6:
        remedy = f"Use a whole number of them, from 1 to {limits.RUN_STEPS:,}."
        raise InputError("duration", f"it is {steps:,.6g} of the model's steps of {dt:g} s", remedy)
    return round(steps)


def horizon_of(controller: Any) -> int:
    return getattr(controller, "horizon_steps", 1)
