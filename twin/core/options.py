"""The settings that settle what a file leaves open. Descriptions, scenarios and keywords share them."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from twin.core.schema import Schema, Timezone

TemperatureUnit = Literal["C", "K", "F"]
PowerUnit = Literal["W", "kW", "MW", "Btu/h", "kBtu/h", "Wh", "kWh", "MWh", "J", "kJ", "MJ", "GJ", "therm", "m3", "ft3"]
IrradianceUnit = Literal["W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "J/cm2", "MJ/m2"]
WindUnit = Literal["m/s", "km/h", "mph", "kn"]
PriceUnit = Literal["kWh", "MWh", "ct/kWh"]
Decimal = Literal[".", ","]
Missing = float | str | Sequence[float | str]
Where = Mapping[str, float | str | Sequence[float | str]]


def as_tuple(value: Any) -> tuple[Any, ...]:
    """A setting that takes one value or a list of them, as a tuple."""
    return () if value is None else tuple(value) if isinstance(value, list | tuple) else (value,)


Names = Annotated[tuple[str, ...], BeforeValidator(as_tuple)]
Picks = Annotated[tuple[str | float, ...], BeforeValidator(as_tuple), Field(min_length=1)]


def _check_origin(origin: datetime) -> datetime:
    if not 1900 <= origin.year <= 2200:
        raise ValueError(f"the year {origin.year} is not between 1900 and 2200")
    return origin


def _check_encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name!r} is not a text encoding. Use a name like "utf-8" or "cp1250"') from None
    return name


class TableOptions(Schema):
    """How to read a table. Each is detected where it is left out."""

    time: str | Annotated[tuple[str, ...], Field(min_length=1, max_length=6)] | None = None
    timezone: Timezone | None = None
    time_format: str | None = None
    decimal: Decimal | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    sheet: str | None = None
    missing: Annotated[tuple[float | str, ...], BeforeValidator(as_tuple), Field(max_length=100)] = ()
    where: dict[str, Picks] | None = None
    origin: Annotated[datetime, AfterValidator(_check_origin)] | None = None


class WeatherOptions(TableOptions):
    """The keywords of `read_weather`."""

    year: int | None = Field(default=None, ge=1900, le=2200)
    temperature: str | None = None
    irradiance: str | None = None
    temperature_unit: TemperatureUnit | None = None
    irradiance_unit: IrradianceUnit | None = None
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    stamps: Literal["start", "end"] | None = None


class PriceOptions(TableOptions):
    """The keywords of `read_prices`."""

    column: str | None = None
    unit: PriceUnit | None = None
    stamps: Literal["start", "end"] | None = None
