"""The settings of a building's conditions, as environments and users' own loops take them."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.schedules import DAY_AND_NIGHT, LOWER_C, UPPER_C, Schedule, schedule_values
from twin.core.schema import Schema
from twin.core.units import ZERO_CELSIUS
from twin.equipment import Equipment, make_equipment
from twin.equipment.equipment import DEVICES
from twin.operation.conditions import Conditions
from twin.operation.terms import Terms, usual_discomfort_price

Table = dict[str, Any] | bool | None


class DeviceTables(Schema):
    """A table for each device, which that device checks."""

    emitters: Table = None
    tank: Table = None
    heat_pump: Table = None
    pv: Table = None
    load: Table = None
    battery: Table = None

    def tables(self) -> dict[str, Any]:
        return {name: {} if (table := getattr(self, name)) is True else table for name in DEVICES}


class ConditionOptions(DeviceTables):
    price: Schedule = DAY_AND_NIGHT
    feed_in: Schedule = 0.0
    lower_c: Schedule = LOWER_C
    upper_c: Schedule = UPPER_C
    discomfort_price: float | None = Field(default=None, ge=0)
    heating_efficiency: float = Field(default=1.0, gt=0)
    cooling_efficiency: float = Field(default=1.0, gt=0)
    signals: dict[str, Schedule] = Field(default_factory=dict)

    def conditions(self, model: Any, weather: pd.DataFrame, **series: Array | None) -> Conditions:
        """On the grid of `weather`. Any of `series` takes the place of the schedule of that name."""
        price, feed_in, lower_c, upper_c = (
            schedule_values(getattr(self, name), weather.index) if series.get(name) is None else series[name]
            for name in ("price", "feed_in", "lower_c", "upper_c")
        )
        weather = weather.assign(
            **{signal_of(model, name): schedule_values(given, weather.index) for name, given in self.signals.items()}
        )
        efficiencies = {"heating_efficiency": self.heating_efficiency, "cooling_efficiency": self.cooling_efficiency}
        equipment = make_equipment(model, **efficiencies, **self.tables())
        band_c, price = (np.asarray(lower_c), np.asarray(upper_c)), np.asarray(price)
        terms = Terms(
            usual_discomfort_price(model.full_power_w, price)
            if self.discomfort_price is None
            else self.discomfort_price,
            **efficiencies,
        )
        return make_conditions(weather, price, band_c, terms, equipment, feed_in_per_kwh=feed_in)


def signal_of(model: Any, name: str) -> str:
    """The name, if it is one of the measured signals that the model uses."""
    if name not in model.signals:
        remedy = suggest(name, model.signals) if model.signals else "Its fit kept none, so leave it out."
        raise InputError("signals", f"the model has no signal {name!r}", remedy)
    return name


def make_conditions(
    weather: pd.DataFrame, price: Array, band_c: tuple[Array, Array], terms: Terms, equipment: Equipment, **more: Any
) -> Conditions:
    """Conditions with no emissions, cap or occupancy, unless `more` has them. The band is for all zones, or by zone."""
    shape = (len(price), len(equipment.heating_max_w))
    lower, upper = (np.broadcast_to(limit.reshape(len(price), -1), shape) + ZERO_CELSIUS for limit in band_c)
    if (lower > upper).any():
        raise InputError("lower_c", "it lies above upper_c", "Give a band, in °C.")
    if lower.max() > ZERO_CELSIUS + 100:
        raise InputError("lower_c", f"{lower.max() - ZERO_CELSIUS:g} looks like kelvin", "Give °C.")
    usual: dict[str, Any] = {"co2_kg_per_kwh": 0 * price, "power_cap_w": price + np.inf, "occupancy_w": np.zeros(shape)}
    return Conditions(weather, price, lower_k=lower, upper_k=upper, terms=terms, equipment=equipment, **usual | more)
