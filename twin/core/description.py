"""The description of a building: where it stands, its zones, and which columns measure them."""

from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Final, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from twin.core import limits
from twin.core.errors import suggest
from twin.core.expressions import parse
from twin.core.options import Names, as_tuple
from twin.core.schema import Schema
from twin.core.site import Site
from twin.core.sources import Data
from twin.core.supplies import Columns, Drive, HeatPump, Meter, Positive, Supply
from twin.core.units import UNITS

__all__ = ["FORMAT", "QUANTITIES", "Columns", "Data", "Description", "Names", "Role", "Weather", "Zone"]

FORMAT: Final = 1

Role = Literal[
    "zone", "outdoor", "boundary", "water", "irradiance", "wind", "heating", "cooling", "power", "gain", "valve"
]
QUANTITIES: dict[Role, str] = {
    "zone": "temperature",
    "outdoor": "temperature",
    "boundary": "temperature",
    "water": "temperature",
    "irradiance": "irradiance",
    "wind": "wind",
    "heating": "power",
    "cooling": "power",
    "power": "power",
    "gain": "power",
    "valve": "opening",  # any share of a whole: also a window, a blind, a speed, or the time that a burner ran
}


def _check_formula(text: str) -> str:
    parse(text)
    return text


class Weather(Schema):
    """The columns of outdoor temperature, of global horizontal irradiance and of wind speed."""

    temperature: Columns
    irradiance: Columns | None = None
    wind: str | None = None


class Zone(Supply):
    """A space with one air temperature: the mean of its sensors. `area` is its floor, in m².

    `gains` are measured and each has a fitted weight. `windows` run from 0, shut, to 1, and `blinds` from 0, up, to 1.
    """

    temperature: Columns
    gains: Names = ()
    windows: Names = ()
    blinds: Names = ()
    neighbours: Names | None = None
    area: Positive | None = None
    max_heating_w: Positive | None = None
    max_cooling_w: Positive | None = None


