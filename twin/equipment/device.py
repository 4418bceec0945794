"""What every device is, and what the devices of a building pass to each other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import pandas as pd

from twin.core.arrays import Array, Tensor
from twin.core.schedules import Schedule
from twin.core.schema import Schema
from twin.core.site import Site
from twin.equipment.program import Linear, Program
from twin.iph.ops import Ops

Series = Callable[[Array, Array, Any], Array]
"""From the outdoor temperature in °C and the irradiance in some rows, and those rows, to a power in W."""


def used_w(electric_w: Mapping[str, Tensor]) -> Tensor:
    """What the building consumes, wherever it comes from."""
    return sum(watts for name, watts in electric_w.items() if name not in ("pv", "battery"))


@dataclass(slots=True)
class Flows:
    """One step of the equipment, for NumPy batches and CasADi alike: a number is `(..., 1)`, and so is a row of zones.

    Attributes:
        known: What no controller changes: `outdoors_k`, and each device's series under its name.
        stored: The devices' states by name. `settle` replaces them with those at the end of the step.
        allowed_w: The least and the most power that the controller leaves to a store's own logic.
        power_w: Signed, for each zone: first what is asked, then what is offered, and last what was delivered.
        heating_max_w, cooling_max_w: The most that each zone can take.
        tank_w: The heat for the tank, which must have `tank_least_w` and has room for `tank_most_w`.
        buffer_k: The tank's temperature, if the zones' heat comes from it.
        supply_k, tank_k: The temperatures at which the heat for the zones and for the tank is made.
        capacity_w: The most that the source can give the zones, if it has a limit of its own.
        metered_w: What the plant's own meters say that heating and cooling the zones consumed.
        electric_w: What each device consumes, or produces if it is negative.
        outside_w, entropy_w_k: For the audit: the energy that enters from elsewhere than the grid, and the
            entropy that is produced.
    """

    ops: Ops
    dt: float
    known: Mapping[str, Tensor]
    stored: dict[str, Tensor]
    allowed_w: Mapping[str, tuple[Tensor, Tensor]]
    zones_k: Tensor
    power_w: Tensor
    heating_max_w: Tensor
    cooling_max_w: Tensor
    supply_k: Tensor = None
    tank_k: float | None = None
    tank_w: Tensor = 0.0
    tank_least_w: Tensor = 0.0
    tank_most_w: Tensor = 0.0
    buffer_k: Tensor = None
    capacity_w: Tensor = None
    metered_w: Tensor = None
    electric_w: dict[str, Tensor] = field(default_factory=dict)
    outside_w: Tensor = 0.0
    entropy_w_k: Tensor = 0.0

    def clip(self, value: Tensor, low: Tensor, high: Tensor) -> Tensor:
        return self.ops.math.fmin(self.ops.math.fmax(value, low), high)

    def meter_source(self, name: str, for_zones_w: Tensor, for_tank_w: Tensor) -> Tensor:
        """Note what the source consumes, with the tank's part under the tank's name, and return the sum.

        A plant's own meters replace the zones' part, unless they would count a buffer's heat a second time.
        """
        if self.metered_w is not None and not self.is_buffered:
            for_zones_w = self.metered_w
        self.electric_w[name] = for_zones_w
        if self.tank_k is not None:
            self.electric_w["tank"] = for_tank_w
        return for_zones_w + for_tank_w

    @property
    def is_buffered(self) -> bool:
        return self.buffer_k is not None

    @property
    def heat_w(self) -> Tensor:
        """What the source gives all zones as heat."""
        return self.ops.total(self.ops.positive_part(self.power_w)) * (not self.is_buffered)

    @property
    def cold_w(self) -> Tensor:
        return self.ops.total(self.ops.positive_part(-self.power_w))

    @property
    def used_w(self) -> Tensor:
        return used_w(self.electric_w)

    @property
    def grid_w(self) -> Tensor:
        """Imported if above zero, and exported if below."""
        return sum(self.electric_w.values())


@dataclass(slots=True)
class Planning:
    """The same flows in each stage of a plan, as linear expressions of its variables. Arrays are `(stages, 1)`.

    Attributes:
        seconds: The length of each stage.
        known, stored: As in `Flows`: the means over each stage, and the states at the start of the plan.
        least_price: Of a joule that is imported or exported, in the program's money.
        worth: The mean size of the price of a joule that is imported.
        heating_w, cooling_w: By zone; both are zero or more.
        near_k: Near which temperatures the zones will be.
        buffer: The tank, if the zones' heat comes from it.
        stores_w: The planned power of each store.
        switch: The variable that says whether the source runs, if that matters.
    """

    program: Program
    seconds: Array
    known: Mapping[str, Array]
    stored: Mapping[str, Array]
    least_price: Array
    worth: float
    heating_w: Linear
    cooling_w: Linear
    near_k: Array
    heating_max_w: Array
    supply_k: Any = None
    tank_k: float | None = None
    tank_w: Any = 0.0
    buffer: "Buffer | None" = None
    electric_w: Any = 0.0
    stores_w: dict[str, Linear] = field(default_factory=dict)
    switch: "Switch | None" = None

    @property
    def heat_w(self) -> Any:
        """What the source gives all zones as heat."""
        return self.heating_w.total() if self.buffer is None else 0.0


@dataclass(frozen=True, slots=True)
class Buffer:
    """The range of a tank's temperature, and where in it the water is at the start of each stage, from 0 to 1."""

    range_k: tuple[float, float]
    level: Linear


