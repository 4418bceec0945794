"""What the controllers without a plan share: setpoints that move ahead of the band."""

import math
from operator import le

import numpy as np

from twin.controllers.base import steps_in
from twin.controllers.building.pulses import pulse_k
from twin.controllers.options import BandOptions
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation

_RAMP_S = 4 * 3600.0
_SPARE_POWER = 0.5  # the rest is taken to cover the losses


class Setpoints:
    """An optimum start: each setpoint ramps towards a tighter band as fast as the model says its zone can follow."""

    def __init__(self, model: BuildingModel, linear: Linearisation, options: BandOptions) -> None:
        self.steps = steps_in(options.preheat, model.dt) if options.preheat.total_seconds() > model.dt else 1
        rates = _SPARE_POWER * pulse_k(model, linear, _RAMP_S).mean(0)[:, None]
        self._below, self._above = rates * np.arange(self.steps)[:, None] - options.margin_k

    def __call__(self, lower_k: Array, upper_k: Array) -> tuple[Array, Array]:
        """The temperatures to heat up to and to cool down to, for a band that starts now."""
        low = np.maximum.reduce(lower_k[1 : self.steps + 1] - self._below)
        return uncrossed(low, np.minimum.reduce(upper_k[1 : self.steps + 1] + self._above))


def uncrossed(low: Array, high: Array) -> tuple[Array, Array]:
    """Setpoints that meet in the middle where they would cross."""
    if low.ndim == high.ndim == 1 and all(map(le, low.tolist(), high.tolist())):  # Python is quicker for so few
        return low, high
    middle = (low + high) / 2
    return np.minimum(low, middle), np.maximum(high, middle)


def setpoints_for(power_w: Array, reached_k: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Setpoints that ask for this power, under which the zones should reach `reached_k`.

    Where none is wanted, the thermostats guard `low` and `high`, unless the zone is meant to lie beyond them.
    """
    heating_k = np.where(power_w > 0, reached_k, np.minimum(low, reached_k))
    return heating_k, np.where(power_w < 0, reached_k, np.maximum(high, reached_k))


def or_neighbours(readings: Array, low: Array) -> Array:
    """Readings, where a missing one is as far from its setpoint as the others are from theirs, or else on it."""
    if math.isfinite(sum(readings.ravel().tolist())):
        return readings
    known = np.isfinite(readings)
    return np.where(known, readings, low + (np.mean((readings - low)[known]) if known.any() else 0.0))
