"""All that a controller is told: measurements and a forecast, never the plant's state or the true future."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from twin.core.arrays import Array
from twin.core.errors import InputError
from twin.equipment import Equipment
from twin.operation.terms import Terms

_NEITHER = 150.0  # too cold for air in kelvin, and too hot in °C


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
    """Of the energy that is taken from the grid."""
    power_cap_w: Array
    """On the power that is taken from the grid; infinite where there is none."""
    lower_k: Array
    upper_k: Array
    terms: Terms
    equipment: Equipment | None = None
    """By default, the efficiencies of `terms`."""
    known_w: Mapping[str, Array] = field(default_factory=dict)
    """What PV gives, and what the household and the hot water take, by the device's name."""
    feed_in_per_kwh: Array | float = 0.0

    def __post_init__(self) -> None:
        _make_arrays(self, ("disturbances", "lower_k", "upper_k"), 2)
        _make_arrays(self, ("temp_air_c", "ghi_w_m2", "price_per_kwh", "power_cap_w"), 1)
        if not isinstance(self.terms, Terms):
            raise InputError("terms", f"got {self.terms!r}", "Give `Terms(discomfort_price=…)`.")
        if not self.lower_k.min(initial=np.inf) > _NEITHER:
            _require_kelvin(self.lower_k[self.lower_k > 0], "lower_k")  # zero or less is no limit at all
            _require_kelvin(self.upper_k, "upper_k")
        if self.lower_k.shape == self.upper_k.shape and (self.lower_k > self.upper_k).any():
            _require_kelvin(self.upper_k, "upper_k")
            raise InputError("lower_k", "it lies above upper_k", "Give the lower limit of the band first.")
        if self.temp_air_c.size and self.temp_air_c[0] > _NEITHER:
            raise InputError("temp_air_c", f"{self.temp_air_c[0]:g} looks like kelvin", "Give °C.")
        if self.disturbances.size and self.disturbances[0, 0] < _NEITHER:
            problem = f"their outdoor temperature is {self.disturbances[0, 0]:g} K"
            raise InputError("disturbances", problem, "Make them with `model.forcing`, or `make_situations`.")


@dataclass(slots=True)
class TargetForecast:
    """What lies ahead for a system that should bring one state to a target. Rows as in `BuildingForecast`."""

    disturbances: Array
    target: Array
    """At instants, from now to the end of the last step."""

    def __post_init__(self) -> None:
        _make_arrays(self, ("disturbances",), 2)
        _make_arrays(self, ("target",), 1)


F = TypeVar("F", BuildingForecast, TargetForecast)


@dataclass(slots=True)
class Situation(Generic[F]):
    """One moment of a closed loop, in SI units."""

    time_s: float
    """Unix time for a building; time since the start for other systems."""
    measured: Array
    """The readings of what the model measures. A missing one is NaN."""
    applied: Array
    """What was really applied during the last step: a building's signed power by zone, or else `u`."""
    forecast: F
    stored: Mapping[str, Array] = field(default_factory=dict)
    """The states of a building's devices, such as `battery_kwh` and `tank_k`."""
    grid_w: float | None = None
    """What a building took from the grid during the last step, if that was metered."""

    def __post_init__(self) -> None:
        _make_arrays(self, ("measured", "applied"), 1)
        if isinstance(self.forecast, BuildingForecast):
            if not min(self.measured.tolist(), default=np.inf) > _NEITHER:
                _require_kelvin(self.measured, "measured")
        elif not isinstance(self.forecast, TargetForecast):
            raise InputError("forecast", f"got {type(self.forecast)}", "Give a BuildingForecast or a TargetForecast.")

    def require(self, kind: type, measured: int, applied: int, **shapes: tuple[int, ...]) -> None:
        """Refuse what does not fit a controller. The forecast's arrays must have at least these rows."""
        if not isinstance(self.forecast, kind):
            raise InputError("forecast", f"it is a {type(self.forecast).__name__}", f"Give a {kind.__name__}.")
        if len(self.measured) != measured or len(self.applied) != applied:
            name, size = ("measured", measured) if len(self.measured) != measured else ("applied", applied)
            raise InputError(name, f"it has {len(getattr(self, name))} entries", f"Give {size}, in the model's order.")
        for name, least in shapes.items():
            if (shape := getattr(self.forecast, name).shape) == least:
                continue
            # One column of a band serves all zones.
            if shape[0] < least[0] or (shape[1:] != least[1:] and not (name.endswith("_k") and shape[1] == 1)):
                remedy = f"This controller needs the shape {least}, or more rows."
                raise InputError(f"forecast.{name}", f"its shape is {shape}", remedy)


def _make_arrays(owner: Any, names: tuple[str, ...], axes: int) -> None:
    for name in names:
        values = getattr(owner, name)
        if type(values) is not np.ndarray:
            try:
                setattr(owner, name, values := np.asarray(values, dtype=float))
            except (TypeError, ValueError):
                raise InputError(name, "it is no array of numbers", "Give one.") from None
        if values.ndim != axes:
            wanted = "a flat array" if axes == 1 else "a row for each step, and a column for each zone or disturbance"
            raise InputError(name, f"its shape is {values.shape}", f"Give {wanted}.")


def _require_kelvin(values: Array, name: str) -> None:
    if len(low := values[values < _NEITHER]):
        raise InputError(name, f"{low[0]:g} looks like °C", "Give kelvin: add 273.15.")
