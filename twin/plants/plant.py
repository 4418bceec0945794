"""The one contract of everything that a building's controller can act on."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd

from twin.core.arrays import Array
from twin.core.site import Site
from twin.core.units import ZERO_CELSIUS
from twin.operation.conditions import Conditions

Actuation = Literal["power", "setpoint"]


class Command(NamedTuple):
    """What a plant is told for one step, by zone. With neither power nor setpoints, its own control acts."""

    power_w: Array | None = None
    """Signed: heating above zero, cooling below."""
    share: Array | None = None
    """The same power, as a signed share of the most that the equipment can give in this step."""
    heating_k: Array | None = None
    """With `cooling_k`, the settings of the plant's own thermostats. They never cross."""
    cooling_k: Array | None = None


class Reading(NamedTuple):
    """A plant at the end of a step, without the faults and the noise of its sensors."""

    zones_k: Array
    power_w: Array
    """The signed power that each zone really got, as a mean over the step."""
    metered_w: Any = None
    """What its heating and cooling consumed in all, as a mean over the step, if it has meters."""
    state: Any = None
    """All that a pure plant needs to go on from here."""


class Span(NamedTuple):
    """The rows of the conditions at which a run begins, begins to be scored, and ends."""

    first: Any
    scored: Any
    last: Any


@dataclass(frozen=True)
class Surroundings:
    """The conditions that a plant brings along, on a grid of steps. None leaves a part to the scenario."""

    weather: pd.DataFrame
    price_per_kwh: Array | None = None
    lower_k: Array | None = None
    upper_k: Array | None = None
    co2_kg_per_kwh: Array | None = None

    def series(self) -> dict[str, Array]:
        """Those of the price and the band that it has, as an environment's options name them."""
        band = {"lower_c": self.lower_k, "upper_c": self.upper_k}
        series = {name: limit - ZERO_CELSIUS for name, limit in band.items() if limit is not None}
        return series if self.price_per_kwh is None else series | {"price": self.price_per_kwh}


class Plant(ABC):
    """A building with named zones. Making one starts nothing and runs no code; `reset` does, and `close` ends it.

    Attributes:
        label: What it is and whose simulator, for reports.
        site: Where it stands, if it knows.
        actuations: What it takes. The first is the default.
        is_pure: Its step depends on its arguments alone, so a run can be copied, and batched along leading axes.
        brings_surroundings: It has its own weather, which `surroundings` gives.
        takes_disturbances: It applies the conditions' scheduled occupancy, open windows and heater faults.
        zone_areas_m2, neighbours: Each zone's floor, and the zones that it touches, where it knows them.
        sensor_noise_k: The standard deviation of its thermometers.
        runs_once: Its user may set this, to spare it the cost of keeping a run's start for the next one.
    """

    label: str
    zones: tuple[str, ...]
    dt: float
    site: Site | None = None
    area_m2: float | None = None
    actuations: tuple[Actuation, ...] = ("setpoint",)
    is_pure: bool = False
    brings_surroundings: bool = False
    takes_disturbances: bool = False
    zone_areas_m2: Mapping[str, float] = {}
    neighbours: Mapping[str, tuple[str, ...]] | None = None
    sensor_noise_k: float = 0.0
    runs_once: bool = False

    def surroundings(self, index: pd.DatetimeIndex) -> Surroundings:
        """Its own conditions in the steps that start at these times. It may ask a server or run code."""
        raise NotImplementedError

    def prepare(self, conditions: Conditions, site: Site, seed: int) -> None:
        """Take the conditions of the runs to come, and refuse those that it cannot follow. It runs no code."""
        self.conditions, self.site = conditions, site

    @abstractmethod
    def reset(self, span: Span, zones_k: Array) -> Reading:
        """Begin a run, and end any other. A plant that can choose its first temperatures starts at `zones_k`."""

    @abstractmethod
    def step(self, before: Reading, command: Command, row: Any) -> Reading:
        """The step from that row of the conditions. Unless the plant is pure, the rows come in order."""

    def gains_w(self) -> Array | None:
        """The heat of people, lights and appliances in each zone at the end of the last step, if it knows that."""
        return None

    def own_kpis(self) -> dict[str, float | None]:
        """How the plant itself scores the run so far. Before a run, the names with no values."""
        return {}

    def close(self) -> None:  # noqa: B027
        """Leave nothing running. It may be called at any time, and again."""
