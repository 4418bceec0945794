"""What the model file of a system holds."""

from typing import Self

from pydantic import Field, model_validator

from twin.core.arrays import Array
from twin.core.schema import Schema
from twin.iph.system import System

MOST_SUBSTEPS = 64


class Range(Schema):
    """The values that a state, input, disturbance or output took in the training data."""

    low: float
    high: float
    typical: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.typical <= self.high:
            raise ValueError(f"low ≤ typical ≤ high does not hold for {self.low}, {self.typical}, {self.high}")
        return self


def beyond_range(name: str, values: Array, low: float, high: float, margin: float = 1.0) -> list[str]:
    """A note, if values leave a model's range by more than `margin` times its size, as those in another unit do."""
    reach = margin * (high - low) + 1e-9 * max(abs(low), abs(high))
    worst = max(values.min(), values.max(), key=lambda value: abs(value - (low + high) / 2))
    if not (worst < low - reach or worst > high + reach):
        return []
    return [f"{name} reaches {worst:.4g}, but the model only knows {low:.4g} to {high:.4g}. Check its unit."]


class SystemContent(Schema):
    """A system with its step `dt`, in s, taken as `substeps` implicit steps of `iterations` Newton steps."""

    system: System
    dt: float = Field(gt=0)
    ranges: dict[str, Range]
    substeps: int = Field(default=1, ge=1, le=MOST_SUBSTEPS)
    iterations: int = Field(default=6, ge=1, le=16)
    output_ranges: dict[str, Range] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        system = self.system
        if missing := [n for n in system.states + system.drives if n not in self.ranges]:
            raise ValueError(f"{missing[0]!r} has no range")
        if unset := sorted(system.values().keys() - system.parameters.keys()):
            raise ValueError(f"the weight {unset[0]!r} has no value")
        if self.output_ranges and self.output_ranges.keys() != system.outputs.keys():
            raise ValueError(f"{list(self.output_ranges)} are not the system's outputs, {list(system.outputs)}")
        return self
