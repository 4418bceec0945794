"""The scenario file. docs/scenario-format.md describes each key."""

from pathlib import Path
from typing import Any, Final, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from twin.core.errors import InputError, suggest
from twin.core.options import PriceUnit, WeatherOptions
from twin.core.schedules import LOWER_C, UPPER_C
from twin.core.schema import Duration, Schema, Timezone, check_format
from twin.files.disk import PathLike
from twin.files.settings import read_toml
from twin.operation.forecast_errors import ErrorLevel
from twin.operation.options import DeviceTables
from twin.scenarios.series import Interval, Moment, Series, ZoneSeries

FORMAT: Final = 1
BUNDLED = Path(__file__).parent / "bundled"


class ControllerEntry(Schema):
    """The other keys are the controller's own. Without a `type`, its name is its type."""

    model_config = ConfigDict(extra="allow")
    type: str | None = None


class Limit(Schema):
    """With `relative_to`, the limits are multiples of that controller's value."""

    min: float | None = None
    max: float | None = None
    relative_to: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("there is no limit. Give `min` or `max`")
        return self


class ScenarioFile(Schema):
    """What buildings and other systems share."""

    format: Literal[1] = FORMAT
    description: str = ""
    model: str
    plant: str | None = None
    start: Moment | None = None
    duration: Duration
    timezone: Timezone | None = None
    seed: int = Field(default=0, ge=0, lt=2**63)
    controllers: dict[str, ControllerEntry] = Field(min_length=1, max_length=50)
    expect: dict[str, dict[str, Limit]] = Field(default_factory=dict)


class WeatherChange(Interval):
    """It sets in and fades over `ramp`."""

    add_k: float = Field(default=0.0, ge=-60, le=60)
    sun_factor: float = Field(default=1.0, ge=0, le=3)
    ramp: Duration | None = None


class Weather(WeatherOptions):
    """Without a file, the weather is generated, from `seed` or else the scenario's."""

    file: str | None = None
    typical: bool | None = None
    seed: int | None = Field(default=None, ge=0, lt=2**63)
    changes: tuple[WeatherChange, ...] = ()
    boundaries: dict[str, Series] = Field(default_factory=dict)


class PriceSeries(Series):
    """Per kWh. Its file is read as `read_prices` does."""

    unit: PriceUnit | None = None
    stamps: Literal["start", "end"] | None = None
    surcharge: float = 0.0


class Prices(PriceSeries):
    feed_in: PriceSeries = PriceSeries(default=0.0)
    peak_per_kw: float = Field(default=0.0, ge=0)


class Comfort(Schema):
    lower: ZoneSeries = ZoneSeries(default=LOWER_C)
    upper: ZoneSeries = ZoneSeries(default=UPPER_C)
    price: float | None = Field(default=None, gt=0)


class Grid(Schema):
    co2_kg_per_kwh: Series | None = None
    cap_kw: Series | None = None


class Equipment(Schema):
    actuation: Literal["power", "setpoint"] | None = None
    heating_efficiency: float = Field(default=1.0, ge=0.01, le=100)
    cooling_efficiency: float = Field(default=1.0, ge=0.01, le=100)
    sensor_noise_k: float | None = Field(default=None, ge=0, le=10)


class Occupancy(Schema):
    heat_w: ZoneSeries = ZoneSeries()


class Forecast(Schema):
    error: ErrorLevel = "none"


class Fault(Interval):
    """In all zones, if none is named. It has the one setting that belongs to its type."""

    type: Literal["sensor-bias", "sensor-dropout", "heater-out", "window-open"]
    zone: str | None = None
    bias_k: float | None = Field(default=None, ge=-50, le=50)
    share_left: float | None = Field(default=None, ge=0, le=1)
    conductance_w_k: float | None = Field(default=None, ge=0, le=1e6)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, owner in (("bias_k", "sensor-bias"), ("share_left", "heater-out"), ("conductance_w_k", "window-open")):
            if getattr(self, key) is not None and self.type != owner:
                raise ValueError(f"`{key}` belongs to a fault of the type {owner!r}")
        if self.type == "sensor-bias" and self.bias_k is None:
            raise ValueError("a sensor's bias needs `bias_k`")
        return self


class BuildingFile(ScenarioFile, DeviceTables):
    start: Moment
    warmup: Duration | None = None
    initial_c: float | None = Field(default=None, ge=-50, le=80)
    optimum: bool | None = None
    weather: Weather = Weather()
    prices: Prices = Prices()
    comfort: Comfort = Comfort()
    occupancy: Occupancy = Occupancy()
    signals: dict[str, Series] = Field(default_factory=dict)
    grid: Grid = Grid()
    equipment: Equipment = Equipment()
    forecast: Forecast = Forecast()
    faults: tuple[Fault, ...] = ()


def bundled_scenarios() -> list[str]:
    """The names that stand for a path."""
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def read_scenario(scenario: PathLike) -> tuple[dict[str, Any], Path]:
    """The unchecked content of a scenario, by its path or bundled name, and its file."""
    path = Path(scenario)
    if str(scenario) in bundled_scenarios() and not path.is_file():
        path = BUNDLED / f"{scenario}.toml"
    elif path.name == str(scenario) and not path.suffix and not path.exists():
        raise InputError(scenario, "there is no such file or bundled scenario", suggest(path.name, bundled_scenarios()))
    content = read_toml(path, "scenario")
    check_format(content, FORMAT, scenario)
    return content, path