@dataclass(frozen=True, slots=True)
class Switch:
    """An on/off variable, and for how many of the first stages it must stay off or on if it is so in the first."""

    on: Linear
    stays: tuple[int, int]


class Device(Schema):
    """A device's settings, which are a table of a scenario, and its equations.

    Attributes:
        name: That of its table, of its series and of its meter.
        schedule: The key of its table that is a series over time, if it has one.
        argument: The name of its series in the CasADi export, if it has a series.
    """

    name: ClassVar[str]
    schedule: ClassVar[str | None] = None
    argument: ClassVar[str | None] = None

    def sized(self, heating_max_w: float, least_w: float) -> Self:
        """With the defaults that depend on the most heat that all zones take, and the least that the source gives."""
        return self

    def states(self, zones: int) -> dict[str, list[float]]:
        """The value of each of its states at the start of a run."""
        return {}

    def scheduled_w(self) -> Schedule | None:
        """The power that is taken from it by the clock."""
        return None

    def series(self, index: pd.DatetimeIndex, dt: float, site: Site) -> Series | None:
        """The power that it gives by the weather."""
        return None

    def control_w(self) -> tuple[float, float]:
        """The least and the most power that a controller can ask of it. Only a store has a range."""
        return 0.0, 0.0

    def possible(self) -> tuple[float, float]:
        """For a store: the least and the most that a reading of its first state can be."""
        raise NotImplementedError

    def eager_w(self, stored: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """For a store: what a simple rule allows it in a cheap hour."""
        raise NotImplementedError

    def following_w(self, planned_w: float, grid_w: float) -> tuple[float, float]:
        """For a store: what it is allowed, so that it follows a plan in which the meter shows `grid_w`."""
        return planned_w, planned_w

    def level(self, stored: Mapping[str, Tensor]) -> Tensor:
        """For a device that an agent should watch: how full or how busy it is, from 0 to 1."""
        return None

    def energy_j(self, stored: Mapping[str, Tensor]) -> Tensor:
        """What it holds, up to a constant."""
        return 0.0

    def offer(self, flows: Flows) -> None:
        """Before the building steps: turn what is asked into what can be given."""

    def settle(self, flows: Flows) -> None:
        """After it: meter what was delivered, and move the states on."""

    def plan(self, plan: Planning) -> None:
        """Add its variables and rows to a plan."""
