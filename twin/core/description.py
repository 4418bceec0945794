"""The description of a building: where it stands, its zones, and which columns measure them."""

from datetime import timedelta
from typing import Annotated, Final, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, field_validator, model_validator

from twin.core import limits
from twin.core.errors import suggest
from twin.core.options import IrradianceUnit, PowerUnit, TableOptions, TemperatureUnit, as_tuple
from twin.core.schema import Duration, Schema
from twin.core.site import Site
from twin.core.units import UNITS

FORMAT: Final = 1

Columns = str | Annotated[tuple[str, ...], Field(min_length=1)]
Names = Annotated[tuple[str, ...], BeforeValidator(as_tuple)]
Positive = Annotated[float, Field(gt=0, le=1e12, strict=True)]
Span = Annotated[Duration, PlainSerializer(lambda span: f"{span.total_seconds():.0f}s")]

Role = Literal["zone", "outdoor", "boundary", "irradiance", "heating", "cooling", "power", "valve"]
QUANTITIES: dict[Role, str] = {
    "zone": "temperature",
    "outdoor": "temperature",
    "boundary": "temperature",
    "irradiance": "irradiance",
    "heating": "power",
    "cooling": "power",
    "power": "power",
    "valve": "opening",
}


class StuckAfter(Schema):
    """How long a reading may stay exactly the same, in place of the rule that adapts to each sensor."""

    zone: Span | None = None
    outdoor: Span | None = None
    boundary: Span | None = None
    irradiance: Span | None = None
    power: Span | None = None


class Data(TableOptions):
    """The files of measurements, and how to read them. `timezone` defaults to the site's."""

    files: Names = ()
    power_unit: PowerUnit = "W"
    temperature_unit: TemperatureUnit = "C"
    irradiance_unit: IrradianceUnit = "W/m2"
    units: dict[str, Literal[PowerUnit, TemperatureUnit, IrradianceUnit]] = Field(default_factory=dict)
    counters: Names = ()
    stamps: Literal["start", "end"] = "start"
    step: Span | None = None
    max_gap: Span | None = None
    stuck_after: StuckAfter = StuckAfter()
    simulated: bool = False
    credit: str = ""

    @field_validator("step")
    @classmethod
    def _check_step(cls, step: timedelta | None) -> timedelta | None:
        if step is not None and (step.microseconds or not timedelta(seconds=1) <= step <= timedelta(days=1)):
            raise ValueError("the step must be a whole number of seconds, and at most a day")
        return step

    def unit_of(self, column: str, quantity: str) -> str:
        """The declared unit of a column of "power", "temperature" or "irradiance"."""
        return self.units.get(column) or getattr(self, f"{quantity}_unit")


class Weather(Schema):
    """The columns of outdoor temperature and of global horizontal irradiance, in W/m²."""

    temperature: Columns
    irradiance: Columns | None = None


class Supply(Schema):
    """Columns of thermal power, added up where there are several. `power` is signed: cooling is negative."""

    heating: Columns | None = None
    cooling: Columns | None = None
    power: Columns | None = None

    @model_validator(mode="after")
    def _check_supply(self) -> Self:
        if self.power is not None and (self.heating is not None or self.cooling is not None):
            raise ValueError("`power` already holds heating and cooling. Give either it, or those two")
        return self

    @property
    def heats(self) -> bool:
        return self.heating is not None or self.power is not None

    @property
    def cools(self) -> bool:
        return self.cooling is not None or self.power is not None


class Zone(Supply):
    """A space with one air temperature: the mean of its sensors. `area` is its floor, in m²."""

    temperature: Columns
    neighbours: Names | None = None
    area: Positive | None = None
    max_heating_w: Positive | None = None
    max_cooling_w: Positive | None = None


class Valve(Schema):
    """A branch behind a meter. Without a `zone`, it takes its share to a space that is not modelled."""

    zone: str | None = None
    flow: Positive = 1.0
    open: Positive = 1.0


class Meter(Supply):
    """Power measured once for several zones, and shared by valve opening times design flow."""

    valves: dict[str, Valve] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_meter(self) -> Self:
        if not (self.heats or self.cools):
            raise ValueError("the meter has no column. Give `heating`, `cooling` or `power`")
        return self


class Description(Schema):
    """A building and the columns of its measurements."""

    format: Literal[1] = FORMAT
    site: Site
    data: Data = Data()
    weather: Weather
    boundaries: dict[str, Columns] = Field(default_factory=dict, max_length=limits.ZONES)
    zones: dict[str, Zone] = Field(min_length=1)
    meters: dict[str, Meter] = Field(default_factory=dict)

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
                if name in owners:
                    problem = f"column {name!r} is the power of both {owners[name]} and {owner}"
                    raise ValueError(f"{problem}. Share it under [meters], or give it once as a signed `power`")
                owners[name] = owner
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
        settings: list[tuple[Columns | None, Role]] = [(zone.temperature, "zone") for zone in self.zones.values()]
        settings += [(self.weather.temperature, "outdoor"), (self.weather.irradiance, "irradiance")]
        settings += [(columns, "boundary") for columns in self.boundaries.values()]
        for supply in (*self.zones.values(), *self.meters.values()):
            settings += [(supply.heating, "heating"), (supply.cooling, "cooling"), (supply.power, "power")]
        settings += [(tuple(meter.valves), "valve") for meter in self.meters.values()]
        return [(name, role) for columns, role in settings for name in as_tuple(columns)]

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