class Description(Schema):
    """A building and the columns of its measurements."""

    model_config = ConfigDict(populate_by_name=True)

    format: Literal[1] = FORMAT
    site: Site
    data: Data = Data()
    formulas: dict[str, Annotated[str, AfterValidator(_check_formula)]] = Field(
        default_factory=dict, alias="columns", max_length=10 * limits.ZONES
    )
    weather: Weather
    boundaries: dict[str, Columns] = Field(default_factory=dict, max_length=limits.ZONES)
    zones: dict[str, Zone] = Field(min_length=1)
    meters: dict[str, Meter] = Field(default_factory=dict)
    heat_pump: HeatPump | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if len(self.zones) > limits.ZONES:
            raise ValueError(f"{len(self.zones)} zones are over the limit of {limits.ZONES}. Merge some")
        if any(not name.strip() for name in (*self.zones, *self.boundaries)):
            raise ValueError("a zone or boundary has an empty name. Give it one")
        if clash := self.boundaries.keys() & {*self.zones, "temp_air", "ghi"}:
            raise ValueError(f"the name {min(clash)!r} is taken. Call that boundary something else")
        for name, zone in self.zones.items():
            others = [other for other in (*self.zones, *self.boundaries) if other != name]
            for neighbour in zone.neighbours or ():
                if neighbour not in others:
                    problem = f"zones.{name}.neighbours: {neighbour!r} is no other zone, nor a boundary"
                    raise ValueError(f"{problem}. {suggest(neighbour, others)}")
        for name, meter in self.meters.items():
            for valve in meter.valves.values():
                if valve.zone is not None and valve.zone not in self.zones:
                    problem = f"meters.{name}.valves: {valve.zone!r} is not a zone"
                    raise ValueError(f"{problem}. {suggest(valve.zone, self.zones)}")
        return self

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        sensors = {name for name, role in self.columns() if role == "zone"}
        for name, role in self.columns():
            if role != "zone" and name in sensors:
                raise ValueError(f"column {name!r} is the temperature of a zone and also an input. Use it once")
        owners: dict[str, str] = {}
        for owner, supply in (*self.zones.items(), *self.meters.items()):
            for name in (*as_tuple(supply.heating), *as_tuple(supply.cooling), *as_tuple(supply.power)):
                if isinstance(name, Drive):  # one signal may drive a radiator in each of several zones
                    continue
                if name in owners:
                    problem = f"column {name!r} is the power of both {owners[name]} and {owner}"
                    raise ValueError(f"{problem}. Share it under [meters], or give it once as a signed `power`")
                owners[name] = owner
        self.formula_order()
        return self

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        quantities = {name: QUANTITIES[role] for name, role in self.columns() if role != "valve"}
        for key, names in (("units", self.data.units), ("counters", self.data.counters)):
            for name in names:
                if name not in quantities:
                    raise ValueError(f"data.{key}: {name!r} is no column in use. {suggest(name, quantities)}")
                unit = self.data.unit_of(name, quantities[name])
                if UNITS[unit].quantity != quantities[name]:
                    raise ValueError(f"data.units: {name!r} holds {quantities[name]}, which is not in {unit}")
                if key == "counters" and not UNITS[unit].is_energy:
                    raise ValueError(f'data.counters: {name!r} is in {unit}. A counter needs a unit like "kWh"')
        return self

    def columns(self) -> list[tuple[str, Role]]:
        """Every column in use, with its role."""
        settings: list[tuple[object, Role]] = [(zone.temperature, "zone") for zone in self.zones.values()]
        settings += [(self.weather.temperature, "outdoor"), (self.weather.irradiance, "irradiance")]
        settings += [(columns, "boundary") for columns in self.boundaries.values()]
        for supply in (*self.zones.values(), *self.meters.values()):
            settings += [(supply.heating, "heating"), (supply.cooling, "cooling"), (supply.power, "power")]
        settings += [(tuple(meter.valves), "valve") for meter in self.meters.values()]
        return _named(settings) + self.signals()

    def signals(self) -> list[tuple[str, Role]]:
        """The columns that a record keeps under their own names, in `Record.signals`."""
        settings: list[tuple[object, Role]] = [(self.weather.wind, "wind")]
        for zone in self.zones.values():
            settings += [(zone.gains, "gain"), (zone.windows, "valve"), (zone.blinds, "valve")]
        if pump := self.heat_pump:
            settings += [(pump.electric, "power"), (pump.supply, "water"), (pump.speed, "valve"), (pump.heat, "power")]
        return _named(settings)

    def formula_order(self) -> list[str]:
        """The formulas, each after those that it uses. Its own name in a formula is the file's column."""
        uses = {name: self.formulas.keys() & parse(text).columns for name, text in self.formulas.items()}
        try:
            return list(TopologicalSorter({name: used - {name} for name, used in uses.items()}).static_order())
        except CycleError as error:
            raise ValueError(f"columns: {' uses '.join(reversed(error.args[1]))}. Break the circle") from None

    @property
    def is_relative(self) -> bool:
        """Whether some full power is unknown, so that watts, and all that follows from them, are on a nominal scale."""
        supplies = (*self.zones.values(), *self.meters.values())
        return any(drive.full_w is None for supply in supplies for drive in supply.drives)

    @property
    def heated(self) -> tuple[str, ...]:
        """The zones that can be heated, by a column of their own or through a meter."""
        return tuple(name for name in self.zones if any(s.heats for s in self._supplies(name)))

    @property
    def cooled(self) -> tuple[str, ...]:
        """The zones that can be cooled, by a column of their own or through a meter."""
        return tuple(name for name in self.zones if any(s.cools for s in self._supplies(name)))

    def _supplies(self, zone: str) -> list[Supply]:
        meters = [m for m in self.meters.values() if any(v.zone == zone for v in m.valves.values())]
        return [self.zones[zone], *meters]


def _named(settings: list[tuple[object, Role]]) -> list[tuple[str, Role]]:
    return [
        (source.column, "water" if source.water else "valve") if isinstance(source, Drive) else (source, role)
        for sources, role in settings
        for source in as_tuple(sources)
    ]
