"""What the built-in controllers of buildings share."""

import numpy as np

from twin.controllers.base import Controller
from twin.core.arrays import Array
from twin.core.units import ZERO_CELSIUS
from twin.equipment import Equipment
from twin.iph.ops import NUMPY
from twin.models.building import BuildingModel
from twin.operation.situation import BuildingForecast, Situation
from twin.operation.terms import Terms


class BuildingController(Controller):
    """Attributes:
    setpoints_k: After `act`, the same decision as a heating and a cooling setpoint for each zone.
    stores_w: After `act`, the least and the most power for each store that it does not leave to its own logic.
    """

    setpoints_k: tuple[Array, Array] | None = None

    def __init__(self, model: BuildingModel) -> None:
        self._model, self._plain = model, (Terms(np.nan), Equipment((), model.dt))
        self.stores_w: dict[str, tuple[float, float]] = {}

    def reset(self) -> None:
        super().reset()
        self.setpoints_k, self.stores_w = None, {}

    def _check(self, situation: Situation[BuildingForecast], *whole: str) -> None:
        """It needs the band over its horizon, the forecasts in `whole` too, and the present row of the others."""
        zones, steps = len(self._model.zones), self.horizon_steps
        shapes: dict[str, tuple[int, ...]] = {"lower_k": (steps + 1, zones), "upper_k": (steps + 1, zones)}
        shapes["power_cap_w"] = (1,)
        for name in whole:
            shapes[name] = (steps, len(self._model.disturbances)) if name == "disturbances" else (steps,)
        situation.require(BuildingForecast, zones, zones, **shapes)

    def _equipment(self, forecast: BuildingForecast) -> Equipment:
        if forecast.equipment is None and forecast.terms != self._plain[0]:
            self._plain = forecast.terms, forecast.terms.equipment(self._model)
        return forecast.equipment or self._plain[1]

    def _stored(self, situation: Situation[BuildingForecast]) -> dict[str, Array]:
        """The devices' states. One that is not told is taken to be as at the start of a run."""
        equipment = self._equipment(situation.forecast)
        return equipment.named(equipment.initial) | dict(situation.stored)

    def _within_cap(self, power_w: Array, situation: Situation[BuildingForecast], cap_w: float = np.inf) -> Array:
        """The power, with all zones scaled down alike if the building would pass the cap."""
        if (cap_w := min(cap_w, situation.forecast.power_cap_w[0])) == np.inf:
            return power_w
        idle_w, grid_w = self._grid_w(power_w, situation)
        return power_w * max((cap_w - idle_w) / (grid_w - idle_w), 0.0) if grid_w > max(cap_w, idle_w) else power_w

    def _grid_w(self, power_w: Array, situation: Situation[BuildingForecast]) -> Array:
        """What the meter would show under `stores_w`: with no power for the zones, and with this."""
        forecast = situation.forecast
        equipment, zones_k = self._equipment(forecast), np.nan_to_num(situation.measured, nan=ZERO_CELSIUS + 21)
        known = {name: watts[:1] for name, watts in forecast.known_w.items()}
        known["outdoors_k"] = forecast.temp_air_c[:1] + ZERO_CELSIUS
        stored, powers_w = np.hstack([np.zeros(0), *self._stored(situation).values()]), np.outer([0, 1], power_w)
        flows = equipment.offer(NUMPY, np.tile(stored, (2, 1)), known, zones_k, powers_w, self.stores_w)
        equipment.settle(flows, flows.power_w)
        return flows.grid_w[:, 0]
