"""The settings that settle what a file leaves open. Descriptions, scenarios and keywords share them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from twin.core.schema import Schema, Timezone

TemperatureUnit = Literal["C", "K", "F"]
PowerUnit = Literal["W", "kW", "MW", "Wh", "kWh", "Btu/h"]
IrradianceUnit = Literal["W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "J/cm2", "MJ/m2"]
PriceUnit = Literal["kWh", "MWh", "ct/kWh"]
Decimal = Literal[".", ","]
Missing = float | str | Sequence[float | str]


def as_tuple(value: Any) -> tuple[Any, ...]:
    """A setting that takes one value or a list of them, as a tuple."""
    return () if value is None else tuple(value) if isinstance(value, list | tuple) else (value,)


def _check_encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'{name!r} is not a text encoding. Use a name like "utf-8" or "cp1250"') from None
    return name


class TableOptions(Schema):
    """How to read a table. Each is detected where it is left out."""

    time: str | tuple[str, str] | None = None
    timezone: Timezone | None = None
    time_format: str | None = None
    decimal: Decimal | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    sheet: str | None = None
    missing: Annotated[tuple[float | str, ...], BeforeValidator(as_tuple), Field(max_length=100)] = ()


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
