"""Everything that happens to a building during a run, on the grid of its steps."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from twin.core.arrays import Array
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
    """`temp_air` in °C, `ghi` in W/m² and any boundaries in °C, indexed in the building's time zone."""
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

    @property
    def index(self) -> pd.DatetimeIndex:
        return self.weather.index
