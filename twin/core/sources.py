"""The `[data]` table of a description: the files of measurements, and how to read them."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, field_validator, model_validator

from twin.core.options import IrradianceUnit, Names, PowerUnit, TableOptions, TemperatureUnit, WindUnit, as_tuple
from twin.core.schema import Duration, Schema

Span = Annotated[Duration, PlainSerializer(lambda span: f"{span.total_seconds():.0f}s")]


class StuckAfter(Schema):
    """How long a reading may stay exactly the same, in place of the rule that adapts to each sensor."""

    zone: Span | None = None
    outdoor: Span | None = None
    boundary: Span | None = None
    irradiance: Span | None = None
    power: Span | None = None


class LogOptions(TableOptions):
    """In a long table, the columns in `names` say which series a row belongs to, and `values` holds its reading."""

    names: Names = ()
    values: str | None = None
    max_gap: Span | None = None


class File(LogOptions):
    """A path or a pattern with options of its own. `prefix` goes before the names of its columns."""

    path: str
    prefix: str = ""
    power_unit: PowerUnit | None = None
    temperature_unit: TemperatureUnit | None = None
    irradiance_unit: IrradianceUnit | None = None
    stamps: Literal["start", "end"] | None = None


class Data(LogOptions):
    """The files of measurements, and how to read them. `timezone` defaults to the site's."""

    files: Annotated[tuple[str | File, ...], BeforeValidator(as_tuple)] = ()
    power_unit: PowerUnit = "W"
    temperature_unit: TemperatureUnit = "C"
    irradiance_unit: IrradianceUnit = "W/m2"
    units: dict[str, Literal[PowerUnit, TemperatureUnit, IrradianceUnit, WindUnit]] = Field(default_factory=dict)
    counters: Names = ()
    stamps: Literal["start", "end"] = "start"
    step: Span | None = None
    stuck_after: StuckAfter = StuckAfter()
    simulated: bool = False
    credit: str = ""

    @field_validator("step")
    @classmethod
    def _check_step(cls, step: timedelta | None) -> timedelta | None:
        if step is not None and (step.microseconds or not timedelta(seconds=1) <= step <= timedelta(days=1)):
            raise ValueError("the step must be a whole number of seconds, and at most a day")
        return step

    @model_validator(mode="after")
    def _check_long(self) -> Self:
        for options in map(self.of_file, self.entries or [File(path="")]):
            if bool(options.names) != bool(options.values):
                raise ValueError("a long table needs both `names` and `values`. Give the other one too")
        return self

    @property
    def entries(self) -> list[File]:
        return [File(path=file) if isinstance(file, str) else file for file in self.files]

    def of_file(self, file: File) -> Self:
        """These options, with a file's own in their place."""
        own = file.model_dump(exclude={"path", "prefix"}, exclude_defaults=True)
        return self.model_copy(update={key: getattr(file, key) for key in own})

    def unit_of(self, column: str, quantity: str) -> str:
        """The declared unit of a column of "power", "temperature", "irradiance" or "wind"."""
        return self.units.get(column) or getattr(self, f"{quantity}_unit", "m/s")
