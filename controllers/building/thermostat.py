"""The on/off baseline."""

import numpy as np

from twin.controllers.base import Controller
from twin.controllers.building.setpoints import Setpoints, or_neighbours, within_cap
from twin.controllers.options import ThermostatOptions
from twin.core.arrays import Array
from twin.models.building import BuildingModel
from twin.operation.situation import BuildingForecast, Situation


class Thermostat(Controller):
    """Full power from the moment that a zone passes its setpoint until it is `hysteresis_k` back inside."""

    def __init__(self, model: BuildingModel, options: ThermostatOptions) -> None:
        self._setpoints = Setpoints(model, model.to_casadi().linearise(), options)
        self._heating_w, self._cooling_w = model.heating_max_w, model.cooling_max_w
        self.horizon_steps, self._hysteresis_k = self._setpoints.steps, options.hysteresis_k
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._heats = self._cools = np.zeros(len(self._heating_w), dtype=bool)

    def act(self, situation: Situation[BuildingForecast]) -> Array:
        low, high = self._setpoints(situation.forecast)
        readings, hysteresis = or_neighbours(situation.measured, low), np.minimum(self._hysteresis_k, high - low)
        self._heats = readings < low + hysteresis * self._heats
        self._cools = (readings > high - hysteresis * self._cools) & ~self._heats
        return within_cap(self._heats * self._heating_w - self._cools * self._cooling_w, situation.forecast)
