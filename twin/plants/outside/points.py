"""The named variables of a simulator, and their units."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator

from twin.core.arrays import Array
from twin.core.errors import InputError, suggest
from twin.core.schema import Schema
from twin.core.site import Site
from twin.core.units import UNITS, ZERO_CELSIUS

Quantity = Literal["temperature", "power", "energy", "irradiance", "share"]


class Scale(NamedTuple):
    """Into K, W, J, W/m² or a share of one: value · factor + offset."""

    quantity: Quantity
    factor: float = 1.0
    offset: float = 0.0


_CELSIUS = Scale("temperature", 1.0, ZERO_CELSIUS)
_FAHRENHEIT = Scale("temperature", 5 / 9, ZERO_CELSIUS - 32 * 5 / 9)
SCALES = {
    "K": Scale("temperature"),
    **dict.fromkeys(("degC", "°C", "C"), _CELSIUS),
    **dict.fromkeys(("degF", "°F", "F"), _FAHRENHEIT),
    **{name: Scale("power", UNITS[name].factor) for name in ("W", "kW", "MW", "Btu/h")},
    **{name: Scale("energy", UNITS[name].factor) for name in ("Wh", "kWh")},
    **{name: Scale("energy", factor) for name, factor in (("J", 1.0), ("kJ", 1e3), ("MJ", 1e6))},
    **{name: Scale("irradiance", UNITS[name].factor) for name in ("W/m2", "kW/m2")},
    "1": Scale("share"),
    "%": Scale("share", 0.01),
}


def _known_unit(name: str) -> str:
    if name not in SCALES:
        raise ValueError(f"{name!r} is no known unit. Choose from {', '.join(SCALES)}")
    return name


def _not_zero(factor: float) -> float:
    if factor == 0:
        raise ValueError("a factor of zero would leave nothing. Leave the variable out instead")
    return factor


class Named(Schema):
    """A variable in a plant file. `unit` overrides the simulator's, and our value is `factor` times its own."""

    name: str
    unit: Annotated[str, AfterValidator(_known_unit)] | None = None
    factor: Annotated[float, AfterValidator(_not_zero)] = 1.0


BY_NAME = BeforeValidator(lambda value: {"name": value} if isinstance(value, str) else value)
ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Point = Annotated[Named, BY_NAME]
Points = Annotated[tuple[Point, ...], ONE_OR_MORE]


@dataclass(frozen=True)
class Variable:
    """What a simulator says of a variable. `scale` is None if it states no unit, or one that is of no use here.

    An input with a `switch` counts only while that Boolean input is on.
    """

    name: str
    is_input: bool
    unit: str | None
    scale: Scale | None
    least: float = -math.inf
    most: float = math.inf
    switch: str | None = None
    start: float = 0.0


def switch_of(name: str, inputs: Container[str]) -> str | None:
    """BOPTEST, and any FMU that is made with its blocks, pairs each input `X_u` with `X_activate`."""
    switch = f"{name.removesuffix('_u')}_activate"
    return switch if name.endswith("_u") and switch in inputs else None


@dataclass(frozen=True)
class Signal:
    """A variable whose unit is settled. Our side of it is in SI units."""

    variable: Variable
    scale: Scale

    @property
    def name(self) -> str:
        return self.variable.name

    def read(self, values: Mapping[str, Any]) -> Any:
        return values[self.name] * self.scale.factor + self.scale.offset

    def written(self, value: float) -> float:
        """In the simulator's unit, and within its limits."""
        theirs = (float(value) - self.scale.offset) / self.scale.factor
        return min(max(theirs, self.variable.least), self.variable.most)

    def means(self, samples: Mapping[str, Array], edges: Array) -> Array:
        """The mean between each two `edges`, from samples with their `time`. An energy counts up, and gives power.

        A sample stands for the time before it, since the one at a step's start still shows the last command.
        """
        total = self.read(samples)
        if self.scale.quantity != "energy":
            total = np.cumsum(total * np.diff(samples["time"], prepend=samples["time"][0]))
        return np.diff(np.interp(edges, samples["time"], total)) / np.diff(edges)


@dataclass(frozen=True)
class Catalogue:
    """All the variables of a simulator. With `bare_is_si`, those that state no unit are in SI units."""

    variables: Mapping[str, Variable]
    bare_is_si: bool = False

    def signal(self, point: Named, key: str, *quantities: Quantity, is_input: bool = False) -> Signal:
        """The variable that a plant file names at `key`, which must be one of these quantities."""
        fitting = [name for name, variable in self.variables.items() if variable.is_input or not is_input]
        if point.name not in fitting:
            problem = f"the simulator has no {'input' if is_input else 'variable'} {point.name!r}"
            raise InputError(key, problem, suggest(point.name, fitting))
        variable = self.variables[point.name]
        scale = SCALES[point.unit] if point.unit else variable.scale
        if scale is None and not variable.unit and self.bare_is_si:
            scale = Scale(quantities[0])
        if scale is None or scale.quantity not in quantities:
            unit = point.unit or variable.unit
            problem = f"is in {unit!r}, which is no unit of {' or '.join(quantities)}" if unit else "states no unit"
            example = next(name for name, known in SCALES.items() if known.quantity == quantities[0])
            remedy = f'If it is the right variable, give its unit: {{ name = "{point.name}", unit = "{example}" }}.'
            raise InputError(key, f"{point.name!r} {problem}", remedy)
        if scale.quantity == "temperature" and point.factor != 1:
            raise InputError(key, "a temperature takes no factor", "Give its `unit` instead.")
        return Signal(variable, scale._replace(factor=scale.factor * point.factor))


def seconds_of_year(index: pd.DatetimeIndex, site: Site | None = None) -> Array:
    """The clock of building simulators: seconds since 1 January of the first stamp's year, without summer time."""
    first = (index[0] if site is None else index[0].tz_convert(site.timezone)).to_pydatetime()
    standard = pd.Timestamp(first.replace(tzinfo=None)) - max(first.dst() or pd.Timedelta(0), pd.Timedelta(0))
    since_new_year = standard - pd.Timestamp(standard.year, 1, 1)
    return np.asarray((index - index[0] + since_new_year).total_seconds())
