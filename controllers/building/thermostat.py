"""The on/off baseline."""

import numpy as np

from twin.controllers.building.base import BuildingController
from twin.controllers.building.setpoints import Setpoints, or_neighbours, uncrossed
from twin.controllers.options import ThermostatOptions
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.operation.situation import BuildingForecast, Situation


class Switches:
    """Full power from the moment that a zone passes its setpoint until it is `hysteresis_k` back inside.

    Setpoints and readings may be batches.
    """

    def __init__(self, model: BuildingModel, hysteresis_k: float) -> None:
        self._heating_w, self._cooling_w, self.hysteresis_k = model.heating_max_w, model.cooling_max_w, hysteresis_k
        self.reset()

    def reset(self) -> None:
        self._heats = self._cools = np.zeros(len(self._heating_w), dtype=bool)

    def __call__(self, low: Array, high: Array, readings: Array) -> Array:
        hysteresis = np.minimum(self.hysteresis_k, high - low)
        self._heats = readings < low + hysteresis * self._heats
        self._cools = (readings > high - hysteresis * self._cools) > self._heats  # and it does not heat
        return self._heats * self._heating_w - self._cools * self._cooling_w


class Thermostat(BuildingController):
    def __init__(self, model: BuildingModel, options: ThermostatOptions) -> None:
        super().__init__(model)
        self._setpoints = Setpoints(model, model.to_casadi().linearise(), options)
        self._switches, self.horizon_steps = Switches(model, options.hysteresis_k), self._setpoints.steps

    def reset(self) -> None:
        super().reset()
        self._switches.reset()

    def act(self, situation: Situation[BuildingForecast]) -> Array:
        self._check(situation)
        low, high = self._setpoints(situation.forecast.lower_k, situation.forecast.upper_k)
        self.setpoints_k = uncrossed(low + self._switches.hysteresis_k / 2, high - self._switches.hysteresis_k / 2)
        return self._within_cap(self._switches(low, high, or_neighbours(situation.measured, low)), situation)
