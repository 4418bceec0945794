"""The keywords of the building environments."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from twin.core.schedules import DAY_AND_NIGHT, LOWER_C, UPPER_C, Schedule
from twin.core.schema import Duration, Schema
from twin.envs.task import Reward
from twin.operation.forecast_errors import ErrorLevel


class AgentOptions(Schema):
    """What the agent sees, does and earns."""

    action: Literal["power", "setpoint", "valve"] = "power"
    forecast: Duration = timedelta(hours=12)
    forecast_step: Duration = timedelta(hours=1)
    forecast_error: ErrorLevel = "none"
    price_scale: float = Field(default=0.25, gt=0)
    sensor_noise_k: float | None = Field(default=None, ge=0, le=10)
    randomise: float = Field(default=0.0, ge=0, le=1)
    reward: Reward | None = None


class BuildingOptions(AgentOptions):
    """And the world that it lives in."""

    model: Any
    plant: Any = None
    weather: Path | None = None
    split: Literal["training", "evaluation"] = "training"
    episode: Duration = timedelta(days=7)
    price: Schedule = DAY_AND_NIGHT
    lower_c: Schedule = LOWER_C
    upper_c: Schedule = UPPER_C
    discomfort_price: float | None = Field(default=None, ge=0)
    heating_efficiency: float = Field(default=1.0, gt=0)
    cooling_efficiency: float = Field(default=1.0, gt=0)


class ResetOptions(Schema):
    """`start` is a day of the year on which to begin, whatever its year."""

    start: date | None = None
    temperature_c: float | tuple[float, ...] | None = None
