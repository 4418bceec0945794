"""The settings of a system's controllers: the keywords of `make_controller`, and the keys in a scenario."""

from typing import Literal

from pydantic import Field

from twin.core.schema import Duration
from twin.models.sensors import Aim


class TrackingOptions(Aim):
    """`feedback` names the readings that are used. `window` is how far back the moving-horizon estimator looks."""

    feedback: tuple[str, ...] | None = Field(default=None, min_length=1)
    sensor_noise: dict[str, float] = Field(default_factory=dict)
    estimator: Literal["kalman", "moving-horizon"] = "kalman"
    window: Duration | None = None


class EnergyShapingOptions(TrackingOptions):
    """The added spring and damper, in SI units."""

    stiffness: float | None = Field(default=None, ge=0)
    damping: float | None = Field(default=None, ge=0)


class NonlinearMpcOptions(TrackingOptions):
    """`bounds` maps states, co-states, inputs and outputs to (low, high)."""

    horizon: Duration | None = None
    bounds: dict[str, tuple[float, float]] = Field(default_factory=dict)
    smoothing: float = Field(default=1e-3, gt=0)
