"""What the controllers without a plan share: setpoints that move ahead of the band, and the power cap."""

import numpy as np

from twin.controllers.base import steps_in
from twin.controllers.options import BandOptions
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.models.dynamics import Linearisation
from twin.operation.situation import BuildingForecast

_RAMP_S = 4 * 3600.0
_SPARE_POWER = 0.5  # the rest is taken to cover the losses


class Setpoints:
    """An optimum start: each setpoint ramps towards a tighter band as fast as the model says its zone can follow."""

    def __init__(self, model: BuildingModel, linear: Linearisation, options: BandOptions) -> None:
        self.steps = steps_in(options.preheat, model.dt) if options.preheat.total_seconds() > model.dt else 1
        ramp, x = max(1, round(_RAMP_S / model.dt)), np.zeros((2, len(model.states)))
        for _ in range(ramp):
            x = x @ linear.A.T + np.array([model.u_max, -model.u_min]) @ linear.B.T
        rates = _SPARE_POWER * x[:, None, : len(model.zones)] / ramp
        self._below, self._above = rates * np.arange(self.steps)[:, None] - options.margin_k

    def __call__(self, forecast: BuildingForecast) -> tuple[Array, Array]:
        """The temperatures to heat up to and to cool down to. They never cross."""
        low = (forecast.lower_k[1 : self.steps + 1] - self._below).max(0)
        high = (forecast.upper_k[1 : self.steps + 1] + self._above).min(0)
        middle = (low + high) / 2
        return np.minimum(low, middle), np.maximum(high, middle)


def within_cap(power_w: Array, forecast: BuildingForecast, cap_w: float = np.inf) -> Array:
    """The power, with all zones scaled down alike if together they would pass the cap."""
    if (cap_w := min(cap_w, forecast.power_cap_w[0])) == np.inf:
        return power_w
    consumed = forecast.terms.consumed_w(power_w)
    return power_w * (cap_w / consumed) if consumed > cap_w else power_w


def or_neighbours(readings: Array, low: Array) -> Array:
    """Readings, where a missing one is as far from its setpoint as the others are from theirs, or else on it."""
    if np.isfinite(readings.sum()):
        return readings
    known = np.isfinite(readings)
    return np.where(known, readings, low + (np.mean((readings - low)[known]) if known.any() else 0.0))
