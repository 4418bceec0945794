"""All that a controller is told: measurements and a forecast, never the plant's state or the true future."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from twin.core.arrays import Array
from twin.operation.terms import Terms


@dataclass(slots=True)
class BuildingForecast:
    """What lies ahead for a building. Row k holds from k steps ahead until k + 1.

    The comfort band has one more row: it applies at instants, from now to the end of the last step.
    """

    disturbances: Array
    """The `d` of the controller's model, from the forecast weather."""
    temp_air_c: Array
    ghi_w_m2: Array
    price_per_kwh: Array
    """Of consumed energy: delivered heat or cold, over its efficiency."""
    power_cap_w: Array
    """On the consumed power of all zones together; infinite where there is none."""
    lower_k: Array
    upper_k: Array
    terms: Terms


@dataclass(slots=True)
class TargetForecast:
    """What lies ahead for a system that should bring one state to a target. Rows as in `BuildingForecast`."""

    disturbances: Array
    target: Array
    """At instants, from now to the end of the last step."""


F = TypeVar("F", BuildingForecast, TargetForecast)


@dataclass(slots=True)
class Situation(Generic[F]):
    """One moment of a closed loop, in SI units."""

    time_s: float
    """Unix time for a building; time since the start for other systems."""
    measured: Array
    """The readings of the model's `measured` states. A missing one is NaN."""
    applied: Array
    """What was really applied during the last step: a building's signed power by zone, or else `u`."""
    forecast: F
