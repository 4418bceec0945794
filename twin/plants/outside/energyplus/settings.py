"""The plant file of an EnergyPlus model."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from twin.core import limits
from twin.core.options import as_tuple
from twin.core.schema import Duration, Schema, Timezone


class Variable(Schema):
    """An output variable of the HVAC system, in J or W. Its key defaults to the zone's name."""

    variable: str
    key: str | None = None

    @field_validator("variable")
    @classmethod
    def _check_quantity(cls, name: str) -> str:
        if not name.casefold().endswith(("energy", "rate")):
            raise ValueError(f"{name!r} is no heat. Name a variable that ends in Energy (J) or Rate (W)")
        return name


Variables = Annotated[tuple[Variable, ...], BeforeValidator(lambda one: [one] if isinstance(one, dict) else one)]


class ZoneSettings(Schema):
    """What is left out is found in the IDF. `setpoint` and `cooling_setpoint` name schedules."""

    zone: str | None = None
    setpoint: str | None = None
    cooling_setpoint: str | None = None
    heat: Variables = ()
    cool: Variables = ()


class Settings(Schema):
    """Without `zones`, the plant has every zone with a thermostat."""

    format: Literal[1] = 1
    type: Literal["energyplus"]
    file: str
    files: Annotated[tuple[str, ...], BeforeValidator(as_tuple)] = ()
    installation: str | None = None
    timestep: Duration | None = None
    timezone: Timezone | None = None
    meters: Annotated[tuple[str, ...], BeforeValidator(as_tuple)] = ()
    zones: dict[str, ZoneSettings] = Field(default_factory=dict, max_length=limits.ZONES)
