"""The settings of a system's controllers: the keywords of `make_controller`, and the keys in a scenario."""

from pydantic import Field

from twin.core.schema import Duration, Schema


class TrackingOptions(Schema):
    """`state` is brought to the target. `feedback` names the readings that are used."""

    state: str = "q"
    feedback: tuple[str, ...] | None = Field(default=None, min_length=1)
    sensor_noise: dict[str, float] = Field(default_factory=dict)


class EnergyShapingOptions(TrackingOptions):
    """The added spring and damper, in SI units."""

    stiffness: float | None = Field(default=None, ge=0)
    damping: float | None = Field(default=None, ge=0)


class NonlinearMpcOptions(TrackingOptions):
    """`bounds` maps states and inputs to (low, high), inside the model's range."""

    horizon: Duration | None = None
    bounds: dict[str, tuple[float, float]] = Field(default_factory=dict)
    smoothing: float = Field(default=1e-3, gt=0)
