"""The keywords of the building environments."""

import warnings
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from twin.core.errors import DataWarning
from twin.core.schema import Duration, Schema
from twin.envs.task import Reward
from twin.operation.forecast_errors import ErrorLevel
from twin.operation.options import ConditionOptions
from twin.plants.plant import Actuation


class AgentOptions(Schema):
    """What the agent sees, does and earns. The action is "power" by default, if the plant takes that."""

    action: Literal["power", "setpoint", "valve"] | None = None
    actuation: Actuation | None = None
    forecast: Duration = timedelta(hours=12)
    forecast_step: Duration = timedelta(hours=1)
    forecast_error: ErrorLevel = "none"
    price_scale: float = Field(default=0.25, gt=0)
    sensor_noise_k: float | None = Field(default=None, ge=0, le=10)
    randomise: Annotated[float, Field(ge=0, le=1)] | Literal["fit"] = 0.0
    reward: Reward | None = None

    @field_validator("randomise", mode="before")
    @classmethod
    def _is_no_switch(cls, value: Any) -> Any:
        if value is True:
            note = 'randomise=True counts as a spread of 1, which is very wide. Give a spread such as 0.15, or "fit".'
            warnings.warn(note, DataWarning, stacklevel=2)
        return value


class BuildingOptions(AgentOptions, ConditionOptions):
    """And the world that it lives in."""

    model: Any
    plant: Any = None
    weather: Path | None = None
    split: Literal["training", "evaluation"] = "training"
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] | None = Field(default=None, min_length=1)
    episode: Duration = timedelta(days=7)


class ResetOptions(Schema):
    """`start` is a day of the year on which to begin, whatever its year."""

    start: date | None = None
    temperature_c: float | tuple[float, ...] | None = None
