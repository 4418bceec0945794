"""Everything that happens to a building during a run, on the grid of its steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from twin.core.arrays import Array
from twin.equipment import Equipment
from twin.operation.terms import Terms


@dataclass(frozen=True)
class Faults:
    """What goes wrong, unknown to the controller. Each is `(rows, zones)`."""

    sensor_error_k: Array
    """Added to the reading; NaN while the sensor is out."""
    available: Array
    """The share of the commanded power that arrives."""
    opening_w_per_k: Array
    """An added conductance to outdoors, such as an open window."""


@dataclass(frozen=True)
class Conditions:
    """The true course of a run, and of the forecast horizon after it.

    Row k holds from `index[k]` to the next stamp, except that the comfort band applies at the stamp itself.
    """

    weather: pd.DataFrame
    """`temp_air` in °C, `ghi` in W/m² any boundaries in °C and any signals, on the building's clock."""
    price_per_kwh: Array
    co2_kg_per_kwh: Array
    power_cap_w: Array
    lower_k: Array
    """`(rows, zones)`, as are `upper_k` and `occupancy_w`."""
    upper_k: Array
    occupancy_w: Array
    """Scheduled heat from people and appliances, on top of the plant's own."""
    terms: Terms
    faults: Faults | None = None
    epw: Path | None = None
    """The EPW file that the weather is, if nothing changed it."""
    equipment: Equipment | None = None
    """By default, the efficiencies of `terms`."""
    scheduled_w: Mapping[str, Array] = field(default_factory=dict)
    """By a device's name, a series that takes the place of its weekly schedule."""
    feed_in_per_kwh: Array | float = 0.0

    @property
    def index(self) -> pd.DatetimeIndex:
        return self.weather.index

    def feed_in(self, rows: Any) -> Array | float:
        """What a kWh that is exported earns in some rows."""
        earned = self.feed_in_per_kwh
        return earned if isinstance(earned, float | int) else earned[rows].copy()

    def equipment_of(self, model: Any) -> Equipment:
        return self.equipment or self.terms.equipment(model)
