"""How a description says where heat comes from: columns of power, signals without watts, meters, a heat pump."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from twin.core.options import as_tuple
from twin.core.schema import Schema

Columns = str | Annotated[tuple[str, ...], Field(min_length=1)]
Positive = Annotated[float, Field(gt=0, le=1e12, strict=True)]


class Drive(Schema):
    """Heating or cooling that no meter measured, known from a `signal` or from the temperature of its `water`.

    The power is `full_w` when the column reads `full`. A signal's power is in proportion to it. Water's power
    follows its distance from `room`, in °C, to the power of `exponent`.
    """

    signal: str | None = None
    water: str | None = None
    full: Positive | None = None
    full_w: Positive | None = None
    room: Annotated[float, Field(ge=-30, le=60, strict=True)] | None = None
    exponent: Annotated[float, Field(ge=0.5, le=2, strict=True)] | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.signal is None) == (self.water is None):
            raise ValueError("give either `signal` or `water`, with the name of a column")
        if self.water is None and (self.room is not None or self.exponent is not None):
            raise ValueError("`room` and `exponent` belong to `water`. Remove them")
        return self

    @property
    def column(self) -> str:
        return self.signal or self.water or ""


Sources = str | Drive | Annotated[tuple[str | Drive, ...], Field(min_length=1)]


class Supply(Schema):
    """Sources of thermal power, added up where there are several. `power` is signed: cooling is negative."""

    heating: Sources | None = None
    cooling: Sources | None = None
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

    @property
    def drives(self) -> list[Drive]:
        return [source for source in (*as_tuple(self.heating), *as_tuple(self.cooling)) if isinstance(source, Drive)]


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


class HeatPump(Schema):
    """The columns of a heat pump: its electric power, its supply temperature, its speed from 0 to 1, and its heat."""

    electric: str
    supply: str | None = None
    speed: str | None = None
    heat: str | None = None
