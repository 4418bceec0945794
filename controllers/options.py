"""The settings of each controller: the keywords of `make_controller`, and the keys in a scenario."""

from datetime import timedelta
from typing import Literal

from pydantic import Field

from twin.core.schema import Duration, Schema


class BandOptions(Schema):
    """`margin_k` is how far inside the comfort band to aim, and `preheat` how far to look for a tighter one."""

    margin_k: float = Field(default=0.2, ge=0, le=10)
    preheat: Duration = timedelta(hours=12)


class ThermostatOptions(BandOptions):
    hysteresis_k: float = Field(default=0.5, ge=0, le=10)


class PriceRuleOptions(ThermostatOptions):
    """What is left out of `lift_k` and `cheap_share` is tuned on the twin."""

    lift_k: float | None = Field(default=None, ge=0, le=10)
    cheap_share: float | None = Field(default=None, ge=0, le=1)


class BuildingMpcOptions(Schema):
    """Without `margin_k`, the margin follows the errors that the model has lately made."""

    horizon: Duration = timedelta(hours=24)
    objective: Literal["economic", "tracking"] = "economic"
    setpoint_c: float | None = Field(default=None, ge=-50, le=100)
    margin_k: float | None = Field(default=None, ge=0, le=10)
    max_zone_w: dict[str, float] = Field(default_factory=dict)
    max_total_w: float | None = Field(default=None, ge=0)
